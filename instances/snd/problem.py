"""The data of a service network design problem."""

from typing import Any, NamedTuple

from tightgap.core.arrays import Floats, Ints
from tightgap.core.options import convert
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.records import amounts, as_records, records, whole_numbers
from tightgap.instances.validation import LARGEST, MOST_NODES

_SERVICE = ("from", "to", "duration", "fixed_cost", "unit_cost", "capacity")
_SHIPMENT = ("origin", "destination", "quantity", "release", "due")
_MOST_PERIODS = 1_000_000


class Arrays(NamedTuple):
    """The problem by service and by shipment, in the order of their records' keys."""

    tail: Ints
    head: Ints
    duration: Ints
    fixed_cost: Floats
    unit_cost: Floats
    capacity: Floats
    origin: Ints
    destination: Ints
    quantity: Floats
    release: Ints
    due: Ints


class ServiceNetwork(Problem):
    """Choose how many vehicles leave on each service in each period, and what they carry.

    Freight may split, and may leave in the period in which it arrives.

    Args:
        nodes, periods: How many terminals there are, and the last time. Time starts at 0.
        services: Records with `from`, `to`, `duration` (at least 1), `unit_cost`, and for each
            vehicle `fixed_cost` and `capacity`.
        shipments: Records with `origin`, `destination`, `quantity`, `release` and `due`.
        hold_cost: Per unit and period of waiting anywhere but at the destination.
        coordinates, labels: By terminal, for plots and summaries.
        geographic: Whether the coordinates are longitude and latitude.
    """

    kind = "snd"

    nodes: int
    periods: int
    hold_cost: float
    _arrays: Arrays

    def __init__(
        self,
        /,
        *,
        nodes: int | None = None,
        periods: int | None = None,
        services: Any = None,
        shipments: Any = None,
        hold_cost: float | None = 0.0,
        coordinates: Any = None,
        geographic: bool = False,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(nodes=nodes, periods=periods, services=services, shipments=shipments)
        count = convert("nodes", nodes, int, 1, MOST_NODES)
        last = convert("periods", periods, int, 0, _MOST_PERIODS)
        self._set_places(count, name, labels, coordinates, geographic)
        legs = list(records("services", services, _SERVICE))
        goods = list(records("shipments", shipments, _SHIPMENT))
        arrays = Arrays(
            tail=whole_numbers(legs, "from", 0, count - 1),
            head=whole_numbers(legs, "to", 0, count - 1),
            duration=whole_numbers(legs, "duration", 1, 10**9),
            fixed_cost=amounts(legs, "fixed_cost"),
            unit_cost=amounts(legs, "unit_cost"),
            capacity=amounts(legs, "capacity"),
            origin=whole_numbers(goods, "origin", 0, count - 1),
            destination=whole_numbers(goods, "destination", 0, count - 1),
            quantity=amounts(goods, "quantity"),
            release=whole_numbers(goods, "release", 0, last),
            due=whole_numbers(goods, "due", 0, last),
        )
        holding = convert("hold_cost", hold_cost, float | None, 0, LARGEST) or 0.0
        self._set(nodes=count, periods=last, hold_cost=holding, _arrays=arrays)

    @property
    def size(self) -> int:
        """The number of shipments."""
        return len(self._arrays.origin)

    @property
    def services(self) -> list[dict[str, Any]]:
        """A copy of the services' records."""
        return as_records(_SERVICE, self._arrays[: len(_SERVICE)])

    @property
    def shipments(self) -> list[dict[str, Any]]:
        """A copy of the shipments' records."""
        return as_records(_SHIPMENT, self._arrays[len(_SERVICE) :])

    def _fields(self) -> Fields:
        scalars = "name", "nodes", "periods", "hold_cost"
        return self._named(*scalars, "labels", "coordinates", "services", "shipments")

    def __repr__(self) -> str:
        network = f"{self.nodes} terminals, {len(self._arrays.tail)} services"
        return self._repr(f"{network}, {self.periods} periods, {self.size} shipments")
