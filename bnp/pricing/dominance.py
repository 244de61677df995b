"""Dominance: whether a settled label makes a new one at the same node needless.

A label dominates another if it costs no more, has used no more of any resource, and remembers no
customer that the other does not (Feillet, Dejax, Gendreau and Gueguen, 2004). Whatever completes
the other then completes it too, at no higher cost, so dropping the other loses no cheapest route.
With subset-row cuts it must also be cheaper by the penalty of each cut that only it may have to
pay (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).

Most labels that come by a long arc remember nothing, and only a rival that remembers nothing beats
them. So each node keeps its *champions*: for each bucket of the resource that is not the progress,
the cheapest such label within it. One comparison with a champion then spares a long search.
Where a window opens late, many candidates wait for it before any is settled. So the earliest and
cheapest candidate that remembers nothing is kept as well: the node's *front runner*.

The two weaker levels drop more labels than that allows. They are heuristics, and prove nothing.
"""

from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing.labels import (
    LabelStore,
    PathState,
    PricingGraph,
    has,
    lowest_bit,
    penalties_of,
    state_of,
)
from tightgap.core.arrays import Bits, Floats, Records
from tightgap.core.jit import inline, step, wide

#: What is compared: reduced cost and progress; all resources; or also the memory and the cuts.
BY_COST, BY_RESOURCES, FULLY = range(3)
CHAMPIONS = 16


class DominanceRule(NamedTuple):
    level: int
    #: The memory bits that are compared. Leaving some out makes the search a heuristic.
    compared: Bits
    #: Whether this is the thesis's search, in which a path may not turn straight back.
    is_thesis: bool
    #: For Chabrier's rule in that search: by customer, the most that a visit can save a route.
    visit_gains: Floats


@inline
def is_dominated(
    graph: PricingGraph,
    labels: LabelStore,
    rule: DominanceRule,
    node: int,
    previous: int,
    state: PathState,
    bits: Bits,
    extras: Floats,
    checked: int,
) -> bool:
    """Whether a label at `node`, other than its first `checked`, dominates the given one.

    Settled labels have no more progress than this one. The latest are likeliest to beat it, so
    the scan runs backwards, until `least_cost` shows that all the rest cost more.
    """
    if rule.is_thesis:
        return _is_dominated_in_thesis(labels, rule, node, previous, state, bits)
    settled, index = labels.settled[node], labels.sizes[node] - 1
    dominated = False
    while index >= checked and settled[index].least_cost <= state.cost and not dominated:
        if rule.level == BY_COST:
            return True
        if not _is_worse_somewhere(settled[index], state):
            lead = state.cost - settled[index].cost
            for word in range(len(bits)):
                extra = labels.bits[node, index, word] & ~bits[word]
                if word < graph.memory_words:
                    lead = -1.0 if extra & rule.compared[word] else lead
                elif rule.level == FULLY:
                    lead -= penalties_of(graph.penalty, word, extra)
                if lead < 0:
                    break
            dominated = lead >= 0
            for at in range(len(extras) if dominated else 0):
                dominated &= labels.extras[node, index, at] <= extras[at]
        index -= 1
    labels.counters[0].work += labels.sizes[node] - index
    return dominated


@inline
def _bucket(graph: PricingGraph, state: PathState) -> int:
    rest = graph.rest_per_peak * state.peak + graph.rest_per_time * state.time
    return min(int(rest * CHAMPIONS), CHAMPIONS - 1)


@inline
def loses_to_champion(graph: PricingGraph, labels: LabelStore, node: int, state: PathState) -> bool:
    """For a label with no further resources. The cuts' penalties at the node may be left out."""
    if not _is_worse_somewhere(labels.front_runners[node], state):
        return True
    index = labels.champions[node, max(_bucket(graph, state) - 1, 0)]
    return index >= 0 and not _is_worse_somewhere(labels.settled[node, index], state)


@inline
def _remembers_nothing(graph: PricingGraph, bits: Bits, node: int) -> bool:
    """Nothing but the node that it is at, and no cut."""
    for word in range(len(bits)):
        own = graph.flipped[node, word] if word < graph.memory_words else np.uint64(0)
        if bits[word] & ~own:
            return False
    return True


@inline
def challenge_front_runner(
    graph: PricingGraph,
    labels: LabelStore,
    node: int,
    state: PathState,
    bits: Bits,
    progress: float,
) -> None:
    """For a candidate that has just been made."""
    best = labels.front_runners[node]
    is_ahead = progress < best.progress or (progress == best.progress and state.cost < best.cost)
    if is_ahead and _remembers_nothing(graph, bits, node):
        best.cost, best.load, best.peak, best.time = state
        best.progress = progress


@inline
def challenge_champions(graph: PricingGraph, labels: LabelStore, node: int, index: int) -> None:
    """For a label that has just been settled."""
    if not _remembers_nothing(graph, labels.bits[node, index], node):
        return
    label = labels.settled[node, index]
    for bucket in range(_bucket(graph, state_of(label)), CHAMPIONS):
        champion = labels.champions[node, bucket]
        if champion >= 0 and labels.settled[node, champion].cost <= label.cost:
            return
        labels.champions[node, bucket] = index


@inline
def _is_worse_somewhere(rival: Records, state: PathState) -> bool:
    """`|` in place of `or` spares the processor three branches that it cannot predict."""
    by_load: bool = (rival.load > state.load) | (rival.peak > state.peak)
    return by_load | (rival.cost > state.cost) | (rival.time > state.time)  # type: ignore[no-any-return]


@step
def _is_dominated_in_thesis(
    labels: LabelStore, rule: DominanceRule, node: int, previous: int, state: PathState, bits: Bits
) -> bool:
    """The same for section 5.3.2 of the thesis, which has no cuts and adds two rules.

    Chabrier's rule (2006): a rival that has visited just one customer more still dominates, if its
    lead is at least what a visit there can gain. It follows any completion but skips that customer.

    2-cycle elimination: a rival cannot go back to the node that it came from. Unless the label
    cannot either, it takes two rivals from different nodes to dominate.
    """
    settled, barred = labels.settled[node], -1
    for index in range(labels.sizes[node] - 1, -1, -1):
        rival = settled[index]
        labels.counters[0].work += 1
        if rival.least_cost > state.cost:
            break
        if _is_worse_somewhere(rival, state):
            continue
        skipped = _only_extra_customer(labels.bits[node, index], bits, rule.compared)
        if skipped < 0 or (skipped and state.cost - rival.cost < rule.visit_gains[skipped]):
            continue
        # After a skip the rival may be led straight back, even if both came from the same node.
        came_from, never_next = wide(rival.previous), skipped if skipped else previous
        if came_from == 0 or came_from == never_next or has(bits, came_from):
            return True
        if 0 <= barred != came_from:
            return True
        barred = came_from
    return False


@inline
def _only_extra_customer(rival_bits: Bits, bits: Bits, compared: Bits) -> int:
    """The compared customer that only the rival remembers: 0 if there is none, -1 if several."""
    customer = wide(0)
    for word in range(len(bits)):
        extra = rival_bits[word] & ~bits[word] & compared[word]
        if extra:
            if customer or extra & (extra - np.uint64(1)):
                return wide(-1)
            customer = lowest_bit(word, extra)
    return customer
