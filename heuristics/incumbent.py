"""Reporting a search's incumbents to the ledger without spending the run on checking them.

The ledger checks every solution that it is offered, which can take longer than finding the next
one. So the newest incumbent waits, unbuilt, until enough time has passed since the last check.
"""

import math
from collections.abc import Callable

from tightgap.core import clock
from tightgap.core.check import Solution
from tightgap.core.run import Run

#: The search runs for about so many times as long as the last check took.
_SEARCH_PER_CHECK = 50
#: A check that takes longer than so many seconds must be allowed for before the time limit.
_SLOW_CHECK = 0.25


class IncumbentReporter:
    """A cost is the objective, or minus it where that is maximised.

    Call `flush` at the end, and before reading the ledger's solution.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self._cost = math.inf
        self._pending: Callable[[], Solution] | None = None
        self._next_offer = self._check_seconds = 0.0

    def should_stop(self) -> bool:
        """Whether the run has stopped, or has just the time left to check one more solution."""
        if self._check_seconds > _SLOW_CHECK and self.run.seconds_left < self._check_seconds:
            self.run.give_up("time_limit")
            return True
        return self.run.stopped

    def report(self, cost: float, solution: Callable[[], Solution]) -> None:
        """Take note of a solution's cost. `solution` is called only if it comes to be offered."""
        if cost < self._cost:
            self._cost, self._pending = cost, solution
        target, sign = self.run.budget.target, -1 if self.run.ledger.maximise else 1
        if clock.now() >= self._next_offer or (target is not None and self._cost <= sign * target):
            self.flush()

    def flush(self) -> None:
        """Offer the waiting incumbent, if there is one."""
        if self._pending is not None:
            started, solution, self._pending = clock.now(), self._pending(), None
            self.run.ledger.offer(solution)
            self._check_seconds = clock.now() - started
            # A run that counts iterations must stop at the same one each time, whatever the clock.
            if self.run.iteration_limit == math.inf:
                self._next_offer = started + _SEARCH_PER_CHECK * self._check_seconds
