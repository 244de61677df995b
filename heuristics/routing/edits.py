"""The steps that every move is made of, and accepting or undoing a whole move."""

import math

from tightgap.core.jit import inline, step, wide
from tightgap.heuristics.numerics import CANCELLATION
from tightgap.heuristics.routing.data import Features, RoutingData, is_closed, leg, measures
from tightgap.heuristics.routing.evaluation import forget_beyond, is_infeasible, reprice, true_cost
from tightgap.heuristics.routing.linked import (
    ABSENT,
    AFTER,
    BEFORE,
    LinkedRoutes,
    anchor_of,
    count_route,
    is_anchor,
    journal,
    touch,
)

#: The orders of a route's nodes start so far apart, which leaves room for many between them.
_SPACING = 1 << 40


@inline
def link(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, tail: int, head: int
) -> float:
    """Make `head` follow `tail`, and return the arc's length. An empty route has none."""
    journal(plan, tail)
    journal(plan, head)
    first, second = plan.nodes[tail], plan.nodes[head]
    first.next, second.prev = head, tail
    start, end = wide(first.place), wide(second.entry)
    first.arc = 0.0 if tail == head else leg(data, features, start, end)
    first.is_closed = tail != head and is_closed(data, start, end)
    return first.arc  # type: ignore[no-any-return]


@inline
def _account(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    index: int,
    customer: int,
    sign: int,
) -> None:
    """Add a customer's demands to a route's totals, or with the sign -1 take them off."""
    route = plan.routes[index]
    opened = (route.size + sign > 0) - (route.size > 0)
    plan.tally[0].used += opened
    plan.driving[route.vehicle] += opened
    route.size += sign
    route.service += sign * data.places[customer].service
    for measure in range(measures(data, features)):
        total, demand = plan.totals[index, measure], data.demands[customer, measure]
        total.delivery += sign * demand.delivery
        total.pickup += sign * demand.pickup
        total.peak += max(sign * demand.delivery, sign * demand.pickup)


@step
def remove(data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int) -> None:
    """Take a customer out. Its route must then be repriced."""
    node, tally = plan.nodes[customer], plan.tally[0]
    index, tail, head = wide(node.route), wide(node.prev), wide(node.next)
    route = plan.routes[index]
    touch(plan, index)
    journal(plan, customer)
    if data.has_segments:
        forget_beyond(data, plan, route, tail, head)
        forget_beyond(data, plan, plan.old_routes[index], tail, head)
    gone = plan.nodes[tail].arc + node.arc
    route.length += link(data, features, plan, tail, head) - gone
    if gone > CANCELLATION * route.length:
        _remeasure(data, plan, index)
    _account(data, features, plan, index, customer, wide(-1))
    node.route, node.is_closed = ABSENT, False
    plan.removed[tally.removed] = customer
    tally.removed += 1


@step
def insert(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, customer: int, tail: int
) -> None:
    """Put a customer behind the node `tail`."""
    nodes, before = plan.nodes, plan.nodes[tail]
    index, head, gone = wide(before.route), wide(before.next), before.arc
    route = plan.routes[index]
    touch(plan, index)
    added = link(data, features, plan, tail, customer) + link(data, features, plan, customer, head)
    route.length += added - gone
    if gone > CANCELLATION * route.length:
        _remeasure(data, plan, index)
    _account(data, features, plan, index, customer, wide(1))
    nodes[customer].route = index
    if data.has_segments:
        forget_beyond(data, plan, route, tail, head)
        forget_beyond(data, plan, plan.old_routes[index], tail, head)
        room = 2 * _SPACING if is_anchor(data, head) else nodes[head].order - before.order
        nodes[customer].order = before.order + room // 2
        if room < 2 or before.order > _SPACING << 22:
            recount(data, features, plan, index)
    reprice(data, features, plan, customer)


@step
def _remeasure(data: RoutingData, plan: LinkedRoutes, index: int) -> None:
    """Add up a route's length anew, after a long arc has left it and taken digits along."""
    anchor = anchor_of(data, index)
    length, at = plan.nodes[anchor].arc, wide(plan.nodes[anchor].next)
    while at != anchor:
        length, at = length + plan.nodes[at].arc, wide(plan.nodes[at].next)
    plan.routes[index].length = length


@step
def recount(data: RoutingData, features: Features | None, plan: LinkedRoutes, index: int) -> None:
    """Work out everything about a route from its links."""
    route, old, anchor = plan.routes[index], plan.old_routes[index], anchor_of(data, index)
    count_route(plan, route, wide(-1))
    route.size, route.length, route.service = 0, plan.nodes[anchor].arc, 0.0
    route.known_to = route.known_from = old.known_to = old.known_from = anchor
    for measure in range(measures(data, features)):
        total = plan.totals[index, measure]
        total.delivery = total.pickup = total.peak = 0.0
    at = wide(plan.nodes[anchor].next)
    while at != anchor:
        node = plan.nodes[at]
        _account(data, features, plan, index, at, wide(1))
        if node.route != index or data.has_segments:
            journal(plan, at)
            node.route, node.order = index, route.size * _SPACING
        route.length += node.arc
        at = wide(node.next)
    reprice(data, features, plan, anchor)


@inline
def station(data: RoutingData, features: Features, plan: LinkedRoutes, index: int) -> None:
    """Give a route's anchor the depots and the shift of its vehicle type."""
    kind, anchor = plan.routes[index].vehicle, anchor_of(data, index)
    plan.nodes[anchor].place, plan.nodes[anchor].entry = (
        data.vehicles[kind].start,
        data.vehicles[kind].end,
    )
    if features.is_timed:
        plan.time_segments[anchor, BEFORE] = features.shifts[kind, BEFORE]
        plan.time_segments[anchor, AFTER] = features.shifts[kind, AFTER]


@step
def set_vehicle(
    data: RoutingData, features: Features, plan: LinkedRoutes, index: int, kind: int
) -> None:
    """Have a route driven by another vehicle type, which may mean other depots."""
    route, anchor = plan.routes[index], anchor_of(data, index)
    is_alike = data.vehicles[route.vehicle].group == data.vehicles[kind].group
    touch(plan, index)
    count_route(plan, route, wide(-1))
    route.vehicle = kind
    count_route(plan, route, wide(1))
    if is_alike:
        reprice(data, features, plan, wide(route.known_to))
        return
    station(data, features, plan, index)
    link(data, features, plan, anchor, wide(plan.nodes[anchor].next))
    link(data, features, plan, wide(plan.nodes[anchor].prev), anchor)
    recount(data, features, plan, index)


@step
def undo(data: RoutingData, features: Features | None, plan: LinkedRoutes) -> None:
    """Put back every link and route that this move has changed."""
    tally = plan.tally[0]
    for entry in range(tally.journal):
        old = plan.old_nodes[entry]
        node = plan.nodes[old.node]
        node.next, node.prev, node.route = old.next, old.prev, old.route
        node.is_closed, node.arc, node.order = old.is_closed, old.arc, old.order
    for entry in range(tally.touched):
        index = plan.touched[entry]
        kind = plan.routes[index].vehicle
        count_route(plan, plan.routes[index], wide(-1))
        plan.routes[index] = plan.old_routes[index]
        count_route(plan, plan.routes[index], wide(1))
        for measure in range(measures(data, features)):
            plan.totals[index, measure] = plan.old_totals[index, measure]
        if features is not None and kind != plan.routes[index].vehicle:
            station(data, features, plan, index)


@step
def commit(data: RoutingData, features: Features | None, plan: LinkedRoutes) -> None:
    """Accept the move, and bring the plan's totals up to date."""
    tally = plan.tally[0]
    before = tally.cost + tally.forgone
    for entry in range(tally.touched):
        new, old = plan.routes[plan.touched[entry]], plan.old_routes[plan.touched[entry]]
        tally.cost += true_cost(data, features, new) - true_cost(data, features, old)
        tally.infeasible += is_infeasible(new) - is_infeasible(old)
        tally.served += new.size - old.size
    for entry in range(tally.journal if features is not None or len(data.true_lengths) else 0):
        old = plan.old_nodes[entry]
        node = plan.nodes[old.node]
        tally.closed += node.is_closed - old.is_closed
        if features is not None and (node.route == ABSENT) != (old.route == ABSENT):
            _count_absence(features, plan, wide(old.node), 1 if node.route == ABSENT else -1)
    if before > 2 * (tally.cost + tally.forgone):  # A huge cost has left, and taken digits along.
        add_up(data, features, plan)


@inline
def _count_absence(features: Features, plan: LinkedRoutes, customer: int, sign: int) -> None:
    if features.prizes[customer] == math.inf:
        plan.tally[0].missing += sign
    else:
        plan.tally[0].forgone += sign * features.prizes[customer]


@step
def add_up(data: RoutingData, features: Features | None, plan: LinkedRoutes) -> None:
    """Work out the plan's totals from its routes and nodes."""
    tally = plan.tally[0]
    tally.cost = tally.forgone = 0.0
    tally.infeasible = tally.closed = tally.missing = tally.served = 0
    for route in plan.routes:
        tally.cost += true_cost(data, features, route)
        tally.infeasible += is_infeasible(route)
        tally.served += route.size
    for index in range(data.depots, len(plan.nodes)):
        tally.closed += plan.nodes[index].is_closed
        if features is not None and plan.nodes[index].route == ABSENT:
            _count_absence(features, plan, index, wide(1))
