"""The node loop of branch-and-price, which every problem shares.

At a node, column generation solves the master's LP and lifts the node's bound. If the LP's solution
is fractional, the problem may strengthen the relaxation (larger ng-sets, cuts, fixed arcs) and
price again. When that stops paying, the node branches on a flow, which the pricer sees as a change
of arc costs. A problem supplies those choices by filling in the abstract methods.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from tightgap.bnp.branching import Candidate, StrongBranching
from tightgap.bnp.column_generation import ColumnGeneration, Converged, PricingState
from tightgap.bnp.lp import RowSolution
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.rows import Rows
from tightgap.core.run import Run
from tightgap.solvers.tree import Node, Scale, Tree


class Next(Enum):
    PRICE = auto()
    BRANCH = auto()
    LEAVE = auto()


class BranchAndPrice(ABC):
    #: The master of the node at hand.
    master: RouteMaster

    def __init__(
        self,
        run: Run,
        scale: Scale,
        networks: Sequence[Network | None],
        vehicles: list[int],
        options: PricingOptions,
    ) -> None:
        self.run = run
        self.tree: Tree[PricingState] = Tree(run, scale)
        self.generation = ColumnGeneration(self.tree, networks, vehicles, options)
        self.strong = StrongBranching()
        #: `TooMuchWork` is raised if the first node's bound takes more labeling steps than this.
        self.patience = math.inf

    def expand(self, node: Node[PricingState]) -> list[PricingState]:
        state, tree = node.state, self.tree
        self.master = self.new_master(state)
        while True:
            listed = "" if state.pool is None else f", {state.pool_size} routes left"
            self.run.ledger.activity = f"pricing, node {tree.nodes}, {tree.open_nodes} open{listed}"
            before = node.bound
            converged = self.generation.converge(node, self.master, self.patience)
            self.patience, solution = math.inf, converged.solution
            if node.bound < tree.cutoff:
                self.offer(solution)
                tree.require_scale()
            if node.bound >= tree.cutoff:
                return []
            if not solution.feasible:
                self.master.lp.raise_artificial_cost()
                continue
            if not (candidates := self.candidates(solution)):
                # Halves of routes with cycles can add up to whole flows.
                if self.forbid_cycles(state, solution):
                    continue
                return self._by_boxes(state, solution)
            verdict = self.strengthen(node, converged, node.bound - before)
            if verdict is Next.LEAVE:
                return []
            if verdict is Next.BRANCH and solution.boxes:
                return self._by_boxes(state, solution)
            if verdict is Next.BRANCH:
                with self.run.timing("branching"):
                    chosen = self.choose(state, candidates)
                return [self.child(state, side) for side in chosen.sides()]

    def _by_boxes(self, state: PricingState, solution: RowSolution) -> list[PricingState]:
        """Branch on one of a modeller's whole variables, if one is fractional."""
        master = self.master
        return [
            replace(state, rows=master.rows, routes=master.routes, days=master.days, box=box)
            for box in solution.boxes
        ]

    def converge_on_elementary_routes(
        self, node: Node[PricingState], largest_ng_set: float = math.inf
    ) -> RowSolution:
        """Price, and grow the ng-sets, until no used route has a cycle that they could forbid."""
        self.master = self.new_master(node.state)
        while True:
            solution = self.generation.converge(node, self.master).solution
            if node.bound >= self.tree.cutoff:
                return solution
            if not self.forbid_cycles(node.state, solution, largest_ng_set):
                return solution

    def forbid_cycles(
        self, state: PricingState, solution: RowSolution, largest_ng_set: float = math.inf
    ) -> bool:
        used = self.master.routes[solution.amounts > 1e-9]
        return state.grow_ng_sets(self.master, used, largest_ng_set)

    def without_pricing(self, side: Rows) -> float:
        """A quick guess at a child's value, for strong branching."""
        with self.master.trying(side):
            return self.master.lp.estimate(100)

    @abstractmethod
    def new_master(self, state: PricingState) -> RouteMaster: ...

    @abstractmethod
    def offer(self, solution: RowSolution) -> None:
        """Give the ledger the routes that the LP's solution mostly uses."""

    @abstractmethod
    def candidates(self, solution: RowSolution) -> list[Candidate]:
        """The fractional flows that could be branched on."""

    @abstractmethod
    def strengthen(self, node: Node[PricingState], converged: Converged, gain: float) -> Next:
        """Tighten the relaxation if that pays. `gain` is what the last round added to the bound."""

    @abstractmethod
    def choose(self, state: PricingState, candidates: list[Candidate]) -> Candidate: ...

    @abstractmethod
    def child(self, state: PricingState, side: Rows) -> PricingState: ...
