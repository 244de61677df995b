"""Capacity cuts: a set S of customers is entered at least k(S) times.

k(S) is the number of vehicles that its deliveries need, or its pickups. Since each customer is
entered once, at most |S| − k(S) arcs lie inside S, and a cut's price is charged to those arcs.
So no arc becomes cheaper than its distance, on which the search for missing arcs relies.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel, step
from tightgap.decomposition.routing.labels import Penalties

#: A set must lack this much flow to become a cut.
_VIOLATION = 0.1
#: Arcs with less flow than this do not lead a set to grow.
_TRICKLE = 0.01
#: A customer is in at most about so many cuts.
_MOST_PER_CUSTOMER = 30


def vehicles_for(shares: Floats) -> Ints:
    """The vehicles for totals of deliveries and pickups, allowing for the error of their sums."""
    return np.asarray(np.maximum(np.ceil(shares.max(axis=0) * (1 - 1e-10)), 1), np.int64)


class Cuts:
    def __init__(self, shares: Floats) -> None:
        self._shares, self._nodes = shares, shares.shape[1]
        self.sets: list[Ints] = []
        self.replace([])

    def replace(self, sets: list[Ints]) -> None:
        self.sets = sets
        self.sizes = np.array([len(members) for members in sets], np.int64)
        self._members = np.concatenate([np.zeros(0, np.int64), *sets])
        self._owners = np.repeat(np.arange(len(sets)), self.sizes)
        self.vehicles = vehicles_for(np.array([self.by_cut(loads) for loads in self._shares]))
        by_node = np.argsort(self._members, kind="stable")
        self._start = np.searchsorted(self._members[by_node], np.arange(self._nodes + 1))
        self._cuts = self._owners[by_node]

    def penalties(self, prices: Ints) -> Penalties:
        return Penalties(self._start, self._cuts, prices)

    def by_cut(self, values: Floats) -> Floats:
        """For values by node, their sum over each set."""
        return np.bincount(self._owners, values[self._members], len(self.sets)).astype(float)

    def by_node(self, values: Floats | Ints) -> Floats:
        """For values by cut, their sum over the sets that hold each node."""
        return np.bincount(self._members, values[self._owners], self._nodes).astype(float)

    def overlap(self, among: Flags) -> Floats:
        """By cut, how many of the cuts `among` hold one of its customers on average; at least 1."""
        return np.maximum(self.by_cut(self.by_node(among.astype(float))) / self.sizes, 1)

    def violated(
        self, tails: Ints, heads: Ints, flow: Floats, visits: Floats, seeds: Ints, largest: int
    ) -> list[Ints]:
        """New sets that `flow` enters too little, grown from `seeds` to at most `largest`."""
        used = flow >= _TRICKLE
        ends, others = np.append(tails[used], heads[used]), np.append(heads[used], tails[used])
        order, nodes = np.argsort(ends, kind="stable"), self._nodes
        growth = _Growth(
            start=np.searchsorted(ends[order], np.arange(nodes + 1)),
            neighbours=others[order],
            flow=np.tile(flow[used], 2)[order],
            visits=visits,
            shares=self._shares,
            joined=np.zeros(nodes),
            queue=np.zeros(nodes, np.int64),
        )
        found = np.zeros((len(seeds), largest), np.int64)
        lacking = np.zeros(len(seeds))
        _grow_all(growth, seeds, found, lacking)

        known, new = {members.tobytes() for members in self.sets}, []
        held, fresh = np.diff(self._start), np.zeros(nodes, np.int64)
        for index in np.argsort(-lacking, kind="stable")[: (lacking > _VIOLATION).sum()]:
            members = np.sort(found[index][found[index] > 0])
            crowded = fresh[members].mean() > 1.5 or held[members].mean() > _MOST_PER_CUSTOMER
            if not crowded and members.tobytes() not in known:
                known.add(members.tobytes())
                new.append(members)
                fresh[members] += 1
        return new


class _Growth(NamedTuple):
    #: The arcs with flow at node i, in either direction, are start[i] to start[i + 1] − 1.
    start: Ints
    neighbours: Ints
    flow: Floats
    visits: Floats
    shares: Floats
    #: By node, its flow to and from the set; and the set's members followed by its neighbours.
    joined: Floats
    queue: Ints


@kernel
def _grow_all(growth: _Growth, seeds: Ints, found: Ints, lacking: Floats) -> None:
    for index, seed in enumerate(seeds):
        lacking[index] = _grow(growth, seed, found[index])


@step
def _grow(growth: _Growth, seed: int, found: Ints) -> float:
    """Add the best joined neighbour again and again, and keep the set that lacked most flow."""
    joined, queue, visits = growth.joined, growth.queue, growth.visits
    queue[0], joined[seed], known = seed, 1e-9, 1
    entering = delivery = pickup = most_lacking = 0.0
    size = best_size = 0
    while size < min(known, len(found)):
        for at in range(size + 1, known):
            if joined[queue[at]] > joined[queue[size]]:
                queue[at], queue[size] = queue[size], queue[at]
        node = queue[size]
        size += 1
        entering += visits[node] - joined[node]
        delivery, pickup = delivery + growth.shares[0, node], pickup + growth.shares[1, node]
        lacking = max(np.ceil(max(delivery, pickup) * (1 - 1e-10)), 1.0) - entering
        if lacking > most_lacking and size > 1:
            most_lacking, best_size = lacking, size
        for arc in range(growth.start[node], growth.start[node + 1]):
            neighbour = growth.neighbours[arc]
            if joined[neighbour] == 0:
                queue[known] = neighbour
                known += 1
            joined[neighbour] += growth.flow[arc]
    for at in range(known):
        joined[queue[at]] = 0
        if at < best_size:
            found[at] = queue[at]
    return most_lacking
