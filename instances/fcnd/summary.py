"""A fixed-charge design for a person to read."""

import math

from tightgap.core.check import Solution
from tightgap.core.tolerances import FLOW
from tightgap.instances.fcnd.checker import check, loads
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.problem import Table


def describe(problem: FixedChargeDesign, solution: Solution) -> Table:
    a, carried, details = problem._arrays, loads(solution), check(problem, solution).details
    if not details:
        return Table([str(check(problem, solution))], ["arc"], [])
    full = sum(load >= a.capacity[arc] * (1 - FLOW) for arc, load in carried.items())
    lines = [
        f"{len(carried)} of {len(a.tail)} arcs open, {full} of them full",
        f"cost: fixed {details['fixed']:.9g}, transport {details['transport']:.9g}",
    ]
    rows = [
        [
            str(arc),
            problem.label(a.tail[arc]),
            problem.label(a.head[arc]),
            f"{load:.7g}",
            f"{load / a.capacity[arc]:.0%}" if 0 < a.capacity[arc] < math.inf else "-",
        ]
        for arc, load in carried.items()
    ]
    return Table(lines, ["arc", "from", "to", "flow", "fill"], rows)
