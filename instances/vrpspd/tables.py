"""Stops from a table, and routes to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.problem import Sheet, TableForm, Tour
from tightgap.instances.tables.routing import reader, roles
from tightgap.instances.tables.writing import places_sheet, square_sheet
from tightgap.instances.vrpspd.checker import loads_on_board, routes_of
from tightgap.instances.vrpspd.problem import VRPSPD


def write(problem: VRPSPD) -> dict[str, Sheet]:
    loads = {"delivery": problem.delivery, "pickup": problem.pickup, "service": problem.service}
    sheets = {"stops": places_sheet(problem, problem.size + 1, **loads)}
    if problem._distances.stated is not None:
        names = [row[0] for row in sheets["stops"].rows]
        sheets["distance"] = square_sheet(problem.distance, names, names)
    return sheets


def plan(problem: VRPSPD, solution: Solution) -> dict[str, Sheet]:
    rows = []
    for number, route in enumerate(filter(None, routes_of(solution)), start=1):
        stops, loads = np.array([0, *route, 0]), [*loads_on_board(problem, route), 0.0]
        so_far = np.cumsum([0, *problem._distances.between(stops[:-1], stops[1:])])
        rows += [
            [
                number,
                at,
                problem.label(stop),
                problem.delivery[stop],
                problem.pickup[stop],
                loads[at],
                so_far[at],
            ]
            for at, stop in enumerate(stops)
        ]
    header = ["route", "stop", "name", "delivery", "pickup", "load on leaving", "distance so far"]
    return {"routes": Sheet(header, rows)}


TABLES = TableForm(
    recognises=roles.recognises,
    read=reader.read,
    reads_settings=True,
    write=write,
    plan=plan,
    routes=lambda _, solution: [
        Tour({"route": number}, route)
        for number, route in enumerate(filter(None, routes_of(solution)), 1)
    ],
)
