"""A cell as a name or as a number."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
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
_YES = "1 1.0 true t yes y x ✓ sim s si sí oui ja wahr vrai verdadero verdadeiro"
_NO = "0 0.0 false f no n não nao non nein falsch faux falso"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_NOTHING = {"-", "–", "—", "--", "n/a", "na", "nan", "none", "null", "any", "anytime"}
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def text_of(cell: Any) -> str:
    """A name. A whole number has no decimals, whichever way the spreadsheet held it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def folded(name: str) -> str:
    """A name as it is compared. pandas saves the id 17 as 17.0 if its column has a gap."""
    whole = name.removesuffix(".0")
    return whole if whole.isdigit() else name.casefold()


def key_of(cell: Any) -> str:
    """A header or a table's name without case, accents, spaces, signs or a unit in brackets."""
    text = re.sub(r"[(\[][^(\[]*[)\]]", "", str(cell)[:200]) or str(cell)[:200]
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text))).casefold()


def flag_of(cell: Any) -> bool | None:
    """Yes or no, or None if the cell is neither."""
    return _FLAGS.get(text_of(cell).casefold())


def yes_or_no(cell: Any) -> bool:
    if (flag := flag_of(cell)) is None:
        raise InputError(f"is {str(cell)[:40]!r}, not yes or no")
    return flag


def is_nothing(cell: Any) -> bool:
    """Whether a cell is empty, or holds what people write for that."""
    return cell is None or (isinstance(cell, str) and cell.casefold() in _NOTHING)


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

    def attempt(self, cell: Any) -> float | None:
        """The number, or None if the cell is none. Either reading of 1,234 will do."""
        try:
            is_ambiguous = isinstance(cell, str) and _AMBIGUOUS.fullmatch(cell)
            return float(cell.replace(",", ".")) if is_ambiguous else self(cell)
        except InputError:
            return None

    def like_thousands(self, cells: Iterable[Any]) -> str | None:
        """One of a column of cells like 4.000, if they are read with decimals and may have none."""
        filled = [cell for cell in cells if cell is not None and self.attempt(cell) != 0]
        if self.decimal or not filled:
            return None
        if not all(isinstance(cell, str) and _AMBIGUOUS.fullmatch(cell) for cell in filled):
            return None
        is_in_doubt = not self._evidence or all(cell.endswith("00") for cell in filled)
        return filled[0] if is_in_doubt and abs(self(filled[0])) < 1000 else None

    def reading_of(self, cell: str) -> str:
        """The rest of a note on a cell that `like_thousands` gave."""
        other = "comma" if "." in cell else "point"
        return f"is read as {self(cell):g}. If it is in thousands, give decimal={other}."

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
