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
_NEAREST, _UP, _DOWN, _DIMACS = 1, 2, 3, 4
_ROUNDINGS = {"none": 0, "nearest": _NEAREST, "up": _UP, "down": _DOWN, "dimacs": _DIMACS}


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
    #: Three coordinates by node. By box, its middle as seen from the depot, and half its sides.
    points: Floats
    middles: Floats
    reaches: Floats
    #: By node its distance from the depot, negative on the way home. By box, a plane that lies
    #: below those potentials: three slopes, and its height at the middle.
    potentials: Ints
    planes: Floats
    rounding: int
    #: What is taken off a straight line for floating-point error, and the units in one length.
    margin: float
    scale: float
    #: The most units that an arc's cost and a potential together lose to every kind of rounding.
    slack: int


class Costs:
    """Customers are renumbered so that each box holds a range: node i here is `order[i]`."""

    def __init__(self, distances: Distances) -> None:
        self._distances = distances
        self.nodes, self.symmetric = distances.nodes, distances.is_symmetric
        trips = _round_trips(distances)
        self.unit = _unit(distances, trips)
        if distances.stated is None:
            self.order, self.forward = _space_of_points(distances, self.unit)
            self.backward = _homeward(self.forward)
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
    elif space.rounding == _DIMACS:
        length = np.floor(length * 10) / 10
    return int(min(length * space.scale, CEILING))


@inline
def least_cost(space: Space, box: int, head: int) -> int:
    """No arc from the box to `head` costs less."""
    if len(space.matrix):
        return np.int64(space.from_box[head, box])  # type: ignore[return-value]
    squared = 0.0
    for axis in range(3):
        away = abs(space.middles[box, axis] - (space.points[head, axis] - space.points[0, axis]))
        apart = max(away - space.reaches[box, axis], 0.0)
        squared += apart * apart
    return int(math.sqrt(squared) * space.scale) - space.slack


@inline
def least_detour(space: Space, box: int, head: int) -> int:
    """No arc from the box to `head` has less than this for its cost plus its tail's potential.

    Labels rise along the rays from the depot about as fast as arcs along them cost, so all boxes
    on the ray through `head` look promising to `least_cost`. Here the two slopes cancel. The
    distance to `head` is convex, so it lies above its tangent plane at the box's middle.
    """
    if len(space.matrix):
        return np.int64(space.from_box[head, box])  # type: ignore[return-value]
    squared = 0.0
    for axis in range(3):
        away = space.middles[box, axis] - (space.points[head, axis] - space.points[0, axis])
        squared += away * away
    length = math.sqrt(squared)
    shrink, lowest = 1 / length if length > 0 else 0.0, length + space.planes[box, 3]
    for axis in range(3):
        away = space.middles[box, axis] - (space.points[head, axis] - space.points[0, axis])
        lowest -= abs(away * shrink + space.planes[box, axis]) * space.reaches[box, axis]
    return int(lowest * space.scale) - space.slack


def _round_trips(distances: Distances) -> Floats:
    if distances.stated is not None:
        return distances.shortest_round_trips()
    return 2 * distances.unrounded(0, np.arange(distances.nodes))


def _unit(distances: Distances, trips: Floats) -> float:
    """A power of two. It follows the trips, since the largest costs may stand for "no road"."""
    size = trips.max(initial=0, where=np.isfinite(trips))
    if distances.stated is None:
        # No arc then reaches the ceiling, on which `least_cost` relies.
        size = size + 2 * distances.factor * (distances.rounding != "none") or distances.factor
    else:
        # Where costs are far from a metric, routes may need arcs longer than any shortest trip.
        lengths = distances.stated[:: 1 + distances.nodes // 100]
        lengths = lengths[(lengths > 0) & (lengths < (100 * size or math.inf))]
        size = max(size, np.median(lengths) if lengths.size else 0)
    return 2.0 ** math.ceil(math.log2(_HEADROOM * max(size, 1e-290) / CEILING))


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
    return Space(
        members=members,
        matrix=by_head,
        from_box=_least_by_box(by_head, members),
        points=nothing,
        middles=nothing,
        reaches=nothing,
        potentials=np.zeros(len(by_head), np.int64),
        planes=nothing,
        rounding=0,
        margin=0.0,
        scale=1.0,
        slack=0,
    )


def _space_of_points(distances: Distances, unit: float) -> tuple[Ints, Space]:
    if distances.geographic:
        points = EARTH_RADIUS * distances.cartesian
    else:
        points = np.column_stack([distances.points, np.zeros(distances.nodes)])
    order, members = _boxes(
        len(points), lambda part: points[part, np.ptp(points[part], axis=0).argmax()]
    )
    points = points[order]
    offsets = points - points[0]
    lowest, highest = _least_by_box(offsets.T, members).T, -_least_by_box(-offsets.T, members).T
    middles = np.ascontiguousarray(lowest + highest) / 2
    radii = np.linalg.norm(middles, axis=1, keepdims=True)
    margin, scale = 1e-9 if distances.geographic else 0.0, distances.factor / unit
    nothing = np.zeros((0, 0), np.int32)
    return order, Space(
        members=members,
        matrix=nothing,
        from_box=nothing,
        points=points,
        middles=middles,
        reaches=np.ascontiguousarray(highest - lowest) / 2,
        potentials=(np.linalg.norm(offsets, axis=1) * scale).astype(np.int64),
        planes=np.hstack([middles / np.where(radii > 0, radii, 1), radii]),
        rounding=_ROUNDINGS[distances.rounding],
        margin=margin,
        scale=scale,
        slack=int(min((distances.rounded_off + margin) * scale, 4 * CEILING)) + 5,
    )


def _homeward(outward: Space) -> Space:
    """The potentials change sign. A distance passes its tangent plane by at most the `bulge`."""
    radii, reach = outward.planes[:, 3], np.linalg.norm(outward.reaches, axis=1)
    bulge = np.where(radii > reach / 4, reach**2 / (2 * np.where(radii > 0, radii, 1)), 2 * reach)
    planes = -np.column_stack([outward.planes[:, :3], radii + bulge])
    return outward._replace(potentials=-outward.potentials, planes=planes)
