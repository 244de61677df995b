"""Small helpers for the methods that call highspy themselves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.run import Run

#: The simplex methods: dual after rows are added, and primal after columns.
DUAL, PRIMAL = 1, 4


class NumericalTrouble(Exception):
    """HiGHS could not solve a linear program."""


@contextmanager
def surviving_numerical_trouble(run: Run) -> Iterator[None]:
    """End the run with the bound that it has."""
    try:
        yield
    except NumericalTrouble:
        run.give_up("solver_error")
        run.ledger.note(
            "A linear program could not be solved; the costs may span too wide a range."
        )


def new_highs(**options: object) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_highs(highs: Any) -> None:
    """HiGHS fixes its thread count at a process's first solve, and then refuses any other."""
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
        highs.run()


def run_in_spells(highs: Any, run: Run) -> Any:
    """Solve an LP and give its status, pausing now and then to see whether the run has stopped."""
    with run.timing("lp"):
        while True:
            # The limit counts all of this model's runs together.
            highs.setOptionValue("time_limit", highs.getRunTime() + min(run.seconds_left, 2.0))
            run_highs(highs)
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit:
                return highs.getModelStatus()
            run.checkpoint()


def optimum(highs: Any, run: Run, strategy: int) -> tuple[Floats, Floats]:
    """The values and duals of an LP that is known to be feasible. A failure is tried once anew."""
    for attempt in (strategy, DUAL):
        highs.setOptionValue("simplex_strategy", attempt)
        if run_in_spells(highs, run) == highspy.HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            return np.array(solution.col_value), np.array(solution.row_dual)
        highs.clearSolver()
    raise NumericalTrouble


def sparse(matrix: Any) -> tuple[int, Any, Any, Any]:
    """A dense matrix as the last four arguments of `addRows` or `addCols`, one line for each."""
    lines, indices = np.nonzero(matrix)
    starts = np.searchsorted(lines, np.arange(len(matrix))).astype(np.int32)
    return len(lines), starts, indices.astype(np.int32), matrix[lines, indices].astype(float)


def packed(count: int, lines: Any, places: Any, values: Any) -> tuple[int, Any, Any, Any]:
    """Entries as HiGHS takes them, line by line. Those with a negative place are left out."""
    lines, places, values = (np.asarray(each) for each in (lines, places, values))
    order = np.flatnonzero(places >= 0)
    order = order[np.argsort(lines[order], kind="stable")]
    starts = np.searchsorted(lines[order], np.arange(count)).astype(np.int32)
    return len(order), starts, places[order].astype(np.int32), values[order].astype(float)


def solve_integer(highs: Any, run: Run) -> None:
    """Solve with every column a whole number, until done or until the run stops."""
    count = highs.getNumCol()
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    highs.setOptionValue("time_limit", run.seconds_left)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if run.stopped else None)
    run_highs(highs)
