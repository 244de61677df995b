"""Searching and bounding at the same time, where `auto` has two or more threads.

The heuristic runs from start to end on threads of its own. The recipe goes on beside it, and gives
nearly all of its time to the bound. They share the ledger, so a better solution prunes the tree at
once, and an annealing's next restart is from whatever the tree has found. The kernels and HiGHS
release the interpreter's lock, so both really run.

A run that counts iterations has no partner, since it must give the same answer each time.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from typing import TypeVar

from tightgap._methods import run_heuristic
from tightgap.core import clock
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.instances.problem import Problem

P = TypeVar("P", bound=Problem)
Recipe = Callable[[P, Run, NoOptions], None]
Task = Callable[[Run], None]

#: The partner waits so many seconds, since many instances are proved by then. They are counted on
#: the run's clock, so a first run's compiling is left to the recipe.
_HEAD_START = 0.2
#: The recipe keeps one thread in so many. Its bounds can use few.
_THREADS_PER_BOUND = 4


def with_partner(recipe: Recipe[P]) -> Recipe[P]:
    """Run the problem's `heuristic` beside a recipe."""

    @wraps(recipe)
    def both(problem: P, run: Run, options: NoOptions) -> None:
        beside(run, lambda own: recipe(problem, own, options), partial(run_heuristic, problem))

    return both


def beside(run: Run, recipe: Task, search: Task) -> None:
    """The recipe, and the search as its partner if the run can have one."""

    def partner(own: Run) -> None:
        started = clock.now()
        while clock.now() - started < _HEAD_START:
            if own.recalled.wait(_HEAD_START / 4):
                return
        with own.timing("partner"):
            own.checkpoint()
            search(own)

    if _can_share(run) and not run.has_partner:
        _at_once(run, max(1, run.budget.threads // _THREADS_PER_BOUND), recipe, partner)
    else:
        recipe(run)


def on_each_thread(search: Task, run: Run) -> None:
    """For a heuristic that uses one thread. Each copy has a seed of its own."""
    if _can_share(run):
        _at_once(run, 1, search, partial(on_each_thread, search))
    else:
        search(run)


def _can_share(run: Run) -> bool:
    return run.budget.threads > 1 and run.iteration_limit == math.inf


def _at_once(run: Run, threads: int, task: Task, other: Task) -> None:
    """The task on so many threads, and the other on the rest until the task is done."""
    (own, partner), errors = run.split(threads), list[Exception]()

    def work() -> None:
        try:
            with suppress(OutOfBudget):
                other(partner)
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        task(own)
    finally:
        partner.recalled.set()
        # After Ctrl-C, nobody should have to wait for a kernel to compile.
        while thread.is_alive() and not (run.interrupted.is_set() and clock.is_paused()):
            thread.join(0.05)
        if errors:
            raise errors[0]
