"""The dynamic program over levels of load: a cheap q-route through every customer.

A q-route keeps the load limits of loads.py and never goes straight back to a customer, but it
may return later. Every feasible route is one. Its *reduced cost* is its cost less the prizes of
its visits. Three passes find for each customer a *rate*, which is at most reduced cost ÷ levels
for every route through that customer.

1. `grow_paths` finds the cheapest paths from the depot that take up to half of the levels.
2. `meet` joins two of them at a route's *median*, the customer at which it has taken half of its
   levels, and chooses the lane that bounds these routes best. A lane cannot tell a feasible route
   from a mixture of two overloaded ones. At the median such mixtures gain little, since both
   halves of both routes must travel there.
3. `grow_ways` works back from the medians to the other customers. Each path to a customer, plus
   its *way* on to a median and home, costs at most T × the rate, where T is the top level.

For the last step, a median whose best route has reduced cost r and t levels is charged
r × (T / t − 1) more. With that, any route which meets there costs at most T / t times its own
reduced cost.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.decomposition.routing.labels import (
    NODE,
    NODE_BITS,
    UNREACHED,
    Arcs,
    Penalties,
    extend,
    extend_missing,
    merge,
    pair_up,
    plus,
)
from tightgap.decomposition.routing.loads import LoadLevels
from tightgap.decomposition.routing.vectors import Vector, cells, lane, largest, load, store, where


class Half(NamedTuple):
    """The tables of the routes' first halves, or of their second halves driven backwards.

    With symmetric costs the two are the same. A state is a node and the levels taken before it.
    """

    #: By level and node, two labels: of the paths that arrive there, and of the ways on from it.
    paths: Records
    ways: Records
    #: By node, its cheapest path and way together, above the level at which they meet.
    through: Records


class Work(NamedTuple):
    """What both halves share."""

    #: By node, what a visit adds: its charge less its prize. And in one cell, what a route adds.
    visit: Records
    route: Records
    #: Room for a level's labels, for those that it starts with, and for each box's least.
    row: Records
    seeds: Records
    least: Records
    #: Room for a list of nodes, and for a number by level.
    heads: Ints
    by_level: Floats


def new_half(loads: LoadLevels) -> Half:
    nodes, lanes = len(loads.steps), loads.lanes["lanes"].size
    shape = loads.top // 2 + 1, nodes, 2, lanes
    return Half(_table(*shape), _table(*shape), _table(nodes, lanes))


def new_work(loads: LoadLevels, boxes: int) -> Work:
    nodes, lanes = len(loads.steps), loads.lanes["lanes"].size
    return Work(
        visit=_table(nodes, lanes),
        route=_table(1, lanes),
        row=_table(nodes, 2, lanes),
        seeds=_table(nodes, 2, lanes),
        least=_table(boxes, 2, lanes),
        heads=np.empty(nodes, np.int64),
        by_level=np.empty(loads.top // 2 + 1),
    )


def _table(*shape: int) -> Records:
    """Cells that start on a cache line, since one that straddles two is slow to read."""
    room = np.empty(int(np.prod(shape)) + 8, np.int64)
    first = -room.ctypes.data % 64 // 8
    return cells(room[first : first + len(room) - 8].reshape(shape))


@kernel
def grow_paths(
    arcs: Arcs,
    penalties: Penalties,
    loads: LoadLevels,
    half: Half,
    work: Work,
    levels: Ints,
    complete: bool,
) -> None:
    """Find the paths at each of `levels`, which rise from 0. `complete` adds the missing arcs."""
    for level in levels:
        for node in range(1, len(loads.steps)):
            before = level - loads.steps[node]
            for rank in range(2):
                if 0 <= before < level:
                    arrived = load(half.paths[before & NODE, node, rank])
                    store(work.row[node, rank], plus(arrived, load(work.visit[node])))
                else:
                    store(work.row[node, rank], UNREACHED)
            if level < 2:
                store(work.seeds[node, 0], UNREACHED if level else arcs.depot[node] << NODE_BITS)
                store(work.seeds[node, 1], UNREACHED)
        count = wide(0)
        for node in range(1, len(loads.steps)):
            work.heads[count] = node
            count += loads.steps[node] > 0
        _spread(arcs, penalties, loads, work, work.row, half.paths[level], count, complete)


@kernel
def meet(
    loads: LoadLevels, half: Half, other: Half, work: Work, medians: Ints, cutoff: int
) -> None:
    """Start the ways at each of `medians`. Routes that would cost `cutoff` or more are left out."""
    top, lanes, least = loads.top, load(loads.lanes[0]), work.by_level
    rate = cutoff / top
    for node in medians:
        own = loads.steps[node]
        # Lane 0 alone shows that most pairs of levels cost more than `rate` for each level.
        lowest = np.inf
        for level in range(len(least)):
            lowest = min(lowest, _plain_cost(other.paths, level, node) - rate * level)
            least[level] = lowest
        fixed = lane(load(work.visit[node]) + load(work.route[0]), 0) - rate * own - 1
        for level in range(len(least)):
            best = second = (lanes & 0) + UNREACHED
            first, last = partners(top, own, level)
            so_far = fixed + _plain_cost(half.paths, level, node) - rate * level
            if first <= last and so_far + least[last] < 0:
                for partner in range(first, last + 1):
                    if so_far + _plain_cost(other.paths, partner, node) - rate * partner < 0:
                        one, two = ways_home(loads, half, other, work, node, level, partner, cutoff)
                        best, second = merge(best, second, one, two)
            store(half.ways[level, node, 0], best)
            store(half.ways[level, node, 1], second)


@inline
def _plain_cost(paths: Records, level: int, node: int) -> float:
    label = lane(load(paths[level & NODE, node & NODE, 0]), 0)
    return np.inf if label == UNREACHED else float(label >> NODE_BITS)


@inline
def partners(top: int, own: int, level: int) -> tuple[int, int]:
    """The least and most levels in the other half, if a customer of `own` levels is the median."""
    last = min(level + own, top - own - level, top // 2) if own else -1
    return max(level - own, 0), last


@inline
def ways_home(
    loads: LoadLevels,
    half: Half,
    other: Half,
    work: Work,
    node: int,
    level: int,
    partner: int,
    cutoff: int,
) -> tuple[Vector, Vector]:
    """Two labels for the other half as a way on from the median `node`, in the chosen lane only."""
    lanes, added = load(loads.lanes[0]), load(work.visit[node]) + load(work.route[0])
    there, back = pair_up(half.paths[level], other.paths[partner], node)
    reduced = (there >> NODE_BITS) + (back >> NODE_BITS) + added
    highest, taken = largest(reduced), level + partner + loads.steps[node]
    scaled = highest * (loads.top / taken)
    if scaled >= cutoff or lane(max(there, back), 0) == UNREACHED:
        return (lanes & 0) + UNREACHED, (lanes & 0) + UNREACHED
    # The charge is rounded down, with a unit to spare for the error of the division.
    added = added + (0 if taken == loads.top else int(scaled) - 2 - highest)
    chosen = lanes == -largest(where(reduced == highest, 0 - lanes, -UNREACHED))
    return (
        where(chosen, plus(load(other.paths[partner, node, 0]), added), UNREACHED),
        where(chosen, plus(load(other.paths[partner, node, 1]), added), UNREACHED),
    )


@kernel
def grow_ways(
    arcs: Arcs,
    penalties: Penalties,
    loads: LoadLevels,
    half: Half,
    work: Work,
    levels: Ints,
    complete: bool,
    cutoff: int,
) -> None:
    """Extend the ways at each of `levels`, which fall to 0, and join them to the paths there."""
    for level in levels:
        count = wide(0)
        for node in range(1, len(loads.steps)):
            before = level - loads.steps[node]
            if before >= 0:
                arrived = plus(load(half.paths[before & NODE, node, 0]), load(work.visit[node]))
                # Any way that keeps a route below the cutoff improves on this label of no node.
                too_dear = (cutoff << NODE_BITS) - (arrived & ~NODE) + NODE
                store(work.seeds[node, 0], max(too_dear, NODE - UNREACHED // 2))
                store(work.seeds[node, 1], load(work.seeds[node, 0]))
                work.heads[count] = node
                count += (before < level) & (lane(arrived, 0) != UNREACHED)
        paths, ways = half.paths[level], half.ways[level]
        _spread(arcs, penalties, loads, work, ways, work.row, count, complete)

        for at in range(count):
            node = work.heads[at] & NODE
            earlier, visit = half.ways[(level - loads.steps[node]) & NODE], load(work.visit[node])
            one = plus(_real(load(work.row[node, 0])), visit)
            two = plus(_real(load(work.row[node, 1])), visit)
            best, second = merge(load(earlier[node, 0]), load(earlier[node, 1]), one, two)
            store(earlier[node, 0], best)
            store(earlier[node, 1], second)
        for node in range(1, len(loads.steps)):
            there, on = pair_up(paths, ways, node)
            route = where(max(there, on) < UNREACHED, (there & ~NODE) + (on & ~NODE), UNREACHED)
            store(half.through[node], min(load(half.through[node]), route + level))


@inline
def _real(labels: Vector) -> Vector:
    return where(labels & NODE == NODE, UNREACHED, labels)


@step
def _spread(
    arcs: Arcs,
    penalties: Penalties,
    loads: LoadLevels,
    work: Work,
    source: Records,
    target: Records,
    count: int,
    complete: bool,
) -> None:
    """Extend labels among the light customers until none improves, and then to `count` heads.

    The loop ends because a light customer's prize is less than any arc to it from another.
    """
    settled = len(loads.light) == 0
    while True:
        heads = work.heads[:count] if settled else loads.light
        extend(arcs, source, work.seeds, target, heads)
        if complete:
            extend_missing(arcs, penalties, source, target, heads, work.least)
        if settled:
            return
        settled = True
        for node in loads.light:
            for rank in range(2):
                labels = plus(_real(load(target[node, rank])), load(work.visit[node]))
                settled &= not largest(labels < load(source[node, rank]))
                store(source[node, rank], labels)
