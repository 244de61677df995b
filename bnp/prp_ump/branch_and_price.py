"""Branch-and-price on one-day routes: the root in two coarser forms, and then the tree."""

import dataclasses
import math

import numpy as np

from tightgap.bnp import branching, paths
from tightgap.bnp.column_generation import ColumnGeneration, State
from tightgap.bnp.lp import Optimum
from tightgap.bnp.master import Master
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.pricing.network import respect
from tightgap.bnp.prp_ump.setting import Setting, WellMaster
from tightgap.bnp.rows import Rows
from tightgap.core.arrays import Ints
from tightgap.solvers.tree import Node, Tree

_LARGEST_MEMORY = 24


class BranchAndPrice:
    def __init__(self, setting: Setting, options: PricingOptions) -> None:
        self.setting, self.options, self.run = setting, options, setting.run
        self.problem = problem = setting.problem
        self.tree: Tree[State] = Tree(self.run, setting.scale)
        self.generation = ColumnGeneration(self.tree, setting.network, [], options)
        shifts = problem.days * problem.units * problem.shift
        self.generation.time_price = -0.6 * min(self.tree.incumbent, 0) / (shifts or 1)
        self.strong = branching.StrongBranching()
        self.bound = -math.inf
        #: What one form of the root hands to the next.
        self._memory = setting.network.first_memory(setting.network.time, options.ng_size)
        self._routes = paths.from_lists([])

    def root_bound(self, most_memory: float = math.inf) -> None:
        """First with all days alike, which is quick and nearly as good, and then day by day."""
        groupings = self.setting.groupings()
        for classes in groupings[:1] + groupings[1:][-1:]:
            node = Node(self._root(classes), self.bound)
            master = self._master(node.state)
            self.run.ledger.activity = f"column generation, {classes.max() + 1} kinds of day"
            while node.bound < self.tree.cutoff:
                optimum = self.generation.converge(node, master).optimum
                used = master.routes[optimum.amounts > 1e-9]
                self.run.iterations += 1
                if not node.state.grow_memory(master, used, most_memory):
                    self._routes, self._memory = used, node.state.memory
                    break
            self.bound = node.bound

    def search(self) -> None:
        self.root_bound(_LARGEST_MEMORY)
        self.tree.plant(self._root(np.arange(self.problem.days)), self.bound)
        self.tree.search(self._expand)

    def _root(self, classes: Ints) -> State:
        self.generation.vehicles = (self.problem.units * np.bincount(classes)).tolist()
        solution, count = self.run.ledger.solution, int(classes.max()) + 1
        own = [
            (route, day)
            for day, routes in enumerate(solution["days"] if solution else [])
            for route in routes
            if route
        ]
        known = self._routes[respect(self._memory, self._routes)]
        routes = paths.stack(
            paths.from_lists(route for route, _ in own), np.tile(known, (count, 1))
        )
        days = np.concatenate(
            [classes[[day for _, day in own]], np.arange(count).repeat(len(known))]
        )
        return State(
            self.setting.model_rows(classes), routes, self.setting.allowed, self._memory, days=days
        )

    def _master(self, state: State) -> Master:
        master = WellMaster(self.setting, state.rows)
        master.add_routes(state.routes, state.days)
        return master

    def _expand(self, node: Node[State]) -> list[State]:
        state, tree = node.state, self.tree
        self.run.ledger.activity = f"pricing, node {tree.nodes}, {tree.open_nodes} open"
        master = self._master(state)
        while True:
            optimum = self.generation.converge(node, master).optimum
            self.run.iterations += 1
            if node.bound < tree.cutoff:
                self._offer(master, optimum)
            if node.bound >= tree.cutoff or not optimum.feasible:
                return []
            used = master.routes[optimum.amounts > 1e-9]
            candidates = self._candidates(master, optimum)
            if state.grow_memory(master, used, _LARGEST_MEMORY if candidates else math.inf):
                continue
            if not candidates:
                return []
            return self._branch(node, master, candidates, optimum.value)

    def _offer(self, master: Master, optimum: Optimum) -> None:
        chosen, days = optimum.amounts > 0.5 + 1e-6, range(self.problem.days)
        routes = [paths.to_lists(master.routes[chosen & (master.days == day)]) for day in days]
        self.run.ledger.offer({"days": routes})

    def _candidates(self, master: Master, optimum: Optimum) -> list[branching.Candidate]:
        """A well's visits in all, then on one day; failing those, an arc on one day."""
        nodes, count = self.setting.nodes, self.problem.days
        flows = [
            paths.flow(master.routes, optimum.amounts * (master.days == day), nodes)
            for day in range(count)
        ]
        visits, each = np.array([flow.sum(axis=0) for flow in flows]), np.eye(nodes, dtype=bool)
        spans = np.vstack([np.ones((1, count)), np.eye(count)])[count == 1 :]
        values = spans @ visits
        doubt = np.abs(values - values.round())
        weight = np.where(
            doubt > branching.WHOLE,
            doubt * (self.problem.oil + self.problem.oil.mean() + 1e-300),
            0,
        )
        weight[:, 0] = 0
        order = np.argsort(-weight, axis=None, kind="stable")[: min(50, np.count_nonzero(weight))]
        if len(order):
            return [
                branching.Candidate(~each[well], each[well], values[span, well], spans[span])
                for span, well in zip(*np.unravel_index(order, weight.shape), strict=True)
            ]
        return [
            candidate._replace(days=np.eye(count)[day], origin="arc")
            for day, flow in enumerate(flows)
            for candidate in branching.fractional_arcs(flow, False)[:1]
        ]

    def _branch(
        self, node: Node[State], master: Master, candidates: list[branching.Candidate], value: float
    ) -> list[State]:
        def trial(side: Rows) -> float:
            with master.trying(side):
                return master.lp.estimate(100)

        with self.run.timing("branching"):
            chosen = self.strong.choose(candidates, value, self.tree.cutoff, [(12, trial)])
        return [
            dataclasses.replace(
                node.state, rows=master.rows + side, routes=master.routes, days=master.days
            )
            for side in chosen.sides()
        ]
