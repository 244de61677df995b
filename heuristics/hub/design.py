"""An allocation under change, which prices moving a node in time linear in the number of hubs.

Hubs sit in slots. For each slot the design keeps every node's traffic with the nodes allocated
there: in one layer if distances are symmetric, or else in two, outward and inward.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, kernel, step
from tightgap.instances.hub.problem import HubLocation, allocation_costs, transfer_rates


class Data(NamedTuple):
    #: [k, i]: the cost of allocating i to k, without transfers.
    access: Floats
    #: [layer, j, i]: what i pays for each unit of `distance[layer]` from its hub to j's.
    rates: Floats
    distance: Floats
    #: 0 if the number of hubs is free.
    required: int
    #: A gain below this is rounding noise.
    noise: float


class Design(NamedTuple):
    #: By slot its hub, by node its slot, and the number of slots in use.
    hub: Ints
    slot: Ints
    used: Ints
    #: [layer, slot, i]: the sum of `rates[layer, j, i]` over the nodes j of the slot.
    traffic: Floats
    #: [slot, i]: scratch for the cost of each node in each slot.
    offers: Floats


def data_of(problem: HubLocation) -> Data:
    rates, distance, access = transfer_rates(problem), problem.distance, allocation_costs(problem)
    if np.array_equal(distance, distance.T):
        layers = np.array([rates + rates.T]), np.array([distance])
    else:
        layers = np.array([rates.T, rates]), np.array([distance, distance.T])
    scale = np.median(access) + np.median(distance) * rates.sum() / problem.size
    return Data(np.ascontiguousarray(access.T), *layers, problem.hubs or 0, float(1e-10 * scale))


def new_design(data: Data) -> Design:
    nodes = len(data.access)
    hub, slot, used = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(1, np.int64)
    return Design(hub, slot, used, np.zeros(data.rates.shape), np.zeros((nodes, nodes)))


def assign(data: Data, design: Design, allocation: Ints | list[int]) -> None:
    hubs, design.slot[:] = np.unique(allocation, return_inverse=True)
    design.hub[: len(hubs)], design.used[0] = hubs, len(hubs)
    for slot in range(len(hubs)):
        design.traffic[:, slot] = data.rates[:, design.slot == slot].sum(axis=1)


def allocation_of(design: Design) -> Ints:
    return design.hub[design.slot]


@kernel
def copy(source: Design, target: Design) -> None:
    target.used[0] = source.used[0]
    for node in range(len(source.slot)):
        target.hub[node], target.slot[node] = source.hub[node], source.slot[node]
    for layer in range(len(source.traffic)):
        for slot in range(source.used[0]):
            row, new = source.traffic[layer, slot], target.traffic[layer, slot]
            for node in range(len(row)):
                new[node] = row[node]


@inline
def is_hub(design: Design, node: int) -> bool:
    return design.hub[design.slot[node]] == node  # type: ignore[no-any-return]


@step
def cost_in(data: Data, design: Design, node: int, slot: int) -> float:
    """All that the node would cause in this slot, with the others staying where they are."""
    hub = design.hub[slot]
    cost = data.access[hub, node]
    for layer in range(len(design.traffic)):
        for other in range(design.used[0]):
            cost += (
                design.traffic[layer, other, node] * data.distance[layer, hub, design.hub[other]]
            )
    return cost  # type: ignore[no-any-return]


@kernel
def total_cost(data: Data, design: Design) -> float:
    """Each transfer is in the cost of both its nodes, so it counts half."""
    total = 0.0
    for node in range(len(design.slot)):
        slot = design.slot[node]
        total += (cost_in(data, design, node, slot) + data.access[design.hub[slot], node]) / 2
    return total


@step
def move(data: Data, design: Design, node: int, slot: int) -> None:
    if slot != design.slot[node]:
        for layer in range(len(design.traffic)):
            rates = data.rates[layer, node]
            old, new = design.traffic[layer, design.slot[node]], design.traffic[layer, slot]
            for other in range(len(rates)):
                old[other] -= rates[other]
            for other in range(len(rates)):
                new[other] += rates[other]
        design.slot[node] = slot


@step
def open_hub(data: Data, design: Design, node: int) -> None:
    slot = design.used[0]
    design.used[0] += 1
    design.hub[slot] = node
    for layer in range(len(design.traffic)):
        for other in range(len(design.slot)):
            design.traffic[layer, slot, other] = 0
    move(data, design, node, slot)


@step
def close_hub(data: Data, design: Design, slot: int) -> None:
    """Its nodes go to the hubs that are cheapest to reach. The last slot takes its place."""
    last = design.used[0] - 1
    for node in range(len(design.slot)):
        if design.slot[node] == slot:
            best = 0 if slot else 1
            for other in range(last + 1):
                nearer = data.access[design.hub[other], node] < data.access[design.hub[best], node]
                best = other if nearer and other != slot else best
            move(data, design, node, best)
    design.hub[slot], design.used[0] = design.hub[last], last
    for node in range(len(design.slot)):
        if design.slot[node] == last:
            design.slot[node] = slot
        for layer in range(len(design.traffic)):
            design.traffic[layer, slot, node] = design.traffic[layer, last, node]


@step
def price_all(data: Data, design: Design) -> None:
    """Fill `offers` with `cost_in` for all nodes and slots, in loops that vectorise."""
    for slot in range(design.used[0]):
        hub, offers = design.hub[slot], design.offers[slot]
        for node in range(len(offers)):
            offers[node] = data.access[hub, node]
        for layer in range(len(design.traffic)):
            for other in range(design.used[0]):
                length, traffic = (
                    data.distance[layer, hub, design.hub[other]],
                    design.traffic[layer, other],
                )
                for node in range(len(offers)):
                    offers[node] += length * traffic[node]


@inline
def cheapest_slot(design: Design, node: int) -> int:
    best = design.slot[node]
    for slot in range(design.used[0]):
        if design.offers[slot, node] < design.offers[best, node]:
            best = slot
    return best  # type: ignore[no-any-return]
