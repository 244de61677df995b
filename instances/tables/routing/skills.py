"""Which vehicles may serve which stops: by skills, by a list of vehicles, or by a stop's depot."""

import re
from typing import Any

from tightgap.core.errors import InputError
from tightgap.instances.tables.cells import flag_of, is_nothing, key_of, text_of
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.routing.fleet import Vehicles
from tightgap.instances.tables.routing.stops import Stops
from tightgap.instances.tables.table_set import TableSet

#: What stands around a skill in a header: a stop `needs_lift`, and a vehicle `has_lift`.
_AROUND = re.compile("^(needs?|requires?|required|has|is|with|can|skill)|(required|needed)$")


def restrict(
    tables: TableSet, stops: Stops, table: RecordTable | None, fleet: list[Vehicles], depots: Places
) -> None:
    """Give each vehicle the customers that it is `allowed`, if any is barred to it."""
    needs, offers = _skills(stops, table)
    listed, homes = _listed(tables, stops, fleet), _homes(stops, depots)
    for index, vehicles in enumerate(fleet):
        has, start = offers[vehicles.row] if offers else set(), vehicles.record.get("start", 0)
        allowed = [
            len(stops.depots) + at
            for at, node in enumerate(stops.customers())
            if needs[node] <= has and homes[node] in (None, start)
            if (chosen := listed[node]) is None or index in chosen
        ]
        if len(allowed) < len(stops.customers()):
            vehicles.record["allowed"] = allowed


def _words(cell: Any) -> set[str]:
    parts = re.split(r"[,;|/+]", text_of(cell).strip("[](){}"))
    return set() if is_nothing(cell) else {key_of(part) for part in parts} - {""}


def _offered(cell: Any) -> set[str]:
    """`cool lift` may be one skill or two, and a vehicle has it either way."""
    return _words(cell) | _words(text_of(cell).replace(" ", ","))


def _flags(column: Column) -> list[bool] | None:
    flags = [False if is_nothing(cell) else flag_of(cell) for cell in column.cells]
    return None if None in flags else [bool(flag) for flag in flags]


def _skills(stops: Stops, table: RecordTable | None) -> tuple[list[set[str]], list[set[str]]]:
    """What each node needs, and what each row of vehicles has."""
    needs = [set(each or ()) for each in stops.gather("skills", lambda column: column.read(_words))]
    own = table.column("skills") if table else None
    offers = [set(each or ()) for each in own.read(_offered)] if own else []
    for _, column in stops.columns("skills") if own is None else ():
        column.pass_over()
        needs = [set() for _ in needs]
    for part, column in [*stops.unused()] if table else ():
        assert table is not None
        skill = _AROUND.sub("", column.key)
        twin = next((each for each in table.unused() if _AROUND.sub("", each.key) == skill), None)
        if twin and (needed := _flags(column)) and (offered := _flags(twin)):
            offers = offers or [set() for _ in offered]
            for sets, flags in ((needs, part.spread(needed)), (offers, offered)):
                for each, flag in zip(sets, flags, strict=True):
                    each.update([skill] if flag else [])
            column.use_as(f"needs {skill}")
            twin.use_as(f"has {skill}")
    for node in stops.customers():
        if needs[node] and not any(needs[node] <= each for each in offers):
            wanted = " and ".join(map(repr, sorted(needs[node])))
            cure = "".join(
                f", or give {option('ignore', c.heading)}" for _, c in stops.columns("skills")
            )
            raise stops.error(
                node, f"this stop needs {wanted}, and no vehicle has that; add one{cure}"
            )
    for column in table.unused() if table else ():
        if _flags(column) and not re.search("avail|activ|enabled|use", column.key):
            column.pass_over("no stop asks for it")
    return needs, offers


def _listed(tables: TableSet, stops: Stops, fleet: list[Vehicles]) -> list[set[int] | None]:
    """By node, the positions in the fleet of the vehicles that it names."""

    def named(name: str) -> set[int]:
        name = name.strip().casefold()
        found = {index for index, each in enumerate(fleet) if name in each.aliases}
        is_number = tables.is_own and name.isascii() and name.isdigit() and len(name) < 9
        return found or ({int(name)} & {*range(len(fleet))} if is_number else set())

    def vehicles(cell: Any) -> set[int] | None:
        text = text_of(cell)
        for names in ([text], text.split(";"), re.split("[,;|/]", text.strip("[]()"))):
            if all(map(named, names)):
                return set().union(*map(named, names))
        if text.casefold() == "none" and tables.is_own:
            return set()
        if is_nothing(cell) or text.casefold() == "all":
            return None
        raise InputError(
            f"is {text[:40]!r}, which is not a list of vehicles in their table. To do without the "
            f"column, give the reading option {option('ignore', column.heading)}"
        )

    found = []
    for part, column in [*stops.columns("vehicles")]:
        if any(each.aliases for each in fleet) or tables.is_own:
            found.append((part, column, column.read(vehicles)))
        else:
            column.pass_over()
    return stops.merged(found)


def _homes(stops: Stops, depots: Places) -> list[int | None]:
    """By node, the depot that must serve it."""
    found = []
    for part, column in [*stops.columns("depot"), *stops.unused()]:
        is_about_depots = column in part.table.columns_of("depot") or re.search(
            "depot|warehouse|deposito", column.key
        )
        if not is_about_depots or part.table.header.role.name != "stops":
            continue
        cells = [None if is_nothing(cell) else cell for cell in column.cells]
        if all(cell is None or depots.find(cell) is not None for cell in cells):
            column.use_as("the depot that serves it")
            found.append((part, column, [depots.find(cell) for cell in cells]))
        else:
            column.pass_over()
    return stops.merged(found)
