"""What all plans share: the user's own columns and times, and reading a plan back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem, Sheet
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.clock import clock_cell
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.places import Places, is_distinct
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import Role


class Own:
    """A cell of the user's, which is written as it was read."""

    def __init__(self, value: Any) -> None:
        self.value = value


def with_own_columns(sheet: Sheet, problem: Problem, kind: str, about: Sequence[int]) -> Sheet:
    """Add the user's other columns. `about` has the node, link or commodity of each row."""
    own = problem._source.columns.get(kind)
    if own is None or not own.header:
        return sheet
    taken = {key_of(title) for title in sheet.header}
    titles = [f"your {title}" if key_of(title) in taken else title for title in own.header]
    rows = [[*row, *map(Own, own.rows[at])] for row, at in zip(sheet.rows, about, strict=True)]
    return Sheet([*sheet.header, *titles], rows)


def moment(problem: Problem, time: float) -> Any:
    """A time as the tables had theirs: on the clock, or as a number. No limit is an empty cell."""
    if np.isinf(time):
        return None
    source = problem._source
    return clock_cell(time, source.first_day) if source.has_clock else time


class SavedPlan:
    """The sheets of a plan that tightgap wrote, and that someone may have edited since."""

    def __init__(self, path: Path) -> None:
        self._tables = TableSet({})
        self._tables.add(path)
        #: What had to be assumed, for a person to read.
        self.notes: list[str] = []

    def find(self, name: str, needed: str, optional: str = "") -> RecordTable | None:
        """The sheet of this name, or else the first that has the needed columns."""
        role, tables = Role(name, needed, optional), self._tables
        grids = tables.named(role, tables.grids) + tables.grids
        grid = next(
            (each for each in grids if tables.header(each, role).has(*needed.split())), None
        )
        return None if grid is None else tables.records(grid, role)

    def sheet(self, name: str, needed: str, optional: str = "") -> RecordTable:
        if (table := self.find(name, needed, optional)) is None:
            raise InputError(f"a plan of this problem has the columns {', '.join(needed.split())}")
        return table


def places_of(labels: Sequence[str]) -> Places:
    """The places as a plan calls them."""
    names = [" ".join(label.split()) for label in labels]
    if not is_distinct(names):
        raise InputError("the problem's places share names, so only a result in JSON can be read")
    return Places(names)


def routes_in(
    plan: SavedPlan, table: RecordTable, keys: Sequence[Any], nodes: Sequence[int], progress: str
) -> dict[Any, list[int]]:
    """By key, the rows of a route in the order of its visits.

    A depot's row has a negative node. A person may move rows, or renumber their `stop`. The column
    `progress`, which grew along each route when it was written, shows which was done.
    """
    routes: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        routes.setdefault(key, []).append(row)
    numbers, so_far = (
        [table.number.attempt(cell) for cell in column.cells] if column else [None] * len(table)
        for column in (table.column("stop"), table.column(progress))
    )
    for key, rows in routes.items():
        stops = [row for row in rows if nodes[row] >= 0]
        if None in (own := [numbers[row] for row in stops]) or len({*own}) < len(own):
            continue
        numbered = sorted(stops, key=lambda row: numbers[row] or 0)
        if numbered == stops:
            continue
        is_in_block = nodes[rows[0]] < 0 and rows == [*range(rows[0], rows[-1] + 1)]
        distances = [so_far[row] or 0 for row in numbered]
        were_moved = is_in_block and distances == sorted(distances) and any(distances)
        routes[key] = rows if were_moved else [*(row for row in rows if nodes[row] < 0), *numbered]
        plan.notes.append(
            f"The rows of route {key} are not in the order of their stop numbers. The "
            f"{'order of the rows' if were_moved else 'order of the numbers'} is taken."
        )
    return routes


def refuse_depots_midway(table: RecordTable, rows: list[int], nodes: Sequence[int]) -> None:
    """A vehicle that comes back and leaves again drives two routes. Depots are negative nodes."""
    stops = [at for at, row in enumerate(rows) if nodes[row] >= 0]
    for row in rows[stops[0] : stops[-1]] if stops else ():
        if nodes[row] < 0 and not _is_moved_in(rows, row):
            raise table.error(
                row, "a depot is in the middle of a route; give the rest a route of its own"
            )


def _is_moved_in(rows: list[int], depot: int) -> bool:
    """A row that was only given this route's number lies apart from the route's own rows."""
    return not {depot - 1, depot + 1} <= {*rows}


def filled_down(table: RecordTable, field: str) -> list[str]:
    """A column in which an empty cell repeats the one above."""
    column, filled = table.columns_of(field)[0], list[str]()
    for row, text in enumerate(column.texts()):
        if text is None and not filled:
            raise column.error(row, "is empty")
        filled.append(text or filled[-1])
    return filled
