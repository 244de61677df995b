"""The data of a network design problem with user-optimal flows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.records import Record, records
from tightgap.instances.validation import array, names

_MOST_NODES = 1_000_000


class Arrays(NamedTuple):
    """The problem by edge and by commodity."""

    ends: Ints
    length: Floats
    fixed_cost: Floats
    #: Row 0 is the edges' own unit costs. A commodity with a list of its own has another row.
    unit_costs: Floats
    origin: Ints
    destination: Ints
    quantity: Floats
    cost_row: Ints

    def transport_costs(self) -> Floats:
        """[commodity, edge]: what the designer pays if the commodity crosses the edge."""
        return self.quantity[:, None] * self.unit_costs[self.cost_row]


class UserOptimalDesign(Problem):
    """The designer opens edges; each commodity then takes a shortest open path by `length`.

    Among equally short paths it takes the cheapest for the designer, who pays the fixed costs of
    the open edges plus quantity × unit cost along the paths.

    Args:
        nodes: How many there are.
        edges: Records with `ends` ([i, j]), `length`, `unit_cost` and `fixed_cost` (0 if left out).
        commodities: Records with `origin`, `destination`, `quantity`, and perhaps `unit_cost`, a
            list by edge that replaces the edges' own.
        user_optimal: If false the designer picks the paths: uncapacitated fixed-charge design.
        coordinates, labels: By node, for plots and summaries.
    """

    kind = "ndp-uof"

    nodes: int
    user_optimal: bool
    coordinates: Floats | None
    _arrays: Arrays

    def __init__(
        self,
        /,
        *,
        nodes: int | None = None,
        edges: Any = None,
        commodities: Any = None,
        user_optimal: bool = True,
        coordinates: Any = None,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(nodes=nodes, edges=edges, commodities=commodities)
        count = convert("nodes", nodes, int, 1, _MOST_NODES)
        if coordinates is not None:
            coordinates = array("coordinates", coordinates, (count, 2), signed=True)
        self._set(
            name=convert("name", name, str) if name is not None else None,
            labels=names(labels, count),
            nodes=count,
            user_optimal=convert("user_optimal", user_optimal, bool),
            coordinates=coordinates,
            _arrays=_arrays(count, edges, commodities),
        )

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.nodes

    @property
    def edges(self) -> list[dict[str, Any]]:
        """A copy of the edges' records."""
        a, keys = self._arrays, ("ends", "length", "fixed_cost", "unit_cost")
        columns = (column.tolist() for column in (a.ends, a.length, a.fixed_cost, a.unit_costs[0]))
        return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]

    @property
    def commodities(self) -> list[dict[str, Any]]:
        """A copy of the commodities' records."""
        a = self._arrays
        columns = (column.tolist() for column in (a.origin, a.destination, a.quantity, a.cost_row))
        return [
            {"origin": origin, "destination": destination, "quantity": quantity}
            | ({"unit_cost": a.unit_costs[row].tolist()} if row else {})
            for origin, destination, quantity, row in zip(*columns, strict=True)
        ]

    def _fields(self) -> Fields:
        return {
            "name": self.name,
            "nodes": self.nodes,
            "user_optimal": self.user_optimal,
            "labels": self.labels,
            "coordinates": self.coordinates,
            "edges": self.edges,
            "commodities": self.commodities,
        }

    def __repr__(self) -> str:
        name, a = f" {self.name}" if self.name else "", self._arrays
        routes = "" if self.user_optimal else ", dictated routes"
        counts = f"{self.nodes} nodes, {len(a.ends)} edges, {len(a.origin)} commodities"
        return f"<UserOptimalDesign{name}: {counts}{routes}>"


def scaling(field: str, key: str) -> Callable[[UserOptimalDesign, float], Fields]:
    def scale(problem: UserOptimalDesign, factor: float) -> Fields:
        return {field: [row | {key: row[key] * factor} for row in getattr(problem, field)]}

    return scale


def _arrays(nodes: int, edges: Any, commodities: Any) -> Arrays:
    links = list(records("edges", edges, ("ends", "length", "fixed_cost", "unit_cost")))
    goods = list(
        records("commodities", commodities, ("origin", "destination", "quantity", "unit_cost"))
    )
    unit_costs, cost_row = [np.array([edge.amount("unit_cost") for edge in links])], []
    for each in goods:
        cost_row.append(len(unit_costs) if each.has("unit_cost") else 0)
        if each.has("unit_cost"):
            unit_costs.append(
                array(f"{each.place}.unit_cost", each.get("unit_cost"), (len(links),))
            )
    return Arrays(
        ends=np.array([_ends(edge, nodes) for edge in links], np.int64).reshape(-1, 2),
        length=np.array([edge.amount("length") for edge in links]),
        fixed_cost=np.array(
            [e.amount("fixed_cost") if "fixed_cost" in e.values else 0.0 for e in links]
        ),
        unit_costs=np.array(unit_costs),
        origin=np.array([each.node("origin", nodes) for each in goods], np.int64),
        destination=np.array([each.node("destination", nodes) for each in goods], np.int64),
        quantity=np.array([each.amount("quantity") for each in goods]),
        cost_row=np.array(cost_row, np.int64),
    )


def _ends(edge: Record, nodes: int) -> list[int]:
    ends = edge.get("ends")
    is_list = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    if not is_list or len(ends) != 2:
        raise InputError(f"{edge.place}.ends must be two nodes, as in [0, 1]")
    return [edge.node("ends", nodes, end) for end in ends]
