"""The Benders master: a live LP over the allocations still in play, with a transfer cost for each
pair of node groups.
"""

from typing import NamedTuple

import highspy
import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.solvers.lp import NumericalTrouble, new_highs, run_in_spells, sparse

_INFINITY = highspy.kHighsInf
#: Cuts that have been slack for so many solves are dropped.
_PATIENCE = 6


class Solved(NamedTuple):
    point: Floats
    transfers: Floats
    #: Costs of z with the cuts priced in, and the prices of allocating each node once.
    costs: Floats
    prices: Floats


class Master:
    """Columns: z, the transfers, and dear slacks that keep the LP feasible under any branching."""

    def __init__(
        self, run: Run, costs: Floats, allowed: Flags, required: int, groups: Ints, dear: float
    ) -> None:
        self.run, self.costs, self.groups = run, costs, groups
        self.nodes, self.hubs = np.nonzero(allowed)
        self.pairs = np.triu_indices(groups.max() + 1)
        size, count, parts = len(costs), len(self.nodes), len(self.pairs[0])
        self.column = np.full(costs.shape, -1, np.int32)
        self.column[allowed] = np.arange(count)
        self.linked = np.eye(size, dtype=bool)

        highs = self.highs = new_highs(presolve="off")
        limits = np.append(np.ones(size), [required] if required else [])
        highs.addRows(len(limits), limits, limits, *sparse(np.zeros((len(limits), 0))))
        rows = np.zeros((count, len(limits)), np.int8)
        rows[np.arange(count), self.nodes] = 1
        rows[self.nodes == self.hubs, size:] = 1
        slacks = np.vstack([np.eye(len(limits)), -np.eye(len(limits))[size:]])
        for price, matrix in ((costs[allowed], rows), (1.0, np.zeros((parts, 0))), (dear, slacks)):
            ends = np.zeros(len(matrix)), np.full(len(matrix), _INFINITY)
            highs.addCols(len(matrix), price + ends[0], *ends, *sparse(matrix))
        #: For the cuts: their rows, the transfer each bounds, and the solves it has been slack.
        self.cut_rows, self.cut_parts, self.idle = np.zeros((3, 0), np.int64)
        self.cut_matrix = np.zeros((0, count))

    def restrict(self, allowed: Flags) -> None:
        count = len(self.nodes)
        upper = allowed[self.nodes, self.hubs].astype(float)
        self.highs.changeColsBounds(count, np.arange(count, dtype=np.int32), np.zeros(count), upper)

    def add_cuts(self, cuts: Floats, against: Solved | None, tolerance: float) -> int:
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
        self.cut_rows = np.append(self.cut_rows, self.highs.getNumRow() + np.arange(len(parts)))
        self.highs.addRows(
            len(parts), np.zeros(len(parts)), np.full(len(parts), _INFINITY), *sparse(rows)
        )
        self.cut_parts = np.append(self.cut_parts, parts)
        self.idle = np.append(self.idle, np.zeros_like(parts))
        self.cut_matrix = np.vstack([self.cut_matrix, matrix[parts]])
        return len(parts)

    def link(self, wanted: Flags) -> int:
        """Add the rows z[i,k] ≤ z[k,k] that are wanted and missing."""
        nodes, hubs = np.nonzero(wanted & ~self.linked & (self.column >= 0))
        self.linked[nodes, hubs], count = True, len(nodes)
        columns = np.column_stack([self.column[nodes, hubs], self.column[hubs, hubs]]).ravel()
        starts, values = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        ends = np.full(count, -_INFINITY), np.zeros(count)
        self.highs.addRows(count, *ends, 2 * count, starts, columns, values)
        return count

    def solve(self) -> Solved:
        self._drop_idle_cuts()
        count, point = len(self.nodes), np.zeros_like(self.costs)
        while True:
            if run_in_spells(self.highs, self.run) != highspy.HighsModelStatus.kOptimal:
                self.highs.clearSolver()
                if run_in_spells(self.highs, self.run) != highspy.HighsModelStatus.kOptimal:
                    raise NumericalTrouble
            solution = self.highs.getSolution()
            values = np.array(solution.col_value)
            point[self.nodes, self.hubs] = values[:count]
            if not self.link(point > point.diagonal() + 1e-7):
                break
            self.run.checkpoint()
        duals = np.array(solution.row_dual)
        slack = np.array(solution.row_value)[self.cut_rows] > 1e-6
        self.idle = np.where(slack, self.idle + 1, 0)
        # A transfer's cuts may share at most its own cost of 1, or the bound would not be valid.
        weights = np.maximum(duals[self.cut_rows], 0)
        weights /= np.maximum(np.bincount(self.cut_parts, weights), 1)[self.cut_parts]
        costs = self.costs.copy()
        costs[self.nodes, self.hubs] += np.einsum("c,cz->z", weights, self.cut_matrix)
        return Solved(point, values[count : count + len(self.pairs[0])], costs, duals[: len(costs)])

    def _drop_idle_cuts(self) -> None:
        stale = self.idle > _PATIENCE
        if stale.sum() > len(stale) // 4:
            gone = self.cut_rows[stale]
            self.highs.deleteRows(len(gone), gone.astype(np.int32))
            self.cut_rows = self.cut_rows[~stale] - np.searchsorted(gone, self.cut_rows[~stale])
            self.cut_parts, self.idle = self.cut_parts[~stale], self.idle[~stale]
            self.cut_matrix = self.cut_matrix[~stale]
