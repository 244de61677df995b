"""A solution under change: routes as linked rings, with a journal that can undo a move.

Node `n + r` stands for the depot in route r's ring. Routes may be overloaded or too long, at a
price. Where distances are symmetric a route has no direction yet: driven backwards, each arc
carries delivery + pickup − its forward load, so the better direction's peak follows from the
highest and lowest forward load.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, Records, records
from tightgap.core.jit import inline, step, wide
from tightgap.heuristics.numerics import CANCELLATION
from tightgap.heuristics.routing.data import RoutingData, distance, is_closed

ABSENT = -1


class LinkedRoutes(NamedTuple):
    nodes: Records
    routes: Records
    #: Nodes and routes as they were before this move, and which ones those are.
    old_nodes: Records
    old_routes: Records
    touched: Ints
    #: One record of counters, totals and penalty weights.
    tally: Records
    #: The customers that this move has taken out, each with its route or its key for sorting.
    removed: Ints
    keys: Floats
    random: Bits


def new_linked_routes(data: RoutingData, slots: int, random: Bits) -> LinkedRoutes:
    """A plan with room for `slots` routes. `anneal.load` fills it."""
    count, index = len(data.demands), np.uint32
    links = {"next": index, "prev": index, "route": np.int32, "place": index, "arc": float}
    # The extremes of the load on the arcs up to this node's own, and from it on.
    extremes = dict.fromkeys(("high_before", "high_after", "low_before", "low_after"), float)
    totals = dict.fromkeys(("length", "service", "delivery", "pickup", "peak"), float)
    # While a route is `stale` its extremes are out of date and its peak may be an overestimate,
    # though never one that makes it look overloaded.
    route = totals | {"size": np.int32, "stale": np.bool_, "move": int}
    counters = dict.fromkeys(("move", "touched", "journal", "removed", "used", "spare"), int)
    # The plan's length with tolls, its overloaded or late routes, and its arcs on closed roads.
    score = {"length": float, "infeasible": int, "closed": int}
    weights = {"load_weight": float, "time_weight": float}
    floors = {"least_overload": float, "least_delay": float}
    return LinkedRoutes(
        nodes=records(count + slots, **links, **extremes, move=int),
        routes=records(slots, **route),
        old_nodes=records(count + slots, **links, node=index),
        old_routes=records(slots, **route),
        touched=np.zeros(slots, np.int64),
        tally=records(1, **counters, **score, **weights, **floors),
        removed=np.zeros(count, np.int64),
        keys=np.zeros(count),
        random=random,
    )


@inline
def depot_of(data: RoutingData, route: int) -> int:
    return len(data.demands) + route


@inline
def penalty(data: RoutingData, plan: LinkedRoutes, peak: float, duration: float) -> float:
    """The price of a route's overload and lateness."""
    tally, overload, delay = plan.tally[0], peak - data.capacity, duration - data.max_duration
    # Written without branches, which the processor could not predict here.
    price = tally.load_weight * max(overload, tally.least_overload) * (overload > 0)
    return price + tally.time_weight * max(delay, tally.least_delay) * (delay > 0)  # type: ignore[no-any-return]


@inline
def cost_of(data: RoutingData, plan: LinkedRoutes, route: Records) -> float:
    return route.length + penalty(data, plan, route.peak, route.length + route.service)  # type: ignore[no-any-return]


@inline
def is_infeasible(data: RoutingData, route: Records) -> bool:
    return route.peak > data.capacity or route.length + route.service > data.max_duration  # type: ignore[no-any-return]


@inline
def begin_move(plan: LinkedRoutes) -> None:
    tally = plan.tally[0]
    tally.move += 1
    tally.touched = tally.journal = tally.removed = 0


@inline
def touch(plan: LinkedRoutes, route: int) -> None:
    """Note that the route is about to change."""
    tally = plan.tally[0]
    if plan.routes[route].move != tally.move:
        plan.routes[route].stale = True
        plan.old_routes[route] = plan.routes[route]
        plan.routes[route].move = tally.move
        plan.touched[tally.touched] = route
        tally.touched += 1
    plan.routes[route].stale = True


@inline
def journal(plan: LinkedRoutes, index: int) -> None:
    """Note that the node's links are about to change."""
    tally, node = plan.tally[0], plan.nodes[index]
    if node.move != tally.move:
        node.move = tally.move
        old = plan.old_nodes[tally.journal]
        old.node, old.next, old.prev = index, node.next, node.prev
        old.route, old.arc = node.route, node.arc
        tally.journal += 1


@inline
def link(data: RoutingData, plan: LinkedRoutes, tail: int, head: int) -> float:
    """Make `head` follow `tail`, and return the arc's length."""
    journal(plan, tail)
    journal(plan, head)
    first, second = plan.nodes[tail], plan.nodes[head]
    first.next, second.prev = head, tail
    first.arc = distance(data, first.place, second.place)
    return first.arc  # type: ignore[no-any-return]


@step
def undo(plan: LinkedRoutes) -> None:
    """Put back every link and route that this move has changed."""
    tally = plan.tally[0]
    for entry in range(tally.journal):
        old = plan.old_nodes[entry]
        node = plan.nodes[old.node]
        node.next, node.prev, node.route, node.arc = old.next, old.prev, old.route, old.arc
    for entry in range(tally.touched):
        route = plan.touched[entry]
        tally.used += (plan.old_routes[route].size > 0) - (plan.routes[route].size > 0)
        plan.routes[route] = plan.old_routes[route]


@inline
def _account(
    data: RoutingData, plan: LinkedRoutes, route: Records, customer: int, sign: int
) -> None:
    """Add a customer's demands to a route's totals, or with the sign -1 take them off."""
    plan.tally[0].used += (route.size + sign > 0) - (route.size > 0)
    route.size += sign
    route.delivery += sign * data.demands[customer].delivery
    route.pickup += sign * data.demands[customer].pickup
    route.service += sign * data.demands[customer].service


@step
def remove(data: RoutingData, plan: LinkedRoutes, customer: int) -> None:
    """Take a customer out. Its route must then be refreshed if it was overloaded."""
    node, tally = plan.nodes[customer], plan.tally[0]
    route = plan.routes[node.route]
    touch(plan, node.route)
    journal(plan, customer)
    gone = plan.nodes[node.prev].arc + node.arc
    route.length += link(data, plan, wide(node.prev), wide(node.next)) - gone
    if gone > CANCELLATION * route.length:
        _remeasure(data, plan, wide(node.route))
    route.peak -= min(data.demands[customer].delivery, data.demands[customer].pickup)
    _account(data, plan, route, customer, -1)
    node.route = ABSENT
    plan.removed[tally.removed] = customer
    tally.removed += 1


@step
def insert(data: RoutingData, plan: LinkedRoutes, customer: int, after: int, peak: float) -> None:
    """Put a customer behind the node `after`, which makes `peak` the route's peak load."""
    before = plan.nodes[after]
    route, following, gone = plan.routes[before.route], wide(before.next), before.arc
    touch(plan, before.route)
    added = link(data, plan, after, customer) + link(data, plan, customer, following)
    route.length += added - gone
    if gone > CANCELLATION * route.length:
        _remeasure(data, plan, wide(before.route))
    route.peak = peak
    _account(data, plan, route, customer, 1)
    plan.nodes[customer].route = before.route


@step
def _remeasure(data: RoutingData, plan: LinkedRoutes, index: int) -> None:
    """Add up a route's length anew, after a long arc has left it and taken digits along."""
    depot = depot_of(data, index)
    length, at = plan.nodes[depot].arc, wide(plan.nodes[depot].next)
    while at != depot:
        length, at = length + plan.nodes[at].arc, wide(plan.nodes[at].next)
    plan.routes[index].length = length


@step
def recount(data: RoutingData, plan: LinkedRoutes, index: int) -> None:
    """Work out a route's totals and members from its links, and refresh it."""
    route, depot = plan.routes[index], depot_of(data, index)
    plan.tally[0].used -= route.size > 0
    route.size = 0
    route.length = plan.nodes[depot].arc
    route.delivery = route.pickup = route.service = 0.0
    at = wide(plan.nodes[depot].next)
    while at != depot:
        node = plan.nodes[at]
        if node.route != index:
            journal(plan, at)
            node.route = index
        route.length += node.arc
        _account(data, plan, route, at, 1)
        at = wide(node.next)
    refresh(data, plan, index)


@step
def refresh(data: RoutingData, plan: LinkedRoutes, index: int) -> None:
    """Bring a route's load extremes and peak up to date."""
    route, nodes, demands = plan.routes[index], plan.nodes, data.demands
    depot = nodes[depot_of(data, index)]
    ahead, behind = depot, nodes[depot.prev]
    # Two walks, from each end, in one loop: they do not wait for each other's memory reads.
    load = high = low = route.delivery
    back_load = back_high = back_low = route.pickup
    for _ in range(route.size + 1):
        load += demands[ahead.place].pickup - demands[ahead.place].delivery
        high, low = max(high, load), min(low, load)
        ahead.high_before, ahead.low_before = high, low
        ahead = nodes[ahead.next]
        back_high, back_low = max(back_high, back_load), min(back_low, back_load)
        behind.high_after, behind.low_after = back_high, back_low
        back_load -= demands[behind.place].pickup - demands[behind.place].delivery
        behind = nodes[behind.prev]
    route.peak = min(high, route.delivery + route.pickup - low) if data.symmetric else high
    route.stale = False


@inline
def peak_with(
    data: RoutingData, route: Records, after: Records, delivery: float, pickup: float
) -> float:
    """The peak of a fresh route once a customer is put behind the node `after`."""
    high = max(after.high_before + delivery, after.high_after + pickup)
    if not data.symmetric:
        return high  # type: ignore[no-any-return]
    low = min(after.low_before + delivery, after.low_after + pickup)
    return min(high, route.delivery + route.pickup + delivery + pickup - low)  # type: ignore[no-any-return]


@step
def change(data: RoutingData, plan: LinkedRoutes) -> float:
    """What this move has added to the penalised cost so far."""
    total = 0.0
    for entry in range(plan.tally[0].touched):
        route = plan.touched[entry]
        total += cost_of(data, plan, plan.routes[route])
        total -= cost_of(data, plan, plan.old_routes[route])
    return total


@step
def commit(data: RoutingData, plan: LinkedRoutes) -> None:
    """Accept the move, and bring the plan's totals up to date."""
    tally, before = plan.tally[0], plan.tally[0].length
    for entry in range(tally.touched):
        new, old = plan.routes[plan.touched[entry]], plan.old_routes[plan.touched[entry]]
        tally.length += new.length - old.length
        tally.infeasible += is_infeasible(data, new) - is_infeasible(data, old)
    for entry in range(tally.journal if len(data.true_lengths) else 0):
        old = plan.old_nodes[entry]
        node = plan.nodes[old.node]
        tally.closed += is_closed(data, node.place, plan.nodes[node.next].place)
        tally.closed -= is_closed(data, node.place, plan.nodes[old.next].place)
    if before > 2 * tally.length:  # A huge arc has left, and taken digits along.
        tally.length = 0.0
        for route in plan.routes:
            tally.length += route.length


@step
def add_up(data: RoutingData, plan: LinkedRoutes) -> None:
    """Work out all totals anew, at the present toll."""
    tally = plan.tally[0]
    tally.length, tally.infeasible, tally.closed = 0.0, 0, 0
    for index in range(len(plan.nodes) if len(data.true_lengths) else 0):
        node = plan.nodes[index]
        if index and is_closed(data, node.place, plan.nodes[node.next].place):
            node.arc = distance(data, node.place, plan.nodes[node.next].place)
            tally.closed += 1
    for route in range(len(plan.routes)):
        recount(data, plan, route)
        tally.length += plan.routes[route].length
        tally.infeasible += is_infeasible(data, plan.routes[route])
