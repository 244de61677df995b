"""Finding prices for a modeller's rows, at which the plain problem's solutions nearly keep them.

It is Dantzig–Wolfe decomposition with the whole problem as the subproblem. A small LP mixes the
solutions seen so far so as to keep the rows at least cost, and its duals are the next prices. A row
may be broken at a price that starts low and rises only while it binds, which keeps the prices from
swinging (the box-step method). The subproblem may be a heuristic or a relaxation.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from tightgap.core.arrays import Floats
from tightgap.core.run import Run
from tightgap.solvers.lp import Entries, LinearProgram
from tightgap.solvers.side import Charges, Side, SideRows
from tightgap.solvers.tree import power_of_two

#: The objective's magnitude in the LP's units.
_MAGNITUDE = 1e4
#: A row's first price makes its whole left side cost this share of the objective.
_FIRST_SHARE = 0.3
_GROWTH = 3.0
_MOST_ROUNDS = 12


class PriceMaster:
    def __init__(self, side: Side, run: Run, magnitude: float, first: Floats) -> None:
        """`first` is a typical solution, by decision of the side."""
        self.side, self.unit = side, power_of_two((magnitude or 1.0) / _MAGNITUDE)
        weights = abs(side.program.matrix)
        sizes = np.maximum(abs(side.on_decisions) @ first, weights.max(axis=1).toarray().ravel())
        prices = _FIRST_SHARE * _MAGNITUDE / np.maximum(sizes, 1e-9) / math.sqrt(len(sizes))
        self._lp = LinearProgram(run)
        self._rows = SideRows(side, self._lp, self.unit, prices)
        self._convexity = self._lp.add_rows(1, 1, 1)
        #: The cost of the best mixture, and whether it keeps the rows.
        self.value, self.is_met = math.inf, False

    def add(self, point: Floats, cost: float) -> None:
        """A solution by decision of the side, and its cost without charges."""
        entries = self._rows.entries(csr_array(point[None])).plus(
            Entries([0], self._convexity, [1])
        )
        self._lp.add_columns([min(cost / self.unit, 1e12)], np.inf, entries)

    def charges(self) -> Charges:
        """The next ones to try, in the objective's own unit."""
        value, columns, duals = self._lp.solve()
        self.value = (value + self._rows.offset) * self.unit
        self.is_met = self._rows.are_met(columns)
        if not self.is_met:
            self._rows.raise_artificial_costs(columns, _GROWTH)
        costs, constant = self._rows.charges(duals[self._rows.rows])
        return Charges(costs * self.unit, constant * self.unit)


def best_charges(
    side: Side, run: Run, goal: float, relax: Callable[[Charges], tuple[float, Floats]]
) -> Charges:
    """The charges with the highest bound. `relax` gives a bound and its fractional solution."""
    charges = best = Charges(np.zeros(len(side.decisions)), 0.0)
    highest, master = -math.inf, None
    for _ in range(_MOST_ROUNDS):
        bound, point = relax(charges)
        if bound > highest:
            highest, best = bound, charges
        if highest >= goal or not math.isfinite(bound) or run.stopped:
            break
        magnitude = abs(bound) or (abs(goal) if goal < math.inf else 1.0)
        master = master or PriceMaster(side, run, magnitude, point)
        master.add(point, bound - charges.constant - float(charges.costs @ point))
        charges = master.charges()
        if master.is_met and master.value - highest < 0.03 * min(
            goal - highest, 0.1 * abs(highest)
        ):
            break
        if not math.isfinite(charges.constant):
            break
    return best
