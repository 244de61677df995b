"""A modeller's side constraints: linear rows on a problem's decisions and on new variables.

An exact method takes them in two ways. It can put the rows into its master LP (`SideRows`) or into
a MIP (`Side.attached_to`). Or it can price them out: for any multipliers, a solution costs at least
its own cost, plus charges on its decisions, plus a constant (`Side.charges`). So a bound on the
problem with those charges, plus the constant, is a bound on the model.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import INTEGRALITY, ROUNDING, SOLVER_FEASIBILITY
from tightgap.solvers.lp import Entries, LinearProgram, NumericalTrouble
from tightgap.solvers.program import Box, Matrix, Program
from tightgap.solvers.safe_lp import least_over_box

#: A reduced cost within this of zero, in an LP's units, counts as zero on an endless variable.
_DUAL_TOLERANCE = 1e-6
#: HiGHS cannot work with a cost above this.
_DEAREST = 1e14


class Charges(NamedTuple):
    """By decision of a `Side`, what it costs on top of the problem's own costs."""

    costs: Floats
    constant: float

    def spread(self, side: "Side", count: int, unit: float = 1.0) -> "Charges":
        """By decision of the whole problem, which has `count`, and in multiples of `unit`."""
        costs = np.zeros(count)
        costs[side.decisions] = self.costs / unit
        return Charges(costs, self.constant / unit)


@dataclass(frozen=True)
class Side:
    """The program's first columns are these decisions, in order. The others are the extra ones.

    Once reduced for an exact method, only extra variables have costs, and the objective is never
    negative. Whatever holds of the problem's own cost is then still true of the model's.
    """

    decisions: Ints
    program: Program

    @cached_property
    def on_decisions(self) -> Matrix:
        return self.program.matrix[:, : len(self.decisions)]

    @cached_property
    def extras(self) -> Program:
        return self.program.with_columns(slice(len(self.decisions), None))

    @cached_property
    def locks(self) -> tuple[Flags, Flags]:
        """By decision, whether lowering it could break a row, and whether raising it could."""
        program, count = self.program, len(self.program.cost)
        rows, columns, rises = program.entry_rows, program.matrix.indices, program.matrix.data > 0
        has_lower, has_upper = (
            np.isfinite(program.row_lower[rows]),
            np.isfinite(program.row_upper[rows]),
        )
        down, up = (
            np.bincount(columns[np.where(rises, one, other)], minlength=count) > 0
            for one, other in ((has_lower, has_upper), (has_upper, has_lower))
        )
        return down[: len(self.decisions)], up[: len(self.decisions)]

    @property
    def has_costs(self) -> bool:
        return bool(self.program.cost.any())

    def without_costs(self) -> "Side":
        return replace(self, program=replace(self.program, cost=0 * self.program.cost, offset=0.0))

    def uses(self, columns: Ints, decisions: Any, count: int, amounts: Any = 1.0) -> Matrix:
        """[column, decision of the side], for `count` columns that each take some decisions.

        A route, for one, takes its arcs. Decisions that no row has are left out.
        """
        at = np.searchsorted(self.decisions, decisions)
        known = np.append(self.decisions, -1)[at] == decisions
        entries = np.broadcast_to(amounts, known.shape)[known], (columns[known], at[known])
        return csr_array(entries, (count, len(self.decisions)))

    def charges(self, duals: Floats, unit: float = 1.0, box: Box | None = None) -> Charges:
        """Price the rows out. The duals and the result count costs in multiples of `unit`."""
        extras = self.extras
        limits = np.where(duals > 0, extras.row_lower, extras.row_upper)
        duals = np.where(np.isfinite(limits), duals, 0.0)
        reduced = extras.cost / unit - duals @ extras.matrix
        lower, upper = box or (extras.lower, extras.upper)
        by_row = duals * np.where(duals == 0, 0.0, limits)
        terms = np.concatenate([by_row, least_over_box(reduced, lower, upper, _DUAL_TOLERANCE)])
        constant = terms.sum() - ROUNDING * np.abs(terms).sum() + extras.offset / unit
        return Charges(-(duals @ self.on_decisions), float(constant))

    def attached_to(self, program: Program, uses: Matrix) -> Program:
        """A problem's own program with these rows and costs. Its columns come first."""
        extras, placed = self.extras, self.on_decisions @ uses.T
        cost = program.cost + uses @ self.program.cost[: len(self.decisions)]
        matrix = block_array([[program.matrix, None], [placed, extras.matrix]], format="csr")
        joined = {
            name: np.concatenate([getattr(program, name), getattr(extras, name)])
            for name in ("lower", "upper", "integer", "row_lower", "row_upper")
        }
        costs = np.concatenate([cost, extras.cost])
        return Program(cost=costs, offset=program.offset + extras.offset, matrix=matrix, **joined)


class SideRows:
    """A side's rows and extra variables in a live LP, with artificial columns to meet them."""

    def __init__(self, side: Side, lp: LinearProgram, unit: float, artificial_cost: Any) -> None:
        self.side, self.lp, self.unit, extras = side, lp, unit, side.extras
        self.rows = lp.add_rows(len(extras.row_lower), extras.row_lower, extras.row_upper)
        self.box = Box(extras.lower, extras.upper)
        costs = (extras.cost / unit).clip(-_DEAREST, _DEAREST)
        self.extras = lp.add_columns(
            costs, extras.upper, self._placed(extras.matrix.T), extras.lower
        )
        below, above = (
            np.flatnonzero(np.isfinite(each)) for each in (extras.row_lower, extras.row_upper)
        )
        rows, signs = np.append(below, above), np.repeat([1.0, -1.0], [len(below), len(above)])
        self._artificial_costs = np.full(len(self.rows), artificial_cost, float)[rows]
        entries = Entries(np.arange(len(rows)), self.rows[rows], signs)
        self._artificial = lp.add_columns(self._artificial_costs, np.inf, entries)
        #: What the LP's value lacks.
        self.offset = extras.offset / unit

    def entries(self, uses: Matrix) -> Entries:
        """For new columns that take these decisions; see `Side.uses`."""
        return self._placed(uses @ self.side.on_decisions.T)

    def _placed(self, matrix: Matrix) -> Entries:
        line, place, value = Entries.of(matrix)
        return Entries(line, self.rows[place], value)

    def restrict(self, box: Box | None) -> None:
        self.box = box or Box(self.side.extras.lower, self.side.extras.upper)
        self.lp.set_bounds(self.extras, *self.box)

    def charges(self, duals: Floats) -> Charges:
        """From the duals of the side's rows."""
        return self.side.charges(duals, self.unit, self.box)

    def are_met(self, columns: Floats) -> bool:
        """Whether the LP's solution meets the rows without an artificial column."""
        return bool(columns[self._artificial].max(initial=0) < SOLVER_FEASIBILITY)

    def raise_artificial_costs(self, columns: Floats, factor: float = 10.0) -> None:
        """Of those that the LP's solution uses."""
        self._artificial_costs[columns[self._artificial] >= SOLVER_FEASIBILITY] *= factor
        if self._artificial_costs.max(initial=0) > _DEAREST:
            raise NumericalTrouble
        self.lp.set_costs(self._artificial, self._artificial_costs)

    def branches(self, columns: Floats) -> list[Box]:
        """Two boxes that split on a fractional whole variable, if there is one."""
        values = columns[self.extras]
        fraction = np.abs(values - values.round()) * self.side.extras.integer
        if fraction.max(initial=0) <= INTEGRALITY:
            return []
        return self.box.split(int(fraction.argmax()), int(np.floor(values[fraction.argmax()])))
