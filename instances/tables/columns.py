"""A table of records: finding its header, and reading its columns."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import NumberReader, key_of, text_of
from tightgap.instances.tables.grids import Formula, Grid, GridRow
from tightgap.instances.tables.vocabulary import COLUMNS, SUFFIXES, TOTALS, Role

#: The header is among so many first rows, below any titles, and fields in so many first columns.
_TOP, _WIDEST = 30, 1000


class Header:
    """The row that names most of a role's fields. `mapping` has the user's headers by field."""

    def __init__(
        self, grid: Grid, role: Role, mapping: Mapping[str, str], ignored: set[str]
    ) -> None:
        self.grid, self.role, self._mapping, self.ignored = grid, role, mapping, ignored
        found = [self._match(row) for row in grid.rows[:_TOP]] or [{}]
        self.position = max(range(len(found)), key=lambda index: len(found[index]))
        self.row = grid.rows[self.position] if grid.rows else GridRow(1, [])
        #: By field, the columns that could be it; or the factors of a product that the user gave.
        self.columns = found[self.position]

    def has(self, *fields: str) -> bool:
        return all(field in self.columns for field in fields)

    def is_mapped(self, field: str) -> bool:
        return bool(self._mapped(field, self.row))

    def title(self, column: int) -> str:
        return repr(text_of(self.row.at(column))[:40])

    def _mapped(self, field: str, row: GridRow) -> list[int]:
        if (
            wanted := self._mapping.get(f"{self.role.name}.{field}", self._mapping.get(field))
        ) is None:
            return []
        for factors in ([wanted], wanted.split("*")):
            for form in (text_of, key_of):
                headers = [None if cell is None else form(cell) for cell in row.cells]
                if all(form(factor) in headers for factor in factors):
                    return [headers.index(form(factor)) for factor in factors]
        return []

    def _match(self, row: GridRow) -> dict[str, list[int]]:
        found = {field: at for field in self.role.fields if (at := self._mapped(field, row))}
        keys = {
            at: key_of(cell) for at, cell in enumerate(row.cells[:_WIDEST]) if isinstance(cell, str)
        }
        keys = {at: key for at, key in keys.items() if key not in self.ignored}
        stems = {
            at: next((key.removesuffix(end) for end in SUFFIXES if key.endswith(end)), key)
            for at, key in keys.items()
        }
        # A field's own name outranks a synonym, and that one with a unit after it.
        for headers, synonyms in ((keys, False), (keys, True), (stems, True)):
            taken = {columns[0] for columns in found.values() if len(columns) == 1}
            for field in (field for field in self.role.fields if field not in found):
                names = {key_of(field), *(COLUMNS[field].split() if synonyms else ())}
                if columns := [
                    at for at, key in headers.items() if key in names and at not in taken
                ]:
                    found[field] = columns
                    taken.update(columns)
        return found


class RecordTable:
    """The rows below a header. `notes` says what had to be assumed."""

    def __init__(self, header: Header, numbers: NumberReader, notes: list[str]) -> None:
        self.header, self.grid, self._number, self._notes = header, header.grid, numbers, notes
        used = sorted({at for columns in header.columns.values() for at in columns})
        self._vet_columns(used)
        below = self.grid.rows[header.position + 1 :]
        self.rows = [row for row in below if any(row.at(at) is not None for at in used)]
        for row in self.rows:
            first = next(cell for cell in row.cells if cell is not None)
            if isinstance(first, str) and first.casefold().rstrip(":") in TOTALS:
                raise self.grid.error(f"{first!r} looks like a row of totals; take it out", row)
        for row in below if self.grid.delimiter else ():
            if len(row.cells) > len(header.row.cells):
                counts = f"{len(row.cells)} cells under {len(header.row.cells)} headers"
                raise self.grid.error(
                    f"there are {counts}; put quotation marks "
                    f"around a cell that holds {self.grid.delimiter!r}",
                    row,
                )

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *fields: str) -> bool:
        return self.header.has(*fields)

    def require(self, *fields: str, otherwise: str = "") -> None:
        """One of the fields must have a column."""
        if not any(map(self.has, fields)):
            found = ", ".join(text_of(cell)[:30] for cell in self.header.row.cells[:20] if cell)
            raise self.grid.error(
                f"there is no column for {' or '.join(fields)} among: {found}. Rename one, "
                f"or give the reading option column.{fields[0]}=HEADER{otherwise}"
            )

    def error(self, index: int, cause: str) -> InputError:
        return self.grid.error(cause, self.rows[index])

    def texts(self, field: str) -> list[str]:
        cells = self._cells(at := self.header.columns[field][0], False)
        for index, cell in enumerate(cells):
            if isinstance(cell, Formula):
                raise self.error(index, f"{self.header.title(at)} {cell.complaint}")
        return [text_of(cell) for cell in cells]

    def numbers(
        self, field: str, blank: float | None = None, if_negative: str | None = "", depot: int = 0
    ) -> Floats:
        """`blank` stands in for an empty cell. With `if_negative` None, any sign will do.

        Empty cells get a note, but for that of the row at position `depot`, where one is usual.
        """
        values = np.ones(len(self.rows))
        for at in self.header.columns[field]:
            for index, cell in enumerate(self._cells(at, blank is not None, depot)):
                try:
                    value = blank if cell is None else self._number(cell)
                except InputError as error:
                    raise self.error(index, f"{self.header.title(at)} {error}") from None
                assert value is not None
                if value < 0 and if_negative is not None:
                    cause = f"{self.header.title(at)} is {value:g}; it must not be negative"
                    raise self.error(index, cause + if_negative)
                # A product of columns has no road if one of its factors has none.
                values[index] = (
                    np.inf if np.inf in (value, values[index]) else values[index] * value
                )
        return values

    def whole_numbers(self, field: str, blank: float | None = None, least: int = 0) -> list[int]:
        values = self.numbers(field, blank)
        for index in np.flatnonzero((values % 1 != 0) | (values < least)).tolist():
            raise self.error(
                index, f"{field} is {values[index]:g}; it must be a whole number, at least {least}"
            )
        return [int(value) for value in values]

    def _cells(self, at: int, may_be_empty: bool, depot: int = 0) -> list[Any]:
        cells = [row.at(at) for row in self.rows]
        empty = [index for index, cell in enumerate(cells) if cell is None]
        if empty and not may_be_empty:
            raise self.error(empty[0], f"{self.header.title(at)} is empty")
        if unusual := [index for index in empty if index != depot]:
            first = self.rows[unusual[0]].number
            self._note(f"Empty cells under {self.header.title(at)}, as in row {first}, mean none.")
        return cells

    def _note(self, text: str) -> None:
        self._notes.append(str(self.grid.error(text)))

    def _vet_columns(self, used: list[int]) -> None:
        header = self.header
        for field, columns in header.columns.items():
            if len(columns) > 1 and not header.is_mapped(field):
                raise self.grid.error(
                    f"{' and '.join(map(header.title, columns))} could each be the {field}; "
                    f"choose with the reading option column.{field}=HEADER"
                )
        for field in header.role.needed.split():
            self.require(field)
        absent = [field for field in header.role.fields if not header.has(field)]
        unused = []
        for at, cell in enumerate(header.row.cells):
            if cell is None or at in used or (key := key_of(cell)) in header.ignored:
                continue
            way_out = f"To do without it, give the reading option ignore={text_of(cell)[:40]}"
            if feature := header.role.unsupported.get(key):
                raise self.grid.error(
                    f"{header.title(at)} asks for {feature}, which this problem "
                    f"does not have. {way_out}"
                )
            for field in (field for field in absent if len(field) > 4):
                if key_of(field) in key or difflib.get_close_matches(key, [key_of(field)], 1, 0.8):
                    raise self.grid.error(
                        f"if {header.title(at)} is the {field}, give the reading option "
                        f"column.{field}={text_of(cell)[:40]}. {way_out}"
                    )
            unused.append(header.title(at))
        if unused:
            self._note(f"Columns not used: {', '.join(unused[:12])}.")
