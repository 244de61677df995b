"""Once cuts have made transfers linear in z, what is left is a facility location problem.

Pricing out "each node is allocated once" splits it by hub. That gives a bound for any prices, and
says how much opening a hub or making an allocation would add to it. A hub with a capacity fills it
with the nodes that gain most for their flow, the last of them in part: a continuous knapsack.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel, step
from tightgap.core.sorting import sort_by_key
from tightgap.instances.hub.problem import Capacities
from tightgap.solvers.volume import Volume, VolumeParameters, new_volume, propose, update


class LocationBound(NamedTuple):
    bound: float
    #: [i, k]: a bound on the solutions that allocate i to k.
    if_allocated: Floats


class _Knapsacks(NamedTuple):
    #: By node, the flow that it sends. By hub in play, the room that its own leaves.
    sent: Floats
    room: Floats
    #: A hub's nodes that gain, and their reduced costs for a unit of flow.
    items: Ints
    keys: Floats


def bound_at(
    costs: Floats, allowed: Flags, required: int, capacities: Capacities, prices: Floats
) -> LocationBound:
    """`required` is the number of hubs, or 0 if that is free."""
    reduced = np.where(allowed, costs - prices[:, None], np.inf)
    worth = reduced.diagonal().copy()
    np.fill_diagonal(reduced, 0)
    for hub in np.flatnonzero(allowed.diagonal() & np.isfinite(capacities.room)):
        # Any price of the capacity gives a bound. The knapsack's own gives the best.
        price = _price_of_room(reduced[:, hub], capacities.sent, capacities.room[hub])
        reduced[:, hub] += price * capacities.sent
        reduced[hub, hub] = 0
        worth[hub] -= price * capacities.room[hub]
    worth += np.minimum(reduced, 0).sum(axis=0)
    ordered = np.sort(worth)
    count = required or max(1, int((worth < 0).sum()))
    bound = float(prices.sum() + ordered[:count].sum())
    if bound == np.inf:
        return LocationBound(bound, np.full_like(costs, np.inf))
    displaced = ordered[count - 1] if required else max(ordered[count - 1], 0)
    return LocationBound(bound, bound + np.maximum(worth - displaced, 0) + np.maximum(reduced, 0))


def _price_of_room(reduced: Floats, sent: Floats, room: float) -> float:
    """The gain for a unit of flow of the first node that does not fit, or 0 if all do."""
    gaining = np.flatnonzero((reduced < 0) & (sent > 0))
    rates = reduced[gaining] / sent[gaining]
    order = np.argsort(rates)
    fitting = np.searchsorted(sent[gaining[order]].cumsum(), room, side="right")
    return -float(rates[order[fitting]]) if fitting < len(order) else 0.0


def ascend(
    costs: Floats,
    allowed: Flags,
    required: int,
    capacities: Capacities,
    prices: Floats,
    goal: float,
    steps: int,
) -> Floats:
    """Improve `prices` in place by the volume algorithm, and give the mean allocation it met."""
    live, nodes = np.flatnonzero(allowed.diagonal()), len(costs)
    by_hub = np.ascontiguousarray(np.where(allowed, costs, np.inf).T[live])
    mean, volume = np.zeros_like(by_hub), new_volume(prices, VolumeParameters())
    room = capacities.room[live]
    knapsacks = _Knapsacks(capacities.sent, room, np.zeros(nodes, np.int64), np.zeros(nodes))
    _ascend(by_hub, live, required, knapsacks, volume, goal, steps, mean, np.zeros(len(live)))
    point = np.zeros_like(costs)
    point[:, live] = mean.T
    return point


@kernel
def _ascend(
    costs: Floats,
    hubs: Ints,
    required: int,
    knapsacks: _Knapsacks,
    volume: Volume,
    goal: float,
    steps: int,
    mean: Floats,
    worth: Floats,
) -> None:
    """A node's subgradient is 1 less its shares in the open hubs."""
    prices, missing, state = volume.trial, volume.subgradient, volume.state[0]
    for count in range(steps):
        propose(volume, goal)
        if count and (state.bound >= goal or state.square_norm < 1e-12):
            break
        value = _choose_hubs(costs, hubs, required, knapsacks, prices, worth)
        weight = max(0.03, 1 / (count + 1))
        for node in range(len(prices)):
            missing[node] = 1.0
        for index in range(len(hubs)):
            for node in range(len(prices)):
                mean[index, node] *= 1 - weight
            if worth[index] == -np.inf:
                hub, room = hubs[index], knapsacks.room[index]
                mean[index, hub] += weight
                missing[hub] -= 1
                for at in range(_gaining(costs[index], hub, prices, knapsacks, room)):
                    node = knapsacks.items[at]
                    share = 1.0 if knapsacks.sent[node] <= room else room / knapsacks.sent[node]
                    room = max(0.0, room - knapsacks.sent[node])
                    mean[index, node] += weight * share
                    missing[node] -= share
        update(volume, value, weight)


@step
def _gaining(costs: Floats, hub: int, prices: Floats, knapsacks: _Knapsacks, room: float) -> int:
    """List the other nodes that gain at a hub, the best first if they do not all fit."""
    count, load = 0, 0.0
    for node in range(len(prices)):
        if costs[node] < prices[node] and node != hub:
            knapsacks.items[count] = node
            knapsacks.keys[count] = (costs[node] - prices[node]) / knapsacks.sent[node]
            count, load = count + 1, load + knapsacks.sent[node]
    if load > room:
        sort_by_key(knapsacks.keys, knapsacks.items, count)
    return count


@step
def _choose_hubs(
    costs: Floats, hubs: Ints, required: int, knapsacks: _Knapsacks, prices: Floats, worth: Floats
) -> float:
    """The relaxation's value. The hubs that it opens get a `worth` of minus infinity."""
    value = 0.0
    for node in range(len(prices)):
        value += prices[node]
    for index, hub in enumerate(hubs):
        total, room = max(0.0, costs[index, hub] - prices[hub]), knapsacks.room[index]
        for node in range(len(prices)):
            total += min(0.0, costs[index, node] - prices[node])
        # A capacity only lowers a hub's gain, so it matters only to one that might open.
        if room < np.inf and (required or total < 0):
            for at in range(_gaining(costs[index], hub, prices, knapsacks, room)):
                sent = knapsacks.sent[knapsacks.items[at]]
                if sent > room:
                    total -= knapsacks.keys[at] * (sent - room)
                room = max(0.0, room - sent)
        worth[index] = total
    for opened in range(required or len(hubs)):
        best = -1
        for index in range(len(hubs)):
            if worth[index] > -np.inf and (best < 0 or worth[index] < worth[best]):
                best = index
        if best < 0 or (opened and not required and worth[best] >= 0):
            break
        value, worth[best] = value + worth[best], -np.inf
    return value
