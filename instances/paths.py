"""Shortest paths over lists of arcs, for bounds and summaries. No checker uses them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tightgap.core import clock
from tightgap.core.arrays import Floats, Ints

#: So many distances are held at a time.
_BATCH = 4_000_000


def path_lengths(
    nodes: int, tails: Ints, heads: Ints, weights: Any, origins: Ints, destinations: Ints
) -> Floats:
    """The length of a shortest path for each origin and the destination beside it."""
    lengths = np.zeros(len(origins))
    for index, row in length_rows(nodes, tails, heads, weights, origins):
        lengths[index] = row[destinations[index]]
    return lengths


def length_rows(
    nodes: int, tails: Ints, heads: Ints, weights: Any, origins: Ints
) -> Iterator[tuple[int, Floats]]:
    """Each index of `origins`, in any order, with the lengths from that origin to all nodes."""
    sources, which = np.unique(origins, return_inverse=True)
    batch = max(1, _BATCH // nodes)
    for first in range(0, len(sources), batch):
        table = length_table(nodes, tails, heads, weights, sources[first : first + batch])
        for index in np.flatnonzero((which >= first) & (which < first + batch)).tolist():
            yield index, table[which[index] - first]


def length_table(nodes: int, tails: Ints, heads: Ints, weights: Any, sources: Ints) -> Floats:
    """[source, node]: the length of a shortest path, or infinity."""
    with clock.paused():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

    # Built by hand, since the usual constructor would add parallel arcs together.
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(nodes + 1)).astype(np.int32)
    lengths = np.broadcast_to(weights, tails.shape)[order].astype(float)
    graph = csr_array((lengths, heads[order].astype(np.int32), starts), (nodes, nodes))
    return np.reshape(dijkstra(graph, indices=sources), (len(sources), nodes))
