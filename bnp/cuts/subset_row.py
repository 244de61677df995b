"""Subset-row cuts: of three customers, at most one route serves two or more.

They are due to Jepsen, Petersen, Spoorendonk and Pisinger (2008), and hold because two such routes
would share a customer. All triples are tried.

Each cut has a limited memory (Pecin, Pessoa, Poggi and Uchoa, 2017): just the customers that the
violating routes pass between their two visits. Everywhere else labels forget the cut, and so
dominate as before. Forgetting only lowers a route's coefficient, so the cut stays valid.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.rows import AT_MOST, SUBSET, Rows
from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel


class SubsetRowParameters(NamedTuple):
    least_violation: float = 0.03
    #: A round puts a customer in at most so many cuts, since each slows the labels that pass it.
    #: Cuts have full memory only once routes are enumerated, and then cost little.
    most_per_customer: int = 6
    most_per_customer_with_full_memory: int = 18
    #: For each cut that is wanted, so many violated triples are listed to choose from.
    triples_per_cut: int = 200


_PARAMETERS = SubsetRowParameters()
#: A smaller amount of a route is taken for none.
_NO_AMOUNT = 1e-6


def separate(routes: Ints, amounts: Floats, nodes: int, most: int, full_memory: bool) -> Rows:
    """The most violated cuts for routes driven in these positive amounts."""
    fractional = amounts < 1 - _NO_AMOUNT
    routes, amounts = routes[fractional], amounts[fractional]
    visits = np.zeros((nodes, len(routes)), np.int64)
    np.add.at(visits, (routes, np.arange(len(routes))[:, None]), 1)
    room = _PARAMETERS.triples_per_cut * most
    triples, violations = np.zeros((room, 3), np.int64), np.zeros(room)
    count = _violated_triples(visits, amounts, np.zeros((nodes, nodes)), triples, violations)

    lists, uses = paths.to_lists(routes), np.zeros(nodes, np.int64)
    members, memories = np.zeros((2, most, nodes), bool)
    taken, most_uses = 0, _PARAMETERS.most_per_customer
    if full_memory:
        most_uses = _PARAMETERS.most_per_customer_with_full_memory
    for triple in triples[np.argsort(-violations[:count], kind="stable")]:
        if taken == most:
            break
        if uses[triple].max() >= most_uses:
            continue
        uses[triple] += 1
        members[taken, triple] = memories[taken, triple] = True
        memories[taken, 1:] |= full_memory
        subset = set(triple.tolist())
        for index in [] if full_memory else np.flatnonzero(visits[triple].sum(axis=0) >= 2):
            # Remember the stretch between each pair of visits; of three visits, the shorter.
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
    """List violated triples with their violations, and return how many there are.

    `together[a, b]` becomes the amount of routes that visit both. Its sum over a triple's pairs is
    at least the cut's left side, which rules out most triples at once.
    """
    nodes, count, violated_from = len(visits), 0, 1 + _PARAMETERS.least_violation
    for a in range(1, nodes):
        for route in range(len(amounts)):
            if visits[a, route]:
                for b in range(1, nodes):
                    together[a, b] += amounts[route] * visits[b, route]
    for a in range(1, nodes):
        for b in range(a + 1, nodes):
            for c in range(b + 1, nodes if together[a, b] > _NO_AMOUNT else 0):
                if together[a, b] + together[a, c] + together[b, c] < violated_from:
                    continue
                total = 0.0
                for route in range(len(amounts)):
                    pairs = (visits[a, route] + visits[b, route] + visits[c, route]) >> 1
                    total += amounts[route] * pairs
                if total > violated_from and count < len(violations):
                    triples[count, 0], triples[count, 1], triples[count, 2] = a, b, c
                    violations[count] = total - 1
                    count += 1
    return count
