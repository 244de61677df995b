"""Searching and bounding at the same time, where `auto` has two or more threads.

The heuristic runs from start to end on threads of its own. The recipe goes on beside it, and gives
nearly all of its time to the bound. They share the ledger, so a better solution prunes the tree at
once, and the heuristic's next restart is from whatever the tree has found. The kernels and HiGHS
release the interpreter's lock, so both really run.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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

#: The heuristic waits so many seconds, since many instances are proved by then.
_HEAD_START = 0.3
#: The recipe keeps one thread in so many. Its bounds can use few.
_THREADS_PER_BOUND = 4


def with_partner(recipe: Recipe[P]) -> Recipe[P]:
    """A run that counts iterations has no partner, since it must give the same answer each time."""

    @wraps(recipe)
    def both(problem: P, run: Run, options: NoOptions) -> None:
        threads = run.budget.threads
        if threads == 1 or run.has_partner or run.iteration_limit < math.inf:
            recipe(problem, run, options)
            return
        own_threads = max(1, threads // _THREADS_PER_BOUND)
        _at_once(
            run, own_threads, lambda own: recipe(problem, own, options), partial(_search, problem)
        )

    return both


def on_each_thread(run: Run, search: Callable[[Run], None]) -> None:
    """For a heuristic that uses one thread. Each copy has a seed of its own."""
    if run.budget.threads == 1 or run.iteration_limit < math.inf:
        search(run)
    else:
        _at_once(run, 1, search, lambda others: on_each_thread(others, search))


def _at_once(
    run: Run, threads: int, task: Callable[[Run], None], other: Callable[[Run], None]
) -> None:
    """The task on so many threads, and the other on the rest until the task is done."""
    own, partner = run.split(threads)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(other, partner)
        try:
            task(own)
        finally:
            partner.recalled.set()
        outcome.result()


def _search(problem: Problem, run: Run) -> None:
    """On a first run it also waits for a solution, so that the two do not compile the same."""
    started = time.perf_counter()
    while time.perf_counter() - started < _HEAD_START or (
        clock.is_paused() and run.ledger.solution is None
    ):
        if run.recalled.wait(0.05):
            return
    with run.timing("partner"), suppress(OutOfBudget):
        run.checkpoint()
        run_heuristic(problem, run)
