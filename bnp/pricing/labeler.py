"""Running the labeling kernels: storage, memory cap, interruption, and the kinds of search.

Kernels cannot allocate or be interrupted. So `grow` returns whenever it needs room or has done a
slice of work, and is called again after the arrays have grown and the clock has been read.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing import labeling
from tightgap.bnp.pricing.dominance import CHAMPIONS, FULLY, DominanceRule
from tightgap.bnp.pricing.labeling import BUCKETS, NO_BOUND, ROUTE, GrowthRules
from tightgap.bnp.pricing.labels import (
    CANDIDATE,
    COUNTERS,
    FULL_PROGRESS,
    LABEL,
    LabelStore,
    PricingGraph,
    pack,
)
from tightgap.core.arrays import Flags, Floats, Ints, Records

#: The forward and the backward graph.
GraphPair = tuple[PricingGraph, PricingGraph]

#: A search with more steps than this is worth a second thread.
_WORTH_A_THREAD = 2_000_000


@dataclass(frozen=True)
class LabelerParameters:
    """Constants that decide how fast a search is, and not what it proves."""

    #: Steps of work between two looks at the clock: some 20 ms.
    steps_per_slice: int = 5_000_000
    #: Labels that are joined between two looks at the clock.
    labels_per_slice: int = 5000
    #: After an exact search, the halfway point moves by up to this much, away from the direction
    #: that had more work. It stays within the range.
    halfway_step: float = 0.02
    halfway_range: tuple[float, float] = (0.3, 0.7)
    #: The room, for each node, that the arrays start with.
    first_labels: int = 15
    first_candidates: int = 16


_PARAMETERS = LabelerParameters()


class LabelMemoryFull(Exception):
    """The labels would pass their memory cap."""


class TooMuchWork(Exception):
    """A search that was optional has passed its allowance of steps."""


class Found(NamedTuple):
    """Routes in order of reduced cost. After an exact search, none costs less than `least`."""

    routes: Ints
    costs: Floats
    least: float


class _Direction:
    """The labels of one direction, in arrays that grow and are used again."""

    def __init__(self, megabytes: float, checkpoint: Callable[[], None]) -> None:
        self.most_bytes, self.checkpoint = megabytes * 2**20, checkpoint
        self.labels = self._allocate(0, 0, 0, 0, 0)

    def _allocate(
        self, nodes: int, room: int, words: int, extras: int, candidates: int
    ) -> LabelStore:
        size = (
            nodes * room * (LABEL.itemsize + 8 * (words + extras)) + candidates * CANDIDATE.itemsize
        )
        if size > self.most_bytes:
            raise LabelMemoryFull
        return LabelStore(
            settled=np.empty((nodes, room), LABEL),
            bits=np.empty((nodes, room, words), np.uint64),
            extras=np.empty((nodes, room, extras)),
            sizes=np.zeros(nodes, np.int64),
            champions=np.zeros((nodes, CHAMPIONS), np.int64),
            front_runners=np.zeros(nodes, LABEL),
            heap=np.empty(candidates, CANDIDATE),
            counters=np.zeros(1, COUNTERS),
            settling_bits=np.zeros(words, np.uint64),
            extending_bits=np.zeros(words, np.uint64),
            settling_extras=np.zeros(extras),
            extending_extras=np.zeros(extras),
        )

    def start(self, graph: PricingGraph) -> None:
        """Forget all labels, and make the empty path at the depot the one candidate."""
        (nodes, words), old = graph.remembered.shape, self.labels
        old_nodes, old_room, old_words = old.bits.shape
        extras = len(graph.first_extras)
        if (old_nodes, old_words, old.extras.shape[2]) != (nodes, words, extras):
            room = max(old_room, _PARAMETERS.first_labels)
            candidates = max(len(old.heap), _PARAMETERS.first_candidates * nodes)
            self.labels = self._allocate(nodes, room, words, extras, candidates)
        self.graph = graph
        self.labels.sizes[:], self.labels.champions[:] = 0, -1
        self.labels.front_runners["cost"] = self.labels.front_runners["progress"] = np.inf
        self.labels.heap[0] = 0
        self.labels.counters["waiting"], self.labels.counters["work"] = 1, 0

    @property
    def work(self) -> int:
        return int(self.labels.counters["work"].item())

    def grow(
        self,
        rules: GrowthRules,
        opposite: "_Direction",
        until: float = math.inf,
        most_work: float = math.inf,
    ) -> None:
        """Settle every candidate whose progress is at most `until`."""
        steps = _PARAMETERS.steps_per_slice
        while why := labeling.grow(self.graph, self.labels, rules, opposite.labels, until, steps):
            self.checkpoint()
            if self.work > most_work:
                raise TooMuchWork
            if why != labeling.PAUSED:
                self._enlarge(for_labels=why == labeling.NEEDS_LABELS)

    def _enlarge(self, for_labels: bool) -> None:
        """Double the room for settled labels, or else that for candidates."""
        old = self.labels
        (nodes, room, words), candidates = old.bits.shape, len(old.heap)
        # An odd room keeps the nodes' rows from sharing cache sets.
        room, candidates = (2 * room + 1, candidates) if for_labels else (room, 2 * candidates)
        new = self._allocate(nodes, room, words, old.extras.shape[2], candidates)
        for node, count in enumerate(old.sizes):
            new.settled[node, :count] = old.settled[node, :count]
            new.bits[node, :count] = old.bits[node, :count]
            new.extras[node, :count] = old.extras[node, :count]
        waiting = old.counters["waiting"].item()
        new.heap[:waiting] = old.heap[:waiting]
        self.labels = new._replace(
            sizes=old.sizes,
            champions=old.champions,
            front_runners=old.front_runners,
            counters=old.counters,
        )


class Labeler:
    """Searches a pair of graphs for cheap routes. `checkpoint` may raise to interrupt it."""

    def __init__(self, megabytes: float, checkpoint: Callable[[], None], threads: int = 1) -> None:
        self.forward = _Direction(megabytes / 2, checkpoint)
        self.backward = _Direction(megabytes / 2, checkpoint)
        self.checkpoint, self.threads = checkpoint, threads
        #: The progress at which forward labels hand over to backward ones.
        self.halfway = 0.5
        #: The steps that the last exact search took, and all two-way searches together.
        self.work = self.total_work = 0

    def two_way(
        self,
        graphs: GraphPair,
        below: float,
        count: int,
        dominance: int = FULLY,
        most_work: float = math.inf,
    ) -> Found:
        """Up to `count` routes that cost less than `below`. Exact with `FULLY` as dominance."""
        return self._join(self._grow_both(graphs, below, dominance, most_work), below, count)

    def at_each_customer(
        self, graphs: GraphPair, count: int, dominance: int, most_work: float
    ) -> tuple[Ints, Floats]:
        """Up to `count` routes of negative cost for each customer at which the two directions meet.

        Also gives each customer's least cost, or 0. After an exact search, every route has a
        customer whose least cost is no more than its own.
        """
        halfway = self._grow_both(graphs, 0.0, dominance, most_work)
        graph, forward, backward = self.forward.graph, self.forward.labels, self.backward.labels
        routes = np.zeros((len(forward.sizes), count), ROUTE)
        for tails in self._slices():
            labeling.join(graph, forward, backward, halfway, tails, routes)
            self.checkpoint()
        return self._traced(routes[routes["tail"] > 0]), routes["cost"].min(axis=1)

    def through_each_customer(self, graphs: GraphPair, dominance: int, most_work: float) -> Ints:
        """For each customer, a cheapest route through it, if that costs less than 0.

        Both directions go all the way, which suits networks with few labels.
        """
        forward, backward = self._start(graphs)
        backward.grow(_rules(backward, 0.0, dominance), forward, most_work=most_work)
        ahead = _rules(forward, 0.0, dominance)
        labeling.completion_bounds(forward.graph, backward.labels, 1.0, ahead.completion_bounds)
        forward.grow(ahead, backward, most_work=most_work)
        routes = np.zeros((len(forward.labels.sizes), 1), ROUTE)
        for tails in self._slices():
            labeling.join(forward.graph, forward.labels, backward.labels, -1.0, tails, routes)
            self.checkpoint()
        return np.unique(self._traced(routes[routes["tail"] > 0]), axis=0)

    def _grow_both(
        self, graphs: GraphPair, below: float, dominance: int, most_work: float
    ) -> float:
        """Returns the progress at which the directions meet."""
        forward, backward = self._start(graphs)
        rest = FULL_PROGRESS - self.halfway
        ahead = _rules(forward, below, dominance)._replace(extend_until=self.halfway)
        behind = _rules(backward, below, dominance)._replace(make_until=rest)
        if self.threads > 1 and dominance == FULLY and self.work > _WORTH_A_THREAD:
            with ThreadPoolExecutor(1) as pool:
                other = pool.submit(backward.grow, behind, forward, math.inf, most_work)
                forward.grow(ahead, backward, self.halfway, most_work)
                other.result()
        else:
            backward.grow(behind, forward, most_work=most_work)
        labeling.completion_bounds(forward.graph, backward.labels, rest, ahead.completion_bounds)
        forward.grow(ahead, backward, most_work=most_work)
        self.total_work += forward.work + backward.work
        if dominance == FULLY:
            self.work = forward.work + backward.work
            imbalance = (forward.work - backward.work) / max(self.work, 1)
            lowest, highest = _PARAMETERS.halfway_range
            moved = self.halfway - _PARAMETERS.halfway_step * imbalance
            self.halfway = min(max(moved, lowest), highest)
        return ahead.extend_until

    def one_way(
        self,
        graphs: GraphPair,
        below: float,
        count: int,
        compared: Flags,
        completion_bounds: Floats | None = None,
        visit_gains: Floats | None = None,
        stop_at_first: bool = False,
    ) -> Found:
        """The thesis's search: forward only, with no 2-cycles, comparing part of the memory.

        With `visit_gains` it uses Chabrier's rule; see `dominance`. With `stop_at_first` it ends
        at its first route, which need not be the cheapest.
        """
        forward, backward = self._start(graphs)
        # The backward direction gets only the empty path, with which a route ends.
        backward.grow(_rules(backward, below)._replace(extend_until=-1.0), forward)
        gains = np.full(len(compared), np.inf) if visit_gains is None else visit_gains
        rules = _rules(forward, below)._replace(
            dominance=DominanceRule(FULLY, pack(compared[None])[0], True, gains),
            stop_below=below if stop_at_first else -math.inf,
        )
        if completion_bounds is not None:
            rules = rules._replace(completion_bounds=completion_bounds)
        while True:
            forward.grow(rules, backward)
            self.work, found = forward.work, self._join(math.inf, below, count)
            if len(found.routes) or not forward.labels.counters["waiting"].item():
                return found

    def useful_arcs(self, graphs: GraphPair, below: float, most_work: float) -> Flags:
        """The arcs of routes that cost less than `below`, for fixing the others by reduced cost.

        A backward half bounds a whole forward search, and that a whole backward one, which takes
        only arcs that a forward label completes. Afterwards `backward` holds a completion for
        every path that has one.
        """
        forward, backward = self._start(graphs)
        rest = FULL_PROGRESS - self.halfway
        half = _rules(backward, below)._replace(make_until=rest)
        backward.grow(half, forward, most_work=most_work)
        ahead = _rules(forward, below)._replace(verify_from=self.halfway)
        labeling.completion_bounds(forward.graph, backward.labels, rest, ahead.completion_bounds)
        forward.grow(ahead, backward, most_work=most_work)

        backward.start(backward.graph)
        behind = _rules(backward, below)._replace(verify_from=0.0)
        labeling.completion_bounds(backward.graph, forward.labels, 1.0, behind.completion_bounds)
        backward.grow(behind, forward, most_work=most_work)
        useful = behind.taken.T.copy()
        # No backward label enters the depot, so the arcs that leave it are judged here.
        for head, count in enumerate(backward.labels.sizes):
            if head and count:
                cheapest = backward.labels.settled[head, count - 1]["least_cost"]
                useful[0, head] = forward.graph.cost[0, head] + cheapest < below
        return useful

    def _start(self, graphs: GraphPair) -> tuple[_Direction, _Direction]:
        for direction, graph in zip((self.forward, self.backward), graphs, strict=True):
            direction.start(graph)
        return self.forward, self.backward

    def _join(self, halfway: float, below: float, count: int) -> Found:
        graph, forward, backward = self.forward.graph, self.forward.labels, self.backward.labels
        routes = np.zeros((1, count), ROUTE)
        routes["cost"] = below
        for tails in self._slices():
            labeling.join(graph, forward, backward, halfway, tails, routes)
            self.checkpoint()
        routes = routes[routes["tail"] > 0]
        routes = routes[np.argsort(routes["cost"], kind="stable")]
        return Found(self._traced(routes), routes["cost"], float(routes["cost"].min(initial=below)))

    def _slices(self) -> list[Ints]:
        sizes = self.forward.labels.sizes
        return np.array_split(
            np.arange(1, len(sizes)), 1 + sizes.sum() // _PARAMETERS.labels_per_slice
        )

    def _traced(self, routes: Records) -> Ints:
        forward, backward = self.forward.labels, self.backward.labels
        no_room = np.zeros((len(routes), 0), np.int64)
        longest = labeling.trace_routes(forward, backward, routes, no_room)
        paths = np.zeros((len(routes), longest + 1), np.int64)
        labeling.trace_routes(forward, backward, routes, paths)
        return paths


def _rules(direction: _Direction, below: float, dominance: int = FULLY) -> GrowthRules:
    """The rules of a search that goes all the way, and knows no completion bound."""
    graph = direction.graph
    nodes = len(graph.cost)
    compared = np.full(graph.memory_words, 2**64 - 1 if dominance == FULLY else 0, np.uint64)
    return GrowthRules(
        make_until=math.inf,
        extend_until=math.inf,
        below=float(below),
        completion_bounds=np.full((nodes, BUCKETS), NO_BOUND),
        dominance=DominanceRule(dominance, compared, False, np.zeros(0)),
        verify_from=math.inf,
        stop_below=-math.inf,
        taken=np.zeros((nodes, nodes), bool),
    )
