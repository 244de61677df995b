"""One annealing chain, as Python drives it."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints, records
from tightgap.core.run import Run
from tightgap.heuristics.routing.anneal import (
    ADAPTING,
    EJECTING,
    REPAIRING,
    AnnealingState,
    WeightRange,
    anneal,
    load,
    unlink,
)
from tightgap.heuristics.routing.data import Instance
from tightgap.heuristics.routing.linked import ANY_SIZE, new_linked_routes
from tightgap.heuristics.routing.parameters import PARAMETERS, RoutingOptions
from tightgap.heuristics.routing.pool import Sample
from tightgap.heuristics.routing.routes import Routes

#: A weight may rise to so many times its usual size.
_WIDEST = 1e12


class Scales(NamedTuple):
    """Of a typical arc. Temperatures and penalties are shares of its cost."""

    cost: float
    length: float


class PenaltyWeights(NamedTuple):
    """The price of a typical load too much, of a unit of delay, and of driving a closed road."""

    load: float
    time: float
    toll: float


class RoutingChain:
    """Starts from `routes`, and inserts the customers of `lacking` in that order.

    Any routes that those need get the `favoured` vehicle type while it lasts. If the chain
    `is_strict`, a customer is left out sooner than a limit is broken.
    """

    def __init__(
        self,
        instance: Instance,
        options: RoutingOptions,
        routes: Routes,
        lacking: Ints,
        arc: Scales,
        random: Bits,
        weights: PenaltyWeights | None = None,
        spare_routes: int = 0,
        favoured: int = ANY_SIZE,
        is_strict: bool = False,
    ) -> None:
        data, used = instance.data._replace(toll=np.zeros(1)), len(routes.sizes)
        slots = used + (min(len(lacking), used // 4 + 2) if used else len(lacking)) + used // 4 + 2
        slots = max(1, min(int(data.vehicles["count"].sum()), slots + spare_routes))
        self.data, self.features = data, instance.features
        self.plan = plan = new_linked_routes(instance, slots, random)
        self.temperature_factor, self._arc = options.temperature_factor, arc
        self._arc_time = arc.length * (1.0 if self.features is None else self.features.pace)
        plan.tally["least_delay"] = PARAMETERS.least_violation * self._arc_time
        plan.tally["most_used"], plan.tally["favoured"] = slots, favoured
        per_time, least = arc.cost / self._arc_time, _least_load_weight(instance, arc)
        dearest = max(arc.cost, least, _dearest_choice(instance))
        self.search = search = AnnealingState(
            seeds=instance.customers,
            best_links=np.zeros(len(plan.nodes), np.int64),
            best_vehicles=np.zeros(slots, np.int64),
            status=records(1, cost=float, leniency=float, mode=int, moves=int, surcharge=float),
            load_weights=WeightRange(least, _WIDEST * dearest),
            time_weights=WeightRange(0.02 * per_time, _WIDEST * dearest / self._arc_time),
            tolls=WeightRange(0.1 * arc.length, _WIDEST * arc.length * dearest / arc.cost),
            removed=float(options.removed or _usually_removed(instance, used)),
            string_length=float(options.string_length),
            feasible_share=float(options.feasible_share),
        )
        search.status["cost"] = math.inf
        # Weights left by a hard search are capped, so that each chain can roam at first.
        weights = weights or PenaltyWeights(10 * arc.cost, 10 * per_time, 2 * arc.length)
        ranges = search.load_weights, search.time_weights, search.tolls
        cap = 1e4 * (1 if self.features is None else dearest / arc.cost)
        self.weights = PenaltyWeights(
            *(
                min(max(w, each.least), cap * each.least)
                for w, each in zip(weights, ranges, strict=True)
            )
        )
        if is_strict:
            self.weights = PenaltyWeights(*(each.most for each in ranges))
        self._price_missing(PARAMETERS.missing_price * dearest)
        load(data, self.features, plan, routes.stops, routes.sizes, routes.vehicles)
        plan.removed[: len(lacking)], plan.tally["removed"] = lacking, len(lacking)
        anneal(data, self.features, plan, search, 0, 1.0, 1.0)
        self.samples: list[Sample] | None = None
        # About 10 ms of work, and the same from run to run.
        self._slice = max(10, 2000 // (1 + len(routes.stops) // (100 * max(used, 1))))

    def keep_samples(self) -> None:
        """From now on, note the routes at hand after each slice of moves."""
        self.samples = []

    def sample(self) -> Sample:
        """Of the current plan. Its cost counts the penalties too."""
        plan, now, routes = self.plan, self.current(), self.plan.routes
        kinds, is_used = self.data.vehicles[now.vehicles], routes["size"] > 0
        costs = kinds["fixed"] + kinds["true_rate"] * routes["length"][is_used]
        if now.feasible:
            return Sample(now, costs, now.cost)
        kept, (load, time, _) = self.keeps_limits()[is_used], self.weights
        penalties = load * routes["overload"].sum() + time * routes["delay"].sum()
        penalties += plan.prices.max() * plan.tally[0]["missing"]
        feasible = Routes(
            now.stops[np.repeat(kept, now.sizes)], now.sizes[kept], now.vehicles[kept]
        )
        return Sample(feasible, costs[kept], now.cost + penalties)

    @property
    def moves(self) -> int:
        return int(self.search.status[0]["moves"])

    @property
    def weights(self) -> PenaltyWeights:
        tally = self.plan.tally[0]
        return PenaltyWeights(
            *map(float, (tally["load_weight"], tally["time_weight"], *self.data.toll))
        )

    @weights.setter
    def weights(self, values: PenaltyWeights) -> None:
        self.plan.tally["load_weight"], self.plan.tally["time_weight"], self.data.toll[0] = values

    @property
    def is_feasible(self) -> bool:
        """Whether the routes keep every limit, serve whom they must, and use no closed road."""
        tally = self.plan.tally[0]
        return not (tally["infeasible"] or tally["closed"] or tally["missing"])

    @property
    def has_been_feasible(self) -> bool:
        return bool(self.search.status[0]["cost"] < math.inf)

    def keeps_limits(self) -> Flags:
        """By route, in the order that they were given in."""
        routes, nodes = self.plan.routes, self.plan.nodes
        closed = np.bincount(nodes["route"][nodes["is_closed"]], minlength=len(routes))
        return np.asarray(routes["overload"] + routes["delay"] + closed == 0)

    def limit_routes(self, most: int) -> None:
        self.plan.tally["most_used"] = min(most, len(self.plan.routes))

    def cool(
        self,
        run: Run,
        moves: int,
        hot: float,
        cold: float,
        seeds: Ints | None = None,
        leniency: float = 0.0,
    ) -> None:
        """Anneal from `hot` to `cold`, around `seeds` or all customers, until the run stops."""
        hot, cold = hot * self.temperature_factor, cold * self.temperature_factor
        search = self.search if seeds is None else self.search._replace(seeds=seeds)
        search.status["leniency"] = leniency
        for done in range(0, moves, self._slice):
            if run.stopped:
                return
            count = min(self._slice, moves - done)
            first, last = (hot * (cold / hot) ** (at / moves) for at in (done, done + count))
            anneal(self.data, self.features, self.plan, search, count, first, last)
            if self.samples is not None and last < PARAMETERS.sampling_temperature * self._arc.cost:
                self.samples.append(self.sample())

    def repair(self, run: Run, temperature: float) -> None:
        """Raise the penalties until the plan is feasible, or it is plain that they do not help."""
        weights = self.weights
        self.search.status["mode"] = REPAIRING
        for _ in range(60):
            if not self.is_feasible:
                self.cool(run, PARAMETERS.penalty_period // 2, temperature, temperature)
        self.search.status["mode"] = ADAPTING
        self.weights = weights

    def start_ejecting(self) -> None:
        """From now on a customer is left out sooner than a limit is broken, at a rising price."""
        search, surcharge = self.search, PARAMETERS.ejection_surcharge * self._arc.cost
        self.weights = PenaltyWeights(
            search.load_weights.most, search.time_weights.most, search.tolls.most
        )
        search.status["mode"], search.status["surcharge"] = EJECTING, surcharge
        self._price_missing(
            PARAMETERS.ejection_price * self._arc.cost + self.data.places["alone"], 0.0
        )

    def current(self) -> Routes:
        tally, routes = self.plan.tally[0], self.plan.routes
        violation = routes["overload"].sum() + routes["delay"].sum() / self._arc_time
        return self._routes(
            self.plan.nodes["next"].astype(np.int64),
            routes["vehicle"].astype(np.int64),
            float(tally["cost"] + tally["forgone"]),
            float(violation + tally["closed"] + tally["missing"]),
        )

    def best(self) -> Routes:
        """The best feasible routes seen, or else the current ones."""
        if not self.has_been_feasible:
            return self.current()
        search = self.search
        return self._routes(
            search.best_links, search.best_vehicles, float(search.status[0]["cost"]), 0.0
        )

    def _routes(self, following: Ints, vehicles: Ints, cost: float, violation: float) -> Routes:
        stops, sizes = np.zeros(len(following), np.int64), np.zeros(len(vehicles), np.int64)
        unlink(self.data, following, stops, sizes)
        return Routes(stops[: sizes.sum()], sizes[sizes > 0], vehicles[sizes > 0], cost, violation)

    def _price_missing(self, price: Floats | float, prize_share: float = 1.0) -> None:
        if self.features is not None:
            is_required = np.isinf(self.features.prizes)
            prizes = np.where(is_required, 0, self.features.prizes) * prize_share
            self.plan.prices[:] = np.where(is_required, price, prizes)


def _usually_removed(instance: Instance, routes: int) -> float:
    features, customers = instance.features, len(instance.customers)
    usual = (
        PARAMETERS.removed_with_windows if features and features.has_windows else PARAMETERS.removed
    )
    if features and features.has_sizes:
        return min(usual, PARAMETERS.removed_beyond_half + customers / max(2 * routes, 1))
    return usual


def _least_load_weight(instance: Instance, arc: Scales) -> float:
    """An overload must not be cheaper than a vehicle of its own, or far routes would merge."""
    data = instance.data
    alone = float(np.median(data.places["alone"][data.depots :]))
    trip = alone - data.vehicles["fixed"].min()
    room = float(data.capacity.min(axis=1).max())
    return float(max(0.02 * arc.cost, min(alone, 2 * trip) / (room or 1)))


def _dearest_choice(instance: Instance) -> float:
    """The most that breaking a limit could save at one stroke."""
    if instance.features is None:
        return 0.0
    data, prizes = instance.data, instance.features.prizes
    alone = data.places["alone"].max() * data.vehicles["rate"].max() + data.vehicles["fixed"].max()
    return float(max(alone, prizes.max(initial=0, where=prizes < math.inf)))
