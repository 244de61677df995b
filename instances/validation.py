"""Turning lists, arrays and data frames into checked, read-only fields."""

import numbers
from typing import Any, TypeVar

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError

A = TypeVar("A", Floats, Ints)

#: Sums of numbers up to this size stay far from overflow.
LARGEST = 1e100

#: The most nodes of a network that is given by its arcs.
MOST_NODES = 1_000_000

NEGATIVE_LOAD = ". What a stop hands over is a positive pickup, not a negative delivery"


def array(
    name: str,
    values: Any,
    shape: tuple[int | None, ...],
    signed: bool = False,
    no_road: bool = False,
) -> Floats:
    """A read-only copy of `values`: finite numbers, in `shape` (None for any length).

    With `no_road`, an entry may also be None or infinity, and both are stored as infinity.
    """
    try:
        raw = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths{_odd_row(values)}") from None
    if len(shape) == 1 and raw.ndim == 2 and raw.shape[1] == 1:
        raw = raw[:, 0]  # A data frame of one column.
    if raw.ndim != len(shape):
        form = "a list of numbers" if len(shape) == 1 else "a list of rows of numbers"
        raise InputError(f"{name} must be {form}")
    if any(want not in (None, have) for want, have in zip(shape, raw.shape, strict=True)):
        found, wanted = (" × ".join(map(str, each)) for each in (raw.shape, shape))
        raise InputError(f"{name} has {found} entries, but {wanted} are needed")
    if raw.dtype.kind not in "iuf":
        raw = np.array(values, dtype=object).reshape(raw.shape)
        for index, value in np.ndenumerate(raw):
            if no_road and (value is None or (isinstance(value, float) and value == np.inf)):
                raw[index] = np.inf
            elif isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise InputError(f"{name}{_at(index)} is {value!r}, not a number")
            elif abs(value) > LARGEST:  # type: ignore[operator]
                raise InputError(f"{name}{_at(index)} is too large")
    result = np.array(raw, dtype=np.float64, order="C")
    wrong, rule = ~(np.abs(result) <= LARGEST), f"it must be finite, below {LARGEST:g}"
    if no_road:
        wrong &= result != np.inf
        rule = f"it must be a number below {LARGEST:g}, or inf (in JSON null) for no road"
    _refuse(name, result, wrong, rule)
    if not signed:
        _refuse(name, result, result < 0, "it must not be negative")
    return frozen(result)


def frozen(values: A) -> A:
    values.flags.writeable = False
    return values


def names(labels: Any, count: int) -> tuple[str, ...] | None:
    """The nodes' labels as text, one for each node."""
    if labels is None:
        return None
    if isinstance(labels, str | dict) or not hasattr(labels, "__len__"):
        raise InputError("labels must be a list of names")
    if len(labels) != count:
        raise InputError(f"labels has {len(labels)} entries, but {count} are needed")
    return tuple(str(label) for label in labels)


def _refuse(name: str, values: Floats, wrong: Any, why: str) -> None:
    if wrong.any():
        index = np.unravel_index(np.argmax(wrong), values.shape)
        raise InputError(f"{name}{_at(index)} is {values[index]:g}; {why}")


def _at(index: tuple[Any, ...]) -> str:
    return "".join(f"[{i}]" for i in index)


def _odd_row(rows: Any) -> str:
    lengths = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    odd = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
    return "" if odd is None else f": row 0 has {lengths[0]} entries, row {odd} has {lengths[odd]}"


def indices(name: str, values: Any, form: str) -> list[int]:
    """A solution's list of whole numbers, as plain ones. `form` shows a whole solution."""
    if not isinstance(values, list | tuple | np.ndarray) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be a list of numbers: a solution is {form}")
    if set(map(type, values)) <= {int}:
        return list(values)
    for value in values:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise InputError(f"{name} holds {value!r}, which is not a whole number")
    return [int(value) for value in values]


def entries(name: str, rows: Any, keys: int, width: int, form: str) -> list[list[Any]]:
    """A solution's rows of `width` numbers, of which the first `keys` are whole, as plain ones."""
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not isinstance(rows, list | tuple):
        raise InputError(f"{name} must be a list of rows: a solution is {form}")
    values = array(name, rows, (None, width), signed=True) if rows else np.zeros((0, width))
    whole = values[:, :keys]
    _refuse(name, whole, (whole % 1 != 0) | (abs(whole) > 1e15), "it must be a whole number")
    columns = *whole.astype(np.int64).T.tolist(), *values[:, keys:].T.tolist()
    return [*map(list, zip(*columns, strict=True))]


def hollow(matrix: Floats) -> Floats:
    """The matrix with zeros on its diagonal."""
    if not matrix.diagonal().any():
        return matrix
    copy = matrix.copy()
    np.fill_diagonal(copy, 0)
    return frozen(copy)


def limits(name: str, given: Any, count: int) -> Floats:
    """By node or one number for all. None, or a data frame's NaN, is no limit: infinity."""
    if given is None or (isinstance(given, numbers.Real) and not isinstance(given, bool)):
        given = [given] * count
    if hasattr(given, "to_numpy"):
        given = given.astype(object).where(given.notna(), None).to_numpy()
    try:
        return array(name, given, (count,), no_road=True)
    except InputError as error:
        raise InputError(str(error).replace(" for no road", " for none")) from None


def beyond_depot(name: str, values: Any, nodes: int, if_at_depot: str | None) -> Floats:
    """Values by node, or one number for all but node 0. The message is for one at node 0."""
    if values is None or isinstance(values, numbers.Real):
        values = [0.0] + [values or 0.0] * (nodes - 1)
    result = array(name, values, (nodes,))
    if result[0] != 0 and if_at_depot:
        raise InputError(f"{name}[0] is {result[0]:g}, but {if_at_depot}")
    return result
