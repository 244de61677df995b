"""Labels, and the steps that every labeling kernel shares.

A label is a path from the depot. It has a reduced cost and three resources, which for pickup and
delivery are those of Dell'Amico, Righini and Salani (2006):

- `load`, what has been picked up so far;
- `peak`, the most on board anywhere, were the route to end here;
- `time`, the duration so far, or with time windows the earliest start of service.

Any further resources are those of `extras.py`.

A backward label is the same on the reversed graph, with deliveries and pickups exchanged. A label's
*progress* blends its resources into one number that never falls along a path, and is scaled so
that the two parts of a feasible route add up to at most 1. It is the critical resource by which
labels are ordered and the two directions meet.

A label also has a set of bits. The first words are its ng-memory: the customers that it may not
visit next. The rest have a bit for each subset-row cut, which is set while the path has made an
odd number of visits to the cut's subset, so that the next visit pays the cut's dual.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tightgap.bnp.pricing.colours import Colouring
from tightgap.bnp.pricing.extras import Extras, Stop, extend_extras, extras_fit
from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records
from tightgap.core.jit import inline, wide

#: The two parts of a route may add up to this much progress. The excess absorbs rounding.
FULL_PROGRESS = 1 + 1e-9

#: A settled label. It extends label number `parent` of the node `previous`. `least_cost` is the
#: least reduced cost among this label and those that were settled at its node before it.
LABEL = np.dtype(
    [(name, float) for name in ("cost", "least_cost", "load", "peak", "time", "progress")]
    + [("previous", np.int32), ("parent", np.int32)]
)
#: A label that waits its turn. It has been compared with the first `checked` labels of its node.
CANDIDATE = np.dtype(
    [("progress", float), ("cost", float)]
    + [(name, np.int32) for name in ("node", "previous", "parent", "checked")]
)
#: The candidates that wait, and the steps of work done.
COUNTERS = np.dtype([("waiting", np.int64), ("work", np.int64)])


class PathState(NamedTuple):
    """A path's reduced cost and resources."""

    cost: float
    load: float
    peak: float
    time: float


class PricingGraph(NamedTuple):
    """One direction of a pricing problem. Node 0 is the depot."""

    #: The arcs' reduced costs; infinite where there is no arc.
    cost: Floats
    #: Row i lists the `degree[i]` customers that follow i.
    heads: Ints
    degree: Ints
    time: Floats
    delivery: Floats
    pickup: Floats
    capacity: float
    #: By node, the window of `time`. The two parts of a route may take `max_duration` together.
    earliest: Floats
    latest: Floats
    max_duration: float
    extras: Extras
    #: The further resources of the empty path. Mostly there are none.
    first_extras: Floats
    progress_per_load: float
    progress_per_peak: float
    progress_per_time: float
    #: The same for the resource that is not part of the progress.
    rest_per_peak: float
    rest_per_time: float
    #: On entering node j, bits outside `remembered[j]` are cleared: that is j's ng-set, and the
    #: cuts whose memory holds j. Then those in `flipped[j]` are flipped: j's own, and its cuts'.
    remembered: Bits
    flipped: Bits
    #: Which bit stands for which customer.
    colouring: Colouring
    #: How many of a label's words are ng-memory.
    memory_words: int
    #: By bit, what a second visit to a cut's subset costs.
    penalty: Floats


class LabelStore(NamedTuple):
    """The labels of one direction."""

    #: By node, its `sizes[node]` undominated labels in order of progress, with their bits and
    #: their further resources.
    settled: Records
    bits: Bits
    extras: Floats
    sizes: Ints
    #: By node and bucket, the label that is tried first for dominance, or −1; see `dominance`.
    champions: Ints
    #: By node, a candidate that is tried first too, as a `LABEL` with no parent.
    front_runners: Records
    #: A binary heap of candidates, by progress and then by reduced cost.
    heap: Records
    #: One record of `COUNTERS`.
    counters: Records
    #: Room for the bits of the label that is being settled, and of one that extends it.
    settling_bits: Bits
    extending_bits: Bits
    #: The same for their further resources.
    settling_extras: Floats
    extending_extras: Floats


def pack(flags: Flags) -> Bits:
    """Rows of flags as rows of 64-bit words."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


@inline
def has(bits: Bits, index: int) -> bool:
    return (bits[index >> 6] >> np.uint64(index & 63)) & np.uint64(1) != 0  # type: ignore[no-any-return]


@inline
def forgets(graph: PricingGraph, tail: int, head: int) -> bool:
    return len(graph.colouring.forgets) > 0 and graph.colouring.forgets[tail, head]


@inline
def remembers(graph: PricingGraph, bits: Bits, tail: int, head: int) -> bool:
    """Whether a path at `tail` may not go on to the customer `head`."""
    return has(bits, graph.colouring.bit_of[head]) and not forgets(graph, tail, head)


@inline
def lowest_bit(word: int, bits: np.uint64) -> int:
    """The index, among all of a label's bits, of the lowest that is set in this word."""
    return 64 * word + wide(trailing_zeros(bits))


@inline
def state_of(label: Records) -> PathState:
    return PathState(label.cost, label.load, label.peak, label.time)


@inline
def progress_of(graph: PricingGraph, state: PathState) -> float:
    by_load = graph.progress_per_load * state.load + graph.progress_per_peak * state.peak
    return by_load + graph.progress_per_time * state.time


@inline
def extended(graph: PricingGraph, state: PathState, tail: int, head: int) -> PathState:
    """The state after an arc, without the cuts' penalties. Its cost is infinite if infeasible.

    The new customer's delivery is on board all the way from the depot, so it raises the peak.
    """
    load = state.load + graph.pickup[head]
    peak = max(state.peak + graph.delivery[head], load)
    time = max(state.time + graph.time[tail, head], graph.earliest[head])
    feasible = peak <= graph.capacity and time <= graph.latest[head]
    return PathState(state.cost + graph.cost[tail, head] if feasible else np.inf, load, peak, time)


@inline
def with_extras(graph: PricingGraph, old: Floats, tail: int, head: int, new: Floats) -> bool:
    """Write the further resources after an arc, and say whether they keep their limits."""
    if len(new) == 0:
        return True
    stop = Stop(graph.time[tail, head], graph.earliest[head], graph.latest[head])
    return extend_extras(graph.extras, old, tail, head, stop, graph.max_duration, new)


@inline
def penalties_of(penalty: Floats, word: int, cuts: np.uint64) -> float:
    """The sum of the penalties of the cuts whose bits are set in this word."""
    total = 0.0
    while cuts:
        total += penalty[lowest_bit(word, cuts)]
        cuts &= cuts - np.uint64(1)
    return total


@inline
def enter(graph: PricingGraph, bits: Bits, tail: int, head: int, new_bits: Bits) -> float:
    """Write the bits after entering `head`, and return the cuts' penalties for entering it."""
    total = 0.0
    for word in range(len(bits)):
        kept = bits[word] & graph.remembered[head, word]
        if word == 0 and forgets(graph, tail, head):
            kept = np.uint64(0)
        new_bits[word] = kept ^ graph.flipped[head, word]
        if word >= graph.memory_words:
            total += penalties_of(graph.penalty, word, kept & graph.flipped[head, word])
    return total


@inline
def completion(
    graph: PricingGraph,
    state: PathState,
    bits: Bits,
    extras: Floats,
    tail: int,
    head: int,
    opposite: LabelStore,
    below: float,
    any_will_do: bool,
) -> tuple[float, int]:
    """The cheapest route from a path at `tail` and a label of the opposite direction at `head`.

    Returns its reduced cost and that label, or -1 if there is none that costs less than `below`.
    Bisection finds the last label whose progress fits, and the scan runs back from there until
    `least_cost` shows that no earlier one is cheap enough.
    """
    labels, found = opposite.settled[head], -1
    cost, time = state.cost + graph.cost[tail, head], state.time + graph.time[tail, head]
    high = opposite.sizes[head]
    if high == 0 or cost + labels[high - 1].least_cost >= below:
        return below, found
    low, room = 0, FULL_PROGRESS - progress_of(graph, state)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if labels[middle].progress <= room else (low, middle)
    for index in range(low - 1, -1, -1):
        label = labels[index]
        if cost + label.least_cost >= below:
            break
        total = cost + label.cost
        # Each part also carries what the other picks up before it, or delivers after it.
        peak = max(state.peak + label.load, label.peak + state.load)
        if total >= below or peak > graph.capacity or time + label.time > graph.max_duration:
            continue
        for word in range(len(bits)):
            # A customer in both memories would be visited twice. A cut in both gets a second visit.
            shared = bits[word] & opposite.bits[head, index, word]
            if shared and not (word == 0 and forgets(graph, tail, head)):
                is_memory = word < graph.memory_words
                total += np.inf if is_memory else penalties_of(graph.penalty, word, shared)
                if total >= below:
                    break
        if total < below and len(extras):
            theirs, travel = opposite.extras[head, index], graph.time[tail, head]
            if not extras_fit(graph.extras, extras, tail, head, travel, graph.max_duration, theirs):
                continue
        if total < below:
            below, found = total, index
            if any_will_do:
                break
    return below, found
