"""Linear programs solved beyond the solver's tolerances, with bounds that do not trust it.

A solution is sharpened by iterative refinement (Gleixner, Steffy and Wolter 2016): the program is
moved to the solution, magnified, and solved again. A bound is computed from the duals by weak
duality, with every rounding error counted against it (Neumaier and Shcherbina 2004). It is valid
whatever the solver returned, and so is a proof of infeasibility made from a dual ray in that way.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.run import Run
from tightgap.solvers.lp import Entries, Infeasible, LinearProgram, NumericalTrouble
from tightgap.solvers.program import Program
from tightgap.solvers.tree import power_of_two

#: A solution that misses a row of ordinary size by no more than this is exact.
EXACT = 2e-14
#: Refinement magnifies by this much, which brings HiGHS's tolerance of 1e-7 down to `EXACT`.
_MAGNIFICATION = 2.0**23
#: The objective's magnitude in the solver's units, and the caps on a column's cost in them. A cap
#: is raised only for a column that is used despite it.
_MAGNITUDE, _FIRST_CAP, _LAST_CAP = 1e3, 1e6, 1e14
#: The relative error of an entry, which has been rounded a few times on its way from the data. The
#: sums are taken in extended precision, and add next to nothing to it.
_ERROR = 2 * np.finfo(float).eps
#: A reduced cost within this of zero, in the solver's units, counts as zero on an endless column.
_DUAL_TOLERANCE = 1e-9


class SafeSolution(NamedTuple):
    #: Infinite if the program was proved infeasible.
    bound: float
    #: None if the solver found none.
    x: Floats | None


def dual_bound(program: Program, duals: Floats, tolerance: float = 0.0) -> float:
    """The Lagrangian bound of any multipliers on the rows."""
    limits = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(limits), duals, 0.0)
    by_row = duals * np.where(duals == 0, 0.0, limits)
    reduced = (program.cost - duals.astype(np.longdouble) @ program.matrix).astype(float)
    error = _ERROR * (np.abs(program.cost) + np.abs(duals) @ abs(program.matrix))
    by_column = np.minimum(
        least_over_box(reduced - error, program.lower, program.upper, tolerance),
        least_over_box(reduced + error, program.lower, program.upper, tolerance),
    )
    if np.isinf(by_column).any():
        return -math.inf
    terms = np.concatenate([by_row, by_column, [program.offset]])
    return math.fsum(terms[terms != 0]) - _ERROR * float(np.abs(terms).sum())


def least_over_box(cost: Floats, lower: Floats, upper: Floats, tolerance: float = 0.0) -> Floats:
    """By column, the least of cost × x. A cost within `tolerance` of 0 gains nothing endlessly."""
    end = np.where(cost > 0, lower, upper)
    return np.asarray(cost * np.where(np.isinf(end) & (np.abs(cost) <= tolerance), 0.0, end))


class SafeLP:
    """The relaxation of a conditioned program whose objective is about `magnitude`."""

    def __init__(self, program: Program, run: Run, magnitude: float) -> None:
        self.program, self._unit = program, power_of_two(magnitude / _MAGNITUDE)
        self._costs = program.cost / self._unit
        self._caps = np.full(len(self._costs), _FIRST_CAP)
        #: Of the last solution.
        self.duals = np.zeros(len(program.row_lower))
        self._lp = LinearProgram(run, small_matrix_value=1e-12)
        self._columns = self._lp.add_columns(self._costs.clip(-_LAST_CAP, self._caps))
        self._rows = self._lp.add_rows(len(program.row_lower), 0, 0, Entries.of(program.matrix))

    def solve(self, lower: Floats, upper: Floats, cutoff: float = math.inf) -> SafeSolution:
        """Within these bounds. The solution is exact, unless the bound has reached `cutoff`."""
        program = replace(self.program, lower=lower, upper=upper)
        bound, x = -math.inf, None
        try:
            while True:
                x, proved = self._solve_around(program, np.zeros(len(lower)), 1.0)
                bound = max(bound, proved)
                if bound < cutoff and program.violation(x) > EXACT:
                    x, proved = self._solve_around(program, x, _MAGNIFICATION)
                    bound = max(bound, proved)
                is_dear = (self._costs > self._caps) & (self._caps < _LAST_CAP)
                if bound >= cutoff or not (used := is_dear & (x > lower + EXACT)).any():
                    break
                self._caps[used] *= 100
                self._lp.set_costs(self._columns, self._costs.clip(-_LAST_CAP, self._caps))
        except Infeasible:
            costless, ray = replace(program, cost=0 * program.cost, offset=0.0), self._lp.dual_ray()
            # Leaving out the ray's noise often makes the proof go through.
            clean = np.where(np.abs(ray) > 1e-13 * np.abs(ray).max(initial=0), ray, 0.0)
            if any(dual_bound(costless, each) > 0 for each in (clean, ray, -clean)):
                return SafeSolution(math.inf, None)
        except NumericalTrouble:
            pass
        return SafeSolution(bound, x)

    def _solve_around(self, program: Program, centre: Floats, zoom: float) -> tuple[Floats, float]:
        activity = program.matrix @ centre
        self._lp.set_bounds(
            self._columns, zoom * (program.lower - centre), zoom * (program.upper - centre)
        )
        self._lp.set_limits(
            self._rows, zoom * (program.row_lower - activity), zoom * (program.row_upper - activity)
        )
        vertex = self._lp.solve()
        self.duals = vertex.duals * self._unit
        bound = dual_bound(program, self.duals, _DUAL_TOLERANCE * self._unit)
        return centre + vertex.columns / zoom, bound
