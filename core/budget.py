"""The limits of a run: time, iterations, target, gap and Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tightgap.core import clock
from tightgap.core.options import between

DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class Budget:
    """What the user allows a run, and the seed and threads it runs with."""

    time_limit: float | None = between(None, 0)
    iterations: int | None = between(None, 0)
    target: float | None = None
    gap: float | None = between(None, 0)
    seed: int = between(0, 0)
    threads: int = between(1, 1, 1024)

    @property
    def is_open_ended(self) -> bool:
        """Whether nothing is sure to end the run. A target or gap may never be reached."""
        return self.time_limit is None and self.iterations is None

    def aimless(self) -> "Budget":
        """For a search with another objective, to which the target and the gap do not apply."""
        return replace(self, target=None, gap=None)

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_SECONDS if self.is_open_ended else float("inf")


@contextmanager
def catching_interrupt(interrupted: threading.Event) -> Iterator[None]:
    """Turn Ctrl-C into `interrupted`, so that the method can stop at a safe point.

    A second Ctrl-C, or one during compilation (which has no safe points), unwinds at once.
    """

    def handle(*_: object) -> None:
        impatient = interrupted.is_set() or clock.is_paused()
        interrupted.set()
        if impatient:
            raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, handle) if on_main_thread else None
    try:
        yield
    except KeyboardInterrupt:
        interrupted.set()
    finally:
        if on_main_thread:
            signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)
