"""Putting removed customers back, each where it costs least.

This is the greedy insertion with blinks of Christiaens and Vanden Berghe, "Slack Induction by
String Removals". Only positions beside a customer's neighbours and at some routes' ends are tried.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import RoutingData, distance, is_closed
from tightgap.heuristics.routing.linked import (
    ABSENT,
    LinkedRoutes,
    change,
    depot_of,
    insert,
    peak_with,
    penalty,
    refresh,
)
from tightgap.heuristics.routing.parameters import PARAMETERS


class Insertion(NamedTuple):
    #: What it adds to the length and the penalties.
    cost: float
    #: The node to insert behind, and the route's peak load afterwards.
    after: int
    peak: float


@step
def recreate(data: RoutingData, plan: LinkedRoutes, allowance: float) -> bool:
    """Insert all removed customers; give up once the move has cost more than `allowance`."""
    _order_removed(data, plan)
    spent = change(data, plan)
    count = plan.tally[0].removed
    for entry in range(count):
        customer = plan.removed[entry]
        cost, after, peak = _cheapest(data, plan, customer)
        spent += cost
        # Where detours can be shortcuts, the last insertions might still win something back.
        if spent > allowance and (entry == count - 1 or uniform(plan.random) < 0.95):
            return False
        insert(data, plan, customer, after, peak)
    return True


@step
def _order_removed(data: RoutingData, plan: LinkedRoutes) -> None:
    """Sort at random, by load, or by distance from the depot, with odds of 4 : 4 : 2 : 1."""
    rule = below(plan.random, 11)
    for entry in range(plan.tally[0].removed):
        customer = plan.removed[entry]
        if rule < 4:
            key = uniform(plan.random)
        elif rule < 8:
            key = -max(data.demands[customer].delivery, data.demands[customer].pickup)
        else:
            key = distance(data, 0, customer) * (1 if rule == 10 else -1)
        at = entry
        while at > 0 and plan.keys[at - 1] > key:
            plan.keys[at], plan.removed[at] = plan.keys[at - 1], plan.removed[at - 1]
            at -= 1
        plan.keys[at], plan.removed[at] = key, customer


@inline
def _cheapest(data: RoutingData, plan: LinkedRoutes, customer: int) -> Insertion:
    """The best position beside a neighbour, at the end of a route, or in a new route."""
    nodes, tally, slots = plan.nodes, plan.tally[0], len(plan.routes)
    best = Insertion(np.inf, -1, 0.0)
    for rank in range(data.neighbours.shape[1]):
        near = data.neighbours[customer, rank]
        if near == 0:
            break
        node = nodes[near]
        if node.route == ABSENT:
            continue
        away = distance(data, customer, near)
        # An arc with both ends farther than the best cost would have to be long to beat it.
        if (
            rank >= PARAMETERS.always_tried
            and away > best.cost
            and not is_closed(data, customer, near)
        ):
            break
        before = nodes[node.prev]
        detour = _from(data, before.place, customer) + away - before.arc
        if detour < best.cost:
            best = _better(data, plan, customer, wide(node.prev), detour, best)
        back = away if data.symmetric else distance(data, near, customer)
        detour = back + distance(data, customer, nodes[node.next].place) - node.arc
        if detour < best.cost:
            best = _better(data, plan, customer, near, detour, best)

    # Arcs at the depot are long, and pass customers that are near neither of their ends.
    few = min(slots, PARAMETERS.depot_ends_tried)
    index = below(plan.random, slots)
    out, home = distance(data, 0, customer), distance(data, customer, 0)
    for entry in range(few + (tally.touched if slots > few else 0)):
        index = plan.touched[entry - few] if entry >= few else index + 1 if index + 1 < slots else 0
        depot = depot_of(data, index)
        detour = out + distance(data, customer, nodes[nodes[depot].next].place) - nodes[depot].arc
        if detour < best.cost:
            best = _better(data, plan, customer, depot, detour, best)
        last = wide(nodes[depot].prev)
        detour = _from(data, nodes[last].place, customer) + home - nodes[last].arc
        if detour < best.cost:
            best = _better(data, plan, customer, last, detour, best)

    if out + home < best.cost and tally.used < slots:
        while plan.routes[tally.spare].size > 0:
            tally.spare = (tally.spare + 1) % slots
        best = _better(data, plan, customer, depot_of(data, tally.spare), out + home, best)
    return best


@inline
def _from(data: RoutingData, tail: int, customer: int) -> float:
    """The distance to `customer`, read from its own row of the matrix where that is the same."""
    return distance(data, customer, tail) if data.symmetric else distance(data, tail, customer)


@inline
def _better(
    data: RoutingData, plan: LinkedRoutes, customer: int, after: int, detour: float, best: Insertion
) -> Insertion:
    """The cheaper of `best` and the position behind `after`, penalties included."""
    node = plan.nodes[after]
    route = plan.routes[node.route]
    delivery, pickup = data.demands[customer].delivery, data.demands[customer].pickup
    duration = route.length + route.service
    cost = detour - penalty(data, plan, route.peak, duration)
    duration += detour + data.demands[customer].service
    peak = route.peak + max(delivery, pickup)
    if peak > data.capacity:
        least = max(route.delivery + delivery, route.pickup + pickup)
        if cost + penalty(data, plan, least, duration) >= best.cost:
            return best
        if route.stale:
            refresh(data, plan, wide(node.route))
        peak = peak_with(data, route, node, delivery, pickup)
    cost += penalty(data, plan, peak, duration)
    if cost < best.cost and (best.after < 0 or uniform(plan.random) >= PARAMETERS.blink):
        return Insertion(cost, after, peak)
    return best
