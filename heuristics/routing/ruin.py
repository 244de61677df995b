"""Ways to break up a plan around one customer.

Removing strings from routes that pass near each other leaves room for those routes to trade
customers. Swapping two arcs first reaches the changes that are too long for a string.
"""

from tightgap.core.jit import step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import RoutingData, distance
from tightgap.heuristics.routing.linked import (
    ABSENT,
    LinkedRoutes,
    depot_of,
    link,
    recount,
    refresh,
    remove,
    touch,
)


@step
def remove_strings(
    data: RoutingData, plan: LinkedRoutes, seed: int, mean_removed: float, longest: float
) -> None:
    """Take a string of customers out of each of a few routes that pass near `seed`.

    This is the ruin of Christiaens and Vanden Berghe, "Slack Induction by String Removals".
    """
    tally = plan.tally[0]
    longest = min(longest, (len(data.demands) - 1) / max(tally.used, 1))
    strings = 1 + int(uniform(plan.random) * max(4 * mean_removed / (1 + longest) - 1, 1.5))
    first_removed = tally.removed
    for rank in range(-1, data.neighbours.shape[1]):
        customer = seed if rank < 0 else data.neighbours[seed, rank]
        if customer == 0 or strings == 0:
            break
        route = wide(plan.nodes[customer].route)
        if route == ABSENT or _lost_a_string(plan, route, first_removed):
            continue
        size = plan.routes[route].size
        length = min(size, 1 + int(uniform(plan.random) * min(size, longest)))
        spared = 0
        if 1 < length < size and uniform(plan.random) < 0.5:
            spared = 1 + below(plan.random, size - length)
        _remove_string(data, plan, customer, length, spared)
        if plan.routes[route].peak > data.capacity:
            refresh(data, plan, route)
        strings -= 1


@step
def _lost_a_string(plan: LinkedRoutes, route: int, first_removed: int) -> bool:
    for entry in range(first_removed, plan.tally[0].removed):
        if plan.keys[entry] == route:
            return True
    return False


@step
def _remove_string(
    data: RoutingData, plan: LinkedRoutes, customer: int, length: int, spared: int
) -> None:
    """Remove `length` customers around `customer`, leaving a run of `spared` among them."""
    nodes, span, route = plan.nodes, length + spared, plan.nodes[customer].route
    first = last = customer
    ahead = below(plan.random, span)
    for _ in range(span - 1):
        can_go_on = nodes[nodes[last].next].place != 0
        if can_go_on and (ahead > 0 or nodes[nodes[first].prev].place == 0):
            last, ahead = wide(nodes[last].next), ahead - 1
        else:
            first = wide(nodes[first].prev)
    gap = 1 + below(plan.random, length - 1) if spared else length
    for position in range(span):
        following = wide(nodes[first].next)
        if not gap <= position < gap + spared:
            plan.keys[plan.tally[0].removed] = route
            remove(data, plan, first)
        first = following


@step
def reconnect(data: RoutingData, plan: LinkedRoutes, seed: int, allowance: float) -> bool:
    """Join `seed` to a near customer by swapping two arcs, if that adds less than `allowance`.

    Within a route this is 2-opt, and between routes an exchange of tails. String removal cannot
    make these changes on long routes. Loads are left for the ruin and recreate that follow.
    """
    nodes = plan.nodes
    for _ in range(4):
        other = data.neighbours[seed, below(plan.random, min(10, data.neighbours.shape[1]))]
        if other == 0:
            continue
        # The arcs out of a and b are the two that go.
        a = seed if uniform(plan.random) < 0.5 else wide(nodes[seed].prev)
        crossing = nodes[seed].route != nodes[other].route and uniform(plan.random) < 0.5
        b = other if (a == seed) != crossing else wide(nodes[other].prev)
        after_a, after_b = wide(nodes[a].next), wide(nodes[b].next)
        if after_a == b or after_b == a:
            continue
        to_a, to_b = (after_b, after_a) if crossing else (b, after_b)
        added = distance(data, nodes[a].place, nodes[to_a].place)
        added += distance(data, nodes[b if crossing else after_a].place, nodes[to_b].place)
        if added - nodes[a].arc - nodes[b].arc < allowance:
            _swap_arcs(data, plan, a, b, crossing)
            return True
    return False


@step
def _swap_arcs(data: RoutingData, plan: LinkedRoutes, a: int, b: int, crossing: bool) -> None:
    """Replace the arcs out of a and b. If `crossing`, each gets the other's successor."""
    nodes = plan.nodes
    one, two = wide(nodes[a].route), wide(nodes[b].route)
    touch(plan, one)
    touch(plan, two)
    if one == two:
        at = wide(nodes[a].next)
        while at != b and nodes[at].place != 0:
            at = wide(nodes[at].next)
        if at != b or nodes[b].place == 0:
            a, b = b, a
        _reverse(data, plan, a, wide(nodes[b].next))
    else:
        if not crossing:
            # Once b's route is turned round, heads meet heads by a plain exchange of tails.
            b, depot = wide(nodes[b].next), depot_of(data, two)
            _reverse(data, plan, depot, depot)
        after_a, after_b = wide(nodes[a].next), wide(nodes[b].next)
        last_one = wide(nodes[depot_of(data, one)].prev)
        last_two = wide(nodes[depot_of(data, two)].prev)
        _append(data, plan, a, after_b, last_two, depot_of(data, one))
        _append(data, plan, b, after_a, last_one, depot_of(data, two))
        recount(data, plan, two)
    recount(data, plan, one)


@step
def _append(
    data: RoutingData, plan: LinkedRoutes, end: int, first: int, last: int, depot: int
) -> None:
    """Close a route with the tail first..last, which is empty if `first` is a depot."""
    if plan.nodes[first].place != 0:
        link(data, plan, end, first)
        end = last
    link(data, plan, end, depot)


@step
def _reverse(data: RoutingData, plan: LinkedRoutes, before: int, after: int) -> None:
    """Reverse the customers strictly between two nodes of a route."""
    head, at = after, wide(plan.nodes[before].next)
    while at != after:
        following = wide(plan.nodes[at].next)
        link(data, plan, at, head)
        head, at = at, following
    link(data, plan, before, head)


@step
def turn_round(data: RoutingData, plan: LinkedRoutes, seed: int) -> None:
    """Drive the route of `seed` the other way, which matters where distances are asymmetric."""
    route = wide(plan.nodes[seed].route)
    touch(plan, route)
    _reverse(data, plan, depot_of(data, route), depot_of(data, route))
    recount(data, plan, route)
