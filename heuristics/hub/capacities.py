"""Allocating nodes to given hubs within their capacities.

This is a generalised assignment problem, on the prices that `price_all` has left. It is solved by
the penalty method. Overloads are fined by their square, so that load passes on through a full hub
to one with room, and the fine rises until none is left. Exchanges of two nodes then use the room
that is too small for a whole one.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, step
from tightgap.core.tolerances import safely_allowed
from tightgap.heuristics.hub.allocation import NOISE, HubAllocation, HubData, is_hub, move
from tightgap.instances.hub.problem import HubLocation

#: The fine is multiplied by this, at most so many times.
_FINE_GROWTH, _MOST_FINES = 1.6, 40
_MOST_SWEEPS = 4


class HubLoads(NamedTuple):
    """Flows are counted in the mean flow of a node."""

    #: By node.
    sent: Floats
    capacity: Floats
    #: By slot, its load less its capacity. By node, the slot that it is to move to.
    excess: Floats
    target: Ints


def hub_loads(problem: HubLocation) -> HubLoads | None:
    """None if no capacity can bind. The kernels are then compiled without them."""
    sent = problem.flow.sum(axis=1)
    if problem.capacity is None or (problem.capacity >= sent.sum()).all():
        return None
    capacity = np.minimum(problem.capacity, 2 * sent.sum())
    unit = sent.mean()
    scratch = np.zeros(problem.size), np.zeros(problem.size, np.int64)
    return HubLoads(sent / unit, safely_allowed(1.0) * capacity / unit, *scratch)


@step
def overload(state: HubAllocation, loads: HubLoads) -> float:
    """The flow above the capacities. It also sets `excess` and `target` from the allocation."""
    for slot in range(state.used[0]):
        loads.excess[slot] = 0.0
    for node in range(len(state.slot)):
        loads.target[node] = state.slot[node]
        loads.excess[state.slot[node]] += loads.sent[node]
    total = 0.0
    for slot in range(state.used[0]):
        loads.excess[slot] -= loads.capacity[state.hub[slot]]
        total += max(loads.excess[slot], 0.0)
    return total


@step
def shortfall(state: HubAllocation, loads: HubLoads) -> float:
    """By how much all hubs together are too small. It is negative if they are not."""
    total = float(len(loads.sent))
    for slot in range(state.used[0]):
        total -= loads.capacity[state.hub[slot]]
    return total


@step
def reassign(
    data: HubData, state: HubAllocation, loads: HubLoads, fine: float, exchanges: bool
) -> float:
    """Move nodes at a fine that starts at `fine`. Gives the fine at which it ended."""
    overload(state, loads)
    for _ in range(_MOST_FINES):
        for _ in range(_MOST_SWEEPS):
            if not _shift_nodes(state, loads, fine):
                if not (exchanges and _exchange_nodes(state, loads, fine)):
                    break
        largest = 0.0
        for slot in range(state.used[0]):
            largest = max(largest, loads.excess[slot])
        if largest == 0:
            break
        fine *= _FINE_GROWTH ** (3 if exchanges else 1)
    for node in range(len(state.slot)):
        move(data, state, node, loads.target[node])
    return fine


@inline
def _fined(excess: float) -> float:
    over = max(excess, 0.0)
    return over * (1 + over)


@inline
def _added_fines(loads: HubLoads, here: int, there: int, flow: float) -> float:
    """When so much flow goes from one slot to another."""
    old, new = loads.excess[here], loads.excess[there]
    return (_fined(old - flow) - _fined(old)) + (_fined(new + flow) - _fined(new))


@inline
def _retarget(loads: HubLoads, node: int, slot: int) -> None:
    loads.excess[loads.target[node]] -= loads.sent[node]
    loads.excess[slot] += loads.sent[node]
    loads.target[node] = slot


@step
def _shift_nodes(state: HubAllocation, loads: HubLoads, fine: float) -> bool:
    moved = False
    for node in range(len(state.slot)):
        here = best = loads.target[node]
        least = state.prices[here, node] * (1 - NOISE)
        most_relief = fine * _fined(loads.excess[here])
        for slot in range(state.used[0]):
            if state.prices[slot, node] - most_relief < least and slot != here:
                fines = _added_fines(loads, here, slot, loads.sent[node])
                if state.prices[slot, node] + fine * fines < least:
                    best, least = slot, state.prices[slot, node] + fine * fines
        if best != here and not is_hub(state, node):
            _retarget(loads, node, best)
            moved = True
    return moved


@step
def _exchange_nodes(state: HubAllocation, loads: HubLoads, fine: float) -> bool:
    """In an exchange that pays, one of the two gains by itself or leaves an overloaded hub."""
    moved, prices = False, state.prices
    for node in range(len(state.slot)):
        here = loads.target[node]
        is_keen = loads.excess[here] > 0
        for slot in range(state.used[0]):
            is_keen |= prices[slot, node] < prices[here, node]
        if not is_keen or is_hub(state, node):
            continue
        best, least = -1, -NOISE * prices[here, node]
        most_relief = fine * _fined(loads.excess[here])
        for other in range(len(state.slot)):
            there = loads.target[other]
            change = prices[there, node] - prices[here, node]
            change += prices[here, other] - prices[there, other]
            if change - most_relief < least and there != here and not is_hub(state, other):
                flow = loads.sent[node] - loads.sent[other]
                change += fine * _added_fines(loads, here, there, flow)
                if change < least:
                    best, least = other, change
        if best >= 0:
            _retarget(loads, node, loads.target[best])
            _retarget(loads, best, here)
            moved = True
    return moved
