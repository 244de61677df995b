"""Small random fleets with any mix of features, and their optima by brute force."""

import math
from functools import cache
from itertools import permutations

import numpy as np
from hypothesis import strategies as st

import tightgap as tg


def make(seed, customers):
    """Each feature is present about a third of the time. Small whole numbers make many ties."""
    rng = np.random.default_rng(seed)

    def sometimes(chance=0.3):
        return rng.random() < chance

    depots = int(rng.integers(2, 4)) if sometimes() else 1
    nodes, is_fractional = depots + customers, sometimes()

    def numbers(low, high, shape=None):
        return (
            rng.uniform(low, high, shape) if is_fractional else rng.integers(low, high, shape) + 0.0
        )

    def matrix():
        table = numbers(0, 12, (nodes, nodes))
        table = np.minimum(table, table.T) if sometimes() else table
        return np.where(
            rng.random(table.shape) < 0.15 * sometimes(), rng.choice([np.inf, 1e9]), table
        )

    is_customer, fields = np.arange(nodes) >= depots, {"depots": depots}
    if sometimes(0.5):
        fields["distance"] = matrix()
    else:
        fields["coordinates"] = numbers(0, 9, (nodes, 2))
        fields["rounding"] = rng.choice(["none", "nearest", "dimacs", "up"]).item()
    if sometimes():
        fields["duration"] = matrix()
    elif sometimes():
        fields["speed"] = float(rng.choice([0.5, 3]))
    measures = 2 if sometimes() else 1
    for key, chance in (("delivery", 0.85), ("pickup", 0.4)):
        if sometimes(chance):
            fields[key] = numbers(0, 6, (nodes, measures)) * is_customer[:, None]
    if sometimes(0.5):
        fields["service"] = numbers(0, 5, nodes) * is_customer
    start = rng.choice([0, 1.7e9]) if sometimes(0.1) else 0.0
    if sometimes(0.55):
        opens = np.where(is_customer, numbers(0, 35, nodes), numbers(0, 12, nodes) * sometimes())
        width = np.where(is_customer, numbers(4, 30, nodes), numbers(35, 80, nodes))
        fields["earliest"] = start + opens * (rng.random(nodes) < 0.8)
        fields["latest"] = np.where(rng.random(nodes) < 0.8, start + opens + width, np.inf)
    if sometimes(0.4):
        prizes = numbers(0, 25, nodes) * rng.choice([1, 1, 1, 1e6])
        fields["prize"] = np.where(is_customer & (rng.random(nodes) < 0.7), prizes, np.inf)

    def vehicle_type():
        options = {
            "count": (0.5, lambda: int(rng.integers(0, 4) + rng.integers(0, 2))),
            "capacity": (0.8, lambda: numbers(4, 16, measures).tolist()),
            "start": (1, lambda: int(rng.integers(depots))),
            "end": (0.3, lambda: "open" if sometimes(0.5) else int(rng.integers(depots))),
            "fixed_cost": (0.4, lambda: numbers(0, 15) * rng.choice([1, 1, 1, 1000])),
            "distance_cost": (0.4, lambda: float(rng.choice([0, 0.5, 2, 3]))),
            "earliest": (0.15, lambda: start + numbers(0, 15)),
            "latest": (0.2, lambda: start + numbers(30, 70)),
            "max_duration": (0.35, lambda: numbers(15, 45)),
            "max_distance": (0.2, lambda: numbers(12, 35)),
            "max_stops": (0.2, lambda: int(rng.integers(1, 4))),
            "allowed": (
                0.2,
                lambda: np.flatnonzero(is_customer & (rng.random(nodes) < 0.75)).tolist(),
            ),
        }
        return {key: draw() for key, (chance, draw) in options.items() if sometimes(chance)}

    kinds = [vehicle_type() for _ in range(rng.choice([1, 1, 2, 2, 3]))]
    if sometimes():  # The same vehicle in another size.
        kinds.append(
            kinds[0] | {"capacity": numbers(8, 24, measures).tolist(), "fixed_cost": numbers(5, 25)}
        )
    return tg.VehicleRouting(vehicle_types=kinds, **fields)


def problems(least=0, most=5):
    return st.builds(make, st.integers(0, 2**32), st.integers(least, most))


def route_costs(problem):
    """By vehicle type and stops, the cost of each route that the checker accepts."""
    free, found = problem.replace(prize=0.0), {}
    for kind in range(len(problem.vehicle_types)):
        for size in range(1, problem.size + 1):
            for stops in permutations(range(problem.depots, problem.depots + problem.size), size):
                check = tg.check(free, {"routes": [{"vehicle_type": kind, "stops": stops}]})
                if check:
                    found[kind, stops] = check.objective
    return found


def optimum(problem):
    """None if there is no solution."""
    by_cost = sorted(route_costs(problem).items(), key=lambda item: -item[1])
    routes = {(kind, frozenset(stops)): cost for (kind, stops), cost in by_cost}

    @cache
    def best(left, counts):
        if not left:
            return 0.0
        first = min(left)
        options = [problem.prize[first] + best(left - {first}, counts)]
        for (kind, stops), cost in routes.items():
            if first in stops and stops <= left and counts[kind]:
                fewer = (*counts[:kind], counts[kind] - 1, *counts[kind + 1 :])
                options.append(cost + best(left - stops, fewer))
        return min(options)

    counts = tuple(kind.get("count", problem.size) for kind in problem.vehicle_types)
    value = best(frozenset(range(problem.depots, problem.depots + problem.size)), counts)
    return None if value == math.inf else float(value)
