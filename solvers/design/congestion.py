"""The weak relaxation of a congested design, solved roughly and with no LP.

In that relaxation each unit pays its share of a full vehicle, and only the capacities tie the
commodities together. The simplex method takes minutes on it where hundreds of arcs are full. This
is the method of multipliers instead. An arc's toll rises with its overload, and each commodity
shifts its flow to the cheapest of its known paths, as in traffic assignment. Between spells of
that, it searches the whole network for a new path.

Any tolls give a bound: the cheapest paths with those tolls, less the tolls on all the capacity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.design.network import Design, Indices, Labels, new_labels


@dataclass(frozen=True)
class CongestionParameters:
    #: Capacities are taken to be less by this share, so that a rough solution keeps most of them.
    margin: float = 0.003
    #: Twice an arc's capacity adds this many times a typical path's cost, and this many times the
    #: arc's price, to its toll.
    stiffness: float = 10.0
    growth: float = 1.0
    #: After a search and so many sweeps, a price goes this share of the way to its toll.
    sweeps: int = 3
    pace: float = 0.3
    #: The bound is taken after so many searches, and at most so often.
    period: int = 8
    most_bounds: int = 40
    #: It ends when the flow's cost with its overload priced is within this share of the bound.
    close: float = 0.007
    #: A commodity keeps so many paths.
    paths: int = 12


PARAMETERS = CongestionParameters()


class _Ways(NamedTuple):
    #: The pairs in order of tail, and by slot where its own begin.
    pairs: Ints
    first: Ints
    #: Scratch: a ring of the slots that wait to be scanned, and by slot whether it is one.
    queue: Ints
    is_queued: Flags


class _Paths(NamedTuple):
    """The known paths, by commodity and number."""

    #: Their arcs and pairs, and how many those are. A path of none is unused.
    arcs: Indices
    pairs: Indices
    size: Ints
    flow: Floats
    #: What a unit costs without tolls.
    cost: Floats


class _Arcs(NamedTuple):
    #: What a unit pays towards the vehicles, and for the capacity in the long run and at present.
    share: Floats
    price: Floats
    toll: Floats
    #: The load less the capacity, and what a unit of that adds to the price to make the toll.
    excess: Floats
    slope: Floats
    #: Scratch: how often a shift enters the arc, less how often it leaves it.
    marks: Ints


class Congestion:
    """Every commodity must have a path."""

    def __init__(self, design: Design) -> None:
        self.design, self._labels, d = design, new_labels(design), design
        self._room, slots, widest = (
            d.capacity * d.most,
            d.first_slot[-1],
            np.diff(d.first_slot).max(),
        )
        by_tail = d._replace(arc=d.tail, fixed=np.zeros(slots)).by_arc()
        self._ways = _Ways(*by_tail, np.zeros(widest + 1, np.int64), np.zeros(slots, bool))
        share = np.where(d.most > 0, d.fixed / d.capacity, np.inf)
        price, toll, slope = np.zeros((3, len(share)))
        excess, marks = (PARAMETERS.margin - 1) * self._room, np.zeros(len(share), np.int64)
        self._arcs = _Arcs(share, price, toll, excess, slope, marks)
        shape = len(d.quantity), PARAMETERS.paths
        arcs, pairs = np.zeros((2, *shape, widest), np.int32)
        self._paths = _Paths(
            arcs, pairs, np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
        )
        #: The best bound, and by arc the prices that gave it.
        self.bound, self.prices = self._bound_at(price), price.copy()
        self._typical = self.bound / d.quantity.sum()

    def solve(self, run: Run) -> None:
        """Until the flow is near the optimum, or the run stops. Bounds go to the ledger."""
        run.ledger.activity = "pricing the capacities"
        d, paths, arcs = self.design, self._paths, self._arcs
        for _ in range(PARAMETERS.most_bounds):
            for _ in range(PARAMETERS.period):
                steepness = PARAMETERS.stiffness * self._typical + PARAMETERS.growth * arcs.price
                arcs.slope[:] = steepness / d.capacity
                _search_and_settle(d, self._ways, self._labels, paths, arcs, PARAMETERS.sweeps)
                arcs.price[:] += PARAMETERS.pace * (arcs.toll - arcs.price)
                if run.stopped:
                    return
            if (bound := self._bound_at(arcs.price)) > self.bound:
                self.bound, self.prices = bound, arcs.price.copy()
                run.ledger.prove(bound)
            cost = float((paths.flow * paths.cost).sum())
            overload = (arcs.excess - PARAMETERS.margin * self._room).clip(0)
            if cost + 2 * overload @ arcs.toll - self.bound <= PARAMETERS.close * cost:
                return

    def flow(self) -> Floats:
        """By pair. Paths on overloaded arcs are cut down to fit, so not all may be sent."""
        d, paths = self.design, self._paths
        used = paths.flow > 0
        path, at = np.nonzero(np.arange(paths.pairs.shape[2]) < paths.size[used][:, None])
        pairs, flow = paths.pairs[used][path, at], paths.flow[used]
        loads = np.bincount(d.arc[pairs], flow[path], len(d.fixed))
        fitting = np.divide(self._room, loads, np.ones(len(loads)), where=loads > self._room)
        kept = np.ones(len(flow))
        np.minimum.at(kept, path, fitting[d.arc[pairs]])
        return np.bincount(pairs, (kept * flow)[path], len(d.arc)).astype(float)

    def _bound_at(self, prices: Floats) -> float:
        paths = _cost_of_cheapest(self.design, self._ways, self._arcs.share, prices, self._labels)
        capacity = prices @ self._room
        return float(paths - capacity - ROUNDING * (paths + capacity))


@step
def _cheapest_path(
    d: Design, ways: _Ways, k: int, shares: Floats, tolls: Floats, labels: Labels
) -> float:
    """To the commodity's sink. Only slots that improve are scanned again."""
    distance, queue, sink = labels.distance, ways.queue, d.sink[k]
    for slot in range(d.first_slot[k], d.first_slot[k + 1]):
        distance[slot] = np.inf
    distance[d.source[k]], queue[0], front, back = 0.0, d.source[k], 0, 1
    while front != back:
        tail, front = queue[front], front + 1 if front + 1 < len(queue) else 0
        ways.is_queued[tail] = False
        for at in range(np.uint64(ways.first[tail]), np.uint64(ways.first[tail + 1])):
            pair = np.uint64(ways.pairs[at])
            arc, head = np.uint32(d.arc[pair]), np.uint32(d.head[pair])
            through = distance[tail] + d.cost[pair] + shares[arc] + tolls[arc]
            if through < min(distance[head], distance[sink]):
                distance[head], labels.via[head] = through, pair
                if not ways.is_queued[head]:
                    ways.is_queued[head], queue[back] = True, head
                    back = back + 1 if back + 1 < len(queue) else 0
    return distance[sink]  # type: ignore[no-any-return]


@kernel
def _cost_of_cheapest(
    d: Design, ways: _Ways, shares: Floats, tolls: Floats, labels: Labels
) -> float:
    total = 0.0
    for k in range(len(d.quantity)):
        total += d.quantity[k] * _cheapest_path(d, ways, k, shares, tolls, labels)
    return total


@inline
def _load(arcs: _Arcs, arc: int, more: float) -> None:
    arcs.excess[arc] += more
    arcs.toll[arc] = max(0.0, arcs.price[arc] + arcs.slope[arc] * arcs.excess[arc])


@kernel
def _search_and_settle(
    d: Design, ways: _Ways, labels: Labels, paths: _Paths, arcs: _Arcs, sweeps: int
) -> None:
    """Each commodity uses its new path at once, so that the next sees the tolls that it causes."""
    for arc in range(len(arcs.toll)):
        _load(arcs, arc, 0.0)
    for sweep in range(1 + sweeps):
        for k in range(len(d.quantity)):
            if d.source[k] != d.sink[k]:
                if sweep == 0:
                    _learn_path(d, ways, labels, paths, arcs, k)
                _shift(paths, arcs, k)


@inline
def _tolled(paths: _Paths, arcs: _Arcs, k: int, path: int) -> float:
    cost = paths.cost[k, path]
    for arc in paths.arcs[k, path, : paths.size[k, path]]:
        cost += arcs.toll[np.uint32(arc)]
    return cost  # type: ignore[no-any-return]


@step
def _learn_path(d: Design, ways: _Ways, labels: Labels, paths: _Paths, arcs: _Arcs, k: int) -> None:
    """A new cheapest path takes the place of the dearest of those with least flow, and its flow."""
    least = _cheapest_path(d, ways, k, arcs.share, arcs.toll, labels)
    place, dearest, unsent = 0, -np.inf, d.quantity[k]
    for path in range(paths.size.shape[1]):
        cost = _tolled(paths, arcs, k, path) if paths.size[k, path] else np.inf
        if cost <= least * (1 + 1e-9):
            return
        unsent *= paths.size[k, path] == 0
        more = paths.flow[k, path] - paths.flow[k, place]
        if more < 0 or (more == 0 and cost > dearest):
            place, dearest = path, cost
    for arc in paths.arcs[k, place, : paths.size[k, place]]:
        _load(arcs, wide(arc), -paths.flow[k, place])
    paths.flow[k, place] += unsent
    slot, size, cost = d.sink[k], 0, 0.0
    while slot != d.source[k]:
        pair = labels.via[slot]
        paths.pairs[k, place, size], paths.arcs[k, place, size] = pair, d.arc[pair]
        _load(arcs, wide(d.arc[pair]), paths.flow[k, place])
        slot, size, cost = d.tail[pair], size + 1, cost + d.cost[pair] + arcs.share[d.arc[pair]]
    paths.size[k, place], paths.cost[k, place] = size, cost


@step
def _shift(paths: _Paths, arcs: _Arcs, k: int) -> None:
    """Move flow from a commodity's dearest used path to its cheapest, by Newton's step."""
    cheapest, least, dearest, most = 0, np.inf, 0, -np.inf
    for path in range(paths.size.shape[1]):
        if paths.size[k, path]:
            cost = _tolled(paths, arcs, k, path)
            if cost < least:
                cheapest, least = path, cost
            if cost > most and paths.flow[k, path] > 0:
                dearest, most = path, cost
    if most <= least:
        return
    left = paths.arcs[k, dearest, : paths.size[k, dearest]]
    taken = paths.arcs[k, cheapest, : paths.size[k, cheapest]]
    amount, curvature = paths.flow[k, dearest], 0.0
    for arc in left:
        arcs.marks[arc] -= 1
    for arc in taken:
        arcs.marks[arc] += 1
    for steps in (left, taken):
        for arc in steps:
            if arcs.marks[arc] and (arcs.toll[arc] > 0 or arcs.excess[arc] + amount > 0):
                curvature += arcs.slope[arc]
    if curvature > 0:
        amount = min(amount, (most - least) / curvature)
    paths.flow[k, dearest] -= amount
    paths.flow[k, cheapest] += amount
    for steps in (left, taken):
        for arc in steps:
            _load(arcs, wide(arc), amount * arcs.marks[arc])
            arcs.marks[arc] = 0
