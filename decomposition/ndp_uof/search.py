"""The exact search: Lagrangian bounds split and narrow the designs, and SCIP settles the pieces.

The LP of a dense network is slow to pivot, while the Lagrangian bound is nearly as good and takes
milliseconds. But it knows nothing of the users' freedom, so branch-and-cut has the last word.
"""

import math
from dataclasses import dataclass

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.run import Run
from tightgap.decomposition.ndp_uof.branch_and_cut import branch_and_cut, solution_keeping
from tightgap.decomposition.ndp_uof.lagrangian import (
    DesignCosts,
    Region,
    TollRelaxation,
    everything,
)
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.solvers.prices import best_charges
from tightgap.solvers.side import Charges, Side
from tightgap.solvers.tree import Node, Scale, Tree, common_step, power_of_two


@dataclass(frozen=True)
class EdgeSearchParameters:
    #: A region with no more usable arcs than this goes to SCIP.
    small_region: int = 500
    #: The ascent ends when so many steps close less than such a share of the gap.
    root_patience: int = 200
    root_stall: float = 0.003
    node_patience: int = 60
    node_stall: float = 0.1
    most_steps: int = 3000


PARAMETERS = EdgeSearchParameters()


class EdgeSearch:
    def __init__(self, problem: UserOptimalDesign, run: Run, side: Side | None = None) -> None:
        self.problem, self.run, self.side, a = problem, run, side, problem._arrays
        every_cost = np.append(a.transport_costs(), a.fixed_cost)
        objective = run.ledger.objective or float(every_cost.sum()) or 1.0
        unit = power_of_two(objective / (1000 * problem.nodes))
        # No cost above the cap is part of a better solution, so none needs to be counted higher.
        cap, free = 2 * objective / unit, Charges(np.zeros(len(a.ends)), 0.0)
        self.costs = DesignCosts(problem, unit, cap, np.minimum(a.fixed_cost / unit, cap), free)
        step = 0.0 if side and side.has_costs else common_step(every_cost[every_cost <= objective])
        scale = Scale(unit, step / unit, 1.01 * objective / unit, objective)
        self.tree: Tree[Region] = Tree(run, scale)
        self.root = Node(everything(problem, self.costs.fixed))
        self._root_relaxation: TollRelaxation | None = None
        #: By edge, whether it may have to be open although nobody uses it.
        self.wanted = np.zeros(len(a.ends), bool)
        self.wanted[self.root.state.edges[self.root.state.is_open]] = True
        if side is not None:
            self.wanted[side.decisions[side.locks[0]]] = True

    def relax(self) -> int:
        """Bound the root, and say how many arcs are left."""
        if self.side is not None:
            self._price_side(self.side)
        self._root_relaxation = self._relax(self.root)
        return int(self.root.state.usable.sum())

    def _price_side(self, side: Side) -> None:
        """Find the charges on edges at which the root's bound is highest."""
        edges, unit = len(self.wanted), self.costs.unit

        def relax(charges: Charges) -> tuple[float, Floats]:
            self.costs = self.costs._replace(charges=charges.spread(side, edges, unit))
            relaxation, opening = self._relax(self.root), np.zeros(edges)
            opening[self.root.state.edges] = relaxation.opening
            return relaxation.bound * unit, opening[side.decisions]

        best = best_charges(side, self.run, self.tree.cutoff * unit, relax)
        self.costs = self.costs._replace(charges=best.spread(side, edges, unit))

    def search(self) -> None:
        self.tree.plant(self.root.state, self.root.bound)
        self.tree.search(self._expand)

    def _expand(self, node: Node[Region]) -> list[Region]:
        is_bounded = node.depth == 0 and self._root_relaxation is not None
        lagrangian = self._root_relaxation if is_bounded else self._relax(node)
        assert lagrangian is not None
        if node.bound >= self.tree.cutoff:
            return []
        region = node.state
        live = region.usable.any(axis=(0, 2)) | region.is_open | self.wanted[region.edges]
        region, doubt = region.keeping(live), lagrangian.doubt[live]
        # With little in doubt the gap is the users' doing, and splitting will not close it.
        if region.usable.sum() <= PARAMETERS.small_region or doubt.sum() <= 0.5 * (
            self.tree.cutoff - node.bound
        ):
            node.state = region
            self.run.count("scip_calls")
            branch_and_cut(self.costs, self.tree, node, self.side, self.wanted)
            if node.bound >= self.tree.cutoff or self.run.stopped:
                return []
            # SCIP leaves a gap where paths are within the checker's tolerance of a tie.
            if region.is_open.all():
                self.run.ledger.offer(solution_keeping(self.problem, region.edges, self.wanted))
                self.run.checkpoint()
                self.tree.lift(node, math.inf)
                return []
        score = doubt * region.usable.sum(axis=(0, 2)) ** 0.5
        chosen = np.arange(len(doubt)) == np.argmax(np.where(region.is_open, -1, score))
        return [region.keeping(~chosen), region._replace(is_open=region.is_open | chosen)]

    def _relax(self, node: Node[Region]) -> TollRelaxation:
        """Raise the node's Lagrangian bound until it levels off, and narrow its region."""
        run, tree, deep = self.run, self.tree, node.depth > 0
        patience = PARAMETERS.node_patience if deep else PARAMETERS.root_patience
        stall = PARAMETERS.node_stall if deep else PARAMETERS.root_stall
        run.ledger.activity = f"Lagrangian bound, {tree.open_nodes} nodes open"
        with run.timing("lagrangian"):
            lagrangian = TollRelaxation(self.costs, node.state)
            steps = min(30, 1 + 2_000_000 // (1 + node.state.tolls.size))
            bounds = [-math.inf] * (patience // steps)
            for _ in range(PARAMETERS.most_steps // steps):
                run.checkpoint()
                # Aiming a little high lets the bound pass the cutoff, not just creep up to it.
                bounds.append(lagrangian.ascend(tree.incumbent * (1.002 if deep else 1), steps))
                tree.lift(node, bounds[-1])
                if node.bound >= tree.cutoff:
                    return lagrangian
                if bounds[-1] - bounds.pop(0) < stall * (tree.cutoff - bounds[-1]):
                    break
            run.iterations += 1
            node.state = lagrangian.narrowed(tree.cutoff)
        return lagrangian
