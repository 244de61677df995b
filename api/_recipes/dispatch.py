"""One terminal: the heuristic joined to the exact search."""

from tightgap._methods import warm_up
from tightgap._recipes.design import Workshop
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import TerminalView


def auto(problem: Dispatch, run: Run, options: NoOptions) -> None:
    shop = Workshop(TerminalView(problem), run)
    warm_up(problem, run, 0.3)
    shop.relax(run.part(0.3), 3000)
    with run.bounding() as bounding:
        exact = shop.exact(bounding)
        exact.search(by_mip=exact.is_within_reach)
