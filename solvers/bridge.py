"""From a Pyomo formulation to a MIP, and from the MIP's solutions back to the run's ledger."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Check, Solution
from tightgap.core.run import Run
from tightgap.instances.decisions import Decisions
from tightgap.solvers.changes import Changes
from tightgap.solvers.compiler import active_constraints, compile_program, linear
from tightgap.solvers.mip import MIP

#: Completing a start may take so many nodes.
_COMPLETION_NODES = 1000


class Encoded(Protocol):
    """A Pyomo model, and the way between its variables and solutions; see `models.encoding`."""

    model: Any
    is_relaxation: bool

    @property
    def deciding(self) -> Any: ...

    @property
    def decision_variables(self) -> list[Any]: ...

    def encode(self, solution: Solution) -> Iterable[tuple[Any, float]]: ...

    def decode(self) -> Solution: ...

    def decode_decided(self) -> Solution: ...


class Bridge:
    """A formulation as we built it. Its solutions go to the ledger, whose checker costs them."""

    def __init__(self, encoding: Encoded, run: Run, changes: Changes | None = None) -> None:
        self.encoding, self.run, model = encoding, run, encoding.model
        self.sign, constraints = -1 if run.ledger.maximise else 1, active_constraints(model)
        # Every decision gets a column, even if it costs nothing and is in no row.
        also = self._decision_members()
        if changes is None:
            objective = next(model.component_data_objects(pyo.Objective, active=True))
            cost = linear(objective.expr, objective)
        else:
            cost, also = changes.objective, [*changes.variables, *also]
            constraints = (each for each in constraints if id(each) not in changes.omitted)
        with run.timing("building"):
            self.compiled = compile_program(
                constraints, cost.times(self.sign), run.checkpoint, also
            )
        self.program = self.compiled.program
        self.is_relaxation = encoding.is_relaxation or bool(changes and changes.is_relaxed)
        #: The values behind the best solution that came through here, and the last complaint.
        self.best: Floats | None = None
        self.fault: str | None = None
        self._best_cost, self._accepted = np.inf, 0
        #: By row, the modeller's constraints.
        self.their_rows: dict[int, Any] = {}
        #: Whether the verdict on a solution depends on nothing but the problem's own decisions.
        self.is_decided = True

    def decision_columns(self, decisions: Decisions) -> tuple[Ints, Ints]:
        """The numbers of the decisions that have a column, in order; and those columns."""
        column_of = self.compiled.column_of
        known = [each for each in self._decision_members() if id(each) in column_of]
        numbers, columns = decisions.numbers_of(known), [column_of[id(each)] for each in known]
        return np.sort(numbers), np.array(columns, np.int64)[np.argsort(numbers)]

    def _decision_members(self) -> list[Any]:
        return [each for variable in self.encoding.decision_variables for each in variable.values()]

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
        self._note(x, self.run.ledger.offer(self.decode(x)))

    def take(self, start: Solution) -> bool:
        """Offer a start, with values for the variables that are not ours. False if none fit."""
        x, before = self.encode(start), self._accepted
        if not np.isnan(x).any():
            self.offer(x)
        if self._accepted == before:
            whole = self.program.integer & ~np.isnan(x)
            completion = MIP(self.program.fixing(whole, x[whole]), self.offer, is_quick=True)
            completion.solve(self.run.unhurried().part(iterations=_COMPLETION_NODES), "highs")
        return self._accepted > before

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
                verdict = replace(mip, is_relaxation=self.is_relaxation).solve(run, run.solver)
        finally:
            ledger.stats["nodes"] = run.iterations - counted
        if verdict == "open" and self.fault:
            ledger.note(f"The model's best solution was refused by the checker: {self.fault}.")

    def decode(self, x: Floats) -> Solution:
        self.compiled.assign(x)
        return self.encoding.decode_decided() if self.is_decided else self.encoding.decode()

    def _note(self, x: Floats, check: Check) -> None:
        self.fault = None if check else check.violations[0]
        self._accepted += bool(check)
        if check and check.objective is not None and self.sign * check.objective < self._best_cost:
            self.best, self._best_cost = x, self.sign * check.objective
