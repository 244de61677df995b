"""The exact search: Lagrangian bounds split and narrow the designs, and SCIP settles the pieces.

The LP of a dense network is slow to pivot, while the Lagrangian bound is nearly as good and takes
milliseconds. But it knows nothing of the users' freedom, so branch-and-cut has the last word.
"""

import math

import numpy as np

from tightgap.core.run import Run
from tightgap.decomposition.ndp_uof.branch_and_cut import branch_and_cut
from tightgap.decomposition.ndp_uof.lagrangian import Lagrangian, Region, everything
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.solvers.tree import Node, Scale, Tree, common_step, power_of_two

#: A region with no more usable arcs than this goes to SCIP.
_SMALL = 500
#: The ascent ends when so many steps close less than this share of the gap: at the root, and below.
_PATIENCE, _STALL = (200, 60), (0.003, 0.1)
_MOST_STEPS = 3000


class ExactSearch:
    """Needs a solution in the ledger."""

    def __init__(self, problem: UserOptimalDesign, run: Run) -> None:
        assert run.ledger.objective is not None
        self.problem, self.run, a = problem, run, problem._arrays
        self.unit = power_of_two(run.ledger.objective / (1000 * problem.nodes))
        step = common_step(np.append(a.transport_costs(), a.fixed_cost))
        self.tree: Tree[Region] = Tree(run, Scale(self.unit, step / self.unit, math.inf))
        self.root = Node(everything(problem, self.unit))

    def relax(self) -> int:
        """Bound the root, and say how many arcs are left."""
        self._relax(self.root)
        return int(self.root.state.usable.sum())

    def search(self) -> None:
        self.tree.plant(self.root.state, self.root.bound)
        self.tree.search(self._expand)

    def _expand(self, node: Node[Region]) -> list[Region]:
        lagrangian = self._relax(node)
        if node.bound >= self.tree.cutoff:
            return []
        region = node.state
        live = region.usable.any(axis=(0, 2)) | region.is_open
        region, doubt = region.keeping(live), lagrangian.doubt[live]
        # With little in doubt the gap is the users' doing, and splitting will not close it.
        if region.usable.sum() <= _SMALL or doubt.sum() <= 0.5 * (self.tree.cutoff - node.bound):
            node.state = region
            self.run.count("scip_calls")
            branch_and_cut(self.problem, self.tree, node)
            return []
        chosen = np.arange(len(doubt)) == np.argmax(doubt * region.usable.sum(axis=(0, 2)) ** 0.5)
        return [region.keeping(~chosen), region._replace(is_open=region.is_open | chosen)]

    def _relax(self, node: Node[Region]) -> Lagrangian:
        """Raise the node's Lagrangian bound until it levels off, and narrow its region."""
        run, tree, deep = self.run, self.tree, node.depth > 0
        run.ledger.activity = f"Lagrangian bound, {tree.open_nodes} nodes open"
        with run.timing("lagrangian"):
            lagrangian = Lagrangian(self.problem, self.unit, node.state)
            steps = min(30, 1 + 2_000_000 // (1 + node.state.tolls.size))
            bounds = [-math.inf] * (_PATIENCE[deep] // steps)
            for _ in range(_MOST_STEPS // steps):
                run.checkpoint()
                # Aiming a little high lets the bound pass the cutoff, not just creep up to it.
                bounds.append(lagrangian.ascend(tree.incumbent * (1.002 if deep else 1), steps))
                tree.lift(node, bounds[-1])
                if node.bound >= tree.cutoff:
                    return lagrangian
                if bounds[-1] - bounds.pop(0) < _STALL[deep] * (tree.cutoff - bounds[-1]):
                    break
            run.iterations += 1
            node.state = lagrangian.narrowed(tree.cutoff)
        return lagrangian
