"""A bound from flows on arcs, for fields whose routes are too long to price.

All routes of a class of days are added together. y[i] counts the visits to node i, and z[i,j] the
uses of an arc. Each use carries the time at which j's service ends, which is a mixture of the
earliest and the latest possible; so an arc is two columns, and needs no row of its own.

    uses into i = y[i] = uses out of i,   y[0] ≤ routes
    time carried out of i ≥ time carried into i + that of the arcs out
    the refill rows on y
    uses within S ≤ y(S) − y[k]   for k in S: a route that visits k comes from outside S
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tightgap.bnp.cuts.connectivity import cut_off_sets
from tightgap.bnp.prp_ump.setting import Setting
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import allowed
from tightgap.instances.prp_ump.problem import most_visits
from tightgap.solvers.lp import DUAL, PRIMAL, new_highs, optimum, packed

_IN, _OUT, _CLOCK = range(3)
#: Cutting ends when three rounds together gain less than this share.
_STALL = 5e-5
#: A finer LP starts with so many arc columns for each visited well.
_SEEDS = 6


class ArcLP:
    """Its first columns are the visits, by class and node."""

    def __init__(self, setting: Setting, classes: Ints) -> None:
        self.setting, self.run, problem = setting, setting.run, setting.problem
        self.nodes, sizes = setting.nodes, np.bincount(classes)
        self.kinds, shift = len(sizes), problem.shift or 1
        self._time = setting.network.time / shift
        self._earliest, home = (each / shift * (1 - 1e-12) for each in problem._reach)
        self._latest = allowed(problem.shift) / shift - home
        self._most = np.minimum(sizes[:, None], most_visits(problem)).astype(float)
        self._most[:, 0] = sizes * problem.units
        #: By arc column: class, tail, head, and whether it is late. By cut: class, set and well.
        self._arcs = np.zeros((4, 0), np.int64)
        self._cuts: list[tuple[int, Ints, int]] = []
        self._highs = highs = new_highs(presolve="off")

        wells, self._weights, self._limits = setting.refill_rows(classes)
        self._wells, balances = wells, 3 * self._most.size
        upper = np.zeros((self.kinds, 3, self.nodes))
        upper[:, _CLOCK] = np.inf
        lower = np.concatenate([np.zeros(balances), np.full(len(wells), -np.inf)])
        highs.addRows(
            len(lower), lower, np.append(upper, self._limits), *packed(len(lower), [], [], [])
        )
        self._first_cut, each = len(lower), np.arange(self._most.size)
        kind, node = np.divmod(each, self.nodes)
        row, on = np.nonzero(self._weights)
        entries = packed(
            len(each),
            np.concatenate([each, each, on * self.nodes + wells[row]]),
            np.concatenate(
                [self._row(kind, _IN, node), self._row(kind, _OUT, node), balances + row]
            ),
            np.concatenate([-np.ones(2 * len(each)), self._weights[row, on]]),
        )
        highs.addCols(len(each), setting.cost[0, node], 0.0 * each, self._most.ravel(), *entries)

    def bounds(self, coarser: "ArcLP | None" = None) -> Iterator[float]:
        """Bounds in the master's units, as arcs and cuts are added to those of a solved LP."""
        if coarser is not None:
            for kind in range(self.kinds):
                self._add_arcs(kind, *coarser._promising())
                self._add_cuts([(kind, inside, well) for _, inside, well in coarser._binding()])
        values: list[float] = []
        strategy = DUAL
        while True:
            amounts, duals = optimum(self._highs, self.run, strategy)
            value = self._highs.getObjectiveValue()
            bound, added = self._price(duals)
            yield bound
            self.run.iterations += 1
            self.run.checkpoint()
            strategy = PRIMAL
            if added and value - bound > 0.01 * abs(value):
                continue
            values.append(value)
            stalled = len(values) > 3 and value - values[-4] < _STALL * abs(value)
            if not stalled and self._separate(amounts):
                strategy = DUAL
            elif not added:
                return

    def _promising(self) -> tuple[Ints, Ints, Flags]:
        """The arc columns that are used, or nearly are, between wells that are visited."""
        solution, (_, tails, heads, late) = self._highs.getSolution(), self._arcs
        visited = np.array(solution.col_value[: self.nodes]) > 1e-3
        costs = np.array(solution.col_dual[self.nodes :])
        costs[~(visited[tails] & visited[heads])] = np.inf
        best = np.argsort(costs, kind="stable")[
            : min(_SEEDS * visited.sum(), np.isfinite(costs).sum())
        ]
        return tails[best], heads[best], late[best] > 0

    def _binding(self) -> list[tuple[int, Ints, int]]:
        duals = self._highs.getSolution().row_dual[self._first_cut :]
        return [cut for cut, dual in zip(self._cuts, duals, strict=True) if dual < -1e-4]

    def _row(self, kind: Any, which: int, node: Any) -> Any:
        return (3 * kind + which) * self.nodes + node

    def _price(self, duals: Floats) -> tuple[float, int]:
        """Add each node's best arcs. Gives the Lagrangian bound of the duals, and their number."""
        balances = duals[: 3 * self._most.size].reshape(self.kinds, 3, self.nodes)
        refills = np.minimum(0, duals[balances.size : self._first_cut])
        cuts = np.minimum(0, duals[self._first_cut :])
        bound, added, each = float(refills @ self._limits), 0, np.arange(self.nodes)
        for kind, (into, out_of, clock) in enumerate(balances):
            clock = np.maximum(0, clock) * (each > 0)
            taken = np.bincount(self._wells, refills * self._weights[:, kind], self.nodes)
            visits = self.setting.cost[0] + into + out_of - taken
            late = clock[:, None] > clock
            late[:, 0], late[0] = True, False
            carried = np.where(late, self._latest, self._earliest[:, None] + self._time)
            costs = carried * (clock - clock[:, None]) + clock[:, None] * self._time
            costs -= out_of[:, None] + into
            for index in np.flatnonzero(cuts):
                own, inside, well = self._cuts[index]
                if own == kind:
                    costs[np.ix_(inside, inside)] -= cuts[index]
                    visits[inside[inside != well]] += cuts[index]
            costs[~self.setting.allowed] = np.inf
            bound += self._most[kind] @ np.minimum(0, visits + costs.min(axis=0))
            best = np.zeros(costs.shape, bool)
            best[costs.argmin(axis=0), each] = best[each, costs.argmin(axis=1)] = True
            tails, heads = np.nonzero(best & (costs < -1e-5))
            self._add_arcs(kind, tails, heads, late[tails, heads])
            added += len(tails)
        return bound, added

    def _add_arcs(self, kind: int, tails: Ints, heads: Ints, late: Flags) -> None:
        time, each = self._time[tails, heads], np.arange(len(tails))
        carried = np.where(late, self._latest[heads], self._earliest[tails] + time)
        inside = self._members([own == kind for own, _, _ in self._cuts])
        cut, column = np.nonzero(inside[:, tails] & inside[:, heads])
        rows = [
            self._row(kind, _IN, heads),
            self._row(kind, _OUT, tails),
            np.where(tails > 0, self._row(kind, _CLOCK, tails), -1),
            np.where(heads > 0, self._row(kind, _CLOCK, heads), -1),
            self._first_cut + cut,
        ]
        values = np.ones(2 * len(each)), carried - time, -carried, np.ones(len(cut))
        entries = packed(len(each), *map(np.concatenate, ([*[each] * 4, column], rows, values)))
        self._highs.addCols(len(each), 0.0 * each, 0.0 * each, np.full(len(each), np.inf), *entries)
        self._arcs = np.hstack([self._arcs, [np.full(len(each), kind), tails, heads, late]])

    def _members(self, wanted: list[bool]) -> Flags:
        inside = np.zeros((len(self._cuts), self.nodes), bool)
        for index in np.flatnonzero(wanted):
            inside[index, self._cuts[index][1]] = True
        return inside

    def _separate(self, amounts: Floats) -> bool:
        """Add the violated cuts, and drop those with room to spare."""
        visits, uses = np.split(amounts, [self._most.size])
        kinds, tails, heads, _ = self._arcs
        slack = np.flatnonzero(
            np.array(self._highs.getSolution().row_value)[self._first_cut :] < -0.1
        )
        found = []
        with self.run.timing("cuts"):
            for kind, own in enumerate(visits.reshape(self._most.shape)):
                used = np.flatnonzero((kinds[: len(uses)] == kind) & (uses > 1e-7))
                for inside, well in cut_off_sets(tails[used], heads[used], uses[used], own):
                    found.append((kind, inside, well))
        if not found:
            return False
        self._highs.deleteRows(len(slack), (self._first_cut + slack).astype(np.int32))
        dropped = set(slack.tolist())
        self._cuts = [cut for index, cut in enumerate(self._cuts) if index not in dropped]
        self._add_cuts(found)
        self.run.count("cuts", len(found))
        return True

    def _add_cuts(self, found: list[tuple[int, Ints, int]]) -> None:
        kinds, tails, heads, _ = self._arcs
        self._cuts += found
        for kind, inside, well in found:
            marks = np.zeros(self.nodes, bool)
            marks[inside] = True
            arcs = self._most.size + np.flatnonzero((kinds == kind) & marks[tails] & marks[heads])
            others = kind * self.nodes + inside[inside != well]
            columns = np.concatenate([others, arcs]).astype(np.int32)
            values = np.concatenate([-np.ones(len(others)), np.ones(len(arcs))])
            self._highs.addRow(-np.inf, 0, len(columns), columns, values)


def prove_by_arcs(setting: Setting, most_nodes: int) -> None:
    """Prove the bound of each grouping of the days that has at most so many nodes in all."""
    ledger, scale, coarsest = setting.run.ledger, setting.scale, None
    for classes in setting.groupings():
        if coarsest is None or setting.nodes * (classes.max() + 1) <= most_nodes:
            ledger.activity = f"bound on arcs, {classes.max() + 1} kinds of day"
            program = ArcLP(setting, classes)
            for bound in program.bounds(coarsest):
                ledger.prove(scale.proved(bound))
            coarsest = coarsest or program
