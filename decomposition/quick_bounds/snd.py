"""The quick bound of service network design."""

from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.paths import path_lengths
from tightgap.instances.snd.problem import ServiceNetwork


def quick_bound(problem: ServiceNetwork, run: Run) -> float:
    """Cheapest paths at any time, with every vehicle full."""
    a = problem._arrays
    runs, moves = a.capacity > 0, a.quantity > 0
    weights = a.unit_cost[runs] + a.fixed_cost[runs] / a.capacity[runs]
    ends = a.origin[moves], a.destination[moves]
    lengths = path_lengths(problem.nodes, a.tail[runs], a.head[runs], weights, *ends)
    return float(lengths @ a.quantity[moves]) * (1 - ROUNDING)
