"""The quick bound of one terminal's dispatch problem."""

import numpy as np

from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.decomposition.design.lagrangian import KnapsackRelaxation
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import TerminalView

#: The quick bound looks at so many pairs in all, which takes a hundredth of a second.
_QUICK = 200_000


def quick_bound(problem: Dispatch, run: Run) -> float:
    plain = _full_vehicle_bound(problem)
    steps = min(300, _QUICK // (problem.route_cost.size + 1))
    if steps < 20 or not problem.demand.any():
        return plain
    goal = min(float(problem.hold_cost @ problem.demand), 100 * plain)
    return KnapsackRelaxation(TerminalView(problem).design).ascend(goal, steps, lambda: False)


def _full_vehicle_bound(problem: Dispatch) -> float:
    """Each unit takes its cheapest way, and pays its share of a full vehicle."""
    usable = problem.capacity > 0
    shares = problem.fixed_cost[usable] / problem.capacity[usable]
    ways = np.vstack([problem.route_cost[usable] + shares[:, None], problem.hold_cost])
    return float(ways.min(axis=0) @ problem.demand) * (1 - ROUNDING)
