"""The method `lqn`: the decomposition of Dall'Orto, Leal and Crainic (sections 4.1 and 4.2).

It plans a service network one terminal and one period at a time, after Powell's Logistics Queueing
Networks. What a terminal cannot see, the cost of the rest of a journey, is estimated by potentials.

- The forward pass goes through the periods. At each terminal it poses the dispatch problem of the
  freight that is there, with the potentials as onward costs, and solves it by tabu search.
- The backward pass recomputes the potentials, from the last period to the first. They are marginal
  costs: a shipment pays for the vehicles that it would add to the loads of the passes so far.

The terms are those of `instances/design/network.py`. A slot is a shipment at a terminal in a
period, and a pair is a departure or a wait that leads on from it. A shipment has slots only where
it can still arrive in time, so no choice can make it late.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.options import between
from tightgap.core.random import stream, uniform
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.dispatch.chains import (
    HELD,
    Loads,
    Terminal,
    choices_of,
    destinations_of,
    new_loads,
    new_terminal,
)
from tightgap.heuristics.dispatch.links import SLICE, LinkMemory, greedy_start, new_link_memory
from tightgap.heuristics.numerics import FLOW_ROUNDING
from tightgap.heuristics.papers.tabu import TabuRules, improve
from tightgap.instances.design.network import Design
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.snd.view import SpaceTimeView


class LqnParameters(NamedTuple):
    #: A shipment chooses among so many departures.
    departures: int = 8
    #: A departure becomes at most so many links. Each is a vehicle, or a convoy if more are needed.
    links_per_departure: int = 3
    #: Each terminal's tabu search has these of `TabuOptions`.
    chain_length: int = 3
    tenure: int = 1
    noise: float = 0.25
    #: Freight that cannot wait is held at so many times the cost of vehicles of its own.
    last_resort: float = 3.0
    #: A departure on which others are expected to fill this share will probably run anyway.
    sure_load: float = 0.05


PARAMETERS = LqnParameters()


@dataclass(frozen=True)
class LqnOptions:
    #: The run ends after so many passes without a better plan.
    patience: int = between(300, 0)
    #: The weight of a pass's loads in the estimates.
    smoothing: float = between(0.3, 0.001, 1)
    #: The `patience` of each terminal's tabu search.
    tabu_patience: int = between(6, 0, 10**6)


class LqnState(NamedTuple):
    #: The slots that have ways out, by period and terminal; and where each such group begins.
    slots: Ints
    first: Ints
    #: The pairs by tail, and where each slot's begin.
    ways: Ints
    first_way: Ints
    #: By slot: what a unit costs from there on, and the freight that is there in this pass.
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


def lqn(problem: ServiceNetwork, run: Run, options: LqnOptions) -> None:
    """Each pass that beats those before it is offered. The first is always completed."""
    view = SpaceTimeView(problem)
    run.ledger.activity = "lqn"
    design, state = view.design, _new_state(view)
    widest = int(np.diff(state.first).max(initial=1))
    terminal = new_terminal(
        widest * PARAMETERS.departures * (PARAMETERS.links_per_departure + 1),
        widest,
        PARAMETERS.departures * 2,
    )
    loads, memory = (
        new_loads(terminal, PARAMETERS.chain_length),
        new_link_memory(terminal, stream(run.budget.seed)),
    )
    best, idle = np.inf, 0
    while idle <= options.patience and not (run.stopped and best < np.inf):
        _backward(design, state, options.smoothing, memory)
        state.flow[:], state.load[:], state.stock[:] = 0, 0, 0
        state.stock[design.source] = design.quantity
        group = 0
        while group < len(state.first) - 1:
            if run.stopped and best < np.inf:
                return
            effort = 0 if run.stopped else options.tabu_patience
            group = _forward(design, state, view.waiting, group, terminal, loads, memory, effort)
        run.iterations += 1
        run.count("passes")
        idle += 1
        if (cost := design.total(state.flow)) < best * (1 - ROUNDING):
            best, idle = cost, 0
            run.ledger.offer(view.solution(design, state.flow))


def _new_state(view: SpaceTimeView) -> LqnState:
    d = view.design
    count = d.first_slot[-1]
    counts = np.bincount(d.tail, minlength=count)
    slots = np.flatnonzero(counts)
    _, terminal, time = view.places(slots).T
    key = time * (terminal.max(initial=0) + 1) + terminal
    order = np.argsort(key, kind="stable")
    first = np.append(np.unique(key[order], return_index=True)[1], len(slots))
    shape = np.diff(first).max(initial=1), PARAMETERS.departures * 2 + 1
    return LqnState(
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
        shortlist=np.zeros((shape[0], PARAMETERS.departures + 1), np.int64),
        estimate=np.zeros(PARAMETERS.departures + 1),
    )


@kernel
def _backward(d: Design, p: LqnState, smoothing: float, m: LinkMemory) -> None:
    """Blend the last pass into the expected loads, and work out the potentials from them.

    Pairs are in order of time, so taking them backwards finds each head's potential ready.
    """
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


@inline
def _vehicles(d: Design, arc: int, load: float) -> float:
    return np.ceil(load / d.capacity[arc] * (1 - FLOW_ROUNDING))  # type: ignore[no-any-return]


@step
def _unit_cost(d: Design, p: LqnState, pair: int) -> float:
    """To the destination by this pair, with the vehicles that the shipment would add to its arc.

    The less that others are expected to send there, the likelier it is to go alone.
    """
    arc, quantity = d.arc[pair], d.quantity[d.owner[pair]]
    others = max(0.0, p.expected[arc] - p.own[pair])
    alone = np.exp(-others / (PARAMETERS.sure_load * d.capacity[arc]))
    beside_others = _vehicles(d, arc, others + quantity) - max(1.0, _vehicles(d, arc, others))
    added = alone * _vehicles(d, arc, quantity) + (1 - alone) * beside_others
    return d.cost[pair] + d.fixed[arc] * added / quantity + p.potential[d.head[pair]]  # type: ignore[no-any-return]


@kernel
def _forward(
    d: Design,
    p: LqnState,
    waiting: int,
    group: int,
    t: Terminal,
    s: Loads,
    m: LinkMemory,
    effort: int,
) -> int:
    """Dispatch for a slice of work, from this group of slots on, and give the next group.

    `waiting` is the arc that stands for waiting, and `effort` the tabu search's patience.
    """
    until = s.totals[0].work + SLICE
    while group < len(p.first) - 1 and s.totals[0].work < until:
        count = wide(0)
        for slot in p.slots[p.first[group] : p.first[group + 1]]:
            if p.stock[slot] > 0:
                _shortlist(d, p, waiting, slot, count)
                t.demand[count], count = p.stock[slot], count + 1
        if count:
            _pose_dispatch(d, p, t, count)
            greedy_start(t, s, m)
            improve(t, s, m, TabuRules(PARAMETERS.tenure, effort, PARAMETERS.noise), 10 * effort)
            _carry_out(d, p, t, m.best)
        group, s.totals[0].work = group + 1, s.totals[0].work + p.first[group + 1] - p.first[group]
    return group


@step
def _shortlist(d: Design, p: LqnState, waiting: int, slot: int, k: int) -> None:
    """List a slot's ways on: its wait as choice HELD, then its best departures; -1 for none."""
    pairs, estimates = p.shortlist[k], p.estimate
    for choice in range(len(pairs)):
        pairs[choice], estimates[choice] = -1, np.inf
    for pair in p.ways[p.first_way[slot] : p.first_way[slot + 1]]:
        estimate, at = _unit_cost(d, p, pair), PARAMETERS.departures
        if d.arc[pair] == waiting:
            pairs[HELD] = pair
        elif estimate < estimates[at]:
            while at > 1 and estimate < estimates[at - 1]:
                pairs[at], estimates[at], at = pairs[at - 1], estimates[at - 1], at - 1
            pairs[at], estimates[at] = pair, estimate


@step
def _pose_dispatch(d: Design, p: LqnState, t: Terminal, count: int) -> None:
    """Write the dispatch problem of `count` shortlisted shipments into the terminal.

    Each shipment is a destination. Each departure that one of them lists becomes enough links to
    carry all that do.
    """
    for k in range(count):
        for pair in p.shortlist[k, 1:]:
            if pair >= 0:
                p.load[d.arc[pair]] += t.demand[k]  # For now, all that might take the arc.
    # Make the links, and offer them to the shipments.
    links, most = 0, 1
    for k in range(count):
        choices, p.pair[k, HELD] = 1, p.shortlist[k, HELD]
        for pair in p.shortlist[k, 1:]:
            if pair < 0:
                break
            arc = d.arc[pair]
            needed = _vehicles(d, arc, p.load[arc])
            convoy = np.ceil(needed / PARAMETERS.links_per_departure)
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
    sizes = t.sizes[0]
    sizes.links, sizes.destinations, sizes.choices = links + 1, count, most
    # Price holding, and pad the rows of shipments with fewer choices.
    for k in range(count):
        wait, first = p.pair[k, HELD], p.pair[k, 1]
        if wait >= 0:
            t.cost[k, HELD] = d.cost[wait] + p.potential[d.head[wait]]
        else:  # What cannot wait and finds no room gets a vehicle of its own on its best way.
            own = _vehicles(d, d.arc[first], t.demand[k]) * d.fixed[d.arc[first]]
            t.cost[k, HELD], p.pair[k, HELD] = (
                t.cost[k, 1] + PARAMETERS.last_resort * own / t.demand[k],
                first,
            )
        t.link[k, HELD] = links
        for choice in range(1, most):
            if p.pair[k, choice] < 0:
                t.link[k, choice], t.cost[k, choice] = links, np.inf
    # Clear what was kept by arc along the way.
    for k in range(count):
        for pair in p.shortlist[k, 1:]:
            if pair >= 0:
                p.load[d.arc[pair]], p.link[d.arc[pair]] = 0.0, -1


@step
def _carry_out(d: Design, p: LqnState, t: Terminal, amounts: Floats) -> None:
    """Enter a dispatch decision in the flows, and pass its freight on to the next slots."""
    for k in range(destinations_of(t)):
        for choice in range(choices_of(t)):
            if amounts[k, choice] > 0:
                pair = p.pair[k, choice]
                p.flow[pair] += amounts[k, choice]
                p.load[d.arc[pair]] += amounts[k, choice]
                p.stock[d.head[pair]] += amounts[k, choice]
