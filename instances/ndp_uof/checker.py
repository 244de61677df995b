"""The rules and the cost of a design. The users' paths are recomputed, never taken on trust."""

import math
from itertools import pairwise

from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import FEASIBILITY
from tightgap.instances.commodities import commodity_name
from tightgap.instances.ndp_uof.checker_paths import Neighbours, UserPath, neighbours, user_paths
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.validation import indices

_FORM = '{"open": [edge, ...], "paths": [[node, ...], ...]}'
#: A stated path may exceed the users' by this factor, since ties add up along its edges.
_PATH_SLACK = 1 + 10 * FEASIBILITY


def plain(solution: Solution) -> Solution:
    """The paths may be left out, since the open edges decide them."""
    result: Solution = {"open": indices("open", solution.get("open"), _FORM)}
    if (paths := solution.get("paths")) is not None:
        if not isinstance(paths, list | tuple):
            raise InputError(f"paths must be a list: a solution is {_FORM}")
        result["paths"] = [indices(f"paths[{k}]", path, _FORM) for k, path in enumerate(paths)]
    return result


def check(problem: UserOptimalDesign, solution: Solution) -> Check:
    solution, a = plain(solution), problem._arrays
    opened = list(dict.fromkeys(solution["open"]))
    if strangers := [edge for edge in opened if not 0 <= edge < len(a.ends)]:
        return Check(None, tuple(f"{edge} is not an edge" for edge in strangers))
    near = neighbours(problem, opened)
    taken = user_paths(problem, near)
    if stranded := [k for k, trip in enumerate(taken) if trip is None]:
        return Check(
            None, tuple(f"{commodity_name(problem, k)} has no open path" for k in stranded)
        )

    best = [trip for trip in taken if trip]
    costs, broken = [trip.cost for trip in best], []
    paths = solution.get("paths")
    if paths is not None and len(paths) != len(best):
        broken.append(f"there are {len(paths)} paths for {len(best)} commodities")
    elif paths is not None:
        for k, (path, trip) in enumerate(zip(paths, best, strict=True)):
            costs[k], fault = _follow(problem, near, k, path, trip)
            broken += [f"the path of {commodity_name(problem, k)} {fault}"] if fault else []
    fixed = math.fsum(a.fixed_cost[opened].tolist())
    details = {"fixed": fixed, "transport": math.fsum(costs)}
    if problem.user_optimal:
        details["if_ties_go_against"] = fixed + math.fsum(trip.worst_cost for trip in best)
    return Check(fixed + details["transport"], tuple(broken), details)


def _follow(
    problem: UserOptimalDesign, near: Neighbours, commodity: int, path: list[int], best: UserPath
) -> tuple[float, str | None]:
    """What the commodity costs the designer, and what is wrong with its stated path."""
    if path == best.nodes:
        return best.cost, None
    if not path or (path[0], path[-1]) != (best.nodes[0], best.nodes[-1]):
        return best.cost, "does not lead from its origin to its destination"
    a = problem._arrays
    costs, length, cost = a.quantity[commodity] * a.unit_costs[a.cost_row[commodity]], 0.0, 0.0
    for node, following in pairwise(path):
        edges = [edge for other, edge in near.get(node, ()) if other == following]
        if not edges:
            return best.cost, f"goes from {node} to {following}, which no open edge joins"
        edge = min(edges, key=lambda e: (a.length[e] * problem.user_optimal, costs[e]))
        length, cost = length + a.length[edge], cost + costs[edge]
    if not problem.user_optimal:
        return float(cost), None
    if length > best.length * _PATH_SLACK:
        return best.cost, f"is {length:.10g} long, but an open one is only {best.length:.10g}"
    if cost > best.cost * _PATH_SLACK:
        return best.cost, f"costs {cost:.10g}, but an equally short one only {best.cost:.10g}"
    return best.cost, None
