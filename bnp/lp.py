"""A live LP whose constraints are `Rows`. The route master and the edge LP are both one.

An artificial column meets every row by itself, so the LP always has a solution, whatever was
branched on. It costs more than the best solution, so a node that needs it gets pruned.
A modeller's side constraints, if there are any, come before the rows and columns of our own.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tightgap.bnp.rows import AT_LEAST, AT_MOST, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.solvers.lp import Entries, LinearProgram, NumericalTrouble
from tightgap.solvers.program import Box, Matrix
from tightgap.solvers.side import Charges, Side, SideRows

#: HiGHS cannot work with a cost above this.
_DEAREST = 1e15
#: An artificial column below this is the LP's rounding.
_UNUSED = 1e-7


class RowSolution(NamedTuple):
    value: float
    amounts: Floats
    #: Of the right sign whatever the solver's tolerances, so that bounds from them are valid. Those
    #: of the side constraints come last.
    duals: Floats
    #: Whether the columns at hand meet the rows without the artificial one.
    feasible: bool
    #: Where one of the modeller's whole variables is fractional, the two ways to branch on it.
    boxes: list[Box]


class SideSetting(NamedTuple):
    """Side constraints as one node has them."""

    side: Side
    #: What the LP counts as a cost of 1.
    unit: float
    #: The bounds that branching has put on the modeller's variables.
    box: Box | None


class RowProgram:
    """Minimises. Rows and columns are counted without the artificial column and the side's."""

    def __init__(
        self, run: Run, nodes: int, artificial_cost: float, setting: SideSetting | None = None
    ) -> None:
        self.rows = Rows.none(nodes)
        self._lp, self._side_rows = LinearProgram(run), None
        self.side = None if setting is None else setting.side
        if setting is not None:
            self._side_rows = SideRows(setting.side, self._lp, setting.unit, artificial_cost)
            self._side_rows.restrict(setting.box)
        self._first_row = self._lp.row_count
        self._artificial_cost = artificial_cost
        self._artificial = int(self._lp.add_columns(np.array([artificial_cost]))[0])
        self._first_column, self._columns = self._lp.column_count, np.zeros(0)
        #: The primal simplex goes on from a solved LP to which only columns were added.
        self._is_solved = self._primal = False

    def add_columns(
        self, costs: Floats, matrix: Any, uses: Callable[[Side], Matrix], upper: Any = np.inf
    ) -> None:
        """`matrix` is [column, row], and `uses` gives the decisions that the columns take."""
        line, place, value = Entries.of(matrix)
        entries = Entries(line, place + self._first_row, value)
        if self._side_rows is not None:
            entries = entries.plus(self._side_rows.entries(uses(self._side_rows.side)))
        self._lp.add_columns(costs, upper, entries)
        self._primal |= self._is_solved

    def add_rows(self, rows: Rows, matrix: Any) -> None:
        """`matrix` is [row, column]."""
        lower = np.where(rows.sense == AT_MOST, -np.inf, rows.limit)
        upper = np.where(rows.sense == AT_LEAST, np.inf, rows.limit)
        line, place, value = Entries.of(np.column_stack([rows.limit, matrix]))
        self._lp.add_rows(len(rows), lower, upper, Entries(line, place + self._artificial, value))
        self.rows += rows
        self._is_solved = self._primal = False

    def drop_columns(self, unwanted: Flags) -> None:
        self._lp.drop_columns(np.flatnonzero(unwanted) + self._first_column)

    def drop_rows(self, unwanted: Flags) -> None:
        self._lp.drop_rows(np.flatnonzero(unwanted) + self._first_row)
        self.rows = self.rows[~unwanted]

    def raise_artificial_cost(self) -> None:
        """A share of an artificial column can pay, until it is dear enough."""
        if self._side_rows is not None:
            self._side_rows.raise_artificial_costs(self._columns)
        if self._columns[self._artificial] >= _UNUSED:
            self._artificial_cost *= 10
            if self._artificial_cost > _DEAREST:
                raise NumericalTrouble
            self._lp.set_costs(np.array([self._artificial]), self._artificial_cost)

    def slack_rows(self) -> Flags:
        """The rows that the last solution meets with room to spare."""
        activities = self._lp.activities()[self._first_row :]
        return np.asarray(np.abs(activities - self.rows.limit) > 1e-5)

    def solve(self) -> RowSolution:
        self._is_solved, side = True, self._side_rows
        value, self._columns, all_duals = self._lp.solve(self._primal)
        amounts, duals = self._columns[self._first_column :], all_duals[self._first_row :]
        duals[(duals * self.rows.sense < 0) | (np.abs(duals) < 1e-10)] = 0
        feasible = bool(self._columns[self._artificial] < _UNUSED)
        if side is None:
            return RowSolution(value, amounts, duals, feasible, [])
        return RowSolution(
            value + side.offset,
            amounts,
            np.append(duals, all_duals[: self._first_row]),
            feasible and side.are_met(self._columns),
            side.branches(self._columns),
        )

    def split(self, duals: Floats) -> tuple[Floats, Charges]:
        """The duals of our own rows, and the charges that those of the side amount to."""
        if self._side_rows is None:
            return duals, Charges(np.zeros(0), 0.0)
        return duals[: len(self.rows)], self._side_rows.charges(duals[len(self.rows) :])

    def dual_value(self, duals: Floats) -> float:
        """The Lagrangian bound, less the columns' negative reduced costs."""
        own, charges = self.split(duals)
        return float(own @ self.rows.limit) + charges.constant

    def estimate(self, most_pivots: int) -> float:
        """The value after a few pivots: for choosing a branch, and never a bound."""
        self._is_solved = True
        offset = 0.0 if self._side_rows is None else self._side_rows.offset
        return self._lp.estimate(most_pivots, self._primal) + offset

    @contextmanager
    def trying(self, rows: Rows, matrix: Any) -> Iterator[None]:
        """Add rows for a while. Columns added meanwhile stay."""
        before = self.rows
        with self._lp.trial():
            self.add_rows(rows, matrix)
            yield
        self.rows = before
