"""What the stages of the search share: the instance, the threads and the way to the ledger."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.incumbent import IncumbentReporter
from tightgap.heuristics.numerics import typical
from tightgap.heuristics.routing.chain import PenaltyWeights, Routes, RoutingChain
from tightgap.heuristics.routing.data import RoutingData, are_closed, lengths, routing_data
from tightgap.heuristics.routing.parameters import RoutingOptions
from tightgap.instances.vrpspd.problem import VRPSPD

T = TypeVar("T")


class RoutingContext:
    """All random choices are made here or seeded from here, so thread timing changes nothing."""

    def __init__(
        self, problem: VRPSPD, run: Run, options: RoutingOptions, pool: ThreadPoolExecutor
    ) -> None:
        self.run, self.options, self.pool = run, options, pool
        self.data = routing_data(problem)
        self.customers = problem.size
        self.threads = run.budget.threads
        # A search that follows another in the same run must not repeat its choices.
        seeds = (run.budget.seed, run.ledger.stats.get("moves", 0))
        self.rng = np.random.default_rng(seeds)
        self._streams = (stream(*seeds, count) for count in itertools.count())
        #: A typical arc's length, the unit of temperatures and penalties.
        self.typical_arc = 1.0
        self.weights: PenaltyWeights | None = None
        self.reporter = IncumbentReporter(run)

    def stream(self) -> Bits:
        return next(self._streams)

    def chain(self, data: RoutingData, tour: Ints, random: Bits) -> RoutingChain:
        """A chain on the instance or a part of it, with the penalty weights reached so far."""
        return RoutingChain(data, self.options, tour, self.typical_arc, random, self.weights)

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

    def calibrate(self, tour: Ints) -> None:
        """Take the typical arc from these routes: from arcs between customers, if there are any."""
        arcs = lengths(self.data, np.roll(tour, 1), tour)
        is_road = ~are_closed(self.data, np.roll(tour, 1), tour)
        is_inner = (tour != 0) & (np.roll(tour, 1) != 0)
        matrix = self.data.matrix
        self.typical_arc = (
            typical(arcs[is_road & is_inner])
            or typical(arcs[is_road])
            or typical(matrix[matrix > 0])
            or 1.0
        )

    def report(self, routes: Routes) -> None:
        if routes.feasible:
            self.reporter.report(
                routes.length, lambda: {"routes": [r.tolist() for r in routes.lists()]}
            )


def as_tour(routes: Iterable[Ints | list[int]]) -> Ints:
    """The routes in one array, with a 0 after each."""
    pieces = [piece for route in routes if len(route) for piece in (route, [0])]
    return np.concatenate([np.zeros(0, np.int64), *pieces])
