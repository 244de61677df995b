"""Cells as they come from CSV text or a data frame, before they mean anything."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from tightgap.core.errors import InputError

#: A matrix of 5,000 places, with its names.
MOST_CELLS = 26_000_000
_DELIMITERS = "\t;|,"
#: How our CSV files, and others', keep a spreadsheet from running a name as a formula.
_GUARDED = re.compile(r"'+[-=+@]")


class Formula(str):
    """A workbook's formula whose value was never saved."""

    @property
    def complaint(self) -> str:
        return (
            f"is the formula {self[:40]} with no value; "
            "open the workbook in a spreadsheet program, recalculate it and save it"
        )


class GridRow(NamedTuple):
    #: As the user's program shows it.
    number: int
    #: Text is stripped, an empty cell is None, and empty cells at the end are cut off.
    cells: list[Any]

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold something."""

    name: str
    #: How errors name it, within the source that the user gave; "" if it is that source.
    place: str
    rows: list[GridRow]
    delimiter: str = ""

    def error(self, cause: str, row: GridRow | None = None) -> InputError:
        where = ", ".join(filter(None, [self.place, row and f"row {row.number}"]))
        return InputError(f"{where}: {cause}" if where else cause)


def looks_delimited(text: str) -> bool:
    return _delimiter(text) is not None


def from_text(text: str, name: str, place: str) -> Grid:
    declared = re.match(r'"?sep=([^\n"])"?[ ,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text) or ","
    if text.count(delimiter) > MOST_CELLS:
        raise Grid(name, place, []).error(f"a table may have up to {MOST_CELLS:,} cells")
    reader, ended = _reader(text.rstrip("\x1a\n"), delimiter), 0

    def numbered() -> Iterable[tuple[int, list[str]]]:
        nonlocal ended
        for cells in reader:
            yield ended + 1, [cell[1:] if _GUARDED.match(cell) else cell for cell in cells]
            ended = reader.line_num

    try:
        return Grid(name, place, filled_rows(numbered()), delimiter)
    except csv.Error as error:
        cause = f"a quotation mark is out of place, or never closed ({error})"
        raise Grid(name, place, []).error(cause, GridRow(ended + 1, [])) from None


def from_frame(frame: Any, name: str) -> Grid:
    """Rows are numbered from 1, below the header. An index that is not just 0, 1, ... counts."""
    if not (hasattr(frame, "columns") and hasattr(frame, "itertuples")):
        raise InputError(f"{name} must be a data frame or a file, not {type(frame).__name__}")
    index, values = frame.index, frame.astype(object).where(frame.notna(), None)
    is_square = len(index) > 1 and list(index) == list(frame.columns)
    counts = is_square or any(index.names) or index.dtype.kind not in "iu"
    if counts and index.nlevels > 1:
        return from_frame(frame.reset_index(), name)
    header = [*[index.name or "name"] * counts, *frame.columns]
    rows = enumerate([header, *values.itertuples(index=counts, name=None)])
    return Grid(name, f"the table {name!r}", filled_rows(rows))


def filled_rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> list[GridRow]:
    """Of these rows with their numbers, those that hold something."""
    rows = []
    for number, raw in numbered:
        cells = [_cleaned(cell) for cell in raw]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            rows.append(GridRow(number, cells))
    return rows


def _cleaned(cell: Any) -> Any:
    if type(cell) is str:
        return cell.strip().strip("\ufeff\u200b") or None
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _reader(text: str, delimiter: str, strict: bool = True) -> Any:
    # A space after a closing quotation mark is common, and the strict reader would refuse it.
    if '" ' in text:
        text = re.sub(f'(?<!")" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    spaced = delimiter != " "
    return csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=spaced, strict=strict
    )


def _delimiter(text: str) -> str | None:
    """The one that splits most of the first rows alike. A comma, which may be decimal, is last."""
    start = "\n".join(
        islice((line[:100_000] for line in io.StringIO(text[:3_000_000]) if line.strip()), 60)
    )

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in _reader(start, delimiter, False) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else None
