"""The data of a routing problem with simultaneous pickup and delivery."""

import math
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.core.tolerances import allowed
from tightgap.instances.distances import Distances, Rounding, distances_of
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import LARGEST, NEGATIVE_LOAD, array, beyond_depot, frozen

_NO_SERVICE = "the depot has no service time; take it off max_duration instead"


class VRPSPD(Problem):
    """Routes from one depot that bring each customer a delivery and take a pickup back.

    Node 0 is the depot. A vehicle leaves with its route's deliveries and returns with its
    pickups; the load on board may never pass `capacity`. The total distance is minimised.

    Args:
        distance: A square matrix; it may be asymmetric and break the triangle inequality.
            Its diagonal is ignored. `inf` or None (in JSON `null`) means that there is no road.
        coordinates: `[[x, y], ...]`. They stand in for `distance`, and serve plots.
        geographic: Whether the coordinates are longitude and latitude, with distances in km.
        delivery, pickup: By node, 0 at the depot. One may be left out.
        capacity: Of each vehicle.
        vehicles: At most so many routes.
        service: Time spent at each node, or one number for all customers.
        max_duration: The most that a route's distance plus service may be.
        rounding, distance_factor: A distance from coordinates is the Euclidean one, rounded
            ("none", "nearest", "up", "down", or "dimacs", which is down to one decimal) and then
            multiplied by the factor.
        labels: The nodes' names.
    """

    kind = "vrpspd"

    delivery: Floats
    pickup: Floats
    capacity: float
    vehicles: int | None
    service: Floats
    max_duration: float | None
    _distances: Distances

    def __init__(
        self,
        /,
        *,
        distance: Any = None,
        coordinates: Any = None,
        geographic: bool = False,
        delivery: Any = None,
        pickup: Any = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        service: Any = None,
        max_duration: float | None = None,
        rounding: Rounding | None = None,
        distance_factor: float | None = None,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(delivery=pickup if delivery is None else delivery, capacity=capacity)
        delivery = None if delivery is None else _loads("delivery", delivery, None)
        if pickup is not None:
            pickup = _loads("pickup", pickup, None if delivery is None else len(delivery))
        nodes = len(pickup if delivery is None else delivery)
        self._set_places(nodes, name, labels, coordinates, geographic)
        self._set(
            delivery=frozen(np.zeros(nodes)) if delivery is None else delivery,
            pickup=frozen(np.zeros(nodes)) if pickup is None else pickup,
            capacity=convert("capacity", capacity, float, 0, LARGEST),
            vehicles=convert("vehicles", vehicles, int | None, 0),
            service=beyond_depot("service", service, nodes, _NO_SERVICE),
            max_duration=convert("max_duration", max_duration, float | None, 0, LARGEST),
            _distances=distances_of(
                self.coordinates, self.geographic, distance, rounding, distance_factor, nodes
            ),
        )

    @property
    def distance(self) -> Floats:
        """The matrix, with `inf` for no road. From coordinates it is built on first use."""
        return self._distances.matrix

    @property
    def size(self) -> int:
        """The number of customers."""
        return len(self.delivery) - 1

    def _fields(self) -> Fields:
        scalars = "name", "capacity", "vehicles", "max_duration"
        return self._named(*scalars, "labels", "delivery", "pickup") | {
            "service": self.service if self.service.any() else None,
            "coordinates": self.coordinates,
            **self._distances.fields(),
        }

    def __repr__(self) -> str:
        fleet = "" if self.vehicles is None else f", at most {self.vehicles} vehicles"
        duration = "" if self.max_duration is None else f", duration {self.max_duration:g}"
        return self._repr(f"{self.size} customers, capacity {self.capacity:g}{fleet}{duration}")


def most_routes(problem: VRPSPD) -> int:
    """No solution has more routes than this."""
    return problem.size if problem.vehicles is None else min(problem.vehicles, problem.size)


def fewest_routes(problem: VRPSPD) -> int:
    """No solution has fewer routes than this, by the total delivery and the total pickup."""
    total = max(math.fsum(problem.delivery), math.fsum(problem.pickup))
    by_load = math.ceil(total / allowed(problem.capacity)) if problem.capacity else 0
    return max(by_load, min(1, problem.size))


def scale_distances(problem: VRPSPD, factor: float) -> Fields:
    distances = problem._distances
    changes: Fields = {
        "service": problem.service * factor,
        "max_duration": None if problem.max_duration is None else problem.max_duration * factor,
    }
    if distances.stated is None:
        return changes | {"distance_factor": distances.factor * factor}
    return changes | {"distance": distances.stated * factor}


def scale_loads(problem: VRPSPD, factor: float) -> Fields:
    return {key: getattr(problem, key) * factor for key in ("delivery", "pickup", "capacity")}


def _loads(name: str, values: Any, nodes: int | None) -> Floats:
    loads = array(name, values, (nodes,), signed=True)
    for node in np.flatnonzero(loads < 0):
        raise InputError(
            f"{name}[{node}] is {loads[node]:g}; it must not be negative{NEGATIVE_LOAD}"
        )
    if len(loads) == 0:
        raise InputError(f"{name} is empty; it needs at least the depot's 0")
    if loads[0] != 0:
        raise InputError(f"{name}[0] is {loads[0]:g}, but node 0 is the depot and has no load")
    return loads
