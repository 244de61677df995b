"""Constraints on routes, in a form that the route master and the edge LP both read.

A row over n nodes is stored as two vectors of n small numbers, `first` and `second`, and not as a
matrix of arcs. Its kind says how they give a coefficient:

ARCS    An arc counts 1 if its tail is in the set `first` and its head in the set `second`.
        "Customer j is entered once" has first = all but j and second = {j}. The fleet limit,
        capacity cuts and branches on an arc or a set are all of this kind. Their duals change arc
        costs only.
SUBSET  A subset-row cut. A route counts 1 for every second visit to the set `first`. `second` is
        the cut's memory: a lone visit is forgotten at a node outside it, which only lowers
        coefficients and so keeps the cut valid. It has no coefficients on arcs.
PATH    A cut against one infeasible path, for the edge LP. `first` numbers the path's customers
        from 1, and each arc along it counts 3. If the path is infeasible only as a whole route,
        `second` marks its first customer with bit 1 and its last with bit 2, and their arcs from
        and to the depot count 1. The limit is what all of them together would pass.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import inline, kernel

ARCS, SUBSET, PATH = range(3)
AT_MOST, EXACTLY, AT_LEAST = -1, 0, 1

Marks = NDArray[np.int16]


@dataclass(frozen=True)
class Rows:
    first: Marks
    second: Marks
    kind: Ints
    sense: Ints
    limit: Floats
    #: What put the row there: "model", "cut", or a kind of branch.
    origin: NDArray[np.str_]
    #: [row, day]: what a route's coefficient is multiplied by on each day.
    days: Floats

    @classmethod
    def of(cls, first: Any, second: Any, kind: int, sense: int, limit: Any, origin: str) -> Self:
        first, second = np.broadcast_arrays(np.atleast_2d(first), np.atleast_2d(second))
        count = len(first)
        return cls(
            np.array(first, np.int16, order="C"),
            np.array(second, np.int16, order="C"),
            np.full(count, kind),
            np.full(count, sense),
            np.full(count, limit, float),
            np.full(count, origin, "U6"),
            np.ones((count, 1)),
        )

    def on_days(self, weights: Any) -> "Rows":
        weights = np.atleast_2d(weights)
        return replace(self, days=np.broadcast_to(weights, (len(self), weights.shape[1])) + 0.0)

    @classmethod
    def none(cls, nodes: int) -> Self:
        return cls.of(np.zeros((0, nodes)), np.zeros((0, nodes)), ARCS, EXACTLY, 0, "cut")

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(*(field[which] for field in vars(self).values()))

    def __add__(self, other: "Rows") -> "Rows":
        if not len(self) or not len(other):
            return self if len(self) else other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Rows(*(np.concatenate(pair) for pair in pairs))

    def on_arcs(self, tails: Ints, heads: Ints) -> Floats:
        """[row, arc]: the coefficients of the given arcs."""
        matrix = np.zeros((len(self), len(tails)))
        _on_arcs(self.first, self.second, self.kind, np.array(tails), np.array(heads), matrix)
        return matrix

    def on_routes(self, routes: Ints) -> Marks:
        """[route, row]: the coefficients of the given routes."""
        matrix = np.zeros((len(routes), len(self)), np.int16)
        first, second = np.ascontiguousarray(self.first.T), np.ascontiguousarray(self.second.T)
        is_subset, pending = (self.kind == SUBSET).astype(np.int16), np.zeros(len(self), np.int16)
        _on_routes(first, second, is_subset, routes, pending, matrix)
        return matrix

    def arc_duals(self, duals: Floats) -> Floats:
        """By arc, the sum of its coefficients times the duals."""
        nodes = self.first.shape[1]
        total = np.zeros((nodes, nodes))
        _arc_duals(self.first, self.second, self.kind, duals, np.zeros(nodes, np.int64), total)
        return total

    def closed_arcs(self) -> Flags:
        """The arcs that some row holds at zero."""
        closing = (self.kind == ARCS) & (self.sense == AT_MOST) & (self.limit == 0)
        return self.arc_duals(closing.astype(float)) > 0


@inline
def _on_path(first: Marks, second: Marks, tail: int, head: int) -> int:
    """An arc's coefficient in a PATH row."""
    if tail == 0 or head == 0:
        return (second[head] & 1) + (second[tail] >> 1)  # type: ignore[no-any-return]
    return 3 if first[tail] and first[head] == first[tail] + 1 else 0


@kernel
def _on_arcs(
    first: Marks, second: Marks, kind: Ints, tails: Ints, heads: Ints, out: Floats
) -> None:
    for row in range(len(kind)):
        for arc in range(len(tails)):
            if kind[row] == ARCS:
                out[row, arc] = first[row, tails[arc]] & second[row, heads[arc]]
            elif kind[row] == PATH:
                out[row, arc] = _on_path(first[row], second[row], tails[arc], heads[arc])


@kernel
def _on_routes(
    first: Marks, second: Marks, is_subset: Marks, routes: Ints, pending: Marks, out: Marks
) -> None:
    """Walk each route once for all rows. `pending` says which subsets have had a lone visit."""
    for route in range(len(routes)):
        tail = 0
        for head in routes[route]:
            for row in range(len(is_subset)):
                remembered = pending[row] & second[head, row]
                pair, arc = remembered & first[head, row], first[tail, row] & second[head, row]
                out[route, row] += pair if is_subset[row] else arc
                pending[row] = remembered ^ first[head, row] if head else 0
            if head == 0:
                break
            tail = head


@kernel
def _arc_duals(
    first: Marks, second: Marks, kind: Ints, duals: Floats, heads: Ints, out: Floats
) -> None:
    """Add each row's dual to the arcs that it counts. `heads` is room to list a row's heads."""
    for row in range(len(kind)):
        if duals[row] == 0 or kind[row] == SUBSET:
            continue
        is_path, count = kind[row] == PATH, 0
        for node in range(len(out)):
            if (first[row, node] != 0 or node == 0) if is_path else second[row, node] != 0:
                heads[count], count = node, count + 1
        for tail in range(len(out)):
            if first[row, tail] or (is_path and tail == 0):
                for head in heads[:count]:
                    weight = _on_path(first[row], second[row], tail, head) if is_path else 1
                    out[tail, head] += weight * duals[row]
