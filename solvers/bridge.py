"""From a Pyomo formulation to a MIP, and from the MIP's solutions back to the run's ledger."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from tightgap.core.arrays import Flags, Floats
from tightgap.core.check import Check, Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import FLOW
from tightgap.solvers.changes import Changes
from tightgap.solvers.compiler import Linear, active_constraints, compile_program, linear
from tightgap.solvers.mip import MIP

#: Completing a start may take so many nodes.
_COMPLETION_NODES = 1000


class Encoded(Protocol):
    """A Pyomo model, and the way between its variables and solutions; see `models.encoding`."""

    model: Any
    is_relaxation: bool

    @property
    def deciding(self) -> Any: ...

    def encode(self, solution: Solution) -> Iterable[tuple[Any, float]]: ...

    def decode(self) -> Solution: ...

    def decode_decided(self) -> Solution: ...


class Bridge:
    """A formulation as we built it. Its solutions go to the ledger, whose checker costs them."""

    def __init__(self, encoding: Encoded, run: Run, changes: Changes | None = None) -> None:
        self.encoding, self.run, model = encoding, run, encoding.model
        if changes is None:
            objective = next(model.component_data_objects(pyo.Objective, active=True))
            cost = linear(objective.expr, objective)
        else:
            cost = changes.objective
        self.sign = -1 if run.ledger.maximise else 1
        cost = Linear(
            cost.variables, self.sign * np.array(cost.coefficients), self.sign * cost.constant
        )
        with run.timing("building"):
            self.compiled = compile_program(
                active_constraints(model),
                cost,
                run.checkpoint,
                changes.variables if changes else (),
            )
        self.program = self.compiled.program
        self.is_relaxation = encoding.is_relaxation or bool(changes and changes.is_relaxed)
        #: The values behind the best solution that came through here, and the last complaint.
        self.best: Floats | None = None
        self.fault: str | None = None
        self._best_cost = np.inf
        #: Whether the verdict on a solution depends on nothing but the problem's own decisions.
        self.is_decided = True

    def columns_of(self, variables: Iterable[Any]) -> Flags:
        found = np.zeros(len(self.program.cost), bool)
        column_of = self.compiled.column_of
        found[[column_of[id(each)] for each in variables if id(each) in column_of]] = True
        return found

    @property
    def deciding(self) -> Flags | None:
        variable = self.encoding.deciding
        if variable is None or not self.is_decided:
            return None
        return self.columns_of(variable.values())

    def encode(self, solution: Solution) -> Floats:
        """The solution by column, with NaN for the variables that are not ours."""
        x, column_of = np.full(len(self.program.cost), np.nan), self.compiled.column_of
        for variable, value in self.encoding.encode(solution):
            if id(variable) in column_of:
                x[column_of[id(variable)]] = value
        return x

    def offer(self, x: Floats) -> None:
        self._note(x, self.run.ledger.offer(self._decode(x)))

    def take(self, start: Solution) -> bool:
        """Offer a start, with values for the variables that are not ours. False if none fit."""
        x, before = self.encode(start), self.best
        if not np.isnan(x).any():
            self.offer(x)
        if self.best is before:
            whole = self.program.integer & ~np.isnan(x)
            completion = MIP(self.program.fixing(whole, x[whole]), self.offer, is_quick=True)
            completion.solve(self.run.unhurried().part(iterations=_COMPLETION_NODES), "highs")
        return self.best is not before

    def solve(self) -> None:
        run, ledger = self.run, self.run.ledger
        if self.compiled.contradiction:
            ledger.prove_infeasible(f"The {self.compiled.contradiction} can never hold.")
            return

        def prove(bound: float) -> None:
            if bound == np.inf:
                ledger.prove_infeasible("The solver proved that the model has no solution.")
            else:
                ledger.prove(self.sign * bound)

        ledger.activity = name = run.solver if isinstance(run.solver, str) else "solver"
        mip = MIP(self.program, self.offer, prove, self.best, deciding=self.deciding)
        counted = run.iterations
        try:
            with run.timing(name):
                verdict = replace(mip, is_relaxation=self.is_relaxation).solve(run)
        finally:
            ledger.stats["nodes"] = run.iterations - counted
        if verdict == "open" and self.fault:
            ledger.note(f"The model's best solution was refused by the checker: {self.fault}.")

    def _decode(self, x: Floats) -> Solution:
        self.compiled.assign(x)
        return self.encoding.decode_decided() if self.is_decided else self.encoding.decode()

    def _note(self, x: Floats, check: Check) -> None:
        self.fault = None if check else check.violations[0]
        if check and check.objective is not None and self.sign * check.objective < self._best_cost:
            self.best, self._best_cost = x, self.sign * check.objective


class EditedBridge(Bridge):
    """A formulation that a modeller has changed. An answer must satisfy it as it is written."""

    def __init__(self, encoding: Encoded, run: Run, changes: Changes, is_decided: bool) -> None:
        """`is_decided` says that the changes touch nothing but decision variables."""
        super().__init__(encoding, run, changes)
        self._changes, self.is_decided = changes, is_decided
        constraints, theirs = self.compiled.constraints, set(map(id, changes.constraints))
        #: By row, whether it is the modeller's. The rows that stand for listed domains are.
        self.is_theirs = np.ones(len(self.program.row_lower), bool)
        self.is_theirs[: len(constraints)] = [id(each) in theirs for each in constraints]
        self._their_rows = self.program.with_rows(self.is_theirs)
        self._altered = self.columns_of(changes.variables)
        self._own_cost, self._added_cost = map(self._by_column, (changes.own, changes.added))

    def offer(self, x: Floats) -> None:
        """The values are judged as given, and as the checked solution spells them exactly."""
        solution = self._decode(x)
        check = self.run.ledger.checker(solution)
        if check and check.objective is not None:
            exact = self.encode(solution)
            spellings = [np.where(np.isnan(exact), x, exact)]
            own_cost = self._own_cost @ x + self._changes.own.constant
            if not self.is_decided and math.isclose(own_cost, check.objective, rel_tol=FLOW):
                spellings.append(x)
            judged = [(self._judge(each, check.objective), each) for each in spellings]
            check, x = min(judged, key=lambda pair: (not pair[0], self.sign * pair[0].objective))
            self.run.ledger.enter(solution, check)
        self._note(x, check)

    def _judge(self, x: Floats, own_cost: float) -> Any:
        """The verdict of the modeller's rows and bounds, with the model's objective."""
        program, compiled = self.program, self.compiled
        rows = np.flatnonzero(self.is_theirs)[self._their_rows.broken_rows(x)]
        broken = [
            f"it breaks {compiled.constraints[row].name}"
            if row < len(compiled.constraints)
            else "it leaves a variable's domain"
            for row in rows[:1]
        ]
        room = FLOW * np.abs(x)
        outside = self._altered & ((x < program.lower - room) | (x > program.upper + room))
        broken += [
            f"it breaks the bounds of {compiled.variables[column].name}"
            for column in np.flatnonzero(outside)[:1]
        ]
        if (added := self._changes.added) is not None:
            return Check(own_cost + float(self._added_cost @ x) + added.constant, tuple(broken))
        return Check(self.sign * (float(program.cost @ x) + program.offset), tuple(broken))

    def _by_column(self, expression: Linear | None) -> Floats:
        costs, column_of = np.zeros(len(self.program.cost)), self.compiled.column_of
        for variable, value in zip(*(expression or Linear())[:2], strict=True):
            if id(variable) in column_of:
                costs[column_of[id(variable)]] = value
        return costs
