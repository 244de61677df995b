"""Distances and travel times: finding their tables, and reading them by node."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.distances import straight_line
from tightgap.instances.tables import matrices
from tightgap.instances.tables.cells import folded, text_of
from tightgap.instances.tables.columns import rivals
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.routing import roles
from tightgap.instances.tables.routing.roles import DURATION, ROADS
from tightgap.instances.tables.routing.stops import Stops
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import KILOMETRES, METRES, Unit
from tightgap.instances.tables.vocabulary import DEPOT


class Matrix(NamedTuple):
    """Where a matrix is: its table, and in a list the field of its column."""

    grid: Grid
    field: str = ""
    #: The texts that may state its unit.
    headers: tuple[str, ...] = ()


def find_matrices(tables: TableSet) -> tuple[Matrix | None, Matrix | None]:
    """The distances and the travel times. One list may have both."""

    def is_of_times(grid: Grid) -> bool:
        return roles.is_matrix(tables, grid) and not _is_called_distance(tables, grid)

    def is_of_roads(grid: Grid) -> bool:
        header = tables.header(grid, roles.STOPS)
        has_stops = header.has_any(roles.LOADS) or header.has("lat", "lon") or header.has("x", "y")
        return roles.is_matrix(tables, grid) or not (has_stops or tables.is_list(grid, ROADS))

    times = tables.find(DURATION, fits=is_of_times) if ROADS.name not in tables.options else None
    roads = tables.find(ROADS, "distance", "time", "value", fits=is_of_roads)
    times = times or tables.find(DURATION, fits=is_of_times)
    distance = duration = None
    if roads is not None:
        distance = _source(tables, roads, "distance", "value")
        duration = _source(tables, roads, "time") if tables.is_list(roads, ROADS) else None
        if distance is None and duration is None:
            tables.read[roads].require("value")
    if times is not None:
        duration = _source(tables, times, "time", "value")
        if tables.is_list(times, ROADS) and distance is None:
            distance = _source(tables, times, "distance")
        if duration is None:
            tables.read[times].require("value")
    for grid in filter(tables.read.__contains__, (roads, times)):
        used = {each.field for each in (distance, duration) if each and each.grid is grid}
        for field in {*ROADS.optional.split()} - used:
            tables.read[grid].drop(field)  # type: ignore[index]
    return distance, duration


def stands_for_distance(tables: TableSet, times: Matrix) -> bool:
    """Whether travel times stand where distances would: in a list, or in a so-called matrix."""
    return bool(times.field or tables.named(ROADS, [times.grid]))


def _is_called_distance(tables: TableSet, grid: Grid) -> bool:
    return bool(tables.named(ROADS._replace(names="distance distances dist"), [grid]))


def _source(tables: TableSet, grid: Grid, *fields: str) -> Matrix | None:
    if not tables.is_list(grid, ROADS):
        titles = (
            row.cells[0] for row in grid.rows[:2] if len(row.cells) == 1 or row is grid.rows[0]
        )
        return Matrix(
            grid, "", (grid.name, *(text_of(each) for each in titles if each is not None))
        )
    table = tables.read.get(grid) or tables.records(grid, ROADS)
    found = [field for field in fields if table.has(field)]
    found = [field for field in found if table.header.is_mapped(field)] or found
    if len(found) > 1:
        raise rivals([table.columns_of(field)[0] for field in found], "value")
    return (
        Matrix(grid, found[0], (table.columns_of(found[0])[0].heading, grid.name))
        if found
        else None
    )


def matrix_elsewhere(tables: TableSet, stops: Stops) -> Matrix | None:
    """For stops with no coordinates: a square of any name, or columns of their own table."""
    if any(map(stops.has, roles.COORDINATES.split())):
        return None
    if squares := [grid for grid in tables.free() if roles.is_matrix(tables, grid)]:
        tables.take(ROADS.name, tables.only(ROADS, squares))
        return _source(tables, squares[0], "distance", "value")
    if not stops.parts:
        return None
    main, known = stops.parts[0].table, Places(name for each in stops.aliases() for name in each)
    columns = [column for column in main.unused() if known.find(column.heading) is not None]
    if len(columns) < max(len(main), 2):
        return None
    for column in columns:
        column.use_as("distance")
    return Matrix(main.grid)


def read_matrix(tables: TableSet, stops: Stops, source: Matrix, what: str) -> Floats:
    """By node of the problem. Several orders for one place share its row."""
    failure = None
    for nodes in _listings(stops):
        places, at = _sites(stops, nodes, matrices.labels_in(source.grid))
        try:
            matrix = tables.both_ways(source.grid, ROADS, places, what, source.field)
        except InputError as error:
            failure = failure or error
            continue
        order = [at[node] for node in stops.order()]
        return matrix if order == [*range(len(matrix))] else matrix[np.ix_(order, order)]
    assert failure is not None
    raise failure


def _listings(stops: Stops) -> list[list[int]]:
    """The nodes in the order that a matrix without names has: with no spare places, or with all."""
    located = [part for part in stops.parts if part.table.header.has_any(roles.COORDINATES)]
    lists = [
        p
        for p in (*located, *stops.parts[1:], *stops.parts[:1])
        if p.table.header.role is roles.STOPS
    ]
    lists = [p for p in lists if None not in (p.rows[node] for node in stops.customers())]
    if not (located or stops.spare):
        lists = stops.parts[:1]
    rows = lists[0].rows if lists else [*range(stops.count)]
    nodes = sorted(range(stops.count), key=lambda node: -1 if rows[node] is None else rows[node])  # type: ignore[arg-type,return-value]
    return [[node for node in nodes if node not in stops.spare], nodes][: 1 + bool(stops.spare)]


def _sites(stops: Stops, nodes: list[int], labels: set[str]) -> tuple[Places, dict[int, int]]:
    """The places as the matrix may call them, and by node its place."""
    aliases, own = stops.aliases(), stops.labels()
    namings = [part.spread(column.texts()) for part, column in stops.naming_columns()[::-1]]
    # Of two columns that fit alike, a place's key is likelier than an order's number.
    keys = [part.spread(part.key.texts()) for part in stops.parts if part.key]

    def fit(names: list[str | None]) -> int:
        return sum(
            name is not None and folded(name) in labels for name in map(names.__getitem__, nodes)
        )

    shared: list[str | None] = [*own]
    best = max([*keys, shared, *namings], key=fit)
    names = [
        best[node] or next((each for each in aliases[node] if folded(each) in labels), own[node])
        for node in nodes
    ]
    customers = {best[node] for node in stops.customers()}
    for at, node in enumerate(nodes):  # A depot 1 of another table is not the customer 1.
        if node in stops.depots and names[at] in customers and stops.parts[0].rows[node] is None:
            names[at] = own[node]
    # A lone depot may be just `Depot` in the matrix, whatever its own table calls it.
    generic = (labels & {*DEPOT.split()}) - {folded(name) for each in aliases for name in each}
    if len(stops.depots) == len(generic) == 1:
        at = nodes.index(stops.depots[0])
        if not labels & {*map(folded, (names[at], *aliases[nodes[at]]))}:
            names[at] = generic.pop()
    places = Places(names)
    found = {node: places.find(name) or 0 for node, name in zip(nodes, names, strict=True)}
    for node, place in found.items():
        for name in (own[node], *aliases[node]):
            places.also_call(place, name)
    return places, found


def length_unit(
    tables: TableSet, places: Places, source: Matrix | None, matrix: Floats | None
) -> Unit | None:
    """The unit of distances, where something shows it."""
    if source is None or matrix is None:
        headings = (axis.heading for axis in places.axes)
        return KILOMETRES if places.geographic else tables.unit("distance", "length", *headings)
    if unit := tables.unit("distance", "length", *source.headers):
        return unit
    if places.geographic and places.coordinates is not None and not tables.is_own:
        straight = straight_line(places.coordinates, 0, np.arange(len(places)), True)
        if (straight > 0).any():
            detour = np.median(matrix[0][straight > 0] / straight[straight > 0])
            return METRES if 900 < detour < 4000 else KILOMETRES if 0.95 < detour < 4 else None
    return None
