"""Live progress on standard error. It only reads the ledger, from a thread of its own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from tightgap.core import clock
from tightgap.core.run import Run

_BAR = 20
_SECONDS_BETWEEN_LOG_LINES = 2.0


@contextmanager
def announcing_compilation(console: Console) -> Iterator[None]:
    """Say, once, that kernels are being compiled."""
    said = threading.Event()

    def announce() -> None:
        if not said.is_set():
            said.set()
            console.print("First run: compiling the search kernels. Later runs skip this.")

    clock.compile_watchers.append(announce)
    try:
        yield
    finally:
        clock.compile_watchers.remove(announce)


@contextmanager
def showing_progress(run: Run) -> Iterator[None]:
    """One line that updates in a terminal or notebook, and a line now and then in a log."""
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    with announcing_compilation(console):
        if console.is_terminal or console.is_jupyter:
            with Live(console=console, get_renderable=lambda: _with_bar(run), transient=True):
                yield
            return
        done = threading.Event()
        logger = threading.Thread(target=_log, args=(run, console, done), daemon=True)
        logger.start()
        try:
            yield
        finally:
            done.set()
            logger.join()


def _log(run: Run, console: Console, done: threading.Event) -> None:
    rows = 0
    while not done.wait(_SECONDS_BETWEEN_LOG_LINES):
        if len(run.ledger.history) > rows or clock.paused_for() > _SECONDS_BETWEEN_LOG_LINES:
            rows = len(run.ledger.history)
            console.print(_line(run))


def _with_bar(run: Run) -> Text:
    filled = round(_BAR * min(1.0, run.ledger.seconds / max(run.budget.seconds, 1e-9)))
    bar = (("━" * filled, "green"), ("━" * (_BAR - filled), "bright_black"))
    return Text.assemble(*bar, _line(run), no_wrap=True, overflow="ellipsis")


def _line(run: Run) -> str:
    ledger = run.ledger
    objective, bound = ("-" if v is None else f"{v:.8g}" for v in (ledger.objective, ledger.bound))
    gap, waited = ledger.gap, clock.paused_for()
    activity = f"compiling, {waited:.0f} s" if waited > 1 else ledger.activity
    return (
        f"{ledger.seconds:6.1f} s  objective {objective}  bound {bound}  "
        f"gap {'-' if gap is None else f'{gap:.2%}'}  {activity}"
    )
