"""Routes as rows of a matrix: the customers, and then at least one 0."""

from collections.abc import Iterable, Sequence

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints


def from_lists(routes: Iterable[Sequence[int]]) -> Ints:
    lists = list(routes)
    paths = np.zeros((len(lists), max(map(len, lists), default=0) + 1), np.int64)
    for row, route in zip(paths, lists, strict=True):
        row[: len(route)] = route
    return paths


def to_lists(paths: Ints) -> list[list[int]]:
    return [row[: row.index(0)] for row in paths.tolist()]


def stack(one: Ints, two: Ints) -> Ints:
    paths = np.zeros((len(one) + len(two), max(one.shape[1], two.shape[1])), np.int64)
    paths[: len(one), : one.shape[1]], paths[len(one) :, : two.shape[1]] = one, two
    return paths


def tails_of(paths: Ints) -> Ints:
    """Beside each entry, the node before it. The padding becomes loops at the depot."""
    return np.roll(paths, 1, axis=1)


def costs(paths: Ints, arc_cost: Floats) -> Floats:
    tails = tails_of(paths)
    return np.asarray(arc_cost[tails, paths].sum(axis=1, where=tails != paths))


def use_only(paths: Ints, allowed: Flags) -> Flags:
    tails = tails_of(paths)
    return np.asarray((allowed[tails, paths] | (tails == paths)).all(axis=1))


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
