"""What the tables of the three problems on networks share."""

from typing import Any

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem, Sheet
from tightgap.instances.records import as_records
from tightgap.instances.tables.cells import text_of
from tightgap.instances.tables.columns import RecordTable, option
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import COMMODITIES, NODES, Suspect

_PLACE_KEYS = ("from", "to", "origin", "destination")


_NODES = NODES._replace(
    optional=f"{NODES.optional} zone",
    is_descriptive=True,
    suspects=(Suspect("capa[cz]|cost|supply|demand", "a limit, a cost or a load at a node"),),
)


def nodes_of(tables: TableSet, links: RecordTable) -> Places:
    """From the table of nodes, or else in the order in which the links name them."""
    tables.source.columns["links"] = links.own_sheet()
    if (grid := tables.find(_NODES)) is not None:
        nodes = tables.records(grid, _NODES)
        if not nodes.header.columns:
            nodes.require("name", otherwise=". The first row must be a header")
        for column in nodes.columns_of("zone"):
            column.pass_over()
        return Places.listed(nodes)
    ends = zip(links.texts("from"), links.texts("to"), strict=True)
    return Places(name for pair in ends for name in pair)


def column_or_option(
    tables: TableSet, table: RecordTable, field: str, absent: float | None = None
) -> Floats:
    """The reading option of the field's name gives every row one value."""
    value = tables.option(field, float)
    if value is None and (table.has(field) or absent is None):
        table.require(field, otherwise=f", or {field}=NUMBER for all rows")
        return table.numbers(field, absent)
    for column in table.columns_of(field):
        column.pass_over(f"{field} is given for all rows")
    return np.full(len(table), absent if value is None else value)


def side_by_side(**columns: Any) -> list[dict[str, Any]]:
    """The columns as records. `from_` stands for the key that Python keeps for itself."""
    keys = [key.rstrip("_") for key in columns]
    return as_records(keys, map(np.asarray, columns.values()))


def commodities_of(tables: TableSet, places: Places) -> list[dict[str, Any]]:
    table = tables.records(tables.require(COMMODITIES, "quantity"), COMMODITIES)
    tables.source.columns["commodities"] = table.own_sheet()
    ends = {key: _ends(tables, table, key, places) for key in ("origin", "destination")}
    return side_by_side(**ends, quantity=table.numbers("quantity"))


def _ends(tables: TableSet, trips: RecordTable, field: str, places: Places) -> list[int]:
    """In GMNS, trips go between zones, and the table of nodes says which node each zone is."""
    nodes = tables.read.get(tables.find(_NODES))  # type: ignore[arg-type]
    column, ends = nodes and nodes.column("zone"), trips.columns_of(field)[0]
    if not (column and "zone" in ends.key and any(column.texts())):
        return places.column(trips, field)
    column.use_as("zone")
    zones: dict[str | None, list[int]] = {}
    for node, zone in enumerate(column.texts()):
        zones.setdefault(zone, []).append(node)
    for row, zone in enumerate(trips.texts(field)):
        if (count := len(zones.get(zone, ()))) != 1:
            raise ends.error(
                row,
                f"is the zone {zone}, which has {count or 'no'} nodes and needs one. If the "
                f"numbers are those of nodes, give the reading option "
                f"{option('ignore', column.heading)}",
            )
    return [zones[zone][0] for zone in trips.texts(field)]


def sheet_of(problem: Problem, keys: str, records: list[dict[str, Any]]) -> Sheet:
    """The records with their places by name."""
    header = keys.split()
    if any(record.keys() - {*header} for record in records):
        raise InputError("a commodity's own unit costs do not fit in a table; save it as JSON")
    rows = [
        [problem.label(row[key]) if key in _PLACE_KEYS else row.get(key) for key in header]
        for row in records
    ]
    return Sheet(header, rows)


def links_in(
    problem: Problem, table: RecordTable, field: str, tails: Ints, heads: Ints
) -> list[int]:
    """The link on each row of a plan. Its ends decide, and its number only among parallel ones."""
    if not table.has("from", "to"):
        return table.whole_numbers(field)
    between: dict[tuple[str, ...], list[int]] = {}
    for link, ends in enumerate(zip(tails, heads, strict=True)):
        between.setdefault(
            tuple(text_of(problem.label(end)).casefold() for end in ends), []
        ).append(link)
    numbers = table.columns_of(field)[0].numbers() if table.has(field) else [None] * len(table)
    found = []
    for row, (one, two) in enumerate(zip(table.texts("from"), table.texts("to"), strict=True)):
        links = between.get((one.casefold(), two.casefold()), [])
        links = [link for link in links if link == numbers[row]] or links
        if len(links) != 1:
            which = f"; its {field} must be one of {', '.join(map(str, links))}" * bool(links)
            raise table.error(
                row, f"there are {len(links) or 'no'} links from {one!r} to {two!r}{which}"
            )
        found.append(links[0])
    return found
