"""Branch-cut-and-price: what happens at a node."""

import dataclasses
import math
from functools import partial

import numpy as np

from tightgap.bnp import branching, paths
from tightgap.bnp.column_generation import ColumnGeneration, Converged, State
from tightgap.bnp.cuts import subset_row
from tightgap.bnp.lp import Optimum
from tightgap.bnp.master import Master, best_partition
from tightgap.bnp.options import Options
from tightgap.bnp.pricing import thesis
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import TooMuchWork
from tightgap.bnp.pricing.network import reduced_costs
from tightgap.bnp.rows import AT_LEAST, SUBSET, Rows
from tightgap.bnp.vrpspd.setting import Setting
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.solvers.tree import Node, Tree

#: No more subset-row cuts once exact pricing takes so many steps (some 3e8 a second).
_HARD_PRICING = 6e7
#: Enumeration gives up at so many paths.
_MOST_PATHS = 1_000_000
#: A pool this small goes to the MIP solver.
_SMALL_POOL = 500
_LARGEST_MEMORY = 20
#: The most cuts in a round; three that close less than this share of the gap end the cutting.
_CAPACITY_CUTS, _SUBSET_CUTS, _STALL = 30, 40, 0.03
#: Strong branching: the sets on offer, and the candidates in each phase.
_SETS, _QUICK_TRIALS, _THOROUGH_TRIALS = 5, 24, 3


class BranchAndPrice:
    def __init__(self, setting: Setting, options: Options, patience: float = math.inf) -> None:
        """`TooMuchWork` is raised if the root's first bound takes more than `patience` steps."""
        self.patience = patience
        self.setting, self.options, self.run = setting, options, setting.run
        self.undirected = setting.symmetric and not options.is_thesis
        self.tree: Tree[State] = Tree(self.run, setting.scale)
        self.generation = ColumnGeneration(self.tree, setting.network, [setting.vehicles], options)
        self.strong = branching.StrongBranching()

    def search(self) -> None:
        self.tree.plant(self._root())
        self.tree.search(self._expand)

    def root_bound(self) -> None:
        """The bound over elementary routes: the memory grows until no used route has a cycle."""
        self.tree.scale = dataclasses.replace(self.tree.scale, step=0.0)
        node = Node(self._root())
        master = self._master(node.state)
        while True:
            self.run.ledger.activity = "column generation"
            optimum = self.generation.converge(node, master).optimum
            if node.bound >= self.tree.cutoff or not self._forbid_cycles(
                node.state, master, optimum
            ):
                self._offer(master, optimum)
                return

    def _root(self) -> State:
        setting, options, solution = self.setting, self.options, self.run.ledger.solution
        rows = setting.model_rows(fewest_vehicles=options.uses("capacity_cuts")) + setting.cuts
        distance = None if options.is_thesis else setting.cost
        alone = setting.network.time[0] + setting.network.time[:, 0] <= setting.network.max_duration
        singles = [[customer] for customer in range(1, setting.nodes) if alone[customer]]
        return State(
            rows,
            paths.from_lists(singles + (solution["routes"] if solution else [])),
            setting.allowed,
            setting.network.first_memory(distance, options.ng_size),
        )

    def _master(self, state: State) -> Master:
        stand_in = 1.05 * self.tree.incumbent + 1
        master = Master(self.run, self.setting.cost, state.rows, stand_in, self.undirected)
        master.add_routes(state.routes[paths.use_only(state.routes, state.allowed)])
        return master

    def _expand(self, node: Node[State]) -> list[State]:
        """Price and cut until that stops paying, and then branch."""
        state, tree = node.state, self.tree
        master, stalls = self._master(state), 0
        while True:
            self._say(node)
            before = node.bound
            converged = self.generation.converge(node, master, self.patience)
            self.patience = math.inf
            optimum = converged.optimum
            if node.bound < tree.cutoff:
                self._offer(master, optimum)
            if node.bound >= tree.cutoff or not optimum.feasible:
                return []
            flow = paths.flow(master.routes, optimum.amounts, self.setting.nodes)
            if not branching.fractional_arcs(flow, self.undirected):
                # Halves of routes with cycles can add up to whole edges.
                if self._forbid_cycles(state, master, optimum):
                    continue
                return []

            used = optimum.amounts > 1e-7
            routes, amounts = master.routes[used], optimum.amounts[used]
            was_listed = state.pool is not None
            self._shrink(node, master, converged, used)
            if state.pool is not None and len(state.pool) <= _SMALL_POOL:
                return self._finish(node, master)
            if state.pool is not None and not was_listed:
                master, stalls = self._master(state), 0
                continue
            room = min(tree.cutoff - node.bound, 0.05 * abs(node.bound))
            stalls += node.bound - before <= _STALL * room
            if stalls >= 3 or not self._tighten(state, master, flow, routes, amounts):
                return self._branch(node, master, flow)

    def _say(self, node: Node[State]) -> None:
        count = self.run.ledger.stats["nodes"]
        listed = "" if node.state.pool is None else f", {len(node.state.pool)} routes left"
        self.run.ledger.activity = f"pricing, node {count}, {self.tree.open_nodes} open{listed}"

    def _offer(self, master: Master, optimum: Optimum) -> None:
        chosen = master.routes[optimum.amounts > 0.5 + 1e-6]
        if np.count_nonzero(chosen) == self.setting.nodes - 1:
            self.run.ledger.offer({"routes": paths.to_lists(chosen)})

    def _forbid_cycles(self, state: State, master: Master, optimum: Optimum) -> bool:
        return state.grow_memory(master, master.routes[optimum.amounts > 1e-9], math.inf)

    def _tighten(
        self, state: State, master: Master, flow: Floats, routes: Ints, amounts: Floats
    ) -> bool:
        """Drop idle cuts, add violated ones and forbid cycles. False if nothing was found."""
        options, listed = self.options, state.pool is not None
        easy = listed or self.generation.labeler.work < _HARD_PRICING
        cuts = Rows.none(self.setting.nodes)
        with self.run.timing("cuts"):
            if options.uses("capacity_cuts"):
                cuts += self.setting.capacity_cuts.separate(flow, _CAPACITY_CUTS)
            if options.uses("subset_cuts") and easy and len(cuts) < 5:
                most = _SUBSET_CUTS * (2 if listed else 1)
                cuts += subset_row.separate(routes, amounts, self.setting.nodes, most, listed)
        if len(cuts):
            master.lp.solve()
            master.lp.drop_rows((master.rows.origin == "cut") & master.lp.slack_rows())
            master.add_rows(cuts)
            self.run.count("cuts", len(cuts))
        return (easy and state.grow_memory(master, routes, _LARGEST_MEMORY)) or len(cuts) > 0

    def _shrink(self, node: Node[State], master: Master, converged: Converged, used: Flags) -> None:
        """Rule out arcs and routes that cost more than the gap, and list the rest if few."""
        state, labeler = node.state, self.generation.labeler
        gap = self.tree.cutoff - converged.bound + 1e-6
        if state.pool is not None:
            state.pool = state.pool[reduced_costs(converged.prices, state.pool) < gap]
            master.keep_routes(used | (reduced_costs(converged.prices, master.routes) < gap))
            return
        wanted = self.options.uses("arc_fixing") or self.options.uses("enumeration")
        if not wanted or gap > 0.85 * state.fixed_at or self.run.ledger.solution is None:
            return
        state.fixed_at = gap
        network, prices = self.setting.network, converged.prices
        try:
            with self.run.timing("fixing"):
                graphs = network.graphs(prices, state.memory)
                useful = labeler.useful_arcs(graphs, gap, 20 * labeler.work + 1e7)
        except TooMuchWork:
            return
        if self.options.uses("arc_fixing"):
            state.allowed = state.allowed & useful
            master.keep_routes(used | paths.use_only(master.routes, state.allowed))
        if self.options.uses("enumeration") and gap < 0.75 * state.failed_at:
            with self.run.timing("enumeration"):
                state.pool = enumerate_routes(
                    network.graphs(
                        prices._replace(arcs=np.where(useful, prices.arcs, np.inf)), state.memory
                    )[0],
                    labeler.backward.labels,
                    self.setting.cost,
                    gap,
                    _MOST_PATHS,
                    node.depth > 0,
                    self.run.checkpoint,
                )
            state.failed_at = gap
            if state.pool is not None:
                self._start_on_pool(state, master, converged)

    def _start_on_pool(self, state: State, master: Master, converged: Converged) -> None:
        """The pool holds the best route for each set of customers, whatever was branched on."""
        assert state.pool is not None
        self.run.count("enumerated", len(state.pool))
        rows = master.rows[master.rows.origin != "branch"]
        rows.second[rows.kind == SUBSET, 1:] = 1
        cheapest = np.argsort(reduced_costs(converged.prices, state.pool), kind="stable")
        state.rows, state.routes = rows, state.pool[cheapest[: 10 * self.setting.nodes]]
        state.allowed = ~np.eye(self.setting.nodes, dtype=bool)

    def _finish(self, node: Node[State], master: Master) -> list[State]:
        """Settle a small pool with one MIP."""
        pool, rows = node.state.pool, master.rows
        assert pool is not None
        chosen, bound = None, self.tree.cutoff
        if len(pool):
            with self.run.timing("mip"):
                chosen, bound = best_partition(
                    self.run, self.setting.cost, rows[rows.origin != "branch"], pool, bound
                )
        if chosen is not None:
            self.run.ledger.offer({"routes": paths.to_lists(chosen)})
        self.tree.lift(node, bound)
        self.run.checkpoint()
        return []

    def _branch(self, node: Node[State], master: Master, flow: Floats) -> list[State]:
        state, value = node.state, master.lp.solve().value
        candidates = branching.fractional_arcs(flow, self.undirected)
        with self.run.timing("branching"):
            if self.options.uses("strong_branching"):
                everyone = np.arange(self.setting.nodes)[None] > 0
                sets = np.vstack([everyone, self.setting.capacity_cuts.branching_sets(flow, _SETS)])
                candidates = branching.fractional_sets(flow, sets) + candidates
                phases = [
                    (_QUICK_TRIALS, partial(self._without_pricing, master)),
                    (_THOROUGH_TRIALS, partial(self._with_cheap_pricing, state, master)),
                ]
                chosen = self.strong.choose(candidates, value, self.tree.cutoff, phases)
            elif self.options.is_thesis:
                trial = partial(self._with_relaxed_pricing, state, master)
                chosen = branching.by_estimated_bounds(candidates, trial)
            else:
                chosen = candidates[0]
        return [self._child(state, master, side) for side in chosen.sides()]

    def _without_pricing(self, master: Master, side: Rows) -> float:
        with master.trying(side):
            return master.lp.estimate(100)

    def _with_cheap_pricing(self, state: State, master: Master, side: Rows) -> float:
        with master.trying(side):
            return self.generation.estimate(state, master, 3)

    def _with_relaxed_pricing(self, state: State, master: Master, side: Rows) -> float:
        """The thesis's estimate: a Lagrangian bound, with the heuristic's number of vehicles."""
        with master.trying(side):
            optimum = master.lp.solve()
            arcs = master.prices(optimum.duals, state.allowed & ~side.closed_arcs()).arcs
        least = thesis.relaxed_least(self.generation.labeler, self.setting.network, arcs)
        solution = self.run.ledger.solution
        return optimum.value + least * (
            len(solution["routes"]) if solution else self.setting.vehicles
        )

    def _child(self, state: State, master: Master, side: Rows) -> State:
        allowed = state.allowed & ~side.closed_arcs()
        tails, heads = np.flatnonzero(side.first), np.flatnonzero(side.second)
        if side.sense[0] == AT_LEAST and len(tails) == len(heads) == 1:
            # A customer has one arc in and one out, so imposing an arc closes its rivals.
            rivals = np.zeros_like(allowed)
            rivals[tails[tails > 0]] = rivals[:, heads[heads > 0]] = True
            rivals[tails, heads] = False
            allowed &= ~rivals
        pool = None if state.pool is None else state.pool[paths.use_only(state.pool, allowed)]
        return dataclasses.replace(
            state, rows=master.rows + side, routes=master.routes, allowed=allowed, pool=pool
        )
