"""Distances from a matrix, or from coordinates on demand."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from tightgap.core import clock
from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.instances.validation import frozen

Rounding = Literal["none", "nearest", "up", "down"]

#: Up to this many nodes, heuristics and bounds turn coordinates into a matrix.
DENSE_NODES = 1201

#: A matrix of more nodes than this (800 MB) is never built.
MOST_MATRIX_NODES = 10_000


def rounded(lengths: Floats, rounding: Rounding) -> Floats:
    if rounding == "nearest":
        return np.floor(lengths + 0.5)
    if rounding == "none":
        return lengths
    return np.ceil(lengths) if rounding == "up" else np.floor(lengths)


def shortest_from_depot(matrix: Floats) -> Floats:
    """Dijkstra from node 0. The direct arc is the shortest way only in a metric."""
    lengths: Floats = matrix[0].copy()
    lengths[0] = 0
    settled = np.zeros(len(matrix), bool)
    for _ in matrix:
        node = np.where(settled, np.inf, lengths).argmin()
        settled[node] = True
        np.minimum(lengths, lengths[node] + matrix[node], out=lengths)
    return lengths


class Distances:
    """The `given` matrix, or else `factor` × the rounded Euclidean distance between `points`."""

    def __init__(
        self, given: Floats | None, points: Floats | None, rounding: Rounding, factor: float
    ) -> None:
        self.given = given
        self.points = np.zeros((0, 2)) if points is None else points
        self.rounding = rounding
        self.factor = factor
        self.nodes = len(self.points if given is None else given)
        self._nearest = np.zeros((self.nodes, 0), np.int64)

    @property
    def is_dense(self) -> bool:
        """Whether a matrix is at hand or cheap."""
        return self.given is not None or self.nodes <= DENSE_NODES

    @cached_property
    def is_symmetric(self) -> bool:
        return self.given is None or bool(np.array_equal(self.given, self.given.T))

    def between(self, tails: Any, heads: Any) -> Floats:
        """The distances from `tails` to `heads`, which broadcast against each other."""
        if self.given is not None:
            return np.asarray(self.given[tails, heads])
        x, y = self.points.T
        across, up = x[tails] - x[heads], y[tails] - y[heads]
        return self.factor * rounded(np.sqrt(across * across + up * up), self.rounding)

    @cached_property
    def matrix(self) -> Floats:
        if self.given is not None:
            return self.given
        if self.nodes > MOST_MATRIX_NODES:
            raise InputError(
                f"a distance matrix of {self.nodes} nodes is too large to build "
                f"(the limit is {MOST_MATRIX_NODES}); use the coordinates"
            )
        nodes = np.arange(self.nodes)
        return frozen(np.array([self.between(node, nodes) for node in nodes]))

    def shortest_round_trips(self) -> Floats:
        """For each node, a length that no round trip from node 0 through it can undercut."""
        if self.is_dense:
            outward = shortest_from_depot(self.matrix)
            return outward + (outward if self.is_symmetric else shortest_from_depot(self.matrix.T))
        if self.rounding in ("nearest", "down"):
            return np.zeros(self.nodes)  # Many short steps can each be rounded away.
        return np.asarray(
            2 * self.factor * np.hypot(*(self.points - self.points[0]).T) * (1 - 1e-12)
        )

    def nearest(self, count: int) -> Ints:
        """For each node its `count` nearest others (or all), nearest first, leaving out node 0."""
        count = max(0, min(count, self.nodes - 2))
        if count > self._nearest.shape[1]:
            self._nearest = self._from_matrix(count) if self.is_dense else self._from_tree(count)
        return self._nearest[:, :count].copy()

    def _from_matrix(self, count: int) -> Ints:
        both_ways = self.matrix + self.matrix.T
        np.fill_diagonal(both_ways, np.inf)
        both_ways[:, 0] = np.inf
        if self.nodes <= 200:
            return np.argsort(both_ways, axis=1, kind="stable")[:, :count]
        near = np.sort(np.argpartition(both_ways, count, axis=1)[:, :count], axis=1)
        order = np.argsort(np.take_along_axis(both_ways, near, 1), axis=1, kind="stable")
        return np.take_along_axis(near, order, 1)

    def _from_tree(self, count: int) -> Ints:
        with clock.paused():
            from scipy.spatial import KDTree

        found: Ints = KDTree(self.points[1:]).query(self.points, count + 1)[1] + 1
        # Among nodes at one point, a node need not come first in its own list, or be in it.
        is_self = found == np.arange(self.nodes)[:, None]
        is_self[~is_self.any(axis=1), -1] = True
        return np.reshape(found[~is_self], (self.nodes, count))
