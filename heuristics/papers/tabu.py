"""The paper's tabu search: Figure 7 and section 5."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.options import between
from tightgap.core.random import below, stream, uniform
from tightgap.core.run import Run
from tightgap.heuristics.dispatch.chains import (
    Loads,
    Terminal,
    copy_amounts,
    descend,
    drain,
    new_loads,
    new_terminal,
    restore,
    room,
    shift,
)
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import solution_of

#: Steps of work in some 5 ms.
SLICE = 2_500_000
#: After so many iterations without a better solution, the search goes back to the best.
_RETURN = 12


@dataclass(frozen=True)
class Options:
    #: The most loads that one chain moves.
    chain_length: int = between(4, 1, 50)
    #: For about so many iterations, a link that was opened or closed stays so.
    tenure: int = between(1, 0, 10**6)
    #: The search ends after so many iterations without a better solution.
    patience: int = between(2000, 0, 10**15)
    #: Each destination considers so many cheap links: a sixth of all, or 16, unless given.
    links: int | None = between(None, 1)


class Memory(NamedTuple):
    best: Floats
    best_cost: Floats
    #: By link: the iteration until which it is tabu, and the largest load that it has carried.
    tabu_until: Ints
    largest: Floats
    #: By link, what a move would gain; and by destination, what its dearest unit costs.
    gain: Floats
    dearest: Floats
    #: The iteration, and that of the best solution.
    clock: Ints
    random: Bits


def tabu(problem: Dispatch, run: Run, options: Options) -> None:
    run.ledger.activity = "tabu search"
    links = options.links or max(16, problem.size // 6)
    terminal, reporter = terminal_of(problem, links), IncumbentReporter(run)
    loads, memory = (
        new_loads(terminal, options.chain_length),
        new_memory(terminal, stream(run.budget.seed)),
    )
    begin(terminal, loads, memory)
    try:
        while True:
            reporter.report(memory.best_cost[0], lambda: solution_from(terminal, memory.best))
            if run.stopped:
                return
            if memory.clock[0] - memory.clock[1] >= options.patience:
                return
            most = int(min(run.iteration_limit - run.iterations, 10**9))
            improve(terminal, loads, memory, options.tenure, options.patience, most)
            run.iterations = run.ledger.stats["iterations"] = int(memory.clock[0])
    finally:
        reporter.flush()


def terminal_of(problem: Dispatch, most_links: int) -> Terminal:
    choices = min(most_links, problem.size)
    terminal = new_terminal(problem.size, len(problem.demand), choices)
    terminal.fixed[:-1], terminal.demand[:] = problem.fixed_cost, problem.demand
    terminal.capacity[:-1] = np.minimum(problem.capacity, problem.demand.sum())
    rate = np.full(problem.size, np.inf)
    np.divide(problem.fixed_cost, terminal.capacity[:-1], rate, where=terminal.capacity[:-1] > 0)
    # Of the links that are open anyway, the cheapest by g alone are the ones that matter.
    by_cost = problem.route_cost.T + rate / 4
    nearest = np.argsort(by_cost, axis=1, kind="stable")[:, :choices]
    terminal.link[:, 0], terminal.link[:, 1:] = problem.size, nearest
    terminal.cost[:, 0] = problem.hold_cost
    terminal.cost[:, 1:] = np.take_along_axis(problem.route_cost.T, nearest, 1)
    return terminal


def solution_from(terminal: Terminal, amount: Floats) -> Solution:
    shipped = np.zeros((len(terminal.demand), len(terminal.fixed)))
    np.put_along_axis(shipped, terminal.link, amount, 1)
    return solution_of(shipped.T[:-1])


def new_memory(terminal: Terminal, random: Bits) -> Memory:
    links = len(terminal.fixed)
    return Memory(
        best=np.zeros(terminal.cost.shape),
        best_cost=np.zeros(1),
        tabu_until=np.zeros(links, np.int64),
        largest=np.zeros(links),
        gain=np.zeros(links),
        dearest=np.zeros(len(terminal.demand)),
        clock=np.zeros(2, np.int64),
        random=random,
    )


@kernel
def begin(t: Terminal, s: Loads, m: Memory) -> None:
    """Steps 0 and 1: loads take the paths of least f/u + g first, while that beats holding them."""
    for k in range(t.sizes[1]):
        for choice in range(t.sizes[2]):
            m.best[k, choice] = 0.0 if choice else t.demand[k]
    restore(t, s, m.best)
    # Paths are taken in bands of falling saving, which spares a sort.
    highest = 0.0
    for k in range(t.sizes[1]):
        for choice in range(1, t.sizes[2]):
            highest = max(highest, _saving(t, wide(k), wide(choice)))
    bands = min(40, t.sizes[0] * t.sizes[1])
    for band in range(bands - 1, -1, -1):
        for k in range(t.sizes[1]):
            for choice in range(1, t.sizes[2] if s.amount[k, 0] > 0 else 0):
                if _saving(t, wide(k), wide(choice)) > highest * band / bands:
                    amount = min(s.amount[k, 0], room(t, s, t.link[k, choice]))
                    shift(t, s, wide(k), wide(0), -amount)
                    shift(t, s, wide(k), wide(choice), amount)
    for link in range(t.sizes[0]):
        m.tabu_until[link], m.largest[link] = 0, 0.0
    m.clock[0], m.clock[1], m.best_cost[0] = 0, 0, np.inf
    settle(t, s, m, wide(-1))


@inline
def _saving(t: Terminal, k: int, choice: int) -> float:
    link = t.link[k, choice]
    rate = t.fixed[link] / t.capacity[link] if t.capacity[link] > 0 else np.inf
    return t.cost[k, 0] - t.cost[k, choice] - rate  # type: ignore[no-any-return]


@kernel
def improve(t: Terminal, s: Loads, m: Memory, tenure: int, patience: int, most: int) -> None:
    """Step 2, for at most so many iterations or a slice of work."""
    until = s.totals[1] + SLICE
    for _ in range(most):
        if m.clock[0] - m.clock[1] >= patience or s.totals[1] > until:
            return
        m.clock[0] += 1
        if (m.clock[0] - m.clock[1]) % _RETURN == 0:
            restore(t, s, m.best)
        link = choose_link(t, s, m)
        if link >= 0:
            m.tabu_until[link] = m.clock[0] + 1 + below(m.random, 2 * tenure + 1)
            flip(t, s, m, link)


@step
def choose_link(t: Terminal, s: Loads, m: Memory) -> int:
    """The link whose opening or closing looks best by the unit costs f/x + g; -1 if none is free.

    A tabu link is chosen only if the estimate promises a solution better than the best.
    """
    _estimate_gains(t, s, m)
    chosen, best = wide(-1), -np.inf
    for link in range(t.sizes[0] - 1):
        aspires = s.totals[0] - m.gain[link] < m.best_cost[0] * (1 - 1e-9) and s.users[link] > 0
        if t.capacity[link] > 0 and (m.tabu_until[link] <= m.clock[0] or aspires):
            score = m.gain[link] - 0.25 * t.fixed[link] * np.log(1 - uniform(m.random))
            if score > best:
                chosen, best = link, score
    return chosen


@inline
def _estimate_gains(t: Terminal, s: Loads, m: Memory) -> None:
    """An open link's loads would each take their next best path, and a closed one fill up."""
    for link in range(t.sizes[0]):
        m.gain[link], s.outlet[0, link] = 0.0, 0.0
    last = t.sizes[0] - 1
    for k in range(t.sizes[1]):
        m.dearest[k] = 0.0
        for choice in range(t.sizes[2]):
            if s.amount[k, choice] > 0:
                m.dearest[k] = max(m.dearest[k], _unit_cost(t, s, m, wide(k), wide(choice)))
        for choice in range(1, t.sizes[2]):
            link = t.link[k, choice]
            if s.amount[k, choice] > 0:
                other = t.cost[k, 0]
                for rival in range(1, t.sizes[2]):
                    if room(t, s, t.link[k, rival]) >= s.amount[k, choice] and rival != choice:
                        other = min(other, _unit_cost(t, s, m, wide(k), wide(rival)))
                m.gain[link] -= s.amount[k, choice] * (other - t.cost[k, choice])
            elif not s.users[link] and m.dearest[k] > t.cost[k, choice]:
                m.gain[link] += t.demand[k] * (m.dearest[k] - t.cost[k, choice])
                s.outlet[0, link] += t.demand[k]
    for link in range(last):
        share = min(1.0, t.capacity[link] / s.outlet[0, link]) if s.outlet[0, link] else 1.0
        m.gain[link] = m.gain[link] * share + t.fixed[link] * (1 if s.users[link] else -1)
    s.totals[1] += 3 * t.sizes[1] * t.sizes[2]


@inline
def _unit_cost(t: Terminal, s: Loads, m: Memory, k: int, choice: int) -> float:
    link = t.link[k, choice]
    return t.cost[k, choice] + t.fixed[link] / _spread(t, s, m, link)  # type: ignore[no-any-return]


@inline
def _spread(t: Terminal, s: Loads, m: Memory, link: int) -> float:
    """What a link's fixed cost is spread over: its load, or the largest that it remembers."""
    return s.load[link] or m.largest[link] or t.capacity[link] or 1.0


@step
def flip(t: Terminal, s: Loads, m: Memory, link: int) -> None:
    """Close an open link, or let a closed one be entered free, and follow the chains."""
    if s.users[link]:
        for other in range(t.sizes[0]):
            free = m.tabu_until[other] <= m.clock[0]
            s.opening[other] = t.fixed[other] / _spread(t, s, m, wide(other)) if free else np.inf
        drain(t, s, link)
        s.usable[link] = True
        link = -1
    settle(t, s, m, link)


@step
def settle(t: Terminal, s: Loads, m: Memory, prepaid: int) -> None:
    """Follow the chains that gain on the open links and `prepaid`, and note a best solution."""
    for link in range(t.sizes[0]):
        s.opening[link] = 0.0 if t.fixed[link] == 0 or link == prepaid else np.inf
    descend(t, s)
    for link in range(t.sizes[0]):
        m.largest[link] = max(m.largest[link], s.load[link])
    if s.totals[0] < m.best_cost[0] * (1 - 1e-11):
        restore(t, s, s.amount)  # The running total drifts.
        if s.totals[0] < m.best_cost[0] * (1 - 1e-11):
            m.best_cost[0], m.clock[1] = s.totals[0], m.clock[0]
            copy_amounts(t, s, m.best)
