"""What both searches share: opening a path for each commodity in time, and writing a design out."""

from collections.abc import Callable

import numpy as np

from tightgap.core.arrays import Flags
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.heuristics.ndp_uof.trees import RoadData, TreeWorkspace
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import solution_on

#: Edges looked at by Dijkstra's algorithm in some 50 ms.
_SLICE = 2_000_000
#: A construction may take this share of the time left. The rest is needed to check its outcome.
_SHARE = 0.25


def open_paths(
    run: Run, data: RoadData, work: TreeWorkspace, count: int, some: Callable[[int, int], None]
) -> bool:
    """Open paths for `count` commodities, in slices: `some(first, end)` does those in that range.

    If that takes too long, every edge is opened instead. The users then choose, and only the edges
    that they take are paid for. False if it came to that.
    """
    deadline, size = (1 - _SHARE) * run.seconds_left, 1 + _SLICE // (len(data.length) + 1)
    for first in range(0, count, size):
        if first and run.interrupted.is_set():
            run.checkpoint()
        if first and run.seconds_left <= deadline < np.inf:
            work.trial.is_open[:] = data.fixed_cost < np.inf
            return False
        some(first, min(first + size, count))
    return True


def solution_with(problem: UserOptimalDesign, data: RoadData, is_open: Flags) -> Solution:
    """The design with these edges, less those that are neither used nor required."""
    solution = solution_on(problem, np.union1d(np.flatnonzero(is_open), data.required).tolist())
    return solution | {"open": sorted({*solution["open"], *data.required.tolist()})}
