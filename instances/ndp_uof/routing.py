"""Where the users go on a set of open edges, in plain Python."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tightgap.core.check import Solution
from tightgap.core.tolerances import allowed
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

#: By node: (neighbour, edge).
Adjacency = dict[int, list[tuple[int, int]]]


class Trip(NamedTuple):
    nodes: list[int]
    edges: list[int]
    length: float
    #: For the whole quantity: on this path, and on the dearest that is equally short.
    cost: float
    worst_cost: float


def adjacency(problem: UserOptimalDesign, edges: Iterable[int]) -> Adjacency:
    near: Adjacency = defaultdict(list)
    ends = problem._arrays.ends.tolist()
    for edge in edges:
        one, two = ends[edge]
        near[one].append((two, edge))
        near[two].append((one, edge))
    return near


def shortest(
    near: Adjacency, weight: Sequence[float], source: int
) -> dict[int, tuple[float, int, int]]:
    """By node reached, nearest first: its distance, and the node and edge that lead to it."""
    reached: dict[int, tuple[float, int, int]] = {}
    waiting = [(0.0, source, -1, -1)]
    while waiting:
        distance, node, before, via = heapq.heappop(waiting)
        if node not in reached:
            reached[node] = distance, before, via
            for other, edge in near.get(node, ()):
                if other not in reached:
                    heapq.heappush(waiting, (distance + weight[edge], other, node, edge))
    return reached


def trips(problem: UserOptimalDesign, edges: Iterable[int], dictated: bool) -> list[Trip | None]:
    """Each commodity's path, or None where it has none. `dictated` paths are just the cheapest."""
    a, near = problem._arrays, adjacency(problem, edges)
    lengths = a.length.tolist()
    by_source = defaultdict(list)
    for commodity, source in enumerate(zip(a.origin.tolist(), a.cost_row.tolist(), strict=True)):
        by_source[source].append(commodity)
    found: list[Trip | None] = [None] * len(a.origin)
    for (origin, row), commodities in by_source.items():
        costs = a.unit_costs[row].tolist()
        choices = near if dictated else _on_shortest_paths(near, lengths, origin)
        cheapest = shortest(choices, costs, origin)
        dearest = {} if dictated else _dearest(choices, costs, origin)
        for commodity in commodities:
            if (end := int(a.destination[commodity])) in cheapest:
                nodes, used = [end], []
                while nodes[-1] != origin:
                    used.append(cheapest[nodes[-1]][2])
                    nodes.append(cheapest[nodes[-1]][1])
                cost, quantity = cheapest[end][0], float(a.quantity[commodity])
                length, worst = math.fsum(lengths[e] for e in used), max(cost, dearest.get(end, 0))
                found[commodity] = Trip(
                    nodes[::-1], used[::-1], length, quantity * cost, quantity * worst
                )
    return found


def solution_on(problem: UserOptimalDesign, edges: Iterable[int]) -> Solution:
    """The design with these edges open, less those that nobody then uses."""
    taken = [trip for trip in trips(problem, edges, not problem.user_optimal) if trip]
    used = sorted({edge for trip in taken for edge in trip.edges})
    return {"open": used, "paths": [trip.nodes for trip in taken]}


def _on_shortest_paths(near: Adjacency, lengths: list[float], origin: int) -> Adjacency:
    """The arcs of shortest paths from the origin, by node in order of distance."""
    reached = shortest(near, lengths, origin)
    return {
        node: [
            (to, e) for to, e in near.get(node, ()) if far + lengths[e] <= allowed(reached[to][0])
        ]
        for node, (far, _, _) in reached.items()
    }


def _dearest(choices: Adjacency, costs: list[float], origin: int) -> dict[int, float]:
    """The longest paths by cost. Where edges of no length form cycles, it may miss some."""
    dearest, done = {origin: 0.0}, set()
    for node, arcs in choices.items():
        done.add(node)
        for other, edge in arcs:
            if other not in done:
                dearest[other] = max(dearest.get(other, 0.0), dearest[node] + costs[edge])
    return dearest
