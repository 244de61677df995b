"""Once cuts have made transfers linear in z, what is left is a facility location problem.

Pricing out "each node is allocated once" splits it by hub. That gives a bound for any prices, and
says how much opening a hub or making an allocation would add to it.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel, step
from tightgap.solvers.volume import Volume, VolumeParameters, new_volume, propose, update


class LocationBound(NamedTuple):
    bound: float
    #: [i, k]: a bound on the solutions that allocate i to k.
    if_allocated: Floats


def bound_at(costs: Floats, allowed: Flags, required: int, prices: Floats) -> LocationBound:
    """`required` is the number of hubs, or 0 if that is free."""
    reduced = np.where(allowed, costs - prices[:, None], np.inf)
    worth = reduced.diagonal().copy()
    np.fill_diagonal(reduced, 0)
    worth += np.minimum(reduced, 0).sum(axis=0)
    ordered = np.sort(worth)
    count = required or max(1, int((worth < 0).sum()))
    bound = float(prices.sum() + ordered[:count].sum())
    if bound == np.inf:
        return LocationBound(bound, np.full_like(costs, np.inf))
    displaced = ordered[count - 1] if required else max(ordered[count - 1], 0)
    return LocationBound(bound, bound + np.maximum(worth - displaced, 0) + np.maximum(reduced, 0))


def ascend(
    costs: Floats, allowed: Flags, required: int, prices: Floats, goal: float, steps: int
) -> Floats:
    """Improve `prices` in place by the volume algorithm, and give the mean allocation it met."""
    live = np.flatnonzero(allowed.diagonal())
    by_hub = np.ascontiguousarray(np.where(allowed, costs, np.inf).T[live])
    mean, volume = np.zeros_like(by_hub), new_volume(prices, VolumeParameters())
    _ascend(by_hub, live, required, volume, goal, steps, mean, np.zeros(len(live)))
    point = np.zeros_like(costs)
    point[:, live] = mean.T
    return point


@kernel
def _ascend(
    costs: Floats,
    hubs: Ints,
    required: int,
    volume: Volume,
    goal: float,
    steps: int,
    mean: Floats,
    worth: Floats,
) -> None:
    """A node's subgradient is 1 less the number of open hubs that it is allocated to."""
    prices, missing, state = volume.trial, volume.subgradient, volume.state[0]
    for count in range(steps):
        propose(volume, goal)
        if count and (state.bound >= goal or state.square_norm < 1e-12):
            break
        value, weight = (
            _choose_hubs(costs, hubs, required, prices, worth),
            max(0.03, 1 / (count + 1)),
        )
        for node in range(len(prices)):
            missing[node] = 1.0
        for index in range(len(hubs)):
            for node in range(len(prices)):
                mean[index, node] *= 1 - weight
            if worth[index] == -np.inf:
                for node in range(len(prices)):
                    if costs[index, node] < prices[node] or node == hubs[index]:
                        mean[index, node] += weight
                        missing[node] -= 1
        update(volume, value, weight)


@step
def _choose_hubs(costs: Floats, hubs: Ints, required: int, prices: Floats, worth: Floats) -> float:
    """The relaxation's value. The hubs that it opens get a `worth` of minus infinity."""
    value = 0.0
    for node in range(len(prices)):
        value += prices[node]
    for index in range(len(hubs)):
        total = max(0.0, costs[index, hubs[index]] - prices[hubs[index]])
        for node in range(len(prices)):
            total += min(0.0, costs[index, node] - prices[node])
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
