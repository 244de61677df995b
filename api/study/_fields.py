"""Checks on the shape of a study file's entries."""

from collections.abc import Collection, Mapping
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.options import convert


def as_list(name: str, value: object) -> list[Any]:
    if not isinstance(value, list | tuple | range) or not value:
        raise InputError(f"{name} must be a list with at least one entry")
    return list(value)


def as_table(name: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table, not {value!r}")
    return value


def only_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", key, known)


def seeds_of(value: object) -> list[int]:
    """A list of seeds, or a count n for the seeds 1 to n."""
    if isinstance(value, int):
        return list(range(1, convert("seeds", value, int, 1, 1_000_000) + 1))
    seeds = [convert("a seed", seed, int, 0, 2**53) for seed in as_list("seeds", value)]
    if len(set(seeds)) < len(seeds):
        raise InputError("seeds holds the same seed twice")
    return seeds
