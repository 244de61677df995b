"""One annealing chain, as Python drives it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints, records
from tightgap.core.run import Run
from tightgap.heuristics.routing.anneal import AnnealingState, WeightRange, anneal, load, unlink
from tightgap.heuristics.routing.data import RoutingData, lengths, peak_loads
from tightgap.heuristics.routing.linked import new_linked_routes
from tightgap.heuristics.routing.parameters import PARAMETERS, RoutingOptions


@dataclass(frozen=True)
class Routes:
    """A solution as one tour, in which a 0 ends each route."""

    tour: Ints
    length: float
    feasible: bool

    def lists(self) -> list[Ints]:
        ends = np.flatnonzero(self.tour == 0)
        return [route[:-1] for route in np.split(self.tour, ends + 1)[:-1]]


class PenaltyWeights(NamedTuple):
    """The price of a unit of overload, of a unit of delay, and of driving a closed road."""

    load: float
    time: float
    toll: float


class RoutingChain:
    """Starts from `tour`, which may lack customers. `arc` is a typical arc's length."""

    def __init__(
        self,
        data: RoutingData,
        options: RoutingOptions,
        tour: Ints,
        arc: float,
        random: Bits,
        weights: PenaltyWeights | None = None,
    ) -> None:
        used = int((tour == 0).sum())
        lacking = len(data.demands) - 1 - (len(tour) - used)
        slots = min(data.vehicles, used + min(lacking, used // 4 + 2) + used // 4 + 2)
        data = data._replace(toll=np.zeros(1))
        self.data, self.plan = data, new_linked_routes(data, slots, random)
        self.temperature_factor = options.temperature_factor
        mean_load = float(peak_loads(data.demands[1:]).mean()) or 1.0
        self.plan.tally["least_overload"] = PARAMETERS.least_violation * mean_load
        self.plan.tally["least_delay"] = PARAMETERS.least_violation * arc
        per_load = arc / mean_load
        # An overload must not be cheaper than a vehicle of its own, or far routes would merge.
        least = max(0.02 * per_load, _round_trip(data) / (data.capacity or 1))
        self.search = search = AnnealingState(
            seeds=np.arange(1, len(data.demands)),
            best=np.zeros(len(self.plan.nodes), np.int64),
            status=records(1, length=float, leniency=float, repairing=bool),
            load_weights=WeightRange(least, 1e12 * max(per_load, least)),
            time_weights=WeightRange(0.02, 1e12),
            tolls=WeightRange(0.1 * arc, 1e12 * arc),
            removed=float(options.removed),
            string_length=float(options.string_length),
            feasible_share=float(options.feasible_share),
        )
        # Weights left by a hard search are capped, so that each chain can roam at first.
        weights = weights or PenaltyWeights(10 * per_load, 10.0, 2 * arc)
        self.weights = PenaltyWeights(
            min(max(weights.load, least), 1e4 * least),
            min(max(weights.time, search.time_weights.least), 1e4 * search.time_weights.least),
            min(max(weights.toll, search.tolls.least), 1e4 * search.tolls.least),
        )
        load(data, self.plan, self.search, tour)
        # About 10 ms of work, and the same from run to run.
        self._slice = max(10, 2000 // (1 + len(tour) // (100 * max(used, 1))))
        self.moves = 0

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
        """Whether the current routes keep every limit, and use no closed road."""
        tally = self.plan.tally[0]
        return not (tally["infeasible"] or tally["closed"])

    @property
    def has_been_feasible(self) -> bool:
        return bool(self.search.status[0]["length"] < math.inf)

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
            anneal(self.data, self.plan, search, count, first, last)
            self.moves += count

    def repair(self, run: Run, temperature: float) -> None:
        """Raise the penalties until the plan is feasible, or it is plain that they do not help."""
        weights = self.weights
        self.search.status["repairing"] = True
        for _ in range(60):
            if not self.is_feasible:
                self.cool(run, PARAMETERS.penalty_period // 2, temperature, temperature)
        self.search.status["repairing"] = False
        self.weights = weights

    def current(self) -> Routes:
        tally = self.plan.tally[0]
        following = self.plan.nodes["next"].astype(np.int64)
        return Routes(self._tour(following), float(tally["length"]), self.is_feasible)

    def best(self) -> Routes:
        """The best feasible routes seen, or else the current ones."""
        if not self.has_been_feasible:
            return self.current()
        length = float(self.search.status[0]["length"])
        return Routes(self._tour(self.search.best), length, True)

    def _tour(self, following: Ints) -> Ints:
        tour = np.zeros(len(following), np.int64)
        return tour[: unlink(self.data, following, tour)]


def _round_trip(data: RoutingData) -> float:
    """A typical customer's distance to the depot and back, among those that have both roads."""
    if data.matrix.size:
        out, home = data.matrix[0, 1:], data.matrix[1:, 0]
        trips = (out + home)[np.minimum(out, home) >= 0]
    else:
        trips = 2 * lengths(data, 0, np.arange(1, len(data.demands)))
    return float(np.median(trips)) if trips.size else 0.0
