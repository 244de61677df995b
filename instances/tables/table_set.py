"""The tables of one problem, and which of them plays which role."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import blaming, decode, read_bytes
from tightgap.core.options import convert
from tightgap.instances.tables import grids, matrices, workbooks
from tightgap.instances.tables.cells import NumberReader, key_of, text_of
from tightgap.instances.tables.columns import Header, RecordTable
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.vocabulary import COLUMNS, Role

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
OPTIONS = ("problem", "columns", "column.FIELD", "ignore", "decimal", "encoding")


class TableSet:
    """The sheets, files or data frames of one problem, which its reader asks for by role.

    It takes the reading options that it uses out of `options`.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self.options, self.grids = options, list[Grid]()
        self.notes: list[str] = []
        #: The settings table's values, under the user's reading options.
        self.settings: dict[str, Any] = {}
        self.known_options = list(OPTIONS)
        self._mapping = _mapping(options)
        ignored = options.pop("ignore", ())
        listed = ignored if isinstance(ignored, list | tuple | set) else str(ignored).split(",")
        self.ignored = {key_of(header) for header in listed}
        mark = convert("decimal", options.pop("decimal", None), Literal["point", "comma"] | None)
        self._decimal = {"point": ".", "comma": ",", None: None}[mark]
        self._encoding = convert("encoding", options.pop("encoding", None), str | None)
        self._taken: dict[str, Grid | None] = {}
        self._mapped: set[str] = set()

    def add(self, source: Any, name: str = "", place: str = "") -> list[Grid]:
        """A data frame, a file, or the tables in a folder."""
        if not isinstance(source, str | Path):
            found = [grids.from_frame(source, name)]
        elif Path(source).is_dir():
            files = sorted(
                path for path in Path(source).iterdir() if path.suffix.lower() in SUFFIXES
            )
            shown = [path for path in files if not path.name.startswith((".", "~$"))]
            return [grid for path in shown for grid in self.add(path, "", path.name)]
        else:
            found = self._file(Path(source), name or Path(source).stem, place)
        self.grids += found
        return found

    def add_decoded(self, path: Path, text: str, guessed: bool) -> None:
        """A CSV file, given as what `decode` made of it."""
        self.grids.append(self._from_text(path, text, guessed, path.stem, ""))

    def option(self, name: str, kind: Any) -> Any:
        """A reading option, or else a setting, that is no field of the problem."""
        self.known_options.append(name)
        return convert(name, self.options.pop(name, self.settings.pop(name, None)), kind | None)

    def numbers(self, grid: Grid, role: Role) -> NumberReader:
        return NumberReader(grid, self._decimal, role.no_road)

    def header(self, grid: Grid, role: Role) -> Header:
        return Header(grid, role, self._mapping, self.ignored)

    def mentions(self, role: Role, *fields: str) -> bool:
        """Whether some table has these of the role's columns."""
        return any(self.header(grid, role).has(*fields) for grid in self.grids)

    def names(self, role: Role) -> bool:
        return role.name in self.options or bool(self._named(role, self.grids))

    def find(self, role: Role, *telling: str) -> Grid | None:
        """The table that the user chose, else one with the role's name or a telling column."""
        if role.name not in self._taken:
            self.known_options.append(role.name)
            found = self._candidates(role, telling)
            if len(found) > 1:
                listed = " and ".join(repr(grid.name) for grid in found)
                choose = f"choose with the reading option {role.name}={found[0].name}"
                raise InputError(f"{listed} could each be the {role.name}; {choose}")
            self._taken[role.name] = found[0] if found else None
        return self._taken[role.name]

    def require(self, role: Role, *telling: str) -> Grid:
        grid = self.find(role, *telling)
        if grid is None and len(self.grids) == 1 and self.grids[0] not in self._taken.values():
            grid = self._taken[role.name] = self.grids[0]
        if grid is None:
            columns = f", with the columns {', '.join(role.needed.split())}" if role.needed else ""
            raise InputError(
                f"a table of {role.name} is needed{columns}. Name a sheet or file so, "
                f"or give the reading option {role.name}=FILE"
            )
        return grid

    def records(self, grid: Grid, role: Role) -> RecordTable:
        header = self.header(grid, role)
        self._mapped.update(field for field in header.columns if header.is_mapped(field))
        self._refuse_lost_mappings(header)
        return RecordTable(header, self.numbers(grid, role), self.notes)

    def matrix(
        self, grid: Grid, role: Role, tails: Places, heads: Places, complete: bool
    ) -> Floats:
        if self.header(grid, role).has("from", "to"):
            return matrices.from_rows(self.records(grid, role), tails, heads, complete)
        return matrices.from_square(grid, self.numbers(grid, role), tails, heads, complete)

    def distances(self, role: Role, places: Places) -> Floats | None:
        """None if the coordinates must serve. What is given one way only holds both ways."""
        if (grid := self.find(role, "value")) is None:
            if places.coordinates is None:
                raise InputError(
                    f"the places need x and y, or lat and lon, or a table of {role.name}"
                )
            return None
        matrix = self.matrix(grid, role, places, places, complete=False)
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))
        for i, j in np.argwhere(np.isnan(matrix) & np.isnan(matrix.T))[:1]:
            raise grid.error(
                f"there is no {role.name} from {places.labels[i]!r} to {places.labels[j]!r}"
            )
        if np.isnan(matrix).any():
            self.notes.append(f"Where the {role.name} is given one way only, it holds both ways.")
        return np.where(np.isnan(matrix), matrix.T, matrix)

    def finish(self) -> None:
        for field in {key.rpartition(".")[2] for key in self._mapping} - self._mapped:
            raise InputError(f"column.{field} names a column that none of the tables read has")
        if idle := [grid.name for grid in self.grids if grid not in self._taken.values()]:
            self.notes.append(f"Tables not used: {', '.join(idle)}.")

    def _refuse_lost_mappings(self, header: Header) -> None:
        for field in header.role.fields:
            wanted = self._mapping.get(f"{header.role.name}.{field}", self._mapping.get(field))
            if wanted is not None and not header.has(field) and field not in ("name", "id"):
                titles = [text_of(cell)[:40] for cell in header.row.cells[:50] if cell is not None]
                raise header.grid.error(str(unknown("column", wanted, titles)))

    def _file(self, path: Path, name: str, place: str) -> list[Grid]:
        with blaming(place):
            if workbooks.is_workbook(path):
                return workbooks.from_workbook(path, place, self.notes)
            text, guessed = decode(read_bytes(path), self._encoding)
        return [self._from_text(path, text, guessed, name, place)]

    def _from_text(self, path: Path, text: str, guessed: bool, name: str, place: str) -> Grid:
        if guessed:
            self.notes.append(
                f"{path.name} was read as Windows-1252; encoding= names another code page."
            )
        return grids.from_text(text, name, place)

    def _candidates(self, role: Role, telling: tuple[str, ...]) -> list[Grid]:
        free = [grid for grid in self.grids if grid not in self._taken.values()]
        if (chosen := self.options.pop(role.name, None)) is not None:
            if isinstance(chosen, str):
                if sheets := [grid for grid in self.grids if key_of(grid.name) == key_of(chosen)]:
                    return sheets
                if not Path(chosen).exists():
                    raise unknown(
                        f"table or file for {role.name}", chosen, [g.name for g in self.grids]
                    )
            found = self.add(
                chosen, role.name, str(chosen) if isinstance(chosen, str | Path) else ""
            )
            return self._named(role, found) or found
        headers = [self.header(grid, role) for grid in free] if telling else []
        return self._named(role, free) or [
            header.grid
            for header in headers
            if header.has(*role.needed.split()) and any(map(header.has, telling))
        ]

    def _named(self, role: Role, among: list[Grid]) -> list[Grid]:
        """A name is exactly one of the role's, or failing that has one among its words."""
        names = {key_of(name) for name in role.names.split()}
        words = {grid: re.findall(r"[A-Z]?[a-z]+|[A-Z]+", grid.name) for grid in among}
        return [grid for grid in among if key_of(grid.name) in names] or [
            grid for grid in among if len(self.grids) > 1 and names & {*map(key_of, words[grid])}
        ]


def _mapping(options: dict[str, Any]) -> dict[str, str]:
    """Headers by field, from `columns={...}` and from each `column.FIELD=`."""
    given = options.pop("columns", None) or {}
    if not isinstance(given, Mapping):
        raise InputError(
            "columns must be a dictionary; on the command line use column.FIELD=HEADER"
        )
    dotted = [key for key in options if key.startswith("column.")]
    mapping = {str(key): str(value) for key, value in given.items()}
    mapping |= {key.removeprefix("column."): str(options.pop(key)) for key in dotted}
    for key in mapping:
        if key.rpartition(".")[2] not in COLUMNS:
            raise unknown("field to map a column to", key, COLUMNS)
    return mapping
