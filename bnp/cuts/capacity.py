"""Rounded capacity cuts: a set of customers is entered as often as its load needs vehicles.

For a set S, x(δ⁻(S)) ≥ ⌈max(delivery(S), pickup(S)) / capacity⌉ (Laporte and Nobert, 1983). A
vehicle that serves part of S leaves the depot with those deliveries and returns with those pickups,
so the cut holds for every solution, however its set was found.

Finding the most violated set is hard. As in Augerat et al. (1998), a set is grown greedily from
each customer, with a short tabu search wherever it needs one more vehicle. Each customer is entered
once, so adding one to S changes the flow into S by 1 less its flow to and from S.
"""

from typing import NamedTuple

import numpy as np

from tightgap.bnp.rows import ARCS, AT_LEAST, Rows
from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, kernel, wide
from tightgap.core.random import stream, uniform


class CapacitySearchParameters(NamedTuple):
    """The constants of the search for sets. Loads are counted in vehicles."""

    #: A set is kept only if its score, which for a cut is its violation, is at least this.
    least_score: float = 0.02
    #: Taken off the score for each customer, so that the smaller of two like sets wins.
    size_penalty: float = 1e-4
    #: A move is judged by the flow that it adds, less this much for each unit of load.
    load_weight: float = 0.3
    #: Random noise on a move's value: enough to break ties, and for every other seed up to more.
    tie_noise: float = 1e-3
    most_noise: float = 0.2
    tabu_steps: int = 12
    tabu_tenure: int = 4
    #: With so many nodes or more, only every `full_seed_every`th set grows past `small_set`.
    many_nodes: int = 250
    full_seed_every: int = 10
    small_set: int = 100
    #: A set to branch on has at least `least_branching_set` customers, and a flow into it within
    #: `branching_window` of `branching_flow`. It stops growing once that flow is 1 above.
    branching_flow: float = 1.5
    branching_window: float = 0.3
    least_branching_set: int = 3


_PARAMETERS = CapacitySearchParameters()
#: A smaller flow is taken for none.
_NO_FLOW = 1e-7


class _Support(NamedTuple):
    """The edges that carry flow between customers, by node, and each customer's vehicle loads."""

    starts: Ints
    others: Ints
    flows: Floats
    delivery: Floats
    pickup: Floats
    #: A set's hash is the exclusive or of its customers' random keys.
    keys: Ints


class _CurrentSet(NamedTuple):
    """A set of customers that grows and shrinks."""

    inside: Flags
    #: By customer, its flow to and from the set, and the last move for which it is tabu.
    attached: Floats
    tabu_until: Ints
    #: The customers that are in the set or have been next to it.
    near: Ints
    is_near: Flags
    #: One record: `inflow`, `delivery`, `pickup`, `hash`, and counts of `members` and of `near`.
    totals: Records


class _BestSets(NamedTuple):
    """The best sets so far. A place that is still free has the score minus infinity."""

    sets: Flags
    scores: Floats
    hashes: Ints


class CapacityCuts:
    """Separates the cuts of one instance, and finds sets to branch on."""

    def __init__(self, delivery: Floats, pickup: Floats, capacity: float) -> None:
        self.loads = np.column_stack([delivery, pickup]) / (capacity or 1)
        self.random = stream(0)
        self.keys = np.random.default_rng(0).integers(1, 2**62, len(delivery))

    def separate(self, flow: Floats, most: int, seeds: float = 1.0) -> Rows:
        """The most violated cuts that a heuristic finds, from this share of the customers."""
        sets = self._search(flow, most, False, seeds)
        needed = np.ceil((sets[:, :, None] * self.loads).sum(axis=1).max(axis=1) - 1e-12)
        return Rows.of(~sets, sets, ARCS, AT_LEAST, np.maximum(needed, 1), "cut")

    def branching_sets(self, flow: Floats, most: int) -> Flags:
        """Heavy sets that one and a half vehicles enter."""
        return self._search(flow, most, True, 1.0)

    def _search(self, flow: Floats, most: int, branching: bool, seeds: float) -> Flags:
        nodes, room = len(flow), 4 * most
        both_ways = flow + flow.T
        both_ways[0] = both_ways[:, 0] = 0
        tails, heads = np.nonzero(both_ways > _NO_FLOW)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        delivery, pickup = self.loads.T.copy()
        support = _Support(
            starts, np.array(heads), both_ways[tails, heads], delivery, pickup, self.keys
        )
        current = _CurrentSet(
            inside=np.zeros(nodes, bool),
            attached=np.zeros(nodes),
            tabu_until=np.zeros(nodes, np.int64),
            near=np.zeros(nodes, np.int64),
            is_near=np.zeros(nodes, bool),
            totals=records(
                1, inflow=float, delivery=float, pickup=float, members=int, hash=int, near=int
            ),
        )
        best = _BestSets(
            np.zeros((room, nodes), bool), np.full(room, -np.inf), np.zeros(room, np.int64)
        )
        _grow_from_each(support, current, best, branching, float(seeds), self.random)
        chosen: list[int] = []
        for index in np.argsort(-best.scores, kind="stable")[: np.isfinite(best.scores).sum()]:
            # Sets that differ in a customer or two cut off much the same.
            apart = (best.sets[chosen] != best.sets[index]).sum(axis=1)
            if len(chosen) < most and (apart > best.sets[index].sum() // 8).all():
                chosen.append(index)
        return best.sets[chosen]


@kernel
def _grow_from_each(
    support: _Support,
    current: _CurrentSet,
    best: _BestSets,
    branching: bool,
    seeds: float,
    random: Bits,
) -> None:
    """From this share of the customers grow a set, with a tabu search where it fills a vehicle."""
    nodes, totals, p = len(current.inside), current.totals[0], _PARAMETERS
    for seed in range(1, nodes):
        if seeds < 1 and uniform(random) > seeds:
            continue
        _empty(current)
        move, vehicles, chosen = 1, 1, wide(seed)
        noise = p.tie_noise if seed % 2 else p.most_noise * uniform(random)
        largest = nodes if nodes < p.many_nodes or seed % p.full_seed_every == 0 else p.small_set
        while chosen and totals.members < largest:
            _flip(support, current, chosen)
            _keep_if_good(current, best, branching)
            if branching and totals.inflow > p.branching_flow + 1:
                break
            if not branching and _vehicles_needed(totals) > vehicles:
                vehicles = _vehicles_needed(totals)
                for _ in range(p.tabu_steps):
                    move += 1
                    chosen = _best_flip(support, current, move, vehicles - 1.0, p.tie_noise, random)
                    if chosen:
                        _flip(support, current, chosen)
                        current.tabu_until[chosen] = move + p.tabu_tenure
                        _keep_if_good(current, best, branching)
            move += p.tabu_tenure + 1  # Nothing is tabu for the greedy step.
            chosen = _best_flip(support, current, move, np.inf, noise, random)


@inline
def _empty(current: _CurrentSet) -> None:
    for node in range(len(current.inside)):
        current.inside[node] = current.is_near[node] = False
        current.attached[node] = current.tabu_until[node] = 0
    totals = current.totals[0]
    totals.inflow = totals.delivery = totals.pickup = 0.0
    totals.members = totals.near = totals.hash = 0


@inline
def _vehicles_needed(totals: Records) -> int:
    return max(1, int(np.ceil(max(totals.delivery, totals.pickup) - 1e-11)))


@inline
def _best_flip(
    support: _Support,
    current: _CurrentSet,
    move: int,
    keep_above: float,
    noise: float,
    random: Bits,
) -> int:
    """The customer to add, or to drop while the load stays above a level, for the least flow in.

    Returns 0 if there is none.
    """
    least, chosen, totals = np.inf, 0, current.totals[0]
    for node in current.near[: totals.near]:
        if current.tabu_until[node] >= move:
            continue
        delivery, pickup = support.delivery[node], support.pickup[node]
        change = 1 - current.attached[node] - _PARAMETERS.load_weight * max(delivery, pickup)
        if current.inside[node]:
            if max(totals.delivery - delivery, totals.pickup - pickup) <= keep_above:
                continue
            change = -change
        elif current.attached[node] < _NO_FLOW:
            continue
        change += noise * uniform(random)
        if change < least:
            least, chosen = change, node
    return chosen


@inline
def _flip(support: _Support, current: _CurrentSet, node: int) -> None:
    """Add a customer to the set, or drop it."""
    sign, totals = -1 if current.inside[node] else 1, current.totals[0]
    current.inside[node] = sign > 0
    totals.inflow += sign * (1 - current.attached[node])
    totals.delivery += sign * support.delivery[node]
    totals.pickup += sign * support.pickup[node]
    totals.members += sign
    totals.hash ^= support.keys[node]
    _mark_near(current, node)
    for edge in range(support.starts[node], support.starts[node + 1]):
        current.attached[support.others[edge]] += sign * support.flows[edge]
        _mark_near(current, support.others[edge])


@inline
def _mark_near(current: _CurrentSet, node: int) -> None:
    if not current.is_near[node]:
        totals = current.totals[0]
        current.is_near[node], current.near[totals.near] = True, node
        totals.near += 1


@inline
def _keep_if_good(current: _CurrentSet, best: _BestSets, branching: bool) -> None:
    """Put the set in place of the worst of the best, if it is new and scores higher."""
    totals, p = current.totals[0], _PARAMETERS
    score = _vehicles_needed(totals) - totals.inflow
    if branching:
        nearness = p.branching_window - abs(totals.inflow - p.branching_flow)
        score = nearness * (1 + max(totals.delivery, totals.pickup))
    if score < p.least_score or (branching and totals.members < p.least_branching_set):
        return
    score -= p.size_penalty * totals.members
    worst = 0
    for index in range(len(best.scores)):
        if best.scores[index] < best.scores[worst]:
            worst = index
            if best.scores[index] == -np.inf:  # The rest are free too.
                break
        if best.hashes[index] == totals.hash:
            return
    if score > best.scores[worst]:
        best.scores[worst], best.hashes[worst] = score, totals.hash
        for node in range(len(current.inside)):
            best.sets[worst, node] = current.inside[node]
