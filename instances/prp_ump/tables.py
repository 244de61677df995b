"""Wells from a table, and the schedule to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.distances import Distances
from tightgap.instances.problem import Fields, Sheet, TableForm, Tour
from tightgap.instances.prp_ump.problem import MOST_WELLS, WellRouting
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, POSITION, TIME_WINDOWS, Role
from tightgap.instances.tables.writing import places_sheet, square_sheet

_WELLS = Role("wells stops sites", "oil", f"{POSITION} service refill type", (TIME_WINDOWS,))
_STATION = ("station", "depot")
_TRAVEL = DISTANCE._replace(names=f"travel traveltime traveltimes time times {DISTANCE.names}")


def read(tables: TableSet) -> Fields:
    table = tables.records(tables.require(_WELLS, "oil"), _WELLS)
    if not 1 <= len(table) <= MOST_WELLS + 1:
        raise table.grid.error(f"the rows must be the station and then up to {MOST_WELLS} wells")
    places, table.depots = Places.listed(table), {0}
    _require_station_first(table)
    tables.source.columns["nodes"], tables.stops = table.own_sheet(), len(places)
    fields: Fields = {key: table.numbers(key, 0.0) for key in ("oil", "service") if table.has(key)}
    for key in (key for key, values in fields.items() if values[0]):
        raise table.error(0, f"the first row is the station, and must have no {key}")
    if table.has("refill"):
        fields["refill"] = table.whole_numbers("refill", 0.0)
    travel, speed = tables.distances(_TRAVEL, places), tables.option("speed", float)
    if speed is not None:
        if speed <= 0:
            raise InputError(f"speed must be above 0, not {speed:g}")
        travel = Distances(travel, places.coordinates, places.geographic).matrix / speed
    elif travel is None and places.geographic:
        tables.notes.append(
            "A kilometre takes one unit of time, unless the reading option speed= says otherwise."
        )
    return fields | places.fields() | {"travel": travel}


def _require_station_first(table: RecordTable) -> None:
    if column := table.column("type"):
        words = [key_of(cell) for cell in column.cells]
        for row in (row for row, word in enumerate(words) if row and word in _STATION):
            raise column.error(row, "marks a station, and the only station is the first row")
        if not {*words[1:]} <= {"well", "customer", "none"}:
            column.pass_over()


def write(problem: WellRouting) -> dict[str, Sheet]:
    by_well = {"oil": problem.oil, "service": problem.service, "refill": problem.refill}
    sheets = {"wells": places_sheet(problem, problem.size + 1, **by_well)}
    if problem._distances.stated is not None:
        names = [row[0] for row in sheets["wells"].rows]
        sheets["travel"] = square_sheet(problem.travel, names, names)
    return sheets


def routes(problem: WellRouting, solution: Solution) -> list[Tour]:
    return [
        Tour({"day": day, "unit": unit}, route)
        for day, own in enumerate(solution["days"])
        for unit, route in enumerate(own)
        if route
    ]


def plan(problem: WellRouting, solution: Solution) -> dict[str, Sheet]:
    rows = []
    for which, route, *_ in routes(problem, solution):
        stops = np.array([0, *route, 0])
        leaves = np.cumsum([0, *problem.travel[stops[:-1], stops[1:]]] + problem.service[stops])
        rows += [
            [
                *which.values(),
                at,
                problem.label(stop),
                problem.oil[stop],
                leaves[at] - problem.service[stop],
                leaves[at],
            ]
            for at, stop in enumerate(stops)
        ]
    return {"schedule": Sheet(["day", "unit", "stop", "name", "oil", "arrives", "leaves"], rows)}


TABLES = TableForm(
    recognises=lambda tables: tables.mentions(_WELLS, "oil"),
    read=read,
    write=write,
    plan=plan,
    routes=routes,
    needed=("days", "units", "shift"),
    options={"speed": float},
)
