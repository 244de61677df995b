"""The cheapest place for one customer: beside a neighbour, at a route's end, or in a new route."""

import math
from typing import NamedTuple

from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import (
    NOBODY,
    Features,
    RoutingData,
    distance,
    is_closed,
    leg,
    may_serve,
    measures,
    travel_time,
)
from tightgap.heuristics.routing.evaluation import (
    floored,
    know,
    lateness,
    overload_of,
    overrun,
    peak_of,
    penalty,
)
from tightgap.heuristics.routing.linked import (
    ABSENT,
    AFTER,
    ANY_SIZE,
    BEFORE,
    LinkedRoutes,
    anchor_of,
    is_anchor,
)
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.segments import (
    join_loads,
    join_times,
    load_of_stop,
    read_load,
    read_time,
)
from tightgap.heuristics.routing.vehicles import Fit, best_fit, is_free

#: The `tail` of an insertion that leaves the customer out, and of one that opens a route.
NOWHERE, NEW_ROUTE = -1, -2


class Insertion(NamedTuple):
    #: What it adds to the costs and the penalties.
    cost: float
    #: The node to insert behind, and the vehicle type that then drives the route.
    tail: int
    vehicle: int


@inline
def cheapest_insertion(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, most: float
) -> Insertion:
    """The best that costs less than `most`.

    Positions are listed a batch at a time, each with a floor under its cost. That takes few
    branches. They are then priced in full, lowest floor first, and mostly one or two suffice.
    """
    nodes, tally, candidates = plan.nodes, plan.tally[0], plan.candidates
    best, count = (
        Insertion(most, NOWHERE, 0),
        _list_depot_ends(data, features, plan, customer, most),
    )
    first, end, reach = 0, data.neighbours.shape[1], 0.0
    while True:
        for rank in range(first, min(first + PARAMETERS.batch, end)):
            near = data.neighbours[customer, rank]
            if near == NOBODY:
                end = 0
                break
            node = nodes[near]
            if node.route == ABSENT:
                continue
            tail, head = wide(nodes[node.prev].place), wide(nodes[node.next].entry)
            away, extra = (
                distance(data, customer, near),
                _least_overload_price(data, features, plan, customer, wide(node.route)),
            )
            back = away if data.symmetric else distance(data, near, customer)
            there, onward = _from(data, tail, customer), leg(data, features, customer, head)
            count += (
                _list(data, features, plan, count, customer, wide(node.prev), there, away, extra)
                < best.cost
            )
            count += (
                _list(data, features, plan, count, customer, near, back, onward, extra) < best.cost
            )
            reach = away * (not is_closed(data, customer, near))
            if features is not None:
                reach *= data.vehicles[plan.routes[node.route].vehicle].rate * features.reach
        while count:
            lowest, floor = 0, candidates[0].floor
            for entry in range(1, count):
                lowest = entry if candidates[entry].floor < floor else lowest
                floor = min(floor, candidates[entry].floor)
            if floor >= best.cost:
                break
            chosen, count = candidates[lowest], count - 1
            best = _better(
                data, features, plan, customer, chosen.tail, chosen.there, chosen.onward, best
            )
            candidates[lowest] = candidates[count]
        first, count = first + PARAMETERS.batch, 0
        # An arc with both ends farther than the best cost would have to be long to beat it.
        if first >= end or reach > best.cost:
            break
    if data.places[customer].alone < best.cost and tally.used < tally.most_used:
        best = _on_its_own(data, features, plan, customer, best)
    return best


@inline
def _list_depot_ends(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, most: float
) -> int:
    """Of some routes, and of those that this move has changed. Returns how many were listed.

    Arcs at the depot are long, and pass customers that are near neither of their ends.
    """
    nodes, slots, count = plan.nodes, len(plan.routes), 0
    few = min(slots, PARAMETERS.depot_ends_tried)
    changed = min(plan.tally[0].touched, PARAMETERS.depot_ends_tried) if slots > few else 0
    index, start, end, out, home = below(plan.random, slots), NOBODY, NOBODY, 0.0, 0.0
    for entry in range(few + changed):
        index = plan.touched[entry - few] if entry >= few else index + 1 if index + 1 < slots else 0
        anchor = nodes[anchor_of(data, index)]
        if is_anchor(data, wide(anchor.next)):
            continue
        if anchor.place != start or anchor.entry != end:
            start, end = wide(anchor.place), wide(anchor.entry)
            out, home = _from(data, start, customer), leg(data, features, customer, end)
        onward, there = (
            distance(data, customer, wide(anchor.next)),
            _from(data, wide(anchor.prev), customer),
        )
        extra = _least_overload_price(data, features, plan, customer, index)
        count += (
            _list(data, features, plan, count, customer, anchor_of(data, index), out, onward, extra)
            < most
        )
        count += (
            _list(data, features, plan, count, customer, wide(anchor.prev), there, home, extra)
            < most
        )
    return count


@inline
def _least_overload_price(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, index: int
) -> float:
    """A floor under what the customer adds to a route's penalty for overload, wherever it goes."""
    route, total, demand = plan.routes[index], plan.totals[index, 0], data.demands[customer, 0]
    kind = wide(0 if features is None else route.vehicle)
    if features is not None:
        if not may_serve(features, kind, customer):
            return math.inf
        if features.has_sizes and plan.tally[0].favoured == ANY_SIZE:
            return 0.0
    peak = max(total.delivery + demand.delivery, total.pickup + demand.pickup)
    overload = floored(peak - data.capacity[kind, 0], PARAMETERS.least_violation)
    return plan.tally[0].load_weight * max(overload - route.overload, 0.0)  # type: ignore[no-any-return]


@inline
def _list(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    entry: int,
    customer: int,
    tail: int,
    there: float,
    onward: float,
    extra: float,
) -> float:
    """List the position behind `tail`, whose new arcs have these lengths; return its floor."""
    node, candidate = plan.nodes[tail], plan.candidates[entry]
    candidate.tail, candidate.there, candidate.onward = tail, there, onward
    floor = there + onward - node.arc
    if features is not None:
        route = plan.routes[node.route]
        floor *= data.vehicles[route.vehicle].rate
        if features.has_windows:
            start, end = wide(node.place), wide(plan.nodes[node.next].entry)
            first, own, last = (
                features.visits[start],
                features.visits[customer],
                features.visits[end],
            )
            arrival = (
                first.earliest + first.duration + travel_time(features, start, customer, there)
            )
            leaving = max(arrival, own.earliest) + own.duration
            late = max(
                arrival - own.latest,
                leaving + travel_time(features, customer, end, onward) - last.latest,
            )
            floor += plan.tally[0].time_weight * max(late - route.delay, 0.0)
    candidate.floor = floor + extra
    return candidate.floor  # type: ignore[no-any-return]


@inline
def _from(data: RoutingData, tail: int, customer: int) -> float:
    """The distance to `customer`, read from its own row of the matrix where that is the same."""
    return distance(data, customer, tail) if data.symmetric else distance(data, tail, customer)


@inline
def _better(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    customer: int,
    tail: int,
    there: float,
    onward: float,
    best: Insertion,
) -> Insertion:
    """The cheaper of `best` and the position behind `tail`, penalties included."""
    node, tally = plan.nodes[tail], plan.tally[0]
    route, detour = plan.routes[node.route], there + onward - node.arc
    kind = wide(0 if features is None else route.vehicle)
    vehicle, length = data.vehicles[kind], route.length + detour
    cost = detour - penalty(plan, route)
    delay = length + route.service + data.places[customer].service - vehicle.max_duration
    if features is not None:
        cost += (vehicle.rate - 1) * detour
        delay = overrun(features, length, vehicle)

    may_overflow = False
    for m in range(measures(data, features)):
        total, demand = plan.totals[node.route, m], data.demands[customer, m]
        plan.peaks[m] = max(total.delivery + demand.delivery, total.pickup + demand.pickup)
        may_overflow |= total.peak + max(demand.delivery, demand.pickup) > data.capacity[kind, m]
    fit = _fit(data, features, plan, tail, length) if may_overflow else Fit(kind, 0.0)
    if cost + fit.price >= best.cost:
        return best

    if features is not None and features.is_timed:
        know(data, features, plan, tail)
        there = travel_time(features, wide(node.place), customer, there)
        onward = travel_time(features, customer, wide(plan.nodes[node.next].entry), onward)
        reached = join_times(
            read_time(plan.time_segments[tail, BEFORE]), there, read_time(features.visits[customer])
        )
        whole = join_times(reached, onward, read_time(plan.time_segments[node.next, AFTER]))
        delay += lateness(whole, vehicle)
    cost += tally.time_weight * floored(delay, tally.least_delay)
    if may_overflow and data.is_mixed and cost + fit.price < best.cost:
        _peaks_with(data, features, plan, customer, tail)
        fit = _fit(data, features, plan, tail, length)
    cost += fit.price
    if cost < best.cost and (best.tail == NOWHERE or uniform(plan.random) >= PARAMETERS.blink):
        return Insertion(cost, tail, fit.vehicle)
    return best


@inline
def _fit(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, tail: int, length: float
) -> Fit:
    """The price of the loads in `plan.peaks`, in the route's vehicle or in a larger one."""
    route = plan.routes[plan.nodes[tail].route]
    if features is not None and features.has_sizes and plan.tally[0].favoured == ANY_SIZE:
        return best_fit(data, features, plan, route, length)
    kind = wide(0 if features is None else route.vehicle)
    return Fit(kind, plan.tally[0].load_weight * overload_of(data, features, plan, kind))


@step
def _peaks_with(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, tail: int
) -> None:
    know(data, features, plan, tail)
    for m in range(measures(data, features)):
        before, after = (
            plan.load_segments[tail, m, BEFORE],
            plan.load_segments[plan.nodes[tail].next, m, AFTER],
        )
        reached = join_loads(read_load(before), load_of_stop(data.demands[customer, m]))
        plan.peaks[m] = peak_of(data, join_loads(reached, read_load(after)))


@step
def _on_its_own(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, best: Insertion
) -> Insertion:
    """The cheaper of `best` and a new route, with any free vehicle."""
    tally = plan.tally[0]
    for m in range(measures(data, features)):
        plan.peaks[m] = load_of_stop(data.demands[customer, m]).peak
    for kind in range(len(data.vehicles)):
        vehicle = data.vehicles[kind]
        out, home = (
            distance(data, vehicle.start, customer),
            leg(data, features, customer, vehicle.end),
        )
        cost = vehicle.fixed + vehicle.rate * (out + home)
        if cost >= best.cost or not is_free(data, plan, kind):
            continue
        delay = out + home + data.places[customer].service - vehicle.max_duration
        if features is not None:
            if not may_serve(features, kind, customer) or _is_outranked(
                data, features, plan, customer, kind
            ):
                continue
            delay = overrun(features, out + home, vehicle)
            out = travel_time(features, vehicle.start, customer, out)
            home = travel_time(features, customer, vehicle.end, home)
            leaving, ending = (
                read_time(features.shifts[kind, BEFORE]),
                read_time(features.shifts[kind, AFTER]),
            )
            reached = join_times(leaving, out, read_time(features.visits[customer]))
            delay += lateness(join_times(reached, home, ending), vehicle)
        cost += tally.load_weight * overload_of(data, features, plan, kind)
        cost += tally.time_weight * floored(delay, tally.least_delay)
        if cost < best.cost:
            best = Insertion(cost, NEW_ROUTE, kind)
    return best


@inline
def _is_outranked(
    data: RoutingData, features: Features, plan: LinkedRoutes, customer: int, kind: int
) -> bool:
    """Whether the move favours another type at this depot, which is free and holds `plan.peaks`."""
    favoured = plan.tally[0].favoured
    if favoured in (ANY_SIZE, kind) or data.vehicles[favoured].start != data.vehicles[kind].start:
        return False
    is_able = is_free(data, plan, favoured) and may_serve(features, favoured, customer)
    return is_able and overload_of(data, features, plan, favoured) == 0
