"""A mixed-integer program as plain arrays."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import hstack, vstack

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import FLOW

#: A SciPy sparse matrix, stored by rows.
Matrix = Any


class Box(NamedTuple):
    """Bounds on columns."""

    lower: Floats
    upper: Floats

    def split(self, column: int, at_most: int) -> "list[Box]":
        lower, upper = self.lower.copy(), self.upper.copy()
        upper[column], lower[column] = at_most, at_most + 1
        return [Box(self.lower, upper), Box(lower, self.upper)]


@dataclass(frozen=True)
class Program:
    """Minimise cost·x + offset, with lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats

    @property
    def entry_rows(self) -> Ints:
        """Beside each entry of the matrix, its row."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.matrix.indptr))

    def with_entries(self, values: Floats) -> "Program":
        """The same pattern of entries with other values, less those that are now zero."""
        matrix = self.matrix.copy()
        matrix.data = np.array(values, float)
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix)

    def with_rows(self, which: Any) -> "Program":
        return replace(
            self,
            matrix=self.matrix[which],
            row_lower=self.row_lower[which],
            row_upper=self.row_upper[which],
        )

    def with_columns(self, which: Any) -> "Program":
        """Only these columns, as if the others were zero."""
        by_column = {
            name: getattr(self, name)[which] for name in ("cost", "lower", "upper", "integer")
        }
        return replace(self, matrix=self.matrix[:, which], **by_column)

    def adding_rows(self, matrix: Matrix, lower: Any, upper: Any) -> "Program":
        return replace(
            self,
            matrix=vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, np.full(matrix.shape[0], lower)),
            row_upper=np.append(self.row_upper, np.full(matrix.shape[0], upper)),
        )

    def adding_columns(
        self, matrix: Matrix, cost: Any, lower: Any, upper: Any, integer: Any = False
    ) -> "Program":
        given = {"cost": cost, "lower": lower, "upper": upper, "integer": integer}
        by_column: dict[str, Any] = {
            name: np.append(getattr(self, name), np.full(matrix.shape[1], value))
            for name, value in given.items()
        }
        return replace(self, matrix=hstack([self.matrix, matrix], format="csr"), **by_column)

    def fixing(self, columns: Any, values: Any) -> "Program":
        """With these columns held at these values. It is infeasible if their bounds forbid that."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def broken_rows(self, x: Floats) -> Ints:
        """The rows that `x` misses by more than rounding.

        The allowance goes by a row's own terms, so it means the same in any unit. The largest
        term may be a big M, and so gets only what a float cannot hold of it.
        """
        rows, columns, count = self.entry_rows, self.matrix.indices, len(self.row_lower)
        terms, largest = np.abs(self.matrix.data * x[columns]), np.zeros(count)
        np.maximum.at(largest, rows, terms * self.integer[columns])
        total = np.bincount(rows, terms, count)
        allowance = FLOW * (total - largest) + 4 * np.finfo(float).eps * total
        activity = self.matrix @ x
        beyond = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return np.flatnonzero(~(beyond <= allowance))

    def violation(self, x: Floats) -> float:
        """The most by which `x` passes a bound or a row's limit."""
        activity = self.matrix @ x
        beyond = (
            self.lower - x,
            x - self.upper,
            self.row_lower - activity,
            activity - self.row_upper,
        )
        return max(float(each.max(initial=0)) for each in beyond)
