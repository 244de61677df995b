"""Cluster first by randomised Kruskal, route second by nearest neighbour (algorithms 2 and 3)."""

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel, step, wide
from tightgap.heuristics.papers.thesis.segments import Fleet, Instance, adopt


def construct(instance: Instance, alpha: float, rng: np.random.Generator) -> list[list[int]]:
    nodes = len(instance.needs)
    tails, heads = (ends + 1 for ends in np.triu_indices(nodes - 1, 1))
    cost = (instance.distance[tails, heads] + instance.distance[heads, tails]) / 2
    spread = alpha * np.ptp(cost) if cost.size else 0.0
    order = np.argsort(np.maximum(0, cost + rng.uniform(-spread, spread, cost.size)), kind="stable")
    group, following = np.arange(nodes), np.zeros(nodes, np.int64)
    # Condition 2: a group fits in any order if it fits with all net pickups first.
    worst_load = instance.needs[:, :2].max(axis=1)
    scratch = np.zeros(nodes, np.int64)
    _cluster(instance, tails[order], heads[order], group, following, worst_load, scratch)
    routes = []
    for leader in np.unique(group[1:]):
        members = np.flatnonzero(group == leader)
        _route(instance, members, len(members))
        routes.append(members.tolist())
    return routes


@kernel
def _cluster(
    instance: Instance,
    tails: Ints,
    heads: Ints,
    group: Ints,
    following: Ints,
    worst_load: Floats,
    members: Ints,
) -> None:
    """Each group is a list through `following` that starts at its leader."""
    for edge in range(len(tails)):
        one, two = group[tails[edge]], group[heads[edge]]
        if one == two or worst_load[one] + worst_load[two] > instance.capacity:
            continue
        count = 0
        for at in (one, two):
            while at:
                members[count], count, at = at, count + 1, following[at]
        if instance.max_duration < np.inf:
            if _route(instance, members, count) > instance.max_duration:
                continue
        worst_load[one] += worst_load[two]
        last = one
        for member in members[:count]:
            group[member] = one
            if member != one:
                following[last], last = member, member
        following[last] = 0


@kernel
def _route(instance: Instance, members: Ints, count: int) -> float:
    """Put the first `count` members in nearest-neighbour order; return the route's duration."""
    at, duration = 0, 0.0
    for done in range(count):
        nearest = done
        for other in range(done + 1, count):
            if _key(instance, at, members[other]) < _key(instance, at, members[nearest]):
                nearest = other
        members[done], members[nearest] = members[nearest], members[done]
        duration += instance.distance[at, members[done]] + instance.needs[members[done], 2]
        at = members[done]
    return duration + instance.distance[at, 0]  # type: ignore[no-any-return]


@step
def _key(instance: Instance, at: int, member: int) -> tuple[float, int]:
    """Ties go to the lower number, so the order does not depend on how members are listed."""
    return instance.distance[at, member], member


@kernel
def restore(instance: Instance, fleet: Fleet, stops: Ints, sizes: Ints) -> None:
    """Set the fleet to saved routes, leaving alone those that are the same."""
    for route in range(len(sizes)):
        same = sizes[route] == fleet.sizes[route]
        for position in range(1, sizes[route] + 1):
            fleet.drafts[0, position] = stops[route, position]
            same &= stops[route, position] == fleet.stops[route, position]
        if not same:
            adopt(instance, fleet, route, wide(0), sizes[route])
