"""Small helpers for the methods that call highspy themselves."""

from typing import Any

import highspy
import numpy as np

from tightgap.core.run import Run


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


def sparse(matrix: Any) -> tuple[int, Any, Any, Any]:
    """A dense matrix as the last four arguments of `addRows` or `addCols`, one line for each."""
    lines, indices = np.nonzero(matrix)
    starts = np.searchsorted(lines, np.arange(len(matrix))).astype(np.int32)
    return len(lines), starts, indices.astype(np.int32), matrix[lines, indices].astype(float)


def solve_integer(highs: Any, run: Run) -> None:
    """Solve with every column a whole number, until done or until the run stops."""
    count = highs.getNumCol()
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    highs.setOptionValue("time_limit", run.seconds_left)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if run.stopped else None)
    run_highs(highs)
