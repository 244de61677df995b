"""Rounded capacity cuts: a set of customers is entered as often as its load needs vehicles."""

from typing import NamedTuple

import numpy as np

from tightgap.bnp.rows import ARCS, AT_LEAST, Rows
from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import stream, uniform

_VIOLATION = 0.02
_TABU_STEPS = 12


class _Support(NamedTuple):
    """The edges that carry flow between customers, by node, and each customer's vehicle loads."""

    starts: Ints
    others: Ints
    flows: Floats
    loads: Floats
    keys: Ints


class _Walk(NamedTuple):
    """A set that grows and shrinks, and what it has found."""

    inside: Flags
    #: By customer, its flow to and from the set.
    attached: Floats
    tabu: Ints
    #: The customers in the set or ever next to it.
    near: Ints
    is_near: Flags
    #: Entering flow, delivery, pickup.
    totals: Floats
    #: Size, customers near, hash, sets found.
    counts: Ints
    sets: Flags
    scores: Floats
    hashes: Ints
    random: Bits


class CapacityCuts:
    def __init__(self, delivery: Floats, pickup: Floats, capacity: float) -> None:
        self.loads = np.column_stack([delivery, pickup]) / (capacity or 1)
        self.random = stream(0)
        self.keys = np.random.default_rng(0).integers(1, 2**62, len(delivery))

    def separate(self, flow: Floats, most: int) -> Rows:
        """The most violated cuts found. The search is a heuristic."""
        sets = self._search(flow, most, branching=False)
        needed = np.ceil((sets[:, :, None] * self.loads).sum(axis=1).max(axis=1) - 1e-12)
        return Rows.of(~sets, sets, ARCS, AT_LEAST, np.maximum(needed, 1), "cut")

    def branching_sets(self, flow: Floats, most: int) -> Flags:
        """Heavy sets that one and a half vehicles enter."""
        return self._search(flow, most, branching=True)

    def _search(self, flow: Floats, most: int, branching: bool) -> Flags:
        nodes, room = len(flow), 4 * most
        both_ways = flow + flow.T
        both_ways[0] = both_ways[:, 0] = 0
        tails, heads = np.nonzero(both_ways > 1e-7)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        support = _Support(starts, np.array(heads), both_ways[tails, heads], self.loads, self.keys)
        walk = _Walk(
            inside=np.zeros(nodes, bool),
            attached=np.zeros(nodes),
            tabu=np.zeros(nodes, np.int64),
            near=np.zeros(nodes, np.int64),
            is_near=np.zeros(nodes, bool),
            totals=np.zeros(3),
            counts=np.zeros(4, np.int64),
            sets=np.zeros((room, nodes), bool),
            scores=np.zeros(room),
            hashes=np.zeros(room, np.int64),
            random=self.random,
        )
        _walk_from_each(support, walk, branching)
        chosen: list[int] = []
        for index in np.argsort(-walk.scores[: walk.counts[3]], kind="stable"):
            # Sets that differ in a customer or two cut off much the same.
            apart = (walk.sets[chosen] != walk.sets[index]).sum(axis=1)
            if len(chosen) < most and (apart > walk.sets[index].sum() // 8).all():
                chosen.append(index)
        return walk.sets[chosen]


@kernel
def _walk_from_each(support: _Support, walk: _Walk, branching: bool) -> None:
    """From each customer grow a set greedily, with a tabu search wherever it fills a vehicle."""
    nodes = len(walk.inside)
    for seed in range(1, nodes):
        for node in range(nodes):
            walk.inside[node] = walk.is_near[node] = False
            walk.attached[node] = walk.tabu[node] = 0
        walk.totals[0] = walk.totals[1] = walk.totals[2] = 0
        walk.counts[0] = walk.counts[1] = walk.counts[2] = 0
        clock, vehicles, chosen = 1, 1, wide(seed)
        noise = 1e-3 if seed % 2 else 0.2 * uniform(walk.random)
        largest = nodes if nodes < 250 or seed % 10 == 0 else 100
        while chosen and walk.counts[0] < largest:
            _flip(support, walk, chosen)
            _record(walk, branching)
            if branching and walk.totals[0] > 2.5:
                break
            if not branching and _needed(walk) > vehicles:
                vehicles = _needed(walk)
                for _ in range(_TABU_STEPS):
                    clock += 1
                    chosen = _best_flip(support, walk, clock, vehicles - 1.0, 1e-3)
                    if chosen:
                        _flip(support, walk, chosen)
                        walk.tabu[chosen] = clock + 4
                        _record(walk, branching)
            clock += 10
            chosen = _best_flip(support, walk, clock, np.inf, noise)


@inline
def _needed(walk: _Walk) -> int:
    return max(1, int(np.ceil(max(walk.totals[1], walk.totals[2]) - 1e-11)))


@step
def _best_flip(support: _Support, walk: _Walk, clock: int, keep_above: float, noise: float) -> int:
    """The customer to add, or to drop while the load stays above a level, for the least flow in."""
    best, chosen = np.inf, 0
    for node in walk.near[: walk.counts[1]]:
        if walk.tabu[node] >= clock:
            continue
        delivery, pickup = support.loads[node, 0], support.loads[node, 1]
        change = 1 - walk.attached[node] - 0.3 * max(delivery, pickup)
        if walk.inside[node]:
            if max(walk.totals[1] - delivery, walk.totals[2] - pickup) <= keep_above:
                continue
            change = -change
        elif walk.attached[node] < 1e-7:
            continue
        change += noise * uniform(walk.random)
        if change < best:
            best, chosen = change, node
    return chosen


@step
def _flip(support: _Support, walk: _Walk, node: int) -> None:
    sign = -1 if walk.inside[node] else 1
    walk.inside[node] = sign > 0
    walk.totals[0] += sign * (1 - walk.attached[node])
    walk.totals[1] += sign * support.loads[node, 0]
    walk.totals[2] += sign * support.loads[node, 1]
    walk.counts[0] += sign
    walk.counts[2] ^= support.keys[node]
    for edge in range(support.starts[node] - 1, support.starts[node + 1]):
        other = node
        if edge >= support.starts[node]:
            other = support.others[edge]
            walk.attached[other] += sign * support.flows[edge]
        if not walk.is_near[other]:
            walk.is_near[other], walk.near[walk.counts[1]] = True, other
            walk.counts[1] += 1


@step
def _record(walk: _Walk, branching: bool) -> None:
    score = _needed(walk) - walk.totals[0]
    if branching:
        score = (0.3 - abs(walk.totals[0] - 1.5)) * (1 + max(walk.totals[1], walk.totals[2]))
    if score < _VIOLATION or (branching and walk.counts[0] < 3):
        return
    score -= 1e-4 * walk.counts[0]
    found, slot = walk.counts[3], 0
    for index in range(found):
        if walk.hashes[index] == walk.counts[2]:
            return
        if walk.scores[index] < walk.scores[slot]:
            slot = index
    if found < len(walk.scores):
        slot = found
        walk.counts[3] += 1
    elif score <= walk.scores[slot]:
        return
    walk.scores[slot], walk.hashes[slot] = score, walk.counts[2]
    for node in range(len(walk.inside)):
        walk.sets[slot, node] = walk.inside[node]
