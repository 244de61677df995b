"""Simulated annealing for fixed-charge design, by removing and rerouting commodities.

A move empties an arc, offers a new vehicle on another, or does both. The commodities concerned are
taken off and sent again in random order, at their marginal cost (`flows.py`). The new vehicle is
free while they choose, since no commodity alone might pay for it.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records, records
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import below, shuffle, uniform
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.design.flows import (
    CommodityFlows,
    add_up,
    new_flows,
    put,
    remove,
    send,
    undo,
)
from tightgap.heuristics.numerics import CANCELLATION, typical
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView

#: Pairs looked at in some 20 ms.
_SLICE = 2_000_000


class ReroutingParameters(NamedTuple):
    #: The last temperature is this share of the first, unless a chain is given another.
    cooling: float = 0.06
    #: The shares of moves that empty an arc, and that add a vehicle. Some do both.
    emptying: float = 0.7
    adding: float = 0.7
    #: The chance that an emptied arc is closed to the commodities that leave it.
    closing: float = 0.5
    #: The chance that a commodity uses only spare room that takes all of it.
    unsplit: float = 0.4
    #: A new vehicle is offered to at most so many commodities at first, and so many afterwards.
    offered_first: int = 5
    offered_afterwards: int = 100


PARAMETERS = ReroutingParameters()


class ReroutingState(NamedTuple):
    #: The pairs in order of arc, and where each arc's begin.
    on_arc: Ints
    first: Ints
    is_free: Flags
    #: The commodities that a move reroutes, and by commodity whether it is one.
    chosen: Ints
    is_chosen: Flags
    #: The incumbent's flow, and the commodities that have changed since it was recorded.
    best: Floats
    altered: Ints
    is_altered: Flags
    #: One record: how many commodities are `chosen` and `altered`, and the incumbent's `best_cost`.
    status: Records
    random: Bits


class FlowChain:
    """A chain for `anneal_in_cycles`. Solutions that it restarts from must lie in its design."""

    def __init__(
        self,
        view: FlowView,
        design: Design,
        random: Bits,
        temperature: float = 0.0,
        cooling: float = PARAMETERS.cooling,
    ) -> None:
        """The first `temperature` is a share of the fixed cost of a typical vehicle in use."""
        self.temperature, self.cooling = temperature, cooling
        self.view, self.design, self.flows = view, design, new_flows(design)
        count = len(design.quantity)
        self.cycle = 200 + 100 * count
        self._moves = 0
        self._search = ReroutingState(
            *design.by_arc(),
            is_free=design.is_free,
            chosen=np.zeros(count, np.int64),
            is_chosen=np.zeros(count, bool),
            best=np.zeros(len(design.arc)),
            altered=np.zeros(count, np.int64),
            is_altered=np.zeros(count, bool),
            status=records(1, chosen=int, altered=int, best_cost=float),
            random=random,
        )
        self._search.status["best_cost"] = np.inf

    @property
    def slice(self) -> int:
        return int(_SLICE * (self._moves + 1) / (self.flows.totals[0]["work"] + _SLICE / 20)) + 1

    @property
    def best_cost(self) -> float:
        """Since the last start. Infinite if that found no room for some commodity."""
        return float(self._search.status[0]["best_cost"])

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
        work = self.flows.totals[0]["work"]
        _start(self.design, self.flows, self._search, flow)
        self.flows.totals[0]["work"] = work
        vehicles = self.flows.vehicles * ~self._search.is_free
        fixed, counts = self.design.fixed[vehicles > 0], vehicles[vehicles > 0]
        self._scale = np.minimum(fixed, 20 * typical(fixed)) @ counts / max(counts.sum(), 1)

    def anneal(self, moves: int, start: float, end: float) -> None:
        if self.best_cost < np.inf and len(self.design.arc):
            first, last = (self._scale * self.temperature * self.cooling**at for at in (start, end))
            _anneal(self.design, self.flows, self._search, moves, first, last)
            self._moves += moves


@kernel
def _start(d: Design, f: CommodityFlows, s: ReroutingState, flow: Floats) -> None:
    """Take the flow, and send the commodities that it lacks in random order."""
    for pair in range(len(flow)):
        if f.amount[pair] > 0:
            put(d, f, pair, 0.0)
        s.best[pair] = 0.0
    s.status[0].best_cost, s.status[0].altered = np.inf, 0
    for k in range(len(d.quantity)):
        s.chosen[k], s.is_altered[k], s.is_chosen[k] = k, False, True
    for pair in range(len(flow)):
        if flow[pair] > 0:
            put(d, f, pair, flow[pair])
            s.is_chosen[d.owner[pair]] = False
    shuffle(s.random, s.chosen, len(d.quantity))
    fits = True
    for k in s.chosen:
        f.totals[0].changes = 0
        fits = fits and (not s.is_chosen[k] or send(d, f, k, 1.0, 0.4))
        s.is_chosen[k] = False
        _mark_altered(s, k)
    f.totals[0].changes = 0
    add_up(d, f)
    if fits:
        _record_incumbent(d, f, s)


@kernel
def _anneal(
    d: Design, f: CommodityFlows, s: ReroutingState, moves: int, first: float, last: float
) -> None:
    """Make moves while the temperature falls from `first` to `last`, and undo those refused."""
    totals = f.totals[0]
    for move in range(moves):
        temperature = first + (last - first) * move / moves
        cost = totals.cost
        limit = cost - temperature * np.log(1 - uniform(s.random)) + ROUNDING * cost
        if _move(d, f, s, limit) and totals.cost <= limit:
            for pair in f.changed[: totals.changes]:
                _mark_altered(s, wide(d.owner[pair]))
            totals.changes, totals.peak = 0, max(totals.peak, totals.cost)
            if totals.peak > CANCELLATION * totals.cost:
                add_up(d, f)
            if totals.cost < s.status[0].best_cost * (1 - 1e-11):
                _record_incumbent(d, f, s)
        else:
            undo(d, f, wide(0))
            totals.cost = cost


@step
def _move(d: Design, f: CommodityFlows, s: ReroutingState, limit: float) -> bool:
    """Reroute the freight around one or two arcs. False if some of it finds no room."""
    k = below(s.random, len(d.quantity))
    emptied, added, kind = _used_arc(d, f, s, k), wide(-1), uniform(s.random)
    s.status[0].chosen = 0
    if emptied < 0:
        return False
    _choose(s, k)
    if kind < PARAMETERS.emptying:
        _choose_users(d, f, s, emptied, wide(1000))
    if kind > 1 - PARAMETERS.adding:
        added = _unused_arc(d, f, s, s.chosen[below(s.random, s.status[0].chosen)])
    if added >= 0:
        _choose_some(d, s, added, 1 + below(s.random, wide(PARAMETERS.offered_first)))
    for _ in range(below(s.random, wide(4))):
        _make_room(d, f, s, s.chosen[below(s.random, s.status[0].chosen)])

    fits, count = True, s.status[0].chosen
    for k in s.chosen[:count]:
        fits = fits and remove(d, f, k)
        s.is_chosen[k] = False
    if added >= 0:
        f.surcharge[added] = 0.0
    if kind < PARAMETERS.emptying and uniform(s.random) < PARAMETERS.closing and emptied != added:
        f.surcharge[emptied] = np.inf
    shuffle(s.random, s.chosen, count)
    discount = min(1.0, 0.2 + 1.2 * uniform(s.random))
    for k in s.chosen[:count]:
        least = 1.0 if uniform(s.random) < PARAMETERS.unsplit else uniform(s.random) ** 3
        fits = fits and f.totals[0].cost <= limit and send(d, f, k, least, discount)
    f.surcharge[emptied] = 1.0
    if added >= 0:
        f.surcharge[added] = 1.0
    if fits and added >= 0 and f.users[added] and f.totals[0].cost < limit + d.fixed[added]:
        _fill_spare_room(d, f, s, added)
    return fits


@step
def _fill_spare_room(d: Design, f: CommodityFlows, s: ReroutingState, arc: int) -> None:
    """Let each commodity that could use the arc's spare room reroute, if that is cheaper."""
    count = s.first[arc + 1] - s.first[arc]
    offset = below(s.random, count)
    for index in range(min(count, PARAMETERS.offered_afterwards)):
        pair = s.on_arc[s.first[arc] + (index + offset) % count]
        if f.room[arc] > 0 and f.amount[pair] < d.quantity[d.owner[pair]]:
            cost, mark, k = f.totals[0].cost, f.totals[0].changes, wide(d.owner[pair])
            if not (
                remove(d, f, k)
                and send(d, f, k, 0.0, 1.0)
                and f.totals[0].cost < cost * (1 - ROUNDING)
            ):
                undo(d, f, mark)
                f.totals[0].cost = cost


@inline
def _used_arc(d: Design, f: CommodityFlows, s: ReroutingState, k: int) -> int:
    """One of the commodity's arcs, those with few users more likely; -1 if it has none."""
    found, total = -1, 0.0
    for pair in range(d.first_pair[k], d.first_pair[k + 1]):
        if f.amount[pair] > 0:
            chance = 1e-3 if s.is_free[d.arc[pair]] else 1 / f.users[d.arc[pair]]
            total += chance
            found = d.arc[pair] if uniform(s.random) * total <= chance else found
    return wide(found)


@inline
def _unused_arc(d: Design, f: CommodityFlows, s: ReroutingState, k: int) -> int:
    """A random arc on which the commodity would need a new vehicle; -1 if none turns up."""
    for _ in range(10):
        arc = wide(d.arc[_any_pair(d, s, k)])
        if f.headroom[arc] < d.quantity[k] and f.vehicles[arc] < d.most[arc] and not s.is_free[arc]:
            return arc
    return wide(-1)


@inline
def _make_room(d: Design, f: CommodityFlows, s: ReroutingState, k: int) -> None:
    """Choose some freight on a full arc that the commodity could use. It may have another way."""
    for _ in range(10):
        arc = wide(d.arc[_any_pair(d, s, k)])
        if f.users[arc] and f.headroom[arc] < d.quantity[k] and not s.is_free[arc]:
            _choose_users(d, f, s, arc, wide(3))
            break


@inline
def _any_pair(d: Design, s: ReroutingState, k: int) -> int:
    return d.first_pair[k] + below(s.random, d.first_pair[k + 1] - d.first_pair[k])  # type: ignore[no-any-return]


@inline
def _choose_users(d: Design, f: CommodityFlows, s: ReroutingState, arc: int, about: int) -> None:
    """Choose `about` so many of the commodities on an arc, at random."""
    for pair in s.on_arc[s.first[arc] : s.first[arc + 1 - s.is_free[arc]]]:
        if f.amount[pair] > 0 and uniform(s.random) * f.users[arc] < about:
            _choose(s, wide(d.owner[pair]))


@inline
def _choose_some(d: Design, s: ReroutingState, arc: int, count: int) -> None:
    """Choose so many of the commodities that could use an arc, at random."""
    for _ in range(count):
        pair = s.on_arc[s.first[arc] + below(s.random, s.first[arc + 1] - s.first[arc])]
        _choose(s, wide(d.owner[pair]))


@inline
def _choose(s: ReroutingState, k: int) -> None:
    if not s.is_chosen[k]:
        s.is_chosen[k], s.chosen[s.status[0].chosen] = True, k
        s.status[0].chosen += 1


@inline
def _mark_altered(s: ReroutingState, k: int) -> None:
    if not s.is_altered[k]:
        s.is_altered[k], s.altered[s.status[0].altered] = True, k
        s.status[0].altered += 1


@step
def _record_incumbent(d: Design, f: CommodityFlows, s: ReroutingState) -> None:
    """Only the commodities that have changed since the last incumbent need to be copied."""
    for k in s.altered[: s.status[0].altered]:
        s.is_altered[k] = False
        for pair in range(d.first_pair[k], d.first_pair[k + 1]):
            s.best[pair] = f.amount[pair]
    s.status[0].best_cost, s.status[0].altered = f.totals[0].cost, 0
