"""Running the labeling kernels: storage, memory cap, interruption, and the kinds of search."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing import labeling
from tightgap.bnp.pricing.labeling import BUCKETS, BY_COST, BY_RESOURCES, FULLY, ROUTE, Rules
from tightgap.bnp.pricing.labels import CANDIDATE, LABEL, Graph, Labels, pack
from tightgap.core.arrays import Flags, Floats, Ints

#: Steps of work between two looks at the clock: some 20 ms.
_SLICE = 5_000_000
#: A search with more steps than this is worth a second thread.
_WORTH_A_THREAD = 2_000_000


class LabelMemoryFull(Exception):
    """The labels would pass their memory cap."""


class TooMuchWork(Exception):
    """A search that was optional has passed its allowance of steps."""


class Found(NamedTuple):
    """Routes in order of reduced cost. After an exact search, none costs less than `least`."""

    routes: Ints
    costs: Floats
    least: float


class _Side:
    """The labels of one direction, in arrays that grow and are used again."""

    def __init__(self, megabytes: float, checkpoint: Callable[[], None]) -> None:
        self.most_bytes, self.checkpoint = megabytes * 2**20, checkpoint
        self.labels = self._allocate(0, 0, 0, 0)

    def _allocate(self, nodes: int, room: int, words: int, waiting: int) -> Labels:
        size = nodes * room * (LABEL.itemsize + 8 * words) + waiting * CANDIDATE.itemsize
        if size > self.most_bytes:
            raise LabelMemoryFull
        return Labels(
            kept=np.empty((nodes, room), LABEL),
            bits=np.empty((nodes, room, words), np.uint64),
            sizes=np.zeros(nodes, np.int64),
            waiting=np.empty(waiting, CANDIDATE),
            tally=np.zeros(2, np.int64),
            scratch=np.zeros((2, words), np.uint64),
        )

    def start(self, graph: Graph) -> None:
        (nodes, words), old = graph.keep.shape, self.labels
        if old.bits.shape[::2] != (nodes, words):
            room, waiting = max(old.kept.shape[1], 15), max(len(old.waiting), 16 * nodes)
            self.labels = self._allocate(nodes, room, words, waiting)
        self.graph = graph
        self.labels.sizes[:] = 0
        self.labels.waiting[0] = 0
        self.labels.tally[:] = 1, 0

    @property
    def work(self) -> int:
        return int(self.labels.tally[1])

    def grow(
        self, rules: Rules, other: "_Side", until: float = math.inf, most_work: float = math.inf
    ) -> None:
        while ending := labeling.grow(self.graph, self.labels, rules, other.labels, until, _SLICE):
            self.checkpoint()
            if self.work > most_work:
                raise TooMuchWork
            if ending != labeling.PAUSED:
                self._enlarge(ending == labeling.NEEDS_LABELS)

    def _enlarge(self, kept: bool) -> None:
        old = self.labels
        nodes, room, words = old.bits.shape
        # An odd room keeps the nodes' rows from sharing cache sets.
        room, waiting = (2 * room + 1, len(old.waiting)) if kept else (room, 2 * len(old.waiting))
        new = self._allocate(nodes, room, words, waiting)
        for node, count in enumerate(old.sizes):
            new.kept[node, :count] = old.kept[node, :count]
            new.bits[node, :count] = old.bits[node, :count]
        new.waiting[: old.tally[0]] = old.waiting[: old.tally[0]]
        self.labels = new._replace(sizes=old.sizes, tally=old.tally)


class Labeler:
    """Searches a pair of graphs for cheap routes. `checkpoint` may raise to interrupt it."""

    def __init__(self, megabytes: float, checkpoint: Callable[[], None], threads: int = 1) -> None:
        self.forward = _Side(megabytes / 2, checkpoint)
        self.backward = _Side(megabytes / 2, checkpoint)
        self.checkpoint, self.threads = checkpoint, threads
        #: The progress at which forward labels hand over to backward ones.
        self.halfway = 0.5
        #: The steps that the last exact search took, and all two-way searches together.
        self.work = self.total_work = 0

    def two_way(
        self,
        graphs: tuple[Graph, Graph],
        below: float,
        count: int,
        dominance: int = FULLY,
        most_work: float = math.inf,
    ) -> Found:
        """Up to `count` routes that cost less than `below`. Exact with `FULLY` as dominance."""
        forward, backward = self._start(graphs)
        rest = 1 - self.halfway + 1e-9
        ahead = _rules(graphs[0], below, dominance)._replace(extend_until=self.halfway)
        behind = _rules(graphs[1], below, dominance)._replace(make_until=rest)
        if self.threads > 1 and dominance == FULLY and self.work > _WORTH_A_THREAD:
            with ThreadPoolExecutor(1) as pool:
                other = pool.submit(backward.grow, behind, forward, math.inf, most_work)
                forward.grow(ahead, backward, self.halfway, most_work)
                other.result()
        else:
            backward.grow(behind, forward, most_work=most_work)
        labeling.completion_bounds(graphs[0], backward.labels, rest, ahead.bounds)
        forward.grow(ahead, backward, most_work=most_work)
        self.total_work += forward.work + backward.work
        if dominance == FULLY:
            self.work = forward.work + backward.work
            lean = (forward.work - backward.work) / max(self.work, 1)
            self.halfway = min(max(self.halfway - 0.02 * lean, 0.3), 0.7)
        return self._join(ahead.extend_until, below, count)

    def one_way(
        self,
        graphs: tuple[Graph, Graph],
        below: float,
        count: int,
        compared: Flags,
        bounds: Floats | None,
    ) -> Found:
        """The thesis's search: forward only, with no 2-cycles, comparing part of the memory."""
        forward, backward = self._start(graphs)
        backward.grow(_rules(graphs[1], below)._replace(extend_until=-1.0), forward)
        rules = _rules(graphs[0], below)._replace(
            strict_memory=True, compared=pack(compared[None])[0]
        )
        forward.grow(rules if bounds is None else rules._replace(bounds=bounds), backward)
        self.work = forward.work
        return self._join(math.inf, below, count)

    def useful_arcs(self, graphs: tuple[Graph, Graph], below: float, most_work: float) -> Flags:
        """The arcs of routes that cost less than `below`.

        Afterwards `backward` holds a completion for every path that has one.
        """
        forward, backward = self._start(graphs)
        rest = 1 - self.halfway + 1e-9
        backward.grow(
            _rules(graphs[1], below)._replace(make_until=rest), forward, most_work=most_work
        )
        ahead = _rules(graphs[0], below)._replace(verify_from=self.halfway)
        labeling.completion_bounds(graphs[0], backward.labels, rest, ahead.bounds)
        forward.grow(ahead, backward, most_work=most_work)

        backward.start(graphs[1])
        behind = _rules(graphs[1], below)._replace(verify_from=0.0)
        labeling.completion_bounds(graphs[1], forward.labels, 1.0, behind.bounds)
        backward.grow(behind, forward, most_work=most_work)
        useful = behind.taken.T.copy()
        for head, count in enumerate(backward.labels.sizes):
            if head and count:
                floor = backward.labels.kept[head, count - 1]["floor"]
                useful[0, head] = graphs[0].cost[0, head] + floor < below
        return useful

    def _start(self, graphs: tuple[Graph, Graph]) -> tuple[_Side, _Side]:
        self.forward.start(graphs[0])
        self.backward.start(graphs[1])
        return self.forward, self.backward

    def _join(self, past: float, below: float, count: int) -> Found:
        graph, labels, other = self.forward.graph, self.forward.labels, self.backward.labels
        routes = np.zeros(count, ROUTE)
        routes["cost"] = below
        nodes = len(labels.sizes)
        for tails in np.array_split(np.arange(1, nodes), 1 + labels.sizes.sum() // 5000):
            labeling.join(graph, labels, other, past, tails, routes)
            self.checkpoint()
        routes = routes[routes["tail"] > 0]
        routes = routes[np.argsort(routes["cost"], kind="stable")]
        longest = labeling.spell(labels, other, routes, np.zeros((len(routes), 0), np.int64))
        paths = np.zeros((len(routes), longest + 1), np.int64)
        labeling.spell(labels, other, routes, paths)
        return Found(paths, routes["cost"], float(routes["cost"].min(initial=below)))


def _rules(graph: Graph, below: float, dominance: int = FULLY) -> Rules:
    nodes = len(graph.cost)
    ignored = dominance in (BY_COST, BY_RESOURCES)
    return Rules(
        make_until=math.inf,
        extend_until=math.inf,
        below=float(below),
        bounds=np.full((nodes, BUCKETS), -1e300),
        dominance=dominance,
        compared=np.full(graph.memory_words, 0 if ignored else 2**64 - 1, np.uint64),
        strict_memory=False,
        verify_from=math.inf,
        taken=np.zeros((nodes, nodes), bool),
    )
