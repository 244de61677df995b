"""Sheets as a workbook or as CSV, in which every name stays text."""

import csv
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.files import PathLike, replacing
from tightgap.instances.problem import Problem, Sheet, spelt_out
from tightgap.instances.tables.vocabulary import NO_ROAD

_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS = 1_048_575, 16_384, 5_000_000
_FORMULA = re.compile(r"'*[-=+@\t\r]")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def places_sheet(problem: Problem, count: int, **columns: Any) -> Sheet:
    """Names, positions, and the given columns by place."""
    table = {"name": [problem.label(node) for node in range(count)]}
    if problem.coordinates is not None:
        x, y = problem.coordinates.T.tolist()
        table |= {"lat": y, "lon": x} if problem.geographic else {"x": x, "y": y}
    table |= {key: np.asarray(values).tolist() for key, values in columns.items()}
    return Sheet(list(table), [*map(list, zip(*table.values(), strict=True))])


def square_sheet(matrix: Floats, tails: list[str], heads: list[str]) -> Sheet:
    if matrix.size > _MOST_CELLS:
        raise InputError(f"a matrix of {matrix.size:,} cells is too large for a workbook; use JSON")
    rows = spelt_out(matrix, infinity=NO_ROAD[0])
    return Sheet([None, *heads], [[name, *row] for name, row in zip(tails, rows, strict=True)])


def write_workbook(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, (header, rows) in sheets.items():
        if len(rows) > _MOST_ROWS or len(header) > _MOST_COLUMNS:
            raise InputError(f"{path}: the sheet {name!r} is too large for a workbook; use JSON")

    def cell_of(sheet: Any, value: Any, bold: bool) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _printable(value))
        cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
        if bold:
            cell.font = Font(bold=True)
        return cell

    with replacing(path) as draft, draft.open("wb") as file:
        workbook = Workbook(write_only=True)
        for name, (header, rows) in sheets.items():
            sheet = workbook.create_sheet(name)
            sheet.freeze_panes = "A2"
            for column, cells in enumerate(zip(header, *rows[:100], strict=True), start=1):
                widest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
                sheet.column_dimensions[get_column_letter(column)].width = min(
                    max(widest + 2, 10), 60
                )
            for index, row in enumerate([header, *rows]):
                sheet.append([cell_of(sheet, value, index == 0) for value in row])
        workbook.save(file)


def write_csv(path: PathLike, sheet: Sheet) -> None:
    """With a byte-order mark, without which Excel takes UTF-8 for a code page."""

    def guarded(value: Any) -> Any:
        if not isinstance(value, str):
            return int(value) if isinstance(value, float) and value.is_integer() else value
        return "'" * bool(_FORMULA.match(value)) + _printable(value)

    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(guarded, row) for row in [sheet.header, *sheet.rows])


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)
