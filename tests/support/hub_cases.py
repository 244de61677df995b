"""Random small hub instances, and their optimum by brute force."""

import itertools

import numpy as np
from hypothesis import strategies as st

import tightgap as tg


def make(seed, nodes):
    """Asymmetric, non-metric, tied, fractional, zero, huge, tiny and infeasible cases all occur."""
    rng = np.random.default_rng(seed)
    points, square = rng.uniform(0, 10, (nodes, 2)), (nodes, nodes)
    plane = np.hypot(*(points[:, None] - points).T)
    distance = [
        plane,
        plane.round(),
        rng.integers(0, 4, square),
        rng.uniform(0, 10, square),
        np.where(rng.random(square) < 0.2, 1e4, plane),
    ][rng.integers(5)]
    distance = distance * (1 - np.eye(nodes) * (rng.random() < 0.7))
    if rng.random() < 0.5:
        distance = distance + distance.T
    flow = rng.integers(0, 5, square) if rng.random() < 0.5 else rng.uniform(0, 4, square)
    unit = rng.choice([1, 1, 1e-7, 1e6])
    return tg.HubLocation(
        flow=flow * (rng.random(square) < rng.choice([0.3, 1, 1])),
        distance=distance * unit,
        fixed_cost=rng.integers(0, 10 * nodes, nodes) * unit * rng.choice([0, 0.2, 1]),
        collection=rng.choice([0, 1, 1, 3]),
        transfer=rng.choice([0, 0.4, 0.8, 1, 2.5]),
        distribution=rng.choice([0.5, 1, 2]),
        hubs=rng.integers(1, nodes + 2) if rng.random() < 0.5 else None,
    )


def with_capacities(seed, nodes):
    """Tight, loose, missing, zero and exactly filled ones, on flows of any size."""
    problem, rng = make(seed, nodes), np.random.default_rng(seed + 1)
    unit = rng.choice([1, 1, 1e-8, 1e9])
    flow = problem.flow * unit * np.where(rng.random((nodes, 1)) < 0.1, 1e-7, 1)
    sent = flow.sum(axis=1)
    filled = (np.eye(nodes, dtype=bool) | (rng.random((nodes, nodes)) < 0.4)) @ sent
    choices = [filled, filled * (1 - 1e-7), sent.sum() * rng.uniform(0.2, 0.9, nodes), np.inf, 0]
    capacity = np.choose(rng.choice(5, nodes, p=[0.3, 0.1, 0.5, 0.05, 0.05]), choices)
    return problem.replace(flow=flow, fixed_cost=problem.fixed_cost * unit, capacity=capacity)


def problems(fewest=1, most=6, make=make):
    sizes = st.sampled_from([*range(most, fewest - 1, -1), most, most, most - 1])
    return st.builds(make, st.integers(0, 2**32), sizes)


def allocations(problem):
    """Every feasible one, and their costs."""
    nodes, d = np.arange(problem.size), problem.distance
    every = np.array(list(itertools.product(nodes, repeat=problem.size)))
    a = every[(np.take_along_axis(every, every, 1) == every).all(axis=1)]
    if problem.hubs is not None:
        a = a[(a == nodes).sum(axis=1) == problem.hubs]
    if problem.capacity is not None:
        loads = (a[:, None] == nodes[:, None]) @ problem.flow.sum(axis=1)
        a = a[(loads <= problem.capacity * (1 + 1e-9)).all(axis=1)]
    per_unit = (
        problem.collection * d[nodes, a][:, :, None] + problem.distribution * d[a, nodes][:, None]
    )
    per_unit = per_unit + problem.transfer * d[a[:, :, None], a[:, None]]
    return a, (per_unit * problem.flow).sum(axis=(1, 2)) + (a == nodes) @ problem.fixed_cost


def optimum(problem):
    costs = allocations(problem)[1]
    return costs.min() if len(costs) else None
