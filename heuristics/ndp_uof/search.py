"""The method `heuristic` for user-optimal design: simulated annealing over the open edges.

A move changes some edges (`moves.py`), and is judged by the cost after all users have chosen their
paths again (`trees.py`). A cycle of annealing starts from a new greedy design, or from the
incumbent. In that case path relinking leads there, and tries the designs on the way.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Ints, Records, records
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, step
from tightgap.core.options import between
from tightgap.core.random import shuffle, uniform
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.cycles import CoolingOptions, anneal_in_cycles, temperature_option
from tightgap.heuristics.ndp_uof.construction import open_paths, solution_with
from tightgap.heuristics.ndp_uof.moves import change, weigh
from tightgap.heuristics.ndp_uof.trees import (
    RoadData,
    TreeWorkspace,
    accept,
    evaluate,
    new_workspace,
    open_cheapest_path,
    road_data,
    settle,
    workspace_bytes,
)
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

#: Each step of relinking takes the best of so many of the edges that still differ.
_RELINKING_CHOICES = 6
#: The chains' trees may take so many bytes, unless a single chain needs more.
_MEMORY = 1_000_000_000


@dataclass(frozen=True)
class RoadOptions(CoolingOptions):
    #: As shares of the incumbent's cost per open edge.
    start_temperature: float = temperature_option(0.3)
    end_temperature: float = temperature_option(0.02)
    #: The most commodities that one move gives new paths.
    rebuilt: int = between(12, 1, 10**9)
    #: The most steps of one path relinking.
    relinking_steps: int = between(100, 0)


#: An instance is small if so many moves fit in a slice.
_SMALL_SLICE = 100


class RoadSearchState(NamedTuple):
    #: The incumbent's edges.
    best: Flags
    #: One record of the `current` and the `best` cost.
    costs: Records
    #: Scratch, for commodities or edges.
    chosen: Ints
    most_rebuilt: int
    random: Bits


def enough_for_a_start(problem: UserOptimalDesign) -> int:
    a = problem._arrays
    return 200 + len(a.origin) * (2 * len(a.ends) + problem.nodes**2)


def search(problem: UserOptimalDesign, run: Run, options: RoadOptions) -> None:
    a, data = problem._arrays, road_data(problem)
    if (a.origin == a.destination).all():
        run.ledger.offer(solution_with(problem, data, np.zeros(len(a.ends), bool)))
    else:
        most_chains = max(1, _MEMORY // workspace_bytes(data))
        anneal_in_cycles(run, partial(RoadChain, problem, data, run, options), most_chains)


class RoadChain:
    def __init__(
        self,
        problem: UserOptimalDesign,
        data: RoadData,
        run: Run,
        options: RoadOptions,
        random: Bits,
    ) -> None:
        edges, commodities = len(data.length), len(data.tree)
        self.problem, self.data, self.run, self.options = problem, data, run, options
        self.work, scratch = new_workspace(data), np.zeros(max(edges, commodities), np.int64)
        best, costs = np.zeros(edges, bool), records(1, current=float, best=float)
        costs[0] = np.inf, np.inf
        self.search = RoadSearchState(best, costs, scratch, options.rebuilt, random)
        self.cycle = 100 + 2 * problem.nodes * commodities + 5 * edges
        self.slice = 1 + 2_000_000 // (problem.nodes * len(data.root) + 4 * edges + 200)

    @property
    def best_cost(self) -> float:
        return float(self.search.costs[0]["best"])

    def best(self) -> Solution:
        return solution_with(self.problem, self.data, self.search.best)

    def restart(self, solution: Solution | None) -> None:
        if solution is None:
            self._construct()
        else:
            self._relink(np.isin(np.arange(len(self.search.best)), solution["open"]))
        _accept_trial(self.data, self.work, self.search)

    def anneal(self, moves: int, start: float, end: float) -> None:
        if self.search.costs[0]["current"] < np.inf:  # Else no edges that may open are enough.
            per_edge = self.best_cost / max(1, int(self.search.best.sum()))
            temperature = self.options.temperature(per_edge, (start + end) / 2)
            _anneal(self.data, self.work, self.search, moves, temperature)

    def _construct(self) -> None:
        """Open in the trial a cheapest path for each commodity, in random order."""
        count = len(self.data.tree)
        self.work.trial.is_open[:], self.search.chosen[:count] = False, np.arange(count)
        some = partial(_open_some, self.data, self.work, self.search)
        open_paths(self.run, self.data, self.work, count, some)
        if self.run.ledger.solution is None and self.slice > _SMALL_SLICE:
            # On a first run this is there to be seen while the trees compile.
            self.run.ledger.offer(solution_with(self.problem, self.data, self.work.trial.is_open))

    def _relink(self, guide: Flags) -> None:
        """Walk from the current edges towards the guide's, and make those the trial."""
        differing = np.flatnonzero(guide != self.work.current.is_open)
        count = len(differing) if self.search.costs[0]["current"] < np.inf else 0
        for left in range(count, max(1, count - self.options.relinking_steps), -1):
            if self.run.stopped:
                break
            if not _relinking_step(self.data, self.work, self.search, differing, left):
                break
        self.work.trial.is_open[:] = guide


@kernel
def _anneal(
    data: RoadData, work: TreeWorkspace, search: RoadSearchState, moves: int, temperature: float
) -> None:
    for _ in range(moves):
        change(data, work, search.random, search.chosen, search.most_rebuilt)
        cost = evaluate(data, work)
        if cost <= search.costs[0].current - temperature * math.log(1 - uniform(search.random)):
            accept(data, work)
            _record(work, search, cost)
        else:
            settle(work, False)


@step
def _record(work: TreeWorkspace, search: RoadSearchState, cost: float) -> None:
    """Take note of the current edges' cost, and keep them if they beat the incumbent."""
    search.costs[0].current = cost
    if cost < search.costs[0].best * (1 - ROUNDING):
        search.costs[0].best = cost
        for edge in range(len(search.best)):
            search.best[edge] = work.current.users[edge] > 0


@kernel
def _accept_trial(data: RoadData, work: TreeWorkspace, search: RoadSearchState) -> None:
    cost = evaluate(data, work)
    accept(data, work)
    _record(work, search, cost)


@kernel
def _open_some(
    data: RoadData, work: TreeWorkspace, search: RoadSearchState, first: int, end: int
) -> None:
    """Each path pays a random share of the fixed costs, since later ones may use its edges."""
    if first == 0:
        shuffle(search.random, search.chosen, len(data.tree))
    for commodity in search.chosen[first:end]:
        weigh(data, work, commodity, uniform(search.random))
        open_cheapest_path(data, work, commodity)


@kernel
def _relinking_step(
    data: RoadData, work: TreeWorkspace, search: RoadSearchState, differing: Ints, left: int
) -> bool:
    """Flip the best of a few of the first `left` differing edges. False if each strands someone."""
    shuffle(search.random, differing, left)
    least, best, is_open = np.inf, -1, work.trial.is_open
    for index in range(min(left, _RELINKING_CHOICES)):
        is_open[differing[index]] = not is_open[differing[index]]
        cost = evaluate(data, work)
        settle(work, False)
        if cost < least:
            least, best = cost, index
    if best < 0:
        return False
    is_open[differing[best]] = not is_open[differing[best]]
    evaluate(data, work)
    settle(work, True)
    _record(work, search, least)
    differing[best] = differing[left - 1]
    return True
