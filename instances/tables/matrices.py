"""A number for each pair of places: from a square of cells, or from rows of from, to and value."""

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import NumberReader, means_no_road, text_of
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.grids import MOST_CELLS, Grid, GridRow
from tightgap.instances.tables.places import Places

#: The header is among so many first rows, and the rows' names among so many first columns.
_TOP, _LEFT = 30, 3


def from_rows(table: RecordTable, tails: Places, heads: Places, complete: bool) -> Floats:
    """NaN where there is no row. If `complete`, a row about another place is refused."""
    matrix = _empty(table.grid, tails, heads)
    if complete:
        tails.column(table, "from")
        heads.column(table, "to")
    rows = zip(table.texts("from"), table.texts("to"), table.numbers("value"), strict=True)
    for index, (one, two, value) in enumerate(rows):
        if (i := tails.find(one)) is not None and (j := heads.find(two)) is not None:
            if not np.isnan(matrix[i, j]) and (complete or matrix[i, j] != value):
                raise table.error(index, f"{one!r} to {two!r} is listed twice")
            matrix[i, j] = value
    return matrix


def from_square(
    grid: Grid, number: NumberReader, tails: Places, heads: Places, complete: bool
) -> Floats:
    """NaN where a cell is empty. A square with no names is in the places' order."""
    matrix = _empty(grid, tails, heads)
    for row, i, columns in _layout(grid, tails, heads, complete):
        for column, j in columns:
            if (cell := row.at(column)) is None or (cell == "-" and (i == j or tails is not heads)):
                continue
            try:
                matrix[i, j] = value = number(cell)
                if value < 0:
                    raise InputError(f"is {value:g}; it must not be negative")
            except InputError as error:
                raise grid.error(
                    f"{tails.labels[i]!r} to {heads.labels[j]!r} {error}", row
                ) from None
    return matrix


def names_in(grid: Grid) -> Places:
    """The places of a square that has no table of places beside it."""
    for at, row in enumerate(grid.rows[:_TOP]):
        for column in range(_LEFT):
            names = [text_of(cell) for cell in row.cells[column + 1 :] if cell is not None]
            below = Places(text_of(each.at(column)) for each in grid.rows[at + 1 :])
            if len(names) == len(below) > 0 and all(below.find(name) is not None for name in names):
                return Places(names)
    raise grid.error("a square needs the same names above its columns and left of its rows")


def _empty(grid: Grid, tails: Places, heads: Places) -> Floats:
    if len(tails) * len(heads) > MOST_CELLS:
        raise grid.error(
            f"a matrix may have up to {MOST_CELLS:,} cells, "
            f"and {len(tails)} places need more; use coordinates"
        )
    return np.full((len(tails), len(heads)), np.nan)


def _layout(
    grid: Grid, tails: Places, heads: Places, complete: bool
) -> list[tuple[GridRow, int, list[tuple[int, int]]]]:
    """Each row with its place, and the columns with theirs."""
    if _is_bare(grid, len(tails), len(heads)):
        in_order = [(j, j) for j in range(len(heads))]
        return [(row, i, in_order) for i, row in enumerate(grid.rows)]

    def down(column: int) -> list[int]:
        return [
            at for at, row in enumerate(grid.rows) if at and tails.find(row.at(column)) is not None
        ]

    def across(row: GridRow) -> list[tuple[int, int]]:
        found = ((at, heads.find(cell)) for at, cell in enumerate(row.cells) if at > left)
        return [(at, place) for at, place in found if place is not None]

    left = max(
        range(_LEFT), key=lambda column: len({grid.rows[at].at(column) for at in down(column)})
    )
    first = min(down(left), default=1)
    top = max(
        grid.rows[: min(first, _TOP)], key=lambda row: len(across(row)), default=GridRow(1, [])
    )
    columns = across(top)
    rows = [(row, tails.find(row.at(left))) for row in grid.rows[first:]]
    _require_each_once(grid, "column", heads, [place for _, place in columns])
    _require_each_once(grid, "row", tails, [place for _, place in rows if place is not None])
    for row, place in rows:
        if len(row.cells) > len(top.cells) and grid.delimiter:
            raise grid.error(
                f"there are {len(row.cells)} cells under {len(top.cells)} headers", row
            )
        if place is None and complete and len(row.cells) > left + 1:
            raise grid.error(tails.unknown(text_of(row.at(left))), row)
    for cell in top.cells[columns[0][0] if columns else 0 :] if complete else ():
        if cell is not None and heads.find(cell) is None:
            raise grid.error(heads.unknown(text_of(cell)), top)
    return [(row, place, columns) for row, place in rows if place is not None]


def _is_bare(grid: Grid, rows: int, columns: int) -> bool:
    """An empty corner or a word on the left means that there are names, though too few."""
    starts = (row.cells[0] for row in grid.rows if not means_no_road(row.cells[0]))
    is_named = any(cell is None or (isinstance(cell, str) and cell[0].isalpha()) for cell in starts)
    return [len(row.cells) for row in grid.rows] == [columns] * rows and not is_named


def _require_each_once(grid: Grid, line: str, places: Places, found: list[int]) -> None:
    counts = np.bincount(np.array(found, np.int64), minlength=len(places))
    for place in np.flatnonzero(counts != 1):
        raise grid.error(
            f"{places.labels[place]!r} has {counts[place] or 'no'} {line}s in the matrix"
        )
