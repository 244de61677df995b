"""The labeling kernels: growing one direction's labels, and joining two directions into routes."""

from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing.labels import (
    Graph,
    Labels,
    State,
    charge,
    completion,
    enter,
    has,
    moved,
    progress_of,
    state_of,
)
from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records
from tightgap.core.jit import inline, kernel, step, wide

DONE, PAUSED, NEEDS_LABELS, NEEDS_CANDIDATES = range(4)

#: How hard dominance looks: at cost and progress, at all resources, or also at the cuts.
BY_COST, BY_RESOURCES, FULLY = range(3)

#: Completion bounds are kept for so many equal steps of progress.
BUCKETS = 100

ROUTE = np.dtype([("cost", float)] + [(name, int) for name in ("tail", "label", "head", "other")])


class Rules(NamedTuple):
    #: Labels are made up to this progress, and extended up to that.
    make_until: float
    extend_until: float
    #: Only routes below this reduced cost matter.
    below: float
    #: [node, b] is no more than the cost of finishing within progress (b + 1) / BUCKETS.
    bounds: Floats
    dominance: int
    #: The memory bits that dominance compares. Leaving some out makes the search a heuristic.
    compared: Bits
    #: The thesis's additions to a one-way search: no 2-cycles, and unreachable nodes in memory.
    strict_memory: bool
    #: From this progress on, an arc is taken only if the other direction can complete it.
    verify_from: float
    #: Set for each arc that is taken.
    taken: Flags


@kernel
def grow(graph: Graph, labels: Labels, rules: Rules, other: Labels, until: float, work: int) -> int:
    """Settle candidates in order of progress, up to `until`, pausing after `work` steps."""
    tally, bits = labels.tally, labels.scratch[0]
    work += tally[1]
    while tally[0] and labels.waiting[0].progress <= until:
        first = labels.waiting[0]
        node, before, parent = wide(first.node), wide(first.before), first.parent
        if tally[1] > work:
            return PAUSED
        if labels.sizes[node] == labels.kept.shape[1]:
            return NEEDS_LABELS
        if tally[0] + len(labels.sizes) > len(labels.waiting):
            return NEEDS_CANDIDATES
        cost, progress, checked = first.cost, first.progress, wide(first.checked)
        _pop(labels)

        state = (cost, 0.0, 0.0, 0.0)
        if node:
            _, load, peak, time = moved(graph, state_of(labels.kept[before, parent]), before, node)
            state = (cost, load, peak, time)
            enter(graph, labels.bits[before, parent], node, bits)
            if rules.strict_memory:
                _remember_unreachable(graph, state, node, bits)
                checked = 0
            if _is_hopeless(rules, node, cost, progress):
                continue
            if _is_dominated(graph, labels, rules, node, before, state, bits, checked):
                continue

        index = labels.sizes[node]
        labels.sizes[node] += 1
        label = labels.kept[node, index]
        label.cost, label.load, label.peak, label.time = state
        label.floor = min(cost, labels.kept[node, index - 1].floor) if index else cost
        label.progress, label.before, label.parent = progress, before, parent
        for word in range(len(bits)):
            labels.bits[node, index, word] = bits[word] if node else np.uint64(0)
        if progress <= rules.extend_until:
            _extend(graph, labels, rules, other, node, index)
    return DONE


@inline
def _extend(
    graph: Graph, labels: Labels, rules: Rules, other: Labels, node: int, index: int
) -> None:
    label, bits, new_bits = labels.kept[node, index], labels.bits[node, index], labels.scratch[1]
    here = state_of(label)
    labels.tally[1] += 4 * graph.degree[node]
    for arc in range(graph.degree[node]):
        head = graph.heads[node, arc]
        if has(bits, head) or (rules.strict_memory and head == label.before):
            continue
        cost, load, peak, time = moved(graph, here, node, head)
        progress = progress_of(graph, (cost, load, peak, time))
        if progress > rules.make_until or _is_hopeless(rules, head, cost, progress):
            continue
        if label.progress >= rules.verify_from:
            labels.tally[1] += 50
            if completion(graph, here, bits, node, head, other, rules.below, True)[1] < 0:
                continue
        rules.taken[node, head] = True
        cost += enter(graph, bits, head, new_bits)
        state = (cost, load, peak, time)
        if not _is_dominated(graph, labels, rules, head, node, state, new_bits, wide(0)):
            _push(labels, progress, cost, head, node, index)


@inline
def _is_hopeless(rules: Rules, node: int, cost: float, progress: float) -> bool:
    bucket = min(max(int((1 + 1e-9 - progress) * BUCKETS), 0), BUCKETS - 1)
    return not cost + rules.bounds[node, bucket] < rules.below


@inline
def _is_dominated(
    graph: Graph,
    labels: Labels,
    rules: Rules,
    node: int,
    before: int,
    state: State,
    bits: Bits,
    checked: int,
) -> bool:
    """Settled labels have no more progress than this one. The latest are likeliest to beat it."""
    cost, load, peak, time = state
    kept, index = labels.kept[node], labels.sizes[node] - 1
    barred = -1
    dominated = False
    while index >= checked and kept[index].floor <= cost and not dominated:
        label = kept[index]
        index -= 1
        if rules.dominance == BY_COST:
            return True
        if (label.cost > cost) | (label.load > load) | (label.peak > peak) | (label.time > time):
            continue
        slack = cost - label.cost
        for word in range(len(bits)):
            extra = labels.bits[node, index + 1, word] & ~bits[word]
            if word < graph.memory_words:
                slack = -1.0 if extra & rules.compared[word] else slack
            elif rules.dominance == FULLY:
                slack -= charge(graph.penalty, word, extra)
            if slack < 0:
                break
        dominated = slack >= 0
        if dominated and rules.strict_memory and label.before != before and label.before != 0:
            # It cannot go back where it came from. It takes a second label that can.
            dominated = has(bits, wide(label.before)) or 0 <= barred != label.before
            barred = label.before
    labels.tally[1] += labels.sizes[node] - index
    return dominated


@step
def _remember_unreachable(graph: Graph, state: State, node: int, bits: Bits) -> None:
    for other in range(1, len(graph.drop)):
        if max(state[2] + graph.drop[other], state[1] + graph.take[other]) > graph.capacity:
            bits[other >> 6] |= graph.keep[node, other >> 6] & np.uint64(1) << np.uint64(other & 63)


@inline
def _is_earlier(progress: float, cost: float, than: Records) -> bool:
    return progress < than.progress or (progress == than.progress and cost < than.cost)  # type: ignore[no-any-return]


@inline
def _push(
    labels: Labels, progress: float, cost: float, node: int, before: int, parent: int
) -> None:
    heap, at = labels.waiting, labels.tally[0]
    labels.tally[0] += 1
    labels.tally[1] += 40
    while at and _is_earlier(progress, cost, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    new = heap[at]
    new.progress, new.cost, new.checked = progress, cost, labels.sizes[node]
    new.node, new.before, new.parent = node, before, parent


@inline
def _pop(labels: Labels) -> None:
    labels.tally[0] -= 1
    heap, size, at = labels.waiting, labels.tally[0], 0
    last = heap[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _is_earlier(
            heap[child + 1].progress, heap[child + 1].cost, heap[child]
        ):
            child += 1
        if not _is_earlier(heap[child].progress, heap[child].cost, last):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last


@kernel
def completion_bounds(graph: Graph, other: Labels, known_until: float, bounds: Floats) -> None:
    """Fill `Rules.bounds` from the other direction's labels, which are complete up to a point."""
    known = BUCKETS if known_until >= 1 else int(known_until * BUCKETS)
    for node in range(len(bounds)):
        for bucket in range(BUCKETS):
            bounds[node, bucket] = graph.cost[node, 0] if bucket < known else -1e300
    bounds_at_depot = bounds[0]  # Never read for the depot, so it serves as scratch.
    for head in range(1, len(bounds)):
        index, floor = 0, np.inf
        for bucket in range(known):
            reach = (bucket + 1) / BUCKETS if bucket < BUCKETS - 1 else np.inf
            while index < other.sizes[head] and other.kept[head, index].progress <= reach:
                index, floor = index + 1, other.kept[head, index].floor
            bounds_at_depot[bucket] = floor
        for tail in range(1, len(bounds)):
            if graph.cost[tail, head] < np.inf:
                for bucket in range(known):
                    through = graph.cost[tail, head] + bounds_at_depot[bucket]
                    bounds[tail, bucket] = min(bounds[tail, bucket], through)


@kernel
def join(
    graph: Graph, labels: Labels, other: Labels, past: float, tails: Ints, routes: Records
) -> None:
    """Keep in `routes` the cheapest completions of the labels at `tails`, one for each label.

    A label goes straight home, or, if its progress is beyond `past`, on through the other
    direction. The costs already in `routes` are the ones to beat.
    """
    worst = _dearest(routes)
    for tail in tails:
        for index in range(labels.sizes[tail]):
            label, bits = labels.kept[tail, index], labels.bits[tail, index]
            best, best_head, best_other = routes[worst].cost, -1, -1
            for arc in range(-1, graph.degree[tail] if label.progress > past else 0):
                head = graph.heads[tail, arc] if arc >= 0 else 0
                best, found = completion(
                    graph, state_of(label), bits, tail, head, other, best, False
                )
                if found >= 0:
                    best_head, best_other = head, found
            if best_head >= 0:
                route = routes[worst]
                route.cost, route.tail, route.label = best, tail, index
                route.head, route.other = best_head, best_other
                worst = _dearest(routes)


@step
def _dearest(routes: Records) -> int:
    worst = 0
    for index in range(len(routes)):
        if routes[index].cost > routes[worst].cost:
            worst = index
    return worst


@kernel
def spell(labels: Labels, other: Labels, routes: Records, paths: Ints) -> int:
    """Write each route's customers into a row of `paths` if it fits; return the longest's size."""
    longest = 0
    for row in range(len(routes)):
        route = routes[row]
        size = wide(0)
        for side in range(2):
            source = other if side else labels
            node, index = (route.head, route.other) if side else (route.tail, route.label)
            while node:
                if size < paths.shape[1]:
                    paths[row, size] = node
                label = source.kept[node, index]
                node, index, size = wide(label.before), wide(label.parent), size + 1
            if side == 0 and size <= paths.shape[1]:
                for at in range(size // 2):
                    paths[row, at], paths[row, size - 1 - at] = (
                        paths[row, size - 1 - at],
                        paths[row, at],
                    )
        longest = max(longest, size)
    return longest
