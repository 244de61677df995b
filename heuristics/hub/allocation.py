"""An allocation under change, which prices moving a node in time linear in the number of hubs.

What a node pays for transfers depends only on how much it trades with the nodes of each hub. Hubs
sit in slots, and for each slot that traffic is kept up to date: in one layer if distances are
symmetric, or else in two, outward and inward.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel, step
from tightgap.instances.hub.problem import HubLocation, allocation_costs, transfer_rates

#: A gain below this share of a cost may be a rounding error.
NOISE = 1e-12


class HubData(NamedTuple):
    #: [k, i]: the cost of allocating i to k, without transfers.
    access: Floats
    #: [layer, j, i]: what i pays for each unit of `distance[layer]` from its hub to j's.
    rates: Floats
    distance: Floats
    #: 0 if the number of hubs is free.
    required: int
    #: What `access` holds for an allocation that is ruled out: more than any solution without one.
    forbidden: float


class HubAllocation(NamedTuple):
    #: By slot its hub, by node its slot, and the number of slots in use.
    hub: Ints
    slot: Ints
    used: Ints
    #: [layer, slot, i]: the sum of `rates[layer, j, i]` over the nodes j of the slot.
    traffic: Floats
    #: [slot, i]: scratch for the cost of each node in each slot.
    prices: Floats


def hub_data(problem: HubLocation) -> HubData:
    rates, distance, access = transfer_rates(problem), problem.distance, allocation_costs(problem)
    forbidden = np.inf
    if np.isinf(access).any():
        dearest = np.max(access, axis=1, where=access < np.inf, initial=0).sum()
        forbidden = 4 * float(dearest + rates.sum() * distance.max()) or 1.0
        access = np.minimum(access, forbidden)
    if np.array_equal(distance, distance.T):
        rates, distance = np.array([rates + rates.T]), np.array([distance])
    else:
        rates, distance = np.array([rates.T, rates]), np.array([distance, distance.T])
    _round_for_exact_sums(rates)
    return HubData(np.ascontiguousarray(access.T), rates, distance, problem.hubs or 0, forbidden)


def _round_for_exact_sums(rates: Floats) -> None:
    """Round each node's rates up to multiples of the last binary digit of their total.

    Adding and subtracting them is then exact. Otherwise a node that left a slot would leave a
    rounding error in its traffic, which a distance of 1e9 would turn into a real cost.
    """
    unit = np.spacing(2 * rates.sum(axis=1, keepdims=True))
    rates /= unit
    np.ceil(rates, out=rates)
    rates *= unit


def new_allocation(data: HubData) -> HubAllocation:
    nodes = len(data.access)
    hub, slot, used = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(1, np.int64)
    return HubAllocation(hub, slot, used, np.zeros(data.rates.shape), np.zeros((nodes, nodes)))


def assign(data: HubData, state: HubAllocation, allocation: Ints | list[int]) -> None:
    """Set the state to an allocation, which gives each node's hub."""
    hubs, state.slot[:] = np.unique(allocation, return_inverse=True)
    state.hub[: len(hubs)], state.used[0] = hubs, len(hubs)
    for slot in range(len(hubs)):
        state.traffic[:, slot] = data.rates[:, state.slot == slot].sum(axis=1)


def hubs_of(state: HubAllocation) -> Ints:
    """By node, its hub."""
    return state.hub[state.slot]


@kernel
def copy(source: HubAllocation, target: HubAllocation) -> None:
    target.used[0] = source.used[0]
    for node in range(len(source.slot)):
        target.hub[node], target.slot[node] = source.hub[node], source.slot[node]
    for layer in range(len(source.traffic)):
        for slot in range(source.used[0]):
            row, new = source.traffic[layer, slot], target.traffic[layer, slot]
            for node in range(len(row)):
                new[node] = row[node]


@inline
def is_hub(state: HubAllocation, node: int) -> bool:
    return state.hub[state.slot[node]] == node  # type: ignore[no-any-return]


@step
def cost_in(data: HubData, state: HubAllocation, node: int, slot: int) -> float:
    """All that the node would cause in this slot, with the others staying where they are."""
    hub = state.hub[slot]
    cost = data.access[hub, node]
    for layer in range(len(state.traffic)):
        for other in range(state.used[0]):
            cost += state.traffic[layer, other, node] * data.distance[layer, hub, state.hub[other]]
    return cost  # type: ignore[no-any-return]


@kernel
def total_cost(data: HubData, state: HubAllocation) -> float:
    """Each transfer is in the cost of both its nodes, so it counts half."""
    total = 0.0
    for node in range(len(state.slot)):
        slot = state.slot[node]
        total += (cost_in(data, state, node, slot) + data.access[state.hub[slot], node]) / 2
    return total


@step
def move(data: HubData, state: HubAllocation, node: int, slot: int) -> None:
    """Allocate a node to a slot, and take its traffic along."""
    if slot != state.slot[node]:
        for layer in range(len(state.traffic)):
            rates = data.rates[layer, node]
            old, new = state.traffic[layer, state.slot[node]], state.traffic[layer, slot]
            for other in range(len(rates)):
                old[other] -= rates[other]
            for other in range(len(rates)):
                new[other] += rates[other]
        state.slot[node] = slot


@step
def open_hub(data: HubData, state: HubAllocation, node: int) -> None:
    """Make a node a hub, in a new slot."""
    slot = state.used[0]
    state.used[0] += 1
    state.hub[slot] = node
    for layer in range(len(state.traffic)):
        for other in range(len(state.slot)):
            state.traffic[layer, slot, other] = 0
    move(data, state, node, slot)


@step
def close_hub(data: HubData, state: HubAllocation, slot: int) -> None:
    """Its nodes go to the hubs that are cheapest to reach. The last slot takes its place."""
    last = state.used[0] - 1
    for node in range(len(state.slot)):
        if state.slot[node] == slot:
            best = 0 if slot else 1
            for other in range(last + 1):
                nearer = data.access[state.hub[other], node] < data.access[state.hub[best], node]
                best = other if nearer and other != slot else best
            move(data, state, node, best)
    state.hub[slot], state.used[0] = state.hub[last], last
    for node in range(len(state.slot)):
        if state.slot[node] == last:
            state.slot[node] = slot
        for layer in range(len(state.traffic)):
            state.traffic[layer, slot, node] = state.traffic[layer, last, node]


@step
def price_all(data: HubData, state: HubAllocation) -> None:
    """Fill `prices` with `cost_in` for all nodes and slots, in loops that vectorise."""
    for slot in range(state.used[0]):
        hub, prices = state.hub[slot], state.prices[slot]
        for node in range(len(prices)):
            prices[node] = data.access[hub, node]
        for layer in range(len(state.traffic)):
            for other in range(state.used[0]):
                length, traffic = (
                    data.distance[layer, hub, state.hub[other]],
                    state.traffic[layer, other],
                )
                for node in range(len(prices)):
                    prices[node] += length * traffic[node]


@inline
def cheapest_slot(state: HubAllocation, node: int) -> int:
    best = state.slot[node]
    for slot in range(state.used[0]):
        if state.prices[slot, node] < state.prices[best, node]:
            best = slot
    return best  # type: ignore[no-any-return]
