"""Turning keywords and KEY=VALUE words into checked values."""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np

from tightgap.core.errors import InputError, unknown

T = TypeVar("T")

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclasses.dataclass(frozen=True)
class NoOptions:
    """The options of a method that has none."""


def between(default: T, low: float, high: float = math.inf) -> T:
    """A dataclass field whose value `build` keeps within low..high."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def build(kind: type[T], given: Mapping[str, object], what: str = "option") -> T:
    """Make the dataclass `kind` from values or their text, refusing unknown keys."""
    hints = typing.get_type_hints(kind)
    fields = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    values = {}
    for key, value in given.items():
        if key not in fields:
            raise unknown(what, key, fields)
        values[key] = convert(key, value, hints[key], *fields[key].metadata.get("range", ()))
    return kind(**values)


def convert(
    name: str, value: object, kind: Any, low: float = -math.inf, high: float = math.inf
) -> Any:
    """`value` as a bool, int, float, str or Literal, or as one of them or None."""
    word = value.strip().lower() if isinstance(value, str) else None
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        if value is None or word in ("none", "null"):
            return None
        kind = typing.get_args(kind)[0]
    if typing.get_origin(kind) is Literal:
        choice = "none" if value is None else word
        if choice not in typing.get_args(kind):
            raise unknown(name, value, typing.get_args(kind))
        return choice
    if kind is bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if word not in _TRUTH:
            raise InputError(f"{name} must be true or false, not {value!r}")
        return _TRUTH[word]
    if kind is str:
        if not isinstance(value, str):
            raise InputError(f"{name} must be text, not {value!r}")
        return value
    number = _number(name, value, whole=kind is int)
    if not low <= number <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {value}")
    return number


def _number(name: str, value: object, whole: bool) -> float:
    number = math.nan
    try:
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
            number = float(value)
    except (ValueError, OverflowError):
        pass
    if not math.isfinite(number) or (whole and not number.is_integer()):
        raise InputError(f"{name} must be a {'whole' if whole else 'finite'} number, not {value!r}")
    if whole:
        return int(value) if isinstance(value, numbers.Integral) else int(number)
    return number
