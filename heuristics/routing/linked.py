"""A solution under change: routes as linked rings, with a journal that can undo a move.

Each place has a node, and each route has one more, its `anchor`, which closes the ring. A route
leaves its anchor at the start depot and enters it at the end depot. Routes may be overloaded or
late, at a price.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, Records, records
from tightgap.core.jit import inline
from tightgap.heuristics.routing.data import Instance, RoutingData
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.segments import LOAD_FIELDS, TIME_FIELDS

#: The route of a customer that is on none.
ABSENT = -1
#: A move that favours no vehicle type lets an insertion take whichever size is cheapest.
ANY_SIZE = -1
#: The two segments of a node: from the route's start through it, and from it to the route's end.
BEFORE, AFTER = 0, 1


class LinkedRoutes(NamedTuple):
    nodes: Records
    routes: Records
    #: By route and measure: `delivery`, `pickup` and `peak`. The peak may be an overestimate,
    #: though never one that makes the route look overloaded.
    totals: Records
    #: By node and side, and for loads by measure too. See `evaluation.py` for which are up to date.
    load_segments: Records
    time_segments: Records
    #: Nodes and routes as they were before this move, and which routes those are.
    old_nodes: Records
    old_routes: Records
    old_totals: Records
    touched: Ints
    #: One record of counters, totals and penalty weights.
    tally: Records
    #: By vehicle type, the routes that it drives.
    driving: Ints
    #: By place, what the search pays for leaving it out.
    prices: Floats
    #: The customers that this move has taken out, each with its route or its key for sorting.
    removed: Ints
    keys: Floats
    #: The positions that an insertion is choosing among.
    candidates: Records
    #: By measure, the peak load of the route that is being priced.
    peaks: Floats
    random: Bits


def new_linked_routes(instance: Instance, slots: int, random: Bits) -> LinkedRoutes:
    """A plan with room for `slots` routes. `anneal.load` fills it."""
    data, features, index = instance.data, instance.features, np.uint32
    (count, width), nodes = data.demands.shape, len(data.places) + slots
    # `arc` and `is_closed` are of the arc to the next node, and `order` rises along a route.
    links = {"next": index, "prev": index, "route": np.int32, "is_closed": np.bool_}
    links |= {"arc": float, "order": int}
    route: dict[str, type] = dict.fromkeys(("length", "service", "overload", "delay"), float)
    route |= {
        "size": np.int32,
        "vehicle": index,
        "known_to": index,
        "known_from": index,
        "move": int,
    }
    total = dict.fromkeys(("delivery", "pickup", "peak"), float)
    counters = (
        "move",
        "touched",
        "journal",
        "removed",
        "used",
        "most_used",
        "spare",
        "favoured",
        "served",
    )
    # `favoured` is the vehicle type that this move gives new routes, or `ANY_SIZE`.
    # The routes' cost with tolls and the prizes forgone; then the overloaded or late routes, the
    # arcs on closed roads, and the customers that must be served and are not.
    score = {"cost": float, "forgone": float, "infeasible": int, "closed": int, "missing": int}
    weights = dict.fromkeys(("load_weight", "time_weight", "least_delay", "price_change"), float)
    is_timed = features is not None and features.is_timed
    return LinkedRoutes(
        nodes=records(nodes, **links, place=index, entry=index, move=int),
        routes=records(slots, **route),
        totals=records((slots, width), **total),
        load_segments=records((nodes * data.is_mixed, width, 2), **LOAD_FIELDS),
        time_segments=records((nodes * is_timed, 2), **TIME_FIELDS),
        old_nodes=records(nodes, **links, node=index),
        old_routes=records(slots, **route),
        old_totals=records((slots, width), **total),
        touched=np.zeros(slots, np.int64),
        tally=records(1, **dict.fromkeys(counters, int), **score, **weights),
        driving=np.zeros(len(data.vehicles), np.int64),
        prices=np.zeros(count),
        removed=np.zeros(count, np.int64),
        keys=np.zeros(count),
        candidates=records(
            2 * PARAMETERS.batch + 4 * PARAMETERS.depot_ends_tried,
            tail=int,
            floor=float,
            there=float,
            onward=float,
        ),
        peaks=np.zeros(width),
        random=random,
    )


@inline
def anchor_of(data: RoutingData, route: int) -> int:
    return len(data.places) + route


@inline
def is_anchor(data: RoutingData, node: int) -> bool:
    return node >= len(data.places)


@inline
def begin_move(plan: LinkedRoutes) -> None:
    tally = plan.tally[0]
    tally.move += 1
    tally.touched = tally.journal = tally.removed = 0
    tally.price_change = 0.0


@inline
def touch(plan: LinkedRoutes, route: int) -> None:
    """Note that the route is about to change."""
    tally = plan.tally[0]
    if plan.routes[route].move != tally.move:
        plan.old_routes[route] = plan.routes[route]
        for measure in range(len(plan.peaks)):
            plan.old_totals[route, measure] = plan.totals[route, measure]
        plan.routes[route].move = tally.move
        plan.touched[tally.touched] = route
        tally.touched += 1


@inline
def journal(plan: LinkedRoutes, index: int) -> None:
    """Note that the node's links are about to change."""
    tally, node = plan.tally[0], plan.nodes[index]
    if node.move != tally.move:
        node.move = tally.move
        old = plan.old_nodes[tally.journal]
        old.node, old.next, old.prev, old.route = index, node.next, node.prev, node.route
        old.is_closed, old.arc, old.order = node.is_closed, node.arc, node.order
        tally.journal += 1


@inline
def count_route(plan: LinkedRoutes, route: Records, sign: int) -> None:
    """Add a route to the vehicles in use, or with the sign -1 take it off. An empty one is none."""
    if route.size > 0:
        plan.tally[0].used += sign
        plan.driving[route.vehicle] += sign


@inline
def spare_route(plan: LinkedRoutes) -> int:
    """An empty one. There must be one."""
    tally = plan.tally[0]
    while plan.routes[tally.spare].size > 0:
        tally.spare = (tally.spare + 1) % len(plan.routes)
    return tally.spare  # type: ignore[no-any-return]
