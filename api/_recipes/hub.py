"""Hub location: the heuristic joined to the Benders decomposition."""

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap._recipes import StartOptions
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.hub.benders import Benders
from tightgap.instances.hub.problem import HubLocation
from tightgap.solvers.lp import surviving_numerical_trouble

_HEURISTIC_SHARE = 0.3
#: Beyond so many nodes one round of cuts takes minutes, and the heuristic deserves the time.
_PROVABLE = 600


def auto(problem: HubLocation, run: Run, options: NoOptions) -> None:
    if problem.size > METHODS["hub"]["benders"].largest:
        run_heuristic(problem, run)
        return
    warm_up(problem, run, _HEURISTIC_SHARE if problem.size <= _PROVABLE else 0.8)
    with run.bounding() as bounding, surviving_numerical_trouble(run):
        Benders(problem, bounding).search()


def benders(problem: HubLocation, run: Run, options: StartOptions) -> None:
    # With no time, the heuristic gives just its random first solution.
    warm_up(problem, run, _HEURISTIC_SHARE if options.warm_start else 0)
    run.checkpoint()
    with surviving_numerical_trouble(run):
        Benders(problem, run).search()
