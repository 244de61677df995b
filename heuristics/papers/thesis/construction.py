"""The thesis's construction (algorithms 2 and 3): cluster first, route second.

Kruskal's algorithm joins customers into groups along edges in order of a randomly disturbed length,
as long as a group is sure to fit a vehicle. Each group is then ordered by nearest neighbour.
"""

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel, step, wide
from tightgap.heuristics.papers.thesis.segments import RouteTable, ThesisData, replace_route


def construct(data: ThesisData, alpha: float, rng: np.random.Generator) -> list[list[int]]:
    """Routes for all customers. `alpha` is the noise, as a share of the range of lengths."""
    nodes = len(data.demands)
    tails, heads = (ends + 1 for ends in np.triu_indices(nodes - 1, 1))
    cost = (data.distance[tails, heads] + data.distance[heads, tails]) / 2
    ordinary = cost[cost < data.huge / 2]
    spread = alpha * np.ptp(ordinary) if ordinary.size else 0.0
    order = np.argsort(np.maximum(0, cost + rng.uniform(-spread, spread, cost.size)), kind="stable")
    group, following = np.arange(nodes), np.zeros(nodes, np.int64)
    # Condition 2: a group fits in any order if it fits with all net pickups first.
    worst_load = np.maximum(data.demands["delivery"], data.demands["pickup"])
    scratch = np.zeros(nodes, np.int64)
    _cluster(data, tails[order], heads[order], group, following, worst_load, scratch)
    routes = []
    for leader in np.unique(group[1:]):
        members = np.flatnonzero(group == leader)
        _route(data, members, len(members))
        routes.append(members.tolist())
    return routes


@kernel
def _cluster(
    data: ThesisData,
    tails: Ints,
    heads: Ints,
    group: Ints,
    following: Ints,
    worst_load: Floats,
    members: Ints,
) -> None:
    """Join groups along the edges in turn. A group is listed by `following` from its leader."""
    for edge in range(len(tails)):
        one, two = group[tails[edge]], group[heads[edge]]
        if one == two or worst_load[one] + worst_load[two] > data.capacity:
            continue
        count = 0
        for at in (one, two):
            while at:
                members[count], count, at = at, count + 1, following[at]
        if data.max_duration < np.inf:
            if _route(data, members, count) > data.max_duration:
                continue
        worst_load[one] += worst_load[two]
        last = one
        for member in members[:count]:
            group[member] = one
            if member != one:
                following[last], last = member, member
        following[last] = 0


@kernel
def _route(data: ThesisData, members: Ints, count: int) -> float:
    """Put the first `count` members in nearest-neighbour order; return the route's duration."""
    at, duration = 0, 0.0
    for done in range(count):
        nearest = done
        for other in range(done + 1, count):
            if _key(data, at, members[other]) < _key(data, at, members[nearest]):
                nearest = other
        members[done], members[nearest] = members[nearest], members[done]
        duration += data.distance[at, members[done]] + data.demands[members[done]].service
        at = members[done]
    return duration + data.distance[at, 0]  # type: ignore[no-any-return]


@step
def _key(data: ThesisData, at: int, member: int) -> tuple[float, int]:
    """Ties go to the lower number, so the order does not depend on how members are listed."""
    return data.distance[at, member], member


@kernel
def restore(data: ThesisData, routes: RouteTable, stops: Ints, sizes: Ints) -> None:
    """Go back to saved routes, leaving alone those that are the same."""
    for route in range(len(sizes)):
        same = sizes[route] == routes.sizes[route]
        for position in range(1, sizes[route] + 1):
            routes.drafts[0, position] = stops[route, position]
            same &= stops[route, position] == routes.stops[route, position]
        if not same:
            replace_route(data, routes, route, wide(0), sizes[route])
