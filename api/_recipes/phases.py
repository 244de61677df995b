"""The sequence that the exact methods share: a start from the heuristic, and then the proof."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tightgap._methods import run_heuristic, warm_up
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.instances.problem import Problem
from tightgap.solvers.lp import surviving_numerical_trouble
from tightgap.solvers.tree import at_each_scale


class Share:
    """The most of the time left that a phase may take.

    A warm-up also ends after the heuristic's `enough_for_a_start`, which on an instance that can
    be proved comes far sooner. So these shares bind only where the instance is large.
    """

    #: Before a solver, which users run to see what the formulation can do by itself.
    BEFORE_MIP = 0.1
    #: Before an exact method that was asked for by name, and is to have most of the time.
    BEFORE_EXACT = 0.25
    #: In `auto` where a proof is in reach. A good start rules out most of the search.
    BEFORE_LIKELY_PROOF = 0.35
    #: In `auto` where it is not, so that the solution matters more than the last of the bound.
    BEFORE_BOUND = 0.7
    #: For a Lagrangian ascent that other phases follow. It levels off long before, unless large.
    ASCENT = 0.25


@dataclass(frozen=True)
class StartOptions:
    """The options of an exact method that has no others."""

    warm_start: bool = True


def search(problem: Problem, part: Run) -> None:
    """The heuristic for a part of the run. It gives a first solution even with no time."""
    if part.ledger.solution is None or not part.stopped:
        with part.timing("heuristic"), suppress(OutOfBudget):
            run_heuristic(problem, part)


def prove(run: Run, search: Callable[[Run], object]) -> None:
    """Run an exact search, at each scale that the objective comes to."""
    run.checkpoint()
    with surviving_numerical_trouble(run):
        at_each_scale(lambda: search(run))


def start_and_prove(
    problem: Problem, run: Run, search: Callable[[Run], object], warm_start: bool
) -> None:
    """An exact method that was asked for by name. The run's iterations are the search's."""
    if warm_start:
        warm_up(problem, run, Share.BEFORE_EXACT)
    prove(run, search)


def prove_with_the_rest(run: Run, search: Callable[[Run], object]) -> None:
    """The last phase of `auto`, whose iterations were the heuristic's."""
    with run.bounding() as bounding:
        prove(bounding, search)
