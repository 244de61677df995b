"""What the stages of the search share: the instance, the threads and the way to the ledger."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.courier import Courier
from tightgap.heuristics.routing.chain import Routes
from tightgap.heuristics.routing.data import data_of
from tightgap.instances.vrpspd.problem import VRPSPD

T = TypeVar("T")


class Team:
    """All random choices are made here or seeded from here, so thread timing changes nothing."""

    def __init__(self, problem: VRPSPD, run: Run, pool: ThreadPoolExecutor) -> None:
        self.run, self.pool = run, pool
        self.data = data_of(problem)
        self.distances = problem._distances
        self.customers = problem.size
        self.threads = run.budget.threads
        # A search that follows another in the same run must not repeat its choices.
        seeds = (run.budget.seed, run.ledger.stats.get("moves", 0))
        self.rng = np.random.default_rng(seeds)
        self._streams = (stream(*seeds, count) for count in itertools.count())
        #: A typical arc's length, the unit of temperatures and penalties.
        self.arc = 1.0
        self.weights: Floats | None = None
        self.courier = Courier(run)

    def stream(self) -> Bits:
        return next(self._streams)

    def each(self, tasks: Iterable[Callable[[], T]]) -> list[T]:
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
        arcs = self.distances.between(np.roll(tour, 1), tour)
        between_customers = arcs[(tour != 0) & (np.roll(tour, 1) != 0)]
        for lengths in (between_customers, arcs):
            if lengths.any():
                # Capped, since a few arcs may be huge ones that stand for "forbidden".
                self.arc = float(np.minimum(lengths, 20 * np.median(lengths[lengths > 0])).mean())
                return

    def report(self, routes: Routes) -> None:
        if routes.feasible:
            self.courier.note(
                routes.length, lambda: {"routes": [r.tolist() for r in routes.lists()]}
            )


def as_tour(routes: Iterable[Ints | list[int]]) -> Ints:
    pieces = [piece for route in routes if len(route) for piece in (route, [0])]
    return np.concatenate([np.zeros(0, np.int64), *pieces])
