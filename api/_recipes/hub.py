"""Hub location: the heuristic joined to the Benders decomposition."""

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap._recipes.partner import with_partner
from tightgap._recipes.phases import Share, StartOptions, prove_with_the_rest, start_and_prove
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.hub.benders import Benders
from tightgap.instances.hub.problem import HubLocation
from tightgap.solvers.side import Side

#: Beyond so many nodes a round of cuts takes several seconds, and a proof is out of reach.
_PROVABLE = 1000


@with_partner
def auto(problem: HubLocation, run: Run, options: NoOptions) -> None:
    if problem.size > METHODS["hub"]["benders"].largest:
        run_heuristic(problem, run)
        return
    is_provable = problem.size <= _PROVABLE
    warm_up(problem, run, Share.BEFORE_LIKELY_PROOF if is_provable else Share.BEFORE_BOUND)
    prove_with_the_rest(run, lambda part: Benders(problem, part).search())


def benders(problem: HubLocation, run: Run, options: StartOptions) -> None:
    if not options.warm_start:
        warm_up(problem, run, 0)  # With no time, the heuristic gives just a random solution.
    start_and_prove(problem, run, lambda part: Benders(problem, part).search(), options.warm_start)


def with_side(problem: HubLocation, run: Run, side: Side) -> None:
    Benders(problem, run, side).search()
