"""Solving a mixed-integer program, and deciding how far the solver's word can be trusted.

Every MIP of ours goes through here. A solver works to absolute tolerances, so it is trusted only on
a program of ordinary numbers. It is given one that is a relaxation of the true program:

1. Rows and columns are rescaled, and entries too small to be seen are removed (`conditioning`).
   Where a row still holds widely different entries, presolve is switched off.
2. Costs are measured against the best solution, and those far above it are capped. When a solution
   of another magnitude turns up, the solver starts again at that scale.

Its bounds then hold for the true program. Its solutions may not, so their continuous values are
solved for again, exactly, before they are offered. If a gap is left that the solver could not see,
`safe_tree` closes it.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.budget import Budget
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.core.tolerances import OPTIMALITY
from tightgap.solvers import worker
from tightgap.solvers.conditioning import conditioned, is_wide, relaxed
from tightgap.solvers.highs import release_threads
from tightgap.solvers.job import OURS, Ending, Job, Listener
from tightgap.solvers.program import Program
from tightgap.solvers.safe_lp import EXACT, SafeLP
from tightgap.solvers.safe_tree import SafeTree
from tightgap.solvers.tree import OutOfScale, power_of_two

#: The objective's magnitude is brought into this range for the solver.
_COMFORTABLE = (1e3, 1e5)
#: No cost passes the objective's magnitude by more than this factor.
_CAP = 1e3
#: The solver starts again when the magnitude changes by this factor, and at most so often.
_DRIFT, _MOST_RESTARTS = 30.0, 12
#: What a solver's bound may be off by, as a share of the magnitude.
_NOISE = 1e-8

#: "closed": the bound has met the best solution, or the cutoff. "open": it cannot be made to.
Verdict = Literal["closed", "stopped", "open"]


class Unbounded(InputError):
    def __init__(self, cause: str = "give your own variables bounds") -> None:
        super().__init__(f"the model's objective is unbounded: {cause}")


@dataclass(frozen=True)
class MIP:
    """A program whose objective is that of the run's ledger, or minus it where that maximises."""

    program: Program
    #: Takes each solution, and should offer it to the ledger.
    offer: Callable[[Floats], object]
    #: Takes each bound; infinity if there is no solution. Without it the solve is a quick probe.
    prove: Callable[[float], None] | None = None
    start: Floats | None = None
    cutoff: float = math.inf
    #: Whole columns that settle a solution and its cost, with no help from the other columns.
    deciding: Flags | None = None
    #: Whether the checker may refuse the program's optimum for reasons other than rounding.
    is_relaxation: bool = False
    #: Whether it will take only moments, and so is not worth a process of its own.
    is_quick: bool = False
    #: Whether the caller solves for the continuous columns again, so that rounding does no harm.
    is_polished: bool = False

    def solve(self, run: Run, solver: Any = None) -> Verdict:
        """On the run's solver if it is one of ours, unless given. Iterations count nodes."""
        solver = solver or (run.solver if run.solver in OURS else OURS[0])
        run.at_end.add(release_threads)
        ready = conditioned(self.program)
        if ready is None:
            if self.prove:
                self.prove(math.inf)
            return "closed"
        return _Attempts(self, run, solver, *ready).make()


def cheapest(program: Program, run: Run) -> Floats | None:
    """The optimum of a small program that is no part of the run's search, even a little late."""

    def check(solution: Solution) -> Check:
        x = solution["x"]
        broken = ("it breaks a row",) * bool(len(program.broken_rows(x)))
        return Check(float(program.cost @ x), broken)

    ledger, costless = Ledger(check), replace(program, offset=0.0)
    seconds = None if run.seconds_left == math.inf else run.seconds_left + 0.5
    own = Run(ledger, Budget(time_limit=seconds, seed=run.budget.seed))
    own.at_end = run.at_end
    MIP(costless, lambda x: ledger.offer({"x": x}), ledger.prove, is_quick=True).solve(own)
    return None if ledger.solution is None else ledger.solution["x"]


class _Attempts:
    """The solver's attempts at one conditioned program, and then our own tree's."""

    def __init__(self, mip: MIP, run: Run, solver: Any, program: Program, scale: Floats) -> None:
        self.mip, self.run, self.solver, self.program, self.scale = mip, run, solver, program, scale
        self.is_wide, self.bound = is_wide(program), -math.inf
        #: The solution that the ledger's best came from, or else the start.
        self.best = None if mip.start is None else mip.start / scale
        self.magnitude = self._wanted_magnitude()

    def make(self) -> Verdict:
        ending: Ending | None = None
        if not self.program.matrix.nnz and self._take_cheapest_corner():
            return "closed"
        for _ in range(_MOST_RESTARTS):
            ending = self._run_solver()
            if self._is_closed or self.run.stopped or ending is not None:
                break
            self.magnitude = self._wanted_magnitude()
        if self._is_closed or self.mip.prove is None:
            return "stopped" if ending == "stopped" and not self._is_closed else "closed"
        if ending == "stopped" or self.run.stopped:
            self.run.give_up("time_limit")
            return "stopped"
        if ending == "failed":
            self.run.ledger.note(f"The solver {self.solver} failed, so a slower search went on.")
        elif self.solver not in OURS and self.best is not None:
            self.run.ledger.note("The solver stopped at its own gap; its options can lower that.")
            return "open"
        return "open" if self.mip.is_relaxation and ending != "failed" else self._confirm()

    @property
    def _incumbent(self) -> float:
        ledger = self.run.ledger
        if ledger.objective is None:
            return math.inf
        return -ledger.objective if ledger.maximise else ledger.objective

    @property
    def _is_closed(self) -> bool:
        goal = min(self._incumbent, self.mip.cutoff)
        return self.bound >= goal or goal - self.bound <= OPTIMALITY / 2 * abs(goal) < math.inf

    def _wanted_magnitude(self) -> float:
        """That of the best solution's cost, or else of a guess at it."""
        program = self.program
        sizes = np.abs(program.cost[program.cost != 0])
        # A gain cannot be capped as a cost can, since that would not be a relaxation.
        gains = np.where(program.lower > -np.inf, -program.cost, np.abs(program.cost))
        least = float(gains.max(initial=0)) / _CAP
        if self._incumbent == math.inf:
            typical = float(np.median(sizes)) if len(sizes) else 1.0
            return max(least, abs(self.run.ledger.bound or 0.0), typical)
        if self.best is not None:  # Its terms may cancel.
            terms = np.append(program.cost * self.best, program.offset)
            cancelled = min(terms.clip(0).sum(), -terms.clip(max=0).sum())
            least = max(least, float(cancelled) / _CAP**2)
        return max(least, abs(self._incumbent)) or float(sizes.min(initial=1.0))

    @property
    def _has_drifted(self) -> bool:
        if self._incumbent == math.inf:
            return False
        return not 1 / _DRIFT < self._wanted_magnitude() / self.magnitude < _DRIFT

    def _take_cheapest_corner(self) -> bool:
        """With no rows left, each column takes its cheaper bound. True if that settles all."""
        program = self.program
        x = np.where(program.cost < 0, program.upper, program.lower)
        x = np.where(program.cost == 0, np.clip(0.0, program.lower, program.upper), x)
        if np.isinf(x).any():
            raise Unbounded
        self._offer(x)
        self._prove(math.fsum([*program.cost * x, program.offset]), is_final=True)
        return self._is_closed or self.mip.prove is None

    def _run_solver(self) -> Ending | None:
        """None if it must start again at another scale."""
        run, mip, program = self.run, self.mip, self.program
        unit = power_of_two(self.magnitude / np.clip(self.magnitude, *_COMFORTABLE))
        cap = np.where(program.lower > -np.inf, _CAP * self.magnitude, np.inf)
        cost = np.minimum(program.cost, cap)
        is_capped = cost < program.cost
        offset = program.offset + float((program.cost - cost)[is_capped] @ program.lower[is_capped])
        # The solver stops at a share of its objective, so it gets the offset unless that is huge.
        given = offset if abs(offset) < _CAP * self.magnitude else 0.0
        tame = relaxed(program) if self.is_wide else program
        job = Job(
            replace(tame, cost=cost / unit, offset=given / unit),
            self.solver,
            run.seconds_left,
            max(0, run.iteration_limit - run.iterations),
            run.budget.seed,
            run.budget.threads,
            start=self.best,
            cutoff=(mip.cutoff - offset + given) / unit,
            is_wide=self.is_wide,
            is_probe=mip.prove is None,
            is_quick=mip.is_quick,
            tee=run.tee and mip.prove is not None,
        )
        counted, last_bound, last_x, has_drifted = 0, -math.inf, np.zeros(0), False

        def tell(what: str, value: Any) -> None:
            nonlocal counted, last_bound, last_x, has_drifted
            if what == "bound":
                last_bound = value * unit + offset - given
                self._prove(min(last_bound, mip.cutoff))
            elif what == "nodes":
                more, counted = int(value) - counted, int(value)
                run.iterations += more
            elif what == "log":
                sys.stdout.write(value)
            elif not np.array_equal(value, last_x):  # The last solution is told twice.
                last_x = value
                self._offer_exactly(value, self.is_wide or bool(is_capped.any()))
                has_drifted |= self._has_drifted

        def should_stop() -> bool:
            # The solver counts nodes itself, so that it stops at the same one each time.
            return has_drifted or run.stop_reason not in (None, "iteration_limit")

        ending = worker.run(job, Listener(tell, should_stop))
        if has_drifted:
            return None
        if ending == "infeasible or unbounded":
            costless = replace(job, program=replace(tame, cost=0 * cost), cutoff=math.inf)
            ending = worker.run(costless, Listener(lambda *_: None, should_stop))
            ending = "unbounded" if ending == "optimal" else ending
        if ending == "unbounded":
            raise Unbounded
        if ending == "infeasible" and self.best is None:
            self._prove(mip.cutoff, is_final=True)
        elif ending == "optimal":
            self._prove(min(last_bound, mip.cutoff), is_final=True)
        return ending

    def _prove(self, bound: float, is_final: bool = False) -> None:
        noise = _NOISE * self.magnitude
        if is_final and abs(bound - self._incumbent) <= noise / 10 and not self._has_drifted:
            bound = self._incumbent
        elif abs(bound) < self.magnitude / (3 * _DRIFT):
            bound -= noise
        self._prove_as_it_is(bound)

    def _prove_as_it_is(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if self.mip.prove:
                self.mip.prove(bound)

    def _offer_exactly(self, x: Floats, is_doubtful: bool) -> None:
        """Offer a solver's solution, with its continuous columns solved for again if need be."""
        program = self.program
        x = np.clip(np.where(program.integer, x.round(), x), program.lower, program.upper)
        needs_care = self.mip.deciding is None and not program.integer.all()
        needs_care &= not self.mip.is_polished
        if needs_care and (is_doubtful or program.violation(x) > 5 * EXACT):
            rest = conditioned(program.fixing(program.integer, x[program.integer]))
            if rest is not None and rest.program.matrix.nnz:
                with suppress(OutOfBudget):
                    lp = SafeLP(rest.program, self.run.unhurried(), self.magnitude)
                    exact = lp.solve(rest.program.lower, rest.program.upper).x
                    x = x if exact is None else exact * rest.scale
        # A value that should be 0 must not carry the rounding of the values beside it.
        self._offer(np.clip(x * (np.abs(x) > EXACT), program.lower, program.upper))

    def _offer(self, x: Floats) -> None:
        before = self._incumbent
        self.mip.offer(x * self.scale + 0.0)
        if self._incumbent < before:
            self.best = x

    def _confirm(self) -> Verdict:
        ledger = self.run.ledger
        try:
            for _ in range(_MOST_RESTARTS):
                with suppress(OutOfScale), self.run.timing("confirming"):
                    self.magnitude = self._wanted_magnitude()
                    reports = self._offer, self._prove_as_it_is, self.mip.deciding
                    SafeTree(self.program, self.run, self.magnitude, *reports).search(self.bound)
                    break
        except OutOfBudget:
            return "closed" if self._is_closed else "stopped"
        finally:
            if not self._is_closed and ledger.status != "optimal":
                ledger.note(
                    "The model's numbers span too wide a range for the solver's proof to be "
                    "trusted, and a safe search did not close the gap."
                )
        return "closed" if self._is_closed else "open"
