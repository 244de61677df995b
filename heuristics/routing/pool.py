"""The feasible routes that a search has met: the cheapest for each set and vehicle type."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.heuristics.routing.routes import Routes


class Sample(NamedTuple):
    """The feasible routes of one plan, what each costs, and what the whole plan did."""

    routes: Routes
    costs: Floats
    plan_cost: float


class _Entry(NamedTuple):
    cost: float
    #: The least cost of a plan in which these customers shared a route.
    plan_cost: float
    vehicle: int
    stops: Ints


class RoutePool:
    """A set is known by the sum of its customers' random keys. A clash could only lose a route."""

    def __init__(self, places: int, vehicle_types: int, most: int) -> None:
        keys = np.random.default_rng(0).integers(2**40, size=places + vehicle_types)
        self._place_keys, self._type_keys, self._most = keys[:places], keys[places:], most
        self._entries: dict[int, _Entry] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, sample: Sample) -> None:
        (routes, costs, plan_cost), entries = sample, self._entries
        if not len(costs):
            return
        ends = np.cumsum(routes.sizes)
        keys = np.add.reduceat(self._place_keys[routes.stops], ends - routes.sizes)
        keys += self._type_keys[routes.vehicles]
        for index, (key, cost) in enumerate(zip(keys.tolist(), costs.tolist(), strict=True)):
            old = entries.get(key)
            if old is None or cost < old.cost * (1 - 1e-12):
                stops = routes.stops[ends[index] - routes.sizes[index] : ends[index]].copy()
                least = plan_cost if old is None else min(plan_cost, old.plan_cost)
                entries[key] = _Entry(cost, least, int(routes.vehicles[index]), stops)
            elif plan_cost < old.plan_cost:
                entries[key] = old._replace(plan_cost=plan_cost)
        if len(entries) > 2 * self._most:
            self._trim()

    def contents(self) -> tuple[Routes, Floats]:
        self._trim()
        entries = self._entries.values()
        routes = Routes.of((entry.vehicle, entry.stops) for entry in entries)
        return routes, np.array([entry.cost for entry in entries])

    def _trim(self) -> None:
        """Keep the routes of the best plans."""
        ranked = sorted(self._entries.items(), key=lambda item: item[1].plan_cost)
        self._entries = dict(ranked[: self._most])
