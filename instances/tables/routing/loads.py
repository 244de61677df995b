"""Deliveries and pickups, by measure and in one unit for each."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.tables import vocabulary
from tightgap.instances.tables.cells import is_nothing, key_of, means_no_road
from tightgap.instances.tables.columns import Column, RecordTable, option, rivals
from tightgap.instances.tables.headers import rank_of
from tightgap.instances.tables.routing.joins import is_of_pickups
from tightgap.instances.tables.routing.roles import LOADS
from tightgap.instances.tables.routing.stops import Part, Stops
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import Unit, unit_in, unit_named, words_of
from tightgap.instances.validation import NEGATIVE_LOAD

MEASURES = {
    "weight": vocabulary.WEIGHT,
    "volume": vocabulary.VOLUME,
    "pallets": vocabulary.PALLETS,
    "items": vocabulary.ITEMS,
}
_NO_LIMIT = ("unlimited", "nolimit")


class Amounts(NamedTuple):
    """A column of loads or capacities, or a capacity that is given once."""

    heading: str
    #: "weight", "volume", "pallets", "items", a number such as "2", or "" if the header shows none.
    measure: str
    unit: Unit | None
    #: By node or by row of the fleet. An empty capacity is infinite.
    values: Floats
    column: Column | None = None


@dataclass
class Measure:
    """One measure of load, such as the weight."""

    name: str
    #: By "delivery" and "pickup".
    loads: dict[str, Amounts] = field(default_factory=dict)
    capacity: Amounts | None = None

    @property
    def first(self) -> Amounts:
        return next(iter(self.loads.values()))

    def total(self) -> float:
        return float(sum(each.values.sum() for each in self.loads.values()))

    def limit(self, row: int) -> float:
        """The capacity of a row of the fleet."""
        values = np.array([np.inf]) if self.capacity is None else self.capacity.values
        return float(values[row if len(values) > 1 else 0])


def limit_in(table: RecordTable, cell: Any) -> float:
    """A cell that limits something. Whatever stands for no limit is infinity."""
    if is_nothing(cell) or means_no_road(cell) or key_of(cell) in _NO_LIMIT:
        return np.inf
    if (value := table.number(cell)) < 0:
        raise InputError(f"is {value:g}; it must not be negative")
    return value


def read_loads(tables: TableSet, stops: Stops, kinds: list[str | None]) -> list[Measure]:
    """The measures, in the order in which they are numbered."""
    is_signed = tables.option("negative", vocabulary.NEGATIVE) is not None
    found = [
        (name, part, _amounts(tables, part, name, column, is_signed))
        for name in LOADS.split()
        for part, column in stops.columns(name)
        if not part.table.header.is_mapped(name) or column is part.table.column(name)
    ]
    measures: dict[str, Measure] = {}
    # A lone delivery and a lone pickup are of one measure, unless their headers plainly differ.
    directions = [_direction(name, part) for name, part, _ in found]
    stated = {each.measure for *_, each in found} - {""}
    is_one = (
        len({*directions}) == len(directions)
        and len(stated) < 2
        and not any(map(str.isdigit, stated))
    )
    for (name, _, amounts), direction in zip(found, directions, strict=True):
        key = min(stated, default="") if is_one else amounts.measure
        if name == "load" and not key and direction in measures.get("", Measure("")).loads:
            key = amounts.heading
        _add(measures.setdefault(key, Measure(key)), direction, amounts, found)
    for measure in measures.values():
        _convert(tables, measure)
        _part_pickups(measure, kinds, is_signed)
        for amounts in measure.loads.values():
            stops.loaded.update(np.flatnonzero(amounts.values).tolist())
    return sorted(measures.values(), key=lambda each: int(each.name) if each.name.isdigit() else 0)


def _direction(name: str, part: Part) -> str:
    return "pickup" if name.startswith("pickup") or is_of_pickups(part.table.grid) else "delivery"


def describe(tables: TableSet, name: str, heading: str) -> tuple[str, Unit | None]:
    """The measure and the unit of a field under this header."""
    tables.known_options.append(f"unit.{name}")
    if (stated := tables.options.get(f"unit.{name}")) is not None:
        unit = unit_named(str(stated), "volume") or tables.unit(name, "weight")
    else:
        unit = unit_in(heading, "weight") or unit_in(heading, "volume")
    if number := re.search(r"(?<![\dm])([2-9])$", name if name[-1].isdigit() else key_of(heading)):
        if not (
            unit and unit.dimension == "volume" and number[1] == "3" and not name[-1].isdigit()
        ):
            return number[1], unit
    words = {*words_of(heading)}
    named = (measure for measure, each in MEASURES.items() if words & {*each.split()})
    return unit.dimension if unit else next(named, ""), unit


def _amounts(tables: TableSet, part: Part, name: str, column: Column, is_signed: bool) -> Amounts:
    table, advice = part.table, f"{NEGATIVE_LOAD}. The reading option negative=pickup reads it so"
    values = np.ones(len(table))
    for factor in table.columns_of(name) if table.header.is_mapped(name) else [column]:
        factor.cells = [None if cell in ("-", "–") else cell for cell in factor.cells]
        with np.errstate(over="ignore", invalid="ignore"):
            values = values * [each or 0.0 for each in factor.numbers(None)]
    by_node = np.array([each or 0.0 for each in part.spread(values.tolist())])
    measure, unit = describe(tables, "delivery" if name == "load" else name, column.heading)
    for row in np.flatnonzero(values < 0).tolist() if not is_signed or name == "pickup" else ():
        # A depot's row may balance the others.
        if not np.isclose(values.sum(), 0) or np.sum(values < 0) > 1 or len(values) < 3 or row:
            raise column.error(row, f"is {values[row]:g}; it must not be negative{advice}")
        by_node = by_node.clip(0)
        table.note(f"The negative {column.title} of the first row only balances the others.")
    return Amounts(column.heading, measure, unit, by_node, column)


def _add(
    measure: Measure, direction: str, new: Amounts, found: list[tuple[str, Part, Amounts]]
) -> None:
    """A `demand` beside a delivery and a pickup is harmless only if it follows from them."""
    if (old := measure.loads.setdefault(direction, new)) is new:
        return
    assert old.column is not None
    assert new.column is not None
    pickups = [each.values for name, _, each in found if name == "pickup"] or [0 * old.values]
    derived = (0, old.values, old.values + pickups[0], np.abs(old.values - pickups[0]))
    ranks = [rank_of(column.key, direction) for column in (old.column, new.column)]
    if ranks[0] == ranks[1] or not any(np.all(np.abs(new.values) == each) for each in derived):
        raise rivals([old.column, new.column], direction)
    new.column.pass_over(f"it adds nothing to {old.column.title}")


def in_unit(tables: TableSet, amounts: Amounts, model: Amounts) -> Amounts:
    if not (amounts.unit and model.unit) or amounts.unit == model.unit:
        return amounts
    tables.notes.append(
        f"{amounts.heading!r} is turned from {amounts.unit.name} into {model.unit.name}, "
        f"the unit of {model.heading!r}."
    )
    return amounts._replace(
        values=amounts.values * amounts.unit.size / model.unit.size, unit=model.unit
    )


def _convert(tables: TableSet, measure: Measure) -> None:
    measure.loads = {
        key: in_unit(tables, each, measure.first) for key, each in measure.loads.items()
    }


def _part_pickups(measure: Measure, kinds: list[str | None], is_signed: bool) -> None:
    """With one column of amounts, those of the rows that are marked as pickups are collected."""
    if "delivery" not in measure.loads or (not is_signed and "pickup" in measure.loads):
        return
    both = measure.loads["delivery"]
    is_pickup = np.array([kind == "pickup" for kind in kinds]) | (both.values < 0)
    if is_pickup.any():
        others = measure.loads["pickup"].values if "pickup" in measure.loads else 0
        measure.loads["delivery"] = both._replace(values=both.values * ~is_pickup + 0.0)
        measure.loads["pickup"] = both._replace(values=np.abs(both.values) * is_pickup + others)


def clear_depots(tables: TableSet, stops: Stops, measures: list[Measure], is_plain: bool) -> None:
    """A depot has no load. One on a row that is only taken to be the depot shows that it is not."""
    aliases = stops.aliases()
    for key, amounts in (each for measure in measures for each in measure.loads.items()):
        for depot in (depot for depot in stops.depots if amounts.values[depot]):
            name = aliases[depot][0]
            if not is_plain:
                axes = "X,Y" if stops.has("x") else "LAT,LON"
                idle = [node for node in stops.customers() if node not in stops.loaded]
                cure = option("depot", aliases[idle[0]][0] if len(idle) == 1 else "NAME")
                raise stops.error(
                    depot,
                    f"{name!r} is the depot, and must have no {key}. The depot is the first row, "
                    f"unless the reading option {cure} names a row"
                    + f", depot={axes} places it," * (stops.has("x") or stops.has("lat"))
                    + " or depots=FILE gives a table of them",
                )
            tables.notes.append(
                f"{name!r} is a depot, so its {amounts.heading!r} "
                f"of {amounts.values[depot]:g} is not used."
            )
            amounts.values[depot] = 0
        if (column := amounts.column) is not None:
            part = next(part for part in stops.parts if part.table is column.table)
            column.note_gaps(
                row for node in stops.customers() if (row := part.rows[node]) is not None
            )
