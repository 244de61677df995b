"""Why a fixed-charge design problem has no solution, where one look at the data shows it."""

import math

from tightgap.instances.commodities import commodity_name
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.paths import path_lengths


def obstacle(problem: FixedChargeDesign) -> str | None:
    a = problem._arrays
    usable = a.capacity > 0
    hops = path_lengths(problem.nodes, a.tail[usable], a.head[usable], 1.0, a.origin, a.destination)
    for k in ((hops == math.inf) & (a.quantity > 0)).nonzero()[0]:
        return f"There is no path for {commodity_name(problem, k)}, even with every arc open."
    return None
