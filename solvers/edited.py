"""The bridge for a model that a modeller has changed. An answer must satisfy it as written."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tightgap.core.arrays import Floats
from tightgap.core.check import Check
from tightgap.core.run import Run
from tightgap.core.tolerances import FLOW
from tightgap.solvers.bridge import Bridge, Encoded
from tightgap.solvers.changes import Changes
from tightgap.solvers.compiler import Linear
from tightgap.solvers.reduction import SideModel


class EditedBridge(Bridge):
    """The modeller's own Pyomo model. The ledger's checker is the problem's own."""

    def __init__(self, encoding: Encoded, run: Run, changes: Changes, is_decided: bool) -> None:
        """`is_decided` says that the changes touch nothing but decision variables."""
        super().__init__(encoding, run, changes)
        self._changes, self.is_decided = changes, is_decided
        constraints, theirs = self.compiled.constraints, set(map(id, changes.constraints))
        self.their_rows = {row: each for row, each in enumerate(constraints) if id(each) in theirs}
        # The rows after the constraints stand for listed domains.
        self._judged = [*self.their_rows, *range(len(constraints), len(self.program.row_lower))]
        self._judged_rows = self.program.with_rows(np.array(self._judged, np.int64))
        self._altered = self.columns_of(changes.variables)
        self._own_cost, self._added_cost = map(self._by_column, (changes.own, changes.added))

    def offer(self, x: Floats) -> None:
        """The values are judged as given, and as the checked solution spells them exactly."""
        solution = self.decode(x)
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
        rows = [self._judged[at] for at in self._judged_rows.broken_rows(x)]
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


class SideBridge(Bridge):
    """A formulation as we built it, with the changes that the ledger judges by attached."""

    def __init__(self, encoding: Encoded, model: SideModel, run: Run) -> None:
        super().__init__(encoding, run)
        self._model, side, program = model, model.side, self.program
        count, first_row = len(side.decisions), len(program.row_lower)
        numbers, columns = self.decision_columns(model.decisions)
        # The formulation has no variable for a decision that is of no use to the problem itself.
        lacking = np.setdiff1d(side.decisions, numbers)
        idle_costs = model.decisions.idle_costs
        costs = 0.0 if idle_costs is None else idle_costs[lacking]
        columns = np.append(columns, len(program.cost) + np.arange(len(lacking)))
        program = program.adding_columns(csr_array((first_row, len(lacking))), costs, 0, 1, True)
        uses = side.uses(columns, np.append(numbers, lacking), len(program.cost))
        own = uses.T.tocsr().indices
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[own] = side.program.lower[:count]
        most = upper[own] if idle_costs is None else np.inf
        upper[own] = np.minimum(most, side.program.upper[:count])
        self.program = side.attached_to(replace(program, lower=lower, upper=upper), uses)
        self.their_rows = dict(enumerate(model.compiled.constraints, start=first_row))

    def offer(self, x: Floats) -> None:
        self._note(x, self.run.ledger.offer(self._model.completed(self.decode(x))))
