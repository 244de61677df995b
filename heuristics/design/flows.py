"""Flows that can be changed commodity by commodity, and changed back."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, step, wide
from tightgap.instances.design.network import Design, Labels, cheapest_path, new_labels

#: Loads may pass a capacity by this share, which is well within the checker's tolerance.
_SLACK = 1e-9
#: A commodity is sent in at most so many parts.
_MOST_PARTS = 40


class Flows(NamedTuple):
    #: By pair.
    amount: Floats
    weight: Floats
    #: By arc. `room` is that of its vehicles, and `toll` scales the cost of adding one.
    load: Floats
    users: Ints
    vehicles: Floats
    room: Floats
    toll: Floats
    #: The pairs changed since the last `commit`, and their former amounts.
    changed: Ints
    before: Floats
    #: The number of changes, and of pairs looked at.
    tally: Ints
    cost: Floats
    labels: Labels


def new_flows(design: Design) -> Flows:
    pairs, arcs = len(design.arc), len(design.fixed)
    journal = 20_000 + 4 * _MOST_PARTS * np.diff(design.first_slot).max(initial=0)
    return Flows(
        amount=np.zeros(pairs),
        weight=np.zeros(pairs),
        load=np.zeros(arcs),
        users=np.zeros(arcs, np.int64),
        vehicles=np.zeros(arcs),
        room=np.zeros(arcs),
        toll=np.ones(arcs),
        changed=np.zeros(journal, np.int64),
        before=np.zeros(journal),
        tally=np.zeros(2, np.int64),
        cost=np.zeros(1),
        labels=new_labels(design),
    )


@inline
def put(d: Design, f: Flows, pair: int, amount: float) -> None:
    arc, old = d.arc[pair], f.amount[pair]
    f.amount[pair] = amount
    f.users[arc] += wide(amount > 0) - wide(old > 0)
    f.load[arc] = f.load[arc] + amount - old if f.users[arc] else 0.0
    vehicles = max(1.0, np.ceil(f.load[arc] / d.capacity[arc] - _SLACK)) if f.users[arc] else 0.0
    f.cost[0] += (amount - old) * d.cost[pair] + (vehicles - f.vehicles[arc]) * d.fixed[arc]
    f.vehicles[arc], f.room[arc] = vehicles, vehicles * d.capacity[arc] - f.load[arc]


@inline
def _change(d: Design, f: Flows, pair: int, amount: float) -> None:
    f.changed[f.tally[0]], f.before[f.tally[0]] = pair, f.amount[pair]
    f.tally[0] += 1
    put(d, f, pair, amount)


@step
def undo(d: Design, f: Flows, until: int) -> None:
    while f.tally[0] > until:
        f.tally[0] -= 1
        put(d, f, f.changed[f.tally[0]], f.before[f.tally[0]])


@step
def remove(d: Design, f: Flows, k: int) -> bool:
    """False if the journal is full, and the move must be given up."""
    for pair in range(d.first_pair[k], d.first_pair[k + 1]):
        if f.amount[pair] > 0:
            if f.tally[0] == len(f.changed):
                return False
            _change(d, f, pair, 0.0)
    return True


@step
def send(d: Design, f: Flows, k: int, least: float, discount: float) -> bool:
    """Send a commodity by cheapest paths, each as full as it can be. False if it has no room.

    Spare room counts only if it takes the share `least` of what is left to send. New vehicles are
    charged at `discount`, since other commodities may come to share them.
    """
    left = d.quantity[k]
    for _ in range(_MOST_PARTS):
        if left <= 0:
            return True
        needed = max(least * left * (1 - _SLACK), _SLACK * d.quantity[k])
        for pair in range(np.uint64(d.first_pair[k]), np.uint64(d.first_pair[k + 1])):
            arc = np.uint32(d.arc[pair])
            f.weight[pair] = d.cost[pair] * left
            if f.room[arc] < needed:
                more = _more_vehicles(d, f, wide(arc), left)
                rate = max(1.0, left / (f.room[arc] + more * d.capacity[arc]))
                charge = discount * f.toll[arc] * d.fixed[arc] * more * rate
                f.weight[pair] += charge if more > 0 and f.toll[arc] < np.inf else np.inf
        f.tally[1] += d.first_pair[k + 1] - d.first_pair[k] + 20
        if not cheapest_path(d, k, f.weight, f.labels) < np.inf:
            if least == 0:
                return False
            least = 0.0
            continue
        amount, slot, steps = left, d.sink[k], 0
        while slot != d.source[k]:
            pair = f.labels.via[slot]
            room = f.room[d.arc[pair]]
            if room < needed:
                room += _more_vehicles(d, f, wide(d.arc[pair]), left) * d.capacity[d.arc[pair]]
            amount = amount if room >= amount * (1 - _SLACK) else room
            slot, steps = d.tail[pair], steps + 1
        if f.tally[0] + steps > len(f.changed):
            return False
        slot = d.sink[k]
        while slot != d.source[k]:
            pair = f.labels.via[slot]
            _change(d, f, pair, f.amount[pair] + amount)
            slot = d.tail[pair]
        left -= amount
    return bool(left <= 0)


@inline
def _more_vehicles(d: Design, f: Flows, arc: int, amount: float) -> float:
    lacking = amount - f.room[arc]
    wanted = 1.0 if lacking <= d.capacity[arc] else np.ceil(lacking / d.capacity[arc] - _SLACK)
    return min(wanted, d.most[arc] - f.vehicles[arc])
