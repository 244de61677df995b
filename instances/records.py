"""Checking lists of records, such as a network's edges, given as dictionaries or a data frame."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError, unknown
from tightgap.core.options import convert
from tightgap.instances.validation import LARGEST


class Record:
    """One record, whose errors say which it is."""

    def __init__(self, place: str, values: Mapping[str, Any]) -> None:
        self.place, self.values = place, values

    def has(self, key: str) -> bool:
        value = self.values.get(key)
        # A data frame fills its gaps with NaN.
        return value is not None and not (isinstance(value, float) and math.isnan(value))

    def get(self, key: str) -> Any:
        if not self.has(key):
            raise InputError(f"{self.place} has no {key}")
        return self.values[key]

    def amount(self, key: str) -> float:
        return float(convert(f"{self.place}.{key}", self.get(key), float, 0, LARGEST))

    def node(self, key: str, nodes: int, value: object = None) -> int:
        given = self.get(key) if value is None else value
        return int(convert(f"{self.place}.{key}", given, int, 0, nodes - 1))


def records(name: str, given: Any, keys: Collection[str]) -> Iterator[Record]:
    rows = given.to_dict("records") if hasattr(given, "columns") else given
    if not isinstance(rows, list | tuple):
        raise InputError(f"{name} must be a list of records with the keys {', '.join(keys)}")
    for index, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(f"{name}[{index}] must be a record with the keys {', '.join(keys)}")
        for key in row:
            if key not in keys:
                raise InputError(f"{name}[{index}]: {unknown('key', key, keys)}")
        yield Record(f"{name}[{index}]", row)


def amounts(rows: Iterable[Record], key: str, absent: float | None = None) -> Floats:
    """A column of numbers. `absent` stands in where the key is left out."""
    return np.array(
        [row.amount(key) if absent is None or key in row.values else absent for row in rows], float
    )


def whole_numbers(rows: Iterable[Record], key: str, low: int, high: int) -> Ints:
    numbers = [convert(f"{row.place}.{key}", row.get(key), int, low, high) for row in rows]
    return np.array(numbers, np.int64)


def as_records(keys: Sequence[str], columns: Iterable[Any]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(keys, row, strict=True)) for row in rows]


def scaling(field: str, key: str) -> Callable[[Any, float], dict[str, Any]]:
    """The reading option that multiplies one key of a problem's records."""

    def scale(problem: Any, factor: float) -> dict[str, Any]:
        return {field: [row | {key: row[key] * factor} for row in getattr(problem, field)]}

    return scale
