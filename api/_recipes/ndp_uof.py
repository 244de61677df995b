"""Network design with user-optimal flows: the heuristic joined to the exact method."""

from contextlib import suppress

from tightgap._methods import run_heuristic, warm_up
from tightgap._recipes.mip import MIPOptions, mip
from tightgap._recipes.partner import with_partner
from tightgap._recipes.phases import (
    Share,
    StartOptions,
    prove,
    prove_with_the_rest,
    start_and_prove,
)
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.ndp_uof.search import EdgeSearch
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.solvers.side import Side

#: With more flow variables than this left, `auto` gets more from the heuristic than from a tree.
_WORTH_BRANCHING = 40_000
_SMALL_MODEL = 2000
#: The Lagrangian bound keeps five numbers for each commodity and edge.
MOST_PAIRS = 20_000_000


@with_partner
def auto(problem: UserOptimalDesign, run: Run, options: NoOptions) -> None:
    def search(part: Run) -> None:
        is_plain = problem._terms is None and not problem._arrays.fixed_cost.any()
        if pairs(problem) <= _SMALL_MODEL and is_plain:
            _without_fixed_costs(problem, part)
        elif (exact := EdgeSearch(problem, part)).relax() <= _WORTH_BRANCHING:
            exact.search()
        else:
            exact.tree.require_scale()
            run_heuristic(problem, run)

    if pairs(problem) > MOST_PAIRS:
        run_heuristic(problem, run)
    else:
        warm_up(problem, run, Share.BEFORE_LIKELY_PROOF)
        prove_with_the_rest(run, search)


def _without_fixed_costs(problem: UserOptimalDesign, run: Run) -> None:
    """All of the gap is then the users' doing. Cuts close it at once or slowly, and in the second
    case the model on potentials tends to do better.
    """
    with suppress(OutOfBudget):
        brief = run.part(Share.BEFORE_EXACT, iterations=50)
        prove(brief, lambda part: EdgeSearch(problem, part).search())
    run.checkpoint()
    mip(problem, run, MIPOptions("potentials", warm_start=False))


def cuts(problem: UserOptimalDesign, run: Run, options: StartOptions) -> None:
    if pairs(problem) > MOST_PAIRS / 40:
        raise InputError(
            f"cuts takes up to {MOST_PAIRS // 40} pairs of a commodity and an edge, and there are "
            f"{pairs(problem)}. The methods auto and heuristic take more."
        )
    if not options.warm_start:
        warm_up(problem, run, 0)  # With no time, the heuristic gives just a random solution.
    start_and_prove(
        problem, run, lambda part: EdgeSearch(problem, part).search(), options.warm_start
    )


def pairs(problem: UserOptimalDesign) -> int:
    return len(problem._arrays.origin) * len(problem._arrays.ends)


def with_side(problem: UserOptimalDesign, run: Run, side: Side) -> None:
    if (
        pairs(problem) <= MOST_PAIRS
        and (exact := EdgeSearch(problem, run, side)).relax() <= 10 * _WORTH_BRANCHING
    ):
        exact.search()
