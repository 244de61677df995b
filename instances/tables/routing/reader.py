"""From tables to the fields of a vrp, or of a vrpspd where that is all that they ask for."""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.problem import Fields
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.clock import moment_of
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.routing import capacities, pace, vehicle_types
from tightgap.instances.tables.routing.fleet import Vehicles
from tightgap.instances.tables.routing.loads import limit_in
from tightgap.instances.tables.routing.roles import LIMITS_OF_TIME, STOPS, TIME_SPENT
from tightgap.instances.tables.routing.stops import Part, Stops
from tightgap.instances.tables.routing.survey import Survey, survey
from tightgap.instances.tables.routing.times import Timeline, Times, close_windows
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import MINUTES
from tightgap.instances.tables.vocabulary import IDENTIFIER, any_of

_NONE = ("none", "null")


class _Times(NamedTuple):
    """All times but those of travel. Their values change when the timeline is settled."""

    #: By table of stops, its windows and its service times.
    stops: list[tuple[Part, list[Times]]]
    fleet: list[Times]
    settings: dict[str, Floats]

    def limits(self) -> list[Floats]:
        of_fleet = [each.values for each in self.fleet]
        return [
            *self.windows(),
            *of_fleet,
            *(v for k, v in self.settings.items() if k != "service"),
        ]

    def windows(self) -> list[Floats]:
        return [each.values for _, own in self.stops for each in own if each.field != "service"]

    def of_stops(self, field: str) -> list[tuple[Part, Column, Floats]]:
        own = ((part, each) for part, found in self.stops for each in found if each.field == field)
        return [(part, each.column, each.values) for part, each in own]


def read(tables: TableSet) -> Fields:
    found, timeline = survey(tables), Timeline(tables)
    times = _read_times(found, timeline)
    has_windows = any((values > 0).any() for values in times.windows())
    is_timed = any((values > 0).any() for values in times.limits())
    is_timed |= any(str(tables.options.get(key)).lower() not in _NONE for key in LIMITS_OF_TIME)
    for part in found.stops.parts if is_timed else ():
        part.table.suspects += (TIME_SPENT,)
    fields, length = pace.read_travel(found, timeline, is_timed, has_windows)
    limit = tables.options.get("max_duration")
    if timeline.unit == MINUTES and re.fullmatch(r"1?\d(\.\d*)?", str(limit)):
        tables.notes.append(f"max_duration={limit} is in minutes. Hours are written as 8:00.")
    for own in (*(own for _, own in times.stops), times.fleet):
        close_windows(own, tables.source.has_clock, tables.is_own)
    fields |= _stop_fields(found, times, is_timed) | found.places.fields()
    for_all = {key: float(values[0]) for key, values in times.settings.items() if key != "service"}
    by_row = {each.field: each.values for each in times.fleet}
    kinds = vehicle_types.read_vehicles(found, length, by_row, for_all)
    fields |= _loads(found, kinds)
    counts = {each.record.get("count") for each in kinds}
    if found.fleet and not tables.is_own and counts in ({1}, {0, 1}):
        kinds = vehicle_types.joined([each for each in kinds if each.record["count"]])
    tables.source.vehicles = {at: each.names for at, each in enumerate(kinds) if each.names}
    tables.source.columns["nodes"], tables.stops = found.stops.own_columns(), len(found.places)
    fields |= {"depots": len(found.depots), "vehicle_types": [each.record for each in kinds]}
    return _simplest(tables, fields)


def _read_times(found: Survey, timeline: Timeline) -> _Times:
    tables, fleet, settings = found.tables, found.fleet, {}
    for key in (*LIMITS_OF_TIME, "service"):
        if moment := moment_of(tables.options.get(key)):
            tables.options[key] = moment.minutes
            timeline.add_minutes(is_moment=key in ("earliest", "latest"))
        if (value := tables.settings.pop(key, None)) is not None:
            kind, heading = (
                "window" if key in ("earliest", "latest") else key,
                tables.setting_keys[key],
            )
            settings[key] = timeline.add(kind, repr(heading), np.array([value]), heading)
    return _Times(
        [(part, timeline.read(part.table, "service")) for part in found.stops.parts],
        timeline.read(fleet, "max_duration") if fleet else [],
        settings,
    )


def _by_node(stops: Stops, found: list[tuple[Part, Column, Floats]], absent: float) -> Floats:
    """From columns in which NaN is an empty cell, a value for each node of the problem."""
    columns = [(p, c, [None if math.isnan(x) else x for x in v.tolist()]) for p, c, v in found]
    values = stops.merged(columns)
    return np.array([absent if values[node] is None else values[node] for node in stops.order()])


def _stop_fields(found: Survey, times: _Times, is_timed: bool) -> Fields:
    tables, stops, depots = found.tables, found.stops, len(found.depots)
    earliest = _by_node(stops, times.of_stops("earliest"), 0.0)
    latest = _by_node(stops, times.of_stops("latest"), math.inf)
    _vet_first_row(found, latest)
    service = _by_node(stops, times.of_stops("service"), 0.0)
    for part, column, _ in times.of_stops("service"):
        column.note_gaps(row for node in stops.customers() if (row := part.rows[node]) is not None)
    if "service" in times.settings:
        service[depots:] = times.settings["service"][0]
    if service[:depots].any() and (earliest.any() or np.isfinite(latest).any()):
        earliest[:depots] += service[:depots]
        tables.notes.append(
            "Vehicles leave a depot no sooner than its service time after it opens."
        )
    elif service[:depots].any():
        advice = "; take it off max_duration" * is_timed
        tables.notes.append(f"The depot's service time is not used{advice}.")
    service[:depots] = 0
    prizes = [
        (part, column, np.array(column.read(partial(limit_in, part.table)), float))
        for part, column in stops.columns("prize")
    ]
    prize = _by_node(stops, prizes, math.inf)
    prize[:depots] = math.inf
    if np.isfinite(prize).any() and not tables.is_own:
        tables.notes.append(f"A stop with a {prizes[0][1].title} may be left out at that cost.")
    return {"earliest": earliest, "latest": latest, "service": service, "prize": prize}


def _vet_first_row(found: Survey, latest: Floats) -> None:
    """With no loads to show it, a first row that is due before most others is no depot."""
    stops, others = found.stops, latest[1:][np.isfinite(latest[1:])]
    if found.is_plain or found.tables.is_own or stops.loaded or not latest[0]:
        return
    if 2 * np.sum(others > latest[0]) > len(others):
        name, axes = found.places.labels[0], "X,Y" if stops.has("x") else "LAT,LON"
        raise stops.error(
            stops.depots[0],
            f"{name!r} would be the depot, but it closes before most stops do. Place the depot "
            f"with the reading option depot={axes}, or confirm it with {option('depot', name)}",
        )


def _loads(found: Survey, kinds: list[Vehicles]) -> Fields:
    """The deliveries and pickups. Each kind of vehicle gets its capacity."""
    tables, order = found.tables, found.stops.order()
    offered = capacities.read_capacities(tables, found.stops, found.fleet)
    if not (measures := capacities.match(tables, found.measures, offered)):
        _vet_no_loads(found, bool(offered) or "capacity" in tables.options)
        return {}
    if not (measures[0].capacity or "capacity" in tables.options):
        tables.lacking = (
            "the capacity is missing; give the reading option capacity=NUMBER, "
            "or a table of vehicles or of settings that has it"
        )
    for vehicles in kinds:
        limits = [measure.limit(vehicles.row) for measure in measures]
        vehicles.record["capacity"] = limits if len(limits) > 1 else limits[0]
    fields = {}
    for key in ("delivery", "pickup"):
        columns = [
            each.loads[key].values[order] if key in each.loads else np.zeros(len(order))
            for each in measures
        ]
        fields[key] = np.column_stack(columns) if len(columns) > 1 else columns[0]
    return fields


def _vet_no_loads(found: Survey, has_capacity: bool) -> None:
    """Stops need no loads. But a capacity suggests that they have some, under an odd header."""
    for _, column in found.stops.columns("order"):
        if _holds_amounts(column):
            column.pass_over()  # Screening then asks whether it is a load.
    for main in (part.table for part in found.stops.parts[:1] if has_capacity):
        for column in main.unused():
            values = [main.number.attempt(cell) for cell in column.cells if cell is not None]
            if values and None not in values:
                main.require("delivery", "pickup", otherwise=", or ignore=HEADER if none is a load")
        _refuse_listed_loads(found.tables, main)
    found.tables.notes.append("The stops have no loads.")


def _refuse_listed_loads(tables: TableSet, main: RecordTable) -> None:
    """A table with a row for each passenger or parcel gives the loads by its number of rows."""
    own = {column.key for field in ("id", "name") for column in main.columns_of(field)}
    own -= {"name", *IDENTIFIER.split()}
    names = [
        grid.name
        for grid in tables.free()
        if grid.name not in tables.ignored
        if own & {key_of(cell) for cell in tables.header(grid, STOPS).row.cells}
    ]
    if names:
        raise main.grid.error(
            f"there is a capacity and no loads, but the rows of {' and '.join(map(repr, names))} "
            "name stops. If they are what is carried, count them into a column `delivery` or "
            f"`pickup`; if not, give the reading option {option('ignore', *names)}"
        )


def _holds_amounts(orders: Column) -> bool:
    """A bare `order` may be how much is ordered. Amounts repeat or differ widely in size."""
    table = orders.table
    if table.header.is_mapped("order") or re.search(f"{any_of(IDENTIFIER)}$", orders.key):
        return False
    cells = [cell for row, cell in enumerate(orders.cells) if row not in table.depots]
    values = [value for cell in cells if (value := table.number.attempt(cell))]
    if len(values) < 2:
        return False
    return len({*values}) < len(values) or max(values) > max(2 * min(values), 2 * len(values))


def _simplest(tables: TableSet, fields: Fields) -> Fields:
    """A vrpspd, unless the tables or the user ask for more."""
    kind, *others = fields["vehicle_types"]
    defaults = {"start": 0, "end": 0, "fixed_cost": 0, "distance_cost": 1, "earliest": 0}
    own = ("name", "count", "capacity", "max_duration")
    features = {
        "several depots": fields["depots"] > 1,
        "several kinds of vehicle": bool(others) and fields["depots"] == 1,
        "time windows": fields["earliest"].any() or np.isfinite(fields["latest"]).any(),
        "travel times": fields.get("duration") is not None,
        "optional stops": np.isfinite(fields["prize"]).any(),
        "several measures of load": "delivery" in fields and fields["delivery"].ndim > 1,
        **{f"a vehicle's {key}": kind[key] != defaults.get(key) for key in kind if key not in own},
    }
    asked = [feature for feature, is_there in features.items() if is_there]
    if asked and tables.kind == "vrpspd":
        raise InputError(
            f"the tables have {' and '.join(asked)}, which a vrpspd does not; "
            "give the reading option problem=vrp"
        )
    capacity = tables.options.get("capacity", kind.get("capacity", 0.0))
    is_unlimited = str(capacity).lower() in (*_NONE, "inf") and tables.lacking is None
    if asked or tables.kind == "vrp" or fields.get("speed") is not None or is_unlimited:
        return fields | {"problem": "vrp"}
    kept = ("labels", "coordinates", "geographic", "distance", "pickup", "service")
    return {key: fields.get(key) for key in kept} | {
        "problem": "vrpspd",
        "delivery": fields.get("delivery", np.zeros(len(fields["labels"]))),
        "capacity": kind.get("capacity", 1.0),
        "vehicles": kind.get("count"),
        "max_duration": kind.get("max_duration"),
    }
