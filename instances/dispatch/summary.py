"""A dispatch decision for a person to read."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.dispatch.checker import check, held, shipped_of
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.problem import Table


def describe(problem: Dispatch, solution: Solution) -> Table:
    verdict = check(problem, solution)
    if verdict.objective is None:
        return Table([str(verdict)], ["link"], [])
    shipped = shipped_of(solution).reshape(problem.route_cost.shape)
    opened, left = sorted(set(solution["open"])), held(problem, shipped.sum(axis=0)).sum()
    lines = [
        f"{len(opened)} of {problem.size} links open; "
        f"{left:.7g} of {problem.demand.sum():.7g} held",
        "cost: " + ", ".join(f"{part} {cost:.9g}" for part, cost in verdict.details.items()),
    ]
    rows = [
        [
            problem._link(j),
            f"{shipped[j].sum():.7g}",
            f"{shipped[j].sum() / (problem.capacity[j] or 1):.0%}",
            ", ".join(
                f"{problem.label(k)} ({shipped[j, k]:.7g})" for k in np.flatnonzero(shipped[j])
            ),
        ]
        for j in opened
    ]
    return Table(lines, ["link", "load", "fill", "destinations (amount)"], rows)
