"""Good solutions under a modeller's rows, from a heuristic that knows nothing of them.

The heuristic solves a guide: the problem with the rows' prices added to its costs. `PriceMaster`
sets the next prices from the solutions so far. If none of them keeps the rows, the decisions that
must change for that are fixed in the guide, and the heuristic mends the rest.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tightgap._modeling.masters import is_provable
from tightgap._modeling.probing import check_guide, solve_guide
from tightgap.bnp.vrpspd.recombination import recombine
from tightgap.core.check import Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.decisions import Terms
from tightgap.instances.vrpspd.problem import VRPSPD
from tightgap.solvers.lp import NumericalTrouble
from tightgap.solvers.mip import cheapest
from tightgap.solvers.prices import PriceMaster
from tightgap.solvers.reduction import Reduced, SideModel
from tightgap.solvers.side import Charges

#: The most rounds with prices, and with fixings. The prices have settled once a round's solution
#: gains less than this share on the mixture of those before.
_PRICE_ROUNDS, _FIXING_ROUNDS, _SETTLED = 14, 8, 2e-4


class GuidedSearch:
    """The run's ledger counts in the reduced problem's costs."""

    def __init__(
        self, model: SideModel, reduced: Reduced, run: Run, start: Solution | None
    ) -> None:
        assert reduced.side is not None
        self.model, self.reduced, self.side, self.run = model, reduced, reduced.side, run
        self.decisions = model.decisions
        #: Where the side's decisions are among those of the terms.
        self._places = np.searchsorted(reduced.terms.decisions, self.side.decisions)
        self._last, self._terms = start, reduced.terms
        self._seen: list[Solution] = []
        #: What the last prices of the rows come to. At first there are none.
        self.charges = Charges(np.zeros(len(self._places)), 0.0)
        #: Whether the best solution without prices keeps the rows at no cost.
        self.is_slack = False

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
        problem, priced = self.reduced.problem, None
        for done in range(_PRICE_ROUNDS):
            solution = self._solve(self._terms, run, 1 / (_PRICE_ROUNDS - done))
            if solution is None:
                return
            if (cost := check_guide(self.decisions, problem, solution).objective) is None:
                return
            point = self.decisions.values(solution, self.side.decisions)
            if master is None:
                best = run.ledger.objective
                self.is_slack = best is not None and sign * (best - cost) <= ROUNDING * abs(cost)
                if self.is_slack and is_provable(problem):
                    return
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
        found = solve_guide(self.decisions, terms, self._last, run.part(share), len(self._seen))
        self._seen += found[-20:]
        for solution in found[-3:]:
            run.ledger.offer(solution)
        self._last = found[-1] if found else self._last
        return found[-1] if found else None
