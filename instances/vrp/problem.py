"""The data of a routing problem with time windows, depots, mixed vehicles and optional stops."""

import math
import numbers
from typing import Any, SupportsIndex

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.distances import Distances, Rounding, distances_of
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import LARGEST, NEGATIVE_LOAD, array, frozen, hollow, limits
from tightgap.instances.vrp import vehicles
from tightgap.instances.vrp.vehicles import VehicleType


class VehicleRouting(Problem):
    """Routes for a fleet. Their costs, plus the prizes of the customers left out, are minimised.

    A vehicle drives at most one route, and an unused one costs nothing. It leaves with its route's
    deliveries and returns with its pickups. The clock starts at 0.

    Args:
        depots: The first so many nodes are depots, and the rest customers.
        distance, coordinates, geographic, rounding, distance_factor, labels: As for `VRPSPD`.
        duration: A matrix of travel times, with `inf` or None for no road.
        speed: Without that matrix, a travel time is the distance ÷ the speed.
        delivery, pickup: By node a number, or a list with one for each measure of load.
        service: Time spent at each node, or one number for all customers.
        earliest, latest: By node, when service may start; None is no limit. A vehicle that comes
            early waits. A depot's window bounds leaving it and coming back.
        prize: By node, what it costs to leave the customer out; None if it must be served.
        vehicle_types: Records in which every key may be left out:
            `name`; `count`; `capacity`, a number or one for each measure;
            `start` and `end`, which are depots, or "open" to end with the last service;
            `fixed_cost` for a route, and `distance_cost` [1] for a unit of distance;
            `earliest` and `latest`, the shift within which a route leaves and ends;
            `max_duration`, from leaving to ending, where a vehicle may leave late to wait less;
            `max_distance`; `max_stops`; and `allowed`, the customers that it may serve.
    """

    kind = "vrp"

    depots: int
    duration: Floats | None
    speed: float
    #: By node, or by node and measure where there are several.
    delivery: Floats
    pickup: Floats
    service: Floats
    earliest: Floats
    #: These two are infinite where there is no limit, and where the customer must be served.
    latest: Floats
    prize: Floats
    _fleet: tuple[VehicleType, ...]
    _distances: Distances

    def __init__(
        self,
        /,
        *,
        vehicle_types: Any = None,
        depots: int = 1,
        distance: Any = None,
        coordinates: Any = None,
        geographic: bool = False,
        duration: Any = None,
        speed: float | None = None,
        delivery: Any = None,
        pickup: Any = None,
        service: Any = None,
        earliest: Any = None,
        latest: Any = None,
        prize: Any = None,
        rounding: Rounding | None = None,
        distance_factor: float | None = None,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(vehicle_types=vehicle_types)
        nodes = _count_nodes(distance, coordinates)
        depots = convert("depots", 1 if depots is None else depots, int, 1, nodes)
        self._set_places(nodes, name, labels, coordinates, geographic)
        loads = {
            key: _loads(key, given, nodes, depots)
            for key, given in (("delivery", delivery), ("pickup", pickup))
            if given is not None
        }
        if len(widths := {each.shape[1] for each in loads.values()}) > 1:
            counts = " and ".join(str(each.shape[1]) for each in loads.values())
            raise InputError(f"delivery and pickup have {counts} measures; they must have as many")
        fleet = vehicles.vehicle_types(vehicle_types, depots, nodes, min(widths, default=None))
        measures = len(fleet[0].capacity)
        for key in ("delivery", "pickup"):
            load = loads.get(key, np.zeros((nodes, measures)))
            self._set(**{key: frozen(load if measures > 1 else load[:, 0].copy())})
        if duration is not None:
            if speed is not None:
                raise InputError("give either 'duration' or 'speed'; the matrix is in time already")
            duration = hollow(array("duration", duration, (nodes, nodes), no_road=True))
        self._set(
            depots=depots,
            duration=duration,
            speed=1.0 if speed is None else convert("speed", speed, float, 1e-100, LARGEST),
            service=_by_node("service", service, nodes, depots, 0.0),
            earliest=_by_node("earliest", earliest, nodes, depots, 0.0),
            latest=_by_node("latest", latest, nodes, depots, math.inf),
            prize=_prizes(prize, nodes, depots),
            _fleet=tuple(fleet),
            _distances=distances_of(
                self.coordinates, self.geographic, distance, rounding, distance_factor, nodes
            ),
        )
        for depot in np.flatnonzero(self.service[:depots]):
            raise InputError(
                f"service[{depot}] is {self.service[depot]:g}, but a depot has no service time; "
                "open its window later instead"
            )
        for node in np.flatnonzero(self.earliest > self.latest):
            raise InputError(
                f"the window of {self._called('node', node)} is from {self.earliest[node]:.12g} to "
                f"{self.latest[node]:.12g}, which ends before it begins"
            )

    @property
    def vehicle_types(self) -> list[dict[str, Any]]:
        """The records, without the keys that have their defaults."""
        return [kind.record() for kind in self._fleet]

    @property
    def distance(self) -> Floats:
        """The matrix, with `inf` for no road. From coordinates it is built on first use."""
        return self._distances.matrix

    @property
    def size(self) -> int:
        """The number of customers."""
        return self._nodes - self.depots

    @property
    def _nodes(self) -> int:
        return len(self.service)

    @property
    def _delivery(self) -> Floats:
        """By node and measure, even if there is only one."""
        return self.delivery.reshape(self._nodes, -1)

    @property
    def _pickup(self) -> Floats:
        return self.pickup.reshape(self._nodes, -1)

    @property
    def _is_required(self) -> Flags:
        """By node, whether it is a customer that must be served."""
        return np.isinf(self.prize) & (np.arange(self._nodes) >= self.depots)

    def _travel(self, tails: Any, heads: Any) -> tuple[Floats, Floats]:
        """The distances and times of these arcs. Both are inf where either matrix has no road."""
        lengths = self._distances.between(tails, heads)
        if self.duration is None:
            return lengths, lengths / self.speed
        times = np.asarray(self.duration[tails, heads])
        is_road = np.isfinite(lengths + times)
        return np.where(is_road, lengths, np.inf), np.where(is_road, times, np.inf)

    def _type_label(self, index: SupportsIndex) -> str:
        return self._fleet[index].name or str(index)

    def _fields(self) -> Fields:
        def unless_all(values: Floats, default: float) -> Floats | None:
            return None if (values == default).all() else values

        return self._named("name") | {
            "depots": None if self.depots == 1 else self.depots,
            "speed": None if self.speed == 1 else self.speed,
            "vehicle_types": self.vehicle_types,
            "labels": self.labels,
            # Without loads or capacities, only a table of zeros can keep the number of measures.
            "delivery": self.delivery if self.delivery.ndim > 1 else unless_all(self.delivery, 0),
            "pickup": unless_all(self.pickup, 0),
            "service": unless_all(self.service, 0),
            "earliest": unless_all(self.earliest, 0),
            "latest": unless_all(self.latest, math.inf),
            "prize": unless_all(self.prize, math.inf),
            "coordinates": self.coordinates,
            **self._distances.fields(),
            "duration": self.duration,
        }

    def __repr__(self) -> str:
        counts = (
            (self.size, "customer"),
            (self.depots, "depot"),
            (len(self._fleet), "vehicle type"),
        )
        facts = [f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts]
        if self.earliest.any() or np.isfinite(self.latest).any():
            facts.append("time windows")
        if optional := np.isfinite(self.prize).sum():
            facts.append(f"{optional} optional")
        return self._repr(", ".join(facts))


def fields_from(vrpspd: Fields) -> Fields:
    """From a vrpspd's fields, those of the vrp that has the same routes at the same costs."""
    fields = dict(vrpspd)
    kind = {key: fields.pop(key, None) for key in ("capacity", "max_duration")}
    return fields | {"vehicle_types": [kind | {"count": fields.pop("vehicles", None)}]}


def with_scalars(fields: Fields, scalars: Fields) -> Fields:
    """A reading option that names a field of a vehicle type sets it for every type."""
    own = {key: value for key, value in scalars.items() if key not in vehicles.SETTINGS}
    shared = {key: value for key, value in scalars.items() if key in vehicles.SETTINGS}
    if "speed_kmh" in own:
        if "speed" in own:
            raise InputError("give either speed or speed_kmh")
        own["speed"] = convert("speed_kmh", own.pop("speed_kmh"), float, 1e-50) / 60
    kinds = fields.get("vehicle_types")
    if "vehicles" in own:
        if own["vehicles"] is not None and isinstance(kinds, list) and len(kinds) > 1:
            raise InputError("there are several vehicle types; count= sets the number of each")
        shared["count"] = own.pop("vehicles")
    if shared and isinstance(kinds, list) and all(isinstance(kind, dict) for kind in kinds):
        own["vehicle_types"] = [kind | shared for kind in kinds]
    return fields | own


def scale_distances(problem: VehicleRouting, factor: float) -> Fields:
    """Times and costs change unit with the distances, so that the same routes stay the best."""
    distances = problem._distances
    scaled = "fixed_cost", "earliest", "latest", "max_duration", "max_distance"
    changes: Fields = {
        key: getattr(problem, key) * factor for key in ("service", "earliest", "latest", "prize")
    }
    changes["duration"] = None if problem.duration is None else problem.duration * factor
    changes["vehicle_types"] = [
        record | {key: record[key] * factor for key in scaled if key in record}
        for record in problem.vehicle_types
    ]
    if distances.stated is None:
        return changes | {"distance_factor": distances.factor * factor}
    return changes | {"distance": distances.stated * factor}


def scale_loads(problem: VehicleRouting, factor: float) -> Fields:
    kinds = [
        kind.record() | {"capacity": [each * factor for each in kind.capacity]}
        for kind in problem._fleet
    ]
    loads = {key: getattr(problem, key) * factor for key in ("delivery", "pickup")}
    return loads | {"vehicle_types": kinds}


def _count_nodes(distance: Any, coordinates: Any) -> int:
    if distance is None and coordinates is None:
        raise InputError("either 'distance' or 'coordinates' is needed")
    name, given = ("coordinates", coordinates) if distance is None else ("distance", distance)
    if isinstance(given, str | dict) or not hasattr(given, "__len__"):
        raise InputError(f"{name} must be a list of rows of numbers")
    if not len(given):
        raise InputError(f"{name} is empty; it needs at least a depot")
    return len(given)


def _loads(name: str, given: Any, nodes: int, depots: int) -> Floats:
    """By node and measure. Among lists, a plain 0 stands for no load of any measure."""
    if isinstance(given, list | tuple):
        lists = [each for each in given if isinstance(each, list | tuple | np.ndarray)]
        zeros = [0] * len(lists[0]) if lists else 0
        given = [zeros if isinstance(each, int | float) and each == 0 else each for each in given]
        is_table = bool(lists)
    else:
        is_table = getattr(given, "ndim", 1) == 2
    loads = array(name, given, (nodes, None) if is_table else (nodes,), signed=True)
    if not loads.size:
        raise InputError(f"{name} has empty rows; each needs a number for each measure of load")
    loads = loads.reshape(nodes, -1)
    for node, measure in np.argwhere(loads < 0):
        cause = f"{name}[{node}] is {loads[node, measure]:g}; it must not be negative"
        raise InputError(cause + NEGATIVE_LOAD)
    for node, measure in np.argwhere(loads[:depots]):
        raise InputError(f"{name}[{node}] is {loads[node, measure]:g}, but a depot has no load")
    return loads


def _by_node(name: str, given: Any, nodes: int, depots: int, absent: float) -> Floats:
    """None, or a data frame's NaN, stands for `absent`. One number is for all customers."""
    if given is None or (isinstance(given, numbers.Real) and not isinstance(given, bool)):
        given = [None] * depots + [given] * (nodes - depots)
    if hasattr(given, "to_numpy"):
        given = given.astype(object).where(given.notna(), None).to_numpy()
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [absent if each is None else each for each in np.ravel(np.array(given, object))]
    return limits(name, given, nodes) if absent == math.inf else array(name, given, (nodes,))


def _prizes(given: Any, nodes: int, depots: int) -> Floats:
    prizes = _by_node("prize", given, nodes, depots, math.inf).copy()
    for depot in np.flatnonzero(np.isfinite(prizes[:depots]) & (prizes[:depots] > 0)):
        raise InputError(f"prize[{depot}] is {prizes[depot]:g}, but a depot has no prize")
    prizes[:depots] = math.inf
    return frozen(prizes)
