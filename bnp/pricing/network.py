"""The resources of a pricing problem, and the ng-sets that keep routes from cycling.

Pricing elementary routes is hard, so the pricer relaxes them to ng-routes (Baldacci, Mingozzi and
Roberti, 2011). Each customer has an *ng-set* of customers, usually its nearest. A path remembers a
customer for as long as all that it visits afterwards have that customer in their ng-sets, and may
not return to one that it remembers. Every elementary route is an ng-route, so the least reduced
cost of the ng-routes is a valid bound on that of the elementary ones, whatever the sets are.

The sets are held together in a matrix, the `memory`: row j is the ng-set of customer j.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.labels import PricingGraph, pack, penalties_of
from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import kernel


class Prices(NamedTuple):
    """A route's reduced cost: its arcs', and a penalty for each second visit to a cut's subset."""

    arcs: Floats
    #: By cut and node. A pending first visit is forgotten at a node outside the cut's memory.
    members: Flags
    memories: Flags
    penalties: Floats

    @classmethod
    def on_arcs(cls, arcs: Floats) -> "Prices":
        none = np.zeros((0, len(arcs)), bool)
        return cls(arcs, none, none, np.zeros(0))


class _Scales(NamedTuple):
    #: A finite capacity that rules out no elementary route which the true one allows.
    capacity: float
    progress_per_load: float
    progress_per_time: float


@dataclass(frozen=True)
class Network:
    """The limits on a route, which stay the same while the reduced costs change."""

    delivery: Floats
    pickup: Floats
    capacity: float
    #: By arc, with the service at its head. All zero where there is no limit.
    time: Floats
    max_duration: float

    @property
    def nodes(self) -> int:
        return len(self.delivery)

    @cached_property
    def _scales(self) -> _Scales:
        heaviest = np.maximum(self.delivery, self.pickup).sum()
        capacity = float(min(self.capacity, heaviest * (1 + 1e-9)))
        per_load = 1 / (2 * capacity) if capacity else 0.0
        per_time = 1 / self.max_duration if 0 < self.max_duration < math.inf else 0.0
        # Progress follows the resource that runs out first. A route seldom enters its customers
        # by their quickest arcs, hence the half more.
        by_load = (self.delivery + self.pickup).sum() * per_load
        by_time = self._quickest_entry[1:].sum() * per_time * 1.5
        if per_load == 0 or (per_time and by_time > by_load):
            return _Scales(capacity, 0.0, per_time)
        return _Scales(capacity, per_load, 0.0)

    @cached_property
    def _quickest_entry(self) -> Floats:
        entry = (self.time + np.diag(np.full(self.nodes, np.inf))).min(axis=0)
        return np.where(np.isfinite(entry), entry, 0.0)

    @cached_property
    def least_progress(self) -> Floats:
        """By customer, the least progress that a backward label gains by a visit."""
        _, per_load, per_time = self._scales
        least = per_load * (self.delivery + self.pickup) + per_time * self._quickest_entry
        return np.asarray(least)

    @cached_property
    def fit_together(self) -> Flags:
        """[i, j] is False if the loads alone forbid a route that visits i and later j."""
        peak = np.maximum(self.delivery, self.pickup)
        least = np.maximum(peak[:, None] + self.delivery, peak + self.pickup[:, None])
        return np.asarray(least <= self.capacity)

    def first_memory(self, distance: Floats | None, size: int) -> Flags:
        """The ng-sets to start with: each customer's `size` nearest, itself among them.

        A customer that uses up next to nothing is in every set, or a route could circle through
        it without end.
        """
        memory = np.zeros((self.nodes, self.nodes), bool)
        memory[:, self.least_progress < 1 / (4 * self.nodes)] = True
        if distance is not None and size:
            apart = distance + distance.T
            # Customers on a one-way road are near each other too.
            apart = np.where(apart < np.inf, apart, 2 * np.minimum(distance, distance.T))
            apart[:, 0] = np.inf
            np.fill_diagonal(apart, -np.inf)
            nearest = np.argsort(apart, axis=1, kind="stable")[:, :size]
            np.put_along_axis(memory, nearest, True, axis=1)
        memory[:, 0] = memory[0] = False
        return memory

    def graphs(self, prices: Prices, memory: Flags) -> tuple[PricingGraph, PricingGraph]:
        """The forward and the backward graph."""
        capacity, per_load, per_time = self._scales
        ng_sets = pack(memory)
        remembered = np.hstack([ng_sets, pack(prices.memories.T)])
        flipped = np.hstack([pack(np.diag(memory.diagonal())), pack(prices.members.T)])
        penalty = np.concatenate([np.zeros(64 * ng_sets.shape[1]), prices.penalties])

        def graph(cost: Floats, time: Floats, delivery: Floats, pickup: Floats) -> PricingGraph:
            cost = np.array(cost, order="C")
            np.fill_diagonal(cost, np.inf)
            missing = cost[:, 1:] == np.inf
            return PricingGraph(
                cost=cost,
                heads=np.argsort(missing, axis=1, kind="stable") + 1,
                degree=(~missing).sum(axis=1),
                time=np.array(time, order="C"),
                delivery=np.array(delivery),
                pickup=np.array(pickup),
                capacity=capacity,
                max_duration=float(self.max_duration),
                progress_per_load=per_load,
                progress_per_time=per_time,
                remembered=np.ascontiguousarray(remembered),
                flipped=np.ascontiguousarray(flipped),
                memory_words=ng_sets.shape[1],
                penalty=penalty,
            )

        return (
            graph(prices.arcs, self.time, self.delivery, self.pickup),
            graph(prices.arcs.T, self.time.T, self.pickup, self.delivery),
        )


def forbid_cycles(memory: Flags, routes: Ints, most: float = math.inf) -> bool:
    """Grow the ng-sets, to at most `most` members, so that the routes' cycles are forbidden.

    A cycle is forbidden once every customer on it has its first one in its set. Returns whether
    any set grew.
    """
    grown = False
    for route in paths.to_lists(routes[~paths.are_elementary(routes)]):
        for cycle in sorted(paths.cycles(route), key=len):
            lacking = [node for node in cycle if not memory[node, cycle[0]]]
            if lacking and memory[lacking].sum(axis=1).max() < most:
                memory[lacking, cycle[0]] = grown = True
    return grown


def respect(memory: Flags, routes: Ints) -> Flags:
    """Which routes are ng-routes: those with no cycle that the ng-sets forbid."""
    allowed = np.ones(len(routes), bool)
    _respect(memory, routes, allowed)
    return allowed


@kernel
def _respect(memory: Flags, routes: Ints, allowed: Flags) -> None:
    """Follow each visit for as long as it is remembered, and look for a second one."""
    for row in range(len(routes)):
        for first in range(routes.shape[1] - 1):
            customer, at = routes[row, first], first + 1
            while customer and memory[routes[row, at], customer]:
                allowed[row] &= routes[row, at] != customer
                at += 1


def reduced_costs(prices: Prices, routes: Ints) -> Floats:
    """The reduced cost of each route, as the labels would work it out."""
    costs = np.zeros(len(routes))
    members, memories = pack(prices.members.T), pack(prices.memories.T)
    _reduced_costs(prices.arcs, members, memories, prices.penalties, routes, costs)
    return costs


@kernel
def _reduced_costs(
    arcs: Floats, members: Bits, memories: Bits, penalties: Floats, routes: Ints, costs: Floats
) -> None:
    """Add up the arcs, and then follow the cuts' bits along the route, 64 cuts at a time."""
    for row in range(len(routes)):
        route, size = routes[row], 0
        costs[row] = arcs[0, route[0]]
        while route[size]:
            costs[row] += arcs[route[size], route[size + 1]]
            size += 1
        for word in range(members.shape[1]):
            pending = np.uint64(0)
            for node in route[:size]:
                pending &= memories[node, word]
                costs[row] += penalties_of(penalties, word, pending & members[node, word])
                pending ^= members[node, word]
