"""The stops and depots, each put together from its rows in several tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.problem import Sheet
from tightgap.instances.tables.cells import folded
from tightgap.instances.tables.columns import Column, RecordTable, option
from tightgap.instances.tables.places import (
    Places,
    axes_of,
    is_distinct,
    refuse_beyond_the_globe,
    refuse_repeats,
)

T = TypeVar("T")


@dataclass(eq=False)
class Part:
    """A table, and by node its row there, if it has one."""

    table: RecordTable
    rows: list[int | None]
    #: Its own column by which it was joined, and the column of an earlier part that refers to it.
    key: Column | None = None
    reference: Column | None = None

    def spread(self, values: Sequence[T | None]) -> list[T | None]:
        """From a value for each row, one for each node."""
        return [None if row is None else values[row] for row in self.rows]


class Stops:
    """Nodes start as the rows of the main table. Other tables add columns, and perhaps nodes."""

    def __init__(self, main: RecordTable | None) -> None:
        self.parts = [] if main is None else [Part(main, [*range(len(main))])]
        self.count = 0 if main is None else len(main)
        #: The names and positions of the nodes that are in no table.
        self.names: dict[int, str] = {}
        self.points: dict[int, tuple[float, float]] = {}
        #: The depots, in their order in the problem.
        self.depots: list[int] = []
        #: The nodes that have a load.
        self.loaded: set[int] = set()
        #: The nodes that are only listed as places, and that nothing asks to be visited.
        self.spare: set[int] = set()

    def add(self, name: str | None = None, point: tuple[float, float] | None = None) -> int:
        """A new node, with no row so far."""
        for part in self.parts:
            part.rows.append(None)
        if name is not None:
            self.names[self.count] = name
        if point is not None:
            self.points[self.count] = point
        self.count += 1
        return self.count - 1

    def customers(self) -> list[int]:
        apart = {*self.depots, *self.spare}
        return [node for node in range(self.count) if node not in apart]

    def order(self) -> list[int]:
        """The nodes of the problem: the depots, and then the customers as they were listed."""
        return [*self.depots, *self.customers()]

    def has(self, field: str) -> bool:
        return any(part.table.has(field) for part in self.parts)

    def columns(self, *fields: str) -> Iterator[tuple[Part, Column]]:
        for part in self.parts:
            for field in fields:
                yield from ((part, column) for column in part.table.columns_of(field))

    def unused(self) -> Iterator[tuple[Part, Column]]:
        return ((part, column) for part in self.parts for column in part.table.unused())

    def gather(self, field: str, read: Callable[[Column], Sequence[T | None]]) -> list[T | None]:
        """By node, its value in whichever table has one."""
        return self.merged([(part, column, read(column)) for part, column in self.columns(field)])

    def merged(self, found: Sequence[tuple[Part, Column, Sequence[T | None]]]) -> list[T | None]:
        """By node, its value from these columns and their values by row, which must agree."""
        merged: list[T | None] = [None] * self.count
        for part, column, values in found:
            for node, value in enumerate(part.spread(values)):
                if value is not None and merged[node] not in (None, value):
                    row, other = part.rows[node] or 0, found[0][1]
                    raise column.error(
                        row,
                        f"differs from {other.title} in {other.table.grid.name!r}; make them "
                        f"agree, or do without one of the tables, as in "
                        f"{option('ignore', part.table.grid.name)}",
                    )
                merged[node] = merged[node] if value is None else value
        return merged

    def error(self, node: int, cause: str) -> InputError:
        """An error at the node's first row."""
        for part in self.parts:
            if (row := part.rows[node]) is not None:
                return part.table.error(row, cause)
        return InputError(cause)

    def naming_columns(self) -> list[tuple[Part, Column]]:
        """The columns by which a node may be known, those of the main table first."""
        named = [*self.columns("name", "id", "order")]
        return named + [(p, p.key) for p in self.parts if p.key and (p, p.key) not in named]

    def aliases(self) -> list[list[str]]:
        """By node, all that it is called."""
        columns = [part.spread(column.texts()) for part, column in self.naming_columns()]
        return [
            [name for name in (self.names.get(node), *(each[node] for each in columns)) if name]
            or [str(node)]
            for node in range(self.count)
        ]

    def labels(self) -> list[str]:
        """By node, a name that no other node of the problem has."""
        links = {each for part in self.parts for each in (part.key, part.reference)}
        # A name that joins two tables is often a code, and the other table has the real one.
        ranked = sorted(self.columns("name"), key=lambda each: each[1] in links)
        columns = [part.spread(column.texts()) for part, column in ranked]
        labels = [
            next(filter(None, [*(each[node] for each in columns), aliases[0]]))
            for node, aliases in enumerate(self.aliases())
        ]
        listed = [n for n in self.order() if self.parts and self.parts[0].rows[n] is not None]
        identities = self._identities() if self.parts else []
        if not is_distinct([labels[node] for node in listed]):
            for node in listed:
                labels[node] = f"{labels[node]} ({identities[node]})"
        taken = {folded(labels[node]) for node in listed}
        for node in sorted({*self.order()} - {*listed}):
            if node in self.depots and (labels[node].isdigit() and labels[node] != "0"):
                labels[node] = f"Depot {labels[node]}"
            while folded(labels[node]) in taken:
                labels[node] += " (depot)" if node in self.depots else f" ({node})"
            taken.add(folded(labels[node]))
        return labels

    def _identities(self) -> list[Any]:
        """What tells the main table's rows apart. Several orders may be for one place."""
        main = self.parts[0].table
        fields = [field for field in ("id", "order") if main.has(field)]
        for field in fields if main.has("id") else [*fields, "name"]:
            if (column := main.column(field)) and is_distinct(column.texts()):
                return column.texts()
        if column := main.column("order"):
            refuse_repeats(main, "order", column.texts())
        references = {part.reference for part in self.parts}
        for field in filter(main.has, ("id", "name")):
            if main.column(field) not in references:
                refuse_repeats(main, field, main.texts(field))
            break
        return [f"row {row.number}" for row in main.rows]

    def places(self) -> Places:
        """The nodes of the problem, in its order, with their names and any coordinates."""
        order, labels = self.order(), self.labels()
        places = Places(labels[node] for node in order)
        aliases = self.aliases()
        for place, node in enumerate(order):
            for name in aliases[node]:
                places.also_call(place, name)
        located = [(part, axes) for part in self.parts if (axes := axes_of(part.table))]
        if located or self.has("position"):
            self._locate(places, located)
        return places

    def _locate(self, places: Places, located: list[tuple[Part, tuple[str, ...]]]) -> None:
        if len({axes for _, axes in located}) > 1:
            names = " and ".join(repr(part.table.grid.name) for part, _ in located)
            raise InputError(f"of {names}, one has x and y and another lat and lon; use one kind")
        axes, order = located[0][1] if located else ("lon", "lat"), self.order()
        places.geographic = axes[0] == "lon"
        if located:
            places.axes = [located[0][0].table.columns_of(axis)[0] for axis in axes]
            across, up = (self.gather(axis, lambda each: each.numbers(None)) for axis in axes)
            pairs: list[Any] = [*zip(across, up, strict=True)]
            for _, column in self.columns("position"):
                column.pass_over("other columns have the coordinates")
        else:
            places.axes = [next(self.columns("position"))[1]] * 2
            pairs = self.gather("position", lambda column: column.read(_lon_and_lat))
        points = [self.points.get(node) or pairs[node] or (None, None) for node in order]
        for node, point in zip(order, points, strict=True):
            if None in point:
                raise self._unplaced(node, places.axes[point.index(None)])
        places.coordinates = np.array(points, float).reshape(-1, 2)
        if places.geographic:
            refuse_beyond_the_globe(places.coordinates, lambda at, why: self.error(order[at], why))

    def _unplaced(self, node: int, axis: Column) -> InputError:
        part = next(part for part in self.parts if part.table is axis.table)
        if (row := part.rows[node]) is not None:
            return axis.error(row, "is empty")
        name, keys = self.aliases()[node][0], part.key.texts() if part.key else []
        for other in (each for each in self.parts if part.reference in each.table.columns):
            assert part.reference is not None
            name = other.spread(part.reference.texts())[node] or name
        cause = Places(filter(None, keys)).unknown(name)
        return self.error(node, f"{axis.table.grid.name!r} has the coordinates, but {cause}")

    def own_columns(self) -> Sheet:
        """For the plan, the user's other columns, by node of the problem."""
        columns: dict[str, list[Any]] = {}
        for part in self.parts:
            for column in part.table.own_columns():
                cells = columns.setdefault(column.heading, [None] * self.count)
                for node, cell in enumerate(part.spread(column.cells)):
                    cells[node] = cell if cells[node] is None else cells[node]
        return Sheet(
            [*columns], [[each[node] for each in columns.values()] for node in self.order()]
        )


def point_of(text: str) -> tuple[float, float] | None:
    """Two numbers in one cell or option, such as `60.1, 10.1`."""
    try:
        one, two = map(float, text.strip("()[] ").replace(";", " ").replace(",", " ").split())
    except ValueError:
        return None
    return (one, two) if np.isfinite([one, two]).all() else None


def _lon_and_lat(cell: Any) -> tuple[float, float]:
    if (point := point_of(str(cell))) is None:
        raise InputError(
            f"is {str(cell)[:40]!r}, not a latitude and a longitude such as 60.1, 10.1"
        )
    return point[1], point[0]
