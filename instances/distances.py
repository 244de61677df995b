"""Distances from a matrix, or from coordinates on demand. In a matrix, inf means no road."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from tightgap.core import clock
from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.validation import LARGEST, array, frozen, hollow

Rounding = Literal["none", "nearest", "up", "down", "dimacs"]

#: By rounding, the most that it takes off a length.
_ROUNDED_OFF = {"nearest": 0.5, "down": 1.0, "dimacs": 0.1}

#: Up to this many nodes, heuristics and bounds turn coordinates into a matrix.
DENSE_NODES = 1201

#: A matrix of more nodes than this (800 MB) is never built.
MOST_MATRIX_NODES = 10_000

#: A road counts as one-way if there and back is so many times as long as its shorter direction.
_ONE_WAY = 100

#: The mean radius, in kilometres.
EARTH_RADIUS = 6371.0088


def rounded(lengths: Floats, rounding: Rounding) -> Floats:
    if rounding == "nearest":
        return np.floor(lengths + 0.5)
    if rounding == "none":
        return lengths
    if rounding == "dimacs":
        return np.floor(lengths * 10) / 10
    return np.ceil(lengths) if rounding == "up" else np.floor(lengths)


def shortest_from_depot(matrix: Floats, depot: int = 0) -> Floats:
    """Dijkstra's algorithm. The direct arc is the shortest way only in a metric."""
    lengths: Floats = matrix[depot].copy()
    lengths[depot] = 0
    settled = np.zeros(len(matrix), bool)
    for _ in matrix:
        node = np.where(settled, np.inf, lengths).argmin()
        settled[node] = True
        np.minimum(lengths, lengths[node] + matrix[node], out=lengths)
    return lengths


def straight_line(points: Floats, tails: Any, heads: Any, geographic: bool) -> Floats:
    """Euclidean, or from longitudes and latitudes in great-circle kilometres."""
    x, y = points.T
    across, up = x[tails] - x[heads], y[tails] - y[heads]
    if not geographic:
        return np.asarray(np.sqrt(across * across + up * up))
    narrowing = np.cos(np.radians(y[tails])) * np.cos(np.radians(y[heads]))
    haversine = np.sin(np.radians(up) / 2) ** 2 + narrowing * np.sin(np.radians(across) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1))))


class Distances:
    """The `stated` matrix, or else `factor` × the rounded straight line between `points`."""

    def __init__(
        self,
        stated: Floats | None,
        points: Floats | None,
        geographic: bool = False,
        rounding: Rounding = "none",
        factor: float = 1.0,
    ) -> None:
        self.stated = stated
        self.geographic = geographic
        self.points = np.zeros((0, 2)) if points is None else points
        self.rounding = rounding
        self.factor = factor
        self.nodes = len(self.points if stated is None else stated)
        self._nearest = np.zeros((self.nodes, 0), np.int64)

    @property
    def is_dense(self) -> bool:
        """Whether a matrix is at hand or cheap."""
        return self.stated is not None or self.nodes <= DENSE_NODES

    @property
    def rounded_off(self) -> float:
        """The most that rounding takes off a straight line, before the factor is applied."""
        return _ROUNDED_OFF.get(self.rounding, 0.0)

    @cached_property
    def is_symmetric(self) -> bool:
        return self.stated is None or bool(np.array_equal(self.stated, self.stated.T))

    def fields(self) -> dict[str, Any]:
        """The fields that `distances_of` takes, with None for those that have their default."""
        return {
            "rounding": None if self.rounding == "none" else self.rounding,
            "distance_factor": None if self.factor == 1 else self.factor,
            "distance": self.stated,
        }

    def between(self, tails: Any, heads: Any) -> Floats:
        """The distances from `tails` to `heads`, which broadcast against each other."""
        if self.stated is not None:
            return np.asarray(self.stated[tails, heads])
        lengths = straight_line(self.points, tails, heads, self.geographic)
        return self.factor * rounded(lengths, self.rounding)

    def unrounded(self, tails: Any, heads: Any) -> Floats:
        """Like `between` for points, but before rounding, so the triangle inequality holds."""
        return self.factor * straight_line(self.points, tails, heads, self.geographic)

    @cached_property
    def cartesian(self) -> Floats:
        """The points in a space where the nearer of two pairs is also nearer in a straight line.

        Points in the plane stay as they are. Longitudes and latitudes become points on the unit
        sphere, where a chord c stands for a great circle of 2 × EARTH_RADIUS × asin(c / 2).
        """
        if not self.geographic:
            return self.points
        longitude, latitude = np.radians(self.points).T
        radius = np.cos(latitude)
        axes = radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)
        return frozen(np.column_stack(axes))

    @cached_property
    def matrix(self) -> Floats:
        if self.stated is not None:
            return self.stated
        if self.nodes > MOST_MATRIX_NODES:
            raise InputError(
                f"a distance matrix of {self.nodes} nodes is too large to build "
                f"(the limit is {MOST_MATRIX_NODES})"
            )
        nodes, matrix = np.arange(self.nodes), np.empty((self.nodes, self.nodes))
        for node in nodes:
            matrix[node] = self.between(node, nodes)
        return frozen(matrix)

    def shortest_round_trips(self) -> Floats:
        """For each node, a length that no round trip from node 0 through it can undercut."""
        if self.is_dense:
            outward = shortest_from_depot(self.matrix)
            return outward + (outward if self.is_symmetric else shortest_from_depot(self.matrix.T))
        if self.rounded_off:
            return np.zeros(self.nodes)  # Many short steps can each be rounded away.
        return 2 * self.unrounded(0, np.arange(self.nodes)) * (1 - ROUNDING)

    def nearest(self, count: int) -> Ints:
        """For each node its `count` nearest others (or all), nearest first, leaving out node 0.

        Two nodes with a road in only one direction are as near as that road makes them. Nodes
        with no road between them come last, but they do come.
        """
        count = max(0, min(count, self.nodes - 2))
        if count > self._nearest.shape[1]:
            self._nearest = self._from_matrix(count) if self.is_dense else self._from_tree(count)
        return self._nearest[:, :count].copy()

    def _from_matrix(self, count: int) -> Ints:
        both_ways = self.matrix + self.matrix.T
        if not self.is_symmetric:
            shorter = np.minimum(self.matrix, self.matrix.T)
            np.multiply(shorter, 2, out=both_ways, where=both_ways > _ONE_WAY * shorter)
        np.minimum(both_ways, np.finfo(float).max, out=both_ways)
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

        found: Ints = KDTree(self.cartesian[1:]).query(self.cartesian, count + 1)[1] + 1
        # Among nodes at one point, a node need not come first in its own list, or be in it.
        is_self = found == np.arange(self.nodes)[:, None]
        is_self[~is_self.any(axis=1), -1] = True
        return np.reshape(found[~is_self], (self.nodes, count))


def distances_of(
    points: Floats | None, geographic: bool, matrix: Any, rounding: Any, factor: Any, nodes: int
) -> Distances:
    """From a routing problem's fields `distance`, `rounding` and `distance_factor`, checked."""
    rule = convert("rounding", rounding, Rounding)
    scale = 1.0 if factor is None else convert("distance_factor", factor, float, 1e-100, LARGEST)
    if matrix is None:
        if points is None:
            raise InputError("either 'distance' or 'coordinates' is needed")
        return Distances(None, points, geographic, rule, scale)
    if rule != "none" or scale != 1:
        raise InputError("rounding and distance_factor apply to coordinates, not to a matrix")
    return Distances(hollow(array("distance", matrix, (nodes, nodes), no_road=True)), points)
