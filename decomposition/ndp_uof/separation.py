"""Finding subpaths that a commodity takes although a shorter way between their ends is open.

With P the subpath and S the shorter way, the cut is

    x(arcs of P) − Σ over the inner nodes of P of the commodity's flow through them ≤ Σ_S (1 − y)

Its left side is 1 only if the commodity takes all of P. It is stronger than the usual form, which
has 1 for each inner node. Where P is a single edge, y of that edge stands in for x: an edge that
nobody may use need not be open.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.tolerances import FEASIBILITY
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import adjacency

_VIOLATION = 0.05
_CUTS_PER_COMMODITY = 4


#: An edge, and the end from which it is crossed.
Arc = tuple[int, int]


class Detour(NamedTuple):
    violation: float
    #: -1 for a cut on y alone.
    commodity: int
    #: (edge, side) along P, and the edges of S.
    arcs: tuple[tuple[int, int], ...]
    shortcut: tuple[int, ...]


class _Way(NamedTuple):
    closed: float
    length: float
    end: int
    edges: tuple[int, ...]


def tie_margin(problem: UserOptimalDesign, edges: list[int]) -> float:
    """A subpath that is longer than another by no more than this may be part of a user's path.

    The checker's tolerance is a share of the way from the origin, however long that has been.
    """
    longest = np.sort(problem._arrays.length[edges])[::-1][: problem.nodes - 1].sum()
    return float(2 * FEASIBILITY * problem.nodes * longest)


def opposed_flows(
    problem: UserOptimalDesign, y: Floats, flows: list[dict[Arc, float]], tie: float
) -> Iterator[tuple[tuple[int, Arc], tuple[int, Arc]]]:
    """Pairs of a commodity and an arc whose flows together pass the edge's y, which they need not.

    Commodities with a common end and the same unit costs can be given one tree of paths, so on the
    way from that end no two cross an edge in opposite directions.
    """
    a = problem._arrays
    if problem.user_optimal and a.length.min(where=a.length > 0, initial=np.inf) <= tie:
        return  # Ties would then depend on the end from which a path is driven.
    most: dict[tuple[int, int, int, int], tuple[float, int, Arc]] = {}
    ends = zip(a.origin.tolist(), a.destination.tolist(), a.cost_row.tolist(), strict=True)
    for k, (origin, destination, row) in enumerate(ends):
        for (edge, side), value in flows[k].items():
            for key in ((origin, row, edge, side), (destination, row, edge, 1 - side)):
                most[key] = max(most.get(key, (0.0, k, (edge, side))), (value, k, (edge, side)))
    for (end, row, edge, away), (value, k, arc) in most.items():
        against = most.get((end, row, edge, 1)) if away == 0 else None
        if against and value + against[0] > y[edge] + _VIOLATION / 2:
            yield (k, arc), against[1:]


class Separator:
    def __init__(self, problem: UserOptimalDesign, y: Floats, tie: float) -> None:
        self.tie = tie
        self.ends, self.length = problem._arrays.ends.tolist(), problem._arrays.length.tolist()
        self.y = y.tolist()
        self.near = adjacency(problem, (e for e, value in enumerate(self.y) if value > _VIOLATION))
        self._ways: dict[int, dict[int, list[_Way]]] = {}

    def on_edges(self) -> Iterator[Detour]:
        for edge, value in enumerate(self.y):
            one, two = self.ends[edge]
            way = self._shorter(one, two, self.length[edge]) if value > _VIOLATION else None
            if way and value - way.closed > _VIOLATION:
                yield Detour(value - way.closed, -1, ((edge, 0),), way.edges)

    def on_paths(self, commodity: int, flow: dict[tuple[int, int], float]) -> list[Detour]:
        """The most violated cuts for a commodity's positive flows, the shortest first."""
        leaving = defaultdict(list)
        through: dict[int, float] = defaultdict(float)
        for (edge, side), value in flow.items():
            leaving[self.ends[edge][side]].append((edge, side, value))
            through[self.ends[edge][side]] += value
        found = []
        for start in list(leaving):
            waiting: list[tuple[tuple[int, ...], tuple[tuple[int, int], ...], float, float, float]]
            waiting = [((start,), (), through[start], 0.0, _VIOLATION)]
            while waiting:
                nodes, arcs, taken, length, to_beat = waiting.pop()
                for edge, side, value in leaving[nodes[-1]]:
                    head, still = self.ends[edge][1 - side], taken - through[nodes[-1]] + value
                    if head in nodes or still <= to_beat:
                        continue
                    path, far, record = (*arcs, (edge, side)), length + self.length[edge], to_beat
                    way = self._shorter(start, head, far)
                    if way and still - way.closed > to_beat + 1e-6:
                        record = still - way.closed
                        found.append(Detour(record, commodity, path, way.edges))
                    waiting.append(((*nodes, head), path, still, far, record))
        # A cut whose two ways start alike is a weaker copy of one on the rest of them.
        found = [cut for cut in found if len(cut.arcs) > 1 and cut.arcs[0][0] != cut.shortcut[0]]
        found.sort(key=lambda cut: (-round(cut.violation, 4), len(cut.arcs) + len(cut.shortcut)))
        return found[:_CUTS_PER_COMMODITY]

    def _shorter(self, start: int, end: int, length: float) -> _Way | None:
        """The most nearly open way that is shorter than `length`."""
        if start not in self._ways:
            self._ways[start] = self._pareto_ways(start)
        return next(
            (w for w in self._ways[start][end] if w.edges and w.length < length - self.tie), None
        )

    def _pareto_ways(self, start: int) -> dict[int, list[_Way]]:
        """By end: ways that are ever less open and ever shorter."""
        ways: dict[int, list[_Way]] = defaultdict(list)
        waiting = [_Way(0.0, 0.0, start, ())]
        while waiting:
            way = heapq.heappop(waiting)
            if ways[way.end] and ways[way.end][-1].length <= way.length:
                continue
            ways[way.end].append(way)
            for other, edge in self.near.get(way.end, ()):
                closed, length = (
                    way.closed + max(0.0, 1 - self.y[edge]),
                    way.length + self.length[edge],
                )
                if closed < 1 - _VIOLATION and not (
                    ways[other] and ways[other][-1].length <= length
                ):
                    heapq.heappush(waiting, _Way(closed, length, other, (*way.edges, edge)))
        return ways
