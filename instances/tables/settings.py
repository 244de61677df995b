"""The table of single values: a key and a value on each row, or keys above one row of values."""

import typing
from collections.abc import Iterable, Mapping
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.options import convert
from tightgap.instances.tables.cells import key_of, text_of
from tightgap.instances.tables.grids import Grid, GridRow
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import SETTINGS, SETTINGS_TABLE

_HEADERS = ("setting", "settings", "key", "parameter", "parameters", "option", "field")
_WORDS = ("none", "null")


def stated_problem(tables: TableSet) -> Any:
    grid = tables.find(SETTINGS_TABLE)
    entries = _entries(grid, {"problem": "problem"}) if grid else []
    return next(
        (text_of(value).lower() for _, key, value in entries if key_of(key) == "problem"), None
    )


def read_settings(tables: TableSet, kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The values by setting, each of its kind. Empty ones are left out."""
    if (grid := tables.find(SETTINGS_TABLE)) is None:
        return {}
    kinds = {"format": int, "problem": str, **kinds}
    names = {other: key for key in kinds for other in (key_of(key), *SETTINGS.get(key, "").split())}
    number, values = tables.numbers(grid, SETTINGS_TABLE), {}
    for row, key, cell in _entries(grid, names):
        if key_of(key) in tables.ignored:
            continue
        if (name := names.get(key_of(key))) is None:
            raise grid.error(
                f"{unknown('setting', text_of(key)[:40], kinds)} ignore= skips one.",
                row,
            )
        if name in values:
            raise grid.error(
                f"{name} is given twice; all vehicles must be alike",
                row,
            )
        try:
            if cell is not None:
                is_number = {int, float} & {kinds[name], *typing.get_args(kinds[name])}
                word = text_of(cell)
                cell = number(cell) if is_number and word.lower() not in _WORDS else word
        except InputError as error:
            raise grid.error(f"{name} {error}", row) from None
        try:
            values[name] = None if cell is None else convert(name, cell, kinds[name])
        except InputError as error:
            raise grid.error(str(error), row) from None
    return {name: value for name, value in values.items() if value is not None}


def _entries(grid: Grid, names: Mapping[str, str]) -> Iterable[tuple[GridRow, Any, Any]]:
    def is_key(cell: Any) -> bool:
        return cell is not None and key_of(cell) in names

    for at, row in enumerate(grid.rows[:30]):
        if len([*filter(is_key, row.cells)]) > 1 and key_of(row.cells[0]) not in _HEADERS:
            keys = [(column, key) for column, key in enumerate(row.cells) if key is not None]
            return [
                (each, key, each.at(column)) for each in grid.rows[at + 1 :] for column, key in keys
            ]
    entries: list[tuple[GridRow, Any, Any]] = []
    for row in grid.rows:
        key, *rest = row.cells[next(at for at, cell in enumerate(row.cells) if cell is not None) :]
        is_title = not rest and not is_key(key) and not entries
        if len(rest) > 1 and grid.delimiter == "," and str(rest[1]).isdigit():
            raise grid.error(
                "there are two values; put quotation marks around one that holds ','", row
            )
        if not is_title and key_of(key) not in _HEADERS:
            entries.append((row, key, rest[0] if rest else None))
    return entries
