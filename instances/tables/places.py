"""Places by name: from a table of their own, or as they turn up in others."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.problem import Fields
from tightgap.instances.tables.cells import folded, text_of
from tightgap.instances.tables.columns import Column, RecordTable, option


class Places:
    """Names are matched without regard to case. A place is also known by its id."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.labels: list[str] = []
        self.coordinates: Floats | None = None
        self.geographic = False
        #: The columns that the coordinates came from.
        self.axes: list[Column] = []
        self._index: dict[str, int] = {}
        for name in names:
            if self.find(name) is None:
                self._index[folded(name)] = len(self.labels)
                self.labels.append(name)

    @classmethod
    def listed(cls, table: RecordTable) -> "Places":
        """With no name or id, a place is called by its number."""
        ids = table.texts("id") if table.has("id") else None
        names = ids or [str(number) for number in range(len(table))]
        if column := table.column("name"):
            given = column.texts() if ids else table.texts("name")
            names = [name or key for name, key in zip(given, names, strict=True)]
        refuse_repeats(table, "id" if ids else "name", ids or names)
        # Places that share a name are told apart by their ids.
        if ids and not is_distinct(names):
            names = [f"{name} ({key})" for name, key in zip(names, ids, strict=True)]
        places = cls(names)
        for index, key in enumerate(ids or ()):
            places.also_call(index, key)
        if axes := axes_of(table):
            points = np.column_stack([table.numbers(axis, None, None) for axis in axes])
            places.coordinates, places.geographic = points, table.has("lat")
            places.axes = [table.columns_of(axis)[0] for axis in axes]
        if places.geographic:
            refuse_beyond_the_globe(points, table.error)
        return places

    def also_call(self, place: int, name: str) -> None:
        """Give a place a further name, unless another place has it."""
        self._index.setdefault(folded(name), place)

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, cell: Any) -> int | None:
        return None if cell is None else self._index.get(folded(text_of(cell)))

    def column(self, table: RecordTable, field: str) -> list[int]:
        found = []
        for index, name in enumerate(table.texts(field)):
            if (place := self.find(name)) is None:
                raise table.error(index, self.unknown(name))
            found.append(place)
        return found

    def unknown(self, name: str) -> str:
        close = difflib.get_close_matches(name[:60], self.labels[:5000], n=1)
        return f"there is no place {name[:60]!r}" + (
            f"; did you mean {close[0]!r}?" if close else ""
        )

    def fields(self) -> Fields:
        return {
            "labels": self.labels,
            "coordinates": self.coordinates,
            "geographic": self.geographic,
        }


def is_distinct(names: Sequence[str | None]) -> bool:
    return len({folded(name) for name in names if name is not None}) == len(names)


def refuse_repeats(table: RecordTable, field: str, keys: Sequence[str | None]) -> None:
    seen: dict[str, int] = {}
    for index, key in enumerate(keys):
        if key is not None and (first := seen.setdefault(folded(key), index)) != index:
            others = (each for each in table.unused() if is_distinct([*map(text_of, each.cells)]))
            cure = option("ignore", table.columns_of(field)[0].heading)
            cure = next((option("column.id", each.heading) for each in others), cure)
            raise table.error(
                index,
                f"{key!r} is listed twice, first in row {table.rows[first].number}; add the rows "
                f"together, rename one, or keep them apart with the reading option {cure}",
            )


def axes_of(table: RecordTable) -> tuple[str, ...]:
    """The fields of a table's coordinates, across and then up, if it has any."""
    for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if table.has(one):
            table.require(other)
    if table.has("x", "lat"):
        plane = option("ignore", *(table.columns_of(axis)[0].heading for axis in "xy"))
        raise table.grid.error(
            "there are both x and y, and lat and lon; "
            f"ignore one pair with a reading option such as {plane}"
        )
    return ("lon", "lat") if table.has("lat") else ("x", "y") if table.has("x") else ()


def refuse_beyond_the_globe(points: Floats, error: Callable[[int, str], InputError]) -> None:
    for index, axis in np.argwhere(np.abs(points) > (180, 90)).tolist():
        cause = f"{('lon', 'lat')[axis]} is beyond {(180, 90)[axis]} degrees"
        raise error(index, f"{cause}; are lat and lon swapped, or are they x and y?")


def settle_degrees(places: Places, stated: str | None, may_refuse: bool) -> None:
    """Before distances are taken from x and y, make sure that those are not degrees.

    `stated` is the reading option `xy`. Degrees show as small numbers with decimals that lie close
    together, far from zero. Which of the two is the latitude, the numbers seldom show.
    """
    points = places.coordinates
    if points is None or places.geographic or stated == "plane" or not len(points):
        return
    table = places.axes[0].table
    if stated is not None:
        places.coordinates = points if stated == "lonlat" else points[:, ::-1]
        places.geographic = True
        refuse_beyond_the_globe(places.coordinates, lambda _, cause: table.grid.error(cause))
        return
    far, span = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    if far.max() > 180 or far.min() > 90 or np.mean(points % 0.5 != 0) < 0.5:
        return
    doubt = (
        f"{' and '.join(axis.title for axis in places.axes)} look like degrees. Say which they are "
        "with the reading option xy=lonlat or xy=latlon, or xy=plane if they are not"
    )
    is_likely = 0 < span < 5 and far.max() > max(3 * span, 3)
    if is_likely and may_refuse:
        raise table.grid.error(doubt)
    if is_likely or (0 < 2 * span < far.max() and np.mean(np.round(points, 2) != points) > 0.5):
        table.note(f"{doubt}. They were read as points in a plane.")
