"""Routes whose rearrangements can be priced in constant time.

Every move of the thesis (section 4.1.2) cuts one or two routes into a few runs of consecutive
customers, and joins those in another order. A run is summed up by a `Segment`: its length, its
total delivery and pickup, and the peak load of a vehicle that serves it alone. Two segments give
the segment of the one followed by the other in a few additions (`join`). So a table of all the
segments of each route prices any move, and says whether it is feasible, without walking a route.
Only a route that has changed has its part of the table filled in again (`replace_route`).

Positions in a route count from 1. Position 0 is the depot.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, Records, records
from tightgap.core.jit import inline, step
from tightgap.core.tolerances import safely_allowed
from tightgap.heuristics.routing.roads import roads_of
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

NEIGHBOURHOODS = 13


class Segment(NamedTuple):
    #: The nodes at its two ends.
    first: int
    last: int
    distance: float
    service: float
    delivery: float
    pickup: float
    #: The most on board of a vehicle that arrives with just this segment's deliveries.
    peak: float


class ThesisData(NamedTuple):
    distance: Floats
    #: By node: `delivery`, `pickup` and `service`.
    demands: Records
    capacity: float
    max_duration: float
    vehicles: int
    #: The median length of an arc, and the length from which an arc is huge or missing.
    typical_arc: float
    huge: float
    #: The thesis has no missing roads. Here one is an arc that is this long and takes no time. It
    #: is longer than any plan without one, so that the search gets rid of it.
    missing_price: float
    #: Nor has it a fleet limit. Here routes past it are allowed, and pay this for each vehicle
    #: load and for being used, so that the search empties them.
    surplus_price: float


class RouteTable(NamedTuple):
    #: Row r is 0, the route's customers, 0.
    stops: Ints
    sizes: Ints
    costs: Floats
    #: [a, b] describes the drive from a to b along their route, backwards if b comes first.
    table: Records
    #: The number of changes so far. By route, that number when it last changed; and by
    #: neighbourhood and pair of routes, when the pair was last found to hold no better move.
    clock: Ints
    changed: Ints
    searched: Ints
    #: Two rows like those of `stops`, in which a move writes its new routes.
    drafts: Ints
    random: Bits


def thesis_data(problem: VRPSPD) -> ThesisData:
    distance, huge, longest_plan, max_duration = roads_of(problem)
    ordinary = distance[(distance > 0) & (distance < huge)]
    typical_arc = float(np.median(ordinary)) if ordinary.size else 1.0
    # Keeping to the fleet may take the longest roads there are.
    longest_arc = float(np.max(distance, where=distance < np.inf, initial=0))
    surplus_price = max(20 * typical_arc, 4 * longest_arc)
    missing_price = np.inf
    if np.isinf(distance).any():
        missing_price = 2 * (longest_plan + surplus_price)
        distance[np.isinf(distance)] = missing_price
        surplus_price = surplus_price if problem.vehicles is None else missing_price
    demands = records(problem.size + 1, delivery=float, pickup=float, service=float)
    for name in demands.dtype.names:
        demands[name] = getattr(problem, name)
    return ThesisData(
        distance=distance,
        demands=demands,
        capacity=safely_allowed(problem.capacity),
        max_duration=max_duration,
        vehicles=most_routes(problem),
        typical_arc=typical_arc,
        huge=huge,
        missing_price=missing_price,
        surplus_price=surplus_price,
    )


def new_route_table(nodes: int, slots: int, random: Bits) -> RouteTable:
    """With room for `slots` routes, all empty."""
    fields = dict.fromkeys(("distance", "service", "delivery", "pickup", "peak"), float)
    return RouteTable(
        stops=np.zeros((slots, nodes + 1), np.int64),
        sizes=np.zeros(slots, np.int64),
        costs=np.zeros(slots),
        table=records((nodes, nodes), **fields),
        clock=np.ones(1, np.int64),
        changed=np.ones(slots, np.int64),
        searched=np.zeros((NEIGHBOURHOODS, slots, slots), np.int64),
        drafts=np.zeros((2, nodes + 1), np.int64),
        random=random,
    )


@inline
def segment(routes: RouteTable, route: int, start: int, end: int) -> Segment:
    """The customers at positions start..end of a route, backwards if start > end."""
    first, last = routes.stops[route, start], routes.stops[route, end]
    row = routes.table[first, last]
    return Segment(first, last, row.distance, row.service, row.delivery, row.pickup, row.peak)


@inline
def join(data: ThesisData, a: Segment, b: Segment) -> Segment:
    """`a` and then `b`. During `a` the vehicle also holds b's deliveries, and then a's pickups."""
    return Segment(
        a.first,
        b.last,
        a.distance + data.distance[a.last, b.first] + b.distance,
        a.service + b.service,
        a.delivery + b.delivery,
        a.pickup + b.pickup,
        max(a.peak + b.delivery, b.peak + a.pickup),
    )


@inline
def extend(
    data: ThesisData, routes: RouteTable, path: Segment, route: int, start: int, end: int
) -> Segment:
    """`path` followed by positions start..end of a route, which may be none."""
    return path if start > end else join(data, path, segment(routes, route, start, end))


@inline
def prefix(data: ThesisData, routes: RouteTable, route: int, end: int) -> Segment:
    """The depot and then a route's customers up to position `end`."""
    return extend(data, routes, Segment(0, 0, 0.0, 0.0, 0.0, 0.0, 0.0), route, 1, end)


@inline
def route_cost(data: ThesisData, route: int, path: Segment) -> float:
    """The cost of driving `path` and home as route number `route`; infinite if not allowed."""
    length = path.distance + data.distance[path.last, 0]
    if path.peak > data.capacity:
        return np.inf
    if length + path.service > data.max_duration:
        if (
            length < data.missing_price
            or _on_roads(data, length) + path.service > data.max_duration
        ):
            return np.inf
    if route >= data.vehicles and path.last != 0:
        loads = (path.delivery + path.pickup) / (data.capacity or 1.0)
        length += data.surplus_price * (1 + loads)
    return length  # type: ignore[no-any-return]


@inline
def _on_roads(data: ThesisData, length: float) -> float:
    """What is left of a length without its missing roads, each of which is over twice the rest."""
    return length - data.missing_price * np.floor(length / data.missing_price + 0.25)  # type: ignore[no-any-return]


@inline
def cost_with_suffix(
    data: ThesisData, routes: RouteTable, path: Segment, route: int, start: int, onto: int
) -> float:
    """The cost, as route `onto`, of `path` and then a route from position `start` to its end."""
    return route_cost(data, onto, extend(data, routes, path, route, start, routes.sizes[route]))


@step
def copy_stops(routes: RouteTable, draft: int, count: int, route: int, start: int, end: int) -> int:
    """Add positions start..end of a route to a draft of `count` customers; give the new count."""
    for position in range(start, end + 1):
        count += 1
        routes.drafts[draft, count] = routes.stops[route, position]
    return count


@step
def reverse_stops(routes: RouteTable, draft: int, start: int, end: int) -> None:
    stops = routes.drafts[draft]
    for offset in range((end - start + 1) // 2):
        stops[start + offset], stops[end - offset] = stops[end - offset], stops[start + offset]


@step
def replace_route(data: ThesisData, routes: RouteTable, route: int, draft: int, size: int) -> None:
    """Replace a route by a draft, and tabulate its segments from each stop in both directions."""
    stops = routes.stops[route]
    for position in range(1, size + 1):
        stops[position] = routes.drafts[draft, position]
    stops[size + 1] = 0
    routes.sizes[route] = size
    for start in range(1, size + 1):
        for direction in range(-1, 2, 2):
            distance = service = delivery = pickup = peak = 0.0
            for end in range(start, size + 1 if direction > 0 else 0, direction):
                node, demand = stops[end], data.demands[stops[end]]
                if end != start:
                    distance += data.distance[stops[end - direction], node]
                service += demand.service
                delivery += demand.delivery
                pickup += demand.pickup
                peak = max(peak + demand.delivery, pickup)
                row = routes.table[stops[start], node]
                row.distance, row.service, row.peak = distance, service, peak
                row.delivery, row.pickup = delivery, pickup
    routes.costs[route] = route_cost(data, route, prefix(data, routes, route, size))
    routes.clock[0] += 1
    routes.changed[route] = routes.clock[0]
