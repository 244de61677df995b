"""The bound with flow balance priced out, which leaves a continuous knapsack on each arc.

Each slot has a potential. An arc takes the commodities that gain most potential over it, and runs
a vehicle if their gain covers its cost. Any potentials give a bound; the volume algorithm (Barahona
and Anbil) brings it near that of the strong LP, or above it where arcs take several vehicles.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.instances.design.network import Design, Indices, cheapest_paths, new_labels

_BEST, _PACE, _IDLE, _BLEND, _STEPS = range(5)
#: Pairs looked at between two looks at the clock.
_SLICE = 8_000_000


class _Relaxation(NamedTuple):
    #: By arc. Its pairs are `first` to the next arc's.
    fixed: Floats
    capacity: Floats
    fewest: Floats
    most: Floats
    first: Ints
    vehicles: Floats
    mean_vehicles: Floats
    #: What one more vehicle would add to the bound, or one fewer.
    reluctance: Floats
    #: By pair, in order of arc.
    tail: Indices
    head: Indices
    cost: Floats
    quantity: Floats
    #: By slot. `supply` is the quantity at a sink, and its negative at a source.
    supply: Floats
    per_quantity: Floats
    potential: Floats
    trial: Floats
    lack: Floats
    direction: Floats
    #: An arc's pairs that gain, and their reduced costs.
    items: Ints
    keys: Floats
    state: Floats


class Lagrangian:
    def __init__(
        self, design: Design, potential: Floats | None = None, fewest: Floats | None = None
    ) -> None:
        """Starts from the given potentials, or from those of the weak LP."""
        d, (order, first) = design, design.by_arc()
        slots, arcs = np.diff(d.first_slot), len(d.fixed)
        supply = np.zeros(slots.sum())
        supply[d.sink] += d.quantity
        supply[d.source] -= d.quantity
        pace = 0.1 if potential is None else 0.03
        if potential is None:
            labels = new_labels(d)
            cheapest_paths(d, d.cost + (d.fixed / d.capacity)[d.arc], labels)
            farthest = np.nan_to_num(labels.distance[d.sink], posinf=0.0)
            potential = np.minimum(labels.distance, farthest.repeat(slots))
        widest = np.diff(first).max(initial=0) + 1
        self._r = _Relaxation(
            d.fixed.copy(),
            d.capacity,
            np.zeros(arcs) if fewest is None else fewest,
            d.most,
            first,
            *np.zeros((3, arcs)),
            tail=d.tail[order],
            head=d.head[order],
            cost=d.cost[order],
            quantity=d.quantity[d.owner[order]],
            supply=supply,
            per_quantity=(1 / np.where(d.quantity > 0, d.quantity, 1)).repeat(slots),
            potential=potential.copy(),
            trial=np.zeros(len(supply)),
            lack=np.zeros(len(supply)),
            direction=np.zeros(len(supply)),
            items=np.zeros(widest, np.int64),
            keys=np.zeros(widest),
            state=np.array([-np.inf, pace, 0, 0.1, 0]),
        )  # type: ignore[misc]
        self.slice = max(1, min(100, _SLICE // (len(order) + 4 * len(supply) + arcs + 1)))

    @property
    def bound(self) -> float:
        """Less what the sums may be off by."""
        r = self._r
        return float(r.state[_BEST] - 1e-11 * (np.abs(r.potential) @ np.abs(r.supply)))

    @property
    def potential(self) -> Floats:
        return self._r.potential

    @property
    def vehicles(self) -> Floats:
        """By arc, an estimate of the LP's."""
        return self._r.mean_vehicles

    def reluctance(self) -> Floats:
        """By arc, what its first vehicle adds to the bound; if negative, what having none adds."""
        _evaluate(self._r, self._r.potential)
        return self._r.reluctance.copy()

    def ascend(self, stopped: Callable[[], bool], goal: float, steps: int) -> float:
        """Raise the bound towards `goal`, a solution's cost, and give it."""
        for done in range(0, steps, self.slice):
            _volume(self._r, goal, min(self.slice, steps - done))
            if stopped() or self.has_stalled or self.bound >= goal:
                break
        return self.bound

    @property
    def has_stalled(self) -> bool:
        return bool(self._r.state[_PACE] < 2e-4)


@kernel
def _volume(r: _Relaxation, goal: float, steps: int) -> None:
    state = r.state
    for _ in range(steps):
        norm = 0.0
        for slot in range(len(r.trial)):
            norm += r.direction[slot] ** 2 * r.per_quantity[slot]
        first = state[_BEST] == -np.inf
        stride = 0.0 if first or norm == 0 else state[_PACE] * (goal - state[_BEST]) / norm
        for slot in range(len(r.trial)):
            r.trial[slot] = r.potential[slot] + stride * r.direction[slot] * r.per_quantity[slot]
        value = _evaluate(r, r.trial)

        along, square = 0.0, 0.0
        for slot in range(len(r.trial)):
            along += r.lack[slot] * r.direction[slot] * r.per_quantity[slot]
            square += r.lack[slot] ** 2 * r.per_quantity[slot]
        # The blend that makes the direction shortest, within limits that narrow over time.
        apart = norm - 2 * along + square
        shortest = (norm - along) / apart if apart > 0 else 1.0
        blend = 1.0 if first else min(max(shortest, state[_BLEND] / 10), state[_BLEND])
        for slot in range(len(r.trial)):
            r.direction[slot] += blend * (r.lack[slot] - r.direction[slot])
        for arc in range(len(r.fixed)):
            r.mean_vehicles[arc] += blend * (r.vehicles[arc] - r.mean_vehicles[arc])

        state[_IDLE] += 1
        if value > state[_BEST]:
            state[_BEST], state[_IDLE] = value, 0
            state[_PACE] = min(2.0, state[_PACE] * (1.1 if along >= 0 else 1.0))
            for slot in range(len(r.trial)):
                r.potential[slot] = r.trial[slot]
        elif state[_IDLE] % 20 == 0:
            state[_PACE] *= 0.66
        state[_STEPS] += 1
        if state[_STEPS] % 400 == 0:
            state[_BLEND] = max(0.01, state[_BLEND] * 0.7)


@kernel
def _evaluate(r: _Relaxation, potential: Floats) -> float:
    """The bound at these potentials. `lack` becomes what each slot is short of."""
    value = 0.0
    for slot in range(len(potential)):
        value += potential[slot] * r.supply[slot]
        r.lack[slot] = r.supply[slot]
    for arc in range(len(r.fixed)):
        count, load, gain = wide(0), 0.0, 0.0
        for pair in range(np.uint64(r.first[arc]), np.uint64(r.first[arc + 1])):
            rise = potential[np.uint32(r.head[pair])] - potential[np.uint32(r.tail[pair])]
            r.items[np.uint64(count)], r.keys[np.uint64(count)] = pair, r.cost[pair] - rise
            count += r.cost[pair] < rise
        for index in range(count):
            load += r.quantity[r.items[index]]
            gain -= r.quantity[r.items[index]] * r.keys[index]
        r.reluctance[arc] = r.fixed[arc] - gain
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
            r.lack[r.head[pair]] -= amount
            r.lack[r.tail[pair]] += amount
    return value


@step
def _crowded(r: _Relaxation, arc: int, count: int) -> float:
    """The best number of vehicles where one cannot take all that gains. Sorts the best first."""
    _sort(r.keys, r.items, count)
    capacity, paying = r.capacity[arc], 0.0
    for index in range(count):
        if -r.keys[index] * capacity > r.fixed[arc]:
            paying += r.quantity[r.items[index]]
    # Vehicles filled with such freight pay, and those without any do not. That leaves one.
    sure = np.floor(paying / capacity)
    r.reluctance[arc] = r.fixed[arc] - _gain(r, count, 0.0, capacity)
    return sure + (_gain(r, count, sure * capacity, capacity) > r.fixed[arc])  # type: ignore[no-any-return]


@inline
def _gain(r: _Relaxation, count: int, skipped: float, room: float) -> float:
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


@inline
def _sort(keys: Floats, items: Ints, count: int) -> None:
    """Shell's sort."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            key, item, at = keys[index], items[index], index
            while at >= gap and keys[at - gap] > key:
                keys[at], items[at], at = keys[at - gap], items[at - gap], at - gap
            keys[at], items[at] = key, item
        gap //= 3
