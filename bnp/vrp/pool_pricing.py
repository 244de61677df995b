"""Finding the routes that undercut a pool's prizes: quickly on a sparse graph, or exactly."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.colours import colouring_for
from tightgap.bnp.pricing.dominance import BY_COST, FULLY
from tightgap.bnp.pricing.labeler import GraphPair, Labeler, TooMuchWork
from tightgap.bnp.pricing.network import Network, Prices, forbid_cycles, respect
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.bnp.vrp.route_pool import Duals, RoutePool
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.options import between
from tightgap.core.run import Run

#: A pricing adds so many routes for each customer.
_ROUTES_PER_CUSTOMER = 2
#: The sparse graph is chosen anew after so many pricings, with waiting counted as this much travel.
_GRAPH_PERIOD, _WAITING = 5, 0.1
#: A search of the sparse graph that takes more steps for each customer goes on more roughly.
_MOST_WORK = 6e4
#: Among many nodes, all types together may also take so many for each second that is left.
_WORK_PER_SECOND = 4e6
#: Beyond so many nodes, the day is divided into about so many moments, and ng-sets are smaller.
_MANY, _TIME_LEVELS = 300, 500
#: The first and the largest size of an ng-set.
_NG_SIZES, _NG_SIZES_OF_MANY = (4, 9), (3, 5)


@dataclass(frozen=True)
class AscentOptions:
    """The options of the method `bound`."""

    #: The most promising arcs into and out of a customer that the sparse graph holds.
    neighbours: int = between(10, 1, 1000)
    #: The ng-sets start with so many members, and grow where the best routes have cycles. Unless
    #: given, it follows from the size of the instance.
    ng_size: int | None = between(None, 1)
    label_megabytes: float = between(2000.0, 0)


class PoolPricing:
    def __init__(
        self, instance: ScaledFleet, pool: RoutePool, run: Run, options: AscentOptions
    ) -> None:
        self.instance, self.pool, self.run, self.options = instance, pool, run, options
        self.networks = [each for each in instance.first_networks() if each is not None]
        if instance.nodes > _MANY:
            if any(each.extras and each.extras.max_span < math.inf for each in self.networks):
                run.ledger.note("The bound leaves out the limits on a route's duration.")
            self.networks = [each.coarsened(_TIME_LEVELS) for each in self.networks]
        self.labeler = Labeler(options.label_megabytes, run.checkpoint, run.budget.threads)
        first, largest = _NG_SIZES_OF_MANY if instance.nodes > _MANY else _NG_SIZES
        self.memory = instance.first_memory(options.ng_size or first)
        self._largest_ng_set = (options.ng_size or first) + largest - first
        self._colouring = colouring_for(self.memory)
        self._most_work = _MOST_WORK * instance.nodes
        if instance.nodes > _MANY and run.iteration_limit == math.inf:
            affordable = _WORK_PER_SECOND * run.seconds_left / len(self.networks)
            self._most_work = np.clip(affordable, self._most_work, 10 * self._most_work)
        self._sparse: list[Flags] = []
        #: The searches so far, and the dominance that the last could afford.
        self._searches, self._level = 0, FULLY - 1

    def _timed_only(self, day: int) -> bool:
        """Whether time is all that the day limits. Its routes are then long, and its labels few."""
        network = self.networks[day]
        return network.windows is not None and not (network.delivery.any() or network.pickup.any())

    def choose_orders(self, duals: Duals) -> None:
        """Where both load and time are limited, order labels by each, and keep the quicker."""
        instance, networks, quicker = (
            self.instance,
            list(self.instance.networks),
            dict[float, bool | None](),
        )
        for day, (network, exact) in enumerate(zip(self.networks, networks, strict=False)):
            if exact is not None and network.windows is not None and not self._timed_only(day):
                if network.capacity not in quicker:
                    quicker[network.capacity] = self._is_quicker_by_time(duals, day)
                by_time = quicker[network.capacity]
                networks[day], self.networks[day] = (
                    replace(each, by_time=by_time) for each in (exact, network)
                )
        instance.networks = networks
        self.memory |= instance.first_memory(0)
        self._colouring = colouring_for(self.memory)

    def _is_quicker_by_time(self, duals: Duals, day: int) -> bool | None:
        """None if neither order finishes its trial."""
        labeler, usable = self.labeler, self._promising_arcs(duals, day)
        least, quicker = self._most_work, None
        for by_time in (False, True):
            network, before = replace(self.networks[day], by_time=by_time), labeler.total_work
            with suppress(TooMuchWork):
                labeler.two_way(
                    self._graphs(network, duals, day, usable), 0.0, 1, self._level, least
                )
                if labeler.total_work - before < least:
                    least, quicker = labeler.total_work - before, by_time
        return quicker

    def forbid_cycles(self) -> None:
        """Those of the routes that the pool's prizes rest on."""
        if forbid_cycles(self.memory, self.pool.in_use(), self._largest_ng_set):
            self.pool.keep(respect(self.memory, self.pool.routes))
            self._colouring = colouring_for(self.memory)

    def search(self, duals: Duals) -> None:
        """Add routes of the sparse graph to the pool."""
        if self._searches % _GRAPH_PERIOD == 0:
            self._sparse = [self._promising_arcs(duals, day) for day in range(len(self.networks))]
            self._level = min(FULLY, self._level + bool(self._searches))
        self._searches += 1
        self.run.count("bound_steps")
        for day, network in enumerate(self.networks):
            self.run.checkpoint()
            self._add(
                self._cheap_routes(day, self._graphs(network, duals, day, self._sparse[day])), day
            )

    def _cheap_routes(self, day: int, graphs: GraphPair) -> Ints:
        while True:
            most_work = self._most_work if self._level > BY_COST else math.inf
            with suppress(TooMuchWork):
                if self._timed_only(day):
                    return self.labeler.through_each_customer(graphs, self._level, most_work)
                return self.labeler.at_each_customer(
                    graphs, _ROUTES_PER_CUSTOMER, self._level, most_work
                )[0]
            self._level -= 1

    def prove(self, duals: Duals) -> float:
        """The least that the reduced costs of a solution's routes add up to."""
        instance, least = self.instance, np.zeros(self.instance.nodes)
        for day, network in enumerate(self.networks):
            self.run.checkpoint()
            graphs = self._graphs(network, duals, day, instance.allowed[day])
            routes, costs = self.labeler.at_each_customer(
                graphs, _ROUTES_PER_CUSTOMER, FULLY, math.inf
            )
            self._add(routes, day)
            np.minimum(least, costs, out=least)
        return float(np.sort(least)[: sum(instance.fleet[: instance.types])].sum())

    def _add(self, routes: Ints, day: int) -> None:
        self.pool.add(routes, day)
        taken = paths.tails_of(routes), routes
        self._sparse[day][taken] = self.instance.allowed[day][taken]

    def _graphs(self, network: Network, duals: Duals, day: int, usable: Flags) -> GraphPair:
        arcs = np.where(usable, self.instance.cost[day] - duals.prizes, np.inf)
        arcs[0] += duals.prices[day]
        return network.graphs(Prices.on_arcs(arcs), self.memory, self._colouring)

    def _promising_arcs(self, duals: Duals, day: int) -> Flags:
        """Those of least reduced cost, those at the depot, and those of the pool's best routes."""
        instance, prizes, network = self.instance, duals.prizes, self.networks[day]
        allowed, cost, count = instance.allowed[day], instance.cost[day], self.options.neighbours
        if instance.nodes <= 2 * count + 2:
            return np.array(allowed)
        score: Floats = np.where(allowed, cost - (prizes[:, None] + prizes) / 2, np.inf)
        if network.windows is not None and allowed[0].any():
            earliest, latest, _ = network.windows
            per_time = np.ptp(cost[0, allowed[0]]) / (np.ptp(network.time[0, allowed[0]]) or np.inf)
            score += _WAITING * per_time * (earliest - latest[:, None] - network.time).clip(0)
        kept = score <= np.partition(score[:, 1:], count, axis=1)[:, count, None]
        kept |= score <= np.partition(score[1:], count, axis=0)[count]
        routes, days = self.pool.cheapest(duals, 4 * instance.nodes)
        kept[paths.tails_of(routes[days == day]), routes[days == day]] = kept[0] = kept[:, 0] = True
        return np.asarray(kept & allowed)
