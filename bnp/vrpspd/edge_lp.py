"""The LP on edges (on arcs, if costs are asymmetric), which are priced in as needed."""

from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from tightgap.bnp.lp import RowProgram
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, Rows
from tightgap.bnp.vrpspd.instance import ScaledRouting
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import REDUCED_COST
from tightgap.solvers.program import Box


class EdgeSolution(NamedTuple):
    value: float
    #: By arc. An edge's flow is split evenly between its two directions.
    flow: Floats
    #: Valid over all allowed edges. One of them adds at least its reduced cost, if positive.
    bound: float
    reduced: Floats
    feasible: bool
    boxes: list[Box]


class EdgeProgram:
    """An edge is held as its arc from the lower node, and counts half in each direction."""

    def __init__(
        self,
        instance: ScaledRouting,
        rows: Rows,
        edges: Flags,
        artificial_cost: float,
        box: Box | None,
    ) -> None:
        self.instance, self.undirected = instance, instance.symmetric
        self.lp = RowProgram(
            instance.run, instance.nodes, artificial_cost, instance.side_setting(box)
        )
        self.tails = self.heads = np.zeros(0, np.int64)
        self.present = np.zeros_like(edges)
        self.upper = np.ones(edges.shape)
        if self.undirected:
            network = instance.network
            self.upper[0] += network.time[0] + network.time[:, 0] <= network.max_duration
        self._add_edges(*np.nonzero(edges))
        self.add_rows(rows)

    def add_rows(self, rows: Rows) -> None:
        self.lp.add_rows(rows, self._matrix(rows, self.tails, self.heads))

    def trying(self, rows: Rows) -> AbstractContextManager[None]:
        return self.lp.trying(rows, self._matrix(rows, self.tails, self.heads))

    def solve(self, allowed: Flags) -> EdgeSolution:
        """Optimise over the allowed edges."""
        while True:
            solution = self.lp.solve()
            duals, charges = self.lp.split(solution.duals)
            charged = self.lp.rows.arc_duals(duals)
            if self.lp.side is not None:
                charged.flat[self.lp.side.decisions] -= charges.costs
            reduced = self.instance.cost - (
                (charged + charged.T) / 2 if self.undirected else charged
            )
            tails, heads = np.nonzero(allowed & ~self.present & (reduced < -REDUCED_COST))
            if not len(tails):
                break
            best = np.argsort(reduced[tails, heads], kind="stable")[: 2 * len(allowed)]
            self._add_edges(tails[best], heads[best])
            self.instance.run.checkpoint()
        gained = (np.minimum(reduced, 0) * self.upper).sum(where=allowed | self.present)
        flow = np.zeros(allowed.shape)
        flow[self.tails, self.heads] = solution.amounts
        flow = (flow + flow.T) / 2 if self.undirected else flow
        bound = self.lp.dual_value(solution.duals) + float(gained)
        return EdgeSolution(solution.value, flow, bound, reduced, solution.feasible, solution.boxes)

    def keep_edges(self, wanted: Flags) -> None:
        kept = wanted[self.tails, self.heads]
        if not kept.all():
            self.lp.drop_columns(~kept)
            self.tails, self.heads = self.tails[kept], self.heads[kept]
            self.present &= wanted

    def sparsest(self, cuts: Rows) -> Rows:
        """Capacity cuts, each written on the edges into its set or on those inside it."""
        inside = Rows.of(
            cuts.second, cuts.second, ARCS, AT_MOST, cuts.second.sum(axis=1) - cuts.limit, "cut"
        )
        assert (cuts.sense == AT_LEAST).all()
        ends = cuts.second[:, self.tails] + cuts.second[:, self.heads]
        better = (ends == 2).sum(axis=1) < (ends == 1).sum(axis=1) / (1 if self.undirected else 2)
        return inside[better] + cuts[~better]

    def _add_edges(self, tails: Ints, heads: Ints) -> None:
        matrix = self._matrix(self.lp.rows, tails, heads).T
        arcs, cost = tails * self.instance.nodes + heads, self.instance.cost[tails, heads]
        # Where edges have no direction, the side's rows are the same on both of their ways.
        self.lp.add_columns(
            cost,
            matrix,
            lambda side: side.uses(np.arange(len(arcs)), arcs, len(arcs)),
            self.upper[tails, heads],
        )
        self.tails, self.heads = np.append(self.tails, tails), np.append(self.heads, heads)
        self.present[tails, heads] = True

    def _matrix(self, rows: Rows, tails: Ints, heads: Ints) -> Floats:
        matrix = rows.on_arcs(tails, heads)
        return (matrix + rows.on_arcs(heads, tails)) / 2 if self.undirected else matrix
