"""The sparse graph on which most steps are taken. It gains the arcs that it is found to lack."""

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel
from tightgap.core.run import Checkpoint
from tightgap.decomposition.routing.costs import Costs, Space
from tightgap.decomposition.routing.labels import (
    NODE,
    NODE_BITS,
    UNREACHED,
    Arcs,
    Penalties,
    extend_missing,
    penalty,
)
from tightgap.decomposition.routing.vectors import cells


class SparseGraph:
    """Arcs between customers, sorted by head and then tail. The depot's arcs are always there."""

    def __init__(self, costs: Costs, neighbours: int, checkpoint: Checkpoint) -> None:
        self.costs = costs
        nothing = np.zeros(0, np.int64)
        self._no_penalties = Penalties(np.zeros(costs.nodes + 1, np.int64), nothing, nothing)
        #: An arc's code is head × nodes + tail. Those between near neighbours are never dropped.
        self._codes = self._lasting = nothing
        self.flow: Floats = np.zeros(0)
        self.renew(nothing, nothing)
        self._empty = self.forward, self.backward

        # The two nearest in each of several classes are about the nearest of all.
        customers, classes, pairs = np.arange(1, costs.nodes), (neighbours + 1) // 2, []
        for remainder in range(classes):
            checkpoint()
            others = customers[remainder::classes]
            pairs += [(tails, customers) for tails in self.nearest(others)[1:].T & NODE]
            if not costs.symmetric:
                pairs += [(customers, heads) for heads in self.nearest(others, True)[1:].T & NODE]
        if pairs:
            tails, heads = map(np.concatenate, zip(*pairs, strict=True))
            self.renew(tails[(tails > 0) & (heads > 0)], heads[(tails > 0) & (heads > 0)])
        self._lasting = self._codes

    def nearest(self, others: Ints, outward: bool = False) -> Ints:
        """By node, the labels of its two cheapest arcs from `others`, or to them."""
        source, target = np.full((2, self.costs.nodes, 2, 1), UNREACHED)
        source[others] = 0
        customers = np.arange(1, self.costs.nodes)
        least = cells(np.zeros((len(self.costs.forward.members), 2, 1), np.int64))
        arcs = self._empty[outward]
        extend_missing(arcs, self._no_penalties, cells(source), cells(target), customers, least)
        return target[:, :, 0]  # type: ignore[no-any-return]

    def renew(self, tails: Ints, heads: Ints, kept: Flags | None = None) -> None:
        """Add arcs, and drop those that are neither `kept` nor between near neighbours."""
        nodes, old = self.costs.nodes, self._codes
        codes = np.concatenate([heads * nodes + tails, old if kept is None else old[kept]])
        if self.costs.symmetric:
            codes = np.append(codes, codes % nodes * nodes + codes // nodes)
        self._codes = np.union1d(codes, self._lasting)
        self.heads, self.tails = np.divmod(self._codes, nodes)
        flow, self.flow = self.flow, np.zeros(len(self._codes))
        _, before, after = np.intersect1d(old, self._codes, True, return_indices=True)
        self.flow[after] = flow[before]

        self._cost = self.costs.between(self.tails, self.heads)
        self._by_tail = np.argsort(self.tails, kind="stable")
        self.forward = self._arcs(self.heads, self.costs.from_depot, self.costs.forward)
        self.backward = self._arcs(
            self.tails[self._by_tail], self.costs.to_depot, self.costs.backward
        )

    def charge(self, penalties: Penalties) -> None:
        """Set the arcs' costs, with the prices of the cuts."""
        cost = self._cost.copy()
        if len(penalties.prices):
            _add_penalties(penalties, self.tails, self.heads, cost)
        self.forward.keys[:] = (cost << NODE_BITS) + self.tails
        self.backward.keys[:] = ((cost << NODE_BITS) + self.heads)[self._by_tail]

    def inside(self, penalties: Penalties, flow: Floats) -> Floats:
        """By cut, the flow on the arcs inside its set."""
        totals = np.zeros(len(penalties.prices))
        if len(totals):
            _add_inside(penalties, self.tails, self.heads, flow, totals)
        return totals

    def _arcs(self, heads: Ints, depot: Ints, space: Space) -> Arcs:
        nodes = self.costs.nodes
        return Arcs(
            start=np.searchsorted(heads, np.arange(nodes + 1)),
            keys=np.zeros(len(heads), np.int64),
            depot=depot,
            space=space,
            led_to=np.zeros(nodes, np.int64),
        )


@kernel
def _add_penalties(penalties: Penalties, tails: Ints, heads: Ints, cost: Ints) -> None:
    for arc in range(len(cost)):
        cost[arc] += penalty(penalties, tails[arc], heads[arc])


@kernel
def _add_inside(
    penalties: Penalties, tails: Ints, heads: Ints, flow: Floats, totals: Floats
) -> None:
    start, cuts = penalties.start, penalties.cuts
    for arc in range(len(flow)):
        one, other = start[tails[arc]], start[heads[arc]]
        while flow[arc] and one < start[tails[arc] + 1] and other < start[heads[arc] + 1]:
            first, second = cuts[one], cuts[other]
            totals[first] += flow[arc] * (first == second)
            one += first <= second
            other += second <= first
