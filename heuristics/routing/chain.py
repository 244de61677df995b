"""One annealing chain, as Python drives it."""

import math
from dataclasses import dataclass

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints, records
from tightgap.core.run import Run
from tightgap.heuristics.routing.anneal import PERIOD, Search, anneal, load, unlink
from tightgap.heuristics.routing.data import Data
from tightgap.heuristics.routing.plan import new_plan


@dataclass(frozen=True)
class Routes:
    """A solution as one tour, in which a 0 ends each route."""

    tour: Ints
    length: float
    feasible: bool

    def lists(self) -> list[Ints]:
        ends = np.flatnonzero(self.tour == 0)
        return [route[:-1] for route in np.split(self.tour, ends + 1)[:-1]]


class Chain:
    """Starts from `tour`, which may lack customers. `arc` is a typical arc's length."""

    def __init__(
        self, data: Data, tour: Ints, arc: float, random: Bits, weights: Floats | None = None
    ) -> None:
        used = int((tour == 0).sum())
        lacking = len(data.needs) - 1 - (len(tour) - used)
        slots = min(data.vehicles, used + min(lacking, used // 4 + 2) + used // 4 + 2)
        self.data, self.plan = data, new_plan(data, slots, random)
        typical = np.array([arc / (data.needs[1:, :2].max(axis=1).mean() or 1), 1.0])
        limits = np.outer(typical, [0.02, 1e12])
        # An overload must not be cheaper than a vehicle of its own, or far routes would merge.
        limits[0, 0] = max(limits[0, 0], _round_trip(data) / (data.capacity or 1))
        self.search = Search(
            seeds=np.arange(1, len(data.needs)),
            best=np.zeros(len(self.plan.nodes), np.int64),
            log=records(1, length=float, leniency=float, insisting=bool),
            weight_limits=limits,
        )
        # Weights left by a hard search are capped, so that each chain can roam at first.
        self.weights = np.clip(
            10 * typical if weights is None else weights, *(limits[:, :1] * [1, 1e4]).T
        )
        load(data, self.plan, self.search, tour)
        # About 10 ms of work, and the same from run to run.
        self._slice = max(10, 2000 // (1 + len(tour) // (100 * max(used, 1))))
        self.moves = 0

    @property
    def weights(self) -> Floats:
        """The price of a unit of overload, and of delay."""
        return np.array([self.plan.tally[0][key] for key in ("load_weight", "time_weight")])

    @weights.setter
    def weights(self, values: Floats) -> None:
        self.plan.tally["load_weight"], self.plan.tally["time_weight"] = values

    def cool(
        self,
        run: Run,
        moves: int,
        hot: float,
        cold: float,
        seeds: Ints | None = None,
        leniency: float = 0.0,
    ) -> None:
        search = self.search if seeds is None else self.search._replace(seeds=seeds)
        search.log["leniency"] = leniency
        for done in range(0, moves, self._slice):
            if run.stopped:
                return
            count = min(self._slice, moves - done)
            first, last = (hot * (cold / hot) ** (at / moves) for at in (done, done + count))
            anneal(self.data, self.plan, search, count, first, last)
            self.moves += count

    def insist(self, run: Run, temperature: float) -> None:
        """Raise the penalties until the plan is feasible, or it is plain that they do not help."""
        weights = self.weights
        self.search.log["insisting"] = True
        for _ in range(60):
            if self.plan.tally[0]["broken"]:
                self.cool(run, PERIOD // 2, temperature, temperature)
        self.search.log["insisting"] = False
        self.weights = weights

    def current(self) -> Routes:
        tally = self.plan.tally[0]
        following = self.plan.nodes["next"].astype(np.int64)
        return Routes(self._tour(following), float(tally["length"]), not tally["broken"])

    def best(self) -> Routes:
        """The best feasible routes seen, or else the current ones."""
        length = float(self.search.log[0]["length"])
        if length == math.inf:
            return self.current()
        return Routes(self._tour(self.search.best), length, True)

    def _tour(self, following: Ints) -> Ints:
        tour = np.zeros(len(following), np.int64)
        return tour[: unlink(self.data, following, tour)]


def _round_trip(data: Data) -> float:
    """A typical customer's distance to the depot and back."""
    if data.matrix.size:
        return float(np.median(data.matrix[0, 1:] + data.matrix[1:, 0]))
    return 2 * data.factor * float(np.median(np.hypot(*(data.points[1:] - data.points[0]).T)))
