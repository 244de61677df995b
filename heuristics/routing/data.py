"""A routing instance as the kernels see it.

A closed road is one that is missing, or so long that a plan takes it only if it must. As walls,
closed roads would cut the search off from most good plans. So the search may drive one, for the
length of the way round it plus a toll. The toll is a penalty weight like that of an overload: it
rises while the plan uses a closed road. Solutions are ranked by the true lengths alone.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, kernel, step
from tightgap.core.tolerances import safely_allowed
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.roads import roads_of, ways_round
from tightgap.instances.distances import DENSE_NODES, EARTH_RADIUS
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

#: Beyond this a matrix leaves the processor's cache, and a square root is quicker than a look-up.
_MATRIX_NODES = 500
_UNROUNDED, _NEAREST, _UP, _DOWN = range(4)
_ROUNDINGS = {"none": _UNROUNDED, "nearest": _NEAREST, "up": _UP, "down": _DOWN}


class RoutingData(NamedTuple):
    #: Empty where distances come from `points`, which lie in the plane or on the unit sphere.
    #: A closed road has a negative entry: minus the length of the way round it.
    matrix: Floats
    points: Floats
    geographic: bool
    rounding: int
    factor: float
    symmetric: bool
    #: Empty if no road is closed. Else the lengths that rank solutions, with inf for no road.
    true_lengths: Floats
    #: Any plan over a closed road is at least this long, and every other plan is shorter.
    huge: float
    #: One number, which each chain has a copy of.
    toll: Floats
    #: By node: `delivery`, `pickup` and `service`.
    demands: Records
    #: By node, the nearest customers. In a part of an instance, 0 pads the end of a row.
    neighbours: Ints
    capacity: float
    max_duration: float
    vehicles: int


def routing_data(problem: VRPSPD) -> RoutingData:
    distances, huge = problem._distances, math.inf
    matrix = true_lengths = np.zeros((0, 0))
    limit = math.inf if problem.max_duration is None else safely_allowed(problem.max_duration)
    most_tabulated = DENSE_NODES if distances.geographic else _MATRIX_NODES
    if distances.stated is not None or distances.nodes <= most_tabulated:
        roads = roads_of(problem)
        matrix, limit = roads.matrix, roads.max_duration
        if (closed := matrix >= roads.huge).any():
            true_lengths, matrix = matrix, ways_round(roads)
            matrix[closed] = -np.maximum(matrix[closed], np.finfo(float).tiny)
            huge = float(true_lengths[closed].min())
    return RoutingData(
        matrix=matrix,
        points=np.array(distances.cartesian),
        geographic=bool(distances.geographic),
        rounding=_ROUNDINGS[distances.rounding],
        factor=float(distances.factor),
        symmetric=distances.is_symmetric,
        true_lengths=true_lengths,
        huge=huge,
        toll=np.zeros(1),
        demands=demands_of(problem),
        neighbours=distances.nearest(PARAMETERS.neighbours),
        capacity=safely_allowed(problem.capacity),
        max_duration=limit,
        vehicles=most_routes(problem),
    )


def demands_of(problem: VRPSPD) -> Records:
    demands = records(problem.size + 1, delivery=float, pickup=float, service=float)
    for name in demands.dtype.names:
        demands[name] = getattr(problem, name)
    return demands


def peak_loads(demands: Records) -> Floats:
    """By node, the most that a vehicle carries if it serves that node alone."""
    return np.asarray(np.maximum(demands["delivery"], demands["pickup"]))


def total_load(demands: Records, route: Ints | list[int]) -> float:
    return float((demands["delivery"][route] + demands["pickup"][route]).sum())


def part_of(data: RoutingData, nodes: Ints, vehicles: int) -> RoutingData:
    """The instance cut down to `nodes`, which start with the depot, and renumbered."""
    renumbered = np.zeros(len(data.demands), np.int64)
    renumbered[nodes] = np.arange(len(nodes))
    near = renumbered[data.neighbours[nodes]]
    matrix, true_lengths = (
        whole[np.ix_(nodes, nodes)] if whole.size else whole
        for whole in (data.matrix, data.true_lengths)
    )
    return data._replace(
        matrix=matrix,
        true_lengths=true_lengths,
        points=data.points[nodes] if data.points.size else data.points,
        demands=data.demands[nodes],
        neighbours=np.take_along_axis(near, np.argsort(near == 0, axis=1, kind="stable"), 1),
        vehicles=vehicles,
    )


def lengths(data: RoutingData, tails: Ints | int, heads: Ints | int) -> Floats:
    """`distance` for arrays of nodes, which broadcast against each other."""
    if data.matrix.size and not data.true_lengths.size:
        return np.asarray(data.matrix[tails, heads])
    tails, heads = (np.array(nodes, np.int64) for nodes in np.broadcast_arrays(tails, heads))
    found = np.zeros(len(tails))
    _measure(data, tails, heads, found)
    return found


def are_closed(data: RoutingData, tails: Ints | int, heads: Ints | int) -> Flags:
    """`is_closed` for arrays of nodes."""
    if data.true_lengths.size:
        return np.asarray(data.matrix[tails, heads] < 0)
    return np.zeros(np.broadcast(tails, heads).shape, bool)


@inline
def is_closed(data: RoutingData, tail: int, head: int) -> bool:
    return len(data.true_lengths) > 0 and data.matrix[tail, head] < 0


@kernel
def _measure(data: RoutingData, tails: Ints, heads: Ints, found: Floats) -> None:
    for arc in range(len(found)):
        found[arc] = distance(data, tails[arc], heads[arc])


@inline
def distance(data: RoutingData, tail: int, head: int) -> float:
    """What the search pays for an arc."""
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
    if data.rounding == _NEAREST:
        length = np.floor(length + 0.5)
    elif data.rounding == _UP:
        length = np.ceil(length)
    elif data.rounding == _DOWN:
        length = np.floor(length)
    return data.factor * length  # type: ignore[no-any-return]


@step
def _great_circle(squared_chord: float) -> float:
    """In kilometres, between two points of the unit sphere."""
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(squared_chord) / 2))
