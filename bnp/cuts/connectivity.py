"""Sets of nodes that too little flow from the depot reaches."""

from collections.abc import Iterator

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.graph import Graph, graph_of
from tightgap.core.jit import kernel

#: A cut must be short of its node's visits by this share of them.
_VIOLATION = 0.02


def cut_off_sets(
    tails: Ints, heads: Ints, flow: Floats, visits: Floats
) -> Iterator[tuple[Ints, int]]:
    """Around each node, the smallest set that less flow enters than the node has visits."""
    graph = graph_of(len(visits), np.column_stack([tails, heads]))
    via, reached = np.zeros((2, len(visits)), np.int64)
    covered = np.zeros(len(visits), np.int64)
    for node in np.argsort(-visits, kind="stable").tolist():
        if node and visits[node] > 0.01 and covered[node] < 2:
            wanted = (1 - _VIOLATION) * visits[node]
            if size := _unreached(graph, flow, np.zeros(len(flow)), node, wanted, via, reached):
                covered[reached[:size]] += 1
                yield reached[:size].copy(), node


@kernel
def _unreached(
    graph: Graph, capacity: Floats, sent: Floats, sink: int, wanted: float, via: Ints, reached: Ints
) -> int:
    """Augment from the sink backwards. 0 if `wanted` gets through, else the sink's side's size."""
    while wanted > 1e-9:
        for node in range(len(via)):
            via[node] = -2
        via[sink], reached[0], size, done = -1, sink, 1, 0
        while done < size and via[0] == -2:
            node, done = reached[done], done + 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                other, edge = graph.head[arc], graph.edge[arc]
                room = capacity[edge] - sent[edge] if graph.ends[edge, 0] == other else sent[edge]
                if via[other] == -2 and room > 1e-9:
                    via[other], reached[size], size = edge, other, size + 1
        if via[0] == -2:
            return size
        amount = wanted
        for sending in range(2):
            node = 0
            while node != sink:
                edge = via[node]
                forward = graph.ends[edge, 0] == node
                if sending:
                    sent[edge] += amount if forward else -amount
                else:
                    amount = min(amount, capacity[edge] - sent[edge] if forward else sent[edge])
                node = graph.ends[edge, 1 if forward else 0]
        wanted -= amount
    return 0
