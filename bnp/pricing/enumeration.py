"""Listing every elementary route whose reduced cost is below a gap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing.labels import (
    Graph,
    Labels,
    charge,
    completion,
    enter,
    has,
    moved,
    state_of,
)
from tightgap.core.arrays import Bits, Floats, Ints, Records
from tightgap.core.jit import inline, kernel, wide
from tightgap.core.random import stream

_PATH = np.dtype(
    [(name, float) for name in ("cost", "load", "peak", "time", "true_cost")]
    + [("key", np.uint64)]
    + [(name, np.int32) for name in ("node", "parent", "next_alike", "size")]
    + [("beaten", bool), ("closes", bool)],
    align=True,
)


class _Paths(NamedTuple):
    """Paths from the depot in order of size. Their memory is all the customers they have seen."""

    paths: Records
    bits: Bits
    #: By hash of the end and the customers, the latest such path.
    latest: Ints
    node_keys: Bits
    #: Paths extended, and paths made.
    tally: Ints
    true_cost: Floats
    below: float
    compare_reduced_costs: bool


def enumerate_routes(
    graph: Graph,
    backward: Labels,
    true_cost: Floats,
    below: float,
    most_paths: int,
    compare_reduced_costs: bool,
    checkpoint: Callable[[], None],
) -> Ints | None:
    """The cheapest route for each set of customers, or None if that takes too many paths.

    Of two paths through the same customers, the truly cheaper one wins. That is safe only while
    every row holds for every solution; under branching rows it must also be no dearer in reduced
    cost, or its completions might be cut off.
    """
    nodes, words = graph.keep.shape
    keep = graph.keep.copy()
    keep[:, : graph.memory_words] = ~np.uint64(0)
    own = graph.own.copy()
    for node in range(1, nodes):
        own[node, node >> 6] |= np.uint64(1 << (node & 63))
    graph = graph._replace(keep=keep, own=own)
    found = _Paths(
        paths=np.zeros(most_paths + nodes, _PATH),
        bits=np.zeros((most_paths + nodes, words), np.uint64),
        latest=np.zeros(1 << most_paths.bit_length(), np.int64),
        node_keys=np.random.default_rng(stream(0)).integers(0, 2**63, (2, nodes), np.uint64),
        tally=np.array([0, 1]),
        true_cost=true_cost,
        below=below,
        compare_reduced_costs=compare_reduced_costs,
    )
    while found.tally[0] < found.tally[1]:
        if found.tally[1] >= most_paths:
            return None
        checkpoint()
        _extend_paths(graph, backward, found, 2000, most_paths)

    paths = found.paths[: found.tally[1]]
    ends = np.flatnonzero(paths["closes"])
    customers = found.bits[ends, : graph.memory_words]
    order = np.lexsort([paths["true_cost"][ends] + true_cost[paths["node"][ends], 0], *customers.T])
    is_first = np.ones(len(ends), bool)
    is_first[1:] = (customers[order[1:]] != customers[order[:-1]]).any(axis=1)
    at = ends[order[is_first]]
    routes = np.zeros((len(at), paths["size"][at].max(initial=0) + 1), np.int64)
    while (rows := np.flatnonzero(at)).size:
        routes[rows, paths["size"][at[rows]] - 1] = paths["node"][at[rows]]
        at = paths["parent"][at]
    return routes


@kernel
def _extend_paths(graph: Graph, backward: Labels, found: _Paths, count: int, most: int) -> None:
    tally = found.tally
    while count and tally[0] < tally[1] < most:
        index = tally[0]
        tally[0], count = index + 1, count - 1
        path, bits = found.paths[index], found.bits[index]
        node, here = wide(path.node), state_of(path)
        for arc in range(-1 if node else 0, 0 if path.beaten else graph.degree[node]):
            head = graph.heads[node, arc] if arc >= 0 else 0
            if has(bits, head):
                continue
            if completion(graph, here, bits, node, head, backward, found.below, True)[1] < 0:
                continue
            if head == 0:
                path.closes = True
                continue
            new = found.paths[tally[1]]
            new.cost, new.load, new.peak, new.time = moved(graph, here, node, head)
            new.cost += enter(graph, bits, head, found.bits[tally[1]])
            new.true_cost = path.true_cost + found.true_cost[node, head]
            new.key = path.key ^ found.node_keys[0, head]
            new.node, new.parent, new.size = head, index, path.size + 1
            if new.cost < np.inf and _admit(graph, found, tally[1]):
                tally[1] += 1


@inline
def _admit(graph: Graph, found: _Paths, index: int) -> bool:
    new = found.paths[index]
    slot = wide(new.key ^ found.node_keys[1, new.node]) & (len(found.latest) - 1)
    rival = found.latest[slot]
    while rival:
        old = found.paths[rival]
        if old.key == new.key and old.node == new.node and not old.beaten:
            if _beats(graph, found, rival, index):
                return False
            old.beaten = _beats(graph, found, index, rival)
        rival = wide(old.next_alike)
    new.next_alike, found.latest[slot] = found.latest[slot], index
    return True


@inline
def _beats(graph: Graph, found: _Paths, one: int, two: int) -> bool:
    a, b = found.paths[one], found.paths[two]
    if a.true_cost > b.true_cost or a.peak > b.peak or a.time > b.time:
        return False
    slack = b.cost - a.cost + 1e-9
    for word in range(found.bits.shape[1]):
        extra = found.bits[one, word] & ~found.bits[two, word]
        if word >= graph.memory_words:
            slack -= charge(graph.penalty, word, extra)
        elif extra:
            return False
    return slack >= 0 or not found.compare_reduced_costs
