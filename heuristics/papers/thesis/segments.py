"""Routes as arrays, with a table that prices any splice of their pieces in constant time."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, Records, records
from tightgap.core.jit import inline, step

NEIGHBOURHOODS = 13

#: First and last node, distance, service, total delivery, total pickup, peak load.
Segment = tuple[int, int, float, float, float, float, float]


class Instance(NamedTuple):
    distance: Floats
    #: By node: delivery, pickup, service.
    needs: Floats
    capacity: float
    max_duration: float
    vehicles: int
    #: The thesis has no fleet limit. Here routes past it are allowed, and pay this for each unit
    #: of load and for being used, so that the search empties them.
    surplus_price: float
    #: A gain below this is rounding noise.
    noise: float


class Fleet(NamedTuple):
    #: Row r is 0, the route's customers, 0.
    stops: Ints
    sizes: Ints
    costs: Floats
    #: [a, b] describes the drive from a to b along their route, backwards if b comes first.
    table: Records
    #: When each route last changed, and when each pair was last found to hold no better move.
    changed: Ints
    searched: Ints
    clock: Ints
    drafts: Ints
    random: Bits


def new_fleet(nodes: int, slots: int, random: Bits) -> Fleet:
    fields = dict.fromkeys(("distance", "service", "delivery", "pickup", "peak"), float)
    return Fleet(
        stops=np.zeros((slots, nodes + 1), np.int64),
        sizes=np.zeros(slots, np.int64),
        costs=np.zeros(slots),
        table=records((nodes, nodes), **fields),
        changed=np.ones(slots, np.int64),
        searched=np.zeros((NEIGHBOURHOODS, slots, slots), np.int64),
        clock=np.ones(1, np.int64),
        drafts=np.zeros((2, nodes + 1), np.int64),
        random=random,
    )


@inline
def piece(fleet: Fleet, route: int, start: int, end: int) -> Segment:
    """The customers at positions start..end of a route, backwards if start > end."""
    first, last = fleet.stops[route, start], fleet.stops[route, end]
    row = fleet.table[first, last]
    return first, last, row.distance, row.service, row.delivery, row.pickup, row.peak


@inline
def join(instance: Instance, a: Segment, b: Segment) -> Segment:
    distance = a[2] + instance.distance[a[1], b[0]] + b[2]
    peak = max(a[6] + b[4], b[6] + a[5])
    return a[0], b[1], distance, a[3] + b[3], a[4] + b[4], a[5] + b[5], peak


@inline
def then(instance: Instance, fleet: Fleet, a: Segment, route: int, start: int, end: int) -> Segment:
    """`a` followed by positions start..end of a route, which may be none."""
    return a if start > end else join(instance, a, piece(fleet, route, start, end))


@inline
def head(instance: Instance, fleet: Fleet, route: int, end: int) -> Segment:
    """The depot and then a route's customers up to position `end`."""
    return then(instance, fleet, (0, 0, 0.0, 0.0, 0.0, 0.0, 0.0), route, 1, end)


@inline
def closed(instance: Instance, route: int, path: Segment) -> float:
    """The cost of driving `path` and home as route number `route`; infinite if not allowed."""
    length = path[2] + instance.distance[path[1], 0]
    if path[6] > instance.capacity or length + path[3] > instance.max_duration:
        return np.inf
    if route >= instance.vehicles and path[1] != 0:
        length += instance.surplus_price * (1 + (path[4] + path[5]) / (instance.capacity or 1.0))
    return length  # type: ignore[no-any-return]


@inline
def finish(
    instance: Instance, fleet: Fleet, path: Segment, route: int, start: int, onto: int
) -> float:
    """The cost, as route `onto`, of `path` and then a route from position `start` to its end."""
    return closed(instance, onto, then(instance, fleet, path, route, start, fleet.sizes[route]))


@step
def copy_run(fleet: Fleet, draft: int, count: int, route: int, start: int, end: int) -> int:
    """Add positions start..end of a route to a draft of `count` customers; give the new count."""
    for position in range(start, end + 1):
        count += 1
        fleet.drafts[draft, count] = fleet.stops[route, position]
    return count


@step
def reverse_run(fleet: Fleet, draft: int, start: int, end: int) -> None:
    stops = fleet.drafts[draft]
    for offset in range((end - start + 1) // 2):
        stops[start + offset], stops[end - offset] = stops[end - offset], stops[start + offset]


@step
def adopt(instance: Instance, fleet: Fleet, route: int, draft: int, size: int) -> None:
    """Replace a route by a draft, and fill in its part of the table."""
    stops, needs = fleet.stops[route], instance.needs
    for position in range(1, size + 1):
        stops[position] = fleet.drafts[draft, position]
    stops[size + 1] = 0
    fleet.sizes[route] = size
    for start in range(1, size + 1):
        for direction in range(-1, 2, 2):
            distance = service = delivery = pickup = peak = 0.0
            for end in range(start, size + 1 if direction > 0 else 0, direction):
                node = stops[end]
                if end != start:
                    distance += instance.distance[stops[end - direction], node]
                service += needs[node, 2]
                delivery += needs[node, 0]
                pickup += needs[node, 1]
                peak = max(peak + needs[node, 0], pickup)
                row = fleet.table[stops[start], node]
                row.distance, row.service, row.peak = distance, service, peak
                row.delivery, row.pickup = delivery, pickup
    fleet.costs[route] = closed(instance, route, head(instance, fleet, route, size))
    fleet.clock[0] += 1
    fleet.changed[route] = fleet.clock[0]
