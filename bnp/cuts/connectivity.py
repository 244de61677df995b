"""Connectivity cuts: sets of nodes that too little flow from the depot reaches.

Every route starts at the depot, so a set without the depot is entered at least as often as any one
of its nodes is visited. These are the generalised subtour elimination constraints of the
orienteering problem (Fischetti, Salazar and Toth, 1998). A violated one is a cut between the depot
and a node that is smaller than the node's visits, and a maximum flow finds it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.graph import Graph, graph_of
from tightgap.core.jit import kernel


@dataclass(frozen=True)
class ConnectivityParameters:
    #: A cut must be short of its node's visits by this share of them.
    least_violation: float = 0.02
    #: A node is passed over if it has no more visits than this, or is in so many sets already.
    least_visits: float = 0.01
    most_sets_per_node: int = 2


_PARAMETERS = ConnectivityParameters()
#: In `via`, in place of the edge by which the search reached a node.
_IS_SINK, _NOT_REACHED = -1, -2
#: A smaller flow is taken for none.
_NO_FLOW = 1e-9


def cut_off_sets(
    tails: Ints, heads: Ints, flow: Floats, visits: Floats
) -> Iterator[tuple[Ints, int]]:
    """Around each node, the smallest set that less flow enters than the node has visits."""
    graph = graph_of(len(visits), np.column_stack([tails, heads]))
    via, reached = np.zeros((2, len(visits)), np.int64)
    covered = np.zeros(len(visits), np.int64)
    for node in np.argsort(-visits, kind="stable").tolist():
        is_visited = node and visits[node] > _PARAMETERS.least_visits
        if is_visited and covered[node] < _PARAMETERS.most_sets_per_node:
            wanted = (1 - _PARAMETERS.least_violation) * visits[node]
            if size := _minimum_cut(graph, flow, np.zeros(len(flow)), node, wanted, via, reached):
                covered[reached[:size]] += 1
                yield reached[:size].copy(), node


@kernel
def _minimum_cut(
    graph: Graph, capacity: Floats, sent: Floats, sink: int, wanted: float, via: Ints, reached: Ints
) -> int:
    """Send `wanted` from the depot to the sink along shortest augmenting paths (Edmonds and Karp).

    Returns 0 if it all gets through. Otherwise it returns the size of the sink's side of a minimum
    cut, whose nodes are then the first in `reached`. Each search runs backwards from the sink, so
    that this side is the smallest.
    """
    while wanted > _NO_FLOW:
        for node in range(len(via)):
            via[node] = _NOT_REACHED
        via[sink], reached[0], size, done = _IS_SINK, sink, 1, 0
        while done < size and via[0] == _NOT_REACHED:
            node, done = reached[done], done + 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                other, edge = graph.head[arc], graph.edge[arc]
                room = capacity[edge] - sent[edge] if graph.ends[edge, 0] == other else sent[edge]
                if via[other] == _NOT_REACHED and room > _NO_FLOW:
                    via[other], reached[size], size = edge, other, size + 1
        if via[0] == _NOT_REACHED:
            return size
        amount = wanted
        # One pass along the path finds its bottleneck, and a second sends that much.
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
