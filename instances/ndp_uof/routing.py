"""Where the users go on a set of open edges. For methods and summaries; the checker has its own."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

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
    #: For the whole quantity.
    cost: float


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
        by_origin = defaultdict(list)
        for k in np.flatnonzero(a.cost_row == row).tolist():
            by_origin[int(a.origin[k])].append(k)
        costs, origins = unit_costs.tolist(), np.array(list(by_origin), np.int64)
        weights = np.tile((unit_costs if dictated else a.length)[edges], 2)
        for index, far in length_rows(problem.nodes, tails, heads, weights, origins):
            origin = int(origins[index])
            goals = {k: int(a.destination[k]) for k in by_origin[origin]}
            goals = {k: end for k, end in goals.items() if far[end] < math.inf}
            choices = _on_shortest_paths(
                near, costs if dictated else lengths, far.tolist(), goals.values()
            )
            cheapest = shortest(choices, costs, origin)
            for k, end in goals.items():
                nodes, used = [end], []
                cost, before, edge = cheapest[end]
                while before >= 0:
                    nodes.append(before)
                    used.append(edge)
                    _, before, edge = cheapest[before]
                length = math.fsum(map(lengths.__getitem__, used))
                found[k] = Trip(nodes[::-1], used[::-1], length, float(a.quantity[k]) * cost)
    return found


def solution_on(problem: UserOptimalDesign, edges: Iterable[int]) -> Solution:
    """The design with these edges open, less those that nobody then uses."""
    taken = [trip for trip in trips(problem, edges, not problem.user_optimal) if trip]
    used = sorted(set().union(*(trip.edges for trip in taken)))
    return {"open": used, "paths": [trip.nodes for trip in taken]}


def solution_with(problem: UserOptimalDesign, edges: Iterable[int]) -> Solution:
    """The design with just these edges open, used or not."""
    opened = sorted(edges)
    taken = trips(problem, opened, not problem.user_optimal)
    return {"open": opened, "paths": [trip.nodes if trip else [] for trip in taken]}


def _on_shortest_paths(
    near: Adjacency, lengths: list[float], far: list[float], ends: Iterable[int]
) -> Adjacency:
    """The arcs of shortest paths to the ends, given each node's distance `far` from the origin."""
    arcs: Adjacency = {end: [] for end in ends}
    waiting = list(arcs)
    for node in waiting:
        limit = allowed(far[node])
        for before, edge in near.get(node, ()):
            if far[before] + lengths[edge] <= limit:
                if before not in arcs:
                    waiting.append(before)
                arcs.setdefault(before, []).append((node, edge))
    return arcs
