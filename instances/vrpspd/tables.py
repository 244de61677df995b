"""Stops from a table, and routes to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.problem import Fields, Sheet, TableForm, Tour
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, POSITION, TIME_WINDOWS, Role
from tightgap.instances.tables.writing import places_sheet, square_sheet
from tightgap.instances.vrpspd.checker import loads_on_board, routes_of
from tightgap.instances.vrpspd.depot import with_depot_first
from tightgap.instances.vrpspd.problem import NEGATIVE_LOAD, VRPSPD

_STOPS = Role(
    "stops customers customer clients sites",
    "",
    f"{POSITION} delivery pickup service",
    TIME_WINDOWS,
)
_DISTANCE = DISTANCE._replace(no_road=True)


def recognises(tables: TableSet) -> bool:
    """A demand with an origin is a commodity's."""
    headers = (tables.header(grid, _STOPS._replace(needed="from")) for grid in tables.grids)
    return any((h.has("delivery") or h.has("pickup")) and not h.has("from") for h in headers)


def read(tables: TableSet) -> Fields:
    table = tables.records(tables.require(_STOPS, "delivery", "pickup"), _STOPS)
    table.require("delivery", "pickup")
    if not len(table):
        raise table.grid.error("there are no stops; the first row is the depot")
    places, fields = Places.listed(table), {}
    depot = _depot(tables, table, places)
    for key in filter(table.has, ("delivery", "pickup", "service")):
        fields[key] = table.numbers(key, 0.0, "" if key == "service" else NEGATIVE_LOAD, depot)
        if fields[key][depot] and key != "service":
            raise table.error(
                depot,
                f"{places.labels[depot]!r} is the depot, and must have no {key}. The depot is "
                "the first row, unless the reading option depot=NAME names another",
            )
    is_timed = tables.options.get("max_duration", tables.settings.get("max_duration")) is not None
    if "service" in fields and fields["service"][depot] and not is_timed:
        tables.notes.append("The depot's service time is not used.")
        fields["service"][depot] = 0
    # A matrix without names is in the order of the rows, so the depot moves only after it is read.
    distance = tables.distances(_DISTANCE, places)
    return with_depot_first(fields | places.fields() | {"distance": distance}, depot)


def _depot(tables: TableSet, table: RecordTable, places: Places) -> int:
    """The depot's position among the rows."""
    if (named := tables.option("depot", str)) is not None:
        if (index := places.find(named)) is None:
            raise InputError(f"depot: {places.unknown(named)}")
        return index
    if index := places.find("depot"):
        raise table.error(
            index,
            f"the depot must be the first row, or be named by depot={places.labels[index]}",
        )
    return 0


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
    recognises=recognises,
    read=read,
    write=write,
    plan=plan,
    routes=lambda _, solution: [
        Tour({"route": number}, route)
        for number, route in enumerate(filter(None, routes_of(solution)), 1)
    ],
    needed=("capacity",),
    options={"depot": str},
)
