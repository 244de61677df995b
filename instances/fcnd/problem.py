"""The data of a capacitated fixed-charge network design problem."""

import math
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.options import convert
from tightgap.instances.commodities import commodity_arrays, commodity_records
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.records import amounts, as_records, records, whole_numbers
from tightgap.instances.validation import MOST_NODES

_ARC = ("from", "to", "unit_cost", "fixed_cost", "capacity")


class FixedChargeArrays(NamedTuple):
    """The problem by arc and by commodity."""

    tail: Ints
    head: Ints
    fixed_cost: Floats
    #: Infinite where there is none.
    capacity: Floats
    #: Row 0 is the arcs' own unit costs. A commodity with a list of its own has another row.
    unit_costs: Floats
    origin: Ints
    destination: Ints
    quantity: Floats
    cost_row: Ints


class FixedChargeDesign(Problem):
    """Open directed arcs and send every commodity over them, at least fixed plus unit cost.

    Args:
        nodes: How many there are.
        arcs: Records with `from`, `to`, `unit_cost`, `fixed_cost`, and perhaps `capacity`.
        commodities: Records with `origin`, `destination`, `quantity`, and perhaps `unit_cost`, a
            list by arc that replaces the arcs' own. A commodity may split over several paths.
        coordinates, labels: By node, for plots and summaries.
        geographic: Whether the coordinates are longitude and latitude.
    """

    kind = "fcnd"

    nodes: int
    _arrays: FixedChargeArrays

    def __init__(
        self,
        /,
        *,
        nodes: int | None = None,
        arcs: Any = None,
        commodities: Any = None,
        coordinates: Any = None,
        geographic: bool = False,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(nodes=nodes, arcs=arcs, commodities=commodities)
        count = convert("nodes", nodes, int, 1, MOST_NODES)
        self._set_places(count, name, labels, coordinates, geographic)
        links = list(records("arcs", arcs, _ARC))
        capacity = [arc.amount("capacity") if arc.has("capacity") else math.inf for arc in links]
        arrays = FixedChargeArrays(
            tail=whole_numbers(links, "from", 0, count - 1),
            head=whole_numbers(links, "to", 0, count - 1),
            fixed_cost=amounts(links, "fixed_cost"),
            capacity=np.array(capacity, float),
            **commodity_arrays(commodities, count, amounts(links, "unit_cost")),
        )
        self._set(nodes=count, _arrays=arrays)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.nodes

    @property
    def arcs(self) -> list[dict[str, Any]]:
        """A copy of the arcs' records."""
        a = self._arrays
        rows = as_records(_ARC, (a.tail, a.head, a.unit_costs[0], a.fixed_cost, a.capacity))
        return [{key: x for key, x in row.items() if x != math.inf} for row in rows]

    @property
    def commodities(self) -> list[dict[str, Any]]:
        """A copy of the commodities' records."""
        return commodity_records(self._arrays)

    def _fields(self) -> Fields:
        return self._named("name", "nodes", "labels", "coordinates", "arcs", "commodities")

    def __repr__(self) -> str:
        a = self._arrays
        return self._repr(f"{self.nodes} nodes, {len(a.tail)} arcs, {len(a.origin)} commodities")


def arc_name(problem: FixedChargeDesign, arc: int) -> str:
    a = problem._arrays
    return f"arc {arc} (from {problem.label(a.tail[arc])} to {problem.label(a.head[arc])})"
