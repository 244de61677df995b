"""A live HiGHS linear program, to which rows and columns are added and from which they go."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from tightgap.bnp.rows import AT_LEAST, AT_MOST, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.solvers.lp import (
    DUAL,
    PRIMAL,
    NumericalTrouble,
    new_highs,
    optimum,
    run_in_spells,
    sparse,
)


class Optimum(NamedTuple):
    value: float
    amounts: Floats
    #: Of the right sign whatever the solver's tolerances, so that bounds from them are valid.
    duals: Floats
    #: Whether the columns at hand can meet the rows for less than the stand-in's cost.
    feasible: bool


class LinearProgram:
    """Minimises. A hidden stand-in column meets every row by itself, so there is always a basis."""

    def __init__(self, run: Run, nodes: int, stand_in_cost: float) -> None:
        self.run = run
        self.rows = Rows.none(nodes)
        self._highs = new_highs(presolve="off")
        self._highs.addCol(stand_in_cost, 0, highspy.kHighsInf, 0, [], [])
        self._stand_in_cost = stand_in_cost
        self._strategy = DUAL
        self._solved = False

    def add_columns(self, costs: Floats, matrix: Any, upper: Floats | None = None) -> None:
        """`matrix` is [column, row]."""
        count = len(costs)
        upper = np.full(count, highspy.kHighsInf) if upper is None else upper
        self._highs.addCols(count, costs, np.zeros(count), upper, *sparse(matrix))
        self._strategy = PRIMAL if self._solved else self._strategy

    def add_rows(self, rows: Rows, matrix: Any) -> None:
        """`matrix` is [row, column]."""
        lower = np.where(rows.sense == AT_MOST, -highspy.kHighsInf, rows.limit)
        upper = np.where(rows.sense == AT_LEAST, highspy.kHighsInf, rows.limit)
        self._highs.addRows(len(rows), lower, upper, *sparse(np.column_stack([rows.limit, matrix])))
        self.rows += rows
        self._strategy, self._solved = DUAL, False

    def drop_columns(self, unwanted: Flags) -> None:
        indices = np.flatnonzero(unwanted).astype(np.int32) + 1
        self._highs.deleteCols(len(indices), indices)

    def drop_rows(self, unwanted: Flags) -> None:
        indices = np.flatnonzero(unwanted).astype(np.int32)
        self._highs.deleteRows(len(indices), indices)
        self.rows = self.rows[~unwanted]

    def raise_stand_in(self) -> None:
        """Where columns have upper bounds, a share of the stand-in can pay until it is dear."""
        self._stand_in_cost *= 10
        if self._stand_in_cost > 1e15:
            raise NumericalTrouble
        self._highs.changeColCost(0, self._stand_in_cost)

    def slack_rows(self) -> Flags:
        """The rows that the last optimum meets with room to spare."""
        return np.asarray(np.abs(self._highs.getSolution().row_value - self.rows.limit) > 1e-5)

    def solve(self) -> Optimum:
        self._solved = True
        amounts, duals = optimum(self._highs, self.run, self._strategy)
        duals[(duals * self.rows.sense < 0) | (np.abs(duals) < 1e-10)] = 0
        return Optimum(self._highs.getObjectiveValue(), amounts[1:], duals, amounts[0] < 1e-7)

    def estimate(self, most_pivots: int) -> float:
        """The value after a few pivots of the dual simplex: for choosing, and never a bound."""
        self._highs.setOptionValue("simplex_iteration_limit", most_pivots)
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._solved = True
        try:
            run_in_spells(self._highs, self.run)
        finally:
            self._highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        return float(self._highs.getObjectiveValue())

    @contextmanager
    def trying(self, rows: Rows, matrix: Any) -> Iterator[None]:
        """Add rows for a while. Columns added meanwhile stay."""
        basis, before, columns = self._highs.getBasis(), len(self.rows), self._highs.getNumCol()
        self.add_rows(rows, matrix)
        yield
        self.drop_rows(np.arange(len(self.rows)) >= before)
        if added := self._highs.getNumCol() - columns:
            basis.col_status += [highspy.HighsBasisStatus.kLower] * added
        self._highs.setBasis(basis)
