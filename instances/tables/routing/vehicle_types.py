"""The vehicle types, put together from the fleet's rows, the settings and the depots."""

import math
import re
from typing import Any

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.files import blaming
from tightgap.core.options import convert
from tightgap.instances.tables.columns import option
from tightgap.instances.tables.routing import fleet, skills
from tightgap.instances.tables.routing.fleet import Vehicles
from tightgap.instances.tables.routing.survey import Survey
from tightgap.instances.tables.units import Unit
from tightgap.instances.tables.vocabulary import VEHICLE, any_of


def read_vehicles(
    found: Survey, length: Unit | None, by_row: dict[str, Floats], for_all: dict[str, float]
) -> list[Vehicles]:
    """The rows of the fleet, or else one type. The times are given, by row and for all rows."""
    tables, table = found.tables, found.fleet
    kinds = fleet.read_rows(tables, table, length) if table else [Vehicles({})]
    if table:
        fleet.place_rows(table, kinds, found.depots)
    for vehicles, start in zip(kinds, found.starts, strict=False):
        vehicles.record["start"] = start
    shared = for_all | _settings(found, length, len(kinds))
    for vehicles in kinds:
        own = {key: float(values[vehicles.row]) for key, values in by_row.items()}
        vehicles.record |= {key: value for key, value in own.items() if not math.isnan(value)}
        vehicles.record = shared | vehicles.record
    kinds = _at_depots(found, kinds)
    skills.restrict(tables, found.stops, table, kinds, found.depots)
    return kinds


def _settings(found: Survey, length: Unit | None, types: int) -> dict[str, Any]:
    """What the settings say of all vehicles. An option that names a depot gets its number."""
    tables, shared = found.tables, {}
    for key in ("fixed_cost", "distance_cost", "max_distance", "max_stops"):
        if (value := tables.settings.pop(key, None)) is not None:
            shared[key] = value * fleet.unit_ratio(tables, key, tables.setting_keys[key], length)
    if (count := tables.settings.pop("vehicles", None)) is not None and types == 1:
        shared["count"] = count
    elif count is not None:
        tables.notes.append("The setting vehicles is not used, since the vehicles are listed.")
    for key in ("start", "end"):
        if (name := tables.settings.pop(key, None)) is not None:
            with blaming(f"the setting {key}"):
                shared[key] = fleet.depot_named(name, found.depots, key == "end")
        given = tables.options.get(key)
        if isinstance(given, str) and (depot := found.depots.find(given)) is not None:
            tables.options[key] = str(depot)
    return shared


def _counts(found: Survey) -> list[int | None]:
    """By depot, the number of vehicles that its own row states, where no table lists them."""
    stops, counts = found.stops, None
    for part, column in [*stops.columns("count", "vehicles"), *stops.unused()]:
        values = part.spread([part.table.number.attempt(cell) for cell in column.cells])
        stated = {values[node] for node in stops.depots}
        others = {values[node] for node in stops.customers()} - {None, 0}
        is_stated = None not in stated and others <= (stated if len(stops.depots) == 1 else set())
        is_named = re.fullmatch(f".*{any_of(VEHICLE)}.*", column.key) and "id" not in column.key
        is_count = column in part.table.columns_of("count") or column.key.endswith("s")
        if is_named and is_count and is_stated and found.fleet is None and not found.tables.is_own:
            counts = [convert(column.title, values[node], int, 0) for node in stops.depots]
            part.table.drop("vehicles")
            column.use_as("count")
        elif column in part.table.columns_of("count"):
            column.pass_over()
    return counts or [None] * len(stops.depots)


def _at_depots(found: Survey, kinds: list[Vehicles]) -> list[Vehicles]:
    """Vehicles with no depot of their own are at every depot, if their number allows that."""
    tables, depots, counts = found.tables, found.depots.labels, _counts(found)
    if is_each := str(tables.options.get("start")).lower() == "each":
        del tables.options["start"]
    if len(depots) == 1 and counts[0] is not None:
        kinds[0].record.setdefault("count", counts[0])
    if len(depots) == 1 or "start" in tables.options:
        return kinds
    placed = []
    for vehicles in kinds:
        if "start" in vehicles.record:
            placed.append(vehicles)
            continue
        if vehicles.record.get("count") is not None and not is_each:
            raise InputError(
                f"there are {len(depots)} depots, and nothing says where the vehicles start. Add a "
                "column `start` to their table, or give the reading option "
                f"{option('start', depots[0])}; start=each puts such a fleet at every depot"
            )
        for depot, name in enumerate(depots):
            record = vehicles.record | {"start": depot}
            record["name"] = f"{record['name']} at {name}" if record.get("name") else name
            if counts[depot] is not None:
                record["count"] = counts[depot]
            names = [f"{each} at {name}" for each in vehicles.names]
            placed.append(Vehicles(record, vehicles.row, names, vehicles.aliases))
        if not is_each and None in counts and "count" not in tables.options:
            tables.notes.append("Each depot is taken to have any number of vehicles.")
    return placed


def joined(kinds: list[Vehicles]) -> list[Vehicles]:
    """Single vehicles that are alike become one type, which a search handles far better."""
    alike: dict[str, Vehicles] = {}
    for vehicles in kinds:
        start = vehicles.record.get("start", 0)
        record = {"start": start, "end": start} | vehicles.record
        first = alike.setdefault(repr(sorted(record.items())), Vehicles(record | {"count": 0}))
        first.record["count"] += 1
        first.names += vehicles.names
    for vehicles in alike.values():
        if vehicles.names and not vehicles.record.get("name"):
            more = f" and {len(vehicles.names) - 3} more" * (len(vehicles.names) > 3)
            vehicles.record["name"] = ", ".join(vehicles.names[:3]) + more
    return [*alike.values()]
