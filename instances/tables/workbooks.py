"""The cells of a workbook, with each formula replaced by its value if one was saved.

We do not calculate formulas. Some programs that write workbooks do not either: openpyxl saves no
value, and XlsxWriter saves 0 and asks the spreadsheet program to recalculate on opening.
"""

import operator
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from tightgap.core.child import GONE, Child
from tightgap.core.errors import InputError
from tightgap.instances.tables.grids import MOST_CELLS, Formula, Grid, GridRow, filled_rows

_MOST_UNPACKED_BYTES = 2**31
_TOO_LARGE = f"a workbook may have up to {MOST_CELLS:,} cells"
#: How .xlsx and .ods files start, and how .xls files and locked workbooks do.
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: How a workbook says that its saved values are not to be relied on. openpyxl cannot be asked,
#: since it reports fullCalcOnLoad for a file that lacks it too.
_STALE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)|calcOnSave\s*=\s*["'](0|false)""")
#: The value of a formula that was calculated and gave empty text.
_BLANK = object()

_Sheets = dict[str, list[GridRow]]


def is_workbook(path: Path) -> bool:
    return _start_of(path).startswith((_ZIP, _COMPOUND))


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(100)
    except (OSError, ValueError):
        return b""


def from_workbook(path: Path, place: str, notes: list[str]) -> list[Grid]:
    """A grid for each sheet that holds something. Doubts are added to `notes`."""
    try:
        is_xlsx = _start_of(path).startswith(_ZIP) and "content.xml" not in _parts(path)
        sheets = _from_xlsx(path, notes) if is_xlsx else _from_xls_or_ods(path)
    except InputError:
        raise
    except Exception as error:  # openpyxl and its parsers raise all kinds on a damaged file.
        raise InputError(f"is not a workbook that can be read ({type(error).__name__})") from None
    prefix = f"{place}, " if place else ""
    return [Grid(name, f"{prefix}sheet {name!r}", rows) for name, rows in sheets.items() if rows]


def _parts(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError("unpacks to more than 2 GB; save the large tables as CSV")
        return archive.namelist()


def _from_xls_or_ods(path: Path) -> _Sheets:
    """Only spreadsheet programs write these, and they save the value of each formula."""
    child, sheets = Child("tightgap.instances.tables.calamine_child"), {}
    try:
        child.ask((str(path), MOST_CELLS))
        while True:
            if (message := child.hear(1)) is None:
                continue
            what, value = message
            if what == "sheet":
                sheets[value[0]] = filled_rows(enumerate(value[1], start=1))
            elif what == "done":
                return sheets
            elif what == "too large":
                raise InputError(_TOO_LARGE)
            elif value == "PasswordError":
                raise InputError("is a locked workbook; save it with no password")
            elif what in ("failed", GONE):
                raise InputError("is not a workbook that can be read; save it again as .xlsx")
    finally:
        child.end()


def _from_xlsx(path: Path, notes: list[str]) -> _Sheets:
    with zipfile.ZipFile(path) as archive:
        indexes = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        is_stale = any(_STALE.search(archive.read(name)) for name in indexes)
    sheets = _sheets(path, values=False)
    if any(isinstance(c, Formula) for rows in sheets.values() for row in rows for c in row.cells):
        if _fill_in_values(sheets, _sheets(path, values=True), is_stale):
            notes.append(
                f"{path.name} has formulas with the value 0 that may never have been "
                "calculated. If in doubt, recalculate and save it in a spreadsheet program."
            )
    return sheets


def _sheets(path: Path, values: bool) -> _Sheets:
    import openpyxl
    from openpyxl.cell.read_only import EMPTY_CELL

    left = MOST_CELLS

    def numbered(sheet: Any) -> Iterable[tuple[int, list[Any]]]:
        nonlocal left
        sheet.reset_dimensions()  # Some programs state them wrongly.
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            # A cell that is only shaded may stand thousands of columns to the right.
            present = filter(partial(operator.is_not, EMPTY_CELL), cells)
            filled = {cell.column: _content(cell, values) for cell in present}
            width = max(
                (column for column, value in filled.items() if value is not None), default=0
            )
            if (left := left - width - 1) < 0:
                raise InputError(_TOO_LARGE)
            yield number, [filled.get(column) for column in range(1, width + 1)]

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=values)
        return {sheet.title: filled_rows(numbered(sheet)) for sheet in workbook.worksheets}


def _content(cell: Any, values: bool) -> Any:
    if cell.data_type == "f":
        return Formula(cell.value)
    # openpyxl leaves the type "str" on a formula whose saved value is the empty text.
    if values and cell.data_type in ("s", "str") and not (cell.value or "").strip():
        return _BLANK
    return cell.value


def _fill_in_values(sheets: _Sheets, saved: _Sheets, is_stale: bool) -> bool:
    """Put the saved values in place of the formulas, and say whether a 0 among them is in doubt.

    In a stale workbook, a column whose formulas all have the value 0 was never calculated, so its
    formulas stay and are refused if they are used.
    """
    taken = []
    for name, rows in sheets.items():
        by_number = {row.number: row for row in saved[name]}
        columns: dict[int, list[tuple[GridRow, Any]]] = defaultdict(list)
        for row in rows:
            for column, cell in enumerate(row.cells):
                if isinstance(cell, Formula) and row.number in by_number:
                    if (value := by_number[row.number].at(column)) is not None:
                        columns[column].append((row, value))
        for column, formulas in columns.items():
            if not (is_stale and all(value == 0 for _, value in formulas)):
                for row, value in formulas:
                    row.cells[column] = None if value is _BLANK else value
                    taken.append(value)
        sheets[name] = filled_rows(rows)
    zeros = sum(value == 0 for value in taken)
    return zeros > 0 and (is_stale or zeros == len(taken) > 1)
