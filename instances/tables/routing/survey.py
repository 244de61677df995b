"""The first look at routing tables: which table is which, and which rows are stops and depots."""

from dataclasses import dataclass

import numpy as np

from tightgap.instances.tables.columns import RecordTable, option, rivals
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.routing import depots, fleet, joins, loads, roles, travel
from tightgap.instances.tables.routing.kinds import read_kinds
from tightgap.instances.tables.routing.loads import Measure
from tightgap.instances.tables.routing.stops import Stops
from tightgap.instances.tables.settings import read_settings
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import SETTINGS_TABLE


@dataclass
class Survey:
    tables: TableSet
    stops: Stops
    measures: list[Measure]
    #: The nodes of the problem, and of those the depots alone.
    places: Places
    depots: Places
    fleet: RecordTable | None
    #: By row of the fleet, its depot, where the rows have coordinates.
    starts: list[int]
    distance: travel.Matrix | None
    duration: travel.Matrix | None
    #: Whether the tables or an option plainly name the depots.
    is_plain: bool


def survey(tables: TableSet) -> Survey:
    """Each table is taken as soon as it is known, so the stops are among those that are left."""
    if SETTINGS_TABLE.name in tables.options:
        tables.find(SETTINGS_TABLE)
    vehicles = fleet.find_table(tables)
    read_settings(tables, roles.SETTINGS)
    if vehicles is None:
        read_settings(tables, roles.SETTINGS, roles.FLEET)
    distance, duration = travel.find_matrices(tables)
    own_table = depots.find_table(tables)
    stops = joins.read_stops(tables)
    if not (distance or duration):
        distance = travel.matrix_elsewhere(tables, stops)
    matrix = next((each.grid for each in (distance, duration) if each), None)
    if matrix is not None and not stops.count:
        for name in depots.places_of(tables, matrix).labels:
            stops.add(name)
    joins.refuse_if_empty(stops)
    for table in [*(part.table for part in stops.parts), *filter(None, [own_table])]:
        _choose_names(table, has_matrix=matrix is not None)
    kinds = read_kinds(stops)
    _refuse_pairs(stops, kinds)
    measures = loads.read_loads(tables, stops, kinds)
    if own_table is not None:
        depots.add_table(stops, own_table)
    is_plain = depots.choose(tables, stops, kinds, vehicles, matrix)
    starts = depots.add_starts(stops, vehicles) if vehicles else []
    _mark_depots(stops, measures)
    loads.clear_depots(tables, stops, measures, is_plain)
    if own_table is not None:
        depots.excuse_ample_storage(own_table, [each.total() for each in measures])
    joins.note_spare_places(tables, stops)
    places = stops.places()
    homes = _depots_of(stops, places)
    return Survey(
        tables, stops, measures, places, homes, vehicles, starts, distance, duration, is_plain
    )


def _choose_names(table: RecordTable, has_matrix: bool) -> None:
    """Any of several ids will do for a label, but only one of them is the matrix's."""
    for field in ("id", "name"):
        if has_matrix and len(columns := table.columns_of(field)) > 1:
            raise rivals(columns, field)
        table.keep_one(field)


def _refuse_pairs(stops: Stops, kinds: list[str | None]) -> None:
    """What is picked up goes to the depot here, and never to another stop."""
    for part, column in stops.columns("order"):
        orders = [*zip(part.spread(column.texts()), kinds, strict=True)]
        collected = {order for order, kind in orders if order and kind == "pickup"}
        for node, (order, kind) in enumerate(orders):
            if order in collected and kind == "delivery":
                raise stops.error(
                    node,
                    f"{order!r} is picked up at one stop and delivered to another, which is not "
                    "supported. If all loads pass through the depot, give the reading option "
                    f"{option('ignore', column.heading)}",
                )


def _mark_depots(stops: Stops, measures: list[Measure]) -> None:
    """Tell each table which of its rows are depots, and give the nodes that were added no load."""
    for part in stops.parts:
        if part.table.header.role is roles.STOPS:
            part.table.depots = {row for n in stops.depots if (row := part.rows[n]) is not None}
    for measure in measures:
        for key, each in measure.loads.items():
            values = np.pad(each.values, (0, stops.count - len(each.values)))
            measure.loads[key] = each._replace(values=values)


def _depots_of(stops: Stops, places: Places) -> Places:
    found, aliases = Places(places.labels[: len(stops.depots)]), stops.aliases()
    for depot, node in enumerate(stops.depots):
        for name in aliases[node]:
            found.also_call(depot, name)
    return found
