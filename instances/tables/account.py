"""How tables were understood, for a person to read."""

import re

from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem
from tightgap.instances.tables.cells import text_of
from tightgap.instances.tables.columns import Column, RecordTable
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.table_set import TableSet

_MOST_COLUMNS, _EXAMPLES = 60, 3


def text(tables: TableSet | None, outcome: Problem | InputError) -> str:
    """Each table with its columns, then the notes, and last the problem or the refusal."""
    lines = [line for grid in tables.grids for line in _table(tables, grid)] if tables else []
    if isinstance(outcome, Problem):
        lines += [f"note: {note}" for note in outcome.notes]
        lines.append(f"Read as a {outcome.kind} problem: {outcome!r}")
    else:
        lines += [f"note: {note}" for note in dict.fromkeys(tables.notes if tables else ())]
        lines.append(f"Refused: {outcome}")
    # A cell must not be able to steer the terminal.
    return "\n".join(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)


def _table(tables: TableSet, grid: Grid) -> list[str]:
    name, role = grid.place or grid.name, tables.role_of(grid)
    if role is None:
        return [f"{name}: not used", ""]
    if (table := tables.read.get(grid)) is not None:
        role = "more about the stops" if role.startswith("joined") else role
        rows = f"{len(table)} row{'s' * (len(table) != 1)}"
        title = f"{name}: {role}, {rows} below the header in row {table.header.row.number}"
        return [
            title,
            *_aligned([_column(table, each) for each in table.columns[:_MOST_COLUMNS]]),
            "",
        ]
    if entries := tables.setting_rows.get(grid):
        return [f"{name}: settings", *_aligned(entries), ""]
    width = max((len(row.cells) for row in grid.rows), default=0)
    return [f"{name}: {role}, a matrix in {len(grid.rows)} rows and {width} columns", ""]


def _column(table: RecordTable, column: Column) -> tuple[str, str, str]:
    otherwise = "(ignored)" if column.at in table.header.ignored else "(not used)"
    filled = [text_of(cell)[:20] for cell in column.cells[:1000] if cell is not None]
    examples = ", ".join([*dict.fromkeys(filled)][:_EXAMPLES]) or "(empty)"
    return column.heading[:40], table.meanings.get(column.at, otherwise), examples


def _aligned(rows: list[tuple[str, str, str]]) -> list[str]:
    left, middle = (max(len(row[at]) for row in rows) for at in (0, 1))
    return [f"  {one:<{left}}  -> {two:<{middle}}  {three}" for one, two, three in rows]
