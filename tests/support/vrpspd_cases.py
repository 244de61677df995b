"""Random small routing instances, and their optimum by brute force."""

import math

import numpy as np
from hypothesis import strategies as st

import tightgap as tg


def make(seed, customers):
    """Asymmetric, non-metric, tied, fractional, zero, huge, tiny and infeasible cases all occur."""
    rng = np.random.default_rng(seed)
    nodes = customers + 1
    points = rng.uniform(0, 10, (nodes, 2))
    plane = np.hypot(*(points[:, None] - points).T)
    distance = [
        plane,
        plane.round(),
        rng.integers(0, 4, plane.shape).astype(float),
        rng.uniform(0, 10, plane.shape),
        np.where(rng.random(plane.shape) < 0.3, 1e5, plane.round(2)),
    ][rng.integers(5)]
    if rng.random() < 0.5:
        distance = np.triu(distance) + np.triu(distance).T
    np.fill_diagonal(distance, 0)
    loads = rng.integers(0, 8, (2, nodes)) if rng.random() < 0.5 else rng.uniform(0, 7, (2, nodes))
    loads = loads * (rng.random((2, nodes)) < rng.choice([0.4, 1, 1]))
    loads[1] *= rng.random() < 0.85
    loads[:, 0] = 0
    capacity = math.ceil(max(loads.max(), loads.sum(axis=1).max() / rng.uniform(0.8, 4)))
    fewest = math.ceil(loads.sum(axis=1).max() / max(capacity, 1))
    unit, weight = rng.choice([1, 1, 1, 1e-7, 1e6], 2)
    timed = rng.random() < 0.35
    return tg.VRPSPD(
        distance=distance * unit,
        delivery=loads[0] * weight,
        pickup=loads[1] * weight,
        capacity=capacity * weight,
        vehicles=max(1, fewest + rng.integers(2)) if rng.random() < 0.5 else None,
        service=[0, *rng.integers(0, 3, customers) * unit] if timed else None,
        max_duration=rng.integers(5, 40) * unit if timed else None,
    )


def problems(fewest=0, most=7):
    sizes = st.sampled_from([*range(most, fewest - 1, -1), most, most, most - 1])
    return st.builds(make, st.integers(0, 2**32), sizes)


def feasible_routes(delivery, pickup, capacity, time, max_duration):
    """Every elementary route that keeps the limits."""

    def extend(route):
        loads = [sum(delivery[c] for c in route)]
        for customer in route:
            loads.append(loads[-1] - delivery[customer] + pickup[customer])
        spent = sum(time[a][b] for a, b in zip([0, *route], route, strict=False))
        if max(loads) > capacity * (1 + 1e-9) or spent > max_duration * (1 + 1e-9):
            return
        if route and spent + time[route[-1]][0] <= max_duration * (1 + 1e-9):
            yield route
        for customer in range(1, len(delivery)):
            if customer not in route:
                yield from extend([*route, customer])

    return extend([])


def cost_of(route, matrix):
    return sum(matrix[a][b] for a, b in zip([0, *route], [*route, 0], strict=True))


def cheapest_by_set(problem):
    limit = math.inf if problem.max_duration is None else problem.max_duration
    distance, time = problem.distance.tolist(), (problem.distance + problem.service).tolist()
    loads = problem.delivery.tolist(), problem.pickup.tolist()
    cheapest = {}
    for route in feasible_routes(*loads, problem.capacity, time, limit):
        members = sum(1 << (customer - 1) for customer in route)
        cheapest[members] = min(cheapest.get(members, math.inf), cost_of(route, distance))
    return cheapest


def optimum(problem):
    """The least total distance, or None if there is no solution."""
    cheapest, best = cheapest_by_set(problem), {0: 0.0}
    for _ in range(problem.size if problem.vehicles is None else problem.vehicles):
        for served, cost in list(best.items()):
            first_left = ~served & (served + 1)
            for members, more in cheapest.items():
                if members & first_left and not members & served:
                    best[served | members] = min(best.get(served | members, math.inf), cost + more)
    return best.get((1 << problem.size) - 1)
