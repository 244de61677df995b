"""What a route costs, with the penalties for its overload and its lateness.

Segments are worked out only when asked for. A route's segments from its start are right up to the
node `known_to`, and those to its end from the node `known_from` on. A change moves both marks back
to itself, so the next change nearby costs a few joins, however long the route is.
"""

from tightgap.core.arrays import Records
from tightgap.core.jit import inline, step, wide
from tightgap.heuristics.routing.data import Features, RoutingData, measures, travel_time
from tightgap.heuristics.routing.linked import AFTER, BEFORE, LinkedRoutes, is_anchor
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.segments import (
    LoadSegment,
    TimeSegment,
    join_loads,
    join_times,
    load_of_stop,
    read_load,
    read_time,
    store_load,
    store_time,
)


@inline
def penalty(plan: LinkedRoutes, route: Records) -> float:
    tally = plan.tally[0]
    return tally.load_weight * route.overload + tally.time_weight * route.delay  # type: ignore[no-any-return]


@inline
def is_infeasible(route: Records) -> bool:
    return route.overload + route.delay > 0  # type: ignore[no-any-return]


@inline
def floored(excess: float, least: float) -> float:
    """0 within a limit, and at least `least` beyond it. A branch would be hard to predict."""
    return max(excess, least) * (excess > 0)


@inline
def overload_of(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, vehicle: int
) -> float:
    """Of a vehicle type, under the loads in `plan.peaks`."""
    total = 0.0
    for measure in range(measures(data, features)):
        total += floored(
            plan.peaks[measure] - data.capacity[vehicle, measure], PARAMETERS.least_violation
        )
    return total


@inline
def lateness(whole: TimeSegment, vehicle: Records) -> float:
    """The time warp of a whole route, and what it lasts too long."""
    return whole.warp + max(whole.duration - whole.warp - vehicle.max_duration, 0.0)


@inline
def overrun(features: Features, length: float, vehicle: Records) -> float:
    """The distance beyond the vehicle's limit, as a time."""
    return max(length - vehicle.max_distance, 0.0) * features.pace


@inline
def peak_of(data: RoutingData, whole: LoadSegment) -> float:
    return min(whole.peak, whole.reverse_peak) if data.is_reversible else whole.peak


@inline
def forget_beyond(
    data: RoutingData, plan: LinkedRoutes, route: Records, tail: int, head: int
) -> None:
    """Move the route's marks back for a change that lies between these two of its nodes."""
    nodes = plan.nodes
    if nodes[route.known_to].order > nodes[tail].order:
        route.known_to = tail
    if _comes_before(data, plan, wide(route.known_from), head):
        route.known_from = head


@inline
def _comes_before(data: RoutingData, plan: LinkedRoutes, one: int, other: int) -> bool:
    """Here the anchor counts as the end of the route."""
    if is_anchor(data, one) or is_anchor(data, other):
        return one != other and is_anchor(data, other)
    return plan.nodes[one].order < plan.nodes[other].order  # type: ignore[no-any-return]


@inline
def know(data: RoutingData, features: Features | None, plan: LinkedRoutes, tail: int) -> None:
    """Bring the segments on both sides of the arc out of `tail` up to date."""
    node = plan.nodes[tail]
    route = plan.routes[node.route]
    is_behind = plan.nodes[route.known_to].order < node.order
    if is_behind or _comes_before(data, plan, wide(node.next), wide(route.known_from)):
        _extend(data, features, plan, tail)


@step
def _extend(data: RoutingData, features: Features | None, plan: LinkedRoutes, tail: int) -> None:
    nodes, loads, times = plan.nodes, plan.load_segments, plan.time_segments
    route, head = plan.routes[nodes[tail].route], wide(nodes[tail].next)
    width = measures(data, features) if data.is_mixed else 0
    while nodes[route.known_to].order < nodes[tail].order:
        at, new = route.known_to, nodes[route.known_to].next
        for m in range(width):
            stop = load_of_stop(data.demands[new, m])
            store_load(loads[new, m, BEFORE], join_loads(read_load(loads[at, m, BEFORE]), stop))
        if features is not None and features.is_timed:
            travel = travel_time(features, wide(nodes[at].place), wide(new), nodes[at].arc)
            visit = read_time(features.visits[new])
            store_time(times[new, BEFORE], join_times(read_time(times[at, BEFORE]), travel, visit))
        route.known_to = new
    while _comes_before(data, plan, head, wide(route.known_from)):
        at, new = route.known_from, nodes[route.known_from].prev
        for m in range(width):
            stop = load_of_stop(data.demands[new, m])
            store_load(loads[new, m, AFTER], join_loads(stop, read_load(loads[at, m, AFTER])))
        if features is not None and features.is_timed:
            travel = travel_time(features, wide(new), wide(nodes[at].entry), nodes[new].arc)
            visit = read_time(features.visits[new])
            store_time(times[new, AFTER], join_times(visit, travel, read_time(times[at, AFTER])))
        route.known_from = new


@step
def reprice(data: RoutingData, features: Features | None, plan: LinkedRoutes, tail: int) -> None:
    """Work out the overload and the delay of a changed route. `tail` is a node near the change."""
    node = plan.nodes[tail]
    route, head = plan.routes[node.route], node.next
    kind = wide(0 if features is None else route.vehicle)
    if route.size == 0:
        route.overload = route.delay = 0.0
        return
    for m in range(measures(data, features)):
        total, segments = plan.totals[node.route, m], plan.load_segments
        if not data.is_mixed:
            total.peak = max(total.delivery, total.pickup)
        elif total.peak > data.capacity[kind, m] or (features is not None and features.has_sizes):
            know(data, features, plan, tail)
            whole = join_loads(
                read_load(segments[tail, m, BEFORE]), read_load(segments[head, m, AFTER])
            )
            total.peak = peak_of(data, whole)
        plan.peaks[m] = total.peak
    route.overload = overload_of(data, features, plan, kind)

    vehicle = data.vehicles[kind]
    delay = route.length + route.service - vehicle.max_duration
    if features is not None:
        delay = overrun(features, route.length, vehicle)
        if features.is_timed:
            know(data, features, plan, tail)
            travel = travel_time(features, wide(node.place), wide(plan.nodes[head].entry), node.arc)
            before, after = plan.time_segments[tail, BEFORE], plan.time_segments[head, AFTER]
            delay += lateness(join_times(read_time(before), travel, read_time(after)), vehicle)
    route.delay = floored(delay, plan.tally[0].least_delay)


@inline
def true_cost(data: RoutingData, features: Features | None, route: Records) -> float:
    """What the problem charges for the route, and any tolls."""
    if features is not None:
        vehicle = data.vehicles[route.vehicle]
        return (vehicle.fixed + vehicle.true_rate * route.length) * (route.size > 0)  # type: ignore[no-any-return]
    return route.length  # type: ignore[no-any-return]


@step
def change(data: RoutingData, features: Features | None, plan: LinkedRoutes) -> float:
    """What this move has added to the penalised cost so far."""
    total = plan.tally[0].price_change
    for entry in range(plan.tally[0].touched):
        new, old = plan.routes[plan.touched[entry]], plan.old_routes[plan.touched[entry]]
        if features is None:
            total += new.length - old.length
        else:
            now, then = data.vehicles[new.vehicle], data.vehicles[old.vehicle]
            total += now.fixed * (new.size > 0) - then.fixed * (old.size > 0)
            total += now.rate * new.length - then.rate * old.length
        total += penalty(plan, new) - penalty(plan, old)
    return total  # type: ignore[no-any-return]
