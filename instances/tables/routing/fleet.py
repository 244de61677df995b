"""The vehicles: a table with a row for each vehicle or for each type, or a few settings."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import flag_of, is_nothing, key_of, yes_or_no
from tightgap.instances.tables.clock import is_clock
from tightgap.instances.tables.columns import RecordTable, option
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.headers import Header
from tightgap.instances.tables.places import Places, is_distinct
from tightgap.instances.tables.routing import roles
from tightgap.instances.tables.routing.loads import limit_in
from tightgap.instances.tables.routing.roles import FLEET
from tightgap.instances.tables.settings import is_header_of_settings, setting_named
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import Unit
from tightgap.instances.tables.vocabulary import VEHICLE

#: A table called `fleet` with one row under these keys is a table of settings.
_SETTINGS = (
    *("format", "problem", "name", "capacity", "vehicles", "max_duration", "service"),
    *("rounding", "distance_factor", "depot"),
)
_NUMBER = ("number", "num", "n", "nb", "no", "nombre", "numero")
_OPEN = ("open", "none", "any", "anywhere")


@dataclass
class Vehicles:
    """Like vehicles, as a row of the table gives them."""

    #: The fields of a vehicle type. What the tables do not state is left out.
    record: dict[str, Any]
    #: Its row, and the names of single vehicles.
    row: int = 0
    names: list[str] = field(default_factory=list)
    #: All that the stops may call it.
    aliases: set[str] = field(default_factory=set)


def find_table(tables: TableSet) -> RecordTable | None:
    """None if there is no table of vehicles, or if it is keys and values, which are settings."""

    def fits(grid: Grid) -> bool:
        stops = tables.header(grid, roles.STOPS)
        has_loads = stops.has("pickup") or (stops.has("load") and stops.has_any(roles.COORDINATES))
        is_of_stops = stops.has("delivery") or (has_loads and not stops.has("capacity"))
        # The header that the user gives for a load may be that of the vehicles' capacity as well.
        if stops.is_mapped("delivery") or stops.is_mapped("pickup"):
            is_of_stops &= not (tables.named(FLEET, [grid]) and _names_vehicles(stops.row.cells))
        return len(tables.grids) > 1 and not is_of_stops and not _is_of_roads(tables, grid)

    grid = tables.find(FLEET, fits=fits)
    if grid is None:
        headers = (tables.header(each, FLEET) for each in tables.free() if fits(each))
        found = [
            h.grid
            for h in headers
            if h.has("capacity") and _names_vehicles(h.row.cells) and _is_of_records(tables, h.grid)
            if not _is_of_depots(tables, h)
        ]
        tables.take(FLEET.name, grid := tables.only(FLEET, found))
    if grid is None or not _is_of_records(tables, grid):
        return None
    table = tables.records(grid, FLEET)
    if not len(table):
        raise grid.error("there is no vehicle below the header")
    _find_count(table)
    # `start` and `end` are depots or times, as their cells show.
    for place, time in (("start", "earliest"), ("end", "latest")):
        if (
            (column := table.column(place))
            and any(map(is_clock, column.cells))
            and not table.has(time)
        ):
            table.header.columns[time] = table.header.columns.pop(place)
            column.use_as(time)
    return table


def _find_count(table: RecordTable) -> None:
    """Beside a name, a `number` that does not run 1, 2, 3 says how many there are."""
    named = [*table.columns_of("vehicle"), *table.columns_of("model"), *table.unused()]
    for column in (each for each in named if each.key in _NUMBER and not table.has("count")):
        values = [table.number.attempt(cell) for cell in column.cells]
        is_serial = values in ([*range(len(table))], [*range(1, len(table) + 1)])
        is_few = all(value is not None and value < 100 for value in values)
        if (
            is_few
            and not is_serial
            and len(table.columns_of("vehicle")) + table.has("model")
            > (column in table.columns_of("vehicle"))
        ):
            others = [at for at in table.header.columns.pop("vehicle", ()) if at != column.at]
            table.header.columns |= {"count": [column.at]} | ({"vehicle": others} if others else {})
            column.use_as("count")


def _is_of_depots(tables: TableSet, header: Header) -> bool:
    """Depots may state a `vehicle_capacity`. Only vehicles' names or counts make them a fleet."""
    labels = [header.row.at(at) for at in header.columns.get("vehicle", ())]
    lists_vehicles = header.has_any("count model") or _names_vehicles(labels)
    return bool(tables.named(roles.DEPOTS, [header.grid])) and not lists_vehicles


def _is_of_roads(tables: TableSet, grid: Grid) -> bool:
    is_called_so = tables.named(roles.ROADS, [grid]) or tables.named(roles.DURATION, [grid])
    return bool(is_called_so) and roles.is_matrix(tables, grid)


def _names_vehicles(cells: list[Any]) -> bool:
    return any(
        word in key_of(cell) for cell in cells[:30] for word in VEHICLE.split() if len(word) > 3
    )


def _is_of_records(tables: TableSet, grid: Grid) -> bool:
    header = tables.header(grid, FLEET)
    keys = [cell for cell in header.row.cells if cell is not None]
    number = tables.numbers(grid, FLEET)
    if not header.columns or is_header_of_settings(header.row):
        return False
    if any(number.attempt(key) is not None or is_clock(key) for key in keys):
        return False
    below = grid.rows[header.position + 1 :]
    if len(keys) == 2 and setting_named(keys[0], _SETTINGS) and len(header.columns) < 2:
        return False
    return len(below) != 1 or not all(setting_named(key, _SETTINGS) for key in keys)


def read_rows(tables: TableSet, table: RecordTable, length: Unit | None) -> list[Vehicles]:
    """Names, counts, costs and the limits that are not times."""
    aliases = [each.texts() for key in ("vehicle", "model") for each in table.columns_of(key)]
    table.keep_one("vehicle")
    singles, models = (
        column.texts() if (column := table.column(key)) else [None] * len(table)
        for key in ("vehicle", "model")
    )
    if counts := table.column("count"):
        # A column such as `available` says yes or no of each single vehicle.
        is_by_type = "avail" not in counts.key or None in map(flag_of, counts.cells)
    else:
        # One row that names no vehicle describes the vehicles, and does not count them.
        is_by_type = not table.has("vehicle") and (len(table) == 1 or is_distinct(models))
        what = "a type with any number of vehicles" if is_by_type else "one vehicle"
        if not {"count", "vehicles"} & {*tables.options, *tables.settings}:
            table.note(f"With no column of counts, each row is {what}; count= says otherwise.")
    fleet = []
    for row, (single, model) in enumerate(zip(singles, models, strict=True)):
        record = {"name": model or single} if is_by_type else {"name": model, "count": 1}
        names = [single] if single and not is_by_type else []
        known = {name.casefold() for each in aliases if (name := each[row])}
        fleet.append(Vehicles(record, row, names, known))
    for key in ("count", "fixed_cost", "distance_cost", "max_distance", "max_stops"):
        if column := table.column(key):
            column.note_thousands()
            scale = unit_ratio(tables, key, column.heading, length)
            values = column.read(partial(_amount, table, key))
            for vehicles, value in zip(fleet, values, strict=True):
                if value is not None:
                    vehicles.record[key] = value * scale
    return fleet


def _amount(table: RecordTable, key: str, cell: Any) -> float | None:
    if key == "count" and isinstance(cell, str | bool) and flag_of(cell) is not None:
        return int(bool(flag_of(cell)))  # A column `available` of yes and no.
    if np.isinf(value := limit_in(table, cell)):
        return None
    if key in ("count", "max_stops") and not value.is_integer():
        raise InputError(f"is {value:g}; it must be a whole number")
    return value


def unit_ratio(tables: TableSet, key: str, heading: str, length: Unit | None) -> float:
    """What turns a range in km, or a cost for each km, into the unit of the distances."""
    if key not in ("distance_cost", "max_distance"):
        return 1
    unit = tables.unit(key, "length", heading)
    if unit is None or length is None or unit == length:
        return 1
    tables.notes.append(
        f"{heading!r} is turned from {unit.name} into {length.name}, the unit of the distances."
    )
    return unit.size / length.size if key == "max_distance" else length.size / unit.size


def place_rows(table: RecordTable, fleet: list[Vehicles], depots: Places) -> None:
    """Give each row the depots that its `start` and `end` name."""
    for key in ("start", "end"):
        column = table.column(key)
        for vehicles, name in zip(fleet, column.texts(), strict=True) if column else ():
            if name is None or (is_nothing(name) and name.casefold() not in _OPEN):
                continue
            try:
                vehicles.record[key] = depot_named(name, depots, may_be_open=key == "end")
            except InputError as error:
                assert column is not None
                cure = option("ignore", column.heading)
                raise column.error(
                    vehicles.row, f"{error}. To do without the column, give {cure}"
                ) from None
    if column := table.column("returns"):
        for vehicles, flag in zip(fleet, column.read(yes_or_no), strict=True):
            if flag is False:
                vehicles.record["end"] = "open"


def depot_named(name: str, depots: Places, may_be_open: bool) -> int | str:
    if (depot := depots.find(name)) is not None:
        return depot
    if may_be_open and name.casefold() in _OPEN:
        return "open"
    raise InputError(
        f"is {name[:40]!r}, which is none of the depots {', '.join(depots.labels[:10])}"
    )
