"""A number for each pair of places: from a square of cells, or from rows of from, to and value."""

import re
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import NumberReader, folded, means_no_road, text_of
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.grids import MOST_CELLS, Grid, GridRow
from tightgap.instances.tables.places import Places

#: The header is among so many first rows, and the rows' names among so many first columns.
_TOP, _LEFT = 30, 3

#: Each row with its place, and the columns with theirs.
_Layout = list[tuple[GridRow, int, list[tuple[int, int]]]]


class _Frame(NamedTuple):
    """A block of numbers from the column `left` on, and any names above and beside it."""

    rows: list[GridRow]
    left: int
    above: list[str]
    beside: list[str]


def from_rows(
    table: RecordTable, field: str, tails: Places, heads: Places, complete: bool
) -> Floats:
    """NaN where there is no row. If `complete`, a row about another place is refused."""
    matrix = _empty(table.grid, tails, heads)
    if complete:
        tails.column(table, "from")
        heads.column(table, "to")
    rows = zip(table.texts("from"), table.texts("to"), table.numbers(field), strict=True)
    for index, (one, two, value) in enumerate(rows):
        if (i := tails.find(one)) is not None and (j := heads.find(two)) is not None:
            if not np.isnan(matrix[i, j]) and (complete or matrix[i, j] != value):
                raise table.error(index, f"{one!r} to {two!r} is listed twice")
            matrix[i, j] = value
    return matrix


def from_square(
    grid: Grid, number: NumberReader, tails: Places, heads: Places, complete: bool, notes: list[str]
) -> Floats:
    """NaN where a cell is empty. A square with no names is in the places' order."""
    matrix, layout = _empty(grid, tails, heads), _layout(grid, tails, heads, complete, notes)
    # Elsewhere a dash might mean that there is no road.
    dashes = [
        i > j
        for row, i, columns in layout
        if "-" in row.cells
        for at, j in columns
        if row.at(at) == "-" and i != j
    ]
    is_triangle = len(set(dashes)) == 1 and len(dashes) == len(tails) * (len(tails) - 1) // 2
    for row, i, columns in layout:
        for column, j in columns:
            if (cell := row.at(column)) is None or (
                cell == "-" and (i == j or is_triangle or tails is not heads)
            ):
                continue
            try:
                matrix[i, j] = value = number(cell)
                if value < 0:
                    raise InputError(f"is {value:g}; it must not be negative")
            except InputError as error:
                raise grid.error(
                    f"{tails.labels[i]!r} to {heads.labels[j]!r} {error}", row
                ) from None
    inner = (cell for row in grid.rows[1:20] for cell in row.cells[1:20])
    if example := number.like_thousands(inner):
        notes.append(str(grid.error(f"{example} {number.reading_of(example)}")))
    return matrix


def triangle_of_zeros(matrix: Floats) -> Flags | None:
    """The cells on one side of the diagonal, if they are all 0 and most of the others are not."""
    upper = np.triu(np.ones(matrix.shape, bool), 1)
    for side in (upper, upper.T) if len(matrix) > 2 else ():
        if not matrix[side].any() and np.mean(matrix[side.T] > 0) > 0.5:
            return side
    return None


def labels_in(grid: Grid) -> set[str]:
    """Whatever may be the name of a place in a matrix of either form, without regard to case."""
    width = max((len(row.cells) for row in grid.rows), default=0)
    is_square = abs(width - len(grid.rows)) <= _LEFT
    left = (cell for row in grid.rows for cell in row.cells[: 1 if is_square else _LEFT])
    top = grid.rows[0].cells if grid.rows else []
    return {folded(text_of(cell)) for cell in (*top, *left) if cell is not None}


def names_in(grid: Grid) -> Places:
    """The places of a square that has no table of places beside it. A bare one numbers them."""
    if _is_bare(grid.rows, len(grid.rows), len(grid.rows)):
        return Places(map(str, range(len(grid.rows))))
    for at, row in enumerate(grid.rows[:_TOP]):
        for column in range(_LEFT):
            names = [text_of(cell) for cell in row.cells[column + 1 :] if cell is not None]
            below = Places(text_of(each.at(column)) for each in grid.rows[at + 1 :])
            if len(names) == len(below) > 0 and all(below.find(name) is not None for name in names):
                return Places(names)
    size = len(grid.rows[-1].cells) if grid.rows else 0
    for count in (size, size - 1):
        if count > 0 and (frame := _frame(grid, count, count)):
            sides = (side for side in (frame.above, frame.beside) if side)
            named = sorted(sides, key=_is_numbering) or [[*map(str, range(count))]]
            if len(places := Places(named[0])) == count:
                return places
    raise grid.error(
        "this is not a square of numbers, with names above its columns, "
        "left of its rows, or neither"
    )


def _empty(grid: Grid, tails: Places, heads: Places) -> Floats:
    if len(tails) * len(heads) > MOST_CELLS:
        raise grid.error(
            f"a matrix may have up to {MOST_CELLS:,} cells, "
            f"and {len(tails)} places need more; use coordinates"
        )
    return np.full((len(tails), len(heads)), np.nan)


def _layout(grid: Grid, tails: Places, heads: Places, complete: bool, notes: list[str]) -> _Layout:
    """Names on both sides decide. Failing those, names on one side, and failing those the order."""
    is_stair = [(len(row.cells), text_of(row.cells[-1])) for row in grid.rows] == [
        (k + 1, "0") for k in range(len(tails))
    ]
    if is_stair or _is_bare(grid.rows, len(tails), len(heads)):
        in_order = [(j, j) for j in range(len(heads))]
        return [(row, i, in_order) for i, row in enumerate(grid.rows)]
    try:
        return _named_layout(grid, tails, heads, complete)
    except InputError:
        if (frame := _frame(grid, len(tails), len(heads))) is None:
            _refuse_bare_of_other_size(grid, len(tails), len(heads))
            raise
        down, across = _order(frame.beside, tails), _order(frame.above, heads)
        sides = ((frame.beside, down), (frame.above, across))
        if any(side and order is None and not _is_numbering(side) for side, order in sides):
            raise
        if tails is heads:
            down, across = down or across, across or down
        if down is None or across is None:
            # Numbers that are ids in another order are no plain count of the rows.
            ids = [
                at for name in frame.above or frame.beside if (at := tails.find(name)) is not None
            ]
            if ids != sorted(ids):
                raise
            notes.append(str(grid.error("The matrix is taken to be in the order of the places.")))
    columns = list(enumerate(across or range(len(heads)), start=frame.left))
    return [(row, i, columns) for row, i in zip(frame.rows, down or range(len(tails)), strict=True)]


def _frame(grid: Grid, height: int, width: int) -> _Frame | None:
    """The last rows and columns as a block of this size, if at most names and titles are left."""
    rows, before = grid.rows[-height:], grid.rows[:-height]
    if len(rows) != height or len({len(row.cells) for row in rows}) != 1:
        return None
    margin = min(next(at for at, c in enumerate(row.cells) if c is not None) for row in rows)
    left = len(rows[0].cells) - width
    if left - margin not in (0, 1) or any(_is_word(row.cells[left]) for row in rows):
        return None
    above = [text_of(cell) for cell in before[-1].cells if cell is not None] if before else []
    has_header = len(above) in (width, width + 1)
    titles = before[:-1] if has_header else before
    if any(sum(cell is not None for cell in row.cells) > 1 for row in titles):
        return None
    beside = [text_of(row.cells[margin]) for row in rows] if left > margin else []
    return _Frame(rows, left, above[-width:] if has_header else [], beside)


def _order(names: list[str], places: Places) -> list[int] | None:
    """The places that the names stand for, if they are each place once."""
    found = [place for name in names if (place := places.find(name)) is not None]
    return found if len(set(found)) == len(places) else None


def _is_numbering(names: list[str]) -> bool:
    """Whether the names only count, from 0 or 1, as pandas and R number rows and columns."""
    digits = [re.sub(r"^(V|X|Unnamed: )", "", name) for name in names]
    return any(digits == [str(first + k) for k in range(len(names))] for first in (0, 1))


def _refuse_bare_of_other_size(grid: Grid, height: int, width: int) -> None:
    size = len(grid.rows)
    if (
        size
        and _is_bare(grid.rows, size, size)
        and not _is_numbering([*map(text_of, grid.rows[0].cells[1:])])
    ):
        raise grid.error(
            f"the matrix has no names and is {size} × {size}, "
            f"but the places need {height} × {width}"
        ) from None


def _named_layout(grid: Grid, tails: Places, heads: Places, complete: bool) -> _Layout:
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


def _is_bare(rows: list[GridRow], height: int, width: int) -> bool:
    """An empty corner or a word on the left means that there are names, though too few."""
    if [len(row.cells) for row in rows] != [width] * height:
        return False
    return not any(row.cells[0] is None or _is_word(row.cells[0]) for row in rows)


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell[0].isalpha() and not means_no_road(cell)


def _require_each_once(grid: Grid, line: str, places: Places, found: list[int]) -> None:
    counts = np.bincount(np.array(found, np.int64), minlength=len(places))
    for place in np.flatnonzero(counts != 1):
        raise grid.error(
            f"{places.labels[place]!r} has {counts[place] or 'no'} {line}s in the matrix"
        )
