"""A routing instance as the kernels see it.

A missing road is given a length that breaks the duration limit, and an instance without a limit
gets one that only missing roads can break. A route over one is then infeasible like any other late
route: the search may pass through it, at a price, but never keeps it as a solution.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records, records
from tightgap.core.jit import inline, kernel, step
from tightgap.core.tolerances import safely_allowed
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.roads import roads_of
from tightgap.instances.distances import DENSE_NODES, EARTH_RADIUS
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

#: Beyond this a matrix leaves the processor's cache, and a square root is quicker than a look-up.
_MATRIX_NODES = 500
_UNROUNDED, _NEAREST, _UP, _DOWN = range(4)
_ROUNDINGS = {"none": _UNROUNDED, "nearest": _NEAREST, "up": _UP, "down": _DOWN}


class RoutingData(NamedTuple):
    #: Empty where distances come from `points`, which lie in the plane or on the unit sphere.
    matrix: Floats
    points: Floats
    geographic: bool
    rounding: int
    factor: float
    symmetric: bool
    #: An arc at least this long is missing, or stands for one that is.
    huge: float
    #: By node: `delivery`, `pickup` and `service`.
    demands: Records
    #: By node, the nearest customers. In a part of an instance, 0 pads the end of a row.
    neighbours: Ints
    capacity: float
    max_duration: float
    vehicles: int


def routing_data(problem: VRPSPD) -> RoutingData:
    distances, matrix, huge = problem._distances, np.zeros((0, 0)), math.inf
    limit = math.inf if problem.max_duration is None else safely_allowed(problem.max_duration)
    most_tabulated = DENSE_NODES if distances.geographic else _MATRIX_NODES
    if distances.stated is not None or distances.nodes <= most_tabulated:
        matrix, huge, longest_plan, limit = roads_of(problem)
        if (is_missing := matrix == np.inf).any():
            limit = min(limit, 1.25 * longest_plan)
            matrix[is_missing] = 2 * limit or 1.0
    return RoutingData(
        matrix=matrix,
        points=np.array(distances.cartesian),
        geographic=bool(distances.geographic),
        rounding=_ROUNDINGS[distances.rounding],
        factor=float(distances.factor),
        symmetric=distances.is_symmetric,
        huge=huge,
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
    return data._replace(
        matrix=data.matrix[np.ix_(nodes, nodes)] if data.matrix.size else data.matrix,
        points=data.points[nodes] if data.points.size else data.points,
        demands=data.demands[nodes],
        neighbours=np.take_along_axis(near, np.argsort(near == 0, axis=1, kind="stable"), 1),
        vehicles=vehicles,
    )


def lengths(data: RoutingData, tails: Ints | int, heads: Ints | int) -> Floats:
    """`distance` for arrays of nodes, which broadcast against each other."""
    tails, heads = (np.array(nodes, np.int64) for nodes in np.broadcast_arrays(tails, heads))
    found = np.zeros(len(tails))
    _measure(data, tails, heads, found)
    return found


@kernel
def _measure(data: RoutingData, tails: Ints, heads: Ints, found: Floats) -> None:
    for arc in range(len(found)):
        found[arc] = distance(data, tails[arc], heads[arc])


@inline
def distance(data: RoutingData, tail: int, head: int) -> float:
    if len(data.matrix):
        return data.matrix[tail, head]  # type: ignore[no-any-return]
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
    return data.factor * length


@step
def _great_circle(squared_chord: float) -> float:
    """In kilometres, between two points of the unit sphere."""
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(squared_chord) / 2))
