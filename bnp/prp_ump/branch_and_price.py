"""Branch-and-price for the wells. A column is one unit's route on one day.

The master keeps the number of routes on each day, and each well's refill time. Each day is priced
by itself. The root is first bounded with days grouped into classes, which is a relaxation and far
quicker (see `ScaledWells.groupings`), and the tree then tells every day apart.
"""

import dataclasses
import math

import numpy as np

from tightgap.bnp import branching, paths
from tightgap.bnp.branch_and_price import BranchAndPrice, Next
from tightgap.bnp.branching import Candidate
from tightgap.bnp.column_generation import Converged, PricingState
from tightgap.bnp.lp import RowSolution, SideSetting
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.pricing.network import respect
from tightgap.bnp.prp_ump.instance import ScaledWells, WellMaster
from tightgap.bnp.rows import Rows
from tightgap.core.arrays import Ints
from tightgap.core.tolerances import INTEGRALITY
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Node

_LARGEST_NG_SET = 24
#: Strong branching tries so many of the most doubtful visits.
_CANDIDATES, _TRIALS = 50, 12


class WellBranchAndPrice(BranchAndPrice):
    def __init__(self, instance: ScaledWells, options: PricingOptions) -> None:
        super().__init__(instance.run, instance.scale, [instance.network], [], options)
        self.instance, self.problem = instance, instance.problem
        shifts = self.problem.days * self.problem.units * self.problem.shift
        self.generation.time_price = -0.6 * min(self.tree.incumbent, 0) / (shifts or 1)
        #: What one form of the root hands to the next.
        self._bound = -math.inf
        self._ng_sets = instance.network.first_memory(instance.network.time, options.ng_size)
        self._routes = paths.from_lists([])
        #: The value of the master's last solution.
        self._value = 0.0
        #: A modeller's rows may tell days apart, so the grouped roots go without them.
        self._side: Side | None = None

    def root_bound(self, largest_ng_set: float = math.inf) -> None:
        """First with all days alike, which is quick and nearly as good, and then day by day."""
        groupings = self.instance.groupings()
        for classes in groupings[:1] + groupings[1:][-1:]:
            if self._bound < self.tree.cutoff:
                node = Node(self._root(classes), self._bound)
                self.run.ledger.activity = f"column generation, {classes.max() + 1} kinds of day"
                solution = self.converge_on_elementary_routes(node, largest_ng_set)
                self._routes = self.master.routes[solution.amounts > 1e-9]
                self._ng_sets, self._bound = node.state.ng_sets, node.bound
                self.run.iterations += 1
            self.tree.require_scale()

    def search(self) -> None:
        self.root_bound(_LARGEST_NG_SET)
        self._side = self.instance.side
        self.tree.plant(self._root(np.arange(self.problem.days)), self._bound)
        self.tree.search(self.expand)

    def _root(self, classes: Ints) -> PricingState:
        """With the best schedule's routes, and on every day those that the last root used."""
        self.generation.vehicles = (self.problem.units * np.bincount(classes)).tolist()
        solution, count = self.run.ledger.solution, int(classes.max()) + 1
        own = [
            (route, day)
            for day, routes in enumerate(solution["days"] if solution else [])
            for route in routes
            if route
        ]
        known = self._routes[respect(self._ng_sets, self._routes)]
        routes = paths.stack(
            paths.from_lists(route for route, _ in own), np.tile(known, (count, 1))
        )
        days = np.concatenate(
            [classes[[day for _, day in own]], np.arange(count).repeat(len(known))]
        )
        rows = self.instance.model_rows(classes)
        return PricingState(rows, routes, self.instance.allowed, self._ng_sets, days=days)

    def new_master(self, state: PricingState) -> RouteMaster:
        side, unit = self._side, -self.tree.scale.unit
        setting = None if side is None else SideSetting(side, unit, state.box)
        master = WellMaster(self.instance, state.rows, setting)
        master.add_routes(state.routes, state.days)
        return master

    def offer(self, solution: RowSolution) -> None:
        master, chosen = self.master, solution.amounts > 0.5 + INTEGRALITY
        days = range(self.problem.days)
        routes = [paths.to_lists(master.routes[chosen & (master.days == day)]) for day in days]
        self.run.ledger.offer({"days": routes})

    def candidates(self, solution: RowSolution) -> list[Candidate]:
        """A well's visits in all, then on one day; failing those, an arc on one day."""
        master, nodes, count = self.master, self.instance.nodes, self.problem.days
        self.run.iterations += 1
        flows = [
            paths.flow(master.routes, solution.amounts * (master.days == day), nodes)
            for day in range(count)
        ]
        visits, each = np.array([flow.sum(axis=0) for flow in flows]), np.eye(nodes, dtype=bool)
        spans = np.vstack([np.ones((1, count)), np.eye(count)])[count == 1 :]
        values, oil = spans @ visits, -self.instance.cost[0]
        doubt = np.abs(values - values.round())
        weight = np.where(doubt > INTEGRALITY, doubt * (oil + oil.mean() + 1e-300), 0)
        weight[:, 0] = 0
        order = np.argsort(-weight, axis=None, kind="stable")
        order = order[: min(_CANDIDATES, np.count_nonzero(weight))]
        if len(order):
            return [
                Candidate(~each[well], each[well], values[span, well], spans[span])
                for span, well in zip(*np.unravel_index(order, weight.shape), strict=True)
            ]
        return [
            candidate._replace(days=np.eye(count)[day], origin="arc")
            for day, flow in enumerate(flows)
            for candidate in branching.fractional_arcs(flow, False)[:1]
        ]

    def strengthen(self, node: Node[PricingState], converged: Converged, gain: float) -> Next:
        self._value = converged.solution.value
        has_grown = self.forbid_cycles(node.state, converged.solution, _LARGEST_NG_SET)
        return Next.PRICE if has_grown else Next.BRANCH

    def choose(self, state: PricingState, candidates: list[Candidate]) -> Candidate:
        phases = [branching.Phase(_TRIALS, self.without_pricing)]
        return self.strong.choose(candidates, self._value, self.tree.cutoff, phases)

    def child(self, state: PricingState, side: Rows) -> PricingState:
        master = self.master
        return dataclasses.replace(
            state, rows=master.rows + side, routes=master.routes, days=master.days
        )
