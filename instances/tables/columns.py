"""A table of records, and reading its columns."""

import re
from collections.abc import Callable, Container, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.problem import Sheet
from tightgap.instances.tables.cells import NumberReader, key_of, text_of
from tightgap.instances.tables.grids import Formula
from tightgap.instances.tables.headers import Header, is_loose
from tightgap.instances.tables.vocabulary import TOTALS

T = TypeVar("T")

_AMOUNTS = ("load", "delivery", "pickup", "service", "capacity", "quantity", "length", "unit_cost")


def option(name: str, *values: str) -> str:
    """A reading option as it must be typed in a shell."""
    text = f"{name}={','.join(values)}"
    return f'"{text}"' if re.search(r"[^\w=,.:/+-]", text) else text


class Column:
    """The cells under one header. Errors name the row and the header."""

    def __init__(self, table: "RecordTable", at: int) -> None:
        self.table, self.at = table, at
        cell = table.header.row.at(at)
        self.heading = f"column {at + 1}" if cell is None else text_of(cell)[:200]
        self.title, self.key = repr(self.heading[:40]), key_of(self.heading)

    @cached_property
    def cells(self) -> list[Any]:
        return [row.at(self.at) for row in self.table.rows]

    def use_as(self, meaning: str) -> None:
        self.table.meanings[self.at] = meaning

    def pass_over(self, reason: str = "") -> None:
        """Leave the column unused. With a reason it is harmless, and a note says why."""
        self.table.meanings.pop(self.at, None)
        if reason:
            self.table.excused.add(self.at)
            self.table.note(f"{self.title} is not used, since {reason}.")

    def read(self, parse: Callable[[Any], T]) -> list[T | None]:
        """Each cell as `parse` gives it, and None for an empty one."""
        values: list[T | None] = []
        for index, cell in enumerate(self.cells):
            try:
                if isinstance(cell, Formula):
                    raise InputError(cell.complaint)
                values.append(None if cell is None else parse(cell))
            except InputError as error:
                raise self.error(index, str(error)) from None
        return values

    def texts(self) -> list[str | None]:
        return self._texts

    @cached_property
    def _texts(self) -> list[str | None]:
        return self.read(text_of)

    def numbers(self, if_negative: str | None = "") -> list[float | None]:
        """With `if_negative` None, any sign will do. Otherwise it is added to the refusal."""

        def number(cell: Any) -> float:
            if (value := self.table.number(cell)) < 0 and if_negative is not None:
                raise InputError(f"is {value:g}; it must not be negative{if_negative}")
            return value

        values = self.read(number)
        self.note_thousands()
        return values

    def note_thousands(self) -> None:
        """Say how a whole column of cells like 4.000 is read."""
        if example := self.table.number.like_thousands(self.cells):
            self.table.note(
                f"Under {self.title}, {example} {self.table.number.reading_of(example)}"
            )

    def error(self, index: int, cause: str) -> InputError:
        return self.table.error(index, f"{self.title} {cause}")

    def note_gaps(self, rows: Iterable[int]) -> None:
        """Say that empty cells mean none, if there is one in these rows."""
        if (gap := next((row for row in rows if self.cells[row] is None), None)) is not None:
            first = self.table.rows[gap].number
            self.table.note(f"Empty cells under {self.title}, as in row {first}, mean none.")


class RecordTable:
    """The rows below a header. `notes` says what had to be assumed."""

    def __init__(self, header: Header, number: NumberReader, notes: list[str]) -> None:
        self.header, self.grid, self.number, self._notes = header, header.grid, number, notes
        #: By column, what it is read as. The others are screened when all tables have been read.
        self.meanings = {at: field for field, columns in header.columns.items() for at in columns}
        #: The unused columns that a note has explained, and the rows that screening passes over.
        self.excused, self.depots = set[int](), set[int]()
        self.suspects = header.role.suspects
        below = self.grid.rows[header.position + 1 :]
        self.rows = [row for row in below if any(row.at(at) is not None for at in self.meanings)]
        width = max(len(row.cells) for row in [header.row, *self.rows])
        self.columns = [Column(self, at) for at in range(width)]
        self._drop_words()
        self._vet_header()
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

    def columns_of(self, field: str) -> list[Column]:
        return [self.columns[at] for at in self.header.columns.get(field, ())]

    def column(self, field: str) -> Column | None:
        return next(iter(self.columns_of(field)), None)

    def drop(self, field: str) -> None:
        """Take back a field that its header suggested, but that its cells do not bear out."""
        for at in self.header.columns.pop(field, ()):
            self.meanings.pop(at, None)

    def keep_one(self, field: str) -> None:
        """Of several columns that name the rows, keep the first that tells them all apart."""
        if len(columns := self.columns_of(field)) > 1:
            best = max(columns, key=lambda column: len({*map(text_of, column.cells)}))
            self.header.columns[field] = [best.at]
            for column in (each for each in columns if each is not best):
                column.pass_over()

    def unused(self) -> list[Column]:
        """The columns that have no meaning so far, other than those that the user ignores."""
        return [
            column
            for column in self.columns
            if column.at not in self.meanings and column.at not in self.header.ignored
            if self.header.row.at(column.at) is not None or any(c is not None for c in column.cells)
        ]

    def own_columns(self) -> list[Column]:
        """What a plan would lose: the ids, and the columns that are not used."""
        kept = ("id", "order", "key") if self.has("name") or self.has("id", "order") else ("key",)
        return [
            column
            for column in self.columns
            if self.meanings.get(column.at, "key") in kept
            if any(cell is not None for cell in column.cells)
        ]

    def own_sheet(self) -> Sheet:
        columns = self.own_columns()
        rows = [[column.cells[index] for column in columns] for index in range(len(self))]
        return Sheet([column.heading for column in columns], rows)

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

    def note(self, text: str) -> None:
        self._notes.append(str(self.grid.error(text)))

    def texts(self, field: str) -> list[str]:
        column = self.columns_of(field)[0]
        return self._filled(column, column.texts(), None)

    def numbers(
        self,
        field: str,
        blank: float | None = None,
        if_negative: str | None = "",
        usual: Container[int] = (0,),
    ) -> Floats:
        """`blank` stands in for an empty cell. With `if_negative` None, any sign will do.

        Empty cells get a note, but for those in the rows where one is `usual`.
        """
        product = np.ones(len(self.rows))
        for column in self.columns_of(field):
            factor = np.array(self._filled(column, column.numbers(if_negative), blank), float)
            column.note_gaps(row for row in range(len(self)) if row not in usual)
            # A product of columns has no road if one of its factors has none.
            is_road = np.isfinite(product) & np.isfinite(factor)
            with np.errstate(over="ignore"):
                product = np.multiply(product, factor, np.full(len(self), np.inf), where=is_road)
        return product

    def whole_numbers(self, field: str, blank: float | None = None, least: int = 0) -> list[int]:
        values = self.numbers(field, blank)
        for index in np.flatnonzero(
            np.isinf(values) | (np.floor(values) != values) | (values < least)
        ).tolist():
            raise self.error(
                index, f"{field} is {values[index]:g}; it must be a whole number, at least {least}"
            )
        return [int(value) for value in values]

    def _filled(self, column: Column, values: list[T | None], blank: T | None) -> list[T]:
        if blank is None and None in values:
            raise column.error(values.index(None), "is empty")
        return [blank if value is None else value for value in values]  # type: ignore[misc]

    def _drop_words(self) -> None:
        """A `package_size` of small and large is no load, whatever its header suggests."""
        for field in filter(self.has, _AMOUNTS):
            for column in self.columns_of(field) if not self.header.is_mapped(field) else ():
                cells = [cell for cell in column.cells if cell is not None]
                is_wordy = all(type(cell) is str and not re.search(r"\d", cell) for cell in cells)
                if cells and is_wordy and (field == "load" or is_loose(column.key, field)):
                    column.pass_over()
                    self.header.columns[field].remove(column.at)
            if not self.header.columns[field]:
                del self.header.columns[field]

    def _vet_header(self) -> None:
        header = self.header
        exempt = f"{header.role.several} {header.role.lenient}".split()
        for field in (each for each in header.columns if each not in exempt):
            if len(columns := self.columns_of(field)) > 1 and not header.is_mapped(field):
                raise rivals(columns, field)
        for field in header.role.needed.split():
            self.require(field)


def rivals(columns: list[Column], field: str) -> InputError:
    """The refusal of several columns that fit one field."""
    return columns[0].table.grid.error(
        f"{' and '.join(column.title for column in columns)} could each be the {field}; "
        f"choose with the reading option column.{field}=HEADER"
    )
