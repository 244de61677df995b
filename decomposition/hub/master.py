"""The Benders master: a live LP over the allocations still in play.

Besides z it has a transfer cost for each pair of node groups, which the cuts bound from below. The
rows z[i,k] ≤ z[k,k] are added only where they are violated.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.core.tolerances import SOLVER_FEASIBILITY
from tightgap.instances.hub.problem import Capacities
from tightgap.solvers.lp import Entries, LinearProgram
from tightgap.solvers.side import Side, SideRows

#: Cuts that have been slack for so many solves are dropped.
_PATIENCE = 6


class MasterSolution(NamedTuple):
    point: Floats
    transfers: Floats
    #: Costs of z with the cuts and a modeller's rows priced in, and what those add besides.
    costs: Floats
    constant: float
    #: The prices of allocating each node once.
    prices: Floats


class BendersMaster:
    """Columns: z, the transfers, and artificial ones that keep the LP feasible."""

    def __init__(
        self,
        run: Run,
        costs: Floats,
        allowed: Flags,
        required: int,
        groups: Ints,
        artificial_cost: float,
    ) -> None:
        self.run, self.costs, self.groups = run, costs, groups
        self._side_rows: SideRows | None = None
        self._values = np.zeros(0)
        self.nodes, self.hubs = np.nonzero(allowed)
        self.pairs = np.triu_indices(groups.max() + 1)
        size, count, parts = len(costs), len(self.nodes), len(self.pairs[0])
        self.column = np.full(costs.shape, -1, np.int32)
        self.column[allowed] = np.arange(count)
        self.linked = np.eye(size, dtype=bool)

        self.lp = LinearProgram(run)
        limits = np.append(np.ones(size), [required] if required else [])
        self.lp.add_rows(len(limits), limits, limits)
        rows = np.zeros((count, len(limits)), np.int8)
        rows[np.arange(count), self.nodes] = 1
        rows[self.nodes == self.hubs, size:] = 1
        artificial = np.vstack([np.eye(len(limits)), -np.eye(len(limits))[size:]])
        for price, matrix in (
            (costs[allowed], rows),
            (1.0, np.zeros((parts, 0))),
            (artificial_cost, artificial),
        ):
            self.lp.add_columns(np.full(len(matrix), price), np.inf, Entries.of(matrix))
        #: For the cuts: their rows, the transfer each bounds, and the solves it has been slack.
        self.cut_rows, self.cut_parts, self.idle = np.zeros((3, 0), np.int64)
        self.cut_matrix = np.zeros((0, count))

    def add_capacities(self, capacities: Capacities) -> None:
        """Their duals are not needed: `location.bound_at` finds the best for the other prices."""
        columns = np.flatnonzero(np.isfinite(capacities.room[self.hubs]))
        limited, rows = np.unique(self.hubs[columns], return_inverse=True)
        values = capacities.row_entries(self.nodes[columns], self.hubs[columns])
        self.lp.add_rows(len(limited), -np.inf, 0, Entries(rows, columns, values))

    def add_side(self, side: Side, unit: float, artificial_cost: float) -> None:
        """Put a modeller's rows in. It must come before any cut."""
        self._side_rows = SideRows(side, self.lp, unit, artificial_cost)
        count = len(self.nodes)
        uses = side.uses(np.arange(count), self.nodes * len(self.costs) + self.hubs, count)
        columns, rows, values = self._side_rows.entries(uses)
        self.lp.set_entries(rows, columns, values)

    def restrict(self, allowed: Flags) -> None:
        self.lp.set_bounds(np.arange(len(self.nodes)), 0, allowed[self.nodes, self.hubs])

    def add_cuts(self, cuts: Floats, against: MasterSolution | None, tolerance: float) -> int:
        """Add the cuts of a round that `against` breaks, and say how many they were."""
        one, two = (side[:, None] for side in self.pairs)
        own, by_group = self.groups[self.nodes], cuts[:, self.nodes, self.hubs]
        matrix = np.where(
            own == one, by_group[two[:, 0]], np.where(own == two, by_group[one[:, 0]], 0)
        )
        parts = np.arange(len(matrix))
        if against is not None:
            needed = (matrix * against.point[self.nodes, self.hubs]).sum(axis=1)
            parts = np.flatnonzero(needed > against.transfers + tolerance)
        rows = np.hstack([-matrix[parts], np.eye(len(matrix))[parts]])
        added = self.lp.add_rows(len(parts), 0, np.inf, Entries.of(rows))
        self.cut_rows = np.append(self.cut_rows, added)
        self.cut_parts = np.append(self.cut_parts, parts)
        self.idle = np.append(self.idle, np.zeros_like(parts))
        self.cut_matrix = np.vstack([self.cut_matrix, matrix[parts]])
        return len(parts)

    def link(self, wanted: Flags) -> int:
        """Add the rows z[i,k] ≤ z[k,k] that are wanted and missing."""
        nodes, hubs = np.nonzero(wanted & ~self.linked & (self.column >= 0))
        self.linked[nodes, hubs], count = True, len(nodes)
        columns = np.column_stack([self.column[nodes, hubs], self.column[hubs, hubs]]).ravel()
        entries = Entries(np.arange(count).repeat(2), columns, np.tile([1.0, -1.0], count))
        self.lp.add_rows(count, -np.inf, 0, entries)
        return count

    def solve(self) -> MasterSolution:
        self._drop_idle_cuts()
        count, point = len(self.nodes), np.zeros_like(self.costs)
        while True:
            _, values, duals = self.lp.solve()
            point[self.nodes, self.hubs] = values[:count]
            if not self.link(point > point.diagonal() + SOLVER_FEASIBILITY):
                break
            self.run.checkpoint()
        slack = self.lp.activities()[self.cut_rows] > 1e-6
        self.idle = np.where(slack, self.idle + 1, 0)
        # A transfer's cuts may share at most its own cost of 1, or the bound would not be valid.
        weights = np.maximum(duals[self.cut_rows], 0)
        weights /= np.maximum(np.bincount(self.cut_parts, weights), 1)[self.cut_parts]
        costs = self.costs.copy()
        costs[self.nodes, self.hubs] += np.einsum("c,cz->z", weights, self.cut_matrix)
        transfers, constant = values[count : count + len(self.pairs[0])], 0.0
        if (side := self._side_rows) is not None:
            charges, constant = side.charges(duals[side.rows])
            costs.flat[side.side.decisions] += charges
        self._values = values
        return MasterSolution(point, transfers, costs, constant, duals[: len(costs)])

    def insist_on_side(self) -> bool:
        """If the last solution breaks a modeller's row, make that dearer, and say so."""
        if self._side_rows is None or self._side_rows.are_met(self._values):
            return False
        self._side_rows.raise_artificial_costs(self._values)
        return True

    def _drop_idle_cuts(self) -> None:
        stale = self.idle > _PATIENCE
        if stale.sum() > len(stale) // 4:
            gone = self.cut_rows[stale]
            self.lp.drop_rows(gone)
            self.cut_rows = self.cut_rows[~stale] - np.searchsorted(gone, self.cut_rows[~stale])
            self.cut_parts, self.idle = self.cut_parts[~stale], self.idle[~stale]
            self.cut_matrix = self.cut_matrix[~stale]
