"""What the stages of the search share: the instance, the threads and the way to the ledger."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.check import Solution
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.heuristics.numerics import typical
from tightgap.heuristics.routing.building import instance_of
from tightgap.heuristics.routing.chain import PenaltyWeights, RoutingChain, Scales
from tightgap.heuristics.routing.data import Instance, are_closed, lengths
from tightgap.heuristics.routing.parameters import PARAMETERS, RoutingOptions
from tightgap.heuristics.routing.routes import Routes
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd.problem import VRPSPD

T = TypeVar("T")
_NOBODY = np.zeros(0, np.int64)


class RoutingContext:
    """All random choices are made here or seeded from here, so thread timing changes nothing."""

    def __init__(
        self,
        problem: VRPSPD | VehicleRouting,
        run: Run,
        options: RoutingOptions,
        pool: ThreadPoolExecutor,
    ) -> None:
        self.run, self.options, self.pool = run, options, pool
        self.instance = instance_of(problem)
        self.data, self.customers = self.instance.data, problem.size
        self._has_types = isinstance(problem, VehicleRouting)
        self.threads, features = run.budget.threads, self.instance.features
        is_rugged = features and features.has_windows
        is_small = self.customers <= PARAMETERS.most_customers_for_more_founders
        self.breeding = (
            PARAMETERS.breeding_with_windows if is_rugged and is_small else PARAMETERS.breeding
        )
        # A search that follows another in the same run must not repeat its choices.
        seeds = (run.budget.seed, run.ledger.stats.get("moves", 0))
        self.rng = np.random.default_rng(seeds)
        self._streams = (stream(*seeds, count) for count in itertools.count())
        self.arc = Scales(1.0, 1.0)
        self.weights: PenaltyWeights | None = None
        self.reporter = IncumbentReporter(run)
        self._nearest_miss: Routes | None = None

    def stream(self) -> Bits:
        return next(self._streams)

    def chain(
        self,
        routes: Routes,
        random: Bits,
        lacking: Ints = _NOBODY,
        part: Instance | None = None,
        **more: Any,
    ) -> RoutingChain:
        """A chain on the instance or a part of it, with the penalty weights reached so far."""
        instance = part or self.instance
        return RoutingChain(
            instance, self.options, routes, lacking, self.arc, random, self.weights, **more
        )

    def each(self, tasks: Iterable[Callable[[], T]]) -> list[T]:
        """Run the tasks on the threads, and give their results in order."""
        if self.threads == 1:
            return [task() for task in tasks]
        return [future.result() for future in [self.pool.submit(task) for task in tasks]]

    def spend(self, moves: int) -> None:
        """Count moves. An iteration is one move on each thread."""
        self.run.count("moves", moves)
        self.run.iterations += -(-moves // self.threads)

    def moves_left(self) -> float:
        return (self.run.iteration_limit - self.run.iterations) * self.threads

    def absent_from(self, routes: Routes) -> Ints:
        is_absent = np.arange(len(self.data.places)) >= self.data.depots
        is_absent[routes.stops] = False
        return np.flatnonzero(is_absent)

    def missing_from(self, routes: Routes) -> Ints:
        """Those of the absent customers who must be served."""
        absent, features = self.absent_from(routes), self.instance.features
        return absent if features is None else absent[np.isinf(features.prizes[absent])]

    def calibrate(self, routes: Routes) -> None:
        """Take the typical arc from these routes: from arcs between customers, if there are any.

        With no routes, the arcs to each customer's second neighbour stand in.
        """
        data, features, heads = self.data, self.instance.features, routes.stops
        tails = routes.beside(data.vehicles["start"][routes.vehicles])[0]
        rates = data.vehicles["rate"][np.repeat(routes.vehicles, routes.sizes)]
        if not len(heads):
            heads, rates = self.instance.customers, data.vehicles["rate"]
            tails = data.neighbours[heads, :2][:, -1] if self.customers > 1 else 0 * heads
        arcs, is_road = lengths(data, tails, heads), ~are_closed(data, tails, heads)
        length = (
            typical(arcs[is_road & (tails >= data.depots)])
            or typical(arcs[is_road])
            or typical(data.matrix[data.matrix > 0])
            or 1.0
        )
        cost = length * float(rates.mean())
        if features is not None and features.has_prizes:
            # Where prizes are left for want of room, it is they that the search has to trade.
            left = features.prizes[self.absent_from(routes)]
            cost = max(cost, PARAMETERS.prize_per_arc * typical(left[np.isfinite(left)]))
        self.arc = Scales(cost, length)

    def routes_of(self, solution: Solution) -> Routes:
        if self._has_types:
            return Routes.of(
                (route["vehicle_type"], route["stops"]) for route in solution["routes"]
            )
        return Routes.of((0, route) for route in solution["routes"])

    def solution_of(self, routes: Routes) -> Solution:
        if self._has_types:
            return {"routes": [{"vehicle_type": k, "stops": s.tolist()} for k, s in routes.each()]}
        return {"routes": [route.stops.tolist() for route in routes.each()]}

    def report(self, routes: Routes) -> None:
        if routes.feasible:
            self.reporter.report(routes.cost * self.instance.unit, lambda: self.solution_of(routes))
        elif self._nearest_miss is None or routes.rank < self._nearest_miss.rank:
            self._nearest_miss = routes

    def finish(self) -> None:
        self.reporter.flush()
        if self.run.ledger.solution is None and self._nearest_miss is not None:
            self.run.ledger.miss(self.solution_of(self._nearest_miss))
