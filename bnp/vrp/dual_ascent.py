"""A bound over ng-routes that needs no LP, and so reaches instances far too large for the master.

It follows the bounding procedures of Baldacci, Christofides and Mingozzi (2008). Subgradient steps
on a pool of routes give prizes π that no route of the pool undercuts (`route_pool.py`). Pricing on
a sparse graph then adds routes that do. The steps shrink, and at last π is only lowered.

The proof is one exact pricing on all arcs. Each route of a solution has a customer of its own at
which the labels meet, so with K vehicles no solution costs less than

    Σ π, less the vehicles' prices, plus the K most negative reduced costs by customer.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tightgap.bnp.pricing.labeler import LabelMemoryFull
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.bnp.vrp.pool_pricing import AscentOptions, PoolPricing
from tightgap.bnp.vrp.route_pool import RoutePool
from tightgap.core import clock
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING


@dataclass(frozen=True)
class AscentParameters:
    #: Subgradient steps between two pricings.
    steps: int = 15
    #: The first step as a share of a mean prize. A cycle ends at this share of its first step, and
    #: the next starts at this share of it.
    first_step: float = 0.06
    cooling: float = 0.05
    reheating: float = 0.5
    #: The first cycle has so many pricings, and each further one twice as many.
    first_rounds: int = 20
    #: If the first has time for fewer than this, the ascent is given up.
    fewest_rounds: int = 4
    #: A cycle that gains less than this share is the last.
    stalled: float = 3e-4
    #: A proof that loses less than this share is not repeated. So many pricings precede it.
    settled: float = 5e-4
    settling_rounds: int = 2
    #: From the second cycle on, a proof follows every so many pricings. So many end the last.
    proof_period: int = 16
    last_proofs: int = 5


PARAMETERS = AscentParameters()


def raise_bound(
    instance: ScaledFleet, run: Run, options: AscentOptions, most_cycles: float = math.inf
) -> None:
    """Go on until the run stops, or a cycle gains almost nothing or could not be finished."""
    with run.timing("bound"), suppress(OutOfBudget, LabelMemoryFull):
        ascent = DualAscent(instance, run, options)
        try:
            while ascent.cycles < most_cycles and ascent.next_cycle():
                pass
        finally:
            instance.promising = ascent.pool.cheapest(ascent.duals, 8 * instance.nodes)
            instance.ng_sets = ascent.pricing.memory


class DualAscent:
    def __init__(self, instance: ScaledFleet, run: Run, options: AscentOptions) -> None:
        self.instance, self.run, self.pool = instance, run, RoutePool(instance)
        self.duals = self.pool.ascend(1, 0.0)
        self.pricing = PoolPricing(instance, self.pool, run, options)
        self.pricing.choose_orders(self.duals)
        self.bound, self.cycles = -math.inf, 0
        #: The seconds that the last proof took, and the searches before it.
        self._proving = self._settling = 0.0

    def next_cycle(self) -> bool:
        """Cool the steps, and prove, within the time left. False if it is the last."""
        run, before = self.run, self.bound
        run.ledger.activity = f"bounding, cycle {self.cycles + 1}"
        reserve = self._settling + min(
            PARAMETERS.last_proofs * self._proving, max(run.seconds_left / 3, 1.3 * self._proving)
        )
        seconds = run.seconds_left - reserve if self.cycles else 0.25 * run.seconds_left
        if seconds < 0.3 * self._proving:
            while not self._prove():
                pass
            return False
        if not self._cool(seconds):
            return False
        self.cycles, started = self.cycles + 1, clock.now()
        for _ in range(PARAMETERS.settling_rounds):
            self.duals = self.pool.lowered(self.duals)
            self.pricing.search(self.duals)
        self._settling = clock.now() - started
        # Each proof finds routes that the sparse graph lacked, so the next loses less.
        while not self._prove() and run.seconds_left < 1.2 * reserve:
            pass
        return self.bound - before > PARAMETERS.stalled * abs(self.bound)

    def _cool(self, seconds: float) -> bool:
        """False if the time is plainly too short for the steps to lead anywhere."""
        run, is_timed = self.run, self.run.iteration_limit == math.inf
        rounds = min(
            PARAMETERS.first_rounds * 2**self.cycles, (run.iteration_limit - run.iterations) / 2
        )
        size, started = PARAMETERS.first_step * PARAMETERS.reheating**self.cycles, clock.now()
        done, progress = 0, 0.0
        while progress < 1:
            self.duals = self.pool.ascend(PARAMETERS.steps, size * PARAMETERS.cooling**progress)
            if progress < 0.7 and done % 2:
                self.pricing.forbid_cycles()
            self.pricing.search(self.duals)
            if self.cycles and done % PARAMETERS.proof_period == PARAMETERS.proof_period - 1:
                self._prove()
            done, spent, run.iterations = done + 1, clock.now() - started, run.iterations + 1
            # A cycle that would leave too little time for a longer one takes all that is left.
            is_last = (
                is_timed and self.cycles and 3 * rounds * spent / done + self._proving > seconds
            )
            by_time = spent / max(seconds, 1e-9) if is_timed else 0.0
            progress = max(progress, by_time, 0 if is_last else done / max(rounds, 1))
        return bool(self.cycles) or done >= min(rounds, PARAMETERS.fewest_rounds)

    def _prove(self) -> bool:
        """Report the bound of the prizes at hand. True if next to no route undercuts them."""
        scale, started, self.duals = self.instance.scale, clock.now(), self.pool.lowered(self.duals)
        value, lost = self.pool.value(self.duals), self.pricing.prove(self.duals)
        self._proving = clock.now() - started
        rounding = ROUNDING * (
            np.abs(self.duals.prizes).sum() + self.duals.prices @ self.instance.fleet
        )
        self.bound = max(self.bound, value + lost - rounding)
        # Arcs that cost more than the ceiling were dropped, so nothing above it is proved.
        self.run.ledger.prove(min(scale.proved(self.bound), scale.ceiling * scale.unit))
        self.run.count("bound_proofs")
        return lost > -PARAMETERS.settled * abs(value)
