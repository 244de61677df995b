"""Finding the tables that tell of the stops, and joining them by their keys."""

import re
from typing import NamedTuple

from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import folded, key_of, text_of
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.headers import Header, rank_of
from tightgap.instances.tables.places import Places, is_distinct
from tightgap.instances.tables.routing import roles
from tightgap.instances.tables.routing.roles import COORDINATES, LOADS, ORDERS, STOPS, WINDOWS
from tightgap.instances.tables.routing.stops import Part, Stops
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import words_of
from tightgap.instances.tables.vocabulary import IDENTIFIER, PICKUP, any_of

_FACTS = f"{COORDINATES} {LOADS} {WINDOWS} service prize skills vehicles type depot"
_KEYS = ("id", "name", "order")


class _Link(NamedTuple):
    #: How plainly the headers say that the two columns belong together, and then how many cells do.
    affinity: int
    share: float
    part: Part
    reference: Column
    key: Column


def read_stops(tables: TableSet) -> Stops:
    """The table with the loads, or else with the places, and all that can be joined to it."""
    headers = [tables.header(g, STOPS) for g in tables.free() if not roles.is_matrix(tables, g)]
    if (main := _main(tables, headers)) is None:
        return Stops(None)
    table = tables.records(main, STOPS)
    if len(table) > 2 and table.rows[0].cells == table.rows[-1].cells:
        table.note(
            f"Row {table.rows.pop().number} repeats the first, and is taken as the way back."
        )
        for column in table.columns:
            del column.cells[len(table) :]
    stops = Stops(table)
    if not table.header.columns:
        table.require("name", "lat", "x", otherwise=". An address does not locate a stop")
    if not stops.count:
        raise main.error("there are no stops; the first row is the depot")
    waiting = [h for h in headers if h.grid is not main and h.grid in tables.free()]
    waiting.sort(key=lambda header: not header.has_any(COORDINATES))
    chosen = {key_of(each) for each in (tables.option("join", str) or "").split(",") if each}
    # A table may be reached only through another, as places are through customers.
    while joined := next((h for h in waiting if _join(tables, stops, h, chosen)), None):
        waiting.remove(joined)
    for header in (each for each in waiting if _adds(stops, each)):
        is_needed = header.has_any(COORDINATES) and not any(map(stops.has, COORDINATES.split()))
        if is_needed or header.has_any(f"{WINDOWS} service {LOADS}"):
            raise header.grid.error(
                f"no column has the ids or names that {main.name!r} has. Name the two columns with "
                f"the reading option join=HEADER,HEADER, "
                f"or give {option('ignore', header.grid.name)}"
            )
    return stops


def is_of_pickups(grid: Grid) -> bool:
    """Whether a table's name says that its amounts are to be collected."""
    words = {*words_of(grid.name)}
    return bool(words & {*PICKUP.split()}) and not words - {*PICKUP.split(), "orders", "stops"}


def _main(tables: TableSet, headers: list[Header]) -> Grid | None:
    if STOPS.name in tables.options:
        return tables.find(STOPS)
    found: list[Grid] = []
    for fields in ("delivery pickup", LOADS, COORDINATES, _FACTS, "name id"):
        if found := [header.grid for header in headers if header.has_any(fields)]:
            break
    found = [grid for grid in found if not is_of_pickups(grid)] or found
    found = tables.named(STOPS, found) or tables.named(ORDERS, found) or found
    if len(found) > 1 and fields == "delivery pickup":
        found = [grid for grid in found if tables.header(grid, STOPS).has("delivery")] or found
    tables.take(STOPS.name, tables.only(STOPS, found))
    return tables.find(STOPS)


def _directions(header: Header) -> set[str]:
    if not header.has_any(LOADS):
        return set()
    if is_of_pickups(header.grid):
        return {"pickup"}
    return {field for field in ("delivery", "pickup") if header.has(field)} or {"delivery"}


def _adds(stops: Stops, header: Header) -> bool:
    """Whether a table has something new. One with the same loads again is another day's."""
    known = [part.table.header for part in stops.parts]
    if any(_directions(header) & _directions(each) for each in known):
        return False
    new = [f for f in _FACTS.split() if header.has(f) and not any(each.has(f) for each in known)]
    is_link = header.has_any("id name") and not any(each.has_any(COORDINATES) for each in known)
    return bool(new or _directions(header) or (is_link and not header.has_any(_FACTS)))


def _join(tables: TableSet, stops: Stops, header: Header, chosen: set[str]) -> bool:
    if not _adds(stops, header):
        return False
    table, main = RecordTable(header, tables.numbers(header.grid, STOPS), []), stops.parts[0].table
    if link := _best_link(stops, table, chosen):
        table = tables.records(header.grid, STOPS)
        part = _by_key(stops, table, link._replace(key=table.columns[link.key.at]))
        table.note(
            f"Joined by {link.key.title} to {link.reference.title} "
            f"of {link.part.table.grid.name!r}."
        )
    elif len(table) == len(main) and not (_keys(table) and _keys(main)) and header.has_any(_FACTS):
        table = tables.records(header.grid, STOPS)
        part = Part(table, list(stops.parts[0].rows))
        table.note(f"With no key to join by, the rows are taken to be those of {main.grid.name!r}.")
    else:
        return False
    tables.take(f"joined {len(stops.parts)}", header.grid)
    stops.parts.append(part)
    for row in sorted({*range(len(table))} - {*part.rows}):
        part.rows[node := stops.add()] = row
        if not _directions(header):
            stops.spare.add(node)
    if _directions(header):
        stops.spare -= {node for node, row in enumerate(part.rows) if row is not None}
    return True


def _by_key(stops: Stops, table: RecordTable, link: _Link) -> Part:
    rows: dict[str, int] = {}
    for row, key in enumerate(link.key.texts()):
        if key is not None and (first := rows.setdefault(folded(key), row)) != row:
            raise table.error(
                row,
                f"{key!r} is listed twice, first in row {table.rows[first].number}. A stop has one "
                "window and one load of each kind; keep one row for it",
            )
    for column in (link.key, link.reference):
        column.table.meanings.setdefault(column.at, "key")
    references = link.part.spread(link.reference.texts())
    if _directions(table.header) and not is_distinct([each for each in references if each]):
        raise link.reference.table.grid.error(
            f"{link.reference.title} repeats, so the loads of {table.grid.name!r} would count twice"
        )
    found = [None if each is None else rows.get(folded(each)) for each in references]
    return Part(table, found, link.key, link.reference)


def _keys(table: RecordTable) -> list[Column]:
    """The columns that may be keys: ids and names, and those that have no other meaning."""
    meant = [each for each in table.columns if table.meanings.get(each.at) in (*_KEYS, "key")]
    return meant + [each for each in table.unused() if _is_wordy(each) or _is_id(each)]


def _is_wordy(column: Column) -> bool:
    return any(isinstance(cell, str) and cell[0].isalpha() for cell in column.cells[:20])


def _is_id(column: Column) -> bool:
    is_named = any(rank_of(column.key, field) is not None for field in _KEYS)
    return is_named or bool(re.search(f"{any_of(IDENTIFIER)}$", column.key))


def _best_link(stops: Stops, table: RecordTable, chosen: set[str]) -> _Link | None:
    def candidates(each: RecordTable) -> list[tuple[Column, set[str]]]:
        columns = [c for c in each.columns if c.key in chosen] or _keys(each)
        return [(c, {folded(text_of(x)) for x in c.cells if x is not None}) for c in columns]

    links, keys = [], candidates(table)
    for part in stops.parts:
        for reference, wanted in candidates(part.table):
            for key, offered in keys:
                share = len(wanted & offered) / max(min(len(wanted), len(offered)), 1)
                affinity = 5 if {key.key, reference.key} <= chosen else _affinity(reference, key)
                if share >= 0.5 and affinity and 2 * len(offered) > len(table):
                    links.append(_Link(affinity, share, part, reference, key))
    return max(links, key=lambda link: link[:2], default=None)


def _affinity(reference: Column, key: Column) -> int:
    """Numbers fit each other by chance, so between them the headers must show a link."""
    is_own_key = key.table.meanings.get(key.at) in _KEYS
    is_bare = reference.key in IDENTIFIER.split()
    if reference.key == key.key and not is_bare and (_is_id(key) or is_own_key):
        return 4
    for pointer, target in ((reference, key), (key, reference)):
        # The `customer_id` of an order is the `id` of the customers.
        stem = re.sub(f"{any_of(IDENTIFIER)}$", "", pointer.key)
        if len(stem) > 2 and stem in key_of(target.table.grid.name):
            if target.table.meanings.get(target.at) in _KEYS:
                return 3
    if is_own_key and _is_id(reference):
        return 1 if is_bare or rank_of(reference.key, "order") is not None else 2
    return int(_is_wordy(key) and is_distinct([*map(text_of, key.cells)]))


def note_spare_places(tables: TableSet, stops: Stops) -> None:
    """A place with no order is not visited. A window for no known stop is a slip of the pen."""
    aliases = stops.aliases()
    for node in sorted(stops.spare):
        part = next(part for part in stops.parts if part.rows[node] is not None)
        header = part.table.header
        is_of_times = header.has_any(f"{WINDOWS} service") and not header.has_any(COORDINATES)
        if is_of_times and any(part.rows[each] is None for each in stops.customers()):
            known = Places(aliases[each][0] for each in stops.order())
            raise stops.error(node, known.unknown(aliases[node][0]))
    if names := [aliases[node][0] for node in sorted(stops.spare)]:
        listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
        tables.notes.append(f"Places with no order are not visited: {listed}.")


def refuse_if_empty(stops: Stops) -> None:
    if not stops.count:
        raise InputError(
            "a table of stops is needed, with their names or coordinates. Name a sheet or file so, "
            "or give the reading option stops=FILE"
        )
