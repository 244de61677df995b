"""How long one solution takes to evaluate and check, which no time limit can cut short."""

import math

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.paths import length_table

#: Seconds, as measured on the machine of docs/benchmarks.md: for each node and edge that a search
#: from an origin scans, for each node on that origin's paths, and for each step of each path.
_PER_SCAN, _PER_NODE, _PER_STEP = 1.6e-7, 8e-6, 1.5e-6
#: A shortest path has about so many times the fewest edges that join its ends.
_WINDING = 1.7
#: A run may pass its limit by this share and these seconds.
_LATE_SHARE, _LATE_SECONDS = 0.1, 1.0
#: The heuristics may spend this share of the limit on choosing their first edges.
_CONSTRUCTION_SHARE = 0.25


def require_time_for_a_solution(problem: UserOptimalDesign, seconds: float) -> None:
    """Refuse a time limit that the first solution alone would overrun."""
    available = seconds * (1 + _LATE_SHARE - _CONSTRUCTION_SHARE) + _LATE_SECONDS
    if _seconds_for_a_solution(problem, problem.nodes) <= available:
        return  # Even if every path passes every node.
    if (needed := _seconds_for_a_solution(problem, _usual_steps(problem))) > available:
        raise InputError(
            f"{problem.name or 'the instance'} has {len(problem._arrays.origin):,} commodities on "
            f"{problem.nodes:,} nodes. Routing and checking them once takes about {needed:.0f} s, "
            f"so a time limit of {seconds:g} s cannot be kept; "
            f"allow {5 * math.ceil(needed)} s or more"
        )


def _seconds_for_a_solution(problem: UserOptimalDesign, steps_per_path: float) -> float:
    a = problem._arrays
    _, sharing = np.unique(a.cost_row * problem.nodes + a.origin, return_counts=True)
    # Paths from one origin overlap: k of them cover about as many nodes as √k separate ones.
    covered = np.minimum(np.sqrt(sharing) * steps_per_path, problem.nodes).sum()
    scans = len(sharing) * (problem.nodes + len(a.ends))
    steps = len(a.origin) * steps_per_path
    return float(_PER_SCAN * scans + _PER_NODE * covered + _PER_STEP * steps)


def _usual_steps(problem: UserOptimalDesign) -> float:
    """About how many edges a commodity's path has, judging by a sample."""
    a = problem._arrays
    sample = slice(0, None, max(1, len(a.origin) // 8))
    tails, heads = np.vstack([a.ends, a.ends[:, ::-1]]).T
    steps = length_table(problem.nodes, tails, heads, 1.0, a.origin[sample])
    return _WINDING * float(steps[np.arange(len(steps)), a.destination[sample]].mean())
