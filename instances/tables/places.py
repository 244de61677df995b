"""Places by name: from a table of their own, or as they turn up in others."""

import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.instances.problem import Fields
from tightgap.instances.tables.cells import text_of
from tightgap.instances.tables.columns import RecordTable


class Places:
    """Names are matched without regard to case. A place is also known by its id."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.labels: list[str] = []
        self.coordinates: Floats | None = None
        self.geographic = False
        self._index: dict[str, int] = {}
        for name in names:
            if self.find(name) is None:
                self._index[name.casefold()] = len(self.labels)
                self.labels.append(name)

    @classmethod
    def listed(cls, table: RecordTable) -> "Places":
        """With no name or id, a place is called by its number."""
        places = cls()
        ids = table.texts("id") if table.has("id") else None
        names = table.texts("name") if table.has("name") else ids
        names = names or [str(number) for number in range(len(table))]
        for index, key in enumerate(ids or names):
            if (first := places._index.setdefault(key.casefold(), index)) != index:
                cause = f"{key!r} is listed twice, first in row {table.rows[first].number}"
                raise table.error(index, f"{cause}; add the rows together, or rename one")
        # Places that share a name are told apart by their ids.
        if ids and len({name.casefold() for name in names}) < len(names):
            names = [f"{name} ({key})" for name, key in zip(names, ids, strict=True)]
        places.labels = names
        places._index |= {name.casefold(): index for index, name in enumerate(names)}
        places._locate(table)
        return places

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, cell: Any) -> int | None:
        return None if cell is None else self._index.get(text_of(cell).casefold())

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

    def _locate(self, table: RecordTable) -> None:
        for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
            if table.has(one):
                table.require(other)
        if table.has("x", "lat"):
            raise table.grid.error(
                "there are both x and y, and lat and lon; "
                "ignore one pair with a reading option such as ignore=x,y"
            )
        self.geographic = table.has("lat")
        if self.geographic or table.has("x"):
            axes = ("lon", "lat") if self.geographic else ("x", "y")
            self.coordinates = np.column_stack([table.numbers(axis, None, None) for axis in axes])
        if self.geographic:
            for index, axis in np.argwhere(np.abs(self.coordinates) > (180, 90)).tolist():  # type: ignore[arg-type]
                cause = f"{axes[axis]} is beyond {(180, 90)[axis]} degrees"
                raise table.error(index, f"{cause}; are lat and lon swapped, or are they x and y?")
