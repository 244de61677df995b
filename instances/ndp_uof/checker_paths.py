"""The users' paths as the checker works them out. No method may import this module.

An arc (i, j) is *tight* for an origin if the distance to i plus the arc's length ties with the
distance to j, to within `allowed`. The shortest paths are the paths of tight arcs. Users take the
one that costs the designer least, and the dearest shows what is at stake if they do not.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tightgap.core import clock
from tightgap.core.arrays import Floats
from tightgap.core.tolerances import allowed
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

#: By node, pairs of a neighbour and the edge that joins them.
Neighbours = dict[int, list[tuple[int, int]]]

#: By node: its distance, and the node and edge before it on the way there.
_Tree = dict[int, tuple[float, int, int]]

_DISTANCES_AT_A_TIME = 1_000_000


class UserPath(NamedTuple):
    nodes: list[int]
    length: float
    #: For the whole quantity: on this path, and on the dearest that is equally short.
    cost: float
    worst_cost: float


def neighbours(problem: UserOptimalDesign, opened: list[int]) -> Neighbours:
    found: Neighbours = defaultdict(list)
    for edge, (one, two) in zip(opened, problem._arrays.ends[opened].tolist(), strict=True):
        found[one].append((two, edge))
        found[two].append((one, edge))
    return found


def user_paths(problem: UserOptimalDesign, roads: Neighbours) -> list[UserPath | None]:
    """Each commodity's path, or None. Where the designer dictates it, it is the cheapest."""
    a = problem._arrays
    ends, quantities, lengths = a.destination.tolist(), a.quantity.tolist(), a.length.tolist()
    groups: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for k, (row, origin) in enumerate(zip(a.cost_row.tolist(), a.origin.tolist(), strict=True)):
        groups[row][origin].append(k)

    paths: list[UserPath | None] = [None] * len(ends)
    for row, by_origin in groups.items():
        costs = a.unit_costs[row].tolist()
        weights = lengths if problem.user_optimal else costs
        for origin, distance in _distances(problem.nodes, roads, weights, list(by_origin)):
            served = [k for k in by_origin[origin] if distance[ends[k]] < math.inf]
            tight = _tight_arcs(roads, weights, distance.tolist(), {ends[k] for k in served})
            cheapest = _dijkstra(tight, costs, origin)
            dearest = _dearest(tight, lengths, costs, origin) if problem.user_optimal else {}
            for k in served:
                nodes, length = _trace(cheapest, lengths, ends[k])
                cost, _, _ = cheapest[ends[k]]
                worst = max(cost, dearest.get(ends[k], 0.0))
                paths[k] = UserPath(nodes, length, quantities[k] * cost, quantities[k] * worst)
    return paths


def _distances(
    nodes: int, roads: Neighbours, weights: list[float], origins: list[int]
) -> Iterator[tuple[int, Floats]]:
    """Each origin with its distances to all nodes."""
    with clock.paused():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

    least: dict[tuple[int, int], float] = {}
    for node, arcs in roads.items():
        for other, edge in arcs:
            least[node, other] = min(weights[edge], least.get((node, other), math.inf))
    tails, heads = np.array(list(least), np.int32).reshape(-1, 2).T
    graph = csr_array((np.array(list(least.values())), (tails, heads)), (nodes, nodes))
    count = max(1, _DISTANCES_AT_A_TIME // nodes)
    for first in range(0, len(origins), count):
        some = origins[first : first + count]
        yield from zip(some, dijkstra(graph, indices=some), strict=True)


def _tight_arcs(
    roads: Neighbours, weights: list[float], distance: list[float], ends: set[int]
) -> Neighbours:
    """By tail, the tight arcs from which one of the ends can be reached on tight arcs."""
    tight: Neighbours = {end: [] for end in ends}
    waiting = list(ends)
    while waiting:
        head = waiting.pop()
        most = allowed(distance[head])
        for tail, edge in roads.get(head, ()):
            if distance[tail] + weights[edge] <= most:
                if tail not in tight:
                    tight[tail] = []
                    waiting.append(tail)
                tight[tail].append((head, edge))
    return tight


def _dijkstra(arcs: Neighbours, weights: list[float], origin: int) -> _Tree:
    """The tree of shortest paths, with its nodes in the order in which they are settled."""
    tree: _Tree = {}
    heap = [(0.0, origin, -1, -1)]
    while heap:
        distance, node, previous, edge = heapq.heappop(heap)
        if node not in tree:
            tree[node] = distance, previous, edge
            for head, onward in arcs.get(node, ()):
                heapq.heappush(heap, (distance + weights[onward], head, node, onward))
    return tree


def _trace(tree: _Tree, lengths: list[float], end: int) -> tuple[list[int], float]:
    """The nodes from the tree's root to `end`, and the length of that path."""
    nodes, length = [end], 0.0
    _, previous, edge = tree[end]
    while previous >= 0:
        nodes.append(previous)
        length += lengths[edge]
        _, previous, edge = tree[previous]
    return nodes[::-1], length


def _dearest(
    tight: Neighbours, lengths: list[float], costs: list[float], origin: int
) -> dict[int, float]:
    """By node, the cost of its dearest path of tight arcs, taking the nodes nearest first.

    Where edges of no length form cycles, it may miss some paths.
    """
    dearest, passed = {origin: 0.0}, set()
    for node in _dijkstra(tight, lengths, origin):
        passed.add(node)
        for head, edge in tight.get(node, ()):
            if head not in passed:
                dearest[head] = max(dearest.get(head, 0.0), dearest[node] + costs[edge])
    return dearest
