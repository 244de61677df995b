"""Labels, and their extension along every arc.

A state has two labels: its cheapest path, and the cheapest that comes from another neighbour.
That is enough to forbid going straight back (Christofides, Mingozzi and Toth 1981). A label is
one integer, the path's cost above the neighbour's number, so the smaller label is the better one.
Labels are kept by node and rank, each a vector with one for every lane of loads.py.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Ints, Records
from tightgap.core.jit import inline, kernel, step
from tightgap.decomposition.routing.costs import CEILING, Space, arc_cost, least_cost, least_detour
from tightgap.decomposition.routing.vectors import Vector, largest, load, store, where

NODE_BITS = 20
NODE = (1 << NODE_BITS) - 1
#: A visit adds less than 8 × CEILING, so that 2047 levels of them stay far below this.
UNREACHED = 1 << 62


class Arcs(NamedTuple):
    """The sparse graph in one direction of travel."""

    #: The arcs into node j are start[j] to start[j + 1] − 1. Each is its cost above its tail.
    start: Ints
    keys: Ints
    #: By node, the cost of the arc from the depot.
    depot: Ints
    space: Space
    #: Room for the head that each tail last led to.
    led_to: Ints


class Penalties(NamedTuple):
    """An arc pays the price of each capacity cut whose set holds both its ends."""

    #: The cuts that hold node i are cuts[start[i] : start[i + 1]], in rising order.
    start: Ints
    cuts: Ints
    prices: Ints


@inline
def avoiding(labels: Records, node: int, neighbour: int) -> Vector:
    """The best labels of `node` whose paths do not come from `neighbour`."""
    best = load(labels[node, 0])
    return where(best & NODE == neighbour, load(labels[node, 1]), best)


@inline
def plus(labels: Vector, cost: Vector) -> Vector:
    return where(labels == UNREACHED, UNREACHED, labels + (cost << NODE_BITS))


@inline
def merge(best: Vector, second: Vector, one: Vector, two: Vector) -> tuple[Vector, Vector]:
    """The two labels of a state that has the paths of two pairs of labels."""
    runner_up = where(one & NODE == best & NODE, UNREACHED, max(one, best))
    return min(one, best), min(min(two, second), runner_up)


@inline
def pair_up(these: Records, those: Records, node: int) -> tuple[Vector, Vector]:
    """The cheapest two labels of `node`, one from each table, that name different customers."""
    this, this_second = load(these[node, 0]), load(these[node, 1])
    that, that_second = load(those[node, 0]), load(those[node, 1])
    clash = where(this & NODE == 0, 0, this & NODE == that & NODE)
    that_gives_way = that_second - that < this_second - this
    return (
        where(clash, where(that_gives_way, this, this_second), this),
        where(clash, where(that_gives_way, that_second, that), that),
    )


@inline
def penalty(penalties: Penalties, tail: int, head: int) -> int:
    one, other, total = penalties.start[tail], penalties.start[head], 0
    while one < penalties.start[tail + 1] and other < penalties.start[head + 1]:
        first, second = penalties.cuts[one], penalties.cuts[other]
        total += penalties.prices[first] * (first == second)
        one += first <= second
        other += second <= first
    return min(total, 2 * CEILING)


@step
def extend(arcs: Arcs, source: Records, seeds: Records, target: Records, heads: Ints) -> None:
    """Give `heads` the best of their `seeds` and of the `source` labels along the sparse arcs."""
    for at in range(len(heads)):
        head = heads[at] & NODE
        best, second = load(seeds[head, 0]), load(seeds[head, 1])
        for arc in range(arcs.start[head], arcs.start[head + 1]):
            key = arcs.keys[np.uint64(arc)]
            label = (avoiding(source, key & NODE, head) & ~NODE) + key
            best, second = min(best, label), min(second, max(best, label))
        store(target[head, 0], best)
        store(target[head, 1], second)


@kernel
def extend_missing(
    arcs: Arcs, penalties: Penalties, source: Records, target: Records, heads: Ints, least: Records
) -> None:
    """Improve `target` along all other arcs. A box is skipped if its `least` label is no use."""
    space, leaves = arcs.space, len(least) // 2
    _find_least(space, source, least)
    for head in heads:
        arcs.led_to[head] = head
        for arc in range(arcs.start[head], arcs.start[head + 1]):
            arcs.led_to[arcs.keys[arc] & NODE] = head
        best, second, box = load(target[head, 0]), load(target[head, 1]), 1
        while box:
            if _is_promising(space, least, box & NODE, head & NODE, second):
                if box < leaves:
                    box *= 2
                    continue
                for member in range(space.members[box, 0], space.members[box, 1]):
                    tail = member & NODE
                    key = (arc_cost(space, tail, head & NODE) << NODE_BITS) + tail
                    label = (avoiding(source, tail, head) & ~NODE) + key
                    if largest(label < second) and arcs.led_to[tail] != head:
                        label = label + (penalty(penalties, tail, head) << NODE_BITS)
                        best, second = min(best, label), min(second, max(best, label))
            # Go on to the second half of the smallest box whose first half is now done.
            while box & 1:
                box >>= 1
            box += box > 0
        store(target[head, 0], best)
        store(target[head, 1], second)


@inline
def _find_least(space: Space, source: Records, least: Records) -> None:
    """By box, the least cost of its labels, and the least that they exceed their potentials by."""
    for box in range(len(least) - 1, 0, -1):
        if 2 * box < len(least):
            for kind in range(2):
                halves = min(load(least[2 * box, kind]), load(least[2 * box + 1, kind]))
                store(least[box, kind], halves)
        else:
            store(least[box, 0], UNREACHED)
            store(least[box, 1], UNREACHED)
            for tail in range(space.members[box, 0], space.members[box, 1]):
                cost = load(source[tail, 0]) & ~NODE
                store(least[box, 0], min(load(least[box, 0]), cost))
                store(least[box, 1], min(load(least[box, 1]), plus(cost, -space.potentials[tail])))


@inline
def _is_promising(space: Space, least: Records, box: int, head: int, to_beat: Vector) -> bool:
    """False only if no label in the box can give `head` one below `to_beat`, in any lane."""
    lowest = plus(load(least[box, 0]), least_cost(space, box, head))
    if not largest(lowest < to_beat):
        return False
    lowest = max(lowest, plus(load(least[box, 1]), least_detour(space, box, head)))
    return largest(lowest < to_beat) > 0
