"""A bound from flows on arcs, for fields whose routes are too long to price.

All routes of a class of days are added together. y[i] counts the visits to node i, and z[i,j] the
uses of an arc. Each use carries the time at which j's service ends. That time lies between the
earliest and the latest possible, so the use is a mixture of an early and a late one. An arc is thus
two columns, and needs no row of its own.

    uses into i = y[i] = uses out of i,   y[0] ≤ routes
    time carried out of i ≥ time carried into i + that of the arcs out
    the refill rows on y
    uses within S ≤ y(S) − y[k]   for k in S: a route that visits k comes from outside S

Every schedule gives a solution, so the LP is a relaxation. It starts with no arcs, and prices them
in. The bound is Lagrangian: each visit to a node takes its arc in of least reduced cost, over all
arcs. So it holds in every round, whichever arcs the LP has by then.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tightgap.bnp.cuts.connectivity import cut_off_sets
from tightgap.bnp.prp_ump.instance import ScaledWells
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import ROUNDING, SOLVER_FEASIBILITY, allowed
from tightgap.instances.prp_ump.problem import most_visits
from tightgap.solvers.lp import Entries, LinearProgram, Vertex

#: Each class of days has three rows for each node: uses into it, uses out of it, and time.
_IN, _OUT, _CLOCK = range(3)
#: Cutting ends when three rounds together gain less than this share.
_STALL = 5e-5
#: A finer LP starts with so many arc columns for each visited well.
_SEEDS = 6


class ArcLP:
    """Its first columns are the visits, by class and node."""

    def __init__(self, instance: ScaledWells, classes: Ints) -> None:
        self.instance, self.run, problem = instance, instance.run, instance.problem
        self.nodes, sizes = instance.nodes, np.bincount(classes)
        self.kinds, shift = len(sizes), problem.shift or 1
        self._time = np.minimum(instance.network.time / shift, 2)
        self._earliest, home = (
            np.minimum(each / shift, 2) * (1 - ROUNDING) for each in problem._reach
        )
        self._latest = allowed(problem.shift) / shift - home
        self._most = np.minimum(sizes[:, None], most_visits(problem)).astype(float)
        self._most[:, 0] = sizes * problem.units
        #: By arc column: class, tail, head, and whether it is late. By cut: class, set and well.
        self._arcs = np.zeros((4, 0), np.int64)
        self._cuts: list[tuple[int, Ints, int]] = []
        self._lp = LinearProgram(self.run)
        self._vertex = Vertex(0.0, np.zeros(0), np.zeros(0))

        wells, self._weights, self._limits = instance.refill_rows(classes)
        self._wells, balances = wells, 3 * self._most.size
        upper = np.zeros((self.kinds, 3, self.nodes))
        upper[:, _CLOCK] = np.inf
        lower = np.concatenate([np.zeros(balances), np.full(len(wells), -np.inf)])
        self._lp.add_rows(len(lower), lower, np.append(upper, self._limits))
        self._first_cut, each = len(lower), np.arange(self._most.size)
        kind, node = np.divmod(each, self.nodes)
        row, on = np.nonzero(self._weights)
        entries = Entries(
            np.concatenate([each, each, on * self.nodes + wells[row]]),
            np.concatenate(
                [self._row(kind, _IN, node), self._row(kind, _OUT, node), balances + row]
            ),
            np.concatenate([-np.ones(2 * len(each)), self._weights[row, on]]),
        )
        self._lp.add_columns(instance.cost[0, node], self._most.ravel(), entries)

    def bounds(self, coarser: "ArcLP | None" = None) -> Iterator[float]:
        """Bounds in the master's units, as arcs and cuts are added to those of a solved LP."""
        if coarser is not None:
            for kind in range(self.kinds):
                self._add_arcs(kind, *coarser._promising())
                self._add_cuts([(kind, inside, well) for _, inside, well in coarser._binding()])
        values: list[float] = []
        primal = False
        while True:
            value, amounts, duals = self._vertex = self._lp.solve(primal)
            self._activities = self._lp.activities()
            bound, added = self._price(duals)
            yield bound
            self.run.iterations += 1
            self.run.checkpoint()
            primal = True
            if added and value - bound > 0.01 * abs(value):
                continue
            values.append(value)
            stalled = len(values) > 3 and value - values[-4] < _STALL * abs(value)
            if not stalled and self._separate(amounts):
                primal = False
            elif not added:
                return

    def _promising(self) -> tuple[Ints, Ints, Flags]:
        """The arc columns that are used, or nearly are, between wells that are visited."""
        _, tails, heads, late = self._arcs
        visited = self._vertex.columns[: self.nodes] > 1e-3
        costs = self._lp.reduced_costs()[self.nodes :]
        costs[~(visited[tails] & visited[heads])] = np.inf
        best = np.argsort(costs, kind="stable")[
            : min(_SEEDS * visited.sum(), np.isfinite(costs).sum())
        ]
        return tails[best], heads[best], late[best] > 0

    def _binding(self) -> list[tuple[int, Ints, int]]:
        duals = self._vertex.duals[self._first_cut :]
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
            visits = self.instance.cost[0] + into + out_of - taken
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
            costs[~self.instance.allowed] = np.inf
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
        entries = Entries(*map(np.concatenate, ([*[each] * 4, column], rows, values)))
        self._lp.add_columns(0.0 * each, np.inf, entries)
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
        slack = np.flatnonzero(self._activities[self._first_cut :] < -0.1)
        found = []
        with self.run.timing("cuts"):
            for kind, own in enumerate(visits.reshape(self._most.shape)):
                used = np.flatnonzero((kinds[: len(uses)] == kind) & (uses > SOLVER_FEASIBILITY))
                for inside, well in cut_off_sets(tails[used], heads[used], uses[used], own):
                    found.append((kind, inside, well))
        if not found:
            return False
        self._lp.drop_rows(self._first_cut + slack)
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
            columns = np.concatenate([others, arcs])
            values = np.concatenate([-np.ones(len(others)), np.ones(len(arcs))])
            self._lp.add_rows(1, -np.inf, 0, Entries(0 * columns, columns, values))


def prove_by_arcs(instance: ScaledWells, most_nodes: int) -> None:
    """Prove the bound of each grouping of the days that has at most so many nodes in all."""
    ledger, scale, coarsest = instance.run.ledger, instance.scale, None
    for classes in instance.groupings():
        if coarsest is None or instance.nodes * (classes.max() + 1) <= most_nodes:
            ledger.activity = f"bound on arcs, {classes.max() + 1} kinds of day"
            program = ArcLP(instance, classes)
            for bound in program.bounds(coarsest):
                ledger.prove(scale.proved(bound))
            coarsest = coarsest or program
