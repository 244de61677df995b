"""The best checked solution and the best bound of a run, and how they came about."""

import math
import threading
from collections.abc import Callable
from typing import Any

from tightgap.core import clock
from tightgap.core.check import Check, Solution
from tightgap.core.tolerances import OPTIMALITY, ROUNDING, relative_gap

Row = tuple[float, float | None, float | None]


class Ledger:
    """Nothing becomes an answer except through `offer`, which runs the checker."""

    def __init__(self, checker: Callable[[Solution], Check], maximise: bool = False) -> None:
        self.checker = checker
        self.maximise = maximise
        self.solution: Solution | None = None
        self.objective: float | None = None
        self.bound: float | None = None
        self.infeasible = False
        self.history: list[Row] = []
        self.notes: list[str] = []
        self.stats: dict[str, Any] = {}
        self.activity = ""
        #: While there is no solution, the attempt that came nearest and what it breaks.
        self.nearest_miss: tuple[Solution, Check] | None = None
        #: Called after each new solution or bound.
        self.on_change: Callable[[], None] = lambda: None
        self._started = clock.now()
        self._contradicted = False
        #: A search and a bound may report at the same time.
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return clock.now() - self._started

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> str:
        if self.solution is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.gap is not None and self.gap <= OPTIMALITY else "feasible"

    def is_better(self, value: float, than: float | None) -> bool:
        return than is None or (value > than if self.maximise else value < than)

    def offer(self, solution: Solution) -> Check:
        """Keep `solution` if it passes the checker and beats the best so far."""
        check = self.checker(solution)
        self.enter(solution, check)
        return check

    def enter(self, solution: Solution, check: Check) -> None:
        """The same for a solution whose verdict also depends on a modeller's variables."""
        if check and check.objective is not None:
            with self._lock:
                if self.is_better(check.objective, self.objective):
                    self.solution, self.objective = solution, check.objective
                    self._record()

    def miss(self, attempt: Solution) -> None:
        """Keep a failed search's last attempt, unless an earlier one broke fewer rules."""
        check, known = self.checker(attempt), self.nearest_miss
        if check:
            self.offer(attempt)
        elif known is None or len(check.violations) <= len(known[1].violations):
            self.nearest_miss = attempt, check

    def prove(self, bound: float) -> None:
        """Keep `bound`, valid for the whole problem, if it is the tightest so far."""
        with self._lock:
            if self.is_tighter(bound) and not self._contradicted:
                self.bound = float(bound) + 0.0  # Never -0.0.
                self._record()

    def is_tighter(self, bound: float) -> bool:
        return math.isfinite(bound) and (self.bound is None or self.is_better(self.bound, bound))

    def passes_the_best(self, bound: float) -> bool:
        """Whether the best solution shows `bound` to be false, by more than rounding."""
        if self.objective is None or not self.is_better(self.objective, bound):
            return False
        return not math.isclose(self.objective, bound, rel_tol=OPTIMALITY)

    def prove_infeasible(self, why: str) -> None:
        if self.solution is not None:
            self.note("A claim of infeasibility was withdrawn: a checked solution exists.")
            return
        self.infeasible, self.bound = True, None
        self.note(why)

    def note(self, text: str) -> None:
        """Add a sentence to the result's message."""
        if text not in self.notes:
            self.notes.append(text)

    def _record(self) -> None:
        objective, bound = self.objective, self.bound
        if objective is not None and bound is not None and self.is_better(objective, bound):
            if self.passes_the_best(bound):
                self._withdraw_bounds()
            else:
                self.bound = objective
        self.history.append((round(self.seconds, 4), self.objective, self.bound))
        self.on_change()

    def _withdraw_bounds(self) -> None:
        """A checked solution outranks any proof, so a bound that passes one is never shown."""
        self.note(
            f"The bound {self.bound:.10g} passed a checked solution and was withdrawn. "
            "This is a numerical failure or a bug; please report it."
        )
        self.bound, self._contradicted = None, True
        self.history = [(at, value, None) for at, value, _ in self.history if value is not None]


class ShiftedLedger(Ledger):
    """Another ledger, as a method sees it that solves a problem whose costs are less by a constant.

    Solutions are passed through `complete` on their way to it, and are judged by its checker.
    """

    is_proxy = True

    def __init__(
        self, whole: Ledger, offset: float, complete: Callable[[Solution], Solution]
    ) -> None:
        self._whole, self._complete = whole, complete
        self.shift = -offset if whole.maximise else offset
        #: The best bound as it was proved here, before any allowance for the shift's rounding.
        self._proved: float | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in ("objective", "bound"):
            return getattr(self._whole, name)
        if (value := getattr(self._whole, name)) is None:
            return None
        value -= self.shift
        if name == "bound" and not self.maximise:
            return max(value, 0.0)
        return 0.0 if abs(value) <= ROUNDING * abs(self.shift) else value

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "activity":
            self._whole.activity = value
        else:
            super().__setattr__(name, value)

    @property
    def gap(self) -> float | None:
        return self._whole.gap

    def offer(self, solution: Solution) -> Check:
        check = self._whole.offer(self._complete(solution))
        self._close_if_met()
        if check.objective is None:
            return check
        return Check(check.objective - self.shift, check.violations)

    def prove(self, bound: float) -> None:
        if math.isfinite(bound) and (self._proved is None or self.is_better(self._proved, bound)):
            self._proved, room = bound, ROUNDING * abs(self.shift)
            if not self._close_if_met():
                self._whole.prove(bound + self.shift + (room if self.maximise else -room))

    def prove_infeasible(self, why: str) -> None:
        self._whole.prove_infeasible(why)

    def _close_if_met(self) -> bool:
        """Where the shift cancels the objective, no relative gap shows that the bound meets it."""
        objective, whole = self.objective, self._whole.objective
        if objective is None or whole is None or self._proved is None:
            return False
        if is_met := abs(objective - self._proved) <= 2 * ROUNDING * abs(self.shift):
            self._whole.prove(whole)
        return is_met
