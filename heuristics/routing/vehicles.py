"""Choosing the vehicle that drives a route."""

from typing import NamedTuple

from tightgap.core.arrays import Records
from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import Features, RoutingData, may_serve, measures
from tightgap.heuristics.routing.edits import remove, set_vehicle
from tightgap.heuristics.routing.evaluation import overload_of, reprice
from tightgap.heuristics.routing.linked import ABSENT, LinkedRoutes, anchor_of


class Fit(NamedTuple):
    vehicle: int
    #: The penalty for its overload, plus what it costs more than the route's present vehicle.
    price: float


@inline
def is_free(data: RoutingData, plan: LinkedRoutes, kind: int) -> bool:
    return plan.driving[kind] < data.vehicles[kind].count  # type: ignore[no-any-return]


@inline
def _price(
    data: RoutingData,
    features: Features,
    plan: LinkedRoutes,
    route: Records,
    length: float,
    kind: int,
) -> float:
    new, old = data.vehicles[kind], data.vehicles[route.vehicle]
    dearer = new.fixed - old.fixed + (new.rate - old.rate) * length
    return dearer + plan.tally[0].load_weight * overload_of(data, features, plan, kind)  # type: ignore[no-any-return]


@inline
def best_fit(
    data: RoutingData, features: Features, plan: LinkedRoutes, route: Records, length: float
) -> Fit:
    """Among the route's own type and the free ones of its group, for the loads in `plan.peaks`."""
    own = wide(route.vehicle)
    best = Fit(own, _price(data, features, plan, route, length, own))
    for kind in range(len(data.vehicles)):
        if data.vehicles[kind].group == data.vehicles[own].group and is_free(data, plan, kind):
            price = _price(data, features, plan, route, length, kind)
            if price < best.price:
                best = Fit(kind, price)
    return best


@inline
def _take_peaks(data: RoutingData, features: Features, plan: LinkedRoutes, index: int) -> None:
    for measure in range(measures(data, features)):
        plan.peaks[measure] = plan.totals[index, measure].peak


@step
def refit(data: RoutingData, features: Features, plan: LinkedRoutes, for_real: bool) -> float:
    """Give each route that this move has changed its best free vehicle; return what that saves."""
    saved = 0.0
    for entry in range(plan.tally[0].touched):
        index = plan.touched[entry]
        route = plan.routes[index]
        if route.size > 0:
            _take_peaks(data, features, plan, index)
            fit = best_fit(data, features, plan, route, route.length)
            saved += plan.tally[0].load_weight * route.overload - fit.price
            if for_real and fit.vehicle != route.vehicle:
                set_vehicle(data, features, plan, index, fit.vehicle)
    return saved


@step
def trade_vehicles(data: RoutingData, features: Features, plan: LinkedRoutes) -> None:
    """Let two routes that this move has changed swap their vehicles, wherever that pays."""
    for entry in range(plan.tally[0].touched):
        for earlier in range(entry):
            one, two = plan.touched[entry], plan.touched[earlier]
            first, second = plan.routes[one], plan.routes[two]
            mine, yours = wide(first.vehicle), wide(second.vehicle)
            is_alike = data.vehicles[mine].group == data.vehicles[yours].group
            if mine == yours or not is_alike or first.size == 0 or second.size == 0:
                continue
            _take_peaks(data, features, plan, one)
            price = _price(data, features, plan, first, first.length, yours)
            _take_peaks(data, features, plan, two)
            price += _price(data, features, plan, second, second.length, mine)
            if price < plan.tally[0].load_weight * (first.overload + second.overload):
                set_vehicle(data, features, plan, one, yours)
                set_vehicle(data, features, plan, two, mine)


@step
def change_vehicle(data: RoutingData, features: Features, plan: LinkedRoutes, seed: int) -> None:
    """Give the route of `seed` another type: a free vehicle, or that of a route in exchange."""
    index = wide(plan.nodes[seed].route)
    own = wide(plan.routes[index].vehicle)
    kind = (own + 1 + below(plan.random, len(data.vehicles) - 1)) % len(data.vehicles)
    if not may_serve(features, kind, seed):
        return
    if not is_free(data, plan, kind) or (plan.driving[kind] and uniform(plan.random) < 0.3):
        other = _driven_by(data, plan, seed, kind)
        if other == ABSENT:
            return
        set_vehicle(data, features, plan, other, own)
        evict_strangers(data, features, plan, other)
    set_vehicle(data, features, plan, index, kind)
    evict_strangers(data, features, plan, index)


@inline
def _driven_by(data: RoutingData, plan: LinkedRoutes, seed: int, kind: int) -> int:
    """A route of this type: mostly the nearest to `seed`, and otherwise any."""
    for rank in range(data.neighbours.shape[1] if uniform(plan.random) < 0.7 else 0):
        near = data.neighbours[seed, rank]
        index = wide(plan.nodes[near].route) if near >= 0 else ABSENT
        if index != ABSENT and plan.routes[index].vehicle == kind:
            return index
    first = below(plan.random, len(plan.routes))
    for offset in range(len(plan.routes)):
        index = (first + offset) % len(plan.routes)
        if plan.routes[index].size > 0 and plan.routes[index].vehicle == kind:
            return index
    return ABSENT


@step
def evict_strangers(data: RoutingData, features: Features, plan: LinkedRoutes, index: int) -> None:
    """Remove the customers that the route's vehicle may not serve. No plan ever keeps one."""
    if len(features.allowed):
        anchor = anchor_of(data, index)
        at = wide(plan.nodes[anchor].next)
        while at != anchor:
            following = wide(plan.nodes[at].next)
            if not features.allowed[plan.routes[index].vehicle, at]:
                remove(data, features, plan, at)
            at = following
        reprice(data, features, plan, anchor)
