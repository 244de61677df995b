"""Subset-row cuts (Jepsen et al.): of three customers, at most one route serves two or more.

Each cut has a limited memory (Pecin et al.): just the customers that the violating routes pass
between their two visits. Everywhere else labels forget the cut, and so dominate as before.
"""

from itertools import pairwise

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.rows import AT_MOST, SUBSET, Rows
from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel

_VIOLATION = 0.03
_MOST_PER_CUSTOMER = 6


def separate(routes: Ints, amounts: Floats, nodes: int, most: int, full_memory: bool) -> Rows:
    """The most violated cuts for routes driven in these positive amounts."""
    fractional = amounts < 1 - 1e-6
    routes, amounts = routes[fractional], amounts[fractional]
    visits = np.zeros((nodes, len(routes)), np.int64)
    np.add.at(visits, (routes, np.arange(len(routes))[:, None]), 1)
    triples, violations = np.zeros((200 * most, 3), np.int64), np.zeros(200 * most)
    count = _violated_triples(visits, amounts, np.zeros((nodes, nodes)), triples, violations)

    lists, uses = paths.to_lists(routes), np.zeros(nodes, np.int64)
    members, memories = np.zeros((2, most, nodes), bool)
    taken = 0
    for triple in triples[np.argsort(-violations[:count], kind="stable")]:
        if taken == most:
            break
        if uses[triple].max() >= _MOST_PER_CUSTOMER * (3 if full_memory else 1):
            continue
        uses[triple] += 1
        members[taken, triple] = memories[taken, triple] = True
        memories[taken, 1:] |= full_memory
        subset = set(triple.tolist())
        for index in [] if full_memory else np.flatnonzero(visits[triple].sum(axis=0) >= 2):
            at = [position for position, node in enumerate(lists[index]) if node in subset]
            pairs = list(pairwise(at))
            if len(at) == 3:
                pairs = [min(pairs, key=lambda pair: pair[1] - pair[0])]
            for first, second in pairs[::2]:
                memories[taken, lists[index][first:second]] = True
        taken += 1
    return Rows.of(members[:taken], memories[:taken], SUBSET, AT_MOST, 1, "cut")


@kernel
def _violated_triples(
    visits: Ints, amounts: Floats, together: Floats, triples: Ints, violations: Floats
) -> int:
    nodes, count = len(visits), 0
    for a in range(1, nodes):
        for route in range(len(amounts)):
            if visits[a, route]:
                for b in range(1, nodes):
                    together[a, b] += amounts[route] * visits[b, route]
    for a in range(1, nodes):
        for b in range(a + 1, nodes):
            for c in range(b + 1, nodes if together[a, b] > 1e-6 else 0):
                if together[a, b] + together[a, c] + together[b, c] < 1 + _VIOLATION:
                    continue
                total = 0.0
                for route in range(len(amounts)):
                    pairs = (visits[a, route] + visits[b, route] + visits[c, route]) >> 1
                    total += amounts[route] * pairs
                if total > 1 + _VIOLATION and count < len(violations):
                    triples[count, 0], triples[count, 1], triples[count, 2] = a, b, c
                    violations[count] = total - 1
                    count += 1
    return count
