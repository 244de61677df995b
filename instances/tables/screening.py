"""Whether a column or table that no reader took could change the answer.

Headers are too various for a list, so the cells are judged as well. What is in doubt stops the
reading, and the user either says what it is or says to do without it.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import flag_of, is_nothing, key_of, text_of
from tightgap.instances.tables.clock import is_clock, is_date, span_of
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.headers import rank_of
from tightgap.instances.tables.units import words_of
from tightgap.instances.tables.vocabulary import IDENTIFIER

#: Times that record the past.
_BOOKKEEPING = re.compile(
    "creat|updat|modif|timestamp|entered|placed|ordered|order(date|time)|regist|since|^last|birth"
    "|export|invoice|cadastr|criad|cread|erstellt|geandert"
)
#: Words in headers of things that describe a row, and limit nothing.
_DESCRIPTIVE = (
    "address street house zip zipcode postcode postal pincode cep plz phone tel telephone "
    "mobile email account comment comments note notes remark remarks description district "
    "region zone area cluster route sequence seq rank rating priority prioridad prioridade "
    "priorite prioritat price value revenue sales population distance dist km angle elevation "
    "altitude floor colour color unnamed geometry facility " + IDENTIFIER
)
#: What a cell says of a row that is not to be treated like the others.
_APART = re.compile(
    "cancel+ed|cancelad[oa]|annulee?|storniert|inactive|inativo|inactivo|closed|onhold|optional"
    "|frozen|chilled|refrigerated|hazmat|hazardous|oneway|forbidden|blocked|depot|pickup"
    "|delivered|completed|done|maintenance|repair|unavailable|outofservice"
)
_NO_AMOUNT = "zip postcode lat lon lng latitude longitude x y node location"
_KIND = {"type", "kind", "role", "class", "tipo", "typ", "art"}
#: The fields that matter when they are packed into another column's cells.
_PACKABLE = {"delivery", "pickup", "load", "capacity", "service", "earliest", "latest", "window"}
_KEY_OF_A_NUMBER = re.compile(r"""\b([^\W\d]\w*)["']?\s*[:=][\s"'\[]*\d""")
#: A value on so large a share of the rows is the rule, and the others are exceptions.
_RULE = 0.6


def screen(tables: Iterable[RecordTable], idle: Iterable[Grid], stops: int | None) -> None:
    """Note each unused column, and refuse all that is in doubt at once, with one cure.

    The `idle` tables are judged too if the problem has `stops`.
    """
    doubts = {}
    for table in tables:
        for column in table.unused():
            if doubt := _doubt_about(column):
                doubts[column.heading] = str(table.grid.error(doubt))
        if titles := [each.title for each in table.unused() if each.at not in table.excused]:
            table.note(f"Columns not used: {', '.join(titles)}.")
    for grid in idle:
        if stops and (doubt := _doubt_about_table(grid, stops)):
            doubts[grid.name] = doubt
    if doubts:
        them, cure = "them" if len(doubts) > 1 else "it", option("ignore", *doubts)
        raise InputError(
            f"{'; '.join(doubts.values())}. To do without {them}, give the reading option {cure}"
        )


def _doubt_about(column: Column) -> str | None:
    """What an unused column may mean, as a sentence, or None if it is harmless."""
    table, role = column.table, column.table.header.role
    rows = [cell for at, cell in enumerate(column.cells) if at not in table.depots]
    cells = [cell for cell in column.cells if not is_nothing(cell)]
    if not cells or column.at in table.excused:
        return None
    if field := _misspelt(column):
        cure = option(f"column.{field}", column.heading)
        return f"if {column.title} is the {field}, give the reading option {cure}"
    is_timeless = role.is_descriptive or _BOOKKEEPING.search(column.key)
    if not is_timeless and (found := _times(column, cells)):
        return found
    if not role.is_descriptive and (found := _packed(column, cells)):
        return found
    is_wordy = not any(flag_of(cell) is not None or text_of(cell)[:1].isdigit() for cell in cells)
    for suspect in (each for each in table.suspects if each.in_words or not is_wordy):
        if re.search(suspect.pattern, column.key) and (
            not suspect.field or _numbers(column, cells)
        ):
            if all(_is_at_most(column, cell, suspect.harmless) for cell in cells):
                return None
            cure = option(f"column.{suspect.field}", column.heading)
            is_free = suspect.field and not table.has(suspect.field)
            return f"{column.title} may ask for {suspect.feature}" + (
                f". If so, give {cure}" if is_free else ", which would be lost"
            )
    if role.is_descriptive or {*_DESCRIPTIVE.split()} & {*words_of(column.heading), column.key}:
        return None
    return _exceptions(column, rows) or _window(column) or _load(column, rows)


def _misspelt(column: Column) -> str | None:
    """An absent field whose name is much like the header."""
    header = column.table.header
    for field in (
        "delivery",
        "pickup",
        "service",
        "capacity",
        "fixed_cost",
        "unit_cost",
        "length",
        "refill",
    ):
        if field in header.role.fields and not header.has(field):
            is_close = difflib.get_close_matches(column.key, [key_of(field)], 1, 0.8)
            if (is_close or key_of(field) in column.key) and _numbers(column, column.cells):
                if not {*words_of(column.heading)} & {*IDENTIFIER.split(), *_NO_AMOUNT.split()}:
                    return field
    return None


def _times(column: Column, cells: list[Any]) -> str | None:
    has_windows = "earliest" in column.table.header.role.fields
    if 2 * sum(map(is_clock, cells)) >= len(cells):
        cures = [option(f"column.{field}", column.heading) for field in ("earliest", "latest")]
        cures = [option("column.window", column.heading)] if span_of(cells[0]) else cures
        is_free = has_windows and not column.table.header.has_any("window")
        is_free &= not column.table.has("earliest", "latest")
        cure = f". If they bound a time window, give {' or '.join(cures)}" * is_free
        return f"{column.title} holds clock times, such as {text_of(cells[0])[:30]}{cure}"
    if all(map(is_date, cells)) and len(set(cells)) > 1:
        return f"{column.title} holds several dates, but the rows would be planned together"
    return None


def _packed(column: Column, cells: list[Any]) -> str | None:
    """Cells such as `{"weight": 20, "volume": 0.1}`, whose keys would be read as headers."""
    fields = [each for each in column.table.header.role.fields if each in _PACKABLE]
    for cell in (each for each in cells[:200] if isinstance(each, str)):
        for key in _KEY_OF_A_NUMBER.findall(cell[:500]):
            if any(rank_of(key_of(key), field) is not None for field in fields):
                return f"{column.title} has {key!r} inside its cells; give that a column of its own"
    return None


def _exceptions(column: Column, rows: list[Any]) -> str | None:
    """A flag that some rows have, or a type that sets a few of them apart."""
    flags = [False if is_nothing(cell) else flag_of(cell) for cell in rows]
    counts = Counter(key_of(text_of(cell)) if cell is not None else "" for cell in rows)
    if len(counts) < 2:
        return None
    is_count = column.cells == [*range(len(column.cells))]
    if set(flags) == {True, False} and not is_count:
        return f"{column.title} is a flag on {sum(map(bool, flags))} of {len(rows)} rows"
    odd = [word for word in counts if _APART.fullmatch(word)]
    (_, count), *others = counts.most_common()
    if _KIND & {*words_of(column.heading)} and count >= _RULE * len(rows):
        odd += [word for word, _ in others if word]
    if not odd:
        return None
    example = next(cell for cell in rows if cell is not None and key_of(text_of(cell)) == odd[0])
    return f"{column.title} sets some rows apart, as {text_of(example)[:30]!r}"


def _window(column: Column) -> str | None:
    """Two columns side by side whose numbers are spans, all within that of the depot."""
    table = column.table
    pair = [each for each in table.unused() if each.at - column.at in (0, 1)]
    if "earliest" not in table.header.role.fields or len(pair) < 2 or not table.depots:
        return None
    first, last = (_numbers(each, each.cells) for each in pair)
    if len(first) != len(table) or len(last) != len(table) or len(table) < 3:
        return None
    depot = min(table.depots)
    if not all(first[depot] <= a < b <= last[depot] for a, b in zip(first, last, strict=True)):
        return None
    ends = (
        option(f"column.{end}", c.heading)
        for end, c in zip(("earliest", "latest"), pair, strict=True)
    )
    titles = f"{column.title} and {pair[1].title}"
    return f"{titles} look like time windows. If so, give {' and '.join(ends)}"


def _load(column: Column, rows: list[Any]) -> str | None:
    """Amounts that the customers have and the depots lack."""
    table = column.table
    if "load" not in table.header.role.fields or not (values := _numbers(column, rows)):
        return None
    at_depots = [column.cells[row] for row in table.depots]
    is_count = len(values) > 1 and values == [values[0] + step for step in range(len(values))]
    if not (at_depots and all(cell is None or _is_at_most(column, cell, 0) for cell in at_depots)):
        return None
    if min(values) < 0 or not max(values) or (is_count and values[0] == 1):
        return None
    has_load = table.header.has_any("delivery pickup load")
    cure = option("column.delivery_2" if has_load else "column.delivery", column.heading)
    return (
        f"{column.title} has amounts at the customers and none at the depot. If it is a load, "
        f"give {cure}{' and its limit capacity_2=NUMBER' * has_load}"
    )


def _numbers(column: Column, cells: list[Any]) -> list[float]:
    """The filled cells, if all of them are numbers."""
    values = [column.table.number.attempt(cell) for cell in cells if not is_nothing(cell)]
    return [] if None in values else values  # type: ignore[return-value]


def _is_at_most(column: Column, cell: Any, most: float) -> bool:
    value = column.table.number.attempt(cell)
    return flag_of(cell) is False or (value is not None and 0 <= value <= most)


_RULES = re.compile(
    "vehic|veic|fleet|truck|driver|shift|break|depot|deposit|warehouse|window|restrict|constraint"
    "|compatib|forbid|preced|skill|order|customer|pickup|product|janela|ventana|fenster|fahr"
)


def _doubt_about_table(grid: Grid, places: int) -> str | None:
    """What a table that lies unused beside so many stops may mean, or None."""
    if not grid.rows:
        return f"the table {grid.name!r} is empty" if _RULES.search(key_of(grid.name)) else None
    rows = [row.cells for row in grid.rows[:200]]
    cells = [cell for row in rows[1:] for cell in row[:50] if cell is not None]
    keys = [key_of(cell) for cell in rows[0][:50] if isinstance(cell, str)]
    numbers = sum(not any(map(str.isalpha, str(cell))) for cell in cells)
    width = max(map(len, rows), default=0)
    is_square = min(width, len(grid.rows)) >= max(places, 3) and abs(width - len(grid.rows)) <= 2
    is_pairs = all(any(rank_of(key, end) is not None for key in keys) for end in ("from", "to"))
    if (is_square and numbers > 0.6 * len(cells)) or is_pairs:
        cures = " or ".join(option(role, grid.name) for role in ("distance", "duration"))
        return f"the table {grid.name!r} has a value for pairs of places; {cures} would use it"
    if sum(map(is_clock, cells)) >= max(len(rows) - 1, 1):
        return f"the table {grid.name!r} holds clock times, and no key joins it to the stops"
    is_placed = any(rank_of(key, axis) is not None for key in keys for axis in ("lat", "x"))
    if is_placed and 1 < len(grid.rows) <= places / 2 + 1:
        cure = f"{option('depots', grid.name)} makes depots of them"
        return f"the table {grid.name!r} has places that no route would visit; {cure}"
    if _RULES.search(key_of(grid.name)) and len(rows) > 1:
        return f"the table {grid.name!r} may hold rules or orders, and was not understood"
    return None
