"""Stops and vehicles from tables, and to a workbook that reads back as the same problem."""

from typing import Any

import numpy as np

from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, POSITION, Role
from tightgap.instances.tables.writing import places_sheet, square_sheet
from tightgap.instances.vrp.plan import by_measure, limit, plan, tours, type_names
from tightgap.instances.vrp.problem import VehicleRouting

_LIMITS = ("earliest", "latest", "max_duration", "max_distance", "max_stops")


def _measures(field: str) -> list[str]:
    return [field, *(f"{field}_{number}" for number in range(2, 10))]


_LOADS = " ".join([*_measures("delivery"), *_measures("pickup")])
_STOPS = Role("stops", "type", f"{POSITION} {_LOADS} service earliest latest prize vehicles")
_FLEET = Role(
    "vehicles",
    "start",
    " ".join(["name count end fixed_cost distance_cost", *_measures("capacity"), *_LIMITS]),
)


def read(tables: TableSet) -> Fields:
    stops = tables.records(tables.require(_STOPS), _STOPS)
    fleet = tables.records(tables.require(_FLEET), _FLEET)
    places, kinds = Places.listed(stops), stops.texts("type")
    depots = kinds.count("depot")
    if "depot" in kinds[depots:] or not depots:
        raise stops.grid.error("the first rows must be of the type depot, and no others")
    fields: Fields = {"depots": depots}
    for key in ("delivery", "pickup"):
        if columns := [stops.numbers(each, 0.0) for each in _measures(key) if stops.has(each)]:
            fields[key] = np.column_stack(columns)
    for key, blank in (("service", 0), ("earliest", 0), ("latest", np.inf), ("prize", np.inf)):
        if stops.has(key):
            fields[key] = stops.numbers(key, blank)
    fields["vehicle_types"] = _vehicle_types(fleet, stops, places, depots)
    for role in (DISTANCE, DISTANCE._replace(names="duration")):
        if tables.find(role) is not None:
            fields[role.name] = tables.distances(role._replace(no_road=True), places)
    tables.notes[:] = [note for note in tables.notes if "Empty cells" not in note]
    return fields | places.fields()


def _vehicle_types(
    fleet: RecordTable, stops: RecordTable, places: Places, depots: int
) -> list[dict[str, Any]]:
    def cells(table: RecordTable, field: str) -> list[Any]:
        columns = table.header.columns.get(field)
        return [row.at(columns[0]) if columns else None for row in table.rows]

    kinds = []
    for index, start in enumerate(places.column(fleet, "start")):
        keys = ("name", "count", "fixed_cost", "distance_cost", *_LIMITS)
        kind = {key: cells(fleet, key)[index] for key in keys} | {"start": start}
        end, listed = cells(fleet, "end")[index], cells(stops, "vehicles")
        kind["end"] = end if places.find(end) is None else places.find(end)
        kind["capacity"] = [cells(fleet, k)[index] for k in _measures("capacity") if fleet.has(k)]
        kind["allowed"] = [
            node
            for node in range(depots, len(places))
            if listed[node] is None or {kind["name"], str(index)} & {*str(listed[node]).split("; ")}
        ]
        kinds.append(kind | {"capacity": kind["capacity"] or None})
    return kinds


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
    return sheets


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
    recognises=lambda tables: tables.mentions(_FLEET, "start", "distance_cost"),
    read=read,
    write=write,
    plan=plan,
    routes=tours,
)
