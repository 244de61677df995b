"""Solving one node's linear relaxation by column generation.

Each round prices routes at the master's duals, by ever more careful searches, and adds those of
negative reduced cost. The master's value is never a bound, since routes are missing from it. But a
solution has at most K routes, so it costs at least the duals' value plus K times the least reduced
cost. That Lagrangian bound is valid for any duals, and is reported after each exact search.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.lp import RowSolution
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.pricing import thesis
from tightgap.bnp.pricing.labeler import Found, Labeler, LabelMemoryFull, TooMuchWork
from tightgap.bnp.pricing.labeling import BY_COST, BY_RESOURCES, FULLY
from tightgap.bnp.pricing.network import Network, Prices, forbid_cycles, reduced_costs, respect
from tightgap.bnp.rows import Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.core.tolerances import REDUCED_COST
from tightgap.solvers.program import Box
from tightgap.solvers.tree import Node, Tree


@dataclass(frozen=True)
class ColumnGenerationParameters:
    #: A route prices out below this reduced cost. It is well clear of the LP's dual tolerance.
    negative: float = -REDUCED_COST
    #: The cheapest pricer looks only at so many arcs out of each customer, and half as many into
    #: it.
    few_arcs: int = 8
    #: Wentges's smoothing: the weight of the best duals so far in those that are priced.
    smoothing: float = 0.7
    #: A round's LP takes about as long as so many steps of labeling.
    steps_per_round: float = 5e6
    #: The master sheds its idlest columns once it has so many for each customer.
    columns_per_customer: int = 20


_PARAMETERS = ColumnGenerationParameters()


@dataclass
class PricingState:
    """What a node of the tree knows."""

    rows: Rows
    routes: Ints
    #: By arc, or by day and arc, whether it may be used.
    allowed: Flags
    #: [j, i]: whether a route at j remembers a visit to i.
    ng_sets: Flags
    #: Once enumerated: by day, all the routes that can be part of a better solution.
    pool: list[Ints] | None = None
    #: The gap when arcs were last fixed, and when enumeration last failed.
    fixed_at: float = math.inf
    failed_at: float = math.inf
    #: By route, or one for all.
    days: Ints | int = 0
    #: The bounds that branching has put on a modeller's own variables.
    box: Box | None = None

    @property
    def pool_size(self) -> int:
        return sum(map(len, self.pool or ()))

    def grow_ng_sets(self, master: RouteMaster, routes: Ints, most: float) -> bool:
        """Forbid the routes' cycles, and drop the columns that have them. True if any were."""
        ng_sets = self.ng_sets.copy()
        if not forbid_cycles(ng_sets, routes, most):
            return False
        self.ng_sets = ng_sets
        master.keep_routes(respect(ng_sets, master.routes))
        return True


class Converged(NamedTuple):
    solution: RowSolution
    #: By day. No solution costs less than `bound` plus the reduced cost of one of its routes.
    prices: list[Prices]
    bound: float


class ColumnGeneration:
    def __init__(
        self,
        tree: Tree[PricingState],
        networks: Sequence[Network | None],
        vehicles: list[int],
        options: PricingOptions,
    ) -> None:
        self.tree, self.run, self.options = tree, tree.run, options
        #: A "day" is whatever has a pricing problem of its own: a kind of day, or a vehicle type.
        #: `vehicles` has the most routes on each, and `networks` one network for each or for all.
        #: On a day with none, each route is a single customer, and stands for leaving it out.
        self.networks, self.vehicles = list(networks), vehicles
        #: What the cheapest pricer takes a unit of time to be worth, when it picks its few arcs.
        self.time_price = 0.0
        #: The most routes on all days together.
        self.most_routes = math.inf
        #: By day, the steps that its last exact search took.
        self._work: dict[int, int] = {}
        self.labeler = Labeler(
            options.label_megabytes, self.run.checkpoint, self.run.budget.threads
        )

    @property
    def work(self) -> int:
        """The steps of the last round of exact pricing."""
        return sum(self._work.values())

    def converge(
        self, node: Node[PricingState], master: RouteMaster, most_work: float = math.inf
    ) -> Converged:
        """Add columns until none prices out, or until the node's bound reaches the cutoff."""
        state = node.state
        levels = self._levels(state)
        level, centre, centre_value = 0, None, -math.inf
        solution = master.lp.solve()
        smooth = self.options.uses("smoothing") and state.pool is None
        while True:
            duals = solution.duals
            # Wentges smoothing: price between the master's duals and the best seen so far.
            smoothed = (
                smooth and centre is not None and (levels[level] != FULLY or len(levels) == 1)
            )
            if smoothed and centre is not None:
                duals = _PARAMETERS.smoothing * centre + (1 - _PARAMETERS.smoothing) * duals
            most_work -= _PARAMETERS.steps_per_round
            value = guess = master.lp.dual_value(duals)
            routes, days, prices = paths.from_lists([]), np.zeros(0, np.int64), list[Prices]()
            exact, least = levels[level] == FULLY, list[float]()
            for day, vehicles in enumerate(self.vehicles):
                if (left := most_work - self.labeler.total_work) < 0:
                    raise TooMuchWork
                self.run.checkpoint()
                prices.append(master.prices(duals, state.allowed, day))
                found, is_proved = self.price(state, prices[day], day, levels[level], left)
                exact &= is_proved
                least.append(min(0.0, found.least))
                guess += min(vehicles, solution.amounts.sum()) * found.least
                routes = paths.stack(routes, found.routes)
                days = np.append(days, np.full(len(found.routes), day))
            value += self._least_total(least)
            if guess > centre_value:
                centre, centre_value = duals, guess
            if exact:
                self.tree.lift(node, value)
                if node.bound >= self.tree.cutoff:
                    return Converged(solution, prices, value)

            if smoothed:
                wanted = master.reduced_costs(solution.duals, routes, days) < _PARAMETERS.negative
                routes, days = routes[wanted], days[wanted]
            if len(routes):
                self._shed_columns(master, solution, state)
            if added := master.add_routes(routes, days):
                self.run.count("columns", added)
                self.run.iterations += 1
                solution = master.lp.solve()
                level = 0 if added > self.options.columns // 5 else level
            elif smoothed:
                centre, centre_value = None, -math.inf
            elif level + 1 < len(levels):
                level += 1
            else:
                return Converged(solution, prices, value if exact else -math.inf)

    def _least_total(self, least: list[float]) -> float:
        """The least sum of a solution's reduced costs, given each day's least for one route."""
        total, left = 0.0, self.most_routes
        for day in np.argsort(least, kind="stable"):
            count = min(self.vehicles[day], left)
            total, left = total + count * least[day], left - count
        return total

    def estimate(self, state: PricingState, master: RouteMaster, rounds: int) -> float:
        """The master's value after a few rounds of cheap pricing. It is not a bound."""
        solution = master.lp.solve()
        for _ in range(rounds):
            days = range(len(self.vehicles))
            prices = [master.prices(solution.duals, state.allowed, day) for day in days]
            found = [self.price(state, prices[day], day, BY_COST)[0].routes[:30] for day in days]
            if not sum(master.add_routes(found[day], day) for day in days):
                break
            solution = master.lp.solve()
        return solution.value

    def price(
        self,
        state: PricingState,
        prices: Prices,
        day: int,
        dominance: int,
        most_work: float = math.inf,
    ) -> tuple[Found, bool]:
        """Routes that price out, and whether `least` is proved."""
        options, network = self.options, self.networks[day % len(self.networks)]
        count = max(1, options.columns // min(len(self.networks), 3))
        with self.run.timing("pricing"):
            if network is None:
                costs = prices.arcs[0] + prices.arcs[:, 0]
                best = 1 + np.flatnonzero(costs[1:] < _PARAMETERS.negative)
                # There may be one such route for each customer, so `least` is that of all together.
                return Found(
                    np.column_stack([best, 0 * best]),
                    costs[best],
                    float(costs[1:].clip(max=0).sum()),
                ), True
            if state.pool is not None:
                costs = reduced_costs(prices, state.pool[day])
                best = np.flatnonzero(costs < _PARAMETERS.negative)
                best = best[np.argsort(costs[best], kind="stable")[: 2 * count]]
                return Found(state.pool[day][best], costs[best], float(costs.min(initial=0))), True
            if options.is_thesis:
                switches = thesis.Accelerations(
                    options.drop_customers, options.completion_bounds, options.incomplete_dominance
                )
                return thesis.elementary_routes(
                    self.labeler, network, prices.arcs, _PARAMETERS.negative, count, switches
                )
            if dominance == BY_COST:
                prices = prices._replace(arcs=self._cheapest_arcs(network, prices.arcs))
            graphs = network.graphs(prices, state.ng_sets)
            found = self.labeler.two_way(graphs, _PARAMETERS.negative, count, dominance, most_work)
            if dominance == FULLY:
                self._work[day] = self.labeler.work
            return found, dominance == FULLY

    def _levels(self, state: PricingState) -> list[int]:
        if state.pool is None and self.options.heuristic_pricing and not self.options.is_thesis:
            return [BY_COST, BY_RESOURCES, FULLY]
        return [FULLY]

    def _shed_columns(
        self, master: RouteMaster, solution: RowSolution, state: PricingState
    ) -> None:
        most = _PARAMETERS.columns_per_customer * len(state.ng_sets) + 2 * len(master.rows)
        if len(master.routes) > most + 2 * self.options.columns and not self.options.is_thesis:
            costs = master.reduced_costs(solution.duals, master.routes, master.days)
            costs[~paths.use_only(master.routes, state.allowed, master.days)] = np.inf
            master.keep_routes(
                (costs <= max(np.sort(costs)[most // 2], 1e-4)) | (solution.amounts > 0)
            )

    def _cheapest_arcs(self, network: Network, arcs: Floats) -> Floats:
        if len(arcs) <= _PARAMETERS.few_arcs + 2:
            return arcs
        score = arcs + self.time_price * network.time if self.time_price else arcs
        out_of = np.partition(score[:, 1:], _PARAMETERS.few_arcs, axis=1)[
            :, _PARAMETERS.few_arcs, None
        ]
        into = np.partition(score[1:], _PARAMETERS.few_arcs // 2, axis=0)[_PARAMETERS.few_arcs // 2]
        kept = (score <= out_of) | (score <= into)
        kept[0] = kept[:, 0] = True
        return np.where(kept, arcs, np.inf)


@contextmanager
def surviving_full_memory(run: Run) -> Iterator[None]:
    """End the run with the bound that it has, if the labels reach their cap."""
    try:
        yield
    except LabelMemoryFull:
        run.give_up("memory_limit")
        run.ledger.note("The labels reached their memory cap; label_megabytes raises it.")
