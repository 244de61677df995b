"""An undirected graph as kernels see it, and Dijkstra's algorithm on it."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel


class Graph(NamedTuple):
    #: Node i's arcs are start[i] to start[i + 1] - 1, each with its head and its edge.
    start: Ints
    head: Ints
    edge: Ints
    ends: Ints


class Paths(NamedTuple):
    """By node, its distance and the edge that leads to it; and room for a heap."""

    distance: Floats
    via: Ints
    keys: Floats
    items: Ints


def graph_of(nodes: int, ends: Ints) -> Graph:
    order = np.argsort(ends.ravel(), kind="stable")
    start = np.searchsorted(ends.ravel()[order], np.arange(nodes + 1))
    return Graph(start, ends[:, ::-1].ravel()[order], order // 2, np.array(ends))


def new_paths(graph: Graph) -> Paths:
    nodes, arcs = len(graph.start) - 1, len(graph.head) + 1
    return Paths(
        np.zeros(nodes), np.zeros(nodes, np.int64), np.zeros(arcs), np.zeros(arcs, np.int64)
    )


@inline
def other_end(graph: Graph, edge: int, node: int) -> int:
    return graph.ends[edge, 0] + graph.ends[edge, 1] - node  # type: ignore[no-any-return]


@kernel
def dijkstra(graph: Graph, weight: Floats, source: int, target: int, paths: Paths) -> None:
    """Shortest paths by the edges' weights, until `target` is settled; -1 settles all nodes."""
    distance, keys, items = paths.distance, paths.keys, paths.items
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[source], paths.via[source] = 0.0, -1
    keys[0], items[0], size = 0.0, source, 1
    while size and items[0] != target:
        far, node = keys[0], items[0]
        size -= 1
        _sink(keys, items, size)
        for arc in range(graph.start[node], graph.start[node + 1] if far == distance[node] else 0):
            head, through = graph.head[arc], far + weight[graph.edge[arc]]
            if through < distance[head]:
                distance[head], paths.via[head] = through, graph.edge[arc]
                at, size = size, size + 1
                while at and through < keys[(at - 1) >> 1]:
                    keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
                    at = (at - 1) >> 1
                keys[at], items[at] = through, head


@inline
def _sink(keys: Floats, items: Ints, size: int) -> None:
    """Refill the top of the heap from the entry just past its end."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = keys[size], items[size]
