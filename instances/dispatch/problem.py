"""The data of one terminal's dispatch problem."""

from typing import Any, SupportsIndex

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.files import blaming
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import array, names


class Dispatch(Problem):
    """Choose the links on which a vehicle leaves, and what each takes. The rest is held.

    Args:
        fixed_cost, capacity: By link.
        demand, hold_cost: By destination: the freight that waits, and the cost of holding a unit.
        route_cost: [link][destination], the cost of a unit all the way to its destination.
        labels, link_labels: The names of the destinations, and of the links.
    """

    kind = "dispatch"

    fixed_cost: Floats
    capacity: Floats
    demand: Floats
    hold_cost: Floats
    route_cost: Floats
    link_labels: tuple[str, ...] | None

    def __init__(
        self,
        /,
        *,
        fixed_cost: Any = None,
        capacity: Any = None,
        demand: Any = None,
        hold_cost: Any = None,
        route_cost: Any = None,
        labels: Any = None,
        link_labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(fixed_cost=fixed_cost, capacity=capacity, demand=demand)
        require(hold_cost=hold_cost, route_cost=route_cost)
        fixed_cost, demand = (
            array("fixed_cost", fixed_cost, (None,)),
            array("demand", demand, (None,)),
        )
        shape = len(fixed_cost), len(demand)
        if shape[0] == 0 and isinstance(route_cost, list) and not route_cost:
            route_cost = np.zeros(shape)
        self._set_places(len(demand), name, labels, None, False)
        with blaming("link_labels"):
            self._set(link_labels=names(link_labels, len(fixed_cost)))
        self._set(
            fixed_cost=fixed_cost,
            capacity=array("capacity", capacity, fixed_cost.shape),
            demand=demand,
            hold_cost=array("hold_cost", hold_cost, demand.shape),
            route_cost=array("route_cost", route_cost, shape),
        )

    @property
    def size(self) -> int:
        """The number of links."""
        return len(self.fixed_cost)

    def _link(self, link: SupportsIndex) -> str:
        return self.link_labels[link] if self.link_labels else str(link)

    def _fields(self) -> Fields:
        by_link = "link_labels", "fixed_cost", "capacity"
        return self._named("name", *by_link, "labels", "demand", "hold_cost", "route_cost")

    def __repr__(self) -> str:
        return self._repr(f"{self.size} links, {len(self.demand)} destinations")
