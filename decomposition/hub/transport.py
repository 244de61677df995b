"""Benders cuts: what a pair of nodes pays between hubs is a small transportation problem.

With z[i] and z[j] as supplies and demands, any u and v with u[k] + v[l] ≤ c[k,l] give the cut
transfer(i, j) ≥ u·z[i] + v·z[j]. They are found on the few hubs that the point uses, and then
extended to all others. The extension alone makes a cut valid, whatever the first step returned.
Costs may be capped, which only weakens a cut, and keeps a huge distance out of the LP.

Extending a cut to all hubs takes n² steps for each of n² pairs. While many allocations are in play
it is therefore made on the shortest distances, which are no longer than the true ones. They keep
the triangle inequality, so u = −v is valid, and a pair takes only n steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel, step

#: A node's fractional allocation is cut down to its largest so many shares.
_SUPPORT = 8
#: A round of cuts on the true distances may take so many steps.
_MOST_STEPS = 1e8
#: The two sides of a transportation problem.
_SUPPLY, _DEMAND = 0, 1


class HubDistances:
    def __init__(self, true: Floats) -> None:
        self.true = true
        self._shortest: Floats | None = None

    def shortest(self, checkpoint: Callable[[], None]) -> Floats:
        """By Floyd and Warshall's method."""
        if self._shortest is None:
            shortest = self.true.copy()
            for via in range(len(shortest)):
                checkpoint()
                np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
            self._shortest = shortest
        return self._shortest


class _CutRound(NamedTuple):
    rates: Floats
    #: No pair's transfers are counted at more than this.
    cap: float
    #: Between the hubs still in play, and the same transposed.
    distance: Floats
    back: Floats
    is_metric: bool
    allowed: Flags
    #: By node: the hubs that the point uses, how many, and their shares.
    hubs: Ints
    sizes: Ints
    shares: Floats
    groups: Ints
    #: [group, i, k]: i's part of the cuts for its pairs with the nodes of that group.
    cuts: Floats


class _Transportation(NamedTuple):
    cost: Floats
    shipped: Floats
    #: By side (supply, demand): what is left, the duals, and a search's distances and parents.
    left: Floats
    duals: Floats
    reach: Floats
    previous: Ints
    extended: Floats


def cuts_at(
    point: Floats,
    allowed: Flags,
    rates: Floats,
    distances: HubDistances,
    groups: Ints,
    checkpoint: Callable[[], None],
    cap: float = np.inf,
    may_be_rough: bool = False,
) -> Floats:
    """[g, i, k]: the transfers between groups g and h cost at least the sum, over the nodes i of h,
    of [g, i]·z[i], plus the same with g and h exchanged if they differ.

    Cuts that `may_be_rough` need not be tight at `point` where the triangle inequality fails.
    """
    nodes, live = len(point), np.flatnonzero(allowed.any(axis=0))
    point = np.where(allowed, np.maximum(point, 0) + 1e-15, 0)[:, live]
    hubs = np.ascontiguousarray(np.argsort(-point, axis=1, kind="stable")[:, :_SUPPORT])
    shares = np.take_along_axis(point, hubs, 1)
    shares[shares < 1e-6 * shares[:, :1]] = 0
    is_rough = may_be_rough and nodes * len(live) * allowed.sum() > _MOST_STEPS
    distance = distances.shortest(checkpoint) if is_rough else distances.true
    between = np.ascontiguousarray(distance[np.ix_(live, live)])
    work = _CutRound(
        rates,
        cap,
        between,
        np.ascontiguousarray(between.T),
        bool(is_rough),
        np.ascontiguousarray(allowed[:, live]),
        hubs,
        np.count_nonzero(shares, axis=1),
        shares / shares.sum(axis=1, keepdims=True),
        groups,
        np.zeros((groups.max() + 1, nodes, len(live))),
    )
    square, sides = (_SUPPORT, _SUPPORT), (2, _SUPPORT)
    scratch = _Transportation(
        cost=np.zeros(square),
        shipped=np.zeros(square),
        left=np.zeros(sides),
        duals=np.zeros(sides),
        reach=np.zeros(sides),
        previous=np.zeros(sides, np.int64),
        extended=np.zeros((2, len(live))),
    )
    chunk = 1 + 20_000_000 // (len(live) * (_SUPPORT if is_rough else len(live)) + 1000)
    for first in range(0, nodes**2, chunk):
        checkpoint()
        _add_pairs(work, scratch, first, min(nodes**2, first + chunk))
    cuts = np.zeros((len(work.cuts), nodes, nodes))
    cuts[:, :, live] = np.where(work.allowed, work.cuts, 0)
    return cuts


@kernel
def _add_pairs(work: _CutRound, scratch: _Transportation, first: int, last: int) -> None:
    """For the pairs i < j among these cells of the square, counted row by row."""
    for cell in range(first, last):
        i, j = divmod(cell, len(work.rates))
        if i < j and (work.rates[i, j] or work.rates[j, i]):
            out, back = work.rates[i, j], work.rates[j, i]
            for a in range(work.sizes[i]):
                for b in range(work.sizes[j]):
                    k, to = work.hubs[i, a], work.hubs[j, b]
                    cost = out * work.distance[k, to] + back * work.back[k, to]
                    scratch.cost[a, b] = min(cost, work.cap)
            _solve(scratch, work.shares[i, : work.sizes[i]], work.shares[j, : work.sizes[j]])
            # Extending either side first favours it. The mean of the two is a far deeper cut.
            _extend(work, scratch.extended, scratch.duals[_SUPPLY], i, j)
            _extend(work, scratch.extended, scratch.duals[_DEMAND], j, i)


@step
def _extend(work: _CutRound, extended: Floats, duals: Floats, i: int, j: int) -> None:
    """Add half of the cut with the greatest v that i's duals allow, and then the greatest u."""
    out, back, u, v = work.rates[i, j], work.rates[j, i], extended[0], extended[1]
    for k in range(len(u)):
        u[k] = v[k] = np.inf
    for a in range(work.sizes[i]):
        _lower(v, work, work.hubs[i, a], out, back, duals[a])
    if work.is_metric:
        for k in range(len(u)):
            u[k] = -v[k]
    else:
        for to in range(len(v)):
            if work.allowed[j, to]:
                _lower(u, work, to, back, out, v[to])
    for_i, for_j = work.cuts[work.groups[j], i], work.cuts[work.groups[i], j]
    for k in range(len(u)):
        for_i[k] += u[k] / 2
        for_j[k] += v[k] / 2


@step
def _lower(values: Floats, work: _CutRound, hub: int, out: float, back: float, dual: float) -> None:
    """Lower each value until, with this hub's dual, it is within the cost of their transfer."""
    there, home, cap = work.distance[hub], work.back[hub], work.cap
    for other in range(len(values)):
        cost = out * there[other] + back * home[other]
        room = (cost if cost < cap else cap) - dual
        values[other] = room if room < values[other] else values[other]


@step
def _solve(scratch: _Transportation, supply: Floats, demand: Floats) -> None:
    """The transportation problem's duals, by successive shortest paths."""
    cost, shipped, left, duals = scratch.cost, scratch.shipped, scratch.left, scratch.duals
    rows, columns = len(supply), len(demand)
    for b in range(columns):
        left[_DEMAND, b], duals[_DEMAND, b] = demand[b], 0.0
    for a in range(rows):
        left[_SUPPLY, a], duals[_SUPPLY, a] = supply[a], np.inf
        for b in range(columns):
            shipped[a, b], duals[_SUPPLY, a] = 0.0, min(duals[_SUPPLY, a], cost[a, b])
    for source in range(rows):
        for _ in range(4 * _SUPPORT):
            sink = (
                _nearest_demand(scratch, rows, columns, source)
                if left[_SUPPLY, source] > 1e-12
                else -1
            )
            if sink < 0:
                break
            amount = min(left[_SUPPLY, source], left[_DEMAND, sink])
            for changing in range(2):
                b = sink
                while b >= 0:
                    a = scratch.previous[_DEMAND, b]
                    shipped[a, b] += amount * changing
                    b = scratch.previous[_SUPPLY, a]
                    if b >= 0:
                        amount = amount if changing else min(amount, shipped[a, b])
                        shipped[a, b] -= amount * changing
            left[_SUPPLY, source] -= amount
            left[_DEMAND, sink] -= amount


@step
def _nearest_demand(scratch: _Transportation, rows: int, columns: int, source: int) -> int:
    """Dijkstra on reduced costs to a column with demand left, which then updates the duals."""
    reach, previous, duals = scratch.reach, scratch.previous, scratch.duals
    for index in range(_SUPPORT):
        reach[_SUPPLY, index] = reach[_DEMAND, index] = np.inf
    reach[_SUPPLY, source], previous[_SUPPLY, source] = 0.0, -1
    fresh, settled, sink = 1 << source, 0, -1
    while sink < 0:
        nearest = -1
        for b in range(columns):
            if not settled >> b & 1:
                for a in range(rows):
                    through = (
                        reach[_SUPPLY, a]
                        + scratch.cost[a, b]
                        - duals[_SUPPLY, a]
                        - duals[_DEMAND, b]
                    )
                    if fresh >> a & 1 and through < reach[_DEMAND, b]:
                        reach[_DEMAND, b], previous[_DEMAND, b] = through, a
                nearest = (
                    b if nearest < 0 or reach[_DEMAND, b] < reach[_DEMAND, nearest] else nearest
                )
        if nearest < 0:
            return -1
        fresh, settled = 0, settled | 1 << nearest
        sink = nearest if scratch.left[_DEMAND, nearest] > 1e-12 else -1
        for a in range(rows):
            if scratch.shipped[a, nearest] > 1e-13 and reach[_SUPPLY, a] == np.inf:
                reach[_SUPPLY, a], previous[_SUPPLY, a], fresh = (
                    reach[_DEMAND, nearest],
                    nearest,
                    fresh | 1 << a,
                )
    for index in range(_SUPPORT):
        duals[_SUPPLY, index] += max(0.0, reach[_DEMAND, sink] - reach[_SUPPLY, index])
        duals[_DEMAND, index] -= max(0.0, reach[_DEMAND, sink] - reach[_DEMAND, index])
    return sink
