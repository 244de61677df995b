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
from tightgap.core.arrays import Flags, Floats
from tightgap.core.options import between
from tightgap.core.run import Run

#: A pricing adds so many routes for each customer. The ng-sets grow to so many members.
_ROUTES_PER_CUSTOMER, _LARGEST_NG_SET = 2, 10
#: The sparse graph is chosen anew after so many pricings, with waiting counted as this much travel.
_GRAPH_PERIOD, _WAITING = 5, 0.1
#: A search of the sparse graph that takes more steps for each customer goes on more roughly.
_MOST_WORK = 6e4


@dataclass(frozen=True)
class AscentOptions:
    """The options of the method `bound`."""

    #: The most promising arcs into and out of a customer that the sparse graph holds.
    neighbours: int = between(10, 1, 1000)
    #: The ng-sets start with so many members, and grow where the best routes have cycles.
    ng_size: int = between(5, 1)
    label_megabytes: float = between(2000.0, 0)


class PoolPricing:
    def __init__(
        self, instance: ScaledFleet, pool: RoutePool, run: Run, options: AscentOptions
    ) -> None:
        self.instance, self.pool, self.run, self.options = instance, pool, run, options
        self.networks = [each for each in instance.first_networks() if each is not None]
        self.labeler = Labeler(options.label_megabytes, run.checkpoint, run.budget.threads)
        self.memory = instance.first_memory(options.ng_size)
        self._colouring = colouring_for(self.memory)
        self._sparse: list[Flags] = []
        #: The searches so far, and the dominance that the last could afford.
        self._searches, self._level = 0, FULLY - 1

    def choose_orders(self, duals: Duals) -> None:
        """Where both load and time are limited, order labels by each, and keep the quicker."""
        instance, networks = self.instance, list(self.instance.networks)
        quicker: dict[float, bool | None] = {}
        for day, network in enumerate(self.networks):
            if (
                network is not networks[day]
                or network.windows is None
                or network.capacity == math.inf
            ):
                continue
            if network.capacity not in quicker:
                least, quicker[network.capacity] = _MOST_WORK * instance.nodes, None
                usable = self._promising_arcs(duals, day)
                for by_time in (False, True):
                    graphs, before = (
                        self._graphs(replace(network, by_time=by_time), duals, day, usable),
                        self.labeler.total_work,
                    )
                    with suppress(TooMuchWork):
                        self.labeler.two_way(graphs, 0.0, 1, self._level, least)
                        if self.labeler.total_work - before < least:
                            least, quicker[network.capacity] = (
                                self.labeler.total_work - before,
                                by_time,
                            )
            networks[day] = self.networks[day] = replace(network, by_time=quicker[network.capacity])
        instance.networks = networks
        self.memory |= instance.first_memory(0)
        self._colouring = colouring_for(self.memory)

    def forbid_cycles(self) -> None:
        """Those of the routes that the pool's prizes rest on."""
        if forbid_cycles(self.memory, self.pool.in_use(), _LARGEST_NG_SET):
            self.pool.keep(respect(self.memory, self.pool.routes))
            self._colouring = colouring_for(self.memory)

    def search(self, duals: Duals) -> float:
        """Add routes of the sparse graph to the pool. Returns an estimate of what `prove` would."""
        if self._searches % _GRAPH_PERIOD == 0:
            self._sparse = [self._promising_arcs(duals, day) for day in range(len(self.networks))]
            self._level = min(FULLY, self._level + bool(self._searches))
        self._searches += 1
        self.run.count("bound_steps")
        while True:
            most_work = _MOST_WORK * self.instance.nodes if self._level > BY_COST else math.inf
            with suppress(TooMuchWork):
                return self._price(duals, self._sparse, self._level, most_work)
            self._level -= 1

    def prove(self, duals: Duals) -> float:
        """The least that the reduced costs of a solution's routes add up to."""
        return self._price(duals, list(self.instance.allowed), FULLY, math.inf)

    def _price(self, duals: Duals, usable: list[Flags], dominance: int, most_work: float) -> float:
        instance, least = self.instance, np.zeros(self.instance.nodes)
        for day, network in enumerate(self.networks):
            self.run.checkpoint()
            graphs = self._graphs(network, duals, day, usable[day])
            routes, costs = self.labeler.at_each_customer(
                graphs, 0.0, _ROUTES_PER_CUSTOMER, dominance, most_work
            )
            self.pool.add(routes, day)
            taken = paths.tails_of(routes), routes
            self._sparse[day][taken] = instance.allowed[day][taken]
            np.minimum(least, costs, out=least)
        return float(np.sort(least)[: sum(instance.fleet[: instance.types])].sum())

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
