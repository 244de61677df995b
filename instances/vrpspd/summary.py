"""Routes for people to read, and as a VRPLIB solution."""

from tightgap.core.check import Solution
from tightgap.instances import solution_files
from tightgap.instances.problem import Table
from tightgap.instances.vrpspd.checker import check, loads_on_board, route_length, routes_of
from tightgap.instances.vrpspd.depot import depot_first
from tightgap.instances.vrpspd.problem import VRPSPD


def describe(problem: VRPSPD, solution: Solution) -> Table:
    """A row per route, with the load on board on leaving each stop."""
    routes = [route for route in routes_of(solution) if route]
    timed = problem.max_duration is not None
    rows = []
    for number, route in enumerate(routes, start=1):
        loads, length = loads_on_board(problem, route), route_length(problem, route)
        stops = [problem.label(0) if problem.labels else "depot", *map(problem.label, route)]
        path = " > ".join(f"{stop} ({load:.7g})" for stop, load in zip(stops, loads, strict=True))
        duration = [f"{length + problem.service[route].sum():.7g}"] if timed else []
        rows.append([str(number), f"{length:.7g}", *duration, f"{max(loads):.7g}", path])

    limits = f"{len(routes)} route{'s' * (len(routes) != 1)}, capacity {problem.capacity:.7g}"
    if timed:
        limits += f", duration limit {problem.max_duration:.7g}"
    header = ["route", "distance", *["duration"] * timed, "peak load", "stops (load on leaving)"]
    return Table([limits], header, rows)


def vrplib_solution(problem: VRPSPD, solution: Solution) -> str:
    """The routes in the form that CVRPLIB publishes solutions in."""
    numbers = _numbers_in_file(problem)
    routes = ([numbers[stop] for stop in route] for route in routes_of(solution) if route)
    lines = [f"Route #{k}: {' '.join(map(str, route))}" for k, route in enumerate(routes, start=1)]
    return "\n".join([*lines, f"Cost {check(problem, solution).objective:.12g}", ""])


def from_vrplib_solution(problem: VRPSPD, text: str) -> tuple[Solution, float | None]:
    nodes = {number: node for node, number in enumerate(_numbers_in_file(problem))}
    routes, cost = solution_files.parse(text, len(nodes))
    return {"routes": [[nodes[stop] for stop in route.stops] for route in routes]}, cost


def _numbers_in_file(problem: VRPSPD) -> list[int]:
    """Each node's position in the instance's file, from 0, which is how a .sol file counts.

    A reader that moves the depot to the front leaves the file's numbers as labels, so they are
    known even after the problem has been saved as JSON.
    """
    nodes, labels = problem.size + 1, list(problem.labels or ())
    for first in (1, 0):
        in_file = [str(first + position) for position in range(nodes)]
        if labels and labels[0] in in_file:
            order = depot_first(in_file.index(labels[0]), nodes)
            if labels == [in_file[position] for position in order]:
                return order
    return list(range(nodes))


def remark(problem: VRPSPD, solution: Solution | None) -> str | None:
    """What a fleet limit, which files often carry unnoticed, may have to do with the outcome."""
    fleet = problem.vehicles
    if fleet is None or fleet >= problem.size or (solution and len(solution["routes"]) < fleet):
        return None
    if fleet == 1 and solution and not (problem.delivery.any() or problem.pickup.any()):
        return None  # One tour is what a travelling salesman wants.
    effect = (
        "Every vehicle is used, so a larger fleet might do better"
        if solution
        else "The fleet may be too small"
    )
    return f"{effect}: vehicles=none lifts its limit of {fleet}."
