"""Stops and vehicles from tables, and to a workbook that reads back as the same problem."""

from typing import Any

import numpy as np

from tightgap.instances.problem import Sheet, TableForm
from tightgap.instances.tables.routing import reader, roles
from tightgap.instances.tables.writing import places_sheet, square_sheet
from tightgap.instances.vrp.plan import by_measure, limit, plan, tours, type_names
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


TABLES = TableForm(
    recognises=roles.recognises,
    read=reader.read,
    reads_settings=True,
    write=write,
    plan=plan,
    routes=tours,
)
