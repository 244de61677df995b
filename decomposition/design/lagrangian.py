"""The bound with flow balance priced out, which leaves a continuous knapsack on each arc.

Each slot has a potential. An arc takes the commodities that gain most potential over it, and runs
a vehicle if their gain covers its cost. A solution keeps every balance, so it pays nothing for the
potentials, and any potentials give a bound (Holmberg and Yuan 2000). The volume algorithm brings
it near that of the strong LP, or above it where arcs take several vehicles.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.run import Run
from tightgap.core.sorting import select_by_key, sort_by_key
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.design.network import Design, Indices, cheapest_paths, new_labels
from tightgap.solvers.prices import best_charges
from tightgap.solvers.side import Charges, Side
from tightgap.solvers.volume import (
    Volume,
    VolumeParameters,
    new_volume,
    propose,
    shortening_weight,
    update,
)

#: Pairs looked at between two looks at the clock.
_SLICE = 8_000_000
#: The ascent starts with shorter steps from given potentials. It has stalled below the last size.
_COLD_START = VolumeParameters(step_size=0.1, patience=20)
_WARM_START = VolumeParameters(step_size=0.03, patience=20)
_LEAST_STEP_SIZE = 2e-4
#: At a node of a tree it has few steps, so it shortens them sooner.
_AT_A_NODE = VolumeParameters(step_size=0.03, patience=4)
#: There a potential may move by this share of the mean reduced cost of its commodity's pairs.
_RADIUS = 0.18


class AscentState(NamedTuple):
    """Where an ascent stands: its best potentials, and its running means."""

    potential: Floats
    direction: Floats
    vehicles: Floats


class _Knapsacks(NamedTuple):
    #: By arc. Its pairs are `first` to the next arc's.
    fixed: Floats
    capacity: Floats
    fewest: Floats
    most: Floats
    first: Ints
    vehicles: Floats
    mean_vehicles: Floats
    #: What one more vehicle would add to the bound, or one fewer.
    reduced_cost: Floats
    #: By pair, in order of arc.
    tail: Indices
    head: Indices
    cost: Floats
    quantity: Floats
    #: By slot. `supply` is the quantity at a sink, and its negative at a source.
    supply: Floats
    #: By slot, the limits on its potential; empty where there are none.
    lowest: Floats
    highest: Floats
    #: The first step's share in the running means. It is less than 1 if they are taken over.
    first_weight: float
    #: An arc's pairs that gain, and their reduced costs.
    items: Ints
    keys: Floats


class KnapsackRelaxation:
    def __init__(
        self,
        design: Design,
        potential: Floats | None = None,
        charges: Charges | None = None,
        prices: Floats | float = 0.0,
    ) -> None:
        """Starts from the given potentials, or from the weak LP's under `prices` on capacity.

        `charges` are by arc, and stand for a modeller's rows.
        """
        self._charged, self._rebates = 0.0, np.zeros(len(design.fixed))
        if charges is not None:
            # A vehicle whose charge outweighs its cost counts as running, and is then free.
            net = design.fixed + charges.costs
            self._charged, self._rebates = charges.constant, net.clip(max=0)
            design = design._replace(fixed=net.clip(0))
        d, (order, first) = design, design.by_arc()
        slots, arcs = np.diff(d.first_slot), len(d.fixed)
        supply = np.zeros(slots.sum())
        supply[d.sink] += d.quantity
        supply[d.source] -= d.quantity
        parameters = _COLD_START if potential is None else _WARM_START
        if potential is None:
            labels = new_labels(d)
            cheapest_paths(d, d.cost + (d.fixed / d.capacity + prices)[d.arc], labels)
            farthest = np.nan_to_num(labels.distance[d.sink], posinf=0.0)
            potential = np.minimum(labels.distance, farthest.repeat(slots))
        widest = np.diff(first).max(initial=0) + 1
        self._r = _Knapsacks(
            d.fixed.copy(),
            d.capacity,
            np.zeros(arcs),
            d.most,
            first,
            *np.zeros((3, arcs)),
            tail=d.tail[order],
            head=d.head[order],
            cost=d.cost[order],
            quantity=d.quantity[d.owner[order]],
            supply=supply,
            lowest=np.zeros(0),
            highest=np.zeros(0),
            first_weight=1.0,
            items=np.zeros(widest, np.int64),
            keys=np.zeros(widest),
        )  # type: ignore[misc]
        self._design, self._quantity = d, d.quantity.repeat(slots)
        per_quantity = 1 / np.where(self._quantity > 0, self._quantity, 1)
        self._volume = new_volume(potential.copy(), parameters, per_quantity)
        self._slice = max(1, min(100, _SLICE // (len(order) + 4 * len(supply) + arcs + 1)))

    def within(
        self, fewest: Floats, most: Floats, start: AscentState, is_near: bool
    ) -> "KnapsackRelaxation":
        """The relaxation under these limits on the vehicles, which goes on from `start`.

        If its potentials must stay near those, most pairs can never gain, and are left out.
        """
        r, part = self._r, copy.copy(self)
        radius = self._radius if is_near else np.inf
        lowest, highest = start.potential - radius, start.potential + radius
        may_gain = r.cost < highest.take(r.head) - lowest.take(r.tail)
        kept = np.flatnonzero(may_gain & (most > 0).repeat(np.diff(r.first)))
        part._r = r._replace(
            fewest=fewest,
            most=most,
            first=np.searchsorted(kept, r.first),
            vehicles=np.zeros(len(most)),
            mean_vehicles=start.vehicles.copy(),
            reduced_cost=np.zeros(len(most)),
            lowest=lowest,
            highest=highest,
            first_weight=0.05,
            **{name: getattr(r, name)[kept] for name in ("tail", "head", "cost", "quantity")},
        )
        part._volume = new_volume(start.potential.copy(), _AT_A_NODE, self._volume.metric)
        part._volume.direction[:] = start.direction
        return part

    @cached_property
    def _radius(self) -> Floats:
        """By slot, how far its potential may move at one node."""
        d, count = self._design, len(self._design.quantity)
        reduced = (d.cost - self.potential[d.head] + self.potential[d.tail]).clip(0)
        mean = np.bincount(d.owner, reduced, count) / np.diff(d.first_pair).clip(1)
        return np.repeat(_RADIUS * mean, np.diff(d.first_slot))

    @property
    def _constant(self) -> float:
        return self._charged + float(self._rebates @ self._r.most)

    @property
    def bound(self) -> float:
        """Less what the sums may be off by."""
        error = ROUNDING * float(np.abs(self.potential) @ self._quantity + abs(self._constant))
        return self._volume.bound + self._constant - error

    @property
    def potential(self) -> Floats:
        return self._volume.multipliers

    @property
    def state(self) -> AscentState:
        return AscentState(self.potential, self._volume.direction, self.vehicles)

    @property
    def vehicles(self) -> Floats:
        """By arc, an estimate of the LP's."""
        return self._r.mean_vehicles

    def reduced_costs(self) -> Floats:
        """By arc, what its first vehicle adds to the bound; if negative, what having none adds."""
        _evaluate(self._r, self.potential, self._volume.subgradient)
        return self._r.reduced_cost.copy()

    def ascend(self, goal: float, steps: int, after_slice: Callable[[], bool]) -> float:
        """Raise the bound towards `goal`, a solution's cost. `after_slice` may say to stop."""
        for done in range(0, steps, self._slice):
            _ascend(self._r, self._volume, goal - self._constant, min(self._slice, steps - done))
            if after_slice() or self._volume.step_size < _LEAST_STEP_SIZE or self.bound >= goal:
                break
        return self.bound

    def prove(self, run: Run, steps: int) -> None:
        """Ascend on the whole problem, and report to the ledger. A later call goes on from here."""
        ledger = run.ledger

        def report() -> bool:
            ledger.prove(self.bound)
            return run.stopped

        ledger.activity = "Lagrangian bound"
        with run.timing("lagrangian"):
            slices = math.ceil(min(steps, 5 * run.iteration_limit + 1) / self._slice)
            goal = ledger.objective or 2 * (ledger.bound or self._r.fixed.sum())
            self.ascend(goal, slices * self._slice, report)


def priced_relaxation(design: Design, side: Side, run: Run) -> KnapsackRelaxation:
    """The relaxation under the charges for a modeller's rows that make its bound highest."""
    found: list[KnapsackRelaxation] = []

    def relax(charges: Charges) -> tuple[float, Floats]:
        by_arc = charges.spread(side, len(design.fixed))
        relaxation = KnapsackRelaxation(design, found[-1].potential if found else None, by_arc)
        relaxation.prove(run.part(0.3), 1000)
        found[:] = [max([*found, relaxation], key=lambda each: each.bound)]
        running = np.where(design.fixed + by_arc.costs < 0, design.most, relaxation.vehicles)
        return relaxation.bound, running[side.decisions]

    best_charges(side, run, run.ledger.objective or math.inf, relax)
    return found[0]


@kernel
def _ascend(r: _Knapsacks, volume: Volume, goal: float, steps: int) -> None:
    for _ in range(steps):
        propose(volume, goal)
        for slot in range(len(r.lowest)):
            volume.trial[slot] = min(max(volume.trial[slot], r.lowest[slot]), r.highest[slot])
        value = _evaluate(r, volume.trial, volume.subgradient)
        # The weight that makes the direction shortest, within limits that narrow over time.
        done = volume.state[0].steps
        most = max(0.01, 0.1 * 0.7 ** (done // 400))
        weight = min(max(shortening_weight(volume), most / 10), most) if done else r.first_weight
        update(volume, value, weight)
        for arc in range(len(r.fixed)):
            r.mean_vehicles[arc] += weight * (r.vehicles[arc] - r.mean_vehicles[arc])


@kernel
def _evaluate(r: _Knapsacks, potential: Floats, lack: Floats) -> float:
    """The bound at these potentials. `lack` becomes what each slot is short of."""
    value = 0.0
    for slot in range(len(potential)):
        value += potential[slot] * r.supply[slot]
        lack[slot] = r.supply[slot]
    for arc in range(len(r.fixed)):
        count, load, gain = _list_gaining(r, wide(arc), potential), 0.0, 0.0
        for index in range(count):
            load += r.quantity[r.items[index]]
            gain -= r.quantity[r.items[index]] * r.keys[index]
        r.reduced_cost[arc] = r.fixed[arc] - gain
        vehicles = 1.0 if gain > r.fixed[arc] else 0.0
        if load > r.capacity[arc] and (vehicles or r.fewest[arc]):
            vehicles = _crowded(r, wide(arc), count)
        vehicles = min(max(vehicles, r.fewest[arc]), r.most[arc])
        r.vehicles[arc], room = vehicles, vehicles * r.capacity[arc]
        value += vehicles * r.fixed[arc]
        for index in range(count if vehicles else 0):
            pair = r.items[index]
            amount = min(room, r.quantity[pair])
            value, room = value + amount * r.keys[index], room - amount
            lack[r.head[pair]] -= amount
            lack[r.tail[pair]] += amount
    return value


@inline
def _list_gaining(r: _Knapsacks, arc: int, potential: Floats) -> int:
    """List the arc's pairs that gain, and count them.

    Few do, so they are first marked in a word. That loop neither branches nor writes to memory.
    """
    count, end = wide(0), r.first[arc + 1]
    for start in range(r.first[arc], end, 64):
        marks = np.uint64(0)
        for bit in range(np.uint64(min(64, end - start))):
            marks |= np.uint64(_reduced_cost(r, np.uint64(start) + bit, potential) < 0) << bit
        while marks:
            pair = np.uint64(start) + np.uint64(trailing_zeros(marks))
            r.items[np.uint64(count)] = pair
            r.keys[np.uint64(count)] = _reduced_cost(r, pair, potential)
            count, marks = count + 1, marks & (marks - np.uint64(1))
    return count


@inline
def _reduced_cost(r: _Knapsacks, pair: np.uint64, potential: Floats) -> float:
    rise = potential[np.uint32(r.head[pair])] - potential[np.uint32(r.tail[pair])]
    return r.cost[pair] - rise  # type: ignore[no-any-return]


@step
def _crowded(r: _Knapsacks, arc: int, count: int) -> float:
    """The best number of vehicles where one cannot take all that gains. Puts the best first."""
    capacity, paying = r.capacity[arc], 0.0
    for index in range(count):
        if -r.keys[index] * capacity > r.fixed[arc]:
            paying += r.quantity[r.items[index]]
    # Vehicles filled with such freight pay, and those without any do not. That leaves one.
    sure = np.floor(paying / capacity)
    if min(max(sure + 1, r.fewest[arc]), r.most[arc]) > 1:
        sort_by_key(r.keys, r.items, count)
    else:
        select_by_key(r.keys, r.items, count, r.quantity, capacity)
    r.reduced_cost[arc] = r.fixed[arc] - _gain(r, count, 0.0, capacity)
    return sure + (_gain(r, count, sure * capacity, capacity) > r.fixed[arc])  # type: ignore[no-any-return]


@inline
def _gain(r: _Knapsacks, count: int, skipped: float, room: float) -> float:
    """What a vehicle with so much room gains, once the best `skipped` units have gone by others."""
    gain = 0.0
    for index in range(count):
        quantity = r.quantity[r.items[index]]
        amount = min(room, max(0.0, quantity - skipped))
        gain, room, skipped = (
            gain - amount * r.keys[index],
            room - amount,
            max(0.0, skipped - quantity),
        )
    return gain
