"""The rules and the oil of a schedule."""

import math
from itertools import pairwise

from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import allowed
from tightgap.instances.prp_ump.problem import WellRouting
from tightgap.instances.validation import indices

_FORM = '{"days": [[[well, ...], ...], ...]}'


def plain(solution: Solution) -> Solution:
    days = solution.get("days")
    if not isinstance(days, list | tuple) or not all(isinstance(d, list | tuple) for d in days):
        raise InputError(f"days must be a list with each day's routes: a solution is {_FORM}")
    return {
        "days": [
            [indices(f"days[{day}][{unit}]", route, _FORM) for unit, route in enumerate(routes)]
            for day, routes in enumerate(days)
        ]
    }


def check(problem: WellRouting, solution: Solution) -> Check:
    days = plain(solution)["days"]
    visits = [(well, day) for day, routes in enumerate(days) for route in routes for well in route]
    if strangers := sorted({well for well, _ in visits if not 1 <= well <= problem.size}):
        return Check(None, tuple(f"{well} is not a well" for well in strangers))
    broken = []
    if len(days) != problem.days:
        broken.append(f"the schedule has {len(days)} days, not {problem.days}")
    for day, routes in enumerate(days):
        busy = sum(map(bool, routes))
        if busy > problem.units:
            broken.append(f"day {day} has {busy} routes for {problem.units} units")
        elif busy < problem.units and not problem.allow_idle:
            broken.append(f"day {day} leaves {problem.units - busy} of {problem.units} units idle")
        for unit, route in enumerate(routes):
            if (time := duration(problem, route)) > allowed(problem.shift):
                broken.append(
                    f"route {unit} of day {day} takes {time:.10g}, "
                    f"above the shift {problem.shift:.10g}"
                )
    for (well, day), (same, later) in pairwise(sorted(visits)):
        if well == same and later <= day + problem.refill[well]:
            when = f"on days {day} and {later}" if later > day else f"twice on day {day}"
            ready = day + problem.refill[well] + 1
            broken.append(
                f"{problem._called('well', well)} is swabbed {when}, but refills by day {ready}"
            )
    return Check(math.fsum(problem.oil[[well for well, _ in visits]]), tuple(broken))


def duration(problem: WellRouting, route: list[int]) -> float:
    if not route:
        return 0.0
    legs = problem._distances.between([0, *route], [*route, 0])
    return math.fsum([*legs.tolist(), *problem.service[route].tolist()])
