"""Listing every elementary route whose reduced cost is below a gap.

This is the route enumeration of Baldacci, Christofides and Mingozzi (2008). A solution costs at
least the dual bound plus the reduced cost of any one of its routes. So a route whose reduced cost
passes the gap to the incumbent is in no better solution, and a MIP over the others is exact.

Paths grow from the depot one customer at a time. One is kept only if a backward label completes it
within the gap, and if no path through the same customers to the same end dominates it. Such paths
are found by Zobrist hashing: a set's key is the exclusive or of its members' random keys.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing.labels import (
    LabelStore,
    PricingGraph,
    completion,
    enter,
    extended,
    has,
    penalties_of,
    state_of,
    with_extras,
)
from tightgap.core.arrays import Bits, Floats, Ints, Records
from tightgap.core.jit import inline, kernel, wide
from tightgap.core.random import stream

#: `cost` is the reduced cost. `next_alike` is the next path in the same slot of the hash table, and
#: `closes` says that the path can go straight home within the gap.
_PATH = np.dtype(
    [(name, float) for name in ("cost", "load", "peak", "time", "true_cost")]
    + [("key", np.uint64)]
    + [(name, np.int32) for name in ("node", "parent", "next_alike", "size")]
    + [("dominated", bool), ("closes", bool)],
    align=True,
)
_COUNTERS = np.dtype([("extended", np.int64), ("made", np.int64)])
_PATHS_PER_SLICE = 2000


class _PathTable(NamedTuple):
    """Paths from the depot in order of size. Their memory is all the customers they have seen."""

    paths: Records
    bits: Bits
    extras: Floats
    #: By hash of the end and the customers, the latest such path.
    latest: Ints
    #: By node, its random key as a customer on a path, and as a path's end.
    visit_keys: Bits
    end_keys: Bits
    #: One record of `_COUNTERS`.
    counters: Records
    true_cost: Floats
    below: float
    compare_reduced_costs: bool
    keep_all: bool


def enumerate_routes(
    graph: PricingGraph,
    backward: LabelStore,
    true_cost: Floats,
    below: float,
    most_paths: int,
    compare_reduced_costs: bool,
    checkpoint: Callable[[], None],
    keep_all: bool = False,
) -> Ints | None:
    """The cheapest route for each set of customers, or None if that takes too many paths.

    Of two paths through the same customers, the truly cheaper one wins. That is safe only while
    every row holds for every solution; under branching rows it must also be no dearer in reduced
    cost, or its completions might be cut off.

    With `keep_all` no path beats another, and every route within the gap is listed. That is needed
    under rows on arcs, which a dearer route through the same customers may be alone in keeping.
    """
    nodes, words = graph.remembered.shape
    remembered = graph.remembered.copy()
    remembered[:, : graph.memory_words] = ~np.uint64(0)
    flipped = graph.flipped.copy()
    for node in range(1, nodes):
        flipped[node, node >> 6] |= np.uint64(1 << (node & 63))
    graph = graph._replace(remembered=remembered, flipped=flipped)
    visit_keys, end_keys = np.random.default_rng(stream(0)).integers(
        0, 2**63, (2, nodes), np.uint64
    )
    found = _PathTable(
        paths=np.zeros(most_paths + nodes, _PATH),
        bits=np.zeros((most_paths + nodes, words), np.uint64),
        extras=np.zeros((most_paths + nodes, len(graph.first_extras))),
        latest=np.zeros(1 << most_paths.bit_length(), np.int64),
        visit_keys=visit_keys,
        end_keys=end_keys,
        counters=np.zeros(1, _COUNTERS),
        true_cost=true_cost,
        below=below,
        compare_reduced_costs=compare_reduced_costs,
        keep_all=keep_all,
    )
    counters = found.counters[0]
    counters["made"], found.extras[0] = 1, graph.first_extras  # The empty path.
    while counters["extended"] < counters["made"]:
        if counters["made"] >= most_paths:
            return None
        checkpoint()
        _extend_paths(graph, backward, found, _PATHS_PER_SLICE, most_paths)
    paths = found.paths[: counters["made"]]
    ends = np.flatnonzero(paths["closes"])
    return _routes(paths, ends if keep_all else _cheapest_of_each_set(graph, found, ends))


def _cheapest_of_each_set(graph: PricingGraph, found: _PathTable, ends: Ints) -> Ints:
    """Of these paths, the one for each set of customers whose route truly costs least."""
    closing, customers = found.paths[ends], found.bits[ends, : graph.memory_words]
    order = np.lexsort([closing["true_cost"] + found.true_cost[closing["node"], 0], *customers.T])
    is_first = np.ones(len(ends), bool)
    is_first[1:] = (customers[order[1:]] != customers[order[:-1]]).any(axis=1)
    return ends[order[is_first]]


def _routes(paths: Records, at: Ints) -> Ints:
    """The paths numbered `at` as rows of customers, written from their ends back to the depot."""
    routes = np.zeros((len(at), paths["size"][at].max(initial=0) + 1), np.int64)
    while (rows := np.flatnonzero(at)).size:
        routes[rows, paths["size"][at[rows]] - 1] = paths["node"][at[rows]]
        at = paths["parent"][at]
    return routes


@kernel
def _extend_paths(
    graph: PricingGraph, backward: LabelStore, found: _PathTable, count: int, most: int
) -> None:
    """Extend the next `count` paths along each arc, unless `most` have been made before that."""
    counters = found.counters[0]
    while count and counters.extended < counters.made < most:
        index = counters.extended
        counters.extended, count = index + 1, count - 1
        path, bits, extras = found.paths[index], found.bits[index], found.extras[index]
        node, here = wide(path.node), state_of(path)
        # Arc -1 stands for the one to the depot.
        for arc in range(-1 if node else 0, 0 if path.dominated else graph.degree[node]):
            head = graph.heads[node, arc] if arc >= 0 else 0
            if has(bits, head):
                continue
            _, label = completion(
                graph, here, bits, extras, node, head, backward, found.below, True
            )
            if label < 0:
                continue
            if head == 0:
                path.closes = True
                continue
            new = found.paths[counters.made]
            new.cost, new.load, new.peak, new.time = extended(graph, here, node, head)
            new.cost += enter(graph, bits, node, head, found.bits[counters.made])
            with_extras(graph, extras, node, head, found.extras[counters.made])
            new.true_cost = path.true_cost + found.true_cost[node, head]
            new.key = path.key ^ found.visit_keys[head]
            new.node, new.parent, new.size = head, index, path.size + 1
            if new.cost < np.inf and (found.keep_all or _admit(graph, found, counters.made)):
                counters.made += 1


@inline
def _admit(graph: PricingGraph, found: _PathTable, index: int) -> bool:
    """Enter a new path in the hash table unless one there dominates it; mark those that it does."""
    new = found.paths[index]
    slot = wide(new.key ^ found.end_keys[new.node]) & (len(found.latest) - 1)
    rival = found.latest[slot]
    while rival:
        old = found.paths[rival]
        if old.key == new.key and old.node == new.node and not old.dominated:
            if _dominates(graph, found, rival, index):
                return False
            old.dominated = _dominates(graph, found, index, rival)
        rival = wide(old.next_alike)
    new.next_alike, found.latest[slot] = found.latest[slot], index
    return True


@inline
def _dominates(graph: PricingGraph, found: _PathTable, one: int, two: int) -> bool:
    """Whether path `one` makes path `two` needless, given that their keys and ends are equal."""
    a, b = found.paths[one], found.paths[two]
    if a.true_cost > b.true_cost or a.peak > b.peak or a.time > b.time:
        return False
    for at in range(found.extras.shape[1]):
        if found.extras[one, at] > found.extras[two, at]:
            return False
    slack = b.cost - a.cost + 1e-9
    for word in range(found.bits.shape[1]):
        extra = found.bits[one, word] & ~found.bits[two, word]
        if word >= graph.memory_words:
            slack -= penalties_of(graph.penalty, word, extra)
        elif extra:  # Different customers, whose keys happen to be equal.
            return False
    return slack >= 0 or not found.compare_reduced_costs
