"""Annealing in cycles of growing length, on as many chains as there are threads.

A short cycle gives a good answer early, and a longer one follows whatever the limit turns out to
be. Between cycles the chains share the best solution. They move in step, so thread timing changes
nothing.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from typing import Protocol

from tightgap.core.arrays import Bits
from tightgap.core.check import Solution
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.incumbent import IncumbentReporter

#: Each cycle is so many times as long as the one before.
_GROWTH = 1.25
#: The temperature falls in at least so many steps during a cycle.
_SLICES_PER_CYCLE = 10


@dataclass(frozen=True)
class CoolingOptions:
    """Geometric cooling. Each search says what its temperatures are shares of."""

    start_temperature: float
    end_temperature: float

    def temperature(self, scale: float, progress: float) -> float:
        """At a point of the cooling from 0 to 1, for costs of the typical size `scale`."""
        ratio = self.end_temperature / self.start_temperature
        return float(scale * self.start_temperature * ratio**progress)


def temperature_option(default: float) -> float:
    """A field of `CoolingOptions` with a search's own default."""
    return between(default, 1e-9, 1e9)


class AnnealingChain(Protocol):
    """One thread's simulated annealing. It minimises."""

    #: The moves in the first cycle.
    cycle: int

    @property
    def slice(self) -> int:
        """The moves in some 20 ms of work."""

    def restart(self, solution: Solution | None) -> None:
        """Go on from this solution, or from a new random one."""

    def anneal(self, moves: int, start: float, end: float) -> None:
        """Make moves while cooling from one point of a cycle (0 to 1) to a later one."""

    @property
    def best_cost(self) -> float: ...

    def best(self) -> Solution: ...


def anneal_in_cycles(
    run: Run, new_chain: Callable[[Bits], AnnealingChain], most_chains: int | None = None
) -> None:
    """Anneal until the run stops. Chains restart from the incumbent and afresh by turns."""
    run.ledger.activity = "heuristic"
    seeds, reporter = (run.budget.seed, run.ledger.stats.get("moves", 0)), IncumbentReporter(run)
    threads = min(run.budget.threads, most_chains or run.budget.threads)
    chains = [new_chain(stream(*seeds, thread)) for thread in range(threads)]
    with ThreadPoolExecutor(len(chains)) as pool:
        for cycle in count():
            try:
                for index, chain in enumerate(chains):
                    chain.restart(None if (cycle + index) % 2 else run.ledger.solution)
                    reporter.report(chain.best_cost, chain.best)
                _cycle(run, chains, chains[0].cycle * _GROWTH**cycle, pool, reporter)
            finally:
                reporter.flush()
            if reporter.should_stop():
                return


def _cycle(
    run: Run,
    chains: list[AnnealingChain],
    length: float,
    pool: ThreadPoolExecutor,
    reporter: IncumbentReporter,
) -> None:
    begun, done = run.progress, 0.0
    while done < 1 and not reporter.should_stop():
        moves = min(chains[0].slice, length / _SLICES_PER_CYCLE + 1)
        moves = max(1, int(min(moves, run.iteration_limit - run.iterations)))
        # The last cycle is hurried, so that it is cold by the time the run ends.
        start = max(done, (run.progress - begun) / max(1 - begun, 1e-9))
        done = min(1.0, start + moves / length)
        others = [pool.submit(chain.anneal, moves, start, done) for chain in chains[1:]]
        chains[0].anneal(moves, start, done)
        for other in others:
            other.result()
        run.iterations += moves
        run.count("moves", moves * len(chains))
        leader = min(chains, key=lambda chain: chain.best_cost)
        reporter.report(leader.best_cost, leader.best)
