"""Random small design instances with many ties, and their optimum by enumerating edge sets."""

import itertools
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

import tightgap as tg


def make(seed, nodes, most_edges):
    """Tied, fractional, zero, tiny, parallel and infeasible cases all occur."""
    rng = np.random.default_rng(seed)
    pairs = list(itertools.combinations(range(nodes), 2))
    ends = [rng.permutation(pairs[i]) for i in rng.permutation(len(pairs))[:most_edges]]
    if ends and rng.random() < 0.2:
        ends[0] = rng.integers(nodes, size=2)
    count = len(ends)
    length = rng.integers(rng.random() < 0.7, rng.choice([3, 4, 30]), count) / rng.choice([1, 10])
    unit = rng.choice([1, 1, 1e-6, 1e5])
    fixed = rng.integers(0, 8, count) * unit * rng.choice([0, 0.3, 1])

    def costs():
        return (rng.integers(0, 9, count) + rng.random(count) * (seed % 2)) * unit

    edges = [
        dict(zip(("ends", "length", "fixed_cost", "unit_cost"), row, strict=True))
        for row in zip(ends, length, fixed, costs(), strict=True)
    ]
    commodities = [
        {"origin": rng.integers(nodes), "destination": rng.integers(nodes)}
        | {"quantity": rng.choice([0, 1, 2, 2.5, 7])}
        | ({"unit_cost": costs()} if rng.random() < 0.3 else {})
        for _ in range(rng.integers(0, 2 * nodes) if seed % 3 == 0 else 2 * nodes)
    ]
    free = bool(rng.random() < 0.85)
    return tg.UserOptimalDesign(
        nodes=nodes, edges=edges, commodities=commodities, user_optimal=free
    )


def problems(nodes=(5, 5, 5, 6, 4, 2, 1), most_edges=(8, 9, 8, 4)):
    return st.builds(
        make, st.integers(0, 2**32), st.sampled_from(nodes), st.sampled_from(most_edges)
    )


def simple_paths(edges, node, end, seen):
    if node == end:
        yield []
        return
    for index, edge in enumerate(edges):
        if node in edge["ends"] and (other := sum(edge["ends"]) - node) not in seen:
            yield from ([index, *rest] for rest in simple_paths(edges, other, end, seen | {other}))


def costs_by_edge_set(problem):
    """Lengths are compared as exact decimals."""
    edges = problem.edges
    masks = np.arange(2 ** len(edges))
    total = sum((masks >> e & 1) * edge["fixed_cost"] for e, edge in enumerate(edges)) + 0.0 * masks
    for each in problem.commodities:
        unit = each.get("unit_cost", [edge["unit_cost"] for edge in edges])
        options = [
            (
                sum(Fraction(str(edges[e]["length"])) for e in path) * problem.user_optimal,
                each["quantity"] * sum(unit[e] for e in path),
                sum(1 << e for e in path),
            )
            for path in simple_paths(edges, each["origin"], each["destination"], {each["origin"]})
        ]
        paid = np.full(len(masks), np.inf)
        for _, cost, needed in sorted(options, reverse=True):
            paid[masks & needed == needed] = cost
        total += paid
    return total


def optimum(problem):
    least = costs_by_edge_set(problem).min()
    return None if least == np.inf else least
