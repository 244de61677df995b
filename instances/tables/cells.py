"""A cell as a name or as a number."""

import math
import numbers
import re
import unicodedata
from functools import cached_property
from typing import Any

from tightgap.core.errors import InputError
from tightgap.instances.tables.grids import Formula, Grid
from tightgap.instances.tables.vocabulary import NO_ROAD
from tightgap.instances.validation import LARGEST

_WHOLE = re.compile(r"[-+]?\d+([eE][-+]?\d+)?", re.ASCII)
#: A thousand and something, or one and something.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def text_of(cell: Any) -> str:
    """A name. A whole number has no decimals, whichever way the spreadsheet held it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def key_of(cell: Any) -> str:
    """A header or a table's name without case, accents, spaces, signs or a unit in brackets."""
    text = re.sub(r"[(\[][^(\[]*[)\]]", "", str(cell)[:200]) or str(cell)[:200]
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text))).casefold()


def means_no_road(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.casefold() in NO_ROAD
    return isinstance(cell, numbers.Real) and cell == math.inf


class NumberReader:
    """Reads one table's numbers. A cell like 1,234 is settled by the table's other cells.

    With `no_road`, a cell that says that there is no road is read as infinity.
    """

    def __init__(self, grid: Grid, decimal: str | None, no_road: bool = False) -> None:
        self.grid, self.decimal, self.no_road = grid, decimal, no_road

    def __call__(self, cell: Any) -> float:
        if self.no_road and means_no_road(cell):
            return math.inf
        if isinstance(cell, Formula):
            raise InputError(cell.complaint)
        if isinstance(cell, str):
            value = self._parse(cell)
        elif isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex):
            value = cell  # type: ignore[assignment]
        else:
            raise InputError(f"is {str(cell)[:40]}, a {type(cell).__name__} and not a number")
        if not abs(value) <= LARGEST:
            raise InputError(f"is too large; it must be below {LARGEST:g}")
        return float(value)

    def _parse(self, cell: str) -> float:
        if _WHOLE.fullmatch(cell):
            return float(cell)
        text = cell.translate(_TYPOGRAPHY)
        if self.decimal:
            marks = [self.decimal]
        elif _AMBIGUOUS.fullmatch(text):
            marks = [self._settled(text)]
        else:
            marks = [".", ","]
        for mark in marks:
            if _WITH_MARK[mark].fullmatch(text) and re.match(r"[-+]?[.,]?\d", text):
                return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        raise InputError(f"is {cell[:40]!r}, not a number")

    def _settled(self, text: str) -> str:
        if len(self._evidence) == 1:
            return next(iter(self._evidence))
        usual = "," if self.grid.delimiter == ";" else "."
        if text[-4] == usual and not self._evidence:
            return usual
        raise InputError(
            f"is {text!r}, in which {text[-4]!r} may mark decimals or thousands; "
            "give the reading option decimal=point or decimal=comma"
        )

    @cached_property
    def _evidence(self) -> set[str]:
        """The decimal marks of the cells that can be read only one way."""
        found: set[str] = set()
        for row in self.grid.rows:
            for cell in row.cells:
                if isinstance(cell, str) and not _AMBIGUOUS.fullmatch(cell) and cell[-1].isdigit():
                    marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(cell)]
                    found.update(marks if len(marks) == 1 else ())
        return found
