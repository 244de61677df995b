"""Labels, and the steps that every labeling kernel shares.

A label is a path from the depot. It has a reduced cost and three resources: `load` (picked up so
far), `peak` (the most on board anywhere, were the route to end here) and `time`. A backward label
is the same on the reversed graph with deliveries and pickups exchanged. `progress` blends the
resources into one number, such that the two parts of a feasible route add up to at most 1.

A label's bits are first its memory (customers it may not visit next), and then one bit for each
subset-row cut (whether an odd visit to the subset is pending).
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records
from tightgap.core.jit import inline, wide

#: Reduced cost, load, peak, time.
State = tuple[float, float, float, float]

LABEL = np.dtype(
    [(name, float) for name in ("cost", "floor", "load", "peak", "time", "progress")]
    + [("before", np.int32), ("parent", np.int32)]
)
#: A label that waits its turn. It has been compared with the first `checked` labels of its node.
CANDIDATE = np.dtype(
    [("progress", float), ("cost", float)]
    + [(name, np.int32) for name in ("node", "before", "parent", "checked")]
)


class Graph(NamedTuple):
    """One direction of a pricing problem. Node 0 is the depot."""

    #: Infinite where there is no arc.
    cost: Floats
    #: Row i lists the `degree[i]` customers that follow i.
    heads: Ints
    degree: Ints
    time: Floats
    drop: Floats
    take: Floats
    capacity: float
    max_duration: float
    load_progress: float
    time_progress: float
    #: On entering node j, bits outside `keep[j]` are cleared, and those in `own[j]` are flipped.
    keep: Bits
    own: Bits
    memory_words: int
    #: By bit, what a cut's second visit costs.
    penalty: Floats


class Labels(NamedTuple):
    """By node, the undominated labels in order of progress. `floor` is their least cost so far."""

    kept: Records
    bits: Bits
    sizes: Ints
    waiting: Records
    #: Candidates waiting, and steps of work done.
    tally: Ints
    scratch: Bits


def pack(flags: Flags) -> Bits:
    """Rows of flags as rows of 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


@inline
def has(bits: Bits, index: int) -> bool:
    return (bits[index >> 6] >> np.uint64(index & 63)) & np.uint64(1) != 0  # type: ignore[no-any-return]


@inline
def state_of(label: Records) -> State:
    return label.cost, label.load, label.peak, label.time


@inline
def progress_of(graph: Graph, state: State) -> float:
    return graph.load_progress * (state[1] + state[2]) + graph.time_progress * state[3]


@inline
def moved(graph: Graph, state: State, tail: int, head: int) -> State:
    """The state after an arc, without what the cuts charge. Its cost is infinite if infeasible."""
    load = state[1] + graph.take[head]
    peak = max(state[2] + graph.drop[head], load)
    time = state[3] + graph.time[tail, head]
    feasible = peak <= graph.capacity and time <= graph.max_duration
    return state[0] + graph.cost[tail, head] if feasible else np.inf, load, peak, time


@inline
def charge(penalty: Floats, word: int, cuts: np.uint64) -> float:
    total = 0.0
    while cuts:
        total += penalty[64 * word + wide(trailing_zeros(cuts))]
        cuts &= cuts - np.uint64(1)
    return total


@inline
def enter(graph: Graph, bits: Bits, head: int, new_bits: Bits) -> float:
    """Write the bits after entering `head`, and return what the cuts charge for it."""
    total = 0.0
    for word in range(len(bits)):
        pending = bits[word] & graph.keep[head, word]
        new_bits[word] = pending ^ graph.own[head, word]
        if word >= graph.memory_words:
            total += charge(graph.penalty, word, pending & graph.own[head, word])
    return total


@inline
def completion(
    graph: Graph,
    state: State,
    bits: Bits,
    tail: int,
    head: int,
    other: Labels,
    below: float,
    any_will_do: bool,
) -> tuple[float, int]:
    """The cheapest route from a path at `tail` and a label of the other direction at `head`.

    Returns its cost and that label, or -1 if there is none that costs less than `below`.
    """
    labels, found = other.kept[head], -1
    cost, time = state[0] + graph.cost[tail, head], state[3] + graph.time[tail, head]
    high = other.sizes[head]
    if high == 0 or cost + labels[high - 1].floor >= below:
        return below, found
    low, room = 0, 1 + 1e-9 - progress_of(graph, state)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if labels[middle].progress <= room else (low, middle)
    for index in range(low - 1, -1, -1):
        label = labels[index]
        if cost + label.floor >= below:
            break
        total = cost + label.cost
        peak = max(state[2] + label.load, label.peak + state[1])
        if total >= below or peak > graph.capacity or time + label.time > graph.max_duration:
            continue
        for word in range(len(bits)):
            shared = bits[word] & other.bits[head, index, word]
            if shared:
                total += (
                    np.inf if word < graph.memory_words else charge(graph.penalty, word, shared)
                )
                if total >= below:
                    break
        if total < below:
            below, found = total, index
            if any_will_do:
                break
    return below, found
