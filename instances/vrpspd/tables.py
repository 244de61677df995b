"""Stops from a table, and routes to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.problem import Sheet, TableForm, Tour
from tightgap.instances.tables import guide, plans
from tightgap.instances.tables.guide import DISTANCE_UNIT
from tightgap.instances.tables.plans import SavedPlan, places_of, with_own_columns
from tightgap.instances.tables.routing import reader, roles
from tightgap.instances.tables.writing import numbered, places_sheet, square_sheet
from tightgap.instances.vrpspd.checker import loads_on_board, routes_of
from tightgap.instances.vrpspd.problem import VRPSPD


def write(problem: VRPSPD) -> dict[str, Sheet]:
    loads = {"delivery": problem.delivery, "pickup": problem.pickup, "service": problem.service}
    kinds = ["depot", *["customer"] * problem.size]
    sheets = {"stops": places_sheet(problem, problem.size + 1, **loads, type=kinds)}
    if problem._distances.stated is not None:
        names = [row[0] for row in sheets["stops"].rows]
        sheets["distance"] = square_sheet(problem.distance, names, names)
    return sheets


def plan(problem: VRPSPD, solution: Solution) -> dict[str, Sheet]:
    rows, totals, visited = [], [], []
    for number, route in enumerate(filter(None, routes_of(solution)), start=1):
        stops, loads = np.array([0, *route, 0]), [*loads_on_board(problem, route), 0.0]
        so_far = np.cumsum([0, *problem._distances.between(stops[:-1], stops[1:])])
        amounts = problem.delivery[stops], problem.pickup[stops]
        columns = zip(map(problem.label, stops), *amounts, loads, so_far, strict=True)
        rows += [[number, at, *cells] for at, cells in enumerate(columns)]
        service = problem.service[route].sum()
        totals.append([number, len(route), so_far[-1], service, *map(np.sum, amounts), max(loads)])
        visited += stops.tolist()
    header = ["route", "stop", "name", "delivery", "pickup", "load on leaving", "distance so far"]
    sums = ["route", "stops", "distance", "service", "delivery", "pickup", "peak load"]
    return {
        "routes": with_own_columns(Sheet(header, rows), problem, "nodes", visited),
        "totals": Sheet(sums, totals),
    }


def solution_in(problem: VRPSPD, plan: SavedPlan) -> Solution:
    table = plan.sheet("routes", "route name", "stop distance_so_far")
    nodes = places_of([*map(problem.label, range(problem.size + 1))]).column(table, "name")
    stops = [node or -1 for node in nodes]
    routes = plans.routes_in(
        plan, table, plans.filled_down(table, "route"), stops, "distance_so_far"
    )
    for rows in routes.values():
        plans.refuse_depots_midway(table, rows, stops)
    return {"routes": [[nodes[row] for row in rows if nodes[row]] for rows in routes.values()]}


_GUIDE = {
    **guide.ROUTING,
    "type": ("depot on one row, and customer on the others.", "text"),
    "service": ("What a stop adds to its route's duration. Empty is 0.", DISTANCE_UNIT),
    "vehicles": ("The most routes. Empty is any number.", "a whole number"),
    "max_duration": (
        "The most that a route's distance plus service may be. Empty is no limit. For minutes "
        "and time windows, start from a workbook of the problem vrp.",
        DISTANCE_UNIT,
    ),
}

TABLES = TableForm(
    recognises=roles.recognises,
    read=reader.read,
    reads_settings=True,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": ["Depot", *numbered("Customer", problem.size)]},
    routes=lambda _, solution: [
        Tour({"route": number}, route)
        for number, route in enumerate(filter(None, routes_of(solution)), 1)
    ],
)
