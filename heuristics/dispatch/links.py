"""Opening and closing links: the start and the move that both dispatch searches use.

The source is section 5 of Dall'Orto, Leal and Crainic. A link j has the fixed cost f, the capacity
u and the load x, and a unit for destination k costs g on it. The fixed cost is made linear by
spreading it: over u at the start, and over x afterwards. Those unit costs estimate which link is
worth opening or closing. The ejection chains of `chains.py` then move the loads.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, Records, records
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import uniform
from tightgap.heuristics.dispatch.chains import (
    HELD,
    Loads,
    Terminal,
    choices_of,
    copy_amounts,
    descend,
    destinations_of,
    drain,
    fitting,
    links_of,
    new_terminal,
    restore,
    room,
    shift,
)
from tightgap.heuristics.numerics import CANCELLATION
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import solution_of

#: Steps of work in some 5 ms.
SLICE = 2_500_000


class LinkMemory(NamedTuple):
    #: The incumbent's amounts.
    best: Floats
    #: One record: the `iteration`, and the incumbent's `best_iteration` and `best_cost`.
    status: Records
    #: By link: the iteration until which it is tabu, and the largest load that it has carried.
    tabu_until: Ints
    largest: Floats
    #: By link, what opening or closing it would gain, and the freight that would like to use it.
    gain: Floats
    attracted: Floats
    #: For the greedy start: a heap of each `destination` with the `saving` of its best path.
    heap: Records
    random: Bits


def new_link_memory(terminal: Terminal, random: Bits) -> LinkMemory:
    links = len(terminal.fixed)
    return LinkMemory(
        best=np.zeros(terminal.cost.shape),
        status=records(1, iteration=int, best_iteration=int, best_cost=float),
        tabu_until=np.zeros(links, np.int64),
        largest=np.zeros(links),
        gain=np.zeros(links),
        attracted=np.zeros(links),
        heap=records(len(terminal.demand), saving=float, destination=int),
        random=random,
    )


def terminal_of(problem: Dispatch, most_links: int) -> Terminal:
    """The problem with, for each destination, a choice among its so many cheapest links."""
    choices = min(most_links, problem.size)
    terminal = new_terminal(problem.size, len(problem.demand), choices)
    terminal.fixed[:-1], terminal.demand[:] = problem.fixed_cost, problem.demand
    terminal.capacity[:-1] = np.minimum(problem.capacity, problem.demand.sum())
    rate = np.full(problem.size, np.inf)
    np.divide(problem.fixed_cost, terminal.capacity[:-1], rate, where=terminal.capacity[:-1] > 0)
    # Of the links that are open anyway, the cheapest by g alone are the ones that matter.
    by_cost = problem.route_cost.T + rate / 4
    nearest = np.argsort(by_cost, axis=1, kind="stable")[:, :choices]
    terminal.link[:, HELD], terminal.link[:, 1:] = problem.size, nearest
    terminal.cost[:, HELD] = problem.hold_cost
    terminal.cost[:, 1:] = np.take_along_axis(problem.route_cost.T, nearest, 1)
    return terminal


def solution_from(terminal: Terminal, amount: Floats) -> Solution:
    shipped = np.zeros((len(terminal.demand), len(terminal.fixed)))
    np.put_along_axis(shipped, terminal.link, amount, 1)
    return solution_of(shipped.T[:-1])


@kernel
def greedy_start(t: Terminal, s: Loads, m: LinkMemory) -> None:
    """Fill the paths in order of what f/u + g saves on holding, as long as it saves anything.

    Only each destination's best path with room can be next in that order. So a heap of
    destinations stands in for a sorted list of all paths.
    """
    size = destinations_of(t)
    for k in range(size):
        for choice in range(choices_of(t)):
            m.best[k, choice] = t.demand[k] if choice == HELD else 0.0
        m.heap[k].saving, m.heap[k].destination = np.inf, k
    restore(t, s, m.best)
    while size:
        top = m.heap[0]
        k = top.destination
        saving, choice = _best_path(t, s, k)
        if choice == HELD:
            size -= 1
            m.heap[0] = m.heap[size]
        elif saving < top.saving:  # The path that it was ranked by has filled up since.
            top.saving = saving
        else:
            amount = fitting(t, s, t.link[k, choice], s.amount[k, HELD])
            shift(t, s, k, wide(HELD), -amount)
            shift(t, s, k, choice, amount)
        _sift_down(m.heap, size)
    for link in range(links_of(t)):
        m.tabu_until[link], m.largest[link] = 0, 0.0
    status = m.status[0]
    status.iteration, status.best_iteration, status.best_cost = 0, 0, np.inf
    _descend_and_record(t, s, m, wide(-1))


@inline
def _best_path(t: Terminal, s: Loads, k: int) -> tuple[float, int]:
    """What a unit of k's held freight saves on its cheapest link with room, and that choice."""
    least, best = t.cost[k, HELD], wide(HELD)
    for choice in range(1, choices_of(t) if s.amount[k, HELD] > 0 else 0):
        link = t.link[k, choice]
        if room(t, s, link) > 0 and t.cost[k, choice] + t.fixed[link] / t.capacity[link] < least:
            least, best = t.cost[k, choice] + t.fixed[link] / t.capacity[link], choice
    return t.cost[k, HELD] - least, best


@inline
def _sift_down(heap: Records, size: int) -> None:
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1].saving > heap[child].saving
        upper, lower = heap[at], heap[child]
        if lower.saving <= upper.saving:
            break
        upper.saving, lower.saving = lower.saving, upper.saving
        upper.destination, lower.destination, at = lower.destination, upper.destination, child


@step
def choose_link(t: Terminal, s: Loads, m: LinkMemory, noise: float) -> int:
    """The link whose opening or closing looks best by the unit costs f/x + g; -1 if none is free.

    A tabu link is chosen only if the estimate promises a solution better than the incumbent. Each
    estimate is raised at random, on average by the share `noise` of the link's fixed cost.
    """
    _estimate_gains(t, s, m)
    chosen, best = wide(-1), -np.inf
    for link in range(links_of(t) - 1):
        aspires = (
            s.totals[0].cost - m.gain[link] < m.status[0].best_cost * (1 - 1e-9)
            and s.users[link] > 0
        )
        if t.capacity[link] > 0 and (m.tabu_until[link] <= m.status[0].iteration or aspires):
            score = m.gain[link] - noise * t.fixed[link] * np.log(1 - uniform(m.random))
            if score > best:
                chosen, best = link, score
    return chosen


@inline
def _estimate_gains(t: Terminal, s: Loads, m: LinkMemory) -> None:
    """Estimate what closing each open link would gain, and opening each closed one.

    An open link would save its fixed cost, and its loads would take their next best paths. A closed
    link would fill up with freight whose dearest unit now costs more than it would there.
    """
    for link in range(links_of(t)):
        m.gain[link], m.attracted[link] = 0.0, 0.0
    last = links_of(t) - 1
    for k in range(destinations_of(t)):
        dearest = 0.0
        for choice in range(choices_of(t)):
            if s.amount[k, choice] > 0:
                dearest = max(dearest, _unit_cost(t, s, m, wide(k), wide(choice)))
        for choice in range(1, choices_of(t)):
            link = t.link[k, choice]
            if s.amount[k, choice] > 0:
                other = t.cost[k, HELD]
                for rival in range(1, choices_of(t)):
                    if room(t, s, t.link[k, rival]) >= s.amount[k, choice] and rival != choice:
                        other = min(other, _unit_cost(t, s, m, wide(k), wide(rival)))
                m.gain[link] -= s.amount[k, choice] * (other - t.cost[k, choice])
            elif not s.users[link] and dearest > t.cost[k, choice]:
                m.gain[link] += t.demand[k] * (dearest - t.cost[k, choice])
                m.attracted[link] += t.demand[k]
    for link in range(last):
        share = min(1.0, t.capacity[link] / m.attracted[link]) if m.attracted[link] else 1.0
        m.gain[link] = m.gain[link] * share + t.fixed[link] * (1 if s.users[link] else -1)
    s.totals[0].work += 3 * destinations_of(t) * choices_of(t)


@inline
def _unit_cost(t: Terminal, s: Loads, m: LinkMemory, k: int, choice: int) -> float:
    link = t.link[k, choice]
    return t.cost[k, choice] + t.fixed[link] / _spread(t, s, m, link)  # type: ignore[no-any-return]


@inline
def _spread(t: Terminal, s: Loads, m: LinkMemory, link: int) -> float:
    """What a link's fixed cost is spread over: its load, or the largest that it remembers."""
    return s.load[link] or m.largest[link] or t.capacity[link] or 1.0


@step
def flip(t: Terminal, s: Loads, m: LinkMemory, link: int) -> None:
    """Close an open link, or let a closed one be entered free, and follow the chains."""
    if s.users[link]:
        for other in range(links_of(t)):
            free = m.tabu_until[other] <= m.status[0].iteration
            s.opening[other] = t.fixed[other] / _spread(t, s, m, wide(other)) if free else np.inf
        drain(t, s, link)
        s.usable[link] = True
        link = -1
    _descend_and_record(t, s, m, link)


@step
def _descend_and_record(t: Terminal, s: Loads, m: LinkMemory, prepaid: int) -> None:
    """Follow the chains that gain on the open links and `prepaid`, and record an incumbent."""
    for link in range(links_of(t)):
        s.opening[link] = 0.0 if t.fixed[link] == 0 or link == prepaid else np.inf
    descend(t, s)
    for link in range(links_of(t)):
        m.largest[link] = max(m.largest[link], s.load[link])
    totals, status = s.totals[0], m.status[0]
    to_beat = status.best_cost * (1 - 1e-11)
    if totals.cost < to_beat or totals.peak > CANCELLATION * totals.cost:
        restore(t, s, s.amount)  # The running total drifts.
        if totals.cost < to_beat:
            status.best_cost, status.best_iteration = totals.cost, status.iteration
            copy_amounts(t, s, m.best)
