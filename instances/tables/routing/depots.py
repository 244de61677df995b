"""Which nodes are depots: by an option, their own table, a column, a name, or the first row."""

from collections.abc import Callable

from tightgap.core.errors import InputError
from tightgap.instances.tables import matrices
from tightgap.instances.tables.cells import folded
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.places import Places, axes_of
from tightgap.instances.tables.routing import roles
from tightgap.instances.tables.routing.kinds import flagged_depots
from tightgap.instances.tables.routing.stops import Part, Stops, point_of
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import unit_in, words_of
from tightgap.instances.tables.vocabulary import DEPOT, VEHICLE

_NAMES = {*DEPOT.split()} - {"hub", "base", "cd", "dc"}


def find_table(tables: TableSet) -> RecordTable | None:
    def fits(grid: Grid) -> bool:
        header = tables.header(grid, roles.DEPOTS)
        is_shared = tables.named(roles.STOPS, [grid]) or tables.named(roles.ORDERS, [grid])
        is_listed = header.has_any(f"name id {roles.COORDINATES} depot {roles.DEPOT_POSITION}")
        return (
            len(tables.grids) > 1
            and is_listed
            and not is_shared
            and not roles.is_matrix(tables, grid)
        )

    if (grid := tables.find(roles.DEPOTS, fits=fits)) is None:
        return None
    table = tables.records(grid, roles.DEPOTS)
    # Here `depot` is a name, and `depot_lat` a latitude.
    for field in ("depot", *roles.DEPOT_POSITION.split()):
        plain = field.removeprefix("depot_").replace("depot", "name")
        if table.has(field) and not table.has(plain):
            table.header.columns[plain] = table.header.columns.pop(field)
            table.columns_of(plain)[0].use_as(plain)
    for field in roles.LOADS.split():
        table.drop(field)
    if not len(table):
        raise grid.error("there is no depot in the table of depots")
    return table


def add_table(stops: Stops, table: RecordTable) -> None:
    """A depot that is among the places already, with no load, is that node."""
    unloaded = _index(stops, [node for node in range(stops.count) if node not in stops.loaded])
    keys = [column for field in ("name", "id") for column in table.columns_of(field)]
    keys += [] if axes_of(table) else table.unused()
    part = Part(table, [None] * stops.count)
    stops.parts.append(part)
    positions = _positions(stops, table)
    for row in range(len(table)):
        known = ((key, unloaded.get(folded(key.texts()[row] or ""))) for key in keys)
        for key, node in known:
            if node is not None and part.rows[node] is None and positions(row, node):
                key.table.meanings.setdefault(key.at, "key")
                break
        else:
            is_named = table.has("name") or table.has("id")
            node = stops.add(
                None if is_named else f"Depot {row + 1}" if len(table) > 1 else "Depot"
            )
        part.rows[node] = row
        stops.depots.append(node)


def excuse_ample_storage(table: RecordTable, totals: list[float]) -> None:
    """A depot's own capacity is not supported, but one that holds all loads limits nothing."""
    for column in [*table.columns_of("capacity"), *table.unused()]:
        is_own = "capac" in column.key and not any(word in column.key for word in VEHICLE.split())
        values = [table.number.attempt(cell) or 0 for cell in column.cells]
        is_in_kind = not (unit_in(column.heading, "weight") or unit_in(column.heading, "volume"))
        if is_own and is_in_kind and min(values) >= max(totals, default=0):
            column.pass_over("it is more than all loads together")


def _positions(stops: Stops, table: RecordTable) -> Callable[[int, int], bool]:
    """Whether a row of the depots and a node are not known to lie apart."""
    axes = axes_of(table)
    own = [table.numbers(axis, None, None) for axis in axes]
    listed = [stops.gather(axis, lambda column: column.numbers(None)) for axis in axes]
    return lambda row, node: all(
        theirs[node] in (None, ours[row]) for ours, theirs in zip(own, listed, strict=True)
    )


def choose(
    tables: TableSet,
    stops: Stops,
    kinds: list[str | None],
    fleet: RecordTable | None,
    roads: Grid | None,
) -> bool:
    """Fill in `stops.depots`, and say whether the tables or an option plainly named them."""
    marked = [node for node, kind in enumerate(kinds) if kind == "depot"]
    marked = [*dict.fromkeys([*stops.depots, *marked, *flagged_depots(stops)])]
    if (named := tables.option("depot", str)) is not None:
        stops.depots = _by_option(stops, named)
        stops.spare.update(marked)
    else:
        stops.depots = marked or _by_position(stops)
        stops.depots += [n for n in _by_vehicles(stops, fleet) if n not in stops.depots]
    is_plain = bool(stops.depots) or bool(fleet and own_positions(fleet))
    if not is_plain:
        stops.depots = _by_custom(tables, stops, roads)
    stops.spare -= {*stops.depots}
    return is_plain


def add_starts(stops: Stops, fleet: RecordTable) -> list[int]:
    """Vehicles that have coordinates start there. Return, by row, the depot."""
    if not (points := own_positions(fleet)):
        return []
    axes = ("x", "y") if stops.has("x") else ("lon", "lat")
    across, up = (stops.gather(axis, lambda column: column.numbers(None)) for axis in axes)
    listed = [stops.points.get(node, (across[node], up[node])) for node in range(stops.count)]
    idle = {listed[node]: node for node in range(stops.count) if node not in stops.loaded}
    found = {listed[node]: depot for depot, node in enumerate(stops.depots)}
    for point in (point for point in dict.fromkeys(points) if point not in found):
        found[point] = len(stops.depots)
        name = f"Start {len(found)}" if len({*points}) > 1 else "Depot"
        stops.depots.append(idle[point] if point in idle else stops.add(name, point))
    stops.spare -= {*stops.depots}
    return [found[point] for point in points]


def own_positions(table: RecordTable) -> list[tuple[float, float]]:
    """By row, where its depot is, if a table of vehicles or of customers has columns for that."""
    for axes in (("depot_lon", "depot_lat"), ("depot_x", "depot_y"), ("lon", "lat"), ("x", "y")):
        if table.has(*axes) and (table.header.role is roles.FLEET or "depot" in axes[0]):
            across, up = (table.numbers(axis, None, None).tolist() for axis in axes)
            return [*zip(across, up, strict=True)]
    return []


def _index(stops: Stops, nodes: list[int]) -> dict[str, int]:
    """These nodes by each of their names. Of two that share one, the first has it."""
    aliases = stops.aliases()
    ranked = [(rank, node, name) for node in nodes for rank, name in enumerate(aliases[node])]
    return {folded(name): node for _, node, name in sorted(ranked, reverse=True)}


def _by_option(stops: Stops, named: str) -> list[int]:
    index = _index(stops, [*range(stops.count)]) | _index(stops, stops.depots)
    for names in ([named], named.split(",")):
        if all(folded(name.strip()) in index for name in names):
            return [*dict.fromkeys(index[folded(name.strip())] for name in names)]
    if (point := point_of(named)) and any(map(stops.has, roles.COORDINATES.split())):
        return [stops.add("Depot", point if stops.has("x") else (point[1], point[0]))]
    missing = next(name for name in named.split(",") if folded(name.strip()) not in index)
    known = Places(name for names in stops.aliases() for name in names)
    raise InputError(f"depot: {known.unknown(missing.strip())}")


def _by_position(stops: Stops) -> list[int]:
    """An export may repeat the depot's position on every row."""
    for part in stops.parts:
        if len(points := {*own_positions(part.table)}) == 1:
            return [stops.add("Depot", points.pop())]
        for field in roles.DEPOT_POSITION.split():
            part.table.drop(field)
    return []


def _by_vehicles(stops: Stops, fleet: RecordTable | None) -> list[int]:
    """Where vehicles start or end is a depot."""
    columns: list[Column] = [*fleet.columns_of("start"), *fleet.columns_of("end")] if fleet else []
    unloaded = [node for node in range(stops.count) if node not in stops.loaded]
    index = _index(stops, unloaded) | _index(stops, stops.depots)
    names = (folded(name) for column in columns for name in column.texts() if name)
    return sorted({index[name] for name in names if name in index})


def _by_custom(tables: TableSet, stops: Stops, roads: Grid | None) -> list[int]:
    """With nothing to mark it, the depot is the first row, or the one place that has no order."""
    aliases = stops.aliases()
    main = stops.parts[0].table.header if stops.parts else None
    spare = [] if main is None or main.has_any(roles.COORDINATES) else sorted(stops.spare)
    idle = [node for node in stops.customers() if node not in stops.loaded]
    if spare:
        idle = [*([0] if 0 in idle and stops.loaded else []), *spare]
    called = [n for n in idle if any(_NAMES & {*words_of(name)} for name in aliases[n])]
    if 0 not in stops.loaded and not spare:
        for node in (node for node in called if node):
            both = option("depot", aliases[0][0], aliases[node][0])
            raise stops.error(
                node,
                "the depot must be the first row, or be named by "
                f"{option('depot', aliases[node][0])}; {both} makes depots of both",
            )
        if not stops.loaded and 0 not in called:
            tables.notes.append(f"The first row, {aliases[0][0]!r}, is taken as the depot.")
        return [0]
    if len(called) == 1 or (len(idle) == 1 and spare):
        depot = (called or idle)[0]
        tables.notes.append(f"{aliases[depot][0]!r} has no load, and is taken as the depot.")
        return [depot]
    if spare or called:
        names = [aliases[node][0] for node in called or idle]
        raise InputError(
            f"any of {', '.join(map(repr, names[:8]))} could be the depot, since they have no "
            f"loads; name one or several, as in {option('depot', *names[: max(len(called), 1)])}"
        )
    if roads is not None and (name := _only_in_matrix(tables, stops, roads)) is not None:
        tables.notes.append(f"{name!r} is only in the matrix, and is taken as the depot.")
        return [stops.add(name)]
    return [0]


def _only_in_matrix(tables: TableSet, stops: Stops, roads: Grid) -> str | None:
    if any(map(stops.has, roles.COORDINATES.split())):
        return None
    try:
        names = places_of(tables, roads).labels
    except InputError:
        return None
    known = _index(stops, [*range(stops.count)])
    others = [name for name in names if folded(name) not in known]
    is_named = stops.naming_columns() and len(names) == stops.count + 1
    return others[0] if is_named and len(others) == 1 else None


def places_of(tables: TableSet, roads: Grid) -> Places:
    """The places that a matrix names."""
    if not tables.is_list(roads, roles.ROADS):
        return matrices.names_in(roads)
    table = tables.records(roads, roles.ROADS)
    ends = zip(table.texts("from"), table.texts("to"), strict=True)
    return Places(name for pair in ends for name in pair)
