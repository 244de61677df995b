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
from tightgap.decomposition.hub.master import BendersMaster, MasterSolution
from tightgap.decomposition.hub.restricted import RestrictedHubMIP, with_hubs_implied
from tightgap.decomposition.hub.transport import HubDistances, cuts_at
from tightgap.instances.hub.problem import Capacities, HubLocation, allocation_costs, transfer_rates
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Node, Scale, Tree, power_of_two

#: Nodes are split into at most so many groups, and each pair of groups has its own cuts.
_GROUPS = 6
_VOLUME_STEPS = 300
#: Under a modeller's rows, a MIP looks for solutions on the LP's hubs for so many nodes.
_PROBE_NODES = 200


class Benders:
    """A node of the tree is the allocations that it allows."""

    def __init__(self, problem: HubLocation, run: Run, side: Side | None = None) -> None:
        self.problem, self.run, self.size, self.required = (
            problem,
            run,
            problem.size,
            problem.hubs or 0,
        )
        self.side = None if side is None else with_hubs_implied(side, self.size)
        costs, rates = allocation_costs(problem), transfer_rates(problem)
        dearest = costs.max(axis=1, where=np.isfinite(costs), initial=0).sum()
        ceiling = run.ledger.objective or dearest + rates.sum() * problem.distance.max() or 1.0
        self.unit = unit = power_of_two(ceiling / (1000 * self.size))
        self.tree: Tree[Flags] = Tree(run, Scale(unit, 0.0, 1.01 * ceiling / unit, ceiling))
        #: No cost above this is part of a better solution, so none needs to be counted higher.
        self.cap = 2 * self.tree.incumbent
        self.costs, self.rates = np.minimum(costs / unit, self.cap), rates / unit
        self.distances = HubDistances(problem.distance)
        self.capacities = Capacities.of(problem)
        self.allowed = self.capacities.fits
        self.groups = self._groups()
        #: A point near the optimum. Cuts taken between it and the LP's point converge far faster.
        self.centre = self._incumbent()
        #: The sets of hubs whose allocations a MIP has searched.
        self._probed: set[bytes] = set()

    def search(self) -> None:
        root = Node(self.allowed)
        if not self._rule_out(self.allowed, self.costs):
            self.tree.lift(root, math.inf)
        elif (cuts := self._ascend(root)) is not None:
            self.master = BendersMaster(
                self.run, self.costs, self.allowed, self.required, self.groups, self.cap
            )
            self.master.add_capacities(self.capacities)
            if self.side is not None:
                self.master.add_side(self.side, self.unit, self.cap)
            self.master.add_cuts(cuts, None, 0)
            self.master.link(self.centre > 1e-3)
            self.tree.plant(self.allowed, root.bound)
            self.tree.search(self._expand)
        self.tree.require_scale()

    def _ascend(self, root: Node[Flags]) -> Floats | None:
        """Raise the root's bound and rule out allocations. Gives the mean cuts, unless closed."""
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
                point = location.ascend(
                    costs, allowed, self.required, self.capacities, prices, goal, steps
                )
            if self._tighten(root, costs, prices):
                return None
            counts.append(int(allowed.sum()))
            if turn > 1 and (
                counts[-1] <= 4 * self.size or (counts[-1] > 0.9 * counts[-7] and turn > 15)
            ):
                break
            weight = 1.0 if turn == 0 else max(0.1, 1.5 / (turn + 2))
            if turn:
                self.centre += 0.5 * (point - self.centre)
            before = (mean.sum(axis=0) * self.centre).sum(axis=1)
            mean += weight * (self._cuts_at(self.centre, may_be_rough=True) - mean)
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
            if self._tighten(node, solved.costs, solved.prices, solved.constant):
                return []
            if master.insist_on_side():
                continue
            bounds.append(node.bound)
            # Under a modeller's rows the best solution may be far off, and says little of the gap.
            room = min(tree.cutoff - node.bound, 0.01 * node.bound if self.side else math.inf)
            if not whole and node.bound - bounds.pop(0) <= 0.1 * room:
                return self._branch(node, solved)
            centre = (centre + point) / 2
            tolerance = 1e-10 * tree.incumbent
            near = 1e-3 * centre + 0.999 * point
            for where in (near, point) if whole else (centre, point):
                if added := master.add_cuts(self._cuts_at(where), solved, tolerance):
                    run.count("cuts", added)
                    break
            else:
                return self._branch(node, solved)

    def _branch(self, node: Node[Flags], solved: MasterSolution) -> list[Flags]:
        """A modeller's rows make allocating hard even to given hubs. A solver does that best."""
        allowed, tree, opened = node.state, self.tree, solved.point.diagonal()
        if self.side is not None:
            self._probe(opened, self.side)
            if self._tighten(node, solved.costs, solved.prices, solved.constant):
                return []
            undecided = allowed.diagonal() & (allowed.sum(axis=1) > 1)
            if not undecided.any():
                mip = RestrictedHubMIP(self.problem, allowed, self.side)
                mip.solve(self.run.unhurried(), lambda bound: tree.lift(node, bound / self.unit))
                return []
            if np.abs(opened - opened.round()).max() <= 0.01:
                hub = int((undecided * (1 + opened)).argmax())
                return self._split(allowed, hub, hub)
        return self._children(node, solved.point)

    def _probe(self, opened: Floats, side: Side) -> None:
        """Look for solutions on the hubs that the LP leans to, if they are new."""
        count = self.required or math.ceil(opened.sum() - 0.2) + (not self.tree.has_incumbent)
        hubs = np.zeros(self.size, bool)
        hubs[np.argsort(-opened, kind="stable")[:count]] = True
        is_due = len(self._probed) <= 3 + math.sqrt(self.tree.nodes)
        if is_due and hubs.tobytes() not in self._probed:
            self._probed.add(hubs.tobytes())
            mip = RestrictedHubMIP(self.problem, self.allowed & hubs, side)
            mip.solve(self.run.unhurried().part(0.1, _PROBE_NODES))

    def _cuts_at(self, point: Floats, may_be_rough: bool = False) -> Floats:
        with self.run.timing("cuts"):
            return cuts_at(
                point,
                self.allowed,
                self.rates,
                self.distances,
                self.groups,
                self.run.checkpoint,
                self.cap,
                may_be_rough,
            )

    def _tighten(
        self, node: Node[Flags], costs: Floats, prices: Floats, constant: float = 0.0
    ) -> bool:
        """Lift the node's bound and rule out allocations. True if that closes the node."""
        priced = location.bound_at(costs, node.state, self.required, self.capacities, prices)
        self.tree.lift(node, priced.bound + constant)
        if node.bound < self.tree.cutoff and not self._rule_out(
            node.state, priced.if_allocated + constant
        ):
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
        elif np.isfinite(self.capacities.room).any():
            # The nodes that send most decide what else fits.
            sent = self.capacities.sent
            doubt = np.sqrt(doubt.clip(0)) * (sent / sent.max() + 1e-3)[:, None]
        if not doubt.any():
            self.run.ledger.offer({"allocation": allowed.argmax(axis=1).tolist()})
            self.run.checkpoint()
            self.tree.lift(parent, math.inf)  # That was the only solution left.
            return []
        return self._split(allowed, *divmod(int(doubt.argmax()), self.size))

    def _split(self, allowed: Flags, node: int, hub: int) -> list[Flags]:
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
        best = self.run.ledger.solution
        return np.eye(self.size)[best["allocation"] if best else self.costs.argmin(axis=1)]

    def _groups(self) -> Ints:
        """Each node goes with the nearest of a few that lie far apart."""
        apart = self.problem.distance + self.problem.distance.T
        seeds = [int(apart.sum(axis=1).argmin())]
        for _ in range(min(_GROUPS, self.size) - 1):
            seeds.append(int(apart[seeds].min(axis=0).argmax()))
        return np.unique(apart[seeds].argmin(axis=0), return_inverse=True)[1]
