"""A live LP whose constraints are `Rows`. The route master and the edge LP are both one.

An artificial column meets every row by itself, so the LP always has a solution, whatever was
branched on. It costs more than the best solution, so a node that needs it gets pruned.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tightgap.bnp.rows import AT_LEAST, AT_MOST, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.solvers.lp import Entries, LinearProgram, NumericalTrouble

#: HiGHS cannot work with a cost above this.
_DEAREST = 1e15


class RowSolution(NamedTuple):
    value: float
    amounts: Floats
    #: Of the right sign whatever the solver's tolerances, so that bounds from them are valid.
    duals: Floats
    #: Whether the columns at hand meet the rows without the artificial one.
    feasible: bool


class RowProgram:
    """Minimises. Columns are counted without the artificial one."""

    def __init__(self, run: Run, nodes: int, artificial_cost: float) -> None:
        self.rows = Rows.none(nodes)
        self._lp = LinearProgram(run)
        self._artificial_cost = artificial_cost
        self._artificial = self._lp.add_columns(np.array([artificial_cost]))
        #: The primal simplex goes on from a solved LP to which only columns were added.
        self._is_solved = self._primal = False

    def add_columns(self, costs: Floats, matrix: Any, upper: Any = np.inf) -> None:
        """`matrix` is [column, row]."""
        self._lp.add_columns(costs, upper, Entries.of(matrix))
        self._primal |= self._is_solved

    def add_rows(self, rows: Rows, matrix: Any) -> None:
        """`matrix` is [row, column]."""
        lower = np.where(rows.sense == AT_MOST, -np.inf, rows.limit)
        upper = np.where(rows.sense == AT_LEAST, np.inf, rows.limit)
        entries = Entries.of(np.column_stack([rows.limit, matrix]))
        self._lp.add_rows(len(rows), lower, upper, entries)
        self.rows += rows
        self._is_solved = self._primal = False

    def drop_columns(self, unwanted: Flags) -> None:
        self._lp.drop_columns(np.flatnonzero(unwanted) + 1)

    def drop_rows(self, unwanted: Flags) -> None:
        self._lp.drop_rows(np.flatnonzero(unwanted))
        self.rows = self.rows[~unwanted]

    def raise_artificial_cost(self) -> None:
        """Where columns have upper bounds, a share of the artificial one pays until it is dear."""
        self._artificial_cost *= 10
        if self._artificial_cost > _DEAREST:
            raise NumericalTrouble
        self._lp.set_costs(self._artificial, self._artificial_cost)

    def slack_rows(self) -> Flags:
        """The rows that the last solution meets with room to spare."""
        return np.asarray(np.abs(self._lp.activities() - self.rows.limit) > 1e-5)

    def solve(self) -> RowSolution:
        self._is_solved = True
        value, amounts, duals = self._lp.solve(self._primal)
        duals[(duals * self.rows.sense < 0) | (np.abs(duals) < 1e-10)] = 0
        return RowSolution(value, amounts[1:], duals, amounts[0] < 1e-7)

    def estimate(self, most_pivots: int) -> float:
        """The value after a few pivots: for choosing a branch, and never a bound."""
        self._is_solved = True
        return self._lp.estimate(most_pivots, self._primal)

    @contextmanager
    def trying(self, rows: Rows, matrix: Any) -> Iterator[None]:
        """Add rows for a while. Columns added meanwhile stay."""
        before = self.rows
        with self._lp.trial():
            self.add_rows(rows, matrix)
            yield
        self.rows = before
