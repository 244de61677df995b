"""What the tables of the three problems on networks share."""

from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem, Sheet
from tightgap.instances.records import as_records
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import COMMODITIES, NODES

_PLACE_KEYS = ("from", "to", "origin", "destination")


def nodes_of(tables: TableSet, links: RecordTable) -> Places:
    """From the table of nodes, or else in the order in which the links name them."""
    if (grid := tables.find(NODES)) is not None:
        return Places.listed(tables.records(grid, NODES))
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
    return np.full(len(table), absent if value is None else value)


def side_by_side(**columns: Any) -> list[dict[str, Any]]:
    """The columns as records. `from_` stands for the key that Python keeps for itself."""
    keys = [key.rstrip("_") for key in columns]
    return as_records(keys, map(np.asarray, columns.values()))


def commodities_of(tables: TableSet, places: Places) -> list[dict[str, Any]]:
    table = tables.records(tables.require(COMMODITIES, "quantity"), COMMODITIES)
    ends = {key: places.column(table, key) for key in ("origin", "destination")}
    return side_by_side(**ends, quantity=table.numbers("quantity"))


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
