"""The space-time network as a `Design`, without the arcs that a shipment cannot use in time.

Arc `service * periods + period` is a departure, and the last arc is waiting. A shipment has a slot
for each terminal and time at which it can be there and still arrive, and one for its destination.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, wide
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.design.network import Design, Indices, design_of, flow_on
from tightgap.instances.design.view import FlowView, neat, require_few_pairs
from tightgap.instances.paths import length_table
from tightgap.instances.snd.problem import Arrays, ServiceNetwork

_REMEDY = "Use longer periods, or narrower windows."
_NEVER = 2**40


class _Windows(NamedTuple):
    """By shipment and terminal. Time t has the slot `first_slot + t - earliest`."""

    earliest: Ints
    latest: Ints
    first_slot: Ints


class _Pairs(NamedTuple):
    owner: Indices
    arc: Indices
    tail: Indices
    head: Indices
    cost: Floats


class SpaceTimeView(FlowView):
    def __init__(self, problem: ServiceNetwork) -> None:
        a, nodes, self.periods = problem._arrays, problem.nodes, max(1, problem.periods)
        require_few_pairs(len(a.tail) * self.periods, "a service and a period", _REMEDY)
        require_few_pairs(problem.size * nodes, "a shipment and a terminal", "Merge shipments.")
        self.windows = windows = _windows(problem)
        scratch, rates = np.zeros(len(a.tail), np.int64), (self.periods, problem.hold_cost)
        count = _list_pairs(a, windows, rates, scratch, _new_pairs(0))
        require_few_pairs(count, "a shipment and a departure that it could take", _REMEDY)
        pairs = _new_pairs(count)
        _list_pairs(a, windows, rates, scratch, pairs)

        each, moves = np.arange(problem.size), (a.quantity > 0) & (a.origin != a.destination)
        sink = windows.first_slot[each, a.destination]
        slots = np.maximum(0, windows.latest - windows.earliest + 1).sum()
        self.waiting = len(a.tail) * self.periods
        self.design = design_of(
            (
                np.append(a.fixed_cost.repeat(self.periods), 0),
                np.append(a.capacity.repeat(self.periods), np.inf),
                np.inf,
            ),
            (
                a.quantity * moves,
                np.where(moves, windows.first_slot[each, a.origin], sink),
                sink,
                np.append(windows.first_slot[:, 0], slots),
            ),
            pairs,
            ordered=True,
        )
        if problem._terms is not None:
            more, most = problem._terms.reshape(2, -1)
            self.design.fixed[:-1] += more
            np.minimum(self.design.most[:-1], most, out=self.design.most[:-1])
        # Freight that waits for several periods counts once for each.
        self.design.capacity[-1] *= self.periods + 1

    def places(self, slots: Indices | Ints) -> Ints:
        """For each slot a row of its shipment, terminal and time."""
        first = self.windows.first_slot
        at = np.searchsorted(first.ravel(), slots, side="right") - 1
        time = self.windows.earliest.ravel()[at] + slots - first.ravel()[at]
        return np.column_stack([*np.divmod(at, first.shape[1]), time])

    def solution(self, design: Design, flow: Floats) -> Solution:
        used = np.flatnonzero((flow > 0) & (design.arc != self.waiting))
        legs = np.column_stack([design.owner[used], *np.divmod(design.arc[used], self.periods)])
        vehicles = design.vehicles(flow)[:-1]
        arcs = np.flatnonzero(vehicles)
        rows = np.column_stack([*np.divmod(arcs, self.periods), vehicles[arcs]]).astype(np.int64)
        flows = [
            [*leg, amount] for leg, amount in zip(legs.tolist(), neat(flow[used]), strict=True)
        ]
        return {"departures": rows.tolist(), "flows": flows}

    def flow(self, design: Design, solution: Solution) -> Floats:
        owners, services, periods, amounts = np.array(solution["flows"], float).reshape(-1, 4).T
        flow = flow_on(design, owners, services * self.periods + periods, amounts)
        used, stock = np.flatnonzero(flow), np.zeros(design.first_slot[-1])
        stock[design.source] = design.quantity
        np.add.at(stock, design.head[used], flow[used])
        np.subtract.at(stock, design.tail[used], flow[used])
        _wait(design, self.waiting, stock, flow)
        return flow


def _windows(problem: ServiceNetwork) -> _Windows:
    a, each = problem._arrays, np.arange(problem.size)
    runs = a.capacity > 0

    def times(tails: Ints, heads: Ints, ends: Ints) -> Ints:
        sources, row = np.unique(ends, return_inverse=True)
        table = length_table(problem.nodes, tails[runs], heads[runs], a.duration[runs], sources)
        return np.asarray(np.minimum(table, _NEVER).astype(np.int64)[row])

    earliest = a.release[:, None] + times(a.tail, a.head, a.origin)
    latest = a.due[:, None] - times(a.head, a.tail, a.destination)
    latest[(a.quantity == 0) | (a.origin == a.destination)] = -1
    earliest[each, a.destination] = latest[each, a.destination] = a.due
    sizes = np.maximum(0, latest - earliest + 1)
    return _Windows(earliest, latest, sizes.cumsum().reshape(sizes.shape) - sizes)


def _new_pairs(count: int) -> _Pairs:
    owner, arc, tail, head = np.zeros((4, count), np.int32)
    return _Pairs(owner, arc, tail, head, np.zeros(count))


@kernel
def _list_pairs(
    a: Arrays, w: _Windows, rates: tuple[int, float], usable: Ints, pairs: _Pairs
) -> int:
    """Count the pairs, and write them in order of time if `pairs` has room."""
    periods, hold_cost = rates
    count = 0
    for k in range(len(a.origin)):
        end, services, written = a.destination[k], 0, count
        for s in range(len(a.tail)):
            last = w.latest[k, a.head[s]] - a.duration[s]
            times = min(last, w.latest[k, a.tail[s]]) - w.earliest[k, a.tail[s]] + 1
            if times > 0 and a.tail[s] != end and a.capacity[s] > 0:
                usable[services], services, count = s, services + 1, count + times
        for node in range(w.latest.shape[1]):
            count += max(0, w.latest[k, node] - w.earliest[k, node])
        for time in range(a.release[k], a.due[k] if len(pairs.arc) and services else 0):
            for s in usable[:services]:
                tail, head, arrival = a.tail[s], a.head[s], time + a.duration[s]
                if w.earliest[k, tail] <= time and arrival <= w.latest[k, head]:
                    slots = _slot(w, k, tail, time), _slot(w, k, head, arrival)
                    _write(pairs, written, k, s * periods + time, slots, a.unit_cost[s])
                    written += 1
            for node in range(w.latest.shape[1]):
                if w.earliest[k, node] <= time < w.latest[k, node]:
                    slots = _slot(w, k, node, time), _slot(w, k, node, time + 1)
                    _write(pairs, written, k, len(a.tail) * periods, slots, hold_cost)
                    written += 1
    return wide(count)


@inline
def _slot(w: _Windows, k: int, node: int, time: int) -> int:
    return w.first_slot[k, node] + max(0, time - w.earliest[k, node])  # type: ignore[no-any-return]


@inline
def _write(pairs: _Pairs, at: int, k: int, arc: int, slots: tuple[int, int], cost: float) -> None:
    pairs.owner[at], pairs.arc[at], pairs.cost[at] = k, arc, cost
    pairs.tail[at], pairs.head[at] = slots


@kernel
def _wait(d: Design, waiting: int, stock: Floats, flow: Floats) -> None:
    """Whatever has come to a terminal and has not left waits there."""
    for pair in range(len(flow)):
        if d.arc[pair] == waiting and stock[d.tail[pair]] > ROUNDING * d.quantity[d.owner[pair]]:
            flow[pair] = stock[d.tail[pair]]
            stock[d.head[pair]] += flow[pair]
