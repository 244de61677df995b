"""Routes as rows of a matrix: the customers, and then at least one 0."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints

A = TypeVar("A", Floats, Flags)


def from_lists(routes: Iterable[Sequence[int]]) -> Ints:
    lists = list(routes)
    paths = np.zeros((len(lists), max(map(len, lists), default=0) + 1), np.int64)
    for row, route in zip(paths, lists, strict=True):
        row[: len(route)] = route
    return paths


def singles(nodes: int) -> Ints:
    """A route for each customer alone."""
    return np.column_stack([np.arange(1, nodes), np.zeros(nodes - 1, np.int64)])


def to_lists(paths: Ints) -> list[list[int]]:
    return [row[: row.index(0)] for row in paths.tolist()]


def stack(one: Ints, two: Ints) -> Ints:
    paths = np.zeros((len(one) + len(two), max(one.shape[1], two.shape[1])), np.int64)
    paths[: len(one), : one.shape[1]], paths[len(one) :, : two.shape[1]] = one, two
    return paths


def with_days(by_day: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The routes of all days together, and the day of each."""
    return reduce(stack, by_day), np.repeat(np.arange(len(by_day)), [*map(len, by_day)])


def tails_of(paths: Ints) -> Ints:
    """Beside each entry, the node before it. The padding becomes loops at the depot."""
    return np.roll(paths, 1, axis=1)


def on_day(by_arc: A, day: int) -> A:
    """Values may be by arc, or else by day and arc."""
    return by_arc if by_arc.ndim == 2 else by_arc[day]


def _along(paths: Ints, by_arc: A, days: Ints | int) -> A:
    arcs: tuple[Ints, ...] = tails_of(paths), paths
    return by_arc[arcs if by_arc.ndim == 2 else (np.reshape(days, (-1, 1)), *arcs)]


def costs(paths: Ints, arc_cost: Floats, days: Ints | int = 0) -> Floats:
    return np.asarray(_along(paths, arc_cost, days).sum(axis=1, where=tails_of(paths) != paths))


def use_only(paths: Ints, allowed: Flags, days: Ints | int = 0) -> Flags:
    return np.asarray((_along(paths, allowed, days) | (tails_of(paths) == paths)).all(axis=1))


def flow(paths: Ints, amounts: Floats, nodes: int) -> Floats:
    """How much the routes, driven in these amounts, use each arc."""
    arcs = (tails_of(paths) * nodes + paths).ravel()
    used = np.bincount(arcs, np.repeat(amounts, paths.shape[1]), nodes * nodes).astype(float)
    used[0] = 0
    return used.reshape(nodes, nodes)


def are_elementary(paths: Ints) -> Flags:
    ordered = np.sort(paths, axis=1)
    return np.asarray(((ordered[:, 1:] != ordered[:, :-1]) | (ordered[:, 1:] == 0)).all(axis=1))


def cycles(route: Sequence[int]) -> list[Sequence[int]]:
    """The stretches from one visit of a customer up to its next."""
    seen: dict[int, int] = {}
    found = []
    for position, customer in enumerate(route):
        if customer in seen:
            found.append(route[seen[customer] : position])
        seen[customer] = position
    return found
