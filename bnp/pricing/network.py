"""The resources of a pricing problem, and the memory that keeps routes from cycling."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.labels import Graph, charge, pack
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


@dataclass(frozen=True)
class Network:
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
    def _scales(self) -> tuple[float, float, float]:
        """A capacity that rules out no elementary route, and the progress per load and per time."""
        heaviest = np.maximum(self.delivery, self.pickup).sum()
        capacity = float(min(self.capacity, heaviest * (1 + 1e-9)))
        per_load = 1 / (2 * capacity) if capacity else 0.0
        per_time = 1 / self.max_duration if 0 < self.max_duration < math.inf else 0.0
        # Progress follows the resource that runs out first.
        by_load = (self.delivery + self.pickup).sum() * per_load
        by_time = self._quickest_entry[1:].sum() * per_time * 1.5
        if per_load == 0 or (per_time and by_time > by_load):
            return capacity, 0.0, per_time
        return capacity, per_load, 0.0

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

    def first_memory(self, distance: Floats | None, size: int) -> Flags:
        """[j, i] says that a route at j remembers having seen i (Baldacci's ng-sets).

        Each customer remembers the `size` nearest. One that uses up next to nothing is remembered
        everywhere, or a route could circle through it without end.
        """
        memory = np.zeros((self.nodes, self.nodes), bool)
        memory[:, self.least_progress < 1 / (4 * self.nodes)] = True
        if distance is not None and size:
            apart = distance + distance.T
            apart[:, 0] = np.inf
            np.fill_diagonal(apart, -np.inf)
            nearest = np.argsort(apart, axis=1, kind="stable")[:, :size]
            np.put_along_axis(memory, nearest, True, axis=1)
        memory[:, 0] = memory[0] = False
        return memory

    def graphs(self, prices: Prices, memory: Flags) -> tuple[Graph, Graph]:
        """The forward and the backward graph."""
        capacity, per_load, per_time = self._scales
        remembered = pack(memory)
        keep = np.hstack([remembered, pack(prices.memories.T)])
        own = np.hstack([pack(np.diag(memory.diagonal())), pack(prices.members.T)])
        penalty = np.concatenate([np.zeros(64 * remembered.shape[1]), prices.penalties])

        def graph(cost: Floats, time: Floats, drop: Floats, take: Floats) -> Graph:
            cost = np.array(cost, order="C")
            np.fill_diagonal(cost, np.inf)
            missing = cost[:, 1:] == np.inf
            return Graph(
                cost=cost,
                heads=np.argsort(missing, axis=1, kind="stable") + 1,
                degree=(~missing).sum(axis=1),
                time=np.array(time, order="C"),
                drop=np.array(drop),
                take=np.array(take),
                capacity=capacity,
                max_duration=float(self.max_duration),
                load_progress=per_load,
                time_progress=per_time,
                keep=np.ascontiguousarray(keep),
                own=np.ascontiguousarray(own),
                memory_words=remembered.shape[1],
                penalty=penalty,
            )

        return (
            graph(prices.arcs, self.time, self.delivery, self.pickup),
            graph(prices.arcs.T, self.time.T, self.pickup, self.delivery),
        )


def forbid_cycles(memory: Flags, routes: Ints, most: float = math.inf) -> bool:
    """Grow the memory against the routes' cycles, to at most so many for a customer."""
    grown = False
    for route in paths.to_lists(routes[~paths.are_elementary(routes)]):
        for cycle in sorted(paths.cycles(route), key=len):
            lacking = [node for node in cycle if not memory[node, cycle[0]]]
            if lacking and memory[lacking].sum(axis=1).max() < most:
                memory[lacking, cycle[0]] = grown = True
    return grown


def respect(memory: Flags, routes: Ints) -> Flags:
    """Which routes have no cycle that the memory forbids."""
    allowed = np.ones(len(routes), bool)
    _respect(memory, routes, allowed)
    return allowed


@kernel
def _respect(memory: Flags, routes: Ints, allowed: Flags) -> None:
    for row in range(len(routes)):
        for first in range(routes.shape[1] - 1):
            customer, at = routes[row, first], first + 1
            while customer and memory[routes[row, at], customer]:
                allowed[row] &= routes[row, at] != customer
                at += 1


def reduced_costs(prices: Prices, routes: Ints) -> Floats:
    costs = np.zeros(len(routes))
    members, memories = pack(prices.members.T), pack(prices.memories.T)
    _reduced_costs(prices.arcs, members, memories, prices.penalties, routes, costs)
    return costs


@kernel
def _reduced_costs(
    arcs: Floats, members: Bits, memories: Bits, penalties: Floats, routes: Ints, costs: Floats
) -> None:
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
                costs[row] += charge(penalties, word, pending & members[node, word])
                pending ^= members[node, word]
