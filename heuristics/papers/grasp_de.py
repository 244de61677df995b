"""The method `grasp-de`: the GRASP of González, Simonetti, Martinhon, Santos and Michelon.

Its construction, Partial Decoupling, opens a path for one commodity after another, by a blend of
the designer's cost and the users' length. Its local search, Ejection Route, takes some commodities
off their paths and constructs theirs again.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import kernel
from tightgap.core.options import between
from tightgap.core.random import below, stream
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.heuristics.ndp_uof.construction import open_paths, solution_with
from tightgap.heuristics.ndp_uof.trees import (
    RoadData,
    TreeWorkspace,
    accept,
    evaluate,
    new_workspace,
    open_cheapest_path,
    remove_path,
    road_data,
    settle,
)
from tightgap.instances.ndp_uof.problem import UserOptimalDesign


@dataclass(frozen=True)
class GraspDeOptions:
    #: MaxIterGR, MaxIterDP and MaxIterBL.
    grasp_iterations: int = between(50, 1)
    constructions: int = between(10, 1)
    patience: int = between(10, 0)
    #: γ: a candidate's quantity is at least this share of the largest still to be routed.
    candidate_share: float = between(0.25, 0, 1)
    ejected_share: float = between(0.2, 0, 1)


def grasp_de(problem: UserOptimalDesign, run: Run, options: GraspDeOptions) -> None:
    """Algorithm 3. A construction with its Ejection Route search is one iteration."""
    reporter = IncumbentReporter(run)
    search = _PartialDecoupling(problem, run, options, reporter)
    everyone = np.arange(len(search.data.tree))
    ejected = min(len(everyone), max(1, int(options.ejected_share * len(everyone))))
    run.ledger.activity = "GRASP"
    try:
        for _ in range(options.grasp_iterations):
            cost, edges = search.decouple(np.zeros(len(search.length), bool), everyone)
            reporter.report(cost, partial(solution_with, problem, search.data, edges))
            failures = 0
            while failures < options.patience and not reporter.should_stop():
                if failures == 0:
                    search.adopt(edges)
                commodities = search.rng.choice(everyone, ejected, replace=False)
                new_cost, new_edges = search.decouple(search.without(commodities), commodities)
                failures += 1
                if new_cost < cost * (1 - ROUNDING):
                    cost, edges, failures = new_cost, new_edges, 0
            reporter.report(cost, partial(solution_with, problem, search.data, edges))
            run.iterations += 1
            if reporter.should_stop():
                return
    finally:
        reporter.flush()


class _PartialDecoupling:
    def __init__(
        self,
        problem: UserOptimalDesign,
        run: Run,
        options: GraspDeOptions,
        reporter: IncumbentReporter,
    ) -> None:
        self.reporter = reporter
        self.run, self.options, self.data = run, options, road_data(problem)
        self.work, self.length = new_workspace(self.data), problem._arrays.length
        self.rng, self.random = np.random.default_rng(run.budget.seed), stream(run.budget.seed)

    def decouple(self, opened: Flags, commodities: Ints) -> tuple[float, Flags]:
        """Algorithm 1: the best of several ways to add these commodities, as α slides from 1."""
        least, best, count = np.inf, opened.copy(), self.options.constructions
        by_quantity = commodities[np.argsort(-self.data.quantity[commodities], kind="stable")]
        for construction in range(count):
            self.work.trial.is_open[:] = opened
            settings = 1 - construction / count, self.options.candidate_share
            some = partial(_open_some, self.data, self.work, self.length, by_quantity.copy())
            some = partial(some, *settings, self.random)
            is_complete = open_paths(self.run, self.data, self.work, len(commodities), some)
            least = _keep_if_cheaper(self.data, self.work, least, best)
            # On a very large network, the time left is kept for checking what has been found.
            if self.reporter.should_stop() or not is_complete:
                break
        return least, best

    def adopt(self, edges: Flags) -> None:
        self.work.trial.is_open[:] = edges
        evaluate(self.data, self.work)
        accept(self.data, self.work)

    def without(self, commodities: Ints) -> Flags:
        """The edges that the other commodities use."""
        _eject(self.data, self.work, commodities)
        edges = self.work.trial.is_open.copy()
        settle(self.work, False)
        return edges


@kernel
def _keep_if_cheaper(data: RoadData, work: TreeWorkspace, least: float, best: Flags) -> float:
    """Copy the trial's used edges to `best` if they cost less than `least`; give the lower cost.

    The cost is taken after all users have rerouted: an edge opened for one can divert another.
    """
    cost = evaluate(data, work)
    for edge in range(len(best) if cost < least else 0):
        best[edge] = work.trial.users[edge] > 0
    settle(work, False)
    return min(cost, least)


@kernel
def _eject(data: RoadData, work: TreeWorkspace, commodities: Ints) -> None:
    for commodity in commodities:
        remove_path(data, work, commodity)


@kernel
def _open_some(
    data: RoadData,
    work: TreeWorkspace,
    length: Floats,
    waiting: Ints,
    alpha: float,
    share: float,
    random: Bits,
    first: int,
    end: int,
) -> None:
    """Open the paths numbered first..end-1, each by the blend α of cost and length.

    The first is the largest commodity's. Each later one is drawn from the candidate list.
    """
    for done in range(first, end):
        listed, least = done + 1, share * data.quantity[waiting[done]]
        while done and listed < len(waiting) and data.quantity[waiting[listed]] >= least:
            listed += 1
        for at in range(done + below(random, listed - done), done, -1):
            waiting[at], waiting[at - 1] = waiting[at - 1], waiting[at]
        commodity, weight = waiting[done], alpha if done else 1.0
        costs = data.unit_costs[data.cost_row[data.tree[commodity]]]
        for edge in range(len(length)):
            blend = weight * data.quantity[commodity] * costs[edge] + (1 - weight) * length[edge]
            work.weight[edge] = blend + (0.0 if work.trial.is_open[edge] else data.fixed_cost[edge])
        open_cheapest_path(data, work, commodity)
