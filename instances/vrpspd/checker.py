"""The rules of the problem, written out plainly. No solver shares this code."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import allowed
from tightgap.instances.validation import indices
from tightgap.instances.vrpspd.problem import VRPSPD


def check(problem: VRPSPD, solution: Solution) -> Check:
    """The total distance of the routes, and each rule that they break.

    Routes that need a missing road have no distance, so the objective is then None.
    """
    routes = routes_of(solution)
    visits = Counter(stop for route in routes for stop in route)
    if strangers := [stop for stop in visits if not 1 <= stop <= problem.size]:
        rule = f"customers are 1 to {problem.size}, and routes leave out the depot"
        return Check(None, tuple(f"{stop} is not a customer: {rule}" for stop in strangers))

    broken = []
    for customer in range(1, problem.size + 1):
        if visits[customer] != 1:
            times = f"visited {visits[customer]} times" if visits[customer] else "not visited"
            broken.append(f"{problem._called('customer', customer)} is {times}")
    used = sum(1 for route in routes if route)
    if problem.vehicles is not None and used > problem.vehicles:
        broken.append(f"{used} routes are used, but there are only {problem.vehicles} vehicles")
    lengths = [route_length(problem, route) for route in routes]
    for number, (route, length) in enumerate(zip(routes, lengths, strict=True), start=1):
        broken += [f"route {number} {fault}" for fault in _faults(problem, route, length)]
    total = math.fsum(lengths)
    return Check(total if math.isfinite(total) else None, tuple(broken))


def routes_of(solution: Solution) -> list[list[int]]:
    """The routes as plain lists, refusing anything of another shape."""
    routes, form = solution.get("routes"), '{"routes": [[customer, ...], ...]}'
    if not isinstance(routes, list | tuple | np.ndarray):
        raise InputError(f"a vrpspd solution is {form}")
    return [indices(f"routes[{index}]", route, form) for index, route in enumerate(routes)]


def route_length(problem: VRPSPD, route: Sequence[int]) -> float:
    stops = np.array([0, *route, 0])
    return math.fsum(problem._distances.between(stops[:-1], stops[1:]).tolist())


def loads_on_board(problem: VRPSPD, route: Sequence[int]) -> list[float]:
    """The load on leaving the depot, and then on leaving each customer."""
    drops, takes = problem.delivery[list(route)], problem.pickup[list(route)]
    still_to_deliver = list(accumulate(drops[::-1].tolist(), initial=0.0))[::-1]
    picked_up = accumulate(takes.tolist(), initial=0.0)
    return [a + b for a, b in zip(still_to_deliver, picked_up, strict=True)]


def _faults(problem: VRPSPD, route: list[int], length: float) -> list[str]:
    faults = []
    loads = loads_on_board(problem, route)
    if (peak := max(loads)) > allowed(problem.capacity):
        place = _place(problem, [0, *route][loads.index(peak)])
        faults.append(
            f"leaves {place} with a load of {peak:.12g}, over the capacity {problem.capacity:.12g}"
        )
    if math.isinf(length):
        faults += [
            f"drives from {_place(problem, tail)} to {_place(problem, head)}, "
            "where there is no road"
            for tail, head in pairwise([0, *route, 0])
            if math.isinf(problem.distance[tail, head])
        ]
    elif problem.max_duration is not None:
        duration = length + math.fsum(problem.service[route].tolist())
        if duration > allowed(problem.max_duration):
            faults.append(
                f"takes {duration:.12g}, over the duration limit {problem.max_duration:.12g}"
            )
    return faults


def _place(problem: VRPSPD, node: int) -> str:
    return problem._called("customer", node) if node else "the depot"
