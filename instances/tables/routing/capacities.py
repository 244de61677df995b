"""The capacities that the tables state, and which measure of load each one limits."""

import re
from functools import partial

import numpy as np

from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.tables import vocabulary
from tightgap.instances.tables.cells import is_nothing
from tightgap.instances.tables.columns import RecordTable, option, rivals
from tightgap.instances.tables.routing.loads import (
    MEASURES,
    Amounts,
    Measure,
    describe,
    in_unit,
    limit_in,
)
from tightgap.instances.tables.routing.roles import CAPACITIES
from tightgap.instances.tables.routing.stops import Stops
from tightgap.instances.tables.table_set import TableSet


def read_capacities(tables: TableSet, stops: Stops, fleet: RecordTable | None) -> list[Amounts]:
    """From the vehicles, the settings, or a column of the stops that has one value."""
    found = []
    for name in CAPACITIES.split():
        for column in fleet.columns_of(name) if fleet else ():
            limits = column.read(partial(limit_in, column.table))
            column.note_thousands()
            if (
                not tables.is_own
                and (row := next((k for k, c in enumerate(column.cells) if is_nothing(c)), None))
                is not None
            ):
                column.table.note(
                    f"With no {column.title}, as in row {column.table.rows[row].number}, "
                    "a vehicle takes any load."
                )
            values = np.array([np.inf if each is None else each for each in limits])
            found.append(
                Amounts(column.heading, *describe(tables, name, column.heading), values, column)
            )
        if (value := tables.settings.pop(name, None)) is not None and not (
            fleet and fleet.has(name)
        ):
            heading = tables.setting_keys[name]
            found.append(Amounts(heading, *describe(tables, name, heading), np.array([value])))
        elif value is not None:
            tables.notes.append(
                f"The setting {name} is not used, since the vehicles have their own."
            )
    is_free = not found
    for name in CAPACITIES.split():
        for part, column in [*stops.columns(name)]:
            stated = {part.table.number.attempt(cell) for cell in column.cells} - {None, 0}
            is_of_vehicles = re.search(vocabulary.any_of(vocabulary.VEHICLE), column.key)
            if is_free and len(stated) == 1 and (is_of_vehicles or part is stops.parts[0]):
                (value,) = {*column.numbers()} - {None, 0}
                found.append(
                    Amounts(
                        column.heading,
                        *describe(tables, name, column.heading),
                        np.array([value]),
                        column,
                    )
                )
            else:
                column.pass_over()
    return found


def match(tables: TableSet, measures: list[Measure], capacities: list[Amounts]) -> list[Measure]:
    """Give each measure its capacity, and return those that have one, or need none."""
    free = list(capacities)

    def take(measure: Measure, fitting: list[Amounts]) -> None:
        if len(fitting) > 1 and (columns := [each.column for each in fitting if each.column]):
            raise rivals(columns, "capacity")
        if fitting and measure.capacity is None:
            measure.capacity = in_unit(tables, fitting[0], measure.first)
            free[:] = [each for each in free if each is not fitting[0]]

    for measure in measures:
        take(measure, [each for each in free if each.measure == measure.name])
    if len(open_ := [measure for measure in measures if measure.capacity is None]) == 1:
        # A header that shows no measure goes with whichever is left.
        is_plain = open_[0].name not in MEASURES and len(measures) == 1
        take(open_[0], [each for each in free if is_plain or not each.measure])
    elif open_ and open_[0] is measures[0] and not open_[0].name:
        take(open_[0], [each for each in free if each.measure == "weight"])
    _set_by_options(tables, measures)
    for each in free:
        if (
            not any(measure.capacity for measure in measures)
            and measures
            and "capacity" not in tables.options
        ):
            raise InputError(
                f"the loads are under {measures[0].first.heading!r} and the capacity under "
                f"{each.heading!r}, which may not measure the same. Give the reading option "
                "capacity=NUMBER in the unit of the first load"
            )
        if each.column and measures:
            each.column.pass_over("no load is measured so")
    return _limited(tables, measures, bool(capacities) and all(each.measure for each in capacities))


def _set_by_options(tables: TableSet, measures: list[Measure]) -> None:
    """`capacity` is for the first measure, `capacity_2` for the second, and so on."""
    for position, measure in enumerate(measures if len(measures) > 1 else []):
        name = f"capacity_{position + 1}" if position else "capacity"
        if name in tables.options:
            value = convert(name, tables.options.pop(name), float | None, 0)
            # Options are in the units that scaling leads to.
            scale = convert("flow_scale", tables.options.get("flow_scale", 1), float, 1e-100)
            limit = np.array([np.inf if value is None else value / scale])
            tables.notes.append(f"The option {name} limits {measure.first.heading!r}.")
            measure.capacity = Amounts(name, measure.name, None, limit)


def _limited(tables: TableSet, measures: list[Measure], are_explicit: bool) -> list[Measure]:
    if len(measures) < 2:
        return measures
    kept = []
    for position, measure in enumerate(measures):
        columns = [each.column for each in measure.loads.values() if each.column]
        is_empty = not any(each.values.any() for each in measure.loads.values())
        if measure.capacity or not (position or are_explicit):
            kept.append(measure)
        elif is_empty or (are_explicit and any(each.capacity for each in measures)):
            for column in dict.fromkeys(columns):
                column.pass_over("it is all 0" if is_empty else "no vehicle has a capacity for it")
        else:
            without = [each for each in measures[position:] if not each.capacity]
            headings = [a.heading for each in without for a in each.loads.values()]
            raise columns[0].table.grid.error(
                f"{columns[0].title} is a load beside {measures[0].first.heading!r}, and has no "
                f"capacity. Give its limit with the reading option capacity_{position + 1}=NUMBER, "
                f"or do without it by {option('ignore', *dict.fromkeys(headings))}"
            )
    return kept
