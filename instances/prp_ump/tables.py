"""Wells from a table, and the schedule to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.distances import Distances
from tightgap.instances.problem import Fields, Sheet, TableForm, Tour
from tightgap.instances.prp_ump.problem import MOST_WELLS, WellRouting
from tightgap.instances.tables import plans
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.guide import TIME_UNIT
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.plans import SavedPlan, places_of, with_own_columns
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, POSITION, TIME_WINDOWS, Role
from tightgap.instances.tables.writing import numbered, places_sheet, square_sheet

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
    sheets = {
        "wells": places_sheet(
            problem, problem.size + 1, **by_well, type=["station", *["well"] * problem.size]
        )
    }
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
    rows, totals, visited = [], [], []
    for which, route, *_ in routes(problem, solution):
        stops = np.array([0, *route, 0])
        service, oil = problem.service[stops], problem.oil[stops]
        leaves = np.cumsum(np.append(0, problem.travel[stops[:-1], stops[1:]]) + service)
        columns = zip(map(problem.label, stops), oil, leaves - service, leaves, strict=True)
        rows += [[*which.values(), at, *cells] for at, cells in enumerate(columns)]
        totals.append([*which.values(), len(route), oil.sum(), service.sum(), leaves[-1]])
        visited += stops.tolist()
    visits = Sheet(["day", "unit", "stop", "name", "oil", "arrives", "leaves"], rows)
    return {
        "schedule": with_own_columns(visits, problem, "nodes", visited),
        "totals": Sheet(["day", "unit", "stops", "oil", "service", "duration"], totals),
    }


def solution_in(problem: WellRouting, plan: SavedPlan) -> Solution:
    table = plan.sheet("schedule", "day unit name", "stop arrives")
    nodes = places_of([*map(problem.label, range(problem.size + 1))]).column(table, "name")
    stops, days = [node or -1 for node in nodes], table.whole_numbers("day")
    keys = [f"{unit} on day {day}" for unit, day in zip(table.texts("unit"), days, strict=True)]
    schedule: list[list[list[int]]] = [[] for _ in range(problem.days)]
    for rows in plans.routes_in(plan, table, keys, stops, "arrives").values():
        plans.refuse_depots_midway(table, rows, stops)
        if days[rows[0]] >= problem.days:
            raise table.error(rows[0], f"the days are 0 to {problem.days - 1}")
        schedule[days[rows[0]]].append([nodes[row] for row in rows if nodes[row]])
    return {"days": schedule}


_GUIDE = {
    "oil": ("What a visit collects.", "oil, in one unit throughout"),
    "service": ("How long a visit takes.", TIME_UNIT),
    "refill": ("How long the well must rest after a visit.", "whole days"),
    "type": ("station on the first row, and well on the others.", "text"),
    "travel": ("The time from the place on the left to the place above.", TIME_UNIT),
    "days": ("How many days are planned.", "a whole number"),
    "units": ("The most routes on each day.", "a whole number"),
    "shift": (
        "The most that a route's travel plus service may be. A unit of distance takes a unit of "
        "time, unless a further setting, speed, divides it.",
        TIME_UNIT,
    ),
    "allow_idle": ("FALSE if every unit must visit a well every day.", "TRUE or FALSE"),
}

TABLES = TableForm(
    recognises=lambda tables: tables.mentions(_WELLS, "oil"),
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": ["Station", *numbered("Well", problem.size)]},
    routes=routes,
    needed=("days", "units", "shift"),
    options={"speed": float},
)
