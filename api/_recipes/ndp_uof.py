"""Network design with user-optimal flows: the heuristic joined to the exact method."""

from contextlib import suppress

from tightgap._methods import run_heuristic, warm_up
from tightgap._recipes import StartOptions, mip
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.ndp_uof.search import ExactSearch
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

#: With more flow variables than this left, `auto` gets more from the heuristic than from a tree.
_WORTH_BRANCHING = 40_000
_SMALL_MODEL = 2000
#: The Lagrangian bound keeps four numbers for each commodity and edge.
_MOST_PAIRS = 20_000_000


def auto(problem: UserOptimalDesign, run: Run, options: NoOptions) -> None:
    if _pairs(problem) <= _MOST_PAIRS:
        warm_up(problem, run, 0.4)
        with run.bounding() as bounding:
            if _pairs(problem) <= _SMALL_MODEL and not problem._arrays.fixed_cost.any():
                # With free edges all of the gap is the users' doing. Cuts close it at once or
                # slowly, and then the model on potentials tends to do better.
                with suppress(OutOfBudget):
                    ExactSearch(problem, bounding.part(0.3, iterations=50)).search()
                bounding.checkpoint()
                mip.mip(problem, bounding, mip.Options(formulation="potentials"))
                return
            exact = ExactSearch(problem, bounding)
            if exact.relax() <= _WORTH_BRANCHING:
                exact.search()
                return
    run_heuristic(problem, run)


def cuts(problem: UserOptimalDesign, run: Run, options: StartOptions) -> None:
    if _pairs(problem) > _MOST_PAIRS / 40:
        raise InputError(
            f"cuts takes up to {_MOST_PAIRS // 40} pairs of a commodity and an edge, and there are "
            f"{_pairs(problem)}. The methods auto and heuristic take more."
        )
    # With no time, the heuristic gives just its random first solution.
    warm_up(problem, run, 0.25 if options.warm_start else 0)
    run.checkpoint()
    ExactSearch(problem, run).search()


def _pairs(problem: UserOptimalDesign) -> int:
    return len(problem._arrays.origin) * len(problem._arrays.ends)
