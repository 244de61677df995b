"""A bound on the oil that is quick at any size."""

import numpy as np

from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.prp_ump.problem import WellRouting, most_visits


def quick_bound(problem: WellRouting, run: Run) -> float:
    """A knapsack: all shifts together, filled with the visits of most oil for their least time.

    A visit takes its service and half of the shortest way in and out.
    """
    visits = most_visits(problem)
    wells = np.flatnonzero(visits * problem.oil)
    if not len(wells) or not problem.units:
        return 0.0
    travel, time = problem.travel, problem.service[wells].copy()
    for rows in np.array_split(np.arange(len(wells)), 1 + len(wells) // 200):
        for legs in (travel[wells[rows]], travel[:, wells[rows]].T.copy()):
            legs[np.arange(len(rows)), wells[rows]] = np.inf
            time[rows] += legs.min(axis=1) / 2
    order = np.argsort(time / problem.oil[wells], kind="stable")
    oil, time = (problem.oil * visits)[wells][order], (time * visits[wells])[order]
    left = allowed(problem.shift) * problem.days * problem.units - (time.cumsum() - time)
    taken = np.divide(left, time, out=np.ones(len(time)), where=time > 0).clip(0, 1)
    return float(oil @ taken) * (1 + ROUNDING)
