"""Branch-cut-and-price for vrpspd, after Pecin, Pessoa, Poggi and Uchoa (2017).

The master picks routes so that each customer is entered once. Routes are priced as ng-routes, which
include all elementary ones, so the LP is a relaxation. Between rounds of pricing it is
strengthened:

- Rounded capacity cuts and subset-row cuts hold for every solution.
- An arc is fixed to zero if every route through it has a reduced cost above the gap. A solution
  costs at least the bound plus the reduced cost of any of its routes, so no better one is lost.
- For the same reason only routes within the gap matter. Once they are few they are all listed, and
  pricing is by inspection. A small list is settled by one MIP.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from tightgap.bnp import branching, paths
from tightgap.bnp.branch_and_price import BranchAndPrice, Next
from tightgap.bnp.branching import Candidate
from tightgap.bnp.column_generation import Converged, PricingState
from tightgap.bnp.cuts import subset_row
from tightgap.bnp.lp import RowSolution
from tightgap.bnp.master import RouteMaster, arc_uses, partitioning_program
from tightgap.bnp.options import BranchAndPriceOptions
from tightgap.bnp.pricing import thesis
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import TooMuchWork
from tightgap.bnp.pricing.network import reduced_costs
from tightgap.bnp.rows import AT_LEAST, SUBSET, Rows
from tightgap.bnp.vrpspd.instance import ScaledRouting
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import INTEGRALITY, REDUCED_COST, SOLVER_FEASIBILITY
from tightgap.solvers.mip import MIP
from tightgap.solvers.tree import Node


@dataclass(frozen=True)
class CutAndPriceParameters:
    #: No more subset-row cuts once exact pricing takes so many steps (some 3e8 a second).
    hard_pricing: float = 6e7
    #: Enumeration gives up at so many paths, and a pool this small goes to the MIP solver.
    most_paths: int = 1_000_000
    small_pool: int = 500
    largest_ng_set: int = 20
    #: The most cuts in a round. Three rounds that close less than `stall` of the gap end cutting.
    capacity_cuts: int = 30
    subset_cuts: int = 40
    stall: float = 0.03
    #: Strong branching: the sets of customers on offer, and the candidates in each phase.
    branching_sets: int = 5
    quick_trials: int = 24
    thorough_trials: int = 3


PARAMETERS = CutAndPriceParameters()


class RoutingBranchAndPrice(BranchAndPrice):
    def __init__(
        self, instance: ScaledRouting, options: BranchAndPriceOptions, patience: float = math.inf
    ) -> None:
        super().__init__(
            instance.run, instance.scale, instance.network, [instance.vehicles], options
        )
        self.instance, self.options, self.patience = instance, options, patience
        self.undirected = instance.symmetric and not options.is_thesis
        #: Of the master at hand: its last flow by arc, and its rounds that gained little.
        self._flow, self._stalls = np.zeros((0, 0)), 0

    def search(self) -> None:
        self.tree.plant(self._root())
        self.tree.search(self.expand)

    def root_bound(self) -> None:
        """The bound over elementary routes, without rounding it up to the costs' common step."""
        self.tree.scale = dataclasses.replace(self.tree.scale, step=0.0)
        self.run.ledger.activity = "column generation"
        self.offer(self.converge_on_elementary_routes(Node(self._root())))
        self.tree.require_scale()

    def _root(self) -> PricingState:
        instance, options, solution = self.instance, self.options, self.run.ledger.solution
        network = instance.network
        rows = instance.model_rows(fewest_vehicles=options.uses("capacity_cuts")) + instance.cuts
        alone = network.time[0] + network.time[:, 0] <= network.max_duration
        singles = [[customer] for customer in range(1, instance.nodes) if alone[customer]]
        return PricingState(
            rows,
            paths.from_lists(singles + (solution["routes"] if solution else [])),
            instance.allowed,
            network.first_memory(None if options.is_thesis else instance.cost, options.ng_size),
        )

    def new_master(self, state: PricingState) -> RouteMaster:
        self._stalls, artificial_cost = 0, 1.05 * self.tree.incumbent + 1
        cost, setting = self.instance.cost, self.instance.side_setting(state.box)
        master = RouteMaster(self.run, cost, state.rows, artificial_cost, self.undirected, setting)
        master.add_routes(state.routes[paths.use_only(state.routes, state.allowed)])
        return master

    def offer(self, solution: RowSolution) -> None:
        chosen = self.master.routes[solution.amounts > 0.5 + INTEGRALITY]
        if np.count_nonzero(chosen) == self.instance.nodes - 1:
            self.run.ledger.offer({"routes": paths.to_lists(chosen)})

    def candidates(self, solution: RowSolution) -> list[Candidate]:
        self._flow = paths.flow(self.master.routes, solution.amounts, self.instance.nodes)
        return branching.fractional_arcs(self._flow, self.undirected)

    def strengthen(self, node: Node[PricingState], converged: Converged, gain: float) -> Next:
        state, used = node.state, converged.solution.amounts > SOLVER_FEASIBILITY
        routes, amounts = self.master.routes[used], converged.solution.amounts[used]
        was_listed = state.pool is not None
        self._fix_and_enumerate(node, converged, used)
        if state.pool is not None and len(state.pool) <= PARAMETERS.small_pool:
            self._settle_pool(node, state.pool)
            return Next.LEAVE
        if state.pool is not None and not was_listed:
            self.master = self.new_master(state)
            return Next.PRICE
        room = min(self.tree.cutoff - node.bound, 0.05 * abs(node.bound))
        self._stalls += gain <= PARAMETERS.stall * room
        return Next.PRICE if self._stalls < 3 and self._cut(state, routes, amounts) else Next.BRANCH

    def _cut(self, state: PricingState, routes: Ints, amounts: Floats) -> bool:
        """Drop idle cuts, add violated ones and forbid cycles. False if nothing was found."""
        options, master, listed = self.options, self.master, state.pool is not None
        easy = listed or self.generation.labeler.work < PARAMETERS.hard_pricing
        cuts = Rows.none(self.instance.nodes)
        with self.run.timing("cuts"):
            if options.uses("capacity_cuts"):
                cuts += self.instance.capacity_cuts.separate(self._flow, PARAMETERS.capacity_cuts)
            if options.uses("subset_cuts") and easy and len(cuts) < 5:
                most = PARAMETERS.subset_cuts * (2 if listed else 1)
                cuts += subset_row.separate(routes, amounts, self.instance.nodes, most, listed)
        if len(cuts):
            master.lp.solve()
            master.lp.drop_rows((master.rows.origin == "cut") & master.lp.slack_rows())
            master.add_rows(cuts)
            self.run.count("cuts", len(cuts))
        has_grown = easy and state.grow_ng_sets(master, routes, PARAMETERS.largest_ng_set)
        return has_grown or len(cuts) > 0

    def _fix_and_enumerate(
        self, node: Node[PricingState], converged: Converged, used: Flags
    ) -> None:
        """Rule out arcs and routes that cost more than the gap, and list the rest if few."""
        state, master, labeler = node.state, self.master, self.generation.labeler
        gap = self.tree.cutoff - converged.bound + REDUCED_COST
        if state.pool is not None:
            state.pool = state.pool[reduced_costs(converged.prices, state.pool) < gap]
            master.keep_routes(used | (reduced_costs(converged.prices, master.routes) < gap))
            return
        wanted = self.options.uses("arc_fixing") or self.options.uses("enumeration")
        if not wanted or gap > 0.85 * state.fixed_at or not self.tree.has_incumbent:
            return
        state.fixed_at = gap
        network, prices = self.instance.network, converged.prices
        try:
            with self.run.timing("fixing"):
                graphs = network.graphs(prices, state.ng_sets)
                useful = labeler.useful_arcs(graphs, gap, 20 * labeler.work + 1e7)
        except TooMuchWork:
            return
        if self.options.uses("arc_fixing"):
            state.allowed = state.allowed & useful
            master.keep_routes(used | paths.use_only(master.routes, state.allowed))
        if self.options.uses("enumeration") and gap < 0.75 * state.failed_at:
            prices = prices._replace(arcs=np.where(useful, prices.arcs, np.inf))
            with self.run.timing("enumeration"):
                state.pool = enumerate_routes(
                    network.graphs(prices, state.ng_sets)[0],
                    labeler.backward.labels,
                    self.instance.cost,
                    gap,
                    PARAMETERS.most_paths,
                    node.depth > 0,
                    self.run.checkpoint,
                    # A modeller's row can make a dearer route through the same customers useful.
                    keep_all=self.instance.side is not None,
                )
            state.failed_at = gap
            if state.pool is not None:
                self._start_on_pool(state, converged)

    def _start_on_pool(self, state: PricingState, converged: Converged) -> None:
        """The pool holds the best route for each set of customers, whatever was branched on."""
        assert state.pool is not None
        self.run.count("enumerated", len(state.pool))
        rows = self.master.rows[self.master.rows.origin != "branch"]
        rows.second[rows.kind == SUBSET, 1:] = 1  # Listed routes need no limited memory.
        cheapest = np.argsort(reduced_costs(converged.prices, state.pool), kind="stable")
        state.rows, state.routes = rows, state.pool[cheapest[: 10 * self.instance.nodes]]
        state.allowed = ~np.eye(self.instance.nodes, dtype=bool)

    def _settle_pool(self, node: Node[PricingState], pool: Ints) -> None:
        rows, tree, unit = self.master.rows, self.tree, self.tree.scale.unit

        program = partitioning_program(
            self.instance.cost * unit, rows[rows.origin != "branch"], pool
        )
        if (side := self.instance.side) is not None:
            program = side.attached_to(program, arc_uses(side, pool, self.instance.nodes))

        def offer(x: Floats) -> None:
            self.run.ledger.offer({"routes": paths.to_lists(pool[x[: len(pool)] > 0.5])})

        with self.run.timing("mip"):
            MIP(
                program,
                offer,
                lambda bound: tree.lift(node, bound / unit),
                cutoff=tree.cutoff * unit,
                is_quick=True,
            ).solve(self.run.unhurried(), "highs")
        self.run.checkpoint()

    def choose(self, state: PricingState, candidates: list[Candidate]) -> Candidate:
        instance, value = self.instance, self.master.lp.solve().value
        if self.options.uses("strong_branching"):
            everyone = np.arange(instance.nodes)[None] > 0
            sets = instance.capacity_cuts.branching_sets(self._flow, PARAMETERS.branching_sets)
            candidates = (
                branching.fractional_sets(self._flow, np.vstack([everyone, sets])) + candidates
            )
            thorough = partial(self._with_cheap_pricing, state)
            phases = [
                branching.Phase(PARAMETERS.quick_trials, self.without_pricing),
                branching.Phase(PARAMETERS.thorough_trials, thorough),
            ]
            return self.strong.choose(candidates, value, self.tree.cutoff, phases)
        if self.options.is_thesis:
            trial = partial(self._with_relaxed_pricing, state)
            return branching.by_estimated_bounds(candidates, trial)
        return candidates[0]

    def _with_cheap_pricing(self, state: PricingState, side: Rows) -> float:
        with self.master.trying(side):
            return self.generation.estimate(state, self.master, 3)

    def _with_relaxed_pricing(self, state: PricingState, side: Rows) -> float:
        """The thesis's estimate: a Lagrangian bound, with the heuristic's number of vehicles."""
        master, best = self.master, self.run.ledger.solution
        with master.trying(side):
            solution = master.lp.solve()
            arcs = master.prices(solution.duals, state.allowed & ~side.closed_arcs()).arcs
        least = thesis.relaxed_least(self.generation.labeler, self.instance.network, arcs)
        return solution.value + least * (len(best["routes"]) if best else self.instance.vehicles)

    def child(self, state: PricingState, side: Rows) -> PricingState:
        allowed = state.allowed & ~side.closed_arcs()
        tails, heads = np.flatnonzero(side.first), np.flatnonzero(side.second)
        if side.sense[0] == AT_LEAST and len(tails) == len(heads) == 1:
            # A customer has one arc in and one out, so imposing an arc closes its rivals.
            rivals = np.zeros_like(allowed)
            rivals[tails[tails > 0]] = rivals[:, heads[heads > 0]] = True
            rivals[tails, heads] = False
            allowed &= ~rivals
        pool = None if state.pool is None else state.pool[paths.use_only(state.pool, allowed)]
        rows, routes = self.master.rows + side, self.master.routes
        return dataclasses.replace(state, rows=rows, routes=routes, allowed=allowed, pool=pool)
