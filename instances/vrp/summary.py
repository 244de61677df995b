"""Routes for people to read, and as a VRPLIB solution."""

import math
from collections import Counter

from tightgap.core.check import Solution
from tightgap.instances import solution_files
from tightgap.instances.problem import Table
from tightgap.instances.tables.clock import clock_text
from tightgap.instances.vrp.checker import (
    Route,
    check,
    loads_on_board,
    route_length,
    routes_of,
    schedule,
)
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.vrplib import vehicle_numbers

_MOST_NAMED = 20


def driven(solution: Solution) -> list[Route]:
    return [route for route in routes_of(solution) if route.stops]


def plain(solution: Solution) -> Solution:
    return {"routes": [route._asdict() for route in driven(solution)]}


def left_out(problem: VehicleRouting, solution: Solution) -> list[int]:
    served = {stop for route in routes_of(solution) for stop in route.stops}
    return [node for node in range(problem.depots, problem._nodes) if node not in served]


def describe(problem: VehicleRouting, solution: Solution) -> Table:
    """A row per route, with the time at which each service starts."""
    routes, rows = driven(solution), []
    for number, route in enumerate(routes, start=1):
        visits = schedule(problem, route)
        names = [
            "depot"
            if visit.node < problem.depots == 1 and not problem.labels
            else problem.label(visit.node)
            for visit in visits
        ]
        rows.append(
            [
                str(number),
                problem._type_label(route.vehicle_type),
                f"{route_length(problem, route):.7g}",
                f"{visits[-1].departure - visits[0].departure:.7g}",
                "/".join(f"{peak:.7g}" for peak in loads_on_board(problem, route).max(axis=0)),
                " > ".join(
                    f"{name} ({_time(problem, visit.start)})"
                    for name, visit in zip(names, visits, strict=True)
                ),
            ]
        )
    costs = "".join(
        f", {name} {cost:.7g}" for name, cost in check(problem, solution).details.items()
    )
    lines = [f"{len(routes)} route{'s' * (len(routes) != 1)}{costs}"]
    if absent := left_out(problem, solution):
        named = ", ".join(map(problem.label, absent[:_MOST_NAMED]))
        lines.append(f"{len(absent)} left out: {named}{', ...' * (len(absent) > _MOST_NAMED)}")
    header = ["route", "vehicle", "distance", "duration", "peak load", "stops (start of service)"]
    return Table(lines, header, rows)


def _time(problem: VehicleRouting, moment: float) -> str:
    if problem._source.has_clock:
        return clock_text(moment)
    return f"{moment:.0f}" if moment >= 1e5 else f"{moment:.5g}"


def vrplib_solution(problem: VehicleRouting, solution: Solution) -> str:
    """Stops are node numbers. With several vehicle types, route i is driven by vehicle i."""
    free = [iter(numbers) for numbers in vehicle_numbers(problem)]
    stops = {next(free[route.vehicle_type]): route.stops for route in driven(solution)}
    # Some programs count the lines instead of reading their numbers.
    is_counted = all(kind.count < math.inf for kind in problem._fleet)
    listed = range(1, max(stops, default=0) + 1) if is_counted else sorted(stops)
    lines = [f"Route #{k}: {' '.join(map(str, stops.get(k, ())))}".rstrip() for k in listed]
    return "\n".join([*lines, f"Cost {check(problem, solution).objective:.12g}", ""])


def from_vrplib_solution(problem: VehicleRouting, text: str) -> tuple[Solution, float | None]:
    """With several vehicle types, route i is driven by vehicle i."""
    types = {number: index for index, own in enumerate(vehicle_numbers(problem)) for number in own}
    listed, cost = solution_files.parse(text, problem._nodes)
    routes = []
    for line, number, stops in (route for route in listed if route.stops):
        if len(problem._fleet) > 1 and number not in types:
            raise line.error(f"route {number} is driven by vehicle {number}, and there is none")
        routes.append(Route(types.get(number, 0), stops)._asdict())
    return {"routes": routes}, cost


def remark(problem: VehicleRouting, solution: Solution | None) -> str | None:
    """What the fleet's size, which files often carry unnoticed, may have to do with the outcome."""
    if any(kind.count >= problem.size for kind in problem._fleet):
        return None
    if solution is None:
        return "The fleet may be too small: the reading option count=none lifts its limits."
    used = Counter(route.vehicle_type for route in driven(solution))
    if all(used[index] == kind.count for index, kind in enumerate(problem._fleet)):
        return "Every vehicle is used, so a larger fleet might do better."
    return None
