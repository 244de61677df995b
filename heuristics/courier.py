"""Passing a search's best solutions to the ledger without spending the run on checking them."""

import math
from collections.abc import Callable

from tightgap.core import clock
from tightgap.core.check import Solution
from tightgap.core.run import Run

#: Checking may take about one part in so many of the time.
_SPARING = 50


class Courier:
    """A cost is the objective, or minus it where that is maximised.

    Call `flush` at the end, and before reading the ledger's solution.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self._cost = math.inf
        self._pending: Callable[[], Solution] | None = None
        self._next_offer = 0.0

    def note(self, cost: float, solution: Callable[[], Solution]) -> None:
        if cost < self._cost:
            self._cost, self._pending = cost, solution
        target, sign = self.run.budget.target, -1 if self.run.ledger.maximise else 1
        if clock.now() >= self._next_offer or (target is not None and self._cost <= sign * target):
            self.flush()

    def flush(self) -> None:
        if self._pending is not None:
            started, solution, self._pending = clock.now(), self._pending(), None
            self.run.ledger.offer(solution)
            # A run that counts iterations must stop at the same one each time, whatever the clock.
            if self.run.iteration_limit == math.inf:
                self._next_offer = started + _SPARING * (clock.now() - started)
