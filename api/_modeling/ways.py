"""Choosing among the three ways to honour a modeller's changes, and saying which was taken.

data    Costs and fixings of decisions become part of the problem, and `auto` runs on that.
master  Rows on decisions and the modeller's own variables go into our exact method's master.
mip     Anything else goes to a solver. The part that the first two ways can take is solved first,
        since it is a relaxation: it gives a bound, and a start to repair.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.core.expr.visitor import identify_variables

from tightgap._formulation import Formulation
from tightgap._methods import METHODS, formulation_of, quick_bound, warm_up
from tightgap._modeling.culprits import name_culprits
from tightgap._modeling.guided import GuidedSearch
from tightgap._modeling.masters import (
    bound_with_prices,
    is_provable,
    prove_with_side,
    prove_without_side,
)
from tightgap._modeling.probing import decisions_among, probes
from tightgap._recipes.mip import MIPOptions
from tightgap._recipes.phases import Share
from tightgap.core.check import Solution
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.ledger import Ledger
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.instances.decisions import Terms
from tightgap.instances.families import family_of
from tightgap.solvers.bridge import Bridge
from tightgap.solvers.changes import Changes
from tightgap.solvers.compiler import Linear, compile_program
from tightgap.solvers.edited import EditedBridge, SideBridge
from tightgap.solvers.mip import Unbounded
from tightgap.solvers.neighbourhood import (
    PARAMETERS,
    NeighbourhoodSearch,
    frequent_indices,
    single_rows,
)
from tightgap.solvers.reduction import Reduced, SideModel

#: Of the time left, what the search of neighbourhoods may take before a solver or a master.
_BEFORE_SOLVER, _BEFORE_MASTER = 0.6, 0.4
#: What the master may take first, if the heuristic has found nothing that keeps the rows.
_FIRST_TRY = 0.2
#: Up to this size, a full model is built just to search neighbourhoods for the second way.
_WORTH_A_FULL_MODEL = 60
#: A model with no more entries than this is solved as quickly whole as it is repaired.
_TRIVIAL_ENTRIES = 2500
#: The share of a repair that probing may take.
_PROBING = 0.4


@dataclass(frozen=True)
class Modeling:
    """One solve of a formulation."""

    formulation: Formulation
    changes: Changes
    options: MIPOptions
    #: Whether the user has asked for the solver.
    insists: bool
    start: Solution | None

    def solve(self, run: Run) -> None:
        """The ledger's checker must be the problem's own. Afterwards the variables are set."""
        self._solve(run, assigns=True)
        if run.ledger.infeasible and (self.changes.constraints or self.changes.variables):

            def is_infeasible(constraints: list[Any], part: Run) -> bool:
                fewer = replace(self, changes=self.changes.keeping(constraints), start=None)
                trial = part.aside(self._own_checker, 1.0)
                fewer._solve(trial.until_a_solution(), assigns=False)
                return trial.ledger.infeasible

            name_culprits(self.changes, run, is_infeasible)

    @property
    def _own_checker(self) -> Any:
        problem = self.formulation.problem
        return partial(family_of(problem.kind).check, problem)

    @property
    def _is_full(self) -> bool:
        return bool(self.formulation.name != "decisions")

    def _solve(self, run: Run, assigns: bool) -> None:
        run.ledger.maximise = self.changes.maximise
        shallow, reason = self._part_on_decisions()
        if reason and not self._is_full:
            raise InputError(f"{reason}, which needs a full formulation, not 'decisions'")
        with suppress(OutOfBudget):
            if reason or (self.insists and self._is_full):
                self._by_own_model(run, shallow, reason, assigns)
            else:
                self._by_decisions(run, shallow, assigns)

    def _part_on_decisions(self) -> tuple[Changes, str | None]:
        """The changes that the fast methods can take, and why they cannot take the others."""
        changes, formulation = self.changes, self.formulation

        def first_other(variables: Any) -> Any:
            return next((each for each in variables if formulation._is_inner(each)), None)

        reasons, kept, added = [], [], changes.added
        if added is None:
            reasons.append("The objective is not the problem's own plus a cost")
        elif (other := first_other(added.variables)) is not None:
            reasons.append(f"The objective has a new cost on {other.name}")
            added = None
        for constraint in changes.constraints:
            other = first_other(identify_variables(constraint.body))
            if other is None:
                kept.append(constraint)
            else:
                reasons.append(f"The constraint {constraint.name} is on {other.name}")
        if (other := first_other(changes.variables)) is not None:
            reasons.append(f"{other.name} is fixed or bounded")
        if changes.is_relaxed or formulation._encoding.is_relaxation:
            reasons.append("The model leaves out one of the problem's rules")
        variables = [each for each in changes.variables if not formulation._is_inner(each)]
        shallow = replace(changes, constraints=kept, variables=variables, added=added)
        return shallow, reasons[0] if reasons else None

    def _side_model(self, changes: Changes, run: Run, ledger: Ledger) -> SideModel:
        """From here on, the ledger judges by it."""
        formulation, sign = self.formulation, -1 if self.formulation.problem.maximise else 1
        # A start is judged by the model, so it must be read even if no time is left.
        checkpoint = run.checkpoint if self.start is None else lambda: None
        with run.timing("building"):
            cost = (changes.added or Linear()).times(sign)
            compiled = compile_program(changes.constraints, cost, checkpoint, changes.variables)
        if compiled.contradiction:
            ledger.prove_infeasible(f"The {compiled.contradiction} can never hold.")
            raise OutOfBudget
        model = SideModel(formulation._decisions, compiled, formulation._decision_variables, run)
        own = self._own_checker
        ledger.checker = lambda solution: model.check(solution, own(solution))
        return model

    def _by_decisions(self, run: Run, changes: Changes, assigns: bool) -> None:
        model, ledger = self._side_model(changes, run, run.ledger), run.ledger
        try:
            if self.start is not None:
                self._note_start(ledger, bool(ledger.offer(model.completed(self.start))))
            reduced = _reduced(model, run)
            if self.insists or not reduced.has_floor:
                why = "It was asked for" if self.insists else "The added cost has no floor"
                _say(ledger, "mip", f"{why}, so a full formulation went to the solver.")
                nearest = self._find_solutions(model, reduced, run.part(Share.BEFORE_MIP))
                bridge = self._side_bridge(model, run)
                self._solve_bridge(bridge, run, nearest or self.start, reduced.terms)
                return
            if reduced.side is not None:
                _say(ledger, "master", "The added rows went into the exact method's master.")
            elif changes.constraints or changes.variables or model.side.has_costs:
                _say(
                    ledger, "data", "The changes only fix or price decisions, so they became data."
                )
            else:
                ledger.stats["way"] = "data"
            ledger.stats.setdefault("warm_start", "taken")
            self._search(model, reduced, run)
            if reduced.side is not None and run.final_reason in ("finished", "solver_error"):
                # A master's tolerances may let it rest on a solution that a row just forbids.
                with suppress(InputError):
                    self._side_bridge(model, run).solve()
        finally:
            if assigns and ledger.solution is not None:
                model.assign(ledger.solution)
                self.formulation._assign(ledger.solution)

    def _search(self, model: SideModel, reduced: Reduced, run: Run) -> None:
        """The first two ways."""
        problem, side = reduced.problem, reduced.side
        with run.shifted(reduced.offset, model.completed) as inner:
            if why := family_of(problem.kind).obstacle(problem):
                inner.ledger.prove_infeasible(why)
                raise OutOfBudget
            quick_bound(problem, inner)
            if side is None:
                METHODS[problem.kind]["auto"].function()(problem, inner, NoOptions())
                return
            share = Share.BEFORE_EXACT if is_provable(problem) else Share.BEFORE_BOUND
            guided = GuidedSearch(model, reduced, inner.part(share), self.start)
            nearest = guided.search()
            if guided.is_slack and is_provable(problem):
                prove_without_side(problem, inner)
            bound_with_prices(problem, side, guided.charges, inner)
            if run.ledger.solution is None:  # Perhaps there is none, which is often quick to prove.
                with suppress(OutOfBudget):
                    prove_with_side(problem, side, inner.part(_FIRST_TRY))
            is_hard = len(side.extras.cost) > 1 or run.ledger.solution is None
            if is_hard and problem.size <= _WORTH_A_FULL_MODEL and nearest and not run.stopped:
                with suppress(InputError, OutOfBudget):
                    part = run.part(_BEFORE_MASTER)
                    bridge = self._side_bridge(model, part)
                    self._repair(bridge, part, run.ledger.solution or nearest, reduced.terms)
            prove_with_side(problem, side, inner)

    def _find_solutions(self, model: SideModel, reduced: Reduced, run: Run) -> Solution | None:
        """The heuristics' part of the first two ways. Gives the best, or else the nearest miss."""
        nearest, problem = None, reduced.problem
        offset = reduced.offset if reduced.has_floor else 0.0
        with suppress(OutOfBudget), run.shifted(offset, model.completed) as inner:
            if reduced.has_floor and not family_of(problem.kind).obstacle(problem):
                quick_bound(problem, inner)
            if not self.options.warm_start:
                return None
            if reduced.side is not None:
                nearest = GuidedSearch(model, reduced, inner, self.start).search()
            elif run.ledger.solution is None and not family_of(problem.kind).obstacle(problem):
                warm_up(problem, inner, 1.0)
        return run.ledger.solution or nearest

    def _by_own_model(self, run: Run, shallow: Changes, reason: str | None, assigns: bool) -> None:
        formulation, ledger = self.formulation, run.ledger
        ledger.stats["way"] = "mip"
        if reason:
            ledger.note(f"{reason}, so the model went to the solver.")
        own = map(formulation._is_decision, self.changes.touched())
        bridge = EditedBridge(formulation._encoding, run, self.changes, not reason and all(own))
        try:
            if self.start is not None:
                self._note_start(ledger, bridge.take(self.start))
            nearest, terms = self._relax(shallow, run)
            if nearest is not None and nearest is not self.start:
                is_taken = bridge.take(nearest)
                ledger.stats.setdefault("warm_start", "taken" if is_taken else "guided")
            self._solve_bridge(bridge, run, ledger.solution or nearest or self.start, terms)
        finally:
            if assigns and bridge.best is not None:
                bridge.compiled.assign(bridge.best)

    def _relax(self, shallow: Changes, run: Run) -> tuple[Solution | None, Terms]:
        """Solve without the changes that need a solver. With the objective kept, it is a bound."""
        share = Share.BEFORE_MIP if self.insists else Share.BEFORE_EXACT
        aside, nearest = run.aside(self._own_checker, share), None
        terms = Terms(np.zeros(0, np.int64), *np.zeros((3, 0)))
        aside.ledger.maximise = self.formulation.problem.maximise
        with suppress(OutOfBudget, Unbounded):
            model = self._side_model(shallow, run, aside.ledger)
            reduced = _reduced(model, aside)
            terms = reduced.terms
            if self.start is not None:
                aside.ledger.offer(model.completed(self.start))
            if self.insists or not reduced.has_floor or shallow.added is None:
                nearest = self._find_solutions(model, reduced, aside)
            else:
                self._search(model, reduced, aside)
        if aside.ledger.infeasible:
            run.ledger.prove_infeasible(aside.ledger.notes[-1])
        elif shallow.added is not None and aside.ledger.bound is not None:
            run.ledger.prove(aside.ledger.bound)
        return (aside.ledger.solution or nearest) if self.options.warm_start else None, terms

    def _solve_bridge(
        self, bridge: Bridge, run: Run, nearest: Solution | None, terms: Terms
    ) -> None:
        is_changed = self.changes.constraints or self.changes.added is None
        if nearest is not None and self.options.warm_start and is_changed:
            with suppress(OutOfBudget):
                self._repair(bridge, run.part(_BEFORE_SOLVER), nearest, terms)
        run.checkpoint()
        if bridge.best is None and run.ledger.solution is not None:
            bridge.take(run.ledger.solution)
        bridge.solve()

    def _repair(self, bridge: Bridge, run: Run, solution: Solution, terms: Terms) -> None:
        """Probe with the heuristic, and then search neighbourhoods, unless the model is tiny."""
        if bridge.program.matrix.nnz <= _TRIVIAL_ENTRIES:
            return
        decisions, rows = self.formulation._decisions, bridge.their_rows
        seeds = [frequent_indices(rows[row]) for row in single_rows(bridge)]
        pointed = [each for each in seeds if 0 < len(each) <= PARAMETERS.seeds]
        chosen = decisions_among(pointed, decisions, self.formulation._decision_variables[0])
        with suppress(OutOfBudget), run.timing("probing"):
            for probe in probes(decisions, terms, solution, chosen, run.part(_PROBING)):
                bridge.take(probe)
        NeighbourhoodSearch(bridge, decisions, run).search(run.ledger.solution or solution)

    def _side_bridge(self, model: SideModel, run: Run) -> SideBridge:
        """A new full formulation, with the changes attached."""
        problem = self.formulation.problem
        row = formulation_of(problem.kind, self.formulation.name if self._is_full else None)
        row.require_fit(problem)
        with run.timing("building"):
            return SideBridge(row.function()(problem, run.checkpoint), model, run)

    @staticmethod
    def _note_start(ledger: Ledger, is_taken: bool) -> None:
        ledger.stats["warm_start"] = "taken" if is_taken else "rejected"
        if not is_taken:
            ledger.note("The start breaks a constraint of the model, so it served only as a guide.")


def _reduced(model: SideModel, run: Run) -> Reduced:
    if (reduced := model.reduce()) is None:
        run.ledger.prove_infeasible("The model's own rows and fixings contradict each other.")
        raise OutOfBudget
    return reduced


def _say(ledger: Ledger, way: str, why: str) -> None:
    ledger.stats["way"] = way
    ledger.note(why)
