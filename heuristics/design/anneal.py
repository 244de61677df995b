"""Annealing over moves that take a vehicle away, add one, or both, and reroute around that."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import below, shuffle, uniform
from tightgap.heuristics.design.flows import Flows, new_flows, put, remove, send, undo
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView

#: Pairs looked at in some 20 ms.
_SLICE = 2_000_000
#: The last temperature is this share of the first.
_COOLING = 0.06
#: The shares of moves that empty an arc, and that add a vehicle. Some do both.
_EMPTYING, _ADDING = 0.7, 0.7
#: A new vehicle is offered to at most so many commodities at first, and so many afterwards.
_OFFERED, _INVITED = 5, 100


class _Search(NamedTuple):
    #: The pairs in order of arc, and where each arc's begin.
    on_arc: Ints
    first: Ints
    is_free: Flags
    #: The commodities that a move reroutes, and by commodity whether it is one.
    chosen: Ints
    is_chosen: Flags
    #: The best flow and its cost, and the commodities that have changed since it was noted.
    best: Floats
    best_cost: Floats
    strayed: Ints
    has_strayed: Flags
    #: How many are chosen, and how many have strayed.
    counts: Ints
    random: Bits


class FlowChain:
    """A chain for `anneal_in_cycles`. Solutions that it restarts from must lie in its design."""

    def __init__(self, view: FlowView, design: Design, random: Bits, heat: float = 0.0) -> None:
        """`heat` is the first temperature, as a share of a vehicle's mean fixed cost."""
        self.heat = heat
        self.view, self.design, self.flows = view, design, new_flows(design)
        count = len(design.quantity)
        self.cycle = 200 + 100 * count
        self._moves = 0
        self._search = _Search(
            *design.by_arc(),
            is_free=design.is_free,
            chosen=np.zeros(count, np.int64),
            is_chosen=np.zeros(count, bool),
            best=np.zeros(len(design.arc)),
            best_cost=np.full(1, np.inf),
            strayed=np.zeros(count, np.int64),
            has_strayed=np.zeros(count, bool),
            counts=np.zeros(2, np.int64),
            random=random,
        )

    @property
    def slice(self) -> int:
        return int(_SLICE * (self._moves + 1) / (self.flows.tally[1] + _SLICE / 20)) + 1

    @property
    def best_cost(self) -> float:
        """Since the last start. Infinite if that found no room for some commodity."""
        return float(self._search.best_cost[0])

    @property
    def best_flow(self) -> Floats:
        return self._search.best

    def best(self) -> Solution:
        return self.view.solution(self.design, self.best_flow)

    def restart(self, solution: Solution | None) -> None:
        """A new random start would take long to catch up, so without a solution it just goes on."""
        self.start(self.flows.amount if solution is None else self.view.flow(self.design, solution))

    def start(self, flow: Floats | None) -> None:
        """Go on from this flow. Commodities that it lacks are sent one by one."""
        flow = np.zeros(len(self.design.arc)) if flow is None else tidied(self.design, flow)
        work = self.flows.tally[1]
        _start(self.design, self.flows, self._search, flow)
        self.flows.tally[1] = work
        vehicles = self.flows.vehicles * ~self._search.is_free
        self._scale = self.design.fixed @ vehicles / max(vehicles.sum(), 1)

    def anneal(self, moves: int, start: float, end: float) -> None:
        if self.best_cost < np.inf and len(self.design.arc):
            first, last = (self._scale * self.heat * _COOLING**at for at in (start, end))
            _anneal(self.design, self.flows, self._search, moves, first, last)
            self._moves += moves


@kernel
def _start(d: Design, f: Flows, s: _Search, flow: Floats) -> None:
    for pair in range(len(flow)):
        if f.amount[pair] > 0:
            put(d, f, pair, 0.0)
        s.best[pair] = 0.0
    f.cost[0], s.best_cost[0], s.counts[1] = 0.0, np.inf, 0
    for k in range(len(d.quantity)):
        s.chosen[k], s.has_strayed[k], s.is_chosen[k] = k, False, True
    for pair in range(len(flow)):
        if flow[pair] > 0:
            put(d, f, pair, flow[pair])
            s.is_chosen[d.owner[pair]] = False
    shuffle(s.random, s.chosen, len(d.quantity))
    fits = True
    for k in s.chosen:
        f.tally[0] = 0
        fits = fits and (not s.is_chosen[k] or send(d, f, k, 1.0, 0.4))
        s.is_chosen[k] = False
        _stray(s, k)
    f.tally[0] = 0
    if fits:
        _note_best(d, f, s)


@kernel
def _anneal(d: Design, f: Flows, s: _Search, moves: int, first: float, last: float) -> None:
    for move in range(moves):
        temperature = first + (last - first) * move / moves
        cost = f.cost[0]
        limit = cost - temperature * np.log(1 - uniform(s.random)) + 1e-12 * cost
        if _move(d, f, s, limit) and f.cost[0] <= limit:
            for pair in f.changed[: f.tally[0]]:
                _stray(s, wide(d.owner[pair]))
            f.tally[0] = 0
            if f.cost[0] < s.best_cost[0] * (1 - 1e-11):
                _note_best(d, f, s)
        else:
            undo(d, f, wide(0))
            f.cost[0] = cost


@step
def _move(d: Design, f: Flows, s: _Search, limit: float) -> bool:
    """Reroute the freight around one or two arcs. False if some of it finds no room."""
    k = below(s.random, len(d.quantity))
    emptied, added, kind = _used_arc(d, f, s, k), wide(-1), uniform(s.random)
    s.counts[0] = 0
    if emptied < 0:
        return False
    _choose(s, k)
    if kind < _EMPTYING:
        _choose_users(d, f, s, emptied, wide(1000))
    if kind > 1 - _ADDING:
        added = _unused_arc(d, f, s, s.chosen[below(s.random, s.counts[0])])
    if added >= 0:
        _choose_some(d, s, added, 1 + below(s.random, wide(_OFFERED)))
    for _ in range(below(s.random, wide(4))):
        _make_room(d, f, s, s.chosen[below(s.random, s.counts[0])])

    fits, count = True, s.counts[0]
    for k in s.chosen[:count]:
        fits = fits and remove(d, f, k)
        s.is_chosen[k] = False
    if added >= 0:
        f.toll[added] = 0.0
    if kind < _EMPTYING and uniform(s.random) < 0.5 and emptied != added:
        f.toll[emptied] = np.inf
    shuffle(s.random, s.chosen, count)
    discount = min(1.0, 0.2 + 1.2 * uniform(s.random))
    for k in s.chosen[:count]:
        least = 1.0 if uniform(s.random) < 0.4 else uniform(s.random) ** 3
        fits = fits and f.cost[0] <= limit and send(d, f, k, least, discount)
    f.toll[emptied] = 1.0
    if added >= 0:
        f.toll[added] = 1.0
    if fits and added >= 0 and f.users[added] and f.cost[0] < limit + d.fixed[added]:
        _invite(d, f, s, added)
    return fits


@step
def _invite(d: Design, f: Flows, s: _Search, arc: int) -> None:
    """Let each commodity that could use the arc's spare room reroute, if that is cheaper."""
    count = s.first[arc + 1] - s.first[arc]
    offset = below(s.random, count)
    for index in range(min(count, _INVITED)):
        pair = s.on_arc[s.first[arc] + (index + offset) % count]
        if f.room[arc] > 0 and f.amount[pair] < d.quantity[d.owner[pair]]:
            cost, mark, k = f.cost[0], f.tally[0], wide(d.owner[pair])
            if not (remove(d, f, k) and send(d, f, k, 0.0, 1.0) and f.cost[0] < cost * (1 - 1e-12)):
                undo(d, f, mark)


@inline
def _used_arc(d: Design, f: Flows, s: _Search, k: int) -> int:
    """One of the commodity's arcs, those with few users more likely; -1 if it has none."""
    found, total = -1, 0.0
    for pair in range(d.first_pair[k], d.first_pair[k + 1]):
        if f.amount[pair] > 0:
            chance = 1e-3 if s.is_free[d.arc[pair]] else 1 / f.users[d.arc[pair]]
            total += chance
            found = d.arc[pair] if uniform(s.random) * total <= chance else found
    return wide(found)


@inline
def _unused_arc(d: Design, f: Flows, s: _Search, k: int) -> int:
    for _ in range(10):
        arc = wide(d.arc[_any_pair(d, s, k)])
        if f.room[arc] < d.quantity[k] and f.vehicles[arc] < d.most[arc] and not s.is_free[arc]:
            return arc
    return wide(-1)


@inline
def _make_room(d: Design, f: Flows, s: _Search, k: int) -> None:
    """Choose some freight on a full arc that the commodity could use. It may have another way."""
    for _ in range(10):
        arc = wide(d.arc[_any_pair(d, s, k)])
        if f.users[arc] and f.room[arc] < d.quantity[k] and not s.is_free[arc]:
            _choose_users(d, f, s, arc, wide(3))
            break


@inline
def _any_pair(d: Design, s: _Search, k: int) -> int:
    return d.first_pair[k] + below(s.random, d.first_pair[k + 1] - d.first_pair[k])  # type: ignore[no-any-return]


@inline
def _choose_users(d: Design, f: Flows, s: _Search, arc: int, about: int) -> None:
    for pair in s.on_arc[s.first[arc] : s.first[arc + 1 - s.is_free[arc]]]:
        if f.amount[pair] > 0 and uniform(s.random) * f.users[arc] < about:
            _choose(s, wide(d.owner[pair]))


@inline
def _choose_some(d: Design, s: _Search, arc: int, count: int) -> None:
    for _ in range(count):
        pair = s.on_arc[s.first[arc] + below(s.random, s.first[arc + 1] - s.first[arc])]
        _choose(s, wide(d.owner[pair]))


@inline
def _choose(s: _Search, k: int) -> None:
    if not s.is_chosen[k]:
        s.is_chosen[k], s.chosen[s.counts[0]] = True, k
        s.counts[0] += 1


@inline
def _stray(s: _Search, k: int) -> None:
    if not s.has_strayed[k]:
        s.has_strayed[k], s.strayed[s.counts[1]] = True, k
        s.counts[1] += 1


@step
def _note_best(d: Design, f: Flows, s: _Search) -> None:
    for k in s.strayed[: s.counts[1]]:
        s.has_strayed[k] = False
        for pair in range(d.first_pair[k], d.first_pair[k + 1]):
            s.best[pair] = f.amount[pair]
    s.best_cost[0], s.counts[1] = f.cost[0], 0
