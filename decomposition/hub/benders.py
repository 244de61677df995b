"""Benders decomposition of the path model, after Camargo, Miranda and Luna (2008).

The transfers between hubs are the only quadratic cost. A cut bounds them from below by a linear
function of z (see `transport`), and so does any average of cuts. What is left is a facility
location problem, whose Lagrangian bound (see `location`) is therefore a bound on the hub problem.

The search has two stages. First, with no LP, cuts are averaged into one. The location problem gives
a bound and a point for the next cut, and whatever would pass the best solution is ruled out. Then
the little that remains goes to the master LP, with a cut loop at each node of a tree.
"""

import math

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.core.tolerances import INTEGRALITY
from tightgap.decomposition.hub import location
from tightgap.decomposition.hub.master import BendersMaster
from tightgap.decomposition.hub.transport import cuts_at
from tightgap.instances.hub.problem import HubLocation, allocation_costs, transfer_rates
from tightgap.solvers.tree import Node, Scale, Tree, power_of_two

#: Nodes are split into at most so many groups, and each pair of groups has its own cuts.
_GROUPS = 6
_VOLUME_STEPS = 300


class Benders:
    """Needs a solution in the ledger. A node of the tree is the allocations that it allows."""

    def __init__(self, problem: HubLocation, run: Run) -> None:
        assert run.ledger.objective is not None
        self.run, self.size, self.required = run, problem.size, problem.hubs or 0
        unit = power_of_two(run.ledger.objective / (1000 * self.size))
        self.tree: Tree[Flags] = Tree(run, Scale(unit, 0.0, math.inf, run.ledger.objective))
        #: No cost above this is part of a better solution, so none needs to be counted higher.
        self.cap = 2 * self.tree.incumbent
        self.costs = np.minimum(allocation_costs(problem) / unit, self.cap)
        self.rates = transfer_rates(problem) / unit
        self.distance = problem.distance
        self.allowed = np.ones(self.costs.shape, bool)
        self._rule_out(self.allowed, self.costs)
        self.groups = self._groups()
        #: A point near the optimum. Cuts taken between it and the LP's point converge far faster.
        self.centre = self._incumbent()

    def search(self) -> None:
        root = Node(self.allowed)
        cuts = self._ascend(root)
        if root.bound < self.tree.cutoff:
            self.master = BendersMaster(
                self.run, self.costs, self.allowed, self.required, self.groups, self.cap
            )
            self.master.add_cuts(cuts, None, 0)
            self.master.link(self.centre > 1e-3)
            self.tree.plant(self.allowed, root.bound)
            self.tree.search(self._expand)
        self.tree.require_scale()

    def _ascend(self, root: Node[Flags]) -> Floats:
        """Raise the root's bound and thin out its allocations. Gives the averaged cuts."""
        run, allowed = self.run, self.allowed
        mean = np.zeros((self.groups.max() + 1, *allowed.shape))
        prices = (self.costs * self.centre).sum(axis=1)
        counts = [math.inf] * 6
        for turn in range(200):
            run.checkpoint()
            run.ledger.activity = f"{allowed.diagonal().sum()} possible hubs"
            costs = self.costs + mean.sum(axis=0)
            with run.timing("ascent"):
                goal, cells = self.tree.incumbent, self.size * int(allowed.diagonal().sum())
                steps = min(_VOLUME_STEPS, 2 + 50_000_000 // cells)
                point = location.ascend(costs, allowed, self.required, prices, goal, steps)
            if self._tighten(root, costs, prices):
                break
            counts.append(int(allowed.sum()))
            if turn > 1 and (
                counts[-1] <= 4 * self.size or (counts[-1] > 0.9 * counts[-7] and turn > 15)
            ):
                break
            weight = 1.0 if turn == 0 else max(0.1, 1.5 / (turn + 2))
            if turn:
                self.centre += 0.5 * (point - self.centre)
            before = (mean.sum(axis=0) * self.centre).sum(axis=1)
            mean += weight * (self._cuts_at(self.centre) - mean)
            prices += (mean.sum(axis=0) * self.centre).sum(axis=1) - before
            run.iterations += 1
        return mean

    def _expand(self, node: Node[Flags]) -> list[Flags]:
        run, master, tree = self.run, self.master, self.tree
        run.ledger.activity = f"cutting, node {tree.nodes}, {tree.open_nodes} open"
        centre, bounds = self.centre, [-math.inf] * (3 if node.depth else 6)
        while True:
            run.checkpoint()
            master.restrict(node.state)
            solved = master.solve()
            run.iterations += 1
            point = solved.point
            whole = np.abs(point - point.round()).max() < INTEGRALITY
            self._offer_rounded(point)
            tree.require_scale()
            if self._tighten(node, solved.costs, solved.prices):
                return []
            bounds.append(node.bound)
            if not whole and node.bound - bounds.pop(0) < 0.1 * (tree.cutoff - node.bound):
                return self._children(node, point)
            centre = (centre + point) / 2
            tolerance = 1e-10 * tree.incumbent
            near = 1e-3 * centre + 0.999 * point
            for where in (near, point) if whole else (centre, point):
                if added := master.add_cuts(self._cuts_at(where), solved, tolerance):
                    run.count("cuts", added)
                    break
            else:
                return self._children(node, point)

    def _cuts_at(self, point: Floats) -> Floats:
        with self.run.timing("cuts"):
            return cuts_at(
                point,
                self.allowed,
                self.rates,
                self.distance,
                self.groups,
                self.run.checkpoint,
                self.cap,
            )

    def _tighten(self, node: Node[Flags], costs: Floats, prices: Floats) -> bool:
        """Lift the node's bound and rule out allocations. True if that closes the node."""
        priced = location.bound_at(costs, node.state, self.required, prices)
        self.tree.lift(node, priced.bound)
        if node.bound < self.tree.cutoff and not self._rule_out(node.state, priced.if_allocated):
            self.tree.lift(node, math.inf)
        return node.bound >= self.tree.cutoff

    def _rule_out(self, allowed: Flags, bounds: Floats) -> bool:
        """Drop allocations whose bound passes the cutoff. False if no solution is left."""
        allowed &= bounds <= self.tree.cutoff + 1e-7
        while True:
            before = allowed.sum()
            allowed &= allowed.diagonal().copy()
            needed = np.flatnonzero(allowed[allowed.sum(axis=1) == 1].any(axis=0))
            allowed[needed] = np.eye(self.size, dtype=bool)[needed]
            if allowed.sum() == before:
                return bool(allowed.any(axis=1).all())

    def _children(self, parent: Node[Flags], point: Floats) -> list[Flags]:
        """Branch on a hub if one is fractional, and else on an allocation."""
        allowed = parent.state
        doubt = np.minimum(point, 1 - point) * (allowed & (allowed.sum(axis=1, keepdims=True) > 1))
        if doubt.diagonal().max() > 0.01:
            doubt = np.diag(doubt.diagonal() * point.sum(axis=0))
        elif doubt.max() < INTEGRALITY:
            doubt = (allowed & (allowed.sum(axis=1, keepdims=True) > 1)).astype(float)
        if not doubt.any():
            self.run.ledger.offer({"allocation": allowed.argmax(axis=1).tolist()})
            self.tree.lift(parent, math.inf)  # That was the only solution left.
            return []
        node, hub = np.unravel_index(doubt.argmax(), doubt.shape)
        without, within = allowed.copy(), allowed.copy()
        without[node, hub], within[node] = False, np.arange(self.size) == hub
        return [child for child in (without, within) if self._rule_out(child, self.costs)]

    def _offer_rounded(self, point: Floats) -> None:
        opened = point.diagonal()
        hubs = np.argsort(-opened, kind="stable")[: self.required or max(1, (opened > 0.5).sum())]
        allocation = hubs[
            (point - 1e-9 * self.costs / self.costs.max(initial=1))[:, hubs].argmax(axis=1)
        ]
        allocation[hubs] = hubs
        self.run.ledger.offer({"allocation": allocation.tolist()})

    def _incumbent(self) -> Floats:
        assert self.run.ledger.solution is not None
        return np.eye(self.size)[self.run.ledger.solution["allocation"]]

    def _groups(self) -> Ints:
        """Each node goes with the nearest of a few that lie far apart."""
        apart = self.distance + self.distance.T
        seeds = [int(apart.sum(axis=1).argmin())]
        for _ in range(min(_GROUPS, self.size) - 1):
            seeds.append(int(apart[seeds].min(axis=0).argmax()))
        return np.unique(apart[seeds].argmin(axis=0), return_inverse=True)[1]
