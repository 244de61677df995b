"""What all problems have in common, and what each must supply."""

import datetime
import inspect
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self, SupportsIndex

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, write_text
from tightgap.core.options import convert
from tightgap.instances.validation import array, names

FORMAT = 1

Fields = dict[str, Any]


@dataclass
class Source:
    """What a plan takes over from the tables that a problem was read from."""

    #: By the kind of thing ("nodes", "links", "commodities"), the user's own columns for each.
    columns: dict[str, "Sheet"] = field(default_factory=dict)
    #: Whether times are minutes since midnight, and the day of that midnight if there were dates.
    has_clock: bool = False
    first_day: datetime.date | None = None
    #: By vehicle type, the names of its vehicles, where each had a row of its own.
    vehicles: dict[int, list[str]] = field(default_factory=dict)


class Problem(ABC):
    """An immutable instance, validated when made."""

    kind: ClassVar[str]
    maximise: ClassVar[bool] = False

    name: str | None
    labels: tuple[str, ...] | None
    coordinates: Floats | None
    #: Whether the coordinates are longitude and latitude.
    geographic: bool

    #: What the reader had to assume about the file, for a person to read.
    notes: tuple[str, ...] = ()
    _source: Source = Source()
    #: By decision variable, a modeller's added cost: infinity forbids it, and minus infinity
    #: requires it. Only the copies that `solve` makes for its methods have any; no checker does.
    _terms: Floats | None = None

    @property
    @abstractmethod
    def size(self) -> int:
        """The count that limits in a study grow with, such as customers or nodes."""

    @abstractmethod
    def _fields(self) -> Fields:
        """The constructor's keywords. Those that are None are left out of the JSON."""

    def label(self, node: SupportsIndex) -> str:
        """The node's name in anything a person reads."""
        return self.labels[node] if self.labels else str(node)

    def _called(self, noun: str, node: SupportsIndex) -> str:
        """The node in a sentence: "customer Bakery", but not "customer Customer 7"."""
        label = self.label(node)
        return label if label.casefold().startswith(noun.casefold()) else f"{noun} {label}"

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        changed = type(self)(**(self._fields() | changes))
        changed._set(notes=self.notes)
        # The user's own columns belong to rows, which a change of a single value leaves in place.
        if all(value is None or np.isscalar(value) for value in changes.values()):
            changed._set(_source=self._source)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON object, in which a missing road is None."""
        content: dict[str, Any] = {"format": FORMAT, "problem": self.kind}
        for key, value in self._fields().items():
            if isinstance(value, np.ndarray):
                content[key] = spelt_out(value, infinity=None)
            elif value is not None:
                content[key] = list(value) if isinstance(value, tuple) else value
        return content

    def save(self, path: PathLike) -> None:
        """Write the instance as JSON, a field to a line. `tightgap export` writes workbooks."""
        if Path(path).suffix.lower() in (".xlsx", ".csv"):
            raise InputError(f"{path}: save writes JSON; `tightgap export` writes a workbook")
        lines = (f' "{key}": {json.dumps(value)}' for key, value in self.to_dict().items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")

    def _with_terms(self, terms: Floats) -> Self:
        twin = object.__new__(type(self))
        twin._set(**(vars(self) | {"_terms": terms}))
        return twin

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _set_places(
        self, count: int, name: object, labels: Any, coordinates: Any, geographic: object
    ) -> None:
        if coordinates is not None:
            coordinates = array("coordinates", coordinates, (count, 2), signed=True)
        if geographic := convert("geographic", geographic, bool):
            if coordinates is None or (np.abs(coordinates) > (180, 90)).any():
                raise InputError("geographic needs coordinates that are [longitude, latitude]")
        self._set(
            geographic=geographic,
            name=None if name is None else convert("name", name, str),
            labels=names(labels, count),
            coordinates=coordinates,
        )

    def _named(self, *keys: str) -> Fields:
        """These attributes as fields, and `geographic` where it is set."""
        return {key: getattr(self, key) for key in keys} | (
            {"geographic": True} if self.geographic else {}
        )

    def _repr(self, facts: str) -> str:
        return f"<{type(self).__name__}{f' {self.name}' if self.name else ''}: {facts}>"

    def _refuse_unknown(self, extra: Mapping[str, object]) -> None:
        for key in extra:
            known = set(inspect.signature(type(self)).parameters) - {"extra"}
            raise unknown(f"{self.kind} field", key, known)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a problem cannot be changed; use problem.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a problem cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor keeps the arrays read-only and leaves caches behind.
        return _rebuild, (type(self), self._fields())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.kind, self.name, self.size))


def spelt_out(values: Floats, infinity: str | None) -> list[Any]:
    """An array as lists, for a file that has no infinite number and holds `infinity` instead."""
    if (infinite := np.isinf(values)).any():
        values = values.astype(object)
        values[infinite] = infinity
    return values.tolist()  # type: ignore[no-any-return]


def _rebuild(kind: Callable[..., Problem], fields: Fields) -> Problem:
    return kind(**fields)


@dataclass(frozen=True)
class Format:
    """A file format. `parse` gives the constructor's keywords, and perhaps `notes`.

    Where a format serves several problems, `problem` says which this file is.
    """

    recognises: Callable[[str], bool]
    parse: Callable[[str], Fields]


@dataclass(frozen=True)
class Table:
    """Part of a summary: a few lines of text, then rows under a header."""

    lines: list[str]
    header: list[str]
    rows: list[list[str]]


class Sheet(NamedTuple):
    """A table to write, with numbers as numbers."""

    header: list[Any]
    rows: list[list[Any]]


class Tour(NamedTuple):
    """A route on a map."""

    #: What tells it from the others, such as its number or its day.
    which: dict[str, Any]
    stops: list[int]
    start: int = 0
    #: None if it ends at its last stop.
    end: int | None = 0


@dataclass(frozen=True)
class TableForm:
    """A problem as tables. `recognises` and `read` take a `tables.table_set.TableSet`.

    A `read` that serves several problems says which it found under `problem`.
    """

    recognises: Callable[[Any], bool]
    read: Callable[[Any], Fields]
    #: By name, the sheets of an instance and those of a plan. A CSV file gets a plan's first.
    write: Callable[[Any], dict[str, Sheet]]
    plan: Callable[[Any, Solution], dict[str, Sheet]]
    #: The solution that a `tables.plans.SavedPlan` states.
    solution: Callable[[Any, Any], Solution]
    #: What the columns and settings that `write` gives mean; see `tables.guide`.
    guide: Mapping[str, tuple[str, str]]
    #: Names for the places of a generated instance, as fields.
    labels: Callable[[Any], Fields]
    #: Where a solution is routes: each of them, for a map.
    routes: Callable[[Any, Solution], list[Tour]] | None = None
    #: The scalar fields that must be given, and the settings that are no fields.
    needed: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether `read` reads the settings too, because it must first tell them from other tables.
    reads_settings: bool = False


@dataclass(frozen=True)
class Family:
    """Everything about one kind of problem short of solving it."""

    problem: Callable[..., Problem]
    check: Callable[[Any, Solution], Check]
    #: A copy of a solution in plain lists and numbers, whatever it was given in.
    plain: Callable[[Solution], Solution]
    #: Why the instance plainly has no solution, or None.
    obstacle: Callable[[Any], str | None]
    describe: Callable[[Any, Solution], Table]
    #: A dataclass of the generator's settings, and the generator, given settings and a seed.
    settings: type
    generate: Callable[[Any, int], Problem]
    tables: TableForm
    formats: Mapping[str, Format]
    #: The fields that a reading option may set, with their types.
    scalars: Mapping[str, Any]
    #: By reading option (such as `distance_scale`), the changes to the fields that it makes.
    scales: Mapping[str, Callable[[Any, float], Fields]]
    #: The problem's subclass of `decisions.Decisions`.
    decisions: Any
    #: A sentence for the message of a result with this solution, or with none.
    remark: Callable[[Any, Solution | None], str | None] = lambda *_: None
    #: By file suffix, the text of a solution in a format other than the result's JSON.
    writers: Mapping[str, Callable[[Any, Solution], str]] = field(default_factory=dict)
    #: The solution in the text of a VRPLIB solution file, and the cost that it states.
    from_sol: Callable[[Any, str], tuple[Solution, float | None]] | None = None
    #: A note on a problem that was read, where something that it lacks is easily overlooked.
    caveat: Callable[[Any], str | None] = lambda _: None
    #: The fields, with the reading options among `scalars` put in their places.
    with_scalars: Callable[[Fields, Fields], Fields] = lambda fields, scalars: fields | scalars
    #: By reading option that is true or false (unless given), the fields that it leads to.
    switches: Mapping[str, Callable[[bool, Fields], Fields]] = field(default_factory=dict)
    #: By reading option, the fields in the text of a second file that it names.
    side_files: Mapping[str, Callable[[str, Fields], Fields]] = field(default_factory=dict)


def require(**fields: object) -> None:
    """Refuse a problem that lacks one of these fields."""
    for name, value in fields.items():
        if value is None:
            raise InputError(f"the field {name!r} is missing")
