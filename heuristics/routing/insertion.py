"""The cheapest place for one customer: beside a neighbour, at a route's end, or in a new route."""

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
from tightgap.heuristics.routing.linked import ABSENT, AFTER, BEFORE, LinkedRoutes, anchor_of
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
    """The best that costs less than `most`. The positions tried are given by their tails."""
    nodes, tally, slots = plan.nodes, plan.tally[0], len(plan.routes)
    best = Insertion(most, NOWHERE, 0)
    for rank in range(data.neighbours.shape[1]):
        near = data.neighbours[customer, rank]
        if near == NOBODY:
            break
        node = nodes[near]
        if node.route == ABSENT:
            continue
        away, rate = distance(data, customer, near), 1.0
        if features is not None:
            rate = data.vehicles[plan.routes[node.route].vehicle].rate
        # An arc with both ends farther than the best cost would have to be long to beat it.
        if rank >= PARAMETERS.always_tried and rate * away > best.cost:
            if not is_closed(data, customer, near):
                break
        before = nodes[node.prev]
        there = _from(data, wide(before.place), customer)
        if rate * (there + away - before.arc) < best.cost:
            best = _better(data, features, plan, customer, wide(node.prev), there, away, best)
        there = away if data.symmetric else distance(data, near, customer)
        onward = leg(data, features, customer, wide(nodes[node.next].entry))
        if rate * (there + onward - node.arc) < best.cost:
            best = _better(data, features, plan, customer, near, there, onward, best)

    # Arcs at the depot are long, and pass customers that are near neither of their ends.
    few = min(slots, PARAMETERS.depot_ends_tried)
    index = below(plan.random, slots)
    for entry in range(few + (tally.touched if slots > few else 0)):
        index = plan.touched[entry - few] if entry >= few else index + 1 if index + 1 < slots else 0
        anchor = anchor_of(data, index)
        for tail in (anchor, wide(nodes[anchor].prev)):
            node = nodes[tail]
            there = _from(data, wide(node.place), customer)
            onward = leg(data, features, customer, wide(nodes[node.next].entry))
            if there + onward - node.arc < best.cost and node.next != tail:
                best = _better(data, features, plan, customer, tail, there, onward, best)

    if data.places[customer].alone < best.cost and tally.used < tally.most_used:
        best = _on_its_own(data, features, plan, customer, best)
    return best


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
    """The cheaper of `best` and the position behind `tail`, whose new arcs have these lengths.

    The quick checks come first, and each may show that the position cannot win.
    """
    node, tally = plan.nodes[tail], plan.tally[0]
    route, detour = plan.routes[node.route], there + onward - node.arc
    kind = 0 if features is None else wide(route.vehicle)
    vehicle, length = data.vehicles[kind], route.length + detour
    cost = detour - penalty(plan, route)
    delay = length + route.service + data.places[customer].service - vehicle.max_duration
    if features is not None:
        if not may_serve(features, kind, customer):
            return best
        cost += (vehicle.rate - 1) * detour
        delay = overrun(features, length, vehicle)
        start, end = wide(node.place), wide(plan.nodes[node.next].entry)
        there = travel_time(features, start, customer, there)
        onward = travel_time(features, customer, end, onward)
        first, own, last = features.visits[start], features.visits[customer], features.visits[end]
        late = max(
            first.earliest + first.duration + there - own.latest,
            own.earliest + own.duration + onward - last.latest,
        )
        if cost + tally.time_weight * late >= best.cost:
            return best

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
    if features is not None and features.has_sizes:
        return best_fit(data, features, plan, route, length)
    kind = 0 if features is None else wide(route.vehicle)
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
            if not may_serve(features, kind, customer):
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
