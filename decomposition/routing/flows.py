"""The best route through each customer, read from the tables and added up as flows."""

from typing import NamedTuple

from tightgap.core.arrays import Floats, Ints, Records
from tightgap.core.jit import kernel, step, wide
from tightgap.decomposition.routing.labels import NODE, Arcs, avoiding, pair_up
from tightgap.decomposition.routing.loads import LoadLevels
from tightgap.decomposition.routing.q_routes import Half, Work, partners, ways_home
from tightgap.decomposition.routing.vectors import lane, largest, load, where


class Flows(NamedTuple):
    """The best routes, each weighted by its customer's share of its levels."""

    #: By node its visits, which for the depot are the routes. By sparse arc, the routes on it.
    visits: Floats
    arcs: Floats
    #: By lane, its routes, and their deliveries and pickups.
    lanes: Floats
    #: Some used arcs that the sparse graph lacks, as tail and head.
    missing: Ints
    #: Room for a route.
    stops: Ints


@kernel
def trace(
    arcs: Arcs,
    loads: LoadLevels,
    half: Half,
    other: Half,
    work: Work,
    customers: Ints,
    cutoff: int,
    is_backwards: bool,
    flows: Flows,
    missing: int,
) -> int:
    """Add to `flows` the routes that pass `customers` in `half`. Gives the new count `missing`."""
    stops = flows.stops
    for customer in customers:
        first, last, chosen = _route_through(loads, half, other, work, customer, cutoff, stops)
        levels, delivery, pickup = 0, 0.0, 0.0
        for stop in stops[first : last + 1]:
            levels += loads.steps[stop]
            delivery, pickup = delivery + loads.shares[stop, 0], pickup + loads.shares[stop, 1]
        share = loads.steps[customer] / levels
        flows.lanes[chosen, 0] += share
        flows.lanes[chosen, 1] += share * delivery
        flows.lanes[chosen, 2] += share * pickup
        flows.visits[0] += share
        flows.visits[stops[last]] += share
        for at in range(first, last):
            flows.visits[stops[at]] += share
            tail, head = stops[at + is_backwards], stops[at + 1 - is_backwards]
            for arc in range(arcs.start[head], arcs.start[head + 1]):
                if arcs.keys[arc] & NODE == tail:
                    flows.arcs[arc] += share
                    break
            else:
                if missing < len(flows.missing):
                    flows.missing[missing, 0], flows.missing[missing, 1] = tail, head
                    missing += 1
    return missing


@step
def _route_through(
    loads: LoadLevels, half: Half, other: Half, work: Work, customer: int, cutoff: int, stops: Ints
) -> tuple[int, int, int]:
    """Write the route outwards from the middle of `stops`. Gives its two ends and its lane."""
    through = load(half.through[customer])
    cheapest = -largest(0 - through)
    level, chosen = cheapest & NODE, largest(where(through == cheapest, load(loads.lanes[0]), 0))
    there, on = pair_up(half.paths[level], half.ways[level], customer)
    last = len(stops) // 2
    stops[last] = customer
    first = _follow(loads, half.paths, level, chosen, lane(there, chosen), stops, last, wide(-1))

    way = lane(on, chosen)
    while last + 1 < len(stops):
        node = stops[last]
        lowest, highest = partners(loads.top, loads.steps[node], level)
        for partner in range(lowest, highest + 1):
            best = lane(load(other.paths[partner, node, 0]), chosen)
            second = lane(load(other.paths[partner, node, 1]), chosen)
            if best & NODE == way & NODE or second & NODE == way & NODE:
                one, two = ways_home(loads, half, other, work, node, level, partner, cutoff)
                if lane(one, chosen) == way or lane(two, chosen) == way:
                    last = _follow(loads, other.paths, partner, chosen, way, stops, last, wide(1))
                    return first, last, chosen
        level, last = level + loads.steps[node], last + 1
        stops[last] = way & NODE
        way = lane(avoiding(half.ways[level], stops[last], node), chosen)
    return first, last, chosen


@step
def _follow(
    loads: LoadLevels,
    paths: Records,
    level: int,
    chosen: int,
    label: int,
    stops: Ints,
    at: int,
    by: int,
) -> int:
    """Write the path of `label` back to the depot, moving `by` in `stops`. Gives the last place."""
    while label & NODE and 0 < at < len(stops) - 1:
        node, at = label & NODE, at + by
        stops[at], level = node, level - loads.steps[node]
        label = lane(avoiding(paths[level], node, stops[at - by]), chosen)
    return at
