"""One terminal: the heuristic joined to the exact search."""

from tightgap._methods import warm_up
from tightgap._recipes.design import Workshop
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import TerminalView, full_vehicle_bound
from tightgap.models.design.lagrangian import Lagrangian

#: The quick bound looks at so many pairs in all, which takes a hundredth of a second.
_QUICK = 200_000


def quick_bound(problem: Dispatch) -> float:
    steps = min(300, _QUICK // (problem.route_cost.size + 1))
    if steps < 20 or not problem.demand.any():
        return full_vehicle_bound(problem)
    goal = float(problem.hold_cost @ problem.demand)
    return Lagrangian(TerminalView(problem).design).ascend(lambda: False, goal, steps)


def auto(problem: Dispatch, run: Run, options: NoOptions) -> None:
    shop = Workshop(TerminalView(problem), run)
    warm_up(problem, run, 0.3)
    shop.relax(run.part(0.3), 3000)
    with run.bounding() as bounding:
        exact = shop.exact(bounding)
        exact.search(by_mip=exact.is_within_reach)
