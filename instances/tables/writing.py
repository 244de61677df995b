"""Sheets as a workbook or as CSV, in which every name stays text."""

import csv
import datetime as dt
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.files import PathLike, replacing
from tightgap.instances.problem import Problem, Sheet, spelt_out
from tightgap.instances.tables.clock import clock_text, moment_of
from tightgap.instances.tables.vocabulary import NO_ROAD

_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS = 1_048_575, 16_384, 5_000_000
_FORMULA = re.compile(r"'*[-=+@\t\r]")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


#: No column is wider than so many letters, and a longer text is wrapped.
_WIDEST = 100
_TIME_FORMATS = {
    dt.time: "hh:mm",
    dt.timedelta: "[hh]:mm",
    dt.datetime: "yyyy-mm-dd hh:mm",
    dt.date: "yyyy-mm-dd",
}


class Styled(NamedTuple):
    """A cell with the format in which a spreadsheet shows it, if it is a number."""

    value: Any
    number_format: str


def places_sheet(problem: Problem, count: int, **columns: Any) -> Sheet:
    """Names, positions, and the given columns by place."""
    table = {"name": [problem.label(node) for node in range(count)]}
    if problem.coordinates is not None:
        x, y = problem.coordinates.T.tolist()
        table |= {"lat": y, "lon": x} if problem.geographic else {"x": x, "y": y}
    table |= {key: np.asarray(values).tolist() for key, values in columns.items()}
    return Sheet(list(table), [*map(list, zip(*table.values(), strict=True))])


def numbered(noun: str, count: int) -> list[str]:
    """Names for the places of a generated instance."""
    return [f"{noun} {number}" for number in range(1, count + 1)]


def square_sheet(matrix: Floats, tails: list[str], heads: list[str]) -> Sheet:
    if matrix.size > _MOST_CELLS:
        raise InputError(f"a matrix of {matrix.size:,} cells is too large for a workbook; use JSON")
    rows = spelt_out(matrix, infinity=NO_ROAD[0])
    return Sheet([None, *heads], [[name, *row] for name, row in zip(tails, rows, strict=True)])


def write_workbook(path: PathLike, sheets: Mapping[str, Sheet], shown: str | None = None) -> None:
    """It opens at the sheet `shown`, or else at the first."""
    from openpyxl import Workbook

    for name, (header, rows) in sheets.items():
        if len(rows) > _MOST_ROWS or len(header) > _MOST_COLUMNS:
            raise InputError(f"{path}: the sheet {name!r} is too large for a workbook; use JSON")
    with replacing(path) as draft, draft.open("wb") as file:
        workbook = Workbook(write_only=True)
        for name, content in sheets.items():
            _fill(workbook.create_sheet(name), content)
        workbook.active = [*sheets].index(shown) if shown else 0
        workbook.save(file)


def _fill(sheet: Any, content: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    bold, shade = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")
    wrapped, left = Alignment(wrap_text=True, vertical="top"), Alignment(horizontal="left")

    centred = Alignment(horizontal="center")

    def cell_of(given: Any, is_header: bool, is_beside_text: bool) -> Any:
        value, style = given if isinstance(given, Styled) else (given, "General")
        value = _storable(value)
        style = _TIME_FORMATS.get(type(value), style)
        if (
            not isinstance(value, str)
            and (value is None or style == "General")
            and not (is_header or is_beside_text)
        ):
            return value
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
            if 1.2 * len(value) > _WIDEST:
                cell.alignment = wrapped
        else:
            cell.number_format = style
            if is_beside_text:
                cell.alignment = left
        if is_header:
            cell.font, cell.fill = bold, shade
            cell.alignment = left if is_beside_text else centred
        return cell

    sheet.freeze_panes = "A2"
    for column, cells in enumerate(zip(content.header, *content.rows[:100], strict=True), start=1):
        widest = max(_width(cell.value if isinstance(cell, Styled) else cell) for cell in cells)
        sheet.column_dimensions[get_column_letter(column)].width = min(1.2 * widest + 3, _WIDEST)
    is_of_facts = content.header[-1] == "value"
    for index, row in enumerate([content.header, *content.rows]):
        sheet.append([cell_of(value, index == 0, is_of_facts) for value in row])


def _width(value: Any) -> int:
    if isinstance(value, int | float):
        return len(f"{value:,.2f}") if abs(value) < 1e15 else 9
    return 16 if isinstance(value, dt.datetime) else len(value) if isinstance(value, str) else 6


def _storable(value: Any) -> Any:
    """A workbook holds texts, finite numbers and times with no zone. The rest becomes text."""
    if hasattr(value, "to_pydatetime"):
        value = value.to_pydatetime()
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, int | float) and abs(value) < 1e308
    if (
        value is None
        or is_number
        or (type(value) in _TIME_FORMATS and not getattr(value, "tzinfo", None))
    ):
        return value
    return _printable(str(value))


def write_csv(path: PathLike, sheet: Sheet) -> None:
    """With a byte-order mark, without which Excel takes UTF-8 for a code page."""

    def guarded(value: Any) -> Any:
        if isinstance(value, dt.datetime):
            return value.isoformat(" ", "seconds" if value.second else "minutes")
        if isinstance(value, dt.time | dt.timedelta) and (moment := moment_of(value)):
            return clock_text(moment.minutes)
        if not isinstance(value, str):
            return int(value) if isinstance(value, float) and value.is_integer() else value
        return "'" * bool(_FORMULA.match(value)) + _printable(value)

    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(guarded, row) for row in [sheet.header, *sheet.rows])


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)
