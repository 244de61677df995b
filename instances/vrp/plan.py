"""Routes as sheets, with the times at each stop, and such sheets as routes again."""

from collections import Counter
from typing import Any

import numpy as np

from tightgap.core.check import Solution
from tightgap.core.errors import unknown
from tightgap.instances.problem import Sheet, Tour
from tightgap.instances.tables import plans
from tightgap.instances.tables.cells import text_of
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.plans import SavedPlan, moment, with_own_columns
from tightgap.instances.vrp.checker import Route, legs_of, loads_on_board, path_of, schedule
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.summary import driven, left_out


def type_names(problem: VehicleRouting) -> list[str]:
    """A different name for each vehicle type. One that has none is called by its number."""
    names = [problem._type_label(index) for index in range(len(problem._fleet))]
    uses = Counter(name.casefold() for name in names)
    return [name if uses[name.casefold()] == 1 else f"{name} ({k})" for k, name in enumerate(names)]


def by_measure(problem: VehicleRouting, title: str) -> list[str]:
    """A header for each measure of load."""
    return [title, *(f"{title} {k + 1}" for k in range(1, problem._delivery.shape[1]))]


def limit(value: float) -> float | None:
    """No limit is an empty cell."""
    return None if np.isinf(value) else value


def tours(problem: VehicleRouting, solution: Solution) -> list[Tour]:
    """Where the tables named each vehicle, each route gets the next of its type."""
    names, found = type_names(problem), []
    singles = {index: iter(own) for index, own in problem._source.vehicles.items()}
    for number, (index, stops) in enumerate(driven(solution), start=1):
        kind, name = problem._fleet[index], next(singles.get(index, iter(())), names[index])
        found.append(Tour({"route": number, "vehicle": name}, stops, kind.start, kind.end))
    return found


def plan(problem: VehicleRouting, solution: Solution) -> dict[str, Sheet]:
    """A row for each stop, a row for each route, and a row for each stop that is left out."""
    loads = [*by_measure(problem, "delivery"), *by_measure(problem, "pickup")]
    times = ["earliest", "latest", "arrival", "waiting", "start", "departure"]
    on_board = by_measure(problem, "load on leaving")
    stops = Sheet(
        ["route", "vehicle", "stop", "name", *times, *loads, *on_board, "distance so far"], []
    )
    spent = ["leaves", "ends", "duration", "driving", "waiting", "service"]
    peaks = by_measure(problem, "peak load")
    totals = Sheet(["route", "vehicle", "stops", "distance", "cost", *spent, *loads, *peaks], [])
    visited, absent = [], left_out(problem, solution)
    for tour, route in zip(tours(problem, solution), driven(solution), strict=True):
        stops.rows.extend([*tour.which.values(), *row] for row in _visits(problem, route))
        totals.rows.append([*tour.which.values(), *_totals(problem, route)])
        visited += path_of(problem, route)
    forgone = [
        [
            problem.label(node),
            limit(problem.prize[node]),
            *problem._delivery[node],
            *problem._pickup[node],
        ]
        for node in absent
    ]
    return {
        "routes": with_own_columns(stops, problem, "nodes", visited),
        "totals": totals,
        "left out": with_own_columns(
            Sheet(["name", "prize", *loads], forgone), problem, "nodes", absent
        ),
    }


def solution_in(problem: VehicleRouting, plan: SavedPlan) -> Solution:
    table = plan.sheet("routes", "route name", "stop vehicle distance_so_far")
    nodes = plans.places_of([*map(problem.label, range(problem._nodes))]).column(table, "name")
    stops = [node if node >= problem.depots else -1 for node in nodes]
    keys, routes = plans.filled_down(table, "route"), []
    for rows in plans.routes_in(plan, table, keys, stops, "distance_so_far").values():
        plans.refuse_depots_midway(table, rows, stops)
        depots = [row for row in rows if stops[row] < 0]
        index = _vehicle_type(problem, table, [*depots, *rows])
        kind = problem._fleet[index]
        for row in (row for row in depots if nodes[row] not in (kind.start, kind.end)):
            name = type_names(problem)[index]
            raise table.error(row, f"the vehicle {name!r} neither starts nor ends at this depot")
        routes.append(Route(index, [nodes[row] for row in rows if stops[row] >= 0])._asdict())
    return {"routes": routes}


def _vehicle_type(problem: VehicleRouting, table: RecordTable, rows: list[int]) -> int:
    """The first of a route's rows names its vehicle. One that was moved in may have another."""
    if len(problem._fleet) == 1:
        return 0
    table.require("vehicle")
    column = table.columns_of("vehicle")[0]
    known = {" ".join(name.split()).casefold(): at for at, name in enumerate(type_names(problem))}
    known |= {name.casefold(): at for at, own in problem._source.vehicles.items() for name in own}
    named = [(row, text_of(column.cells[row])) for row in rows if column.cells[row] is not None]
    if not named:
        raise column.error(rows[0], "is empty")
    for row, name in (each for each in named if each[1].casefold() not in known):
        raise column.error(row, str(unknown("vehicle", name, type_names(problem)[:20])))
    first, *others = (known[name.casefold()] for _, name in named)
    if others and 2 * others.count(first) < len(others):
        raise column.error(named[0][0], "differs from that of most rows of its route")
    return first


def _visits(problem: VehicleRouting, route: Route) -> list[list[Any]]:
    loads = [*loads_on_board(problem, route), np.zeros(problem._delivery.shape[1])]
    so_far = np.cumsum([0, *legs_of(problem, route)[0]])
    return [
        [
            at,
            problem.label(node),
            moment(problem, problem.earliest[node] or np.inf),
            moment(problem, problem.latest[node]),
            moment(problem, arrival),
            start - arrival,
            moment(problem, start),
            moment(problem, departure),
            *problem._delivery[node],
            *problem._pickup[node],
            *loads[at],
            so_far[at],
        ]
        for at, (node, arrival, start, departure) in enumerate(schedule(problem, route))
    ]


def _totals(problem: VehicleRouting, route: Route) -> list[Any]:
    kind, visits = problem._fleet[route.vehicle_type], schedule(problem, route)
    length, driving = map(sum, legs_of(problem, route))
    return [
        len(route.stops),
        length,
        kind.fixed_cost + kind.distance_cost * length,
        moment(problem, visits[0].departure),
        moment(problem, visits[-1].departure),
        visits[-1].departure - visits[0].departure,
        driving,
        sum(visit.start - visit.arrival for visit in visits),
        problem.service[route.stops].sum(),
        *problem._delivery[route.stops].sum(axis=0),
        *problem._pickup[route.stops].sum(axis=0),
        *loads_on_board(problem, route).max(axis=0),
    ]
