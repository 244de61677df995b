"""An instance as the kernels see it."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline
from tightgap.core.tolerances import safely_allowed
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

_NEIGHBOURS = 64
#: Beyond this a matrix leaves the processor's cache, and a square root is quicker than a look-up.
_MATRIX_NODES = 500
_ROUNDINGS = {"none": 0, "nearest": 1, "up": 2, "down": 3}


class Data(NamedTuple):
    #: Empty where distances come from `points`.
    matrix: Floats
    points: Floats
    rounding: int
    factor: float
    symmetric: bool
    #: By node: delivery, pickup, service.
    needs: Floats
    #: By node, the nearest customers. In a part of an instance, 0 pads the end of a row.
    neighbours: Ints
    capacity: float
    max_duration: float
    vehicles: int


def data_of(problem: VRPSPD) -> Data:
    distances, limit = problem._distances, problem.max_duration
    tabulated = distances.given is not None or distances.nodes <= _MATRIX_NODES
    return Data(
        matrix=np.array(distances.matrix if tabulated else np.zeros((0, 0)), order="C"),
        points=np.array(distances.points),
        rounding=_ROUNDINGS[distances.rounding],
        factor=float(distances.factor),
        symmetric=distances.is_symmetric,
        needs=np.column_stack([problem.delivery, problem.pickup, problem.service]),
        neighbours=distances.nearest(_NEIGHBOURS),
        capacity=safely_allowed(problem.capacity),
        max_duration=math.inf if limit is None else safely_allowed(limit),
        vehicles=most_routes(problem),
    )


def part_of(data: Data, nodes: Ints, vehicles: int) -> Data:
    """The instance cut down to `nodes`, which start with the depot, and renumbered."""
    renumbered = np.zeros(len(data.needs), np.int64)
    renumbered[nodes] = np.arange(len(nodes))
    near = renumbered[data.neighbours[nodes]]
    return data._replace(
        matrix=data.matrix[np.ix_(nodes, nodes)] if data.matrix.size else data.matrix,
        points=data.points[nodes] if data.points.size else data.points,
        needs=data.needs[nodes],
        neighbours=np.take_along_axis(near, np.argsort(near == 0, axis=1, kind="stable"), 1),
        vehicles=vehicles,
    )


@inline
def distance(data: Data, tail: int, head: int) -> float:
    if len(data.matrix):
        return data.matrix[tail, head]  # type: ignore[no-any-return]
    across = data.points[tail, 0] - data.points[head, 0]
    up = data.points[tail, 1] - data.points[head, 1]
    length = math.sqrt(across * across + up * up)
    if data.rounding == 1:
        length = np.floor(length + 0.5)
    elif data.rounding == 2:
        length = np.ceil(length)
    elif data.rounding == 3:
        length = np.floor(length)
    return data.factor * length
