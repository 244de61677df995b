"""The method `heuristic`: annealing over the open edges, with path relinking between cycles."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, step
from tightgap.core.options import NoOptions
from tightgap.core.random import shuffle, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import anneal_in_cycles
from tightgap.heuristics.ndp_uof.flows import (
    Data,
    Work,
    accept,
    data_of,
    evaluate,
    new_work,
    open_cheapest_path,
    settle,
)
from tightgap.heuristics.ndp_uof.moves import change, weigh
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import solution_on

#: The first and last temperature, as shares of the cost per open edge.
_HOT, _COLD = 0.3, 0.02
#: Each step of relinking takes the best of so many of the edges that still differ.
_RELINKING_CHOICES = 6


class _Search(NamedTuple):
    best: Flags
    #: The current and the best cost.
    costs: Floats
    #: Scratch, for commodities or edges.
    chosen: Ints
    random: Bits


def enough_for_a_start(problem: UserOptimalDesign) -> int:
    a = problem._arrays
    return 200 + len(a.origin) * (2 * len(a.ends) + problem.nodes**2)


def search(problem: UserOptimalDesign, run: Run, options: NoOptions) -> None:
    a = problem._arrays
    if (a.origin == a.destination).all():
        run.ledger.offer(solution_on(problem, []))
    else:
        anneal_in_cycles(run, partial(_Chain, problem, data_of(problem)))


class _Chain:
    def __init__(self, problem: UserOptimalDesign, data: Data, random: Bits) -> None:
        edges, commodities = len(data.length), len(data.tree)
        self.problem, self.data, self.work = problem, data, new_work(data)
        scratch = np.zeros(max(edges, commodities), np.int64)
        self.search = _Search(np.zeros(edges, bool), np.full(2, np.inf), scratch, random)
        self.cycle = 100 + 2 * problem.nodes * commodities + 5 * edges
        self.slice = 1 + 2_000_000 // (problem.nodes * len(data.root) + 4 * edges + 200)

    @property
    def best_cost(self) -> float:
        return float(self.search.costs[1])

    def best(self) -> Solution:
        return solution_on(self.problem, np.flatnonzero(self.search.best).tolist())

    def restart(self, solution: Solution | None) -> None:
        if solution is None:
            _construct(self.data, self.work, self.search)
        else:
            guide = np.isin(np.arange(len(self.search.best)), solution["open"])
            _relink(self.data, self.work, self.search, guide)

    def anneal(self, moves: int, start: float, end: float) -> None:
        per_edge = self.best_cost / max(1, int(self.search.best.sum()))
        temperature = per_edge * _HOT * (_COLD / _HOT) ** ((start + end) / 2)
        _anneal(self.data, self.work, self.search, moves, temperature)


@kernel
def _anneal(data: Data, work: Work, search: _Search, moves: int, temperature: float) -> None:
    for _ in range(moves):
        change(data, work, search.random, search.chosen)
        cost = evaluate(data, work)
        if cost <= search.costs[0] - temperature * math.log(1 - uniform(search.random)):
            accept(data, work)
            _note(work, search, cost)
        else:
            settle(work, False)


@step
def _note(work: Work, search: _Search, cost: float) -> None:
    search.costs[0] = cost
    if cost < search.costs[1] * (1 - 1e-12):
        search.costs[1] = cost
        for edge in range(len(search.best)):
            search.best[edge] = work.current.users[edge] > 0


@kernel
def _construct(data: Data, work: Work, search: _Search) -> None:
    for edge in range(len(search.best)):
        work.trial.is_open[edge] = False
    for commodity in range(len(data.tree)):
        search.chosen[commodity] = commodity
    shuffle(search.random, search.chosen, len(data.tree))
    for commodity in search.chosen[: len(data.tree)]:
        weigh(data, work, commodity, uniform(search.random))
        open_cheapest_path(data, work, commodity)
    cost = evaluate(data, work)
    accept(data, work)
    _note(work, search, cost)


@kernel
def _relink(data: Data, work: Work, search: _Search, guide: Flags) -> None:
    """Walk from the current edges to the guide's, one at a time, noting any better design."""
    differing, count = search.chosen, 0
    for edge in range(len(guide)):
        if guide[edge] != work.current.is_open[edge]:
            differing[count], count = edge, count + 1
    for left in range(count if search.costs[0] < np.inf else 0, max(1, count - 100), -1):
        shuffle(search.random, differing, left)
        least, best = np.inf, -1
        for index in range(min(left, _RELINKING_CHOICES)):
            work.trial.is_open[differing[index]] = guide[differing[index]]
            cost = evaluate(data, work)
            settle(work, False)
            if cost < least:
                least, best = cost, index
        if best < 0:
            break
        work.trial.is_open[differing[best]] = guide[differing[best]]
        evaluate(data, work)
        settle(work, True)
        _note(work, search, least)
        differing[best] = differing[left - 1]
    for edge in range(len(guide)):
        work.trial.is_open[edge] = guide[edge]
    cost = evaluate(data, work)
    accept(data, work)
    _note(work, search, cost)
