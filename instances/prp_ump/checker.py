"""The rules and the oil of a schedule."""

import math
from itertools import pairwise

from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import allowed
from tightgap.instances.problem import Table
from tightgap.instances.prp_ump.problem import WellRouting, most_visits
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
                f"well {problem.label(well)} is swabbed {when}, but refills by day {ready}"
            )
    return Check(math.fsum(problem.oil[[well for well, _ in visits]]), tuple(broken))


def duration(problem: WellRouting, route: list[int]) -> float:
    if not route:
        return 0.0
    legs = problem._distances.between([0, *route], [*route, 0])
    return math.fsum([*legs.tolist(), *problem.service[route].tolist()])


def obstacle(problem: WellRouting) -> str | None:
    if problem.allow_idle:
        return None
    visits = most_visits(problem)
    if (wells := int((visits > 0).sum())) < problem.units:
        return f"No unit may be idle, but {problem.units} units can reach only {wells} wells."
    if visits.sum() < problem.days * problem.units:
        return (
            f"No unit may be idle, but the refill times allow only {visits.sum()} visits "
            f"for {problem.days * problem.units} routes."
        )
    return None


def describe(problem: WellRouting, solution: Solution) -> Table:
    if (verdict := check(problem, solution)).objective is None:
        return Table([str(verdict)], ["day"], [])
    rows, wells = [], []
    for day, routes in enumerate(solution["days"]):
        for unit, route in enumerate(routes):
            figures = f"{problem.oil[route].sum():.7g}", f"{duration(problem, route):.6g}"
            rows.append([str(day), str(unit), *figures, " > ".join(map(problem.label, route))])
            wells += route
    lines = [
        f"{len(wells)} visits to {len(set(wells))} of {problem.size} wells, "
        f"in shifts of {problem.shift:g}"
    ]
    return Table(lines, ["day", "unit", "oil", "time", "wells"], rows)
