"""Branch-cut-and-price for vrpspd and vrp, after Pecin, Pessoa, Poggi and Uchoa (2017).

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
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from tightgap.bnp import branching, paths
from tightgap.bnp.branch_and_price import BranchAndPrice, Next
from tightgap.bnp.branching import Candidate
from tightgap.bnp.column_generation import Converged, PricingState
from tightgap.bnp.cuts import subset_row
from tightgap.bnp.lp import RowSolution
from tightgap.bnp.master import RouteMaster, partitioning_program
from tightgap.bnp.options import BranchAndPriceOptions
from tightgap.bnp.pricing import thesis
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import TooMuchWork
from tightgap.bnp.pricing.network import Prices, reduced_costs, respect
from tightgap.bnp.routing import ScaledInstance
from tightgap.bnp.rows import AT_LEAST, SUBSET, Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import INTEGRALITY, REDUCED_COST, SOLVER_FEASIBILITY
from tightgap.solvers.mip import MIP
from tightgap.solvers.tree import Node


@dataclass(frozen=True)
class CutAndPriceParameters:
    #: No more subset-row cuts once exact pricing takes so many steps (some 3e8 a second).
    hard_pricing: float = 6e7
    #: Fixing arcs is given up after so many steps in one direction.
    most_fixing: float = 1e9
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
    #: Of the quick trials, so many are of the vehicle type that serves a customer.
    assignments: int = 8


PARAMETERS = CutAndPriceParameters()


class RoutingBranchAndPrice(BranchAndPrice):
    def __init__(
        self, instance: ScaledInstance, options: BranchAndPriceOptions, patience: float = math.inf
    ) -> None:
        super().__init__(
            instance.run, instance.scale, instance.first_networks(), instance.fleet, options
        )
        self.instance, self.options, self.patience = instance, options, patience
        self.undirected = instance.symmetric and not options.is_thesis
        #: Called before the node of each number is branched on, to look for a better solution.
        self.before_branching: Callable[[int], None] = lambda _: None
        self._days = len(instance.fleet)
        # A day for leaving customers out counts as one route, whether or not any are.
        self.generation.most_routes = instance.nodes - 1 + (instance.networks[-1] is None)
        self._may_overload = any(
            a is not b for a, b in zip(self.generation.networks, instance.networks, strict=True)
        )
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
        instance, options = self.instance, self.options
        rows = instance.model_rows(fewest_vehicles=options.uses("capacity_cuts")) + instance.cuts
        routes, days = instance.first_routes()
        ng_sets = instance.first_memory(0 if options.is_thesis else options.ng_size)
        kept = respect(ng_sets, routes)
        return PricingState(rows, routes[kept], instance.allowed, ng_sets, days=days[kept])

    def new_master(self, state: PricingState) -> RouteMaster:
        self._stalls, artificial_cost = 0, 1.05 * self.tree.incumbent + 1
        master = self.instance.new_master(state.rows, artificial_cost, self.undirected, state.box)
        kept = paths.use_only(state.routes, state.allowed, state.days)
        master.add_routes(state.routes[kept], np.broadcast_to(state.days, len(kept))[kept])
        return master

    def offer(self, solution: RowSolution) -> None:
        chosen = solution.amounts > 0.5 + INTEGRALITY
        if np.count_nonzero(self.master.routes[chosen]) == self.instance.nodes - 1:
            self._offer(self.master.routes[chosen], self.master.days[chosen])

    def _offer(self, routes: Ints, days: Ints) -> None:
        self.run.ledger.offer(self.instance.solution_of(routes, days))

    def candidates(self, solution: RowSolution) -> list[Candidate]:
        """Each type's routes, some assignments of customers to types, the arcs, and the rest."""
        master, nodes = self.master, self.instance.nodes
        self._flow = paths.flow(master.routes, solution.amounts, nodes)
        arcs = branching.fractional_arcs(self._flow, self.undirected)
        if self._days == 1:
            return arcs
        visits = np.zeros((self._days, nodes))
        np.add.at(visits, (master.days[:, None], master.routes), solution.amounts[:, None])
        visits[:, 0] = np.bincount(master.days, solution.amounts, self._days)
        counts, assignments = branching.fractional_visits(visits)
        return (
            counts
            + assignments[: PARAMETERS.assignments]
            + arcs
            + assignments[PARAMETERS.assignments :]
        )

    def forbid_cycles(
        self, state: PricingState, solution: RowSolution, largest_ng_set: float = math.inf
    ) -> bool:
        return self._forbid_overloads(solution) or super().forbid_cycles(
            state, solution, largest_ng_set
        )

    def _forbid_overloads(self, solution: RowSolution) -> bool:
        """Loads are left out of the pricing until the LP uses a route that is overloaded."""
        if not self._may_overload:
            return False
        master, fits = self.master, np.ones(len(self.master.routes), bool)
        for day, network in enumerate(self.instance.networks):
            if network is not None:
                fits[master.days == day] = network.admits(master.routes[master.days == day])
        days = np.unique(master.days[~fits & (solution.amounts > 1e-9)])
        for day in days:
            self.generation.networks[day] = self.instance.networks[day]
        master.keep_routes(fits | ~np.isin(master.days, days))
        return len(days) > 0

    def strengthen(self, node: Node[PricingState], converged: Converged, gain: float) -> Next:
        if self._forbid_overloads(converged.solution):
            return Next.PRICE
        state, used = node.state, converged.solution.amounts > SOLVER_FEASIBILITY
        routes, amounts = self.master.routes[used], converged.solution.amounts[used]
        was_listed = state.pool is not None
        self._fix_and_enumerate(node, converged, used)
        if state.pool is not None and state.pool_size <= PARAMETERS.small_pool:
            self._settle_pool(node, *paths.with_days(state.pool))
            return Next.LEAVE
        if state.pool is not None and not was_listed:
            self.master = self.new_master(state)
            return Next.PRICE
        room = min(self.tree.cutoff - node.bound, 0.05 * abs(node.bound))
        self._stalls += gain <= PARAMETERS.stall * room
        if self._stalls < 3 and self._cut(state, routes, amounts):
            return Next.PRICE
        cutoff = self.tree.cutoff
        self.before_branching(self.tree.nodes)
        return Next.PRICE if self.tree.cutoff < cutoff else Next.BRANCH

    def _cut(self, state: PricingState, routes: Ints, amounts: Floats) -> bool:
        """Drop idle cuts, add violated ones and forbid cycles. False if nothing was found."""
        options, master, listed = self.options, self.master, state.pool is not None
        easy = listed or self.generation.work < PARAMETERS.hard_pricing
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
            master.add_rows(cuts.on_days(np.ones(self._days)))
            self.run.count("cuts", len(cuts))
        has_grown = easy and state.grow_ng_sets(master, routes, PARAMETERS.largest_ng_set)
        return has_grown or len(cuts) > 0

    def _fix_and_enumerate(
        self, node: Node[PricingState], converged: Converged, used: Flags
    ) -> None:
        """Rule out arcs and routes that cost more than the gap, and list the rest if few."""
        state, master, prices = node.state, self.master, converged.prices
        gap = self.tree.cutoff - converged.bound + REDUCED_COST
        if state.pool is not None:
            pairs = zip(prices, state.pool, strict=True)
            state.pool = [routes[reduced_costs(each, routes) < gap] for each, routes in pairs]
            master.keep_routes(used | (_reduced_costs(prices, master.routes, master.days) < gap))
            return
        wanted = self.options.uses("arc_fixing") or self.options.uses("enumeration")
        if not wanted or gap > 0.85 * state.fixed_at or not self.tree.has_incumbent:
            return
        state.fixed_at, allowed = gap, state.allowed.copy()
        is_due = self.options.uses("enumeration") and gap < 0.75 * state.failed_at
        pool: list[Ints] = []
        for day in range(self._days):
            if (useful := self._useful_arcs(state, prices[day], day, gap)) is None:
                continue
            paths.on_day(allowed, day)[~useful] = False
            if is_due and len(pool) == day:
                state.failed_at, room = gap, PARAMETERS.most_paths - sum(map(len, pool))
                listed = self._enumerate(
                    node,
                    prices[day]._replace(arcs=np.where(useful, prices[day].arcs, np.inf)),
                    day,
                    gap,
                    room,
                )
                pool += [] if listed is None else [listed]
        if self.options.uses("arc_fixing"):
            state.allowed = allowed
            master.keep_routes(used | paths.use_only(master.routes, allowed, master.days))
        if len(pool) == self._days:
            self._start_on_pool(state, pool, prices)

    def _useful_arcs(
        self, state: PricingState, prices: Prices, day: int, gap: float
    ) -> Flags | None:
        """None if it would take too long to tell."""
        network, labeler = self.generation.networks[day], self.generation.labeler
        if network is None:
            return np.isfinite(prices.arcs)
        with suppress(TooMuchWork), self.run.timing("fixing"):
            return labeler.useful_arcs(
                network.graphs(prices, state.ng_sets),
                gap,
                min(20 * self.generation.work, PARAMETERS.most_fixing) + 1e7,
            )
        return None

    def _enumerate(
        self, node: Node[PricingState], prices: Prices, day: int, gap: float, room: int
    ) -> Ints | None:
        """It needs the backward labels that `_useful_arcs` has just left."""
        instance, network = self.instance, self.instance.networks[day]
        if network is None:
            singles = paths.singles(instance.nodes)
            return singles[reduced_costs(prices, singles) < gap]
        with self.run.timing("enumeration"):
            return enumerate_routes(
                network.graphs(prices, node.state.ng_sets)[0],
                self.generation.labeler.backward.labels,
                paths.on_day(instance.cost, day),
                gap,
                room,
                node.depth > 0,
                self.run.checkpoint,
                # A modeller's row can make a dearer route through the same customers useful.
                keep_all=instance.side is not None,
            )

    def _start_on_pool(self, state: PricingState, pool: list[Ints], prices: list[Prices]) -> None:
        """The pool holds the best route for each set of customers, whatever the arc branches."""
        state.pool, (routes, days) = pool, paths.with_days(pool)
        self.run.count("enumerated", len(routes))
        rows = self.master.rows[self.master.rows.origin != "branch"]
        rows.second[rows.kind == SUBSET, 1:] = 1  # Listed routes need no limited memory.
        cheapest = np.argsort(_reduced_costs(prices, routes, days), kind="stable")[
            : 10 * self.instance.nodes
        ]
        state.rows, state.routes, state.days = rows, routes[cheapest], days[cheapest]
        state.allowed = self.instance.allowed

    def _settle_pool(self, node: Node[PricingState], routes: Ints, days: Ints) -> None:
        rows, tree, unit = self.master.rows, self.tree, self.tree.scale.unit
        program = partitioning_program(
            self.instance.cost * unit, rows[rows.origin != "branch"], routes, days
        )
        if (side := self.instance.side) is not None:
            program = side.attached_to(program, self.master.uses(side, routes, days))

        def offer(x: Floats) -> None:
            chosen = x[: len(routes)] > 0.5
            self._offer(routes[chosen], days[chosen])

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
            candidates = [
                each.on(self._days) for each in candidates[: 10 * PARAMETERS.quick_trials]
            ]
            thorough = partial(self._with_cheap_pricing, state)
            phases = [
                branching.Phase(PARAMETERS.quick_trials, self.without_pricing),
                branching.Phase(PARAMETERS.thorough_trials, thorough),
            ]
            return self.strong.choose(candidates, value, self.tree.cutoff, phases)
        if self.options.is_thesis:
            trial = partial(self._with_relaxed_pricing, state)
            return branching.by_estimated_bounds(candidates, trial)
        return candidates[0].on(self._days)

    def _with_cheap_pricing(self, state: PricingState, side: Rows) -> float:
        with self.master.trying(side):
            return self.generation.estimate(state, self.master, 3)

    def _with_relaxed_pricing(self, state: PricingState, side: Rows) -> float:
        """The thesis's estimate: a Lagrangian bound, with the heuristic's number of vehicles."""
        master, best = self.master, self.run.ledger.solution
        with master.trying(side):
            solution = master.lp.solve()
            arcs = master.prices(solution.duals, state.allowed & ~side.closed_arcs()).arcs
        network = self.instance.networks[0]
        assert network is not None
        least = thesis.relaxed_least(self.generation.labeler, network, arcs)
        return solution.value + least * (len(best["routes"]) if best else self.instance.fleet[0])

    def child(self, state: PricingState, side: Rows) -> PricingState:
        closed, master = side.closed_arcs(), self.master
        tails, heads = np.flatnonzero(side.first), np.flatnonzero(side.second)
        if side.sense[0] == AT_LEAST and len(tails) == len(heads) == 1:
            # A customer has one arc in and one out, so imposing an arc closes its rivals.
            closed[tails[tails > 0]] = closed[:, heads[heads > 0]] = True
            closed[tails, heads] = False
        allowed = state.allowed & ~(
            closed & (side.days[0] > 0).reshape(*state.allowed.shape[:-2], 1, 1)
        )
        pool = state.pool and [
            each[paths.use_only(each, allowed, day)] for day, each in enumerate(state.pool)
        ]
        return dataclasses.replace(
            state,
            rows=master.rows + side,
            routes=master.routes,
            days=master.days,
            allowed=allowed,
            pool=pool,
        )


def _reduced_costs(prices: list[Prices], routes: Ints, days: Ints) -> Floats:
    costs = np.zeros(len(routes))
    for day, each in enumerate(prices):
        costs[days == day] = reduced_costs(each, routes[days == day])
    return costs
