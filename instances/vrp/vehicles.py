"""The kinds of vehicle in a fleet."""

import math
import numbers
from typing import Any, NamedTuple

from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.records import Record, records
from tightgap.instances.validation import LARGEST, indices


class VehicleType(NamedTuple):
    """A record of `vehicle_types`, with its defaults filled in. No limit is infinity."""

    name: str | None
    count: float  # type: ignore[assignment]
    #: One for each measure of load.
    capacity: tuple[float, ...]
    start: int
    #: None if a route ends with its last service.
    end: int | None
    fixed_cost: float
    distance_cost: float
    earliest: float
    latest: float
    max_duration: float
    max_distance: float
    max_stops: float
    #: None if it may serve every customer.
    allowed: frozenset[int] | None

    def record(self) -> dict[str, Any]:
        """As in the JSON, which leaves out whatever has its default."""
        capacity = [None if each == math.inf else each for each in self.capacity]
        given = self._asdict() | {
            "capacity": capacity if len(capacity) > 1 and set(capacity) != {None} else capacity[0],
            "end": "open" if self.end is None else None if self.end == self.start else self.end,
            "allowed": None if self.allowed is None else sorted(self.allowed),
        }
        defaults = {"start": 0, "fixed_cost": 0, "distance_cost": 1, "earliest": 0}
        return {
            key: value
            for key, value in given.items()
            if value is not None and value != defaults.get(key, math.inf)
        }


#: The fields that a reading option sets for every type, with their kinds.
SETTINGS: dict[str, Any] = {
    "capacity": float | None,
    "count": int | None,
    "start": int,
    "end": str,
    "fixed_cost": float,
    "distance_cost": float,
    "earliest": float | None,
    "latest": float | None,
    "max_duration": float | None,
    "max_distance": float | None,
    "max_stops": int | None,
}


def vehicle_types(given: Any, depots: int, nodes: int, measures: int | None) -> list[VehicleType]:
    """`measures` is None where there are no loads, and the capacities then say how many."""
    rows = list(records("vehicle_types", given, VehicleType._fields))
    if not rows:
        raise InputError("vehicle_types is empty; [{}] stands for any number of unlimited vehicles")
    capacities = [_capacity(row) for row in rows]
    measures = measures or max(map(len, capacities))
    for row, capacity in zip(rows, capacities, strict=True):
        if len(capacity) not in (1, measures):
            raise InputError(
                f"{row.place}.capacity has {len(capacity)} entries, but the loads have "
                f"{measures} measure{'s' * (measures > 1)}"
            )
    return [
        _vehicle_type(row, capacity * (measures // len(capacity)), depots, nodes)
        for row, capacity in zip(rows, capacities, strict=True)
    ]


def _vehicle_type(row: Record, capacity: tuple[float, ...], depots: int, nodes: int) -> VehicleType:
    def limit(key: str, kind: type = float) -> float:
        return _limit(f"{row.place}.{key}", row.get(key) if row.has(key) else None, kind)

    def amount(key: str, default: float) -> float:
        return row.amount(key) if row.has(key) else default

    start = _depot(row, "start", depots) if row.has("start") else 0
    is_open = row.has("end") and str(row.get("end")).strip().lower() == "open"
    kind = VehicleType(
        name=convert(f"{row.place}.name", row.get("name"), str) if row.has("name") else None,
        count=limit("count", int),
        capacity=capacity,
        start=start,
        end=None if is_open else _depot(row, "end", depots) if row.has("end") else start,
        fixed_cost=amount("fixed_cost", 0.0),
        distance_cost=amount("distance_cost", 1.0),
        earliest=amount("earliest", 0.0),
        latest=limit("latest"),
        max_duration=limit("max_duration"),
        max_distance=limit("max_distance"),
        max_stops=limit("max_stops", int),
        allowed=_allowed(row, depots, nodes) if row.has("allowed") else None,
    )
    if kind.earliest > kind.latest:
        raise InputError(
            f"{row.place} has a shift from {kind.earliest:.12g} to {kind.latest:.12g}, "
            "which ends before it begins"
        )
    return kind


def _limit(name: str, value: Any, kind: type = float) -> float:
    if value is None or (isinstance(value, numbers.Real) and value == math.inf):
        return math.inf
    return convert(name, value, kind, 0, LARGEST)  # type: ignore[no-any-return]


def _capacity(row: Record) -> tuple[float, ...]:
    given: Any = row.get("capacity") if row.has("capacity") else None
    name = f"{row.place}.capacity"
    if isinstance(given, str | dict) or not hasattr(given, "__len__"):
        return (_limit(name, given),)
    if not len(given):
        raise InputError(f"{name} is empty; it needs a number for each measure of load")
    return tuple(_limit(f"{name}[{index}]", each) for index, each in enumerate(given))


def _depot(row: Record, key: str, depots: int) -> int:
    try:
        return row.node(key, depots)
    except InputError:
        known = "the only depot is 0" if depots == 1 else f"the depots are 0 to {depots - 1}"
        other = ', and "open" ends a route at its last stop' * (key == "end")
        raise InputError(f"{row.place}.{key} is {row.get(key)!r}, but {known}{other}") from None


def _allowed(row: Record, depots: int, nodes: int) -> frozenset[int] | None:
    given, name = row.get("allowed"), f"{row.place}.allowed"
    if isinstance(given, set | frozenset | range):
        given = list(given)
    try:
        customers = indices(name, given, "")
    except InputError:
        raise InputError(f"{name} must be a list of customers' node numbers") from None
    for node in customers:
        if not depots <= node < nodes:
            raise InputError(f"{name} holds {node}, but the customers are {depots} to {nodes - 1}")
    return frozenset(customers) if len(set(customers)) < nodes - depots else None
