"""A routing instance as the kernels see it.

`RoutingData` is what every instance has. `Features` is the rest, and is None for one depot, one
kind of vehicle and no windows or prizes. numba drops the branches under `features is not None`
before it compiles them, so the plain problem pays nothing for the others.

A closed road is one that is missing, or so long that a plan takes it only if it must. As walls,
closed roads would cut the search off from most good plans. So the search may drive one, for the
length of the way round it plus a toll. The toll is a penalty weight like that of an overload: it
rises while the plan uses a closed road. Solutions are ranked by the true lengths alone.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints, Records
from tightgap.core.jit import inline, kernel, step
from tightgap.instances.distances import EARTH_RADIUS

#: What pads a row of neighbours.
NOBODY = -1
#: A length becomes floor(length × grain + offset) ÷ grain. These are the grain and the offset.
ROUNDINGS = {"none": (0, 0), "nearest": (1, 0.5), "up": (-1, 0), "down": (1, 0), "dimacs": (10, 0)}


class RoutingData(NamedTuple):
    #: Empty where distances come from `points`, which lie in the plane or on the unit sphere.
    #: A closed road has a negative entry: minus the length of the way round it.
    matrix: Floats
    points: Floats
    geographic: bool
    #: The rounding, and the problem's factor ÷ the grain.
    grain: float
    offset: float
    factor: float
    symmetric: bool
    #: Empty if no road is closed. Else the lengths that rank solutions, with inf for no road.
    true_lengths: Floats
    #: Any plan over a closed road costs at least this.
    huge: float
    #: One number, which each chain has a copy of.
    toll: Floats
    #: The places are so many depots, and then the customers.
    depots: int
    #: By place: `service`; `bulk`, its load in all measures; and `alone`, the least that a route
    #: of its own costs.
    places: Records
    #: By place and measure, `delivery` and `pickup`; by vehicle type and measure, the capacity.
    #: Each measure is in units of about its mean load. A limit on stops is one more measure.
    demands: Records
    capacity: Floats
    #: By type: `count`, `start`, `end`, `fixed`, `rate`, `true_rate`, `max_duration`,
    #: `max_distance` and `group`. The least `rate` is 1. Types of one group differ only in their
    #: capacities and costs.
    vehicles: Records
    #: By place, the nearest customers.
    neighbours: Ints
    #: Whether a route's peak load depends on the order of its stops, and whether it is driven in
    #: whichever direction has the lower peak.
    is_mixed: bool
    is_reversible: bool
    #: Whether routes keep the segments before and after each stop.
    has_segments: bool


class Features(NamedTuple):
    #: Whether there is any limit on time, and whether customers have windows.
    is_timed: bool
    has_windows: bool
    #: The share of its distance that a position beside a far neighbour is taken to cost at least.
    reach: float
    #: Travel times. Where the matrix is empty, they are the distances times the `pace`.
    durations: Floats
    pace: float
    #: Time segments: by place, of a visit; and by vehicle type, of leaving and of ending.
    #: The end of an open route is one more place, which no way leads from and every way is free to.
    visits: Records
    shifts: Records
    #: By type and place. Empty if every vehicle may serve every customer.
    allowed: Flags
    #: By place, in the unit of the rates, and infinite where the customer must be served.
    prizes: Floats
    has_prizes: bool
    #: Whether some group has several vehicle types.
    has_sizes: bool


class Instance(NamedTuple):
    data: RoutingData
    features: Features | None
    #: What a cost of 1 in the search is in the problem.
    unit: float = 1.0

    @property
    def customers(self) -> Ints:
        return np.arange(self.data.depots, len(self.data.places))

    def part(self, places: Ints, counts: Ints) -> "Instance":
        """Cut down to `places`, which start with the depots, and to so many vehicles by type."""
        data, features = self.data, self.features
        renumbered = np.full(len(data.places) + 1, NOBODY)
        renumbered[places] = np.arange(len(places))
        near, vehicles = renumbered[data.neighbours[places]], data.vehicles.copy()
        vehicles["count"], vehicles["end"] = counts, np.minimum(vehicles["end"], len(places))

        def square(whole: Floats) -> Floats:
            return whole[np.ix_(places, places)] if whole.size else whole

        if features is not None:
            allowed = features.allowed
            features = features._replace(
                durations=square(features.durations),
                visits=features.visits[np.append(places, -1)],
                allowed=np.ascontiguousarray(allowed[:, places]) if allowed.size else allowed,
                prizes=features.prizes[places],
            )
        data = data._replace(
            matrix=square(data.matrix),
            true_lengths=square(data.true_lengths),
            points=data.points[places] if data.points.size else data.points,
            places=data.places[places],
            demands=data.demands[places],
            vehicles=vehicles,
            neighbours=np.take_along_axis(near, np.argsort(near == NOBODY, 1, kind="stable"), 1),
        )
        return Instance(data, features, self.unit)


def lengths(data: RoutingData, tails: Ints | int, heads: Ints | int) -> Floats:
    """`distance` for arrays of places, which broadcast against each other."""
    if data.matrix.size and not data.true_lengths.size:
        return np.asarray(data.matrix[tails, heads])
    tails, heads = (np.array(places, np.int64) for places in np.broadcast_arrays(tails, heads))
    found = np.zeros(len(tails))
    _measure(data, tails, heads, found)
    return found


def are_closed(data: RoutingData, tails: Ints | int, heads: Ints | int) -> Flags:
    """`is_closed` for arrays of places."""
    if data.true_lengths.size:
        return np.asarray(data.matrix[tails, heads] < 0)
    return np.zeros(np.broadcast(tails, heads).shape, bool)


@inline
def is_closed(data: RoutingData, tail: int, head: int) -> bool:
    return head < len(data.true_lengths) and data.matrix[tail, head] < 0


@kernel
def _measure(data: RoutingData, tails: Ints, heads: Ints, found: Floats) -> None:
    for arc in range(len(found)):
        found[arc] = distance(data, tails[arc], heads[arc])


@inline
def distance(data: RoutingData, tail: int, head: int) -> float:
    """The length that the search sees for an arc."""
    if len(data.matrix):
        length = data.matrix[tail, head]
        if length < 0:
            length = min(data.toll[0] - length, data.true_lengths[tail, head])
        return length  # type: ignore[no-any-return]
    across = data.points[tail, 0] - data.points[head, 0]
    up = data.points[tail, 1] - data.points[head, 1]
    square = across * across + up * up
    if data.geographic:
        length = _great_circle(square + (data.points[tail, 2] - data.points[head, 2]) ** 2)
    else:
        length = math.sqrt(square)
    if data.grain:
        length = np.floor(length * data.grain + data.offset)
    return data.factor * length  # type: ignore[no-any-return]


@inline
def leg(data: RoutingData, features: Features | None, tail: int, head: int) -> float:
    """`distance`, where the head may be the end of an open route."""
    if features is not None and head == len(data.places):
        return 0.0
    return distance(data, tail, head)


@inline
def travel_time(features: Features, tail: int, head: int, length: float) -> float:
    """Of an arc whose length is known."""
    if head < len(features.durations):
        return features.durations[tail, head]  # type: ignore[no-any-return]
    return length * features.pace


@inline
def may_serve(features: Features, vehicle: int, customer: int) -> bool:
    return len(features.allowed) == 0 or features.allowed[vehicle, customer]


@inline
def measures(data: RoutingData, features: Features | None) -> int:
    """The measures of load. For the plain problem the compiler sees that there is one."""
    return 1 if features is None else data.capacity.shape[1]


@step
def _great_circle(squared_chord: float) -> float:
    """In kilometres, between two points of the unit sphere."""
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(squared_chord) / 2))
