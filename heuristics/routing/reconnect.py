"""Swapping two arcs ahead of a ruin, which reaches the changes that are too long for a string."""

from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import (
    NOBODY,
    Features,
    RoutingData,
    distance,
    leg,
    may_serve,
    travel_time,
)
from tightgap.heuristics.routing.edits import link, recount, set_vehicle
from tightgap.heuristics.routing.evaluation import know
from tightgap.heuristics.routing.linked import (
    ABSENT,
    AFTER,
    BEFORE,
    LinkedRoutes,
    anchor_of,
    is_anchor,
    spare_route,
    touch,
)
from tightgap.heuristics.routing.segments import join_times, read_time
from tightgap.heuristics.routing.vehicles import evict_strangers, is_free


@step
def reconnect(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, seed: int, allowance: float
) -> None:
    """Join `seed` to a near customer by swapping two arcs, if that adds less than `allowance`.

    Within a route this is 2-opt, and between routes an exchange of tails. Loads are left for the
    ruin and recreate that follow.
    """
    nodes = plan.nodes
    for _ in range(4):
        other = data.neighbours[seed, below(plan.random, min(10, data.neighbours.shape[1]))]
        if other == NOBODY or nodes[other].route == ABSENT:
            continue
        # The arcs out of a and b are the two that go.
        a = seed if uniform(plan.random) < 0.5 else wide(nodes[seed].prev)
        crossing = nodes[seed].route != nodes[other].route
        if features is None or not features.has_windows:
            crossing &= uniform(plan.random) < 0.5
        b = other if (a == seed) != crossing else wide(nodes[other].prev)
        after_a, after_b = wide(nodes[a].next), wide(nodes[b].next)
        if after_a == b or after_b == a:
            continue
        first_head, second_tail, second_head = (
            (after_b, b, after_a) if crossing else (b, after_a, after_b)
        )
        added = leg(data, features, wide(nodes[a].place), wide(nodes[first_head].entry))
        added += leg(data, features, wide(nodes[second_tail].place), wide(nodes[second_head].entry))
        added -= nodes[a].arc + nodes[b].arc
        if features is not None:
            added *= data.vehicles[plan.routes[nodes[a].route].vehicle].rate
            if added < allowance and not _is_promising(
                data, features, plan, a, b, allowance - added
            ):
                continue
        if added < allowance:
            _swap_arcs(data, features, plan, a, b, crossing)
            return


@inline
def _is_promising(
    data: RoutingData, features: Features, plan: LinkedRoutes, a: int, b: int, allowance: float
) -> bool:
    """Whether the vehicles and the windows give the swap a chance."""
    nodes, visits = plan.nodes, features.visits
    if nodes[a].route == nodes[b].route:
        if not features.has_windows:
            return True
        first, last = (
            (nodes[a].next, nodes[b].place)
            if nodes[a].order < nodes[b].order
            else (nodes[b].next, nodes[a].place)
        )
        return visits[last].earliest + visits[last].duration <= visits[nodes[first].entry].latest  # type: ignore[no-any-return]
    least_warp = 1e300
    for tail, other in ((a, b), (b, a)):
        head, route = wide(nodes[other].next), plan.routes[nodes[tail].route]
        if not (is_anchor(data, head) or may_serve(features, wide(route.vehicle), head)):
            return False
        if features.has_windows:
            know(data, features, plan, tail)
            know(data, features, plan, other)
            start, end = nodes[tail].place, nodes[head].entry
            travel = travel_time(features, wide(start), wide(end), leg(data, features, start, end))
            before, after = plan.time_segments[tail, BEFORE], plan.time_segments[head, AFTER]
            warp = join_times(read_time(before), travel, read_time(after)).warp
            least_warp = min(least_warp, warp - route.delay)
    # The ruin and recreate can mend one of the two new routes, but seldom both.
    return not features.has_windows or least_warp * plan.tally[0].time_weight < allowance


@step
def _swap_arcs(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, a: int, b: int, crossing: bool
) -> None:
    """Replace the arcs out of a and b. If `crossing`, each gets the other's successor."""
    nodes = plan.nodes
    one, two = wide(nodes[a].route), wide(nodes[b].route)
    touch(plan, one)
    touch(plan, two)
    if one == two:
        at = wide(nodes[a].next)
        while at != b and not is_anchor(data, at):
            at = wide(nodes[at].next)
        if at != b or is_anchor(data, b):
            a, b = b, a
        _reverse(data, features, plan, a, wide(nodes[b].next))
    else:
        if not crossing:
            # Once b's route is turned round, heads meet heads by a plain exchange of tails.
            b, anchor = wide(nodes[b].next), anchor_of(data, two)
            _reverse(data, features, plan, anchor, anchor)
        after_a, after_b = wide(nodes[a].next), wide(nodes[b].next)
        last_one = wide(nodes[anchor_of(data, one)].prev)
        last_two = wide(nodes[anchor_of(data, two)].prev)
        _append(data, features, plan, a, after_b, last_two, anchor_of(data, one))
        _append(data, features, plan, b, after_a, last_one, anchor_of(data, two))
        recount(data, features, plan, two)
    recount(data, features, plan, one)
    if features is not None and one != two:
        evict_strangers(data, features, plan, one)
        evict_strangers(data, features, plan, two)


@step
def _append(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    end: int,
    first: int,
    last: int,
    anchor: int,
) -> None:
    """Close a route with the tail first..last, which is empty if `first` is an anchor."""
    if not is_anchor(data, first):
        link(data, features, plan, end, first)
        end = last
    link(data, features, plan, end, anchor)


@step
def _reverse(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, before: int, after: int
) -> None:
    """Reverse the customers strictly between two nodes of a route."""
    head, at = after, wide(plan.nodes[before].next)
    while at != after:
        following = wide(plan.nodes[at].next)
        link(data, features, plan, at, head)
        head, at = at, following
    link(data, features, plan, before, head)


@step
def turn_round(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, index: int
) -> None:
    """Drive a route the other way, where that makes a difference."""
    touch(plan, index)
    _reverse(data, features, plan, anchor_of(data, index), anchor_of(data, index))
    recount(data, features, plan, index)


@step
def split(
    data: RoutingData, features: Features, plan: LinkedRoutes, seed: int, allowance: float
) -> None:
    """Make a new route of the customers after `seed`, if that adds less than `allowance`.

    A second vehicle can serve windows that the first must rush between. Insertion alone opens a
    route for one customer, which seldom pays.
    """
    node = plan.nodes[seed]
    kind = wide(plan.routes[node.route].vehicle)
    vehicle, tally = data.vehicles[kind], plan.tally[0]
    if (
        is_anchor(data, wide(node.next))
        or tally.used == tally.most_used
        or not is_free(data, plan, kind)
    ):
        return
    detour = leg(data, features, seed, vehicle.end) + distance(data, vehicle.start, wide(node.next))
    if vehicle.fixed + vehicle.rate * (detour - node.arc) < allowance:
        spare = spare_route(plan)
        set_vehicle(data, features, plan, spare, kind)
        crossing = spare != node.route
        _swap_arcs(data, features, plan, seed, anchor_of(data, spare), crossing)
