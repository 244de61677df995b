"""The resources of a pricing problem, and the ng-sets that keep routes from cycling.

Pricing elementary routes is hard, so the pricer relaxes them to ng-routes (Baldacci, Mingozzi and
Roberti, 2011). Each customer has an *ng-set* of customers, usually its nearest. A path remembers a
customer for as long as all that it visits afterwards have that customer in their ng-sets, and may
not return to one that it remembers. Every elementary route is an ng-route, so the least reduced
cost of the ng-routes is a valid bound on that of the elementary ones, whatever the sets are.

The sets are held together in a matrix, the `memory`: row j is the ng-set of customer j.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.colours import Colouring
from tightgap.bnp.pricing.extras import Extras, extras_fit
from tightgap.bnp.pricing.labels import (
    PathState,
    PricingGraph,
    extended,
    pack,
    penalties_of,
    with_extras,
)
from tightgap.bnp.pricing.windows import Timing, Windows
from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import kernel, wide

#: Windows are narrow if on average they span less than this share of the horizon.
_NARROW = 0.6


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
    progress_per_peak: float
    progress_per_time: float
    rest_per_peak: float
    rest_per_time: float


@dataclass(frozen=True)
class Network:
    """The limits on a route, which stay the same while the reduced costs change."""

    delivery: Floats
    pickup: Floats
    capacity: float
    #: By arc, with the service at one end. All zero where there is no limit.
    time: Floats
    #: With windows this is the horizon, and a limit on duration is among the extras.
    max_duration: float
    windows: Windows | None = None
    extras: Extras | None = None
    #: Whether labels are ordered by time and not by load, if that is not left to a rule of thumb.
    by_time: bool | None = None

    @classmethod
    def timed(
        cls,
        delivery: Floats,
        pickup: Floats,
        capacity: float,
        timing: Timing,
        extras: Extras | None = None,
    ) -> "Network":
        extras = (extras or Extras.none(len(delivery)))._replace(max_span=float(timing.max_span))
        return cls(delivery, pickup, capacity, timing.time, timing.horizon, timing.windows, extras)

    @property
    def nodes(self) -> int:
        return len(self.delivery)

    @property
    def is_ordered_by_time(self) -> bool:
        return self._scales.progress_per_time > 0

    def without_loads(self) -> "Network":
        """A relaxation. If this one `is_ordered_by_time`, labels of the two can be joined."""
        return replace(self, delivery=0 * self.delivery, pickup=0 * self.pickup)

    def coarsened(self, levels: int) -> "Network":
        """A relaxation with about so many moments in the day, and so fewer labels.

        Times are rounded down. No arc between customers comes to take no time.
        A limit on duration beside the windows is left out.
        """
        inner = self.time[1:, 1:]
        shortest = np.min(inner, where=inner > 0, initial=self.max_duration)
        extras = self.extras and self.extras._replace(max_span=math.inf)
        if self.windows is None or not 0 < shortest < math.inf:
            return replace(self, extras=extras)
        grain = 2.0 ** math.floor(math.log2(min(shortest, self.max_duration / levels)))
        earliest, latest, first_end = self.windows
        windows = Windows(earliest // grain * grain, latest, first_end)
        return replace(
            self, time=np.floor(self.time / grain) * grain, windows=windows, extras=extras
        )

    @cached_property
    def _scales(self) -> _Scales:
        heaviest = np.maximum(self.delivery, self.pickup).sum()
        capacity = float(min(self.capacity, heaviest * (1 + 1e-9)))
        # With both kinds of load, the peaks of a route's two parts may add up to more than its own.
        is_mixed = self.delivery.any() and self.pickup.any()
        per_peak = 1 / ((1 + is_mixed) * capacity) if capacity else 0.0
        per_time = 1 / self.max_duration if 0 < self.max_duration < math.inf else 0.0
        # Progress follows the resource that runs out first. A route seldom enters its customers
        # by their quickest arcs, hence the half more. Narrow windows order a route by themselves.
        by_load = (self.delivery + self.pickup).sum() * per_peak
        by_time = self._quickest_entry[1:].sum() * per_time * 1.5
        if (
            self.windows
            and (self.windows.latest - self.windows.earliest).mean() * per_time < _NARROW
        ):
            by_time = math.inf
        if per_peak == 0 or (
            per_time and (by_time > by_load if self.by_time is None else self.by_time)
        ):
            return _Scales(capacity, 0.0, 0.0, per_time, per_peak * (1 + is_mixed), 0.0)
        return _Scales(capacity, per_peak * is_mixed, per_peak, 0.0, 0.0, per_time)

    @cached_property
    def _quickest_entry(self) -> Floats:
        entry = (self.time + np.diag(np.full(self.nodes, np.inf))).min(axis=0)
        return np.where(np.isfinite(entry), entry, 0.0)

    @cached_property
    def least_progress(self) -> Floats:
        """By customer, the least progress that a backward label gains by a visit."""
        per_peak, per_time = self._scales.progress_per_peak, self._scales.progress_per_time
        return np.asarray(
            per_peak * (self.delivery + self.pickup) + per_time * self._quickest_entry
        )

    @cached_property
    def fit_together(self) -> Flags:
        """[i, j] is False if the loads alone forbid a route that visits i and later j."""
        peak = np.maximum(self.delivery, self.pickup)
        least = np.maximum(peak[:, None] + self.delivery, peak + self.pickup[:, None])
        return np.asarray(least <= self.capacity)

    def first_memory(self, distance: Floats | None, size: int) -> Flags:
        """The ng-sets to start with: each customer's `size` nearest, itself among them.

        A customer that uses up next to nothing is in every set, or a route could circle through
        it without end. That does not go for one that cannot be reached, as outside a shift.
        """
        memory = np.zeros((self.nodes, self.nodes), bool)
        can_enter = np.isfinite(self.time).any(axis=0, where=~np.eye(self.nodes, dtype=bool))
        memory[:, can_enter & (self.least_progress < 1 / (4 * self.nodes))] = True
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

    def graphs(
        self, prices: Prices, memory: Flags, colouring: Colouring | None = None
    ) -> tuple[PricingGraph, PricingGraph]:
        """The forward and the backward graph. Only `Labeler`'s two-way searches take colours."""
        colouring = colouring or Colouring.none(self.nodes)
        ng_sets, own = (
            pack(colouring.of_sets(each)) for each in (memory, np.diag(memory.diagonal()))
        )
        shared: dict[str, Any] = {
            "remembered": np.ascontiguousarray(np.hstack([ng_sets, pack(prices.memories.T)])),
            "flipped": np.ascontiguousarray(np.hstack([own, pack(prices.members.T)])),
            "colouring": colouring,
            "memory_words": ng_sets.shape[1],
            "penalty": np.concatenate([np.zeros(64 * ng_sets.shape[1]), prices.penalties]),
        }

        def graph(unpriced: PricingGraph, cost: Floats) -> PricingGraph:
            cost, degree = np.array(cost, order="C"), np.zeros(self.nodes, np.int64)
            heads = np.empty((self.nodes, self.nodes - 1), np.int64)
            _list_heads(cost, heads, degree)
            return unpriced._replace(cost=cost, heads=heads, degree=degree, **shared)

        return graph(self._unpriced[0], prices.arcs), graph(self._unpriced[1], prices.arcs.T)

    def admits(self, routes: Ints) -> Flags:
        """Which routes keep every limit."""
        forward, backward = self._unpriced
        admitted, rows = np.ones(len(routes), bool), np.zeros((2, len(forward.first_extras)))
        _admit(forward._replace(cost=forward.time), backward.first_extras, routes, rows, admitted)
        return admitted

    @cached_property
    def _unpriced(self) -> tuple[PricingGraph, PricingGraph]:
        horizon, nodes = float(self.max_duration), self.nodes
        extras, none = self.extras or Extras.none(nodes), np.zeros((0, 0), np.uint64)
        always = Windows(np.zeros(nodes), np.full(nodes, horizon), 0.0)

        def graph(
            time: Floats, delivery: Floats, pickup: Floats, windows: Windows, extras: Extras
        ) -> PricingGraph:
            return PricingGraph(
                cost=np.zeros((0, 0)),
                heads=np.zeros((0, 0), np.int64),
                degree=np.zeros(0, np.int64),
                time=np.array(time, order="C"),
                delivery=np.array(delivery),
                pickup=np.array(pickup),
                earliest=windows.earliest,
                latest=windows.latest,
                max_duration=horizon,
                extras=extras,
                first_extras=extras.at_depot(horizon - float(windows.latest[0])),
                remembered=none,
                flipped=none,
                colouring=Colouring.none(0),
                memory_words=0,
                penalty=np.zeros(0),
                **self._scales._asdict(),
            )

        backwards = self.windows.reversed(horizon) if self.windows else always
        return (
            graph(self.time, self.delivery, self.pickup, self.windows or always, extras),
            graph(self.time.T, self.pickup, self.delivery, backwards, extras.reversed()),
        )


@kernel
def _list_heads(cost: Floats, heads: Ints, degree: Ints) -> None:
    for tail in range(len(cost)):
        cost[tail, tail] = np.inf
        for head in range(1, len(cost)):
            if cost[tail, head] < np.inf:
                heads[tail, degree[tail]] = head
                degree[tail] += 1


@kernel
def _admit(
    graph: PricingGraph, at_end: Floats, routes: Ints, rows: Floats, admitted: Flags
) -> None:
    """Follow each route as a label would. `rows` is room for its further resources."""
    for index in range(len(routes)):
        state, tail, at = PathState(0.0, 0.0, 0.0, 0.0), wide(0), 0
        for extra in range(len(at_end)):
            rows[0, extra] = graph.first_extras[extra]
        while routes[index, at]:
            head = routes[index, at]
            state = extended(graph, state, tail, head)
            admitted[index] &= with_extras(graph, rows[at % 2], tail, head, rows[1 - at % 2])
            tail, at = head, at + 1
        travel = graph.time[tail, 0]
        admitted[index] &= (
            state.cost + travel < np.inf and state.time + travel <= graph.max_duration
        )
        admitted[index] &= extras_fit(
            graph.extras, rows[at % 2], tail, wide(0), travel, graph.max_duration, at_end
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
