"""The linear relaxation of a `Design` over paths, with its rows added as they are needed.

minimise  Σ f[a] y[a] + Σ cost[p] z[p]
Σ z[p] over the paths of k = 1                          for each commodity k
Σ q[k] / u[a] z[p] over the paths on a ≤ y[a]           for each arc that a path uses
Σ z[p] over the paths of k on a ≤ y[a]                  linking, where it is violated

Paths are priced by shortest path searches. The bound is the Lagrangian one of the current duals, so
it holds in every round, and not only at the end.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel
from tightgap.core.run import Run
from tightgap.core.tolerances import FEASIBILITY, REDUCED_COST, ROUNDING
from tightgap.instances.design.network import Design, Labels, cheapest_paths, new_labels
from tightgap.solvers.lp import Entries, LinearProgram, NumericalTrouble
from tightgap.solvers.tree import power_of_two

#: A commodity's cost in the LP's units.
_TYPICAL = 1000
#: A share this small that has no room is the solver's rounding.
_UNSERVED = 1e-8
#: A path's share below this is the simplex method's rounding.
_NOISE = 1e-10
#: Costs are capped here, in the LP's units. That keeps HiGHS sound and the bound valid.
_DEAREST = 1e12


class PathLP:
    """Its first columns are artificial: each serves a commodity with no path, at a high cost."""

    def __init__(self, design: Design, run: Run, magnitude: float) -> None:
        """`magnitude` is roughly a solution's cost."""
        self.design, self.run = design, run
        count, arcs = len(design.quantity), len(design.fixed)
        self.unit = power_of_two((magnitude or 1) / (_TYPICAL * count))
        self.bound = -math.inf
        self._quantity = design.quantity[design.owner]
        self._cost = np.minimum(design.cost * self._quantity / self.unit, _DEAREST)
        self._share = self._quantity / design.capacity[design.arc]
        self._is_free, self._labels = design.is_free, new_labels(design)
        self._fixed, self._most = np.minimum(design.fixed / self.unit, _DEAREST), design.most
        #: By arc its column and row, by pair its linking row; -1 for none.
        self._arc_column, self._arc_row = np.full((2, arcs), -1)
        self._scale = np.ones(arcs)
        self._link_row = np.full(len(design.arc), -1)
        #: The pairs of all paths, and beside each its path's column.
        self._steps, self._step_column = np.zeros((2, 0), np.int64)
        self._values = np.zeros(count)
        self._duals = np.zeros(count)
        self._artificial_cost = 30.0 * _TYPICAL * count
        self._lp = LinearProgram(run)
        each = self._lp.add_rows(count, 1, 1)
        artificial = np.where(design.source == design.sink, 0, self._artificial_cost)
        self._lp.add_columns(artificial, np.inf, Entries(each, each, np.ones(count)))

    def scale_capacities(self, pace: float) -> None:
        """Move each vehicle's capacity towards its arc's load (Katayama, Chen and Kubo).

        Lightly used arcs grow dear, and the vehicles come to whole numbers. `bound` is void then.
        """
        d, arcs = self.design, np.flatnonzero(self._arc_row >= 0)
        fill = (d.loads(self.flow()) / d.capacity)[arcs]
        scale = np.maximum(1e-4, (1 - pace) * self._scale[arcs] + pace * fill)
        self._scale[arcs], columns = scale, self._arc_column[arcs]
        self._lp.set_entries(self._arc_row[arcs], columns, -scale)
        self._lp.set_bounds(columns, 0, self._most[arcs] / scale)

    @property
    def vehicles(self) -> Floats:
        columns = np.minimum(self._arc_column, len(self._values))
        return np.asarray(np.append(self._values, 0)[columns])

    def solve(
        self,
        linking: Callable[[], bool] = lambda: False,
        each_round: Callable[[], None] = lambda: None,
    ) -> bool:
        """Generate paths, and rows while `linking`. False if some quantity has no room."""
        self.bound, primal, raised = -math.inf, False, 0
        count = len(self.design.quantity)
        if not len(self._steps):
            self._price(np.zeros(self._lp.row_count))
            self._add_paths(np.inf)
        while True:
            _, self._values, duals = self._lp.solve(primal)
            self._duals = duals
            duals[count:] = np.minimum(0, duals[count:])
            self._price(duals)
            self.bound = max(self.bound, self._lagrangian(duals))
            added = self._add_paths(duals[:count])
            each_round()
            self.run.checkpoint()
            primal = True
            if linking() and added < count / 4 + 1 and self._add_links():
                primal = False
            elif not added:
                if self._unserved <= _UNSERVED or raised == 3:
                    return self._unserved <= _UNSERVED
                self._set_artificial_cost(100 * self._artificial_cost)
                raised += 1

    def flow(self) -> Floats:
        shares = self._values[self._step_column[self._step_column < len(self._values)]]
        shares[shares < _NOISE] = 0
        by_pair = np.bincount(self._steps[: len(shares)], shares, len(self._cost))
        return np.asarray(by_pair * self._quantity)

    def capacity_prices(self) -> Floats:
        """By arc, what a unit more of room would save."""
        duals = np.append(self._duals, 0)
        return np.asarray(np.maximum(0, -duals[self._arc_row]) * self.unit / self.design.capacity)

    @property
    def _unserved(self) -> float:
        d = self.design
        return float(self._values[: len(d.quantity)][d.source != d.sink].max(initial=0))

    def _set_artificial_cost(self, cost: float) -> None:
        self._artificial_cost, d = cost, self.design
        self._lp.set_costs(np.flatnonzero(d.source != d.sink), cost)

    def _price(self, duals: Floats) -> None:
        """Find the cheapest paths. An arc with no row yet is charged as if it ran full."""
        tolls = np.append(-duals, 0)
        by_arc = np.where(self._arc_row >= 0, tolls[self._arc_row], self._fixed)
        by_arc[(self._most == 0) & ~self._is_free] = np.inf
        #: By pair, at the last prices.
        self.weights = self._cost + by_arc[self.design.arc] * self._share + tolls[self._link_row]
        cheapest_paths(self.design, self.weights, self._labels)

    def _lagrangian(self, duals: Floats) -> float:
        """The bound from the paths just priced, and from the arcs whose tolls pass their cost."""
        d, linked = self.design, np.flatnonzero(self._link_row >= 0)
        tolls = np.bincount(d.arc[linked], -duals[self._link_row[linked]], len(d.fixed))
        tolls = tolls - np.append(duals, 0)[self._arc_row]
        arcs = self._most @ np.minimum(0, self._fixed - tolls)
        paths = self._labels.distance[d.sink].sum()
        return float((paths * (1 - ROUNDING) + arcs * (1 + ROUNDING)) * self.unit)

    def _add_paths(self, to_beat: Any) -> int:
        d = self.design
        lengths = self._labels.distance[d.sink]
        owners = np.flatnonzero(
            (lengths * (1 + 1e-9) + REDUCED_COST < to_beat) & (d.source != d.sink)
        )
        steps = np.zeros(d.first_slot[-1], np.int64)
        steps = steps[: _spell(d, self._labels, owners, steps)]
        path, arcs = np.searchsorted(owners, d.owner[steps]), d.arc[steps]
        self._add_arcs(np.unique(arcs[(self._arc_row[arcs] < 0) & ~self._is_free[arcs]]))
        self._steps = np.concatenate([self._steps, steps])
        self._step_column = np.concatenate([self._step_column, self._lp.column_count + path])
        entries = Entries(
            np.concatenate([np.arange(len(owners)), path, path]),
            np.concatenate([owners, self._arc_row[arcs], self._link_row[steps]]),
            np.concatenate([np.ones(len(owners)), self._share[steps], np.ones(len(steps))]),
        )
        self._lp.add_columns(np.bincount(path, self._cost[steps], len(owners)), np.inf, entries)
        return len(owners)

    def _add_arcs(self, arcs: Ints) -> None:
        self._arc_row[arcs] = rows = self._lp.add_rows(len(arcs), -np.inf, 0)
        entries = Entries(np.arange(len(arcs)), rows, -np.ones(len(arcs)))
        self._arc_column[arcs] = self._lp.add_columns(self._fixed[arcs], self._most[arcs], entries)

    def _add_links(self) -> bool:
        d = self.design
        vehicles = np.where(self._fixed > 0, self.vehicles, np.inf)
        wanted = (self.flow() > (vehicles[d.arc] + 1e-6) * self._quantity) & (self._link_row < 0)
        pairs, first = np.flatnonzero(wanted), self._lp.row_count
        self._link_row[pairs] = first + np.arange(len(pairs))
        on = wanted[self._steps]
        entries = Entries(
            self._link_row[np.concatenate([pairs, self._steps[on]])] - first,
            np.concatenate([self._arc_column[d.arc[pairs]], self._step_column[on]]),
            np.concatenate([-np.ones(len(pairs)), np.ones(on.sum())]),
        )
        self._lp.add_rows(len(pairs), -np.inf, 0, entries)
        return len(pairs) > 0


def bottleneck(design: Design, run: Run) -> Ints | None:
    """Arcs that cannot carry what must cross them even with all open; None if there is room.

    The proof is a price on each arc at which the cheapest paths cost more than all the capacity.
    """
    costless = design._replace(fixed=0 * design.fixed, cost=0 * design.cost)
    program = PathLP(costless, run, 1.0)
    if program.solve():
        return None
    prices, labels = program.capacity_prices(), new_labels(design)
    cheapest_paths(design, prices[design.arc], labels)
    needed = labels.distance[design.sink] @ design.quantity
    if not needed > prices @ (design.capacity * design.most) * (1 + FEASIBILITY):
        raise NumericalTrouble
    return np.flatnonzero(prices > 1e-9 * prices.max(initial=0))


@kernel
def _spell(d: Design, labels: Labels, owners: Ints, steps: Ints) -> int:
    """Write the pairs of these commodities' cheapest paths into `steps`, and count them."""
    count = 0
    for k in owners:
        slot = d.sink[k]
        while slot != d.source[k]:
            steps[count], slot = labels.via[slot], d.tail[labels.via[slot]]
            count += 1
    return count
