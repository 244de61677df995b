"""Arc costs as whole numbers, and a tree of boxes that finds cheap arcs without listing them all.

Costs are rounded down to a unit and cut off at a ceiling. Both can only lower a bound, and sums
of whole numbers are exact, so the magnitudes in the data cannot make a bound wrong.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline
from tightgap.instances.distances import EARTH_RADIUS, Distances

#: No arc costs more units than this.
CEILING = 1 << 26
#: The ceiling is at least so many times the round trip to the farthest customer.
_HEADROOM = 4
_LEAF_SIZE = 12
_NEAREST, _UP, _DOWN = 1, 2, 3
_ROUNDINGS = {"none": 0, "nearest": _NEAREST, "up": _UP, "down": _DOWN}


class Space(NamedTuple):
    """The arcs between customers, as kernels see them when they travel in one direction.

    Box 1 holds all customers, and box b is split into boxes 2b and 2b + 1.
    """

    #: By box, its first customer and the one past its last.
    members: Ints
    #: By head and tail, the cost; and by head and box, the cheapest arc from that box. Both are
    #: empty where costs come from `points`.
    matrix: NDArray[np.int32]
    from_box: NDArray[np.int32]
    #: Three coordinates by node, and by box the lowest three and the highest three.
    points: Floats
    corners: Floats
    rounding: int
    #: What is taken off a straight line for floating-point error, and the units in one length.
    margin: float
    scale: float


class Costs:
    """Customers are renumbered so that each box holds a range: node i here is `order[i]`."""

    def __init__(self, distances: Distances) -> None:
        self._distances = distances
        self.nodes, self.symmetric = distances.nodes, distances.is_symmetric
        trips = _round_trips(distances)
        self.unit = _unit(distances, trips)
        if distances.stated is None:
            self.order, self.forward = _space_of_points(distances, self.unit)
            self.backward = self.forward
        else:
            matrix = self._in_units(distances.stated).astype(np.int32)
            self.order, members = _boxes(self.nodes, lambda part: _along_arcs(matrix, part))
            matrix = matrix[np.ix_(self.order, self.order)]
            self.backward = _space_of_matrix(matrix, members)
            self.forward = self.backward if self.symmetric else _space_of_matrix(matrix.T, members)
        everyone = np.arange(self.nodes)
        self.from_depot, self.to_depot = self.between(0, everyone), self.between(everyone, 0)
        #: By node, about what the shortest round trip from the depot costs.
        self.trips = self._in_units(trips[self.order]).astype(float)

    def between(self, tails: Any, heads: Any) -> Ints:
        return self._in_units(self._distances.between(self.order[tails], self.order[heads]))

    def _in_units(self, lengths: Floats) -> Ints:
        return (np.minimum(lengths, CEILING * self.unit) / self.unit).astype(np.int64)


@inline
def arc_cost(space: Space, tail: int, head: int) -> int:
    """The arc's cost, or on the globe that of its chord, which is a little less."""
    if len(space.matrix):
        return np.int64(space.matrix[head, tail])  # type: ignore[return-value]
    squared = 0.0
    for axis in range(3):
        apart = space.points[tail, axis] - space.points[head, axis]
        squared += apart * apart
    length = max(math.sqrt(squared) - space.margin, 0.0)
    if space.rounding == _NEAREST:
        length = np.floor(length + 0.5)
    elif space.rounding == _UP:
        length = np.ceil(length)
    elif space.rounding == _DOWN:
        length = np.floor(length)
    return int(min(length * space.scale, CEILING))


@inline
def is_within(space: Space, box: int, head: int, most: int) -> bool:
    """False only if every arc from the box to `head` costs more than `most`."""
    if len(space.matrix):
        return space.from_box[head, box] <= most  # type: ignore[no-any-return]
    squared = 0.0
    for axis in range(3):
        at = space.points[head, axis]
        apart = max(space.corners[box, axis] - at, at - space.corners[box, 3 + axis], 0.0)
        squared += apart * apart
    rounded_off = 0.5 * (space.rounding == _NEAREST) + (space.rounding == _DOWN)
    reach = (most + 2) / space.scale + rounded_off + space.margin
    return most >= CEILING or squared <= reach * reach


def _round_trips(distances: Distances) -> Floats:
    if distances.stated is not None:
        return distances.shortest_round_trips()
    return 2 * distances.between(0, np.arange(distances.nodes))


def _unit(distances: Distances, trips: Floats) -> float:
    """A power of two. It follows the trips, since the largest costs may stand for "no road"."""
    size = trips.max(initial=0, where=np.isfinite(trips))
    if distances.stated is not None:
        # Where costs are far from a metric, routes may need arcs longer than any shortest trip.
        lengths = distances.stated[:: 1 + distances.nodes // 100]
        lengths = lengths[(lengths > 0) & (lengths < (100 * size or math.inf))]
        size = max(size, np.median(lengths) if lengths.size else 0)
    return 2.0 ** math.ceil(math.log2(_HEADROOM * max(size, 1e-200) / CEILING))


def _boxes(nodes: int, position: Callable[[Ints], Any]) -> tuple[Ints, Ints]:
    """Halve the customers again and again, each part by its members' `position` along a line."""
    leaves = 1 << max(0, math.ceil(math.log2(nodes / _LEAF_SIZE)))
    order, members = np.arange(nodes), np.zeros((2 * leaves, 2), np.int64)
    members[1] = 1, nodes
    for box in range(1, leaves):
        first, last = members[box]
        part, middle = order[first:last], (first + last) // 2
        order[first:last] = part[np.argsort(position(part), kind="stable")]
        members[2 * box], members[2 * box + 1] = (first, middle), (middle, last)
    return order, members


def _along_arcs(matrix: NDArray[np.int32], part: Ints) -> Any:
    one_end = part[matrix[part[0], part].argmax()]
    other_end = part[matrix[one_end, part].argmax()]
    return matrix[one_end, part] - matrix[other_end, part]


def _least_by_box(values: Any, members: Ints) -> Any:
    """For values by node in the last axis, the least in each box."""
    leaves = len(members) // 2
    least = np.zeros((len(values), len(members)), values.dtype)
    least[:, leaves:] = np.minimum.reduceat(values, members[leaves:, 0], axis=1)
    while leaves := leaves // 2:
        halves = least[:, 2 * leaves : 4 * leaves]
        least[:, leaves : 2 * leaves] = np.minimum(halves[:, ::2], halves[:, 1::2])
    return least


def _space_of_matrix(by_head: NDArray[np.int32], members: Ints) -> Space:
    by_head, nothing = np.ascontiguousarray(by_head), np.zeros((0, 0))
    return Space(members, by_head, _least_by_box(by_head, members), nothing, nothing, 0, 0.0, 1.0)


def _space_of_points(distances: Distances, unit: float) -> tuple[Ints, Space]:
    if distances.geographic:
        points = EARTH_RADIUS * distances.cartesian
    else:
        points = np.column_stack([distances.points, np.zeros(distances.nodes)])
    order, members = _boxes(
        len(points), lambda part: points[part, np.ptp(points[part], axis=0).argmax()]
    )
    points = points[order]
    corners = np.vstack([_least_by_box(points.T, members), -_least_by_box(-points.T, members)])
    nothing = np.zeros((0, 0), np.int32)
    return order, Space(
        members,
        nothing,
        nothing,
        points,
        np.ascontiguousarray(corners.T),
        _ROUNDINGS[distances.rounding],
        1e-9 if distances.geographic else 0.0,
        distances.factor / unit,
    )
