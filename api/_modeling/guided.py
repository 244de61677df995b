"""Good solutions under a modeller's rows, from a heuristic that knows nothing of them.

The heuristic solves a guide: the problem with the rows' prices added to its costs. `PriceMaster`
sets the next prices from the solutions so far. If none of them keeps the rows, the decisions that
must change for that are fixed in the guide, and the heuristic mends the rest.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tightgap._methods import METHODS, run_heuristic
from tightgap.bnp.vrpspd.recombination import recombine
from tightgap.core.check import Check, Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.instances.decisions import Terms
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem
from tightgap.instances.vrpspd.problem import VRPSPD
from tightgap.solvers.lp import NumericalTrouble
from tightgap.solvers.mip import cheapest
from tightgap.solvers.prices import PriceMaster
from tightgap.solvers.reduction import Reduced, SideModel
from tightgap.solvers.side import Charges

#: The most rounds with prices, and with fixings. The prices have settled once a round's solution
#: gains less than this share on the mixture of those before.
_PRICE_ROUNDS, _FIXING_ROUNDS, _SETTLED = 14, 8, 2e-4
#: A round gets this share of the heuristic's usual iterations for a start.
_EFFORT = 0.5


class GuidedSearch:
    """The run's ledger counts in the reduced problem's costs."""

    def __init__(
        self, model: SideModel, reduced: Reduced, run: Run, start: Solution | None
    ) -> None:
        assert reduced.side is not None
        self.model, self.reduced, self.side, self.run = model, reduced, reduced.side, run
        self.decisions, self.family = model.decisions, family_of(reduced.problem.kind)
        #: Where the side's decisions are among those of the terms.
        self._places = np.searchsorted(reduced.terms.decisions, self.side.decisions)
        self._last, self._terms = start, reduced.terms
        self._seen: list[Solution] = []
        #: What the last prices of the rows come to. At first there are none.
        self.charges = Charges(np.zeros(len(self._places)), 0.0)

    def search(self) -> Solution | None:
        """Gives the last solution found, whether or not it keeps the rows."""
        run = self.run
        with run.timing("heuristic"), suppress(OutOfBudget):
            with suppress(NumericalTrouble, OutOfBudget):
                self._by_prices(run.part(0.85))
            if isinstance(problem := self.reduced.problem, VRPSPD) and self._seen:
                recombine(problem, self.side, self._seen, run.part(0.7, 1000))
            if run.ledger.solution is None:
                self._by_fixing()
        return self._last

    def _by_prices(self, run: Run) -> None:
        terms, master, sign = self.reduced.terms, None, self.model.sign
        priced = None
        for done in range(_PRICE_ROUNDS):
            solution = self._solve(self._terms, run, 1 / (_PRICE_ROUNDS - done))
            cost = (
                None if solution is None else self._check(self.reduced.problem, solution).objective
            )
            if solution is None or cost is None:
                return
            point = self.decisions.values(solution, self.side.decisions)
            if master is None:
                master = PriceMaster(self.side, run, abs(cost), point)
            elif priced is not None and master.is_met and run.ledger.solution is not None:
                gain = master.value - (sign * cost + priced.costs @ point + priced.constant)
                if gain <= _SETTLED * abs(master.value) and self._has_time_to_spare(run):
                    return
            master.add(point, sign * cost)
            self.charges = priced = master.charges()
            costs = terms.cost - self.reduced.left.cost
            costs[self._places] += priced.costs
            self._terms = terms._replace(cost=costs)
            run.checkpoint()

    @staticmethod
    def _has_time_to_spare(run: Run) -> bool:
        """Rounds that the clock cuts short go on improving, whatever the prices do."""
        return run.progress < 0.1 or run.iteration_limit < np.inf

    def _by_fixing(self) -> None:
        terms, program, count = self._terms, self.side.program, len(self.side.decisions)
        rng = np.random.default_rng(self.run.budget.seed)
        lower, upper = terms.lower.copy(), terms.upper.copy()
        for done in range(_FIXING_ROUNDS if self._last else 0):
            assert self._last is not None
            point = self.decisions.values(self._last, self.side.decisions)
            # Giving a decision up leaves the heuristic more freedom than being made to take one.
            away = np.where(point > 0, -1.0, 3.0) * rng.uniform(1, 1.5, count)
            distance = np.append(away, np.zeros(len(program.cost) - count))
            limits = program.upper.copy()
            limits[:count] = np.where(point > 0, np.minimum(point, limits[:count]), limits[:count])
            nearest = cheapest(replace(program, cost=distance, upper=limits), self.run.part(0.1))
            if nearest is None:
                return
            moved = np.flatnonzero(nearest[:count] != point)
            lower[self._places[moved]] = upper[self._places[moved]] = nearest[moved]
            fixed = terms._replace(lower=lower.copy(), upper=upper.copy())
            if self._solve(fixed, self.run, 1 / (_FIXING_ROUNDS - done)) is None:
                lower, upper = terms.lower.copy(), terms.upper.copy()
            if self.run.ledger.solution is not None:
                return
            self.run.checkpoint()

    def _solve(self, terms: Terms, run: Run, share: float) -> Solution | None:
        """The heuristic's solution of a guide. It is offered, as are the last few before it."""
        guide, found = self.decisions.guide(terms), []
        if self.family.obstacle(guide):
            return None

        def check(solution: Solution) -> Check:
            if verdict := self._check(guide, solution):
                found.append(solution)
            return verdict

        enough = METHODS[guide.kind]["heuristic"].function("enough_for_a_start")(guide)
        aside = run.aside(check, share, math.ceil(_EFFORT * enough))
        aside.budget = replace(run.budget.aimless(), seed=run.budget.seed + len(self._seen))
        if self._last is not None:
            aside.ledger.offer(self._last)
        with suppress(OutOfBudget):
            run_heuristic(guide, aside)
        self._seen += found[-20:]
        for solution in found[-3:]:
            run.ledger.offer(solution)
        self._last = aside.ledger.solution or self._last
        return aside.ledger.solution

    def _check(self, problem: Problem, solution: Solution) -> Check:
        return self.decisions.check_terms(problem, solution, self.family.check(problem, solution))
