"""Running a job on a solver: in this process, or in a child that can be ended at any moment.

Neither solver looks at the clock or at Ctrl-C during every phase, and HiGHS fixes its thread count
once per process. So all but small programs go to a child, which streams what it finds.
"""

import dataclasses
from importlib import import_module
from typing import Any

from tightgap.core import clock
from tightgap.core.child import GONE, Child, Tell, serve
from tightgap.solvers.job import OURS, Ending, Job, Listener

#: Programs with more nonzeros than this are worth the start-up time of a child.
_SMALL, _SMALL_PROBE = 3000, 50_000


def run(job: Job, listener: Listener) -> Ending:
    program = job.program
    if job.solver not in OURS:
        from tightgap.solvers import pyomo_solver

        return pyomo_solver.solve(job, listener)
    # HiGHS steps through a whole number's range without a look at the clock.
    is_narrow = program.upper[program.integer].max(initial=0) <= _SMALL
    is_small = program.matrix.nnz <= (_SMALL_PROBE if job.is_probe else _SMALL)
    if job.is_quick or (is_narrow and is_small):
        return _run_here(dataclasses.replace(job, threads=1), listener)
    return _run_in_child(job, listener)


def _run_here(job: Job, listener: Listener) -> Ending:
    with clock.paused():
        solve = import_module(f"tightgap.solvers.{job.solver}").solve
    return solve(job, listener)  # type: ignore[no-any-return]


def _run_in_child(job: Job, listener: Listener) -> Ending:
    child = Child(__name__)
    try:
        child.ask(job.portable())
        while True:
            is_late = listener.should_stop()
            message = child.hear(0 if is_late else 0.02)
            if message is None:
                if is_late:
                    return "stopped"
            elif message[0] in ("ending", GONE):
                return message[1] if message[0] == "ending" else "failed"
            else:
                listener.tell(*message)
                # If this message ends the run, how many more have arrived is a matter of chance.
                if not is_late and listener.should_stop():
                    return "stopped"
    finally:
        child.end()


def _answer(job: Job, tell: Tell) -> None:
    last: dict[str, Any] = {}

    def tell_news(what: str, value: Any) -> None:
        if what in ("solution", "log") or last.get(what) != value:
            last[what] = value
            tell(what, value)

    tell("ending", _run_here(job, Listener(tell_news, lambda: False)))


if __name__ == "__main__":
    serve(_answer)
