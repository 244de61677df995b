"""When the population's routes are given to set partitioning."""

import math

from tightgap.core import clock
from tightgap.heuristics.routing.chain import RoutingChain
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.pool import RoutePool
from tightgap.heuristics.routing.routes import Routes

#: Under an iteration limit the clock has no say, and a solve counts as so many moves.
_MOVES_PER_SOLVE = 100_000
#: With fewer seconds than this, loading the solver would not pay.
_LEAST_SECONDS = 2.0


class Recombiner:
    """It waits longer after each solve that finds nothing."""

    def __init__(self, context: RoutingContext) -> None:
        self.context, data, run = context, context.data, context.run
        self._is_timed = run.iteration_limit == math.inf
        is_ample = (
            run.seconds_left >= _LEAST_SECONDS and context.moves_left() > 5 * _MOVES_PER_SOLVE
        )
        self.is_active = is_ample and context.customers <= PARAMETERS.most_customers_to_partition
        self._pool = RoutePool(len(data.places), len(data.vehicles), PARAMETERS.most_pooled)
        self._best: Routes | None = None
        self._due, self._failures = (
            self._now() + (0.5 if self._is_timed else 2 * _MOVES_PER_SOLVE),
            0,
        )

    def take(self, chain: RoutingChain, best: Routes) -> None:
        for sample in chain.samples or ():
            self._pool.add(sample)
        if self.is_active and best.feasible and (self._best is None or best.cost < self._best.cost):
            self._best = best
            self._pool.add(self.context.chain(best, self.context.stream()).sample())

    def improve(self) -> Routes | None:
        """Routes that beat the best so far, if a solve is due and finds some."""
        context = self.context
        if self._best is None or self._now() < self._due or context.run.stopped:
            return None
        with clock.paused():
            from tightgap.heuristics.routing.partitioning import partition

        started, part = (
            self._now(),
            context.run.part(PARAMETERS.partitioning_share if self._is_timed else 1),
        )
        found = partition(context.instance, self._pool, self._best, context.arc.cost, part)
        took = self._now() - started if self._is_timed else _MOVES_PER_SOLVE
        self._failures = 0 if found else self._failures + 1
        self._due = (
            self._now() + took * (1 / PARAMETERS.partitioning_share - 1) * 1.5**self._failures
        )
        if found is None:
            return None
        chain = context.chain(found, context.stream())
        cold = PARAMETERS.end_temperature * context.arc.cost
        chain.cool(context.run, int(min(20 * context.customers, context.moves_left())), cold, cold)
        context.spend(chain.moves)
        context.report(best := chain.best())
        self.take(chain, best)
        return best

    def _now(self) -> float:
        return clock.now() if self._is_timed else self.context.run.iterations
