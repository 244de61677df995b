"""The data of a network design problem with user-optimal flows."""

from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.commodities import commodity_arrays, commodity_records
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.records import Record, amounts, as_records, records
from tightgap.instances.validation import MOST_NODES

_EDGE = ("ends", "length", "fixed_cost", "unit_cost")


class UserOptimalArrays(NamedTuple):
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
        geographic: Whether the coordinates are longitude and latitude.
    """

    kind = "ndp-uof"

    nodes: int
    user_optimal: bool
    _arrays: UserOptimalArrays

    def __init__(
        self,
        /,
        *,
        nodes: int | None = None,
        edges: Any = None,
        commodities: Any = None,
        user_optimal: bool = True,
        coordinates: Any = None,
        geographic: bool = False,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(nodes=nodes, edges=edges, commodities=commodities)
        count = convert("nodes", nodes, int, 1, MOST_NODES)
        self._set_places(count, name, labels, coordinates, geographic)
        self._set(
            nodes=count,
            user_optimal=convert("user_optimal", user_optimal, bool),
            _arrays=_arrays(count, edges, commodities),
        )

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.nodes

    @property
    def edges(self) -> list[dict[str, Any]]:
        """A copy of the edges' records."""
        a = self._arrays
        return as_records(_EDGE, (a.ends, a.length, a.fixed_cost, a.unit_costs[0]))

    @property
    def commodities(self) -> list[dict[str, Any]]:
        """A copy of the commodities' records."""
        return commodity_records(self._arrays)

    def _fields(self) -> Fields:
        scalars = "name", "nodes", "user_optimal"
        return self._named(*scalars, "labels", "coordinates", "edges", "commodities")

    def __repr__(self) -> str:
        a, routes = self._arrays, "" if self.user_optimal else ", dictated routes"
        counts = f"{self.nodes} nodes, {len(a.ends)} edges, {len(a.origin)} commodities"
        return self._repr(counts + routes)


def _arrays(nodes: int, edges: Any, commodities: Any) -> UserOptimalArrays:
    links = list(records("edges", edges, _EDGE))
    return UserOptimalArrays(
        ends=np.array([_ends(edge, nodes) for edge in links], np.int64).reshape(-1, 2),
        length=amounts(links, "length"),
        fixed_cost=amounts(links, "fixed_cost", 0.0),
        **commodity_arrays(commodities, nodes, amounts(links, "unit_cost")),
    )


def _ends(edge: Record, nodes: int) -> list[int]:
    ends = edge.get("ends")
    is_list = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    if not is_list or len(ends) != 2:
        raise InputError(f"{edge.place}.ends must be two nodes, as in [0, 1]")
    return [edge.node("ends", nodes, end) for end in ends]
