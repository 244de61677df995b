"""The labeling kernels: growing one direction's labels, and joining two directions into routes.

This is the bounded bidirectional labeling of Righini and Salani (2006). Each direction starts with
the empty path at the depot. The candidate with the least progress is settled unless a settled label
dominates it, and is then extended along every arc. Forward labels stop just past a halfway point
and backward ones at it, and `join` puts the two together.

The least reduced cost found is that of all ng-routes, because a label is dropped for only two
reasons. Either it is dominated (see `dominance`), or a completion bound shows that no route through
it costs less than the threshold.
"""

from typing import NamedTuple

import numpy as np

from tightgap.bnp.pricing.dominance import (
    BY_COST,
    BY_RESOURCES,
    FULLY,
    DominanceRule,
    challenge_champions,
    challenge_front_runner,
    is_dominated,
    loses_to_champion,
)
from tightgap.bnp.pricing.labels import (
    FULL_PROGRESS,
    LabelStore,
    PathState,
    PricingGraph,
    completion,
    enter,
    extended,
    progress_of,
    remembers,
    state_of,
    with_extras,
)
from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records
from tightgap.core.jit import inline, kernel, step, wide

__all__ = ["BY_COST", "BY_RESOURCES", "FULLY"]

#: Why `grow` returned.
DONE, PAUSED, NEEDS_LABELS, NEEDS_CANDIDATES = range(4)

#: Completion bounds are kept for so many equal steps of progress.
BUCKETS = 100
#: The completion bound where nothing is known.
NO_BOUND = -1e300

#: Work is counted in steps, one of which is a comparison of two labels. These take longer.
_WORK_PER_ARC, _WORK_PER_PUSH, _WORK_PER_COMPLETION = 4, 40, 50

#: A route as a forward label at `tail`, an arc, and a backward label at `head`.
ROUTE = np.dtype(
    [("cost", float)] + [(name, int) for name in ("tail", "forward", "head", "backward")]
)


class GrowthRules(NamedTuple):
    """Which labels a search of one direction makes and keeps."""

    #: Labels are made up to this progress, and extended up to that.
    make_until: float
    extend_until: float
    #: Only routes below this reduced cost matter.
    below: float
    #: [node, b] is no more than the cost of finishing within progress (b + 1) / BUCKETS.
    completion_bounds: Floats
    dominance: DominanceRule
    #: From this progress on, an arc is taken only if the opposite direction can complete it.
    verify_from: float
    #: Growth ends early at a label whose cost, with the arc home, is below this.
    stop_below: float
    #: Set for each arc that is taken.
    taken: Flags


@kernel
def grow(
    graph: PricingGraph,
    labels: LabelStore,
    rules: GrowthRules,
    opposite: LabelStore,
    until: float,
    work: int,
) -> int:
    """Settle candidates in order of progress, up to `until`, pausing after `work` steps.

    A candidate holds only its cost and its parent, so its resources and bits are worked out again.
    """
    counters, bits, extras = labels.counters[0], labels.settling_bits, labels.settling_extras
    pause_at = counters.work + work
    while counters.waiting and labels.heap[0].progress <= until:
        first = labels.heap[0]
        node, previous, parent = wide(first.node), wide(first.previous), first.parent
        if counters.work > pause_at:
            return PAUSED
        if labels.sizes[node] == labels.settled.shape[1]:
            return NEEDS_LABELS
        if counters.waiting + len(labels.sizes) > len(labels.heap):
            return NEEDS_CANDIDATES
        cost, progress, checked = first.cost, first.progress, wide(first.checked)
        _pop(labels)

        state = PathState(cost, 0.0, 0.0, 0.0)
        if node:
            after = extended(graph, state_of(labels.settled[previous, parent]), previous, node)
            state = PathState(cost, after.load, after.peak, after.time)
            enter(graph, labels.bits[previous, parent], previous, node, bits)
            with_extras(graph, labels.extras[previous, parent], previous, node, extras)
            if rules.dominance.is_thesis:
                _remember_unreachable(graph, state, node, bits)
                counters.work += len(labels.sizes)
            if _is_hopeless(rules, node, cost, progress):
                continue
            if is_dominated(
                graph, labels, rules.dominance, node, previous, state, bits, extras, checked
            ):
                continue

        index = labels.sizes[node]
        labels.sizes[node] += 1
        label = labels.settled[node, index]
        label.cost, label.load, label.peak, label.time = state
        label.least_cost = min(cost, labels.settled[node, index - 1].least_cost) if index else cost
        label.progress, label.previous, label.parent = progress, previous, parent
        for word in range(len(bits)):
            labels.bits[node, index, word] = bits[word] if node else np.uint64(0)
        for at in range(len(extras)):
            labels.extras[node, index, at] = extras[at] if node else graph.first_extras[at]
        if len(extras) == 0 and not rules.dominance.is_thesis:
            challenge_champions(graph, labels, node, index)
        if progress <= rules.extend_until:
            _extend(graph, labels, rules, opposite, node, index)
        if cost + graph.cost[node, 0] < rules.stop_below:
            break
    return DONE


@inline
def _extend(
    graph: PricingGraph,
    labels: LabelStore,
    rules: GrowthRules,
    opposite: LabelStore,
    node: int,
    index: int,
) -> None:
    """Make a candidate for each arc that label number `index` of `node` may usefully take."""
    label, bits = labels.settled[node, index], labels.bits[node, index]
    here, new_bits, counters = state_of(label), labels.extending_bits, labels.counters[0]
    extras, new_extras = labels.extras[node, index], labels.extending_extras
    counters.work += _WORK_PER_ARC * graph.degree[node]
    for arc in range(graph.degree[node]):
        head = graph.heads[node, arc]
        if remembers(graph, bits, node, head) or (
            rules.dominance.is_thesis and head == label.previous
        ):
            continue
        after = extended(graph, here, node, head)
        progress = progress_of(graph, after)
        if progress > rules.make_until or _is_hopeless(rules, head, after.cost, progress):
            continue
        # An arc must count as taken even if its label is dominated.
        if rules.verify_from == np.inf and loses_to_champion(graph, labels, head, after):
            continue
        if not with_extras(graph, extras, node, head, new_extras):
            continue
        if label.progress >= rules.verify_from:
            counters.work += _WORK_PER_COMPLETION
            _, found = completion(
                graph, here, bits, extras, node, head, opposite, rules.below, True
            )
            if found < 0:
                continue
        rules.taken[node, head] = True
        cost = after.cost + enter(graph, bits, node, head, new_bits)
        state = PathState(cost, after.load, after.peak, after.time)
        if not is_dominated(
            graph, labels, rules.dominance, head, node, state, new_bits, new_extras, wide(0)
        ):
            _push(labels, progress, cost, head, node, index)
            if len(extras) == 0 and not rules.dominance.is_thesis:
                challenge_front_runner(graph, labels, head, state, new_bits, progress)


@inline
def _is_hopeless(rules: GrowthRules, node: int, cost: float, progress: float) -> bool:
    """Whether even the best completion in the progress that is left would cost too much."""
    bucket = min(max(int((FULL_PROGRESS - progress) * BUCKETS), 0), BUCKETS - 1)
    return not cost + rules.completion_bounds[node, bucket] < rules.below


@step
def _remember_unreachable(graph: PricingGraph, state: PathState, node: int, bits: Bits) -> None:
    """Treat the customers that no longer fit as visited, so that more labels are dominated."""
    for customer in range(1, len(graph.delivery)):
        peak = max(state.peak + graph.delivery[customer], state.load + graph.pickup[customer])
        if peak > graph.capacity:
            word, bit = customer >> 6, np.uint64(1) << np.uint64(customer & 63)
            bits[word] |= graph.remembered[node, word] & bit


@inline
def _is_earlier(progress: float, cost: float, than: Records) -> bool:
    return progress < than.progress or (progress == than.progress and cost < than.cost)  # type: ignore[no-any-return]


@inline
def _push(
    labels: LabelStore, progress: float, cost: float, node: int, previous: int, parent: int
) -> None:
    """Add a candidate to the heap."""
    heap, counters = labels.heap, labels.counters[0]
    at = counters.waiting
    counters.waiting += 1
    counters.work += _WORK_PER_PUSH
    while at and _is_earlier(progress, cost, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    new = heap[at]
    new.progress, new.cost, new.checked = progress, cost, labels.sizes[node]
    new.node, new.previous, new.parent = node, previous, parent


@inline
def _pop(labels: LabelStore) -> None:
    """Remove the first candidate from the heap."""
    labels.counters[0].waiting -= 1
    heap, size, at = labels.heap, labels.counters[0].waiting, 0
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
def completion_bounds(
    graph: PricingGraph, opposite: LabelStore, known_until: float, bounds: Floats
) -> None:
    """Fill `bounds` from the opposite direction's labels, which are complete up to a progress.

    From a node, a path goes home or takes an arc to a label of the opposite direction. The cheapest
    such label within the bucket's progress gives a bound, since it need not even fit the path.
    """
    known = BUCKETS if known_until >= 1 else int(known_until * BUCKETS)
    for node in range(len(bounds)):
        for bucket in range(BUCKETS):
            bounds[node, bucket] = graph.cost[node, 0] if bucket < known else NO_BOUND
    cheapest_at_head = bounds[0]  # The depot's row is never read, so it serves as scratch.
    for head in range(1, len(bounds)):
        index, cheapest = 0, np.inf
        for bucket in range(known):
            reach = (bucket + 1) / BUCKETS if bucket < BUCKETS - 1 else np.inf
            while index < opposite.sizes[head] and opposite.settled[head, index].progress <= reach:
                index, cheapest = index + 1, opposite.settled[head, index].least_cost
            cheapest_at_head[bucket] = cheapest
        for tail in range(1, len(bounds)):
            if graph.cost[tail, head] < np.inf:
                for bucket in range(known):
                    through = graph.cost[tail, head] + cheapest_at_head[bucket]
                    bounds[tail, bucket] = min(bounds[tail, bucket], through)


@kernel
def join(
    graph: PricingGraph,
    forward: LabelStore,
    backward: LabelStore,
    halfway: float,
    tails: Ints,
    lists: Records,
) -> None:
    """Keep in `lists` the cheapest completions of the labels at `tails`, one for each label.

    A label goes straight home, or, if its progress is beyond `halfway`, on through a backward
    label. There is one list, or one for each tail. The costs already in it are the ones to beat.
    """
    for tail in tails:
        routes = lists[tail if len(lists) > 1 else 0]
        worst = _dearest(routes)
        for index in range(forward.sizes[tail]):
            label, bits = forward.settled[tail, index], forward.bits[tail, index]
            best, best_head, best_backward = routes[worst].cost, -1, -1
            # Arc -1 stands for the one to the depot.
            for arc in range(-1, graph.degree[tail] if label.progress > halfway else 0):
                head = graph.heads[tail, arc] if arc >= 0 else 0
                best, found = completion(
                    graph,
                    state_of(label),
                    bits,
                    forward.extras[tail, index],
                    tail,
                    head,
                    backward,
                    best,
                    False,
                )
                if found >= 0:
                    best_head, best_backward = head, found
            if best_head >= 0:
                route = routes[worst]
                route.cost, route.tail, route.forward = best, tail, index
                route.head, route.backward = best_head, best_backward
                worst = _dearest(routes)


@step
def _dearest(routes: Records) -> int:
    worst = 0
    for index in range(len(routes)):
        if routes[index].cost > routes[worst].cost:
            worst = index
    return worst


@kernel
def trace_routes(forward: LabelStore, backward: LabelStore, routes: Records, paths: Ints) -> int:
    """Write each route's customers into a row of `paths` if it fits; return the longest's size."""
    longest = 0
    for row in range(len(routes)):
        route, path = routes[row], paths[row]
        size = _trace(forward, route.tail, route.forward, path, wide(0))
        # Parents lead back to the depot, so the forward part has come out in reverse.
        for at in range(size // 2 if size <= len(path) else 0):
            path[at], path[size - 1 - at] = path[size - 1 - at], path[at]
        longest = max(longest, _trace(backward, route.head, route.backward, path, size))
    return longest


@step
def _trace(labels: LabelStore, node: int, index: int, path: Ints, size: int) -> int:
    """Append a label's node and its ancestors' to the `size` in `path`, and return the new size."""
    while node:
        if size < len(path):
            path[size] = node
        label = labels.settled[node, index]
        node, index, size = wide(label.previous), wide(label.parent), size + 1
    return size
