"""Windows, shifts and durations, brought to one unit of time."""

import re
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.tables import clock
from tightgap.instances.tables.cells import is_nothing, means_no_road, text_of
from tightgap.instances.tables.clock import DAY, Moment
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import HHMM, HOURS, MINUTES, Unit, unit_named, words_of

_WITH_UNIT = re.compile(r"([\d.,]+) ?([a-z]+)\.?")


class Times(NamedTuple):
    """A field of a table, by row, with NaN for an empty cell."""

    field: str
    column: Column
    values: Floats


class _Timed(NamedTuple):
    """Times from one place in the tables. `Timeline.settle` changes `values` in place."""

    #: The name under which an option gives their unit, as in `unit.window`.
    kind: str
    title: str
    #: NaN where a cell is empty.
    values: Floats
    unit: Unit | None
    #: By position, the times that have a date.
    dated: dict[int, Moment]


class Timeline:
    """Collects all times as they are read, since their units can be settled only together."""

    def __init__(self, tables: TableSet) -> None:
        self.tables = tables
        self._all: list[_Timed] = []
        self._has_minutes = False
        #: The unit of all times once they are settled, if any header or cell has shown one.
        self.unit: Unit | None = None

    def add(self, kind: str, title: str, values: Floats, *headers: str) -> Floats:
        """Numbers whose unit may be in these headers."""
        self._all.append(_Timed(kind, title, values, self.tables.unit(kind, "time", *headers), {}))
        return values

    def add_minutes(self, is_moment: bool) -> None:
        """An option was given as a clock time, so that all times must be in minutes."""
        self.tables.source.has_clock |= is_moment
        self._has_minutes = True

    def read(self, table: RecordTable, duration: str) -> list[Times]:
        """A table's windows, and the one field of it that is a length of time."""
        lengths = [
            Times(duration, c, self._durations(duration, c)) for c in table.columns_of(duration)
        ]
        return [*self._windows(table), *lengths]

    def _durations(self, kind: str, column: Column) -> Floats:
        """Numbers, or such as `0:15` and `15 min`."""

        def duration(cell: Any) -> float | Moment | None:
            text = text_of(cell).lower()
            if (match := _WITH_UNIT.fullmatch(text)) and (unit := unit_named(match[2], "time")):
                return Moment(column.table.number(match[1]) * unit.size)
            if isinstance(found := _time(column.table, cell), Moment) and found.date:
                raise InputError(f"is {text[:40]}, a moment and not a length of time")
            return found

        return self._collect(kind, column, column.read(duration))

    def _windows(self, table: RecordTable) -> list[Times]:
        """A table's "earliest" and "latest", from two columns or from one."""
        found: list[Times] = []
        if column := table.column("window"):
            spans = column.read(lambda cell: _span(table, cell))
            for at, end in enumerate(("earliest", "latest")):
                cells = [span and span[at] for span in spans]
                found.append(Times(end, column, self._collect("window", column, cells)))
        for end in ("earliest", "latest"):
            if column := table.column(end):
                cells = column.read(lambda cell: _time(table, cell))
                if any(map(clock.is_date, column.cells)) and not any(
                    map(clock.is_clock, column.cells)
                ):
                    table.drop(end)
                    if len({*column.cells} - {None}) == 1:
                        column.pass_over("it is one date with no time")
                else:
                    found.append(Times(end, column, self._collect("window", column, cells)))
        return found

    def _collect(self, kind: str, column: Column, cells: list[Any]) -> Floats:
        values = np.array([np.nan if c is None else getattr(c, "minutes", c) for c in cells], float)
        # The `min` of `tw_min` goes with a `tw_max`.
        is_bound = kind == "window" and any(
            "max" in words_of(each.heading) for each in column.table.columns_of("latest")
        )
        unit = self.tables.unit(kind, "time", *([] if is_bound else [column.heading]))
        moments = {row: cell for row, cell in enumerate(cells) if isinstance(cell, Moment)}
        if moments:
            for row in (
                row
                for row, cell in enumerate(cells)
                if isinstance(cell, float) and 0 < cell < np.inf
            ):
                if unit is None and (cells[row] > 1 or kind != "window"):
                    raise column.error(
                        row,
                        f"is {cells[row]:g}, among times such as "
                        f"{text_of(column.cells[min(moments)])}; "
                        f"write it likewise, or give the reading option "
                        f"unit.{kind}=hours or minutes",
                    )
                values[row] = _minutes(values[row], unit) if unit else values[row] * DAY
            unit = MINUTES
            self.tables.source.has_clock |= kind == "window"
        dated = {row: moment for row, moment in moments.items() if moment.date}
        self._all.append(_Timed(kind, column.title, values, unit, dated))
        return values

    @property
    def is_stated(self) -> bool:
        """Whether some time that is not zero has a unit."""
        return (
            self.tables.source.has_clock
            or self._has_minutes
            or any(each.unit for each in self._telling())
        )

    def _telling(self) -> list[_Timed]:
        return [each for each in self._all if (np.isfinite(each.values) & (each.values > 0)).any()]

    def settle(self, in_minutes: bool) -> None:
        """Turn all times into minutes, unless they all have one other unit and no clock is used."""
        self._add_days()
        telling, source = self._telling(), self.tables.source
        stated = {each.unit for each in telling if each.unit}
        in_minutes |= source.has_clock or self._has_minutes or len(stated) > 1 or HHMM in stated
        self.unit = MINUTES if in_minutes else next(iter(stated), None)
        bare = [each for each in telling if each.unit is None]
        if in_minutes:
            bare = self._vet(bare)
        for each in telling:
            if each.unit not in (None, self.unit):
                assert each.unit is not None
                each.values[...] = _minutes(each.values, each.unit)
                source.has_clock |= each.kind == "window" and each.unit in (HOURS, HHMM)
                self.tables.notes.append(
                    f"Times are in minutes, so {each.title} is turned from {each.unit.name}."
                )
        if bare and self.unit:
            titles = " and ".join(dict.fromkeys(each.title for each in bare))
            self.tables.notes.append(
                f"With no unit given, {self.unit.name} are taken for {titles}. A reading option "
                f"such as unit.{bare[0].kind}=seconds says otherwise."
            )

    def _add_days(self) -> None:
        days = clock.calendar(moment for each in self._all for moment in each.dated.values())
        if not days:
            return
        self.tables.source.first_day = first = min(days.values())
        for each in self._all:
            for row, moment in each.dated.items():
                each.values[row] += DAY * (days[moment.date] - first).days
        if (last := max(days.values())) > first:
            self.tables.notes.append(
                f"The times run from {first} to {last}. A route may last from one day into the "
                "next, and a time with no date is on the first day."
            )

    def _vet(self, bare: list[_Timed]) -> list[_Timed]:
        """Refuse numbers that are unlikely to be minutes, and return those that are taken so."""
        for kind in dict.fromkeys(each.kind for each in bare):
            own = [each for each in bare if each.kind == kind]
            values = np.concatenate([each.values.ravel()[:100_000] for each in own])
            values = values[np.isfinite(values) & (values > 0)]
            if not len(values):
                continue
            if kind == "window" and values.max() <= 1:
                for each in own:
                    each.values[...] = np.round(each.values * DAY, 4)
                self.tables.source.has_clock = True
                self.tables.notes.append(
                    "The windows are parts of a day, as spreadsheets keep times."
                )
                bare = [each for each in bare if each.kind != kind]
            elif likely := _likelier_unit(kind, values):
                raise InputError(
                    f"{' and '.join(dict.fromkeys(each.title for each in own))} would be read as "
                    f"minutes, but {np.median(values):g} looks like {likely}. Give the reading "
                    f"option unit.{kind}={likely} or unit.{kind}=minutes"
                )
        return bare


def _likelier_unit(kind: str, values: Floats) -> str | None:
    if kind in ("window", "max_duration") and values.max() <= 24:
        return "hours"
    if kind == "window" and values.min() >= 400 and 1440 < values.max() <= 2400:
        return "hhmm" if (values % 100 < 60).all() else None
    most = {"window": 10 * DAY, "max_duration": 5 * DAY, "service": 119, "duration": 400}[kind]
    if kind == "service" and values.max() < 1:
        return "hours"
    return "seconds" if np.quantile(values, 0.25) > most else None


def _minutes(values: Any, unit: Unit) -> Any:
    if unit == HHMM:
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(values), values, values - values // 100 * 40)
    return values / 60 if unit.size < 1 else values * unit.size


def _time(table: RecordTable, cell: Any) -> float | Moment | None:
    if is_nothing(cell) or means_no_road(cell):
        return None
    if moment := clock.moment_of(cell) or (clock.is_date(cell) and clock.moment_of(f"{cell} 0:00")):
        return moment
    if isinstance(cell, str) and table.number.attempt(cell) is None:
        raise InputError(f"is {cell[:40]!r}, not a number or a time such as 8:30")
    if (value := table.number(cell)) < 0:
        raise InputError(f"is {value:g}; it must not be negative")
    return value


def _span(table: RecordTable, cell: Any) -> tuple[Any, Any] | None:
    if is_nothing(cell):
        return None
    if (span := clock.span_of(cell)) is None:
        column = table.columns_of("window")[0]
        raise InputError(
            f"is {text_of(cell)[:40]!r}, not one window such as 8:00-12:00. To do without the "
            f"column, give the reading option {option('ignore', column.heading)}"
        )
    first, last = (float(end) if isinstance(end, str) else end for end in span)
    return first, last


def close_windows(found: list[Times], has_clock: bool, is_own: bool) -> None:
    """Once times are settled, see that no window of one table ends before it begins."""
    found = [each for each in found if each.field in ("earliest", "latest")]
    ends = {end: (column, values) for end, column, values in found}
    if len(found) > len(ends):
        raise found[0][1].table.grid.error(
            f"{' and '.join(dict.fromkeys(column.title for _, column, _ in found))} each give a "
            f"window, and a row has one; choose with {option('ignore', found[0][1].heading)}"
        )
    if "latest" in ends:
        column, latest = ends["latest"]
        opens = np.nan_to_num(ends["earliest"][1]) if "earliest" in ends else 0
        if (is_unset := (latest == 0) & (opens == 0)).any() and not is_own:
            latest[is_unset] = np.nan
            column.table.note(f"Where {column.title} is 0, it is taken as no limit.")
    if len(ends) < 2:
        return
    (_, earliest), (column, latest) = ends["earliest"], ends["latest"]
    if has_clock:
        latest[(latest == 0) & (earliest > 0)] = DAY
    for row in np.flatnonzero(earliest > latest).tolist():
        advice = ". Past midnight, write 26:00 for 2:00, or add the dates" * has_clock
        raise column.error(
            row, f"is {text_of(column.cells[row])}, before the window begins{advice}"
        )
