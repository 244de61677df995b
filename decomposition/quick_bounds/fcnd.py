"""The quick bound of fixed-charge network design."""

import numpy as np

from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.paths import path_lengths


def quick_bound(problem: FixedChargeDesign, run: Run) -> float:
    """Cheapest paths, with each arc's fixed cost spread over all that it could carry."""
    a = problem._arrays
    usable, moves = a.capacity > 0, a.quantity > 0
    if not moves.any():
        return 0.0
    room = np.minimum(a.capacity[usable], a.quantity.sum())
    weights = a.unit_costs.min(axis=0)[usable] + a.fixed_cost[usable] / room
    ends = a.origin[moves], a.destination[moves]
    lengths = path_lengths(problem.nodes, a.tail[usable], a.head[usable], weights, *ends)
    return float(lengths @ a.quantity[moves]) * (1 - ROUNDING)
