"""The tables of one problem, and which of them plays which role."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import blaming, decode, read_bytes
from tightgap.core.options import convert
from tightgap.instances.problem import Source
from tightgap.instances.tables import grids, matrices, screening, units, workbooks
from tightgap.instances.tables.cells import NumberReader, key_of, text_of
from tightgap.instances.tables.columns import RecordTable, option
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.headers import Header, Ignored
from tightgap.instances.tables.phrases import FIELDS
from tightgap.instances.tables.places import Places, settle_degrees
from tightgap.instances.tables.vocabulary import VEHICLE, Role

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
#: The sheet of our workbooks that explains the others.
GUIDE = "guide"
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
        self.ignored = Ignored(options.pop("ignore", ()))
        mark = convert("decimal", options.pop("decimal", None), Literal["point", "comma"] | None)
        self._decimal = {"point": ".", "comma": ",", None: None}[mark]
        self._encoding = convert("encoding", options.pop("encoding", None), str | None)
        self._taken: dict[str, Grid | None] = {}
        self._mapped: set[str] = set()
        #: By setting, its key as the table has it, which may state a unit.
        self.setting_keys: dict[str, str] = {}
        #: By table of settings, each key with the setting that it is and its value.
        self.setting_rows: dict[Grid, list[tuple[str, str, str]]] = {}
        #: Whether the tables state their format. Then they may be a stored problem, which must
        #: read as it was written, so a doubt gets a note and changes nothing.
        self.is_own = False
        #: The tables of records that were read.
        self.read: dict[Grid, RecordTable] = {}
        #: The sheets of saved plans, and the tables to which the user preferred another.
        self._plans, self._rivals = set[Grid](), set[Grid]()
        #: The problem that the user or the settings ask for, if any.
        self.kind: str | None = None
        #: Where a problem has stops, their number. Then unused tables are screened too.
        self.stops: int | None = None
        #: What the problem cannot do without. It is reported last, since options mend it alone.
        self.lacking: str | None = None
        self._headers: dict[tuple[Grid, Role], Header] = {}
        #: What the plan needs to know of the tables, beyond the problem.
        self.source = Source()

    def add(self, source: Any, name: str = "", place: str = "") -> list[Grid]:
        """A data frame, a file, or the tables in a folder."""
        if not isinstance(source, str | Path):
            found = [grids.from_frame(source, name)]
        elif Path(source).is_dir():
            files = sorted(
                path for path in Path(source).iterdir() if path.suffix.lower() in SUFFIXES
            )
            shown = [path for path in files if not path.name.startswith((".", "~$"))]
            by_file = [self.add(path, "", path.name) for path in shown]
            for sheets in (sheets for sheets in by_file if any(map(_is_of_a_plan, sheets))):
                self._plans.update(sheets)
            return [grid for sheets in by_file for grid in sheets]
        else:
            found = self._file(Path(source), name or Path(source).stem, place)
        found = [grid for grid in found if not _is_guide(grid)]
        self.grids += found
        return found

    def add_decoded(self, path: Path, text: str, guessed: bool) -> None:
        """A CSV file, given as what `decode` made of it."""
        self.grids.append(self._from_text(path, text, guessed, path.stem, ""))

    def option(self, name: str, kind: Any) -> Any:
        """A reading option, or else a setting, that is no field of the problem."""
        self.known_options.append(name)
        return convert(name, self.options.pop(name, self.settings.pop(name, None)), kind | None)

    def unit(self, field: str, dimension: units.Dimension, *headers: str) -> units.Unit | None:
        """What the reading option `unit.FIELD` says, or else the first header that has one."""
        self.known_options.append(f"unit.{field}")
        if (given := self.options.get(f"unit.{field}")) is None:
            return next(filter(None, (units.unit_in(each, dimension) for each in headers)), None)
        if (unit := units.unit_named(str(given), dimension)) is None:
            raise unknown(f"unit.{field}", given, units.known_units(dimension))
        return unit

    def numbers(self, grid: Grid, role: Role) -> NumberReader:
        return NumberReader(grid, self._decimal, role.no_road)

    def header(self, grid: Grid, role: Role) -> Header:
        if (grid, role) not in self._headers:
            self._headers[grid, role] = Header(grid, role, self._mapping, self.ignored)
        return self._headers[grid, role]

    def mentions(self, role: Role, *fields: str) -> bool:
        """Whether some table has these of the role's columns."""
        fleets = self.named(Role(VEHICLE), self.free())  # Their start and end are no link's.
        return any(self.header(g, role).has(*fields) for g in self.free() if g not in fleets)

    def names(self, role: Role) -> bool:
        return role.name in self.options or bool(self.named(role, self.free()))

    def free(self) -> list[Grid]:
        """The tables that have no role yet, and that the user does not ignore."""
        busy = {*self._taken.values(), *self._plans}
        # A name that is also a header means the column.
        return [
            g
            for g in self.grids
            if g not in busy and (len(self.grids) == 1 or not self._is_ignored(g))
        ]

    def take(self, name: str, grid: Grid | None) -> None:
        """Give a table a role, or with None say that no table has it."""
        self._taken[name] = grid

    def role_of(self, grid: Grid) -> str | None:
        return next((name for name, each in self._taken.items() if each is grid), None)

    def find(
        self, role: Role, *telling: str, fits: Callable[[Grid], bool] | None = None
    ) -> Grid | None:
        """The table that the user chose, else one with the role's name or a telling column.

        With `fits`, only the user can choose a table that fails that test.
        """
        if role.name not in self._taken:
            self.known_options.append(role.name)
            self._taken[role.name] = self.only(role, self._candidates(role, telling, fits))
        return self._taken[role.name]

    def only(self, role: Role, found: list[Grid]) -> Grid | None:
        if len(found) > 1:
            listed = " and ".join(repr(grid.name) for grid in found)
            choose = f"choose with the reading option {option(role.name, found[0].name)}"
            raise InputError(f"{listed} could each be the {role.name}; {choose}")
        return found[0] if found else None

    def require(self, role: Role, *telling: str) -> Grid:
        grid = self.find(role, *telling)
        if grid is None and len(self.grids) == 1 and self.free():
            grid = self._taken[role.name] = self.grids[0]
        if grid is None:
            columns = f", with the columns {', '.join(role.needed.split())}" if role.needed else ""
            raise InputError(
                f"a table of {role.name} is needed{columns}. Name a sheet or file so, "
                f"or give the reading option {role.name}=FILE"
            )
        return grid

    def records(self, grid: Grid, role: Role) -> RecordTable:
        header = Header(grid, role, self._mapping, self.ignored)  # A reader may change its own.
        self._mapped.update(field for field in header.columns if header.is_mapped(field))
        self._refuse_lost_mappings(header)
        self.read[grid] = RecordTable(header, self.numbers(grid, role), self.notes)
        return self.read[grid]

    def is_list(self, grid: Grid, role: Role) -> bool:
        """Whether a matrix is rows of from, to and a value, and no square."""
        return self.header(grid, role).has("from", "to")

    def matrix(
        self, grid: Grid, role: Role, tails: Places, heads: Places, complete: bool, field: str = ""
    ) -> Floats:
        """From a square, or from a list's column `field`, which is `value` unless given."""
        if self.is_list(grid, role):
            table = self.read.get(grid) or self.records(grid, role)
            return matrices.from_rows(table, field or "value", tails, heads, complete)
        return matrices.from_square(
            grid, self.numbers(grid, role), tails, heads, complete, self.notes
        )

    def distances(self, role: Role, places: Places) -> Floats | None:
        """None if the coordinates must serve."""
        if (grid := self.find(role, "value")) is None:
            self.rely_on_coordinates(places, role.name)
            return None
        return self.both_ways(grid, role, places, role.name)

    def rely_on_coordinates(self, places: Places, otherwise: str) -> None:
        if places.coordinates is None:
            raise InputError(
                f"the places need x and y, or lat and lon, or a table of {otherwise}. The reading "
                f"options column.lat=HEADER and column.lon=HEADER, or {otherwise}=FILE, name them"
            )
        stated = self.option("xy", Literal["lonlat", "latlon", "plane"])
        settle_degrees(places, stated, may_refuse=not self.is_own)

    def both_ways(
        self, grid: Grid, role: Role, places: Places, what: str, field: str = ""
    ) -> Floats:
        """A matrix of distances or times. What is given one way only holds both ways."""
        matrix = self.matrix(grid, role, places, places, False, field)
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))
        for i, j in np.argwhere(np.isnan(matrix) & np.isnan(matrix.T))[:1]:
            raise grid.error(
                f"there is no {what} from {places.labels[i]!r} to {places.labels[j]!r}"
            )
        if np.isnan(matrix).any():
            self.notes.append(f"Where the {what} is given one way only, it holds both ways.")
        elif (empty := matrices.triangle_of_zeros(matrix)) is not None:
            taken = "and is taken as it stands" if self.is_own else "so the other holds both ways"
            self.notes.append(f"Half of the {what} is all zeros, {taken}.")
            matrix[empty] = 0 if self.is_own else np.nan
        return np.where(np.isnan(matrix), matrix.T, matrix)

    def finish(
        self,
    ) -> None:
        """Name whatever was not used, and refuse it if it may matter."""
        for field in sorted({key.rpartition(".")[2] for key in self._mapping} - self._mapped):
            wanted = next(v for key, v in self._mapping.items() if key.rpartition(".")[2] == field)
            titles = [column.heading[:40] for each in self.read.values() for column in each.columns]
            raise InputError(f"column.{field}: {unknown('column', wanted, titles[:50])}")
        idle = [g for g in self.free() if g not in self._rivals and g.name not in self.ignored]
        screening.screen(self.read.values(), idle, self.stops)
        if self.lacking:
            raise InputError(self.lacking)
        for key in [key for key in self.options if key.startswith("unit.")]:
            if key not in self.known_options:
                raise unknown(
                    "reading option", key, (k for k in self.known_options if "unit." in k)
                )
            del self.options[key]
        if names := [grid.name for grid in self.grids if grid not in self._taken.values()]:
            self.notes.append(f"Tables not used: {', '.join(names)}.")

    def _is_ignored(self, grid: Grid) -> bool:
        return grid.name in self.ignored and not any(
            key_of(cell) == key_of(grid.name)
            for each in self.grids
            if each is not grid
            for row in each.rows[:1]
            for cell in row.cells[:100]
        )

    def _refuse_lost_mappings(self, header: Header) -> None:
        """A column that a table cannot do without is missed here, and any other at the end."""
        for field in header.role.needed.split():
            if (wanted := header.wanted(field)) is not None and not header.has(field):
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

    def _candidates(
        self, role: Role, telling: tuple[str, ...], fits: Callable[[Grid], bool] | None
    ) -> list[Grid]:
        free = [*filter(fits, self.free())]
        if (chosen := self.options.pop(role.name, None)) is not None:
            self._rivals.update(self.named(role, free))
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
            return self.named(role, found) or found
        headers = [self.header(grid, role) for grid in free] if telling else []
        return self.named(role, free) or [
            header.grid
            for header in headers
            if header.has(*role.needed.split()) and any(map(header.has, telling))
        ]

    def named(self, role: Role, among: list[Grid]) -> list[Grid]:
        """A name is exactly one of the role's, or failing that has one among its words."""
        names = {key_of(name) for name in role.names.split()}
        words = {
            grid: {word.rstrip("0123456789") for word in units.words_of(grid.name)}
            for grid in among
        }
        return [grid for grid in among if key_of(grid.name) in names] or [
            grid for grid in among if len(self.grids) > 1 and names & words[grid]
        ]


def _is_guide(grid: Grid) -> bool:
    titles = [key_of(cell) for row in grid.rows[:1] for cell in row.cells if cell is not None]
    return key_of(grid.name) == GUIDE and (not titles or "meaning" in titles or len(titles) < 2)


def _is_of_a_plan(grid: Grid) -> bool:
    """People save plans in the folder of their data."""
    titles = grid.rows[0].cells if grid.rows else []
    return "distance so far" in titles or titles == ["fact", "value"]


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
        if key.rpartition(".")[2] not in FIELDS:
            raise unknown("field to map a column to", key, FIELDS)
    return mapping
