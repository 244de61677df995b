"""Stops and vehicles from tables, and to a workbook that reads back as the same problem."""

from typing import Any

import numpy as np

from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables import guide
from tightgap.instances.tables.guide import DISTANCE_UNIT, MONEY, TIME_UNIT
from tightgap.instances.tables.routing import reader, roles
from tightgap.instances.tables.writing import numbered, places_sheet, square_sheet
from tightgap.instances.vrp.plan import by_measure, limit, plan, solution_in, tours, type_names
from tightgap.instances.vrp.problem import VehicleRouting

_LIMITS = ("earliest", "latest", "max_duration", "max_distance", "max_stops")


def write(problem: VehicleRouting) -> dict[str, Sheet]:
    nodes = range(problem._nodes)
    columns: dict[str, Any] = {
        "type": ["depot" if node < problem.depots else "customer" for node in nodes],
        **dict(zip(by_measure(problem, "delivery"), problem._delivery.T, strict=True)),
        **dict(zip(by_measure(problem, "pickup"), problem._pickup.T, strict=True)),
        "service": problem.service,
        "earliest": problem.earliest,
        "latest": [*map(limit, problem.latest)],
        "prize": [*map(limit, problem.prize)],
        "vehicles": _allowed_vehicles(problem),
    }
    sheets = {"stops": places_sheet(problem, len(nodes), **columns), "vehicles": _fleet(problem)}
    names = [problem.label(node) for node in nodes]
    for name, matrix in (("distance", problem._distances.stated), ("duration", problem.duration)):
        if matrix is not None:
            sheets[name] = square_sheet(matrix, names, names)
    speed = problem.speed if problem.duration is None else None
    return sheets | {"settings": Sheet(["setting", "value"], [["speed", speed]])}


def _fleet(problem: VehicleRouting) -> Sheet:
    header = ["name", "count", *by_measure(problem, "capacity"), "start", "end"]
    rows = [
        [
            kind.name,
            limit(kind.count),
            *map(limit, kind.capacity),
            problem.label(kind.start),
            "open" if kind.end is None else problem.label(kind.end),
            kind.fixed_cost,
            kind.distance_cost,
            *(limit(getattr(kind, key)) for key in _LIMITS),
        ]
        for kind in problem._fleet
    ]
    return Sheet([*header, "fixed_cost", "distance_cost", *_LIMITS], rows)


def _allowed_vehicles(problem: VehicleRouting) -> list[str | None]:
    """By node, the types that may serve it, or nothing if all may."""
    names = type_names(problem)
    is_plain = names == [problem._type_label(index) for index in range(len(names))]
    if not is_plain or any(";" in name or name.lower() == "none" for name in names):
        names = [str(index) for index in range(len(names))]
    cells: list[str | None] = [None] * problem._nodes
    for node in range(problem.depots, problem._nodes):
        able = [k.allowed is None or node in k.allowed for k in problem._fleet]
        if not all(able):
            cells[node] = "; ".join(np.array(names)[able]) or "none"
    return cells


def _labels(problem: VehicleRouting) -> Fields:
    depots = numbered("Depot", problem.depots) if problem.depots > 1 else ["Depot"]
    names = numbered("Truck", len(problem._fleet))
    kinds = [{"name": name} | kind for name, kind in zip(names, problem.vehicle_types, strict=True)]
    return {"labels": [*depots, *numbered("Customer", problem.size)], "vehicle_types": kinds}


_MOMENT = "time, or a clock time such as 8:30"
_GUIDE = {
    **guide.ROUTING,
    "service": ("How long the stop takes. Empty is 0.", TIME_UNIT),
    "stops.earliest": ("When service may start; at a depot, when vehicles may leave.", _MOMENT),
    "stops.latest": (
        "When service must have started; at a depot, when they must be back. Empty is no limit.",
        _MOMENT,
    ),
    "prize": ("What it costs to leave the stop out. Empty means that it must be served.", MONEY),
    "stops.vehicles": (
        "The vehicles that may serve it, with ; between them. Empty is all.",
        "text",
    ),
    "vehicles.name": ("What the plan calls this type of vehicle.", "text"),
    "count": ("How many there are. Empty is any number.", "a whole number"),
    "start": ("The name of the depot that they leave from.", "text"),
    "end": ("The name of the depot that they return to, or open to end at the last stop.", "text"),
    "fixed_cost": ("What it costs to use one vehicle.", MONEY),
    "distance_cost": ("What its driving costs.", "money for a unit of distance"),
    "vehicles.earliest": ("When its shift begins.", _MOMENT),
    "vehicles.latest": ("When its route must have ended. Empty is no limit.", _MOMENT),
    "max_duration": (
        "The most from leaving to ending, waiting included. Empty is no limit.",
        TIME_UNIT,
    ),
    "max_distance": ("The longest route. Empty is no limit.", DISTANCE_UNIT),
    "max_stops": ("The most stops on a route. Empty is no limit.", "a whole number"),
    "duration": ("The travel time from the place on the left to the place above.", TIME_UNIT),
    "speed": (
        "Travel time is distance ÷ speed. With clock times, all times are minutes: then rename "
        "this setting to speed_kmh, and give it in km/h.",
        "distance in a unit of time",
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
    labels=_labels,
    routes=tours,
)
