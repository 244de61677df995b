"""Finding the header of a table of records, and the column of each field."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from tightgap.instances.tables.cells import key_of, text_of
from tightgap.instances.tables.clock import is_clock
from tightgap.instances.tables.grids import Grid, GridRow
from tightgap.instances.tables.phrases import PHRASES
from tightgap.instances.tables.vocabulary import COLUMNS, SUFFIXES, Role

#: The header is among so many first rows, below any titles, and fields in so many first columns.
_TOP, _WIDEST = 30, 1000
#: A longer header is a sentence.
_LONGEST = 45
#: How well a header fits a field: its own name, a synonym, one with a unit after it, or a phrase.
_RANKS = _OWN, _SYNONYM, _WITH_UNIT, _PHRASE = range(4)
_ENDS = {
    **dict.fromkeys(("from", "von", "ab", "de", "das", "mintime"), "earliest"),
    **dict.fromkeys(("to", "until", "till", "bis", "a", "as", "ate", "maxtime"), "latest"),
}


class Ignored:
    """The columns, settings and tables that the user has said to do without."""

    def __init__(self, given: Any) -> None:
        listed = given if isinstance(given, list | tuple | set) else [given]
        # A comma parts two names, unless it is in one.
        names = [name for each in map(str, listed) for name in (each, *each.split(","))]
        self._spelt = {_spelling(name) for name in names}

    def __contains__(self, name: object) -> bool:
        return bool(self.among([name]))

    def among(self, cells: Iterable[Any]) -> set[int]:
        """Their positions. `demand` stands for `Demand (kg)` too, unless there is a plain one."""
        if not self._spelt:
            return set()
        named = {at: cell for at, cell in enumerate(cells) if cell is not None}
        loose = self._spelt - {_spelling(cell) for cell in named.values()}
        return {
            at
            for at, cell in named.items()
            if _spelling(cell) in self._spelt or key_of(cell) in loose
        }


def _spelling(name: Any) -> str:
    return key_of(re.sub(r"[(\[]", " ", text_of(name))) or text_of(name)


@lru_cache(maxsize=20_000)
def rank_of(key: str, field: str) -> int | None:
    """How well a header's key fits a field. The least is the best, and None is no fit."""
    names = {key_of(field), *COLUMNS.get(field, "").split()}
    if key in names:
        return _OWN if key == key_of(field) else _SYNONYM
    if next((key.removesuffix(end) for end in SUFFIXES if key.endswith(end)), key) in names:
        return _WITH_UNIT
    is_phrase = field in PHRASES and len(key) <= _LONGEST and re.fullmatch(PHRASES[field], key)
    return _PHRASE if is_phrase else None


def is_loose(key: str, field: str) -> bool:
    """Whether a header fits a field only as a phrase."""
    return rank_of(key, field) == _PHRASE


class Header:
    """The row that names most of a role's fields. `mapping` has the user's headers by field."""

    def __init__(
        self, grid: Grid, role: Role, mapping: Mapping[str, str], ignored: Ignored
    ) -> None:
        self.grid, self.role, self._mapping, self._ignored = grid, role, mapping, ignored
        found = [self._match(row) for row in grid.rows[:_TOP]] or [{}]
        self.position = max(range(len(found)), key=lambda index: self._merit(index, found[index]))
        self.row = grid.rows[self.position] if grid.rows else GridRow(1, [])
        #: By field, the columns that could be it; or the factors of a product that the user gave.
        self.columns = found[self.position]
        self.ignored = ignored.among(self.row.cells)
        if "earliest" in role.fields and not self.has_any("earliest latest window"):
            self._match_clock_times()

    def has(self, *fields: str) -> bool:
        return all(field in self.columns for field in fields)

    def has_any(self, fields: str) -> bool:
        return any(map(self.has, fields.split()))

    def wanted(self, field: str) -> str | None:
        """The header that the user gave for a field."""
        return self._mapping.get(f"{self.role.name}.{field}", self._mapping.get(field))

    def is_mapped(self, field: str) -> bool:
        return bool(self._mapped(field, self.row))

    def _match_clock_times(self) -> None:
        """`from` and `to` are places in most tables, but over clock times they are a window."""
        below = self.grid.rows[self.position + 1 :][:_TOP]
        found = {}
        for at, cell in enumerate(self.row.cells[:_WIDEST]):
            field = _ENDS.get(key_of(cell)) if at not in self.ignored else None
            if field and any(is_clock(row.at(at)) for row in below):
                found[field] = [at]
        if len(found) == 2:
            self.columns |= found

    def _merit(self, index: int, found: dict[str, list[int]]) -> tuple[bool, int]:
        """Words such as `depot` and `pickup` are also in the rows, but there beside numbers."""
        cells = self.grid.rows[index].cells if found else []
        numbers = sum(
            not any(map(str.isalpha, str(cell))) for cell in cells[:50] if cell is not None
        )
        return len(found) > numbers, len(found)

    def _mapped(self, field: str, row: GridRow) -> list[int]:
        if (wanted := self.wanted(field)) is None:
            return []
        for factors in ([wanted], wanted.split("*")):
            for form in (text_of, _spelling, key_of):
                headers = [None if cell is None else form(cell) for cell in row.cells]
                if all(form(factor) in headers for factor in factors):
                    return [headers.index(form(factor)) for factor in factors]
        return []

    def _match(self, row: GridRow) -> dict[str, list[int]]:
        found = {field: at for field in self.role.fields if (at := self._mapped(field, row))}
        cells, mapped = row.cells[:_WIDEST], set(found)
        taken = self._ignored.among(cells) | {at[0] for at in found.values() if len(at) == 1}
        keys = {at: key_of(cell) for at, cell in enumerate(cells) if isinstance(cell, str)}
        keys = {at: key for at, key in keys.items() if not key.isdigit()}
        for rank in _RANKS:
            for field in self.role.fields:
                if field in mapped or (field in found and field not in self.role.several.split()):
                    continue
                fit = [
                    at
                    for at, key in keys.items()
                    if at not in taken and rank_of(key, field) == rank
                ]
                # Any of several loosely named labels will do.
                if fit := fit[:1] if rank == _PHRASE and field in ("name", "id", "order") else fit:
                    found.setdefault(field, []).extend(fit)
                    taken.update(fit)
        return found
