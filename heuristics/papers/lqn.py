"""The paper's decomposition, after Powell's Logistics Queueing Networks.

A slot's potential estimates what a unit of its shipment costs from there on. The forward pass
solves each terminal's dispatch problem in each period at those potentials. The backward pass
recomputes them, with each departure's fixed cost spread over the loads that it has had.

A shipment has slots only where it can still arrive in time, so no choice can make it late.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel, step, wide
from tightgap.core.options import between
from tightgap.core.random import stream, uniform
from tightgap.core.run import Run
from tightgap.heuristics.dispatch.chains import Loads, Terminal, new_loads, new_terminal
from tightgap.heuristics.papers import tabu
from tightgap.heuristics.papers.tabu import Memory, begin, improve
from tightgap.instances.design.network import Design
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.snd.view import SpaceTimeView

#: A shipment chooses among so many links, and a service offers at most so many single vehicles.
_CHOICES, _VEHICLES = 8, 3


@dataclass(frozen=True)
class Options:
    #: The run ends after so many passes without a better plan.
    patience: int = between(300, 0)
    #: The weight of a pass's loads in the estimates.
    smoothing: float = between(0.3, 0.001, 1)
    #: The `patience` of each terminal's tabu search.
    tabu_patience: int = between(6, 0, 10**6)


class _Passes(NamedTuple):
    #: The slots that have ways out, by period and terminal; and where each such group begins.
    slots: Ints
    first: Ints
    #: The pairs by tail, and where each slot's begin.
    ways: Ints
    first_way: Ints
    #: By slot.
    potential: Floats
    stock: Floats
    #: By arc: the smoothed load, this pass's, and its first link at the terminal at hand.
    expected: Floats
    load: Floats
    link: Ints
    #: By pair: the flow, smoothed and of this pass.
    own: Floats
    flow: Floats
    #: At the terminal in hand: each shipment's best pairs, their estimates, each choice's pair.
    shortlist: Ints
    estimate: Floats
    pair: Ints


def lqn(problem: ServiceNetwork, run: Run, options: Options) -> None:
    view = SpaceTimeView(problem)
    for flow in better_plans(view, run, options):
        run.ledger.offer(view.solution(view.design, flow))


def better_plans(view: SpaceTimeView, run: Run, options: Options) -> Iterator[Floats]:
    """The flow of each pass that beats those before it. The first pass is always completed."""
    run.ledger.activity = "lqn"
    design, passes = view.design, _new_passes(view)
    widest = int(np.diff(passes.first).max(initial=1))
    terminal = new_terminal(widest * _CHOICES * (_VEHICLES + 1), widest, _CHOICES * 2)
    loads, memory = new_loads(terminal, 3), tabu.new_memory(terminal, stream(run.budget.seed))
    best, idle = np.inf, 0
    while idle <= options.patience and not (run.stopped and best < np.inf):
        _backward(design, passes, options.smoothing, memory)
        passes.flow[:], passes.load[:], passes.stock[:] = 0, 0, 0
        passes.stock[design.source] = design.quantity
        group = 0
        while group < len(passes.first) - 1:
            if run.stopped and best < np.inf:
                return
            effort = 0 if run.stopped else options.tabu_patience
            group = _forward(design, passes, view.waiting, group, terminal, loads, memory, effort)
        run.iterations += 1
        run.count("passes")
        idle += 1
        if (cost := design.total(passes.flow)) < best * (1 - 1e-12):
            best, idle = cost, 0
            yield passes.flow


def _new_passes(view: SpaceTimeView) -> _Passes:
    d = view.design
    count = d.first_slot[-1]
    counts = np.bincount(d.tail, minlength=count)
    slots = np.flatnonzero(counts)
    _, terminal, time = view.places(slots).T
    key = time * (terminal.max(initial=0) + 1) + terminal
    order = np.argsort(key, kind="stable")
    first = np.append(np.unique(key[order], return_index=True)[1], len(slots))
    shape = np.diff(first).max(initial=1), _CHOICES * 2 + 1
    return _Passes(
        slots[order],
        first,
        *d._replace(arc=d.tail, fixed=np.zeros(count)).by_arc(),
        potential=np.zeros(count),
        stock=np.zeros(count),
        # At first every departure is expected to be half full.
        expected=d.capacity / 2,
        load=d.capacity / 2,
        link=np.full(len(d.fixed), -1),
        own=np.zeros(len(d.arc)),
        flow=np.zeros(len(d.arc)),
        pair=np.zeros(shape, np.int64),
        shortlist=np.zeros((shape[0], _CHOICES + 1), np.int64),
        estimate=np.zeros(_CHOICES + 1),
    )


@kernel
def _backward(d: Design, p: _Passes, smoothing: float, m: Memory) -> None:
    for arc in range(len(d.fixed)):
        # A little noise keeps the passes from repeating themselves.
        weight = min(1.0, smoothing * 2 * uniform(m.random))
        p.expected[arc] += weight * (p.load[arc] - p.expected[arc])
    for slot in p.slots:
        p.potential[slot] = np.inf
    for pair in range(len(d.arc) - 1, -1, -1):
        p.own[pair] += smoothing * (p.flow[pair] - p.own[pair])
        through = _unit_cost(d, p, wide(pair))
        p.potential[d.tail[pair]] = min(p.potential[d.tail[pair]], through)


@step
def _unit_cost(d: Design, p: _Passes, pair: int) -> float:
    """To the destination by this pair, if the shipment joins the others expected on its arc."""
    arc, quantity = d.arc[pair], d.quantity[d.owner[pair]]
    together = max(0.0, p.expected[arc] - p.own[pair]) + quantity
    share = d.fixed[arc] * np.ceil(together / d.capacity[arc]) / together
    return d.cost[pair] + share + p.potential[d.head[pair]]  # type: ignore[no-any-return]


@kernel
def _forward(
    d: Design, p: _Passes, waiting: int, group: int, t: Terminal, s: Loads, m: Memory, effort: int
) -> int:
    """Dispatch from this terminal and period on, for a slice of work. Gives the next one."""
    until = s.totals[1] + tabu.SLICE
    while group < len(p.first) - 1 and s.totals[1] < until:
        count = wide(0)
        for slot in p.slots[p.first[group] : p.first[group + 1]]:
            if p.stock[slot] > 0:
                _shortlist(d, p, waiting, slot, count)
                t.demand[count], count = p.stock[slot], count + 1
        if count:
            _pose(d, p, t, count)
            begin(t, s, m)
            improve(t, s, m, wide(1), effort, 10 * effort)
            _carry_out(d, p, t, m.best)
        group, s.totals[1] = group + 1, s.totals[1] + p.first[group + 1] - p.first[group]
    return group


@step
def _shortlist(d: Design, p: _Passes, waiting: int, slot: int, k: int) -> None:
    """Choice 0 is to wait, if the shipment may, and then come its best departures; -1 for none."""
    pairs, estimates = p.shortlist[k], p.estimate
    for choice in range(len(pairs)):
        pairs[choice], estimates[choice] = -1, np.inf
    for pair in p.ways[p.first_way[slot] : p.first_way[slot + 1]]:
        estimate, at = _unit_cost(d, p, pair), _CHOICES
        if d.arc[pair] == waiting:
            pairs[0] = pair
        elif estimate < estimates[at]:
            while at > 1 and estimate < estimates[at - 1]:
                pairs[at], estimates[at], at = pairs[at - 1], estimates[at - 1], at - 1
            pairs[at], estimates[at] = pair, estimate


@step
def _pose(d: Design, p: _Passes, t: Terminal, count: int) -> None:
    """Write the dispatch problem. Each link is a vehicle, or a convoy where loads are large."""
    for k in range(count):
        for pair in p.shortlist[k, 1:]:
            if pair >= 0:
                p.load[d.arc[pair]] += t.demand[k]  # For now, all that might take the arc.
    links, most = 0, 1
    for k in range(count):
        choices, p.pair[k, 0] = 1, p.shortlist[k, 0]
        for pair in p.shortlist[k, 1:]:
            if pair < 0:
                break
            arc = d.arc[pair]
            needed = np.ceil(p.load[arc] / d.capacity[arc])
            convoy = np.ceil(needed / _VEHICLES)
            copies = wide(np.ceil(needed / convoy))
            if p.link[arc] < 0:
                p.link[arc], links = links, links + copies
                for link in range(p.link[arc], links):
                    t.fixed[link], t.capacity[link] = (
                        convoy * d.fixed[arc],
                        convoy * d.capacity[arc],
                    )
            for link in range(p.link[arc], p.link[arc] + min(copies, t.link.shape[1] - choices)):
                t.link[k, choices], p.pair[k, choices] = link, pair
                t.cost[k, choices] = d.cost[pair] + p.potential[d.head[pair]]
                choices += 1
        for choice in range(choices, t.link.shape[1]):
            p.pair[k, choice] = -1
        most = max(most, choices)
    t.fixed[links], t.capacity[links] = 0.0, np.inf
    t.sizes[0], t.sizes[1], t.sizes[2] = links + 1, count, most
    for k in range(count):
        wait, first = p.pair[k, 0], p.pair[k, 1]
        if wait >= 0:
            t.cost[k, 0] = d.cost[wait] + p.potential[d.head[wait]]
        else:  # What cannot wait and finds no room gets a vehicle of its own on its best way.
            own = np.ceil(t.demand[k] / d.capacity[d.arc[first]]) * d.fixed[d.arc[first]]
            t.cost[k, 0], p.pair[k, 0] = t.cost[k, 1] + 3 * own / t.demand[k], first
        t.link[k, 0] = links
        for choice in range(1, most):
            if p.pair[k, choice] < 0:
                t.link[k, choice], t.cost[k, choice] = links, np.inf
    for k in range(count):
        for pair in p.shortlist[k, 1:]:
            if pair >= 0:
                p.load[d.arc[pair]], p.link[d.arc[pair]] = 0.0, -1


@step
def _carry_out(d: Design, p: _Passes, t: Terminal, amounts: Floats) -> None:
    for k in range(t.sizes[1]):
        for choice in range(t.sizes[2]):
            if amounts[k, choice] > 0:
                pair = p.pair[k, choice]
                p.flow[pair] += amounts[k, choice]
                p.load[d.arc[pair]] += amounts[k, choice]
                p.stock[d.head[pair]] += amounts[k, choice]
