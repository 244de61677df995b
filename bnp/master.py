"""The restricted master: the routes at hand under the rows at hand."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tightgap.bnp import paths
from tightgap.bnp.lp import RowProgram, SideSetting
from tightgap.bnp.pricing.network import Prices
from tightgap.bnp.rows import AT_LEAST, AT_MOST, SUBSET, Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.solvers.program import Matrix, Program
from tightgap.solvers.side import Side


class RouteMaster:
    def __init__(
        self,
        run: Run,
        cost: Floats,
        rows: Rows,
        artificial_cost: float,
        undirected: bool,
        setting: SideSetting | None = None,
    ) -> None:
        """`cost` is by arc, or by day and arc. With `undirected`, a route equals its reverse."""
        self.cost, self.undirected = cost, undirected
        self.lp = RowProgram(run, cost.shape[-1], artificial_cost, setting)
        self.routes = paths.from_lists([])
        self.days = np.zeros(0, np.int64)
        self._keys: list[tuple[int, ...]] = []
        self.add_rows(rows)

    @property
    def rows(self) -> Rows:
        return self.lp.rows

    def add_routes(self, routes: Ints, days: Ints | int = 0) -> int:
        """Add those that are new on their days, and say how many they were."""
        known, fresh, days = set(self._keys), [], np.broadcast_to(days, len(routes))
        for index, route in enumerate(paths.to_lists(routes)):
            key = days[index], *(min(route, route[::-1]) if self.undirected else route)
            if key not in known:
                known.add(key)
                self._keys.append(key)
                fresh.append(index)
        if fresh:
            routes, days = routes[fresh], days[fresh]
            self.lp.add_columns(
                paths.costs(routes, self.cost, days),
                _matrix(self.rows, routes, days),
                lambda side: self.uses(side, routes, days),
            )
            self.days = np.concatenate([self.days, days])
            self.routes = paths.stack(self.routes, routes)
        return len(fresh)

    def keep_routes(self, wanted: Flags) -> None:
        if not wanted.all():
            self.lp.drop_columns(~wanted)
            self.routes, self.days = self.routes[wanted], self.days[wanted]
            self._keys = [key for key, keep in zip(self._keys, wanted, strict=True) if keep]

    def add_rows(self, rows: Rows) -> None:
        self.lp.add_rows(rows, _matrix(rows, self.routes, self.days).T)

    def trying(self, rows: Rows) -> AbstractContextManager[None]:
        return self.lp.trying(rows, _matrix(rows, self.routes, self.days).T)

    def prices(self, duals: Floats, allowed: Flags, day: int = 0) -> Prices:
        """The duals of rows on arcs, a modeller's among them, only change the arcs' costs."""
        rows, (own, charges) = self.rows, self.lp.split(duals)
        own = own * rows.days[:, day]
        arcs = paths.on_day(self.cost, day) - rows.arc_duals(own)
        if self.lp.side is not None:
            self.charge(arcs, self.lp.side.decisions, charges.costs, day)
        priced = (rows.kind == SUBSET) & (own < 0)
        members, memories = rows.first[priced] > 0, rows.second[priced] > 0
        return Prices(
            np.where(paths.on_day(allowed, day), arcs, np.inf), members, memories, -own[priced]
        )

    def reduced_costs(self, duals: Floats, routes: Ints, days: Ints) -> Floats:
        own, charges = self.lp.split(duals)
        costs = paths.costs(routes, self.cost, days) - _matrix(self.rows, routes, days) @ own
        if self.lp.side is not None:
            costs += self.uses(self.lp.side, routes, days) @ charges.costs
        return np.asarray(costs)

    def uses(self, side: Side, routes: Ints, days: Ints) -> Matrix:
        """The side's decisions that each route takes. Here they are arcs."""
        return arc_uses(side, routes, len(self.cost))

    def charge(self, arcs: Floats, decisions: Ints, charges: Floats, day: int) -> None:
        """Add the charges on these decisions to the day's arc costs."""
        arcs.flat[decisions] += charges


def arc_uses(side: Side, routes: Ints, nodes: int) -> Matrix:
    tails = paths.tails_of(routes)
    route, at = np.nonzero(tails != routes)
    return side.uses(route, tails[route, at] * nodes + routes[route, at], len(routes))


def _matrix(rows: Rows, routes: Ints, days: Ints | int) -> Any:
    """[route, row]."""
    counts = rows.on_routes(routes)
    return counts if rows.days.shape[1] == 1 else counts * rows.days.T[days]


def partitioning_program(cost: Floats, rows: Rows, routes: Ints, days: Ints | int = 0) -> Program:
    """The master over these routes, with a binary for each."""
    count = len(routes)
    return Program(
        cost=paths.costs(routes, cost, days),
        offset=0.0,
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, bool),
        matrix=csr_array(_matrix(rows, routes, days).T.astype(float)),
        row_lower=np.where(rows.sense == AT_MOST, -np.inf, rows.limit),
        row_upper=np.where(rows.sense == AT_LEAST, np.inf, rows.limit),
    )
