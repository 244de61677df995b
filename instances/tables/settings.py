"""The table of single values: a key and a value on each row, or keys above one row of values."""

import typing
from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.files import check_version
from tightgap.core.options import convert
from tightgap.instances.problem import FORMAT
from tightgap.instances.tables.cells import key_of, text_of
from tightgap.instances.tables.clock import moment_of
from tightgap.instances.tables.columns import option
from tightgap.instances.tables.grids import Grid, GridRow
from tightgap.instances.tables.headers import rank_of
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import SETTINGS, SETTINGS_TABLE, Role

_HEADERS = (
    "setting",
    "settings",
    "key",
    "parameter",
    "parameters",
    "option",
    "field",
    "parametro",
    "parametre",
)
_WORDS = ("none", "null")
_EXACT = ("name", "start", "end", "depot")
#: The settings that may be clock times, which count as minutes.
_TIMES = ("earliest", "latest", "max_duration")


def stated_problem(tables: TableSet) -> Any:
    """What a table of settings gives as the problem, if anything."""
    grids = tables.named(SETTINGS_TABLE, tables.free())
    if SETTINGS_TABLE.name in tables.options:
        grids = [*filter(None, [tables.find(SETTINGS_TABLE)])]
    grids = [g for g in grids if any("problem" in map(key_of, row.cells) for row in g.rows[:60])]
    entries = [entry for grid in grids for entry in _entries(grid, {"problem": str})]
    return next(
        (text_of(value).lower() for _, key, value in entries if key_of(key) == "problem"), None
    )


def read_settings(tables: TableSet, kinds: Mapping[str, Any], role: Role = SETTINGS_TABLE) -> None:
    """Add a table's values to `tables.settings`, each of its kind. Empty ones are left out."""
    if (grid := tables.find(role)) is None:
        return
    kinds = {"format": int, "problem": str, **kinds}
    number, values = tables.numbers(grid, role), dict(tables.settings)
    for row, key, cell in _entries(grid, kinds):
        if key in tables.ignored:
            continue
        if (name := setting_named(key, kinds)) is None:
            raise grid.error(
                f"{unknown('setting', text_of(key)[:40], kinds)} To do without it, give the "
                f"reading option {option('ignore', text_of(key)[:200])}",
                row,
            )
        if name in values:
            raise grid.error(f"{name} is given twice", row)
        tables.setting_keys[name] = text_of(key)
        shown = "(empty)" if cell is None else text_of(cell)[:40]
        tables.setting_rows.setdefault(grid, []).append((text_of(key)[:40], name, shown))
        try:
            if name in _TIMES and (moment := moment_of(cell)):
                cell, tables.setting_keys[name] = moment.minutes, f"{text_of(key)} (min)"
                tables.source.has_clock |= name != "max_duration"
            elif cell is not None:
                is_number = {int, float} & {kinds[name], *typing.get_args(kinds[name])}
                word = text_of(cell)
                if is_number and number.like_thousands([cell]):
                    tables.notes.append(f"The {name} {word} {number.reading_of(word)}")
                cell = number(cell) if is_number and word.lower() not in _WORDS else word
        except InputError as error:
            raise grid.error(f"{name} {error}", row) from None
        try:
            values[name] = None if cell is None else convert(name, cell, kinds[name])
        except InputError as error:
            raise grid.error(str(error), row) from None
    if "format" in values:
        check_version(values.pop("format") or FORMAT, FORMAT)
        tables.is_own = True
    values.pop("problem", None)
    tables.settings = {name: value for name, value in values.items() if value is not None}


def setting_named(cell: Any, kinds: Collection[str]) -> str | None:
    """The setting that a key stands for: by a synonym, its own name, or a phrase."""
    key = key_of(cell)
    by_synonym = (name for name in kinds if key in SETTINGS.get(name, "").split())
    by_name = (name for name in kinds if key == key_of(name))
    # The phrases for a column of names or places would take too much for a setting.
    phrased = {
        name: "count" if name == "vehicles" else name for name in kinds if name not in _EXACT
    }
    by_phrase = (name for name, field in phrased.items() if rank_of(key, field) is not None)
    return next(chain(by_synonym, by_name, by_phrase), None)


def _entries(grid: Grid, kinds: Collection[str]) -> Iterable[tuple[GridRow, Any, Any]]:
    def is_key(cell: Any) -> bool:
        return isinstance(cell, str) and setting_named(cell, kinds) is not None

    for at, row in enumerate(grid.rows[:30]):
        is_alone = len(grid.rows) == 2 and all(len(each.cells) == 1 for each in grid.rows)
        keys_needed = 1 if is_alone else 2
        if sum(map(is_key, row.cells)) >= keys_needed and not is_header_of_settings(row):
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


def is_header_of_settings(row: GridRow) -> bool:
    return key_of(next(cell for cell in row.cells if cell is not None)) in _HEADERS
