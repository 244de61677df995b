"""The quick bound of network design with user-optimal flows.

Share each edge's fixed cost among the commodities, and let each take its cheapest path as if it
paid its share only where it travels. A design pays the whole fixed cost of every edge that is
used, and its users' paths are no cheaper than the cheapest, so no design costs less. A commodity
that is left out for lack of time only lowers the sum.
"""

import math
from collections import defaultdict

import numpy as np

from tightgap.core.graph import dijkstra, graph_of, new_paths
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.ndp_uof.effort import require_time_for_a_solution
from tightgap.instances.ndp_uof.problem import UserOptimalDesign

#: Searches that scan so many nodes and edges in all take about a third of a second.
_QUICK_WORK = 20_000_000
#: The most that the bound takes of the time limit, once it has done that much work.
_SHARE_OF_TIME = 0.1


def quick_bound(problem: UserOptimalDesign, run: Run) -> float:
    """The bound. As the first step of every method, it also refuses a hopeless time limit."""
    require_time_for_a_solution(problem, run.budget.seconds)
    a, allowance = problem._arrays, run.part(_SHARE_OF_TIME)
    quick_searches = max(1, _QUICK_WORK // (problem.nodes + len(a.ends)))
    if len(a.origin) <= quick_searches:
        return _with_even_shares(problem) * (1 - ROUNDING)
    return _with_shares_by_quantity(problem, allowance, quick_searches // 4) * (1 - ROUNDING)


def _with_even_shares(problem: UserOptimalDesign) -> float:
    """A search for each commodity."""
    a = problem._arrays
    graph, total = graph_of(problem.nodes, a.ends), 0.0
    paths, shares = new_paths(graph), a.fixed_cost / max(1, len(a.origin))
    for origin, end, quantity, row in zip(
        a.origin, a.destination, a.quantity, a.cost_row, strict=True
    ):
        dijkstra(graph, quantity * a.unit_costs[row] + shares, origin, end, paths)
        total += paths.distance[end]
    return total


def _with_shares_by_quantity(problem: UserOptimalDesign, allowance: Run, at_least: int) -> float:
    """A search for each origin: a unit of any commodity then pays the same share of an edge."""
    a = problem._arrays
    graph, groups = graph_of(problem.nodes, a.ends), defaultdict(list)
    for k in np.flatnonzero(a.quantity).tolist():
        groups[a.origin[k], a.cost_row[k]].append(k)
    paths, costs = new_paths(graph), []
    shares = a.fixed_cost / (math.fsum(a.quantity) or 1)
    for done, ((origin, row), own) in enumerate(groups.items()):
        if done >= at_least and (allowance.seconds_left == 0 or allowance.interrupted.is_set()):
            break
        dijkstra(graph, a.unit_costs[row] + shares, origin, -1, paths)
        costs.append(a.quantity[own] @ paths.distance[a.destination[own]])
    return math.fsum(costs)
