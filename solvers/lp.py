"""The live linear program: a HiGHS model that keeps its basis while rows and columns come and go.

Every master, cut loop and tree of ours solves its relaxations through this one class. None of them
takes its value for a bound. They compute bounds from its duals, which holds for any duals at all.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import highspy
import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.run import Run
from tightgap.solvers.highs import new_highs, release_threads, run_highs

_Status = highspy.HighsModelStatus
#: HiGHS's numbers for its two simplex methods.
_DUAL, _PRIMAL = 1, 4
#: A long solve pauses after so many seconds, to see whether the run has stopped.
_SECONDS_BETWEEN_CHECKPOINTS = 2.0


class NumericalTrouble(Exception):
    """HiGHS could not solve a linear program."""


class Infeasible(NumericalTrouble):
    """HiGHS says that a linear program has no solution. That is a claim, and not yet a proof."""


@contextmanager
def surviving_numerical_trouble(run: Run) -> Iterator[None]:
    """End the run with the bound that it has."""
    try:
        yield
    except NumericalTrouble:
        run.give_up("solver_error")
        run.ledger.note(
            "A linear program could not be solved; the numbers may span too wide a range."
        )


class Entries(NamedTuple):
    """The coefficients of new rows or columns. Those with a negative `place` are left out."""

    #: Which of the new rows or columns each is in, and its place along that.
    line: Any = ()
    place: Any = ()
    value: Any = ()

    @classmethod
    def of(cls, matrix: Any) -> Self:
        """From a dense or sparse matrix with a line for each new row or column."""
        if hasattr(matrix, "tocoo"):
            listed = matrix.tocoo()
            return cls(listed.row, listed.col, listed.data)
        line, place = np.nonzero(matrix)
        return cls(line, place, matrix[line, place])

    def plus(self, other: "Entries") -> "Entries":
        return Entries(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def packed(self, count: int) -> tuple[int, Any, Any, Floats]:
        """As HiGHS takes them."""
        line, place, value = (np.asarray(each) for each in self)
        order = np.flatnonzero(place >= 0)
        order = order[np.argsort(line[order], kind="stable")]
        starts = np.searchsorted(line[order], np.arange(count)).astype(np.int32)
        return len(order), starts, place[order].astype(np.int32), value[order].astype(float)


_NO_ENTRIES = Entries()


class Vertex(NamedTuple):
    """An optimal basic solution."""

    value: float
    columns: Floats
    duals: Floats


class LinearProgram:
    """Minimises."""

    def __init__(self, run: Run, **options: object) -> None:
        self.run = run
        self._highs = new_highs(**({"presolve": "off"} | options))
        run.at_end.add(release_threads)

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    @property
    def column_count(self) -> int:
        return int(self._highs.getNumCol())

    def add_rows(self, count: int, lower: Any, upper: Any, entries: Entries = _NO_ENTRIES) -> Ints:
        """Gives the new rows' numbers."""
        first = self.row_count
        self._highs.addRows(count, *_full(count, lower, upper), *entries.packed(count))
        return self._added(first, count, self.row_count)

    def add_columns(
        self, costs: Any, upper: Any = np.inf, entries: Entries = _NO_ENTRIES, lower: Any = 0.0
    ) -> Ints:
        """Gives the new columns' numbers."""
        first, count = self.column_count, len(costs)
        self._highs.addCols(count, *_full(count, costs, lower, upper), *entries.packed(count))
        return self._added(first, count, self.column_count)

    @staticmethod
    def _added(first: int, count: int, now: int) -> Ints:
        if now != first + count:  # HiGHS refuses entries beyond 1e15.
            raise NumericalTrouble
        return np.arange(first, now)

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def set_costs(self, columns: Ints, costs: Any) -> None:
        count = len(columns)
        self._highs.changeColsCost(count, columns.astype(np.int32), *_full(count, costs))

    def set_bounds(self, columns: Ints, lower: Any, upper: Any) -> None:
        count = len(columns)
        self._highs.changeColsBounds(count, columns.astype(np.int32), *_full(count, lower, upper))

    def set_limits(self, rows: Ints, lower: Any, upper: Any) -> None:
        count = len(rows)
        self._highs.changeRowsBounds(count, rows.astype(np.int32), *_full(count, lower, upper))

    def set_entries(self, rows: Ints, columns: Ints, values: Floats) -> None:
        for row, column, value in zip(rows, columns, values, strict=True):
            self._highs.changeCoeff(row, column, value)

    def solve(self, primal: bool = False) -> Vertex:
        """The primal simplex suits new columns, and the dual new rows or bounds.

        A failure is tried once more from scratch, and then raises `NumericalTrouble`.
        """
        for strategy in (_PRIMAL if primal else _DUAL, _DUAL):
            status = self._run(strategy)
            if status == _Status.kOptimal:
                solution = self._highs.getSolution()
                value = self._highs.getObjectiveValue()
                return Vertex(value, np.array(solution.col_value), np.array(solution.row_dual))
            if status == _Status.kInfeasible and strategy == _DUAL and self._has_ray():
                raise Infeasible
            self._highs.clearSolver()
        raise NumericalTrouble

    def estimate(self, most_pivots: int, primal: bool = False) -> float:
        """The value after a few pivots: for choosing a branch, and never a bound."""
        self._highs.setOptionValue("simplex_iteration_limit", most_pivots)
        try:
            self._run(_PRIMAL if primal else _DUAL)
        finally:
            self._highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        return float(self._highs.getObjectiveValue())

    def activities(self) -> Floats:
        """By row, its left side at the last solution."""
        return np.array(self._highs.getSolution().row_value)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    def dual_ray(self) -> Floats:
        """After `Infeasible`, multipliers of the rows that should show it."""
        return np.array(self._highs.getDualRay()[2])

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Rows added inside are dropped again, and the basis is put back. Columns stay."""
        basis, rows, columns = self._highs.getBasis(), self.row_count, self.column_count
        yield
        self.drop_rows(np.arange(rows, self.row_count))
        if added := self.column_count - columns:
            basis.col_status += [highspy.HighsBasisStatus.kLower] * added
        self._highs.setBasis(basis)

    def _has_ray(self) -> bool:
        return bool(self._highs.getDualRayExist()[1])

    def _run(self, strategy: int) -> Any:
        highs, run = self._highs, self.run
        highs.setOptionValue("simplex_strategy", strategy)
        with run.timing("lp"):
            while True:
                # The limit counts all of this model's solves together.
                seconds = min(run.seconds_left, _SECONDS_BETWEEN_CHECKPOINTS)
                highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
                run_highs(highs)
                if highs.getModelStatus() != _Status.kTimeLimit:
                    return highs.getModelStatus()
                run.checkpoint()


def _full(count: int, *values: Any) -> list[Floats]:
    return [np.full(count, each, float) for each in values]
