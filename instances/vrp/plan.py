"""Routes as sheets, with the times at each stop."""

from collections import Counter
from typing import Any

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.problem import Sheet, Tour
from tightgap.instances.vrp.checker import Route, legs_of, loads_on_board, schedule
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
    names, found = type_names(problem), []
    for number, (index, stops) in enumerate(driven(solution), start=1):
        kind = problem._fleet[index]
        found.append(Tour({"route": number, "vehicle": names[index]}, stops, kind.start, kind.end))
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
    for tour, route in zip(tours(problem, solution), driven(solution), strict=True):
        stops.rows.extend([*tour.which.values(), *row] for row in _visits(problem, route))
        totals.rows.append([*tour.which.values(), *_totals(problem, route)])
    absent = [
        [problem.label(node), problem.prize[node], *problem._delivery[node], *problem._pickup[node]]
        for node in left_out(problem, solution)
    ]
    return {"routes": stops, "totals": totals, "left out": Sheet(["name", "prize", *loads], absent)}


def _visits(problem: VehicleRouting, route: Route) -> list[list[Any]]:
    loads = [*loads_on_board(problem, route), np.zeros(problem._delivery.shape[1])]
    so_far = np.cumsum([0, *legs_of(problem, route)[0]])
    return [
        [
            at,
            problem.label(node),
            problem.earliest[node] or None,
            limit(problem.latest[node]),
            arrival,
            start - arrival,
            start,
            departure,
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
        visits[0].departure,
        visits[-1].departure,
        visits[-1].departure - visits[0].departure,
        driving,
        sum(visit.start - visit.arrival for visit in visits),
        problem.service[route.stops].sum(),
        *problem._delivery[route.stops].sum(axis=0),
        *problem._pickup[route.stops].sum(axis=0),
        *loads_on_board(problem, route).max(axis=0),
    ]
