"""A label's ng-memory in one word, however many customers there are.

Customers share the 64 bits, and those that lie near each other get different ones. On an arc whose
ends' ng-sets use one bit for two customers, a path forgets all that it remembers. That only admits
more routes with cycles, so the least reduced cost is still a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tightgap.core.arrays import Flags, Ints

COLOURS = 64


class Colouring(NamedTuple):
    #: By node, its bit. By arc, whether a path forgets there; this is empty if it never does.
    bit_of: Ints
    forgets: Flags

    @classmethod
    def none(cls, nodes: int) -> "Colouring":
        """Each node has a bit of its own."""
        return cls(np.arange(nodes), np.zeros((0, 0), bool))

    def of_sets(self, sets: Flags) -> Flags:
        """Rows of nodes as rows of bits."""
        if not self.forgets.size:
            return sets
        rows, members = np.nonzero(sets)
        bits = np.zeros((len(sets), COLOURS), bool)
        bits[rows, self.bit_of[members]] = True
        return bits


def colouring_for(memory: Flags) -> Colouring:
    """Greedily, each customer takes the bit that is least used in the ng-sets around it."""
    nodes = len(memory)
    if nodes <= COLOURS or not memory.diagonal()[1:].all():
        return Colouring.none(nodes)
    sets = csr_array(memory).astype(np.float32)
    together = sets.T @ sets
    around = csr_array(together @ together + 1000 * together)
    bit_of = np.full(nodes, COLOURS)
    for node in range(1, nodes):
        row = slice(around.indptr[node], around.indptr[node + 1])
        used = np.bincount(bit_of[around.indices[row]], around.data[row], COLOURS + 1)[:COLOURS]
        bit_of[node] = (node + np.roll(used, -node).argmin()) % COLOURS
    bit_of[0] = 0
    counts = (sets @ csr_array(np.eye(COLOURS, dtype=np.float32)[bit_of])).toarray()
    if counts.max() > 1:  # A set must tell its own members apart, or a cycle could be endless.
        return Colouring.none(nodes)
    return Colouring(bit_of, counts @ counts.T != (sets @ sets.T).toarray())
