"""The method `grasp-de`: the GRASP of González, Simonetti, Martinhon, Santos and Michelon."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import kernel
from tightgap.core.options import between
from tightgap.core.random import below, stream
from tightgap.core.run import Run
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.heuristics.ndp_uof.flows import (
    Data,
    Work,
    accept,
    data_of,
    evaluate,
    lift_off,
    new_work,
    open_cheapest_path,
    settle,
)
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import solution_on


@dataclass(frozen=True)
class Options:
    #: MaxIterGR, MaxIterDP and MaxIterBL.
    grasp_iterations: int = between(50, 1)
    constructions: int = between(10, 1)
    patience: int = between(10, 0)
    #: γ: a candidate's quantity is at least this share of the largest still to be routed.
    candidate_share: float = between(0.25, 0, 1)
    ejected_share: float = between(0.2, 0, 1)


def grasp_de(problem: UserOptimalDesign, run: Run, options: Options) -> None:
    """Algorithm 3. A construction with its Ejection Route search is one iteration."""
    search, reporter = _Search(problem, run, options), IncumbentReporter(run)
    everyone = np.arange(len(search.data.tree))
    ejected = min(len(everyone), max(1, int(options.ejected_share * len(everyone))))
    run.ledger.activity = "GRASP"
    try:
        for _ in range(options.grasp_iterations):
            cost, edges = search.decouple(np.zeros(len(search.length), bool), everyone)
            search.adopt(edges)
            failures = 0
            while failures < options.patience and not run.stopped:
                commodities = search.rng.choice(everyone, ejected, replace=False)
                new_cost, new_edges = search.decouple(search.without(commodities), commodities)
                failures += 1
                if new_cost < cost * (1 - 1e-12):
                    cost, edges, failures = new_cost, new_edges, 0
                    search.adopt(edges)
            reporter.report(cost, partial(solution_on, problem, np.flatnonzero(edges).tolist()))
            run.iterations += 1
            run.checkpoint()
    finally:
        reporter.flush()


class _Search:
    def __init__(self, problem: UserOptimalDesign, run: Run, options: Options) -> None:
        self.run, self.options, self.data = run, options, data_of(problem)
        self.work, self.length = new_work(self.data), problem._arrays.length
        self.rng, self.random = np.random.default_rng(run.budget.seed), stream(run.budget.seed)

    def decouple(self, opened: Flags, commodities: Ints) -> tuple[float, Flags]:
        """Algorithm 1: the best of several ways to add these commodities, as α slides from 1."""
        best, count = (np.inf, opened), self.options.constructions
        by_quantity = commodities[np.argsort(-self.data.quantity[commodities], kind="stable")]
        for construction in range(count):
            self.work.trial.is_open[:] = opened
            settings = 1 - construction / count, self.options.candidate_share
            _lead(self.data, self.work, self.length, by_quantity.copy(), *settings, self.random)
            # Taken after all users have rerouted: an edge opened for one can divert another.
            if (cost := evaluate(self.data, self.work)) < best[0]:
                best = cost, self.work.trial.users > 0
            settle(self.work, False)
            if self.run.stopped:
                break
        return best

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
def _eject(data: Data, work: Work, commodities: Ints) -> None:
    for commodity in commodities:
        lift_off(data, work, commodity)


@kernel
def _lead(
    data: Data, work: Work, length: Floats, waiting: Ints, alpha: float, share: float, random: Bits
) -> None:
    """Open a path for each commodity, the largest first and the rest from the candidate list."""
    for done in range(len(waiting)):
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
