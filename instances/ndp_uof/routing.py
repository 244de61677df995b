"""Where the users go on a set of open edges. It shares no code with the methods."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.core.tolerances import allowed
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.paths import length_rows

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
    a, edges = problem._arrays, list(edges)
    near, lengths, ends = adjacency(problem, edges), a.length.tolist(), a.ends[edges]
    tails, heads = np.vstack([ends, ends[:, ::-1]]).T
    found: list[Trip | None] = [None] * len(a.origin)
    for row, unit_costs in enumerate(a.unit_costs):
        costs, own = unit_costs.tolist(), np.flatnonzero(a.cost_row == row)
        weights = np.tile((unit_costs if dictated else a.length)[edges], 2)
        for index, far in length_rows(problem.nodes, tails, heads, weights, a.origin[own]):
            k = own[index]
            origin, end, quantity = int(a.origin[k]), int(a.destination[k]), float(a.quantity[k])
            if far[end] == math.inf:
                continue
            choices = _on_shortest_paths(near, costs if dictated else lengths, far, origin, end)
            cheapest, nodes, used = shortest(choices, costs, origin), [end], []
            while nodes[-1] != origin:
                used.append(cheapest[nodes[-1]][2])
                nodes.append(cheapest[nodes[-1]][1])
            cost, length = cheapest[end][0], math.fsum(lengths[e] for e in used)
            worst = cost if dictated else max(cost, _dearest(choices, costs, origin).get(end, 0))
            found[k] = Trip(nodes[::-1], used[::-1], length, quantity * cost, quantity * worst)
    return found


def solution_on(problem: UserOptimalDesign, edges: Iterable[int]) -> Solution:
    """The design with these edges open, less those that nobody then uses."""
    taken = [trip for trip in trips(problem, edges, not problem.user_optimal) if trip]
    used = sorted({edge for trip in taken for edge in trip.edges})
    return {"open": used, "paths": [trip.nodes for trip in taken]}


def _on_shortest_paths(
    near: Adjacency, lengths: list[float], far: Floats, origin: int, end: int
) -> Adjacency:
    """The arcs of shortest paths to the end, by node in order of distance from the origin."""
    arcs: Adjacency = {end: []}
    waiting = [end]
    for node in waiting:
        limit = allowed(far[node])
        for before, edge in near.get(node, ()):
            if far[before] + lengths[edge] <= limit:
                if before not in arcs:
                    waiting.append(before)
                arcs.setdefault(before, []).append((node, edge))
    return {node: arcs[node] for node in shortest(arcs, lengths, origin)}


def _dearest(choices: Adjacency, costs: list[float], origin: int) -> dict[int, float]:
    """The longest paths by cost. Where edges of no length form cycles, it may miss some."""
    dearest, done = {origin: 0.0}, set()
    for node, arcs in choices.items():
        done.add(node)
        for other, edge in arcs:
            if other not in done:
                dearest[other] = max(dearest.get(other, 0.0), dearest[node] + costs[edge])
    return dearest
