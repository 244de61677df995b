"""What a method is handed: a ledger to report to, and a budget that says when to stop."""

import copy
import dataclasses
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tightgap.core import clock
from tightgap.core.budget import Budget
from tightgap.core.check import Check, Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.ledger import Ledger, ShiftedLedger
from tightgap.core.tolerances import FEASIBILITY

#: Called often during long work. It raises `OutOfBudget` once the run's budget has ended.
Checkpoint = Callable[[], None]

#: With a partner, a heuristic's phase has this share of its usual time.
_SEARCH_WITH_PARTNER = 0.2
#: A partner's seed is so much higher, so that it repeats no neighbouring seed's search.
_PARTNER_SEED = 1_000_003


class Run:
    """A method works in short slices, counts its `iterations` and asks `stopped` in between."""

    def __init__(
        self, ledger: Ledger, budget: Budget, solver: Any = "highs", tee: bool = False
    ) -> None:
        self.ledger = ledger
        self.budget = budget
        #: What `mip` runs on, and whether its log is shown.
        self.solver, self.tee = solver, tee
        self.interrupted = threading.Event()
        #: Whether the heuristic runs on other threads meanwhile, and what ends those.
        self.has_partner, self.recalled = False, threading.Event()
        self.iterations = 0
        self.iteration_limit: float = math.inf if budget.iterations is None else budget.iterations
        self._started = clock.now()
        self._seconds = budget.seconds
        self._given_up: list[str] = []
        #: What `solve` calls when the run is over, to leave the host program as it was.
        self.at_end: set[Callable[[], None]] = set()

    def part(self, share: float = 1.0, iterations: float = math.inf) -> "Run":
        """A phase with the same ledger, a share of the time left and its own iteration count."""
        part = copy.copy(self)
        part._started, part._seconds = clock.now(), share * self.seconds_left if share else 0.0
        part.iterations, part.iteration_limit = 0, min(iterations, self.iteration_limit)
        return part

    def turn_to_search(self, share: float, iterations: float = math.inf) -> "Run":
        """A heuristic's phase ahead of a bound. It is brief if a partner searches anyway."""
        return self.part(share * (_SEARCH_WITH_PARTNER if self.has_partner else 1), iterations)

    def turn_to_bound(self, share: float, iterations: float = math.inf) -> "Run":
        """A bound's phase ahead of a heuristic. With a partner it need leave that no time."""
        return self.part(1.0 if self.has_partner else share, iterations)

    def split(self, threads: int) -> tuple["Run", "Run"]:
        """The rest of the run on so many threads, and its partner on the others."""
        own, partner = self.part(), self.part()
        own.has_partner, own.budget = True, dataclasses.replace(self.budget, threads=threads)
        others, seed = self.budget.threads - threads, self.budget.seed + _PARTNER_SEED
        partner.budget = dataclasses.replace(self.budget, threads=others, seed=seed)
        partner.recalled, partner._given_up = threading.Event(), []
        return own, partner

    def aside(
        self, checker: Callable[[Solution], Check], share: float, iterations: float = math.inf
    ) -> "Run":
        """A phase with its own ledger and no target or gap, whose solutions are not answers."""
        part = self.part(share, iterations)
        part.ledger, part.budget = Ledger(checker, self.ledger.maximise), self.budget.aimless()
        return part

    @contextmanager
    def shifted(self, offset: float, complete: Callable[[Solution], Solution]) -> Iterator["Run"]:
        """The rest of the run, for a problem whose costs are less by `offset`."""
        part, ledger = self.part(), ShiftedLedger(self.ledger, offset, complete)
        part.ledger = ledger
        if self.budget.target is not None:
            part.budget = dataclasses.replace(self.budget, target=self.budget.target - ledger.shift)
        try:
            yield part
        finally:
            if part.stop_reason == "iteration_limit":
                self.give_up("iteration_limit")
            if "root_bound" in ledger.stats:
                ledger.stats["root_bound"] += ledger.shift

    def until_a_solution(self) -> "Run":
        """A phase that ends as soon as the ledger holds any solution."""
        part = self.unhurried()
        anything = -math.inf if self.ledger.maximise else math.inf
        part.budget = dataclasses.replace(self.budget, target=anything)
        return part

    def unhurried(self) -> "Run":
        """A phase that must be completed whatever the iteration limit, such as a first solution."""
        part = self.part()
        part.iteration_limit = math.inf
        return part

    @contextmanager
    def bounding(self) -> Iterator["Run"]:
        """The phase of `auto` after the heuristic, whose iterations are far dearer ones."""
        part = self.part(iterations=20 + self.iteration_limit / 100)
        try:
            self.checkpoint()
            yield part
        finally:
            if part.stop_reason == "iteration_limit":
                self.give_up("iteration_limit")

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._seconds - (clock.now() - self._started))

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1, for cooling schedules."""
        by_time = min(1.0, (clock.now() - self._started) / max(self._seconds, 1e-9))
        if self.iteration_limit == math.inf:
            return by_time
        by_count = min(1.0, self.iterations / max(self.iteration_limit, 1))
        # The clock takes over only if it will end the run first, so that a run which reaches
        # its iteration limit can be repeated exactly.
        return max(by_count, 2 * by_time - 1)

    @property
    def stop_reason(self) -> str | None:
        """Why the method should stop now, or None to go on."""
        ledger, budget = self.ledger, self.budget
        if self.interrupted.is_set() or self.recalled.is_set():
            return "interrupted"
        if ledger.status in ("optimal", "infeasible"):
            return ledger.status
        if ledger.objective is not None and budget.target is not None:
            slack = FEASIBILITY * abs(ledger.objective) * (1 if ledger.maximise else -1)
            if not ledger.is_better(budget.target, ledger.objective + slack):
                return "target"
        if ledger.gap is not None and budget.gap is not None and ledger.gap <= budget.gap:
            return "gap"
        if self.iterations >= self.iteration_limit:
            return "iteration_limit"
        return "time_limit" if self.seconds_left == 0 else None

    @property
    def stopped(self) -> bool:
        return self.stop_reason is not None

    def checkpoint(self) -> None:
        """Unwind with `OutOfBudget` if the method should stop."""
        if self.stopped:
            raise OutOfBudget

    def give_up(self, reason: str) -> None:
        """Name the stop reason of a method that ends by a limit of its own."""
        self._given_up.append(reason)

    @property
    def final_reason(self) -> str:
        return self.stop_reason or (self._given_up[-1] if self._given_up else "finished")

    @contextmanager
    def timing(self, task: str) -> Iterator[None]:
        """Add the time spent inside to the result's `stats["seconds"][task]`."""
        started = clock.now()
        try:
            yield
        finally:
            spent = self.ledger.stats.setdefault("seconds", {})
            spent[task] = round(spent.get(task, 0.0) + clock.now() - started, 6)

    def count(self, what: str, more: int = 1) -> None:
        """Add to the result's `stats[what]`."""
        self.ledger.stats[what] = self.ledger.stats.get(what, 0) + more
