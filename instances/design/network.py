"""Fixed-charge design as the methods see it, whether static, over time or at one terminal.

Each commodity has a graph of its own. Its nodes are called slots, and its arcs pairs, since each
pairs the commodity with an arc of the network. An arc carries up to `most` vehicles, each with its
fixed cost and capacity. Waiting in a terminal is an arc that costs nothing and is never full.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel, step, wide
from tightgap.core.tolerances import FLOW, ROUNDING

#: The most pairs. The methods need some 150 bytes for each.
MOST_PAIRS = 20_000_000
#: Less than this share of a commodity is rounding, and no flow.
_TRICKLE = 2e-14

Indices = NDArray[np.int32]


class Design(NamedTuple):
    #: By arc.
    fixed: Floats
    capacity: Floats
    most: Floats
    #: By commodity. Its slots and pairs run from its own first one to the next commodity's.
    quantity: Floats
    source: Ints
    sink: Ints
    first_slot: Ints
    first_pair: Ints
    #: By pair. The cost is per unit.
    owner: Indices
    arc: Indices
    tail: Indices
    head: Indices
    cost: Floats
    #: Whether each commodity's pairs are in an order that every path follows.
    ordered: bool

    def keeping(self, wanted: Flags | Ints) -> "Design":
        """The design with only these pairs. Arcs and slots keep their numbers."""
        names = ("owner", "arc", "tail", "head", "cost")
        kept: dict[str, Any] = {name: getattr(self, name)[wanted] for name in names}
        first = np.searchsorted(kept["owner"], np.arange(len(self.first_pair)))
        return self._replace(first_pair=first, **kept)

    @property
    def is_free(self) -> Flags:
        """By arc, whether it costs nothing to open and can carry everything."""
        room = self.capacity * self.most * (1 + ROUNDING)
        return np.asarray((self.fixed == 0) & (room >= self.quantity.sum()))

    @property
    def ceiling(self) -> float:
        """If there is a solution, there is one that costs less than this."""
        return 1.01 * float(self.fixed @ self.most + self.cost @ self.quantity[self.owner]) + 1e-300

    def loads(self, flow: Floats) -> Floats:
        used = np.flatnonzero(flow)
        return np.bincount(self.arc[used], flow[used], len(self.fixed)).astype(float)

    def carries_all(self, flow: Floats) -> bool:
        """Whether a tidied flow sends every commodity."""
        sent = np.bincount(self.tail, flow, self.first_slot[-1])[self.source]
        return bool(((sent >= self.quantity * (1 - FLOW)) | (self.source == self.sink)).all())

    def vehicles(self, flow: Floats) -> Floats:
        return np.asarray(np.ceil(self.loads(flow) / self.capacity * (1 - FLOW / 2)))

    def total(self, flow: Floats) -> float:
        return float(self.fixed @ self.vehicles(flow) + self.cost @ flow)

    def by_arc(self) -> tuple[Ints, Ints]:
        """The pairs in order of arc, and where each arc's begin."""
        counts = np.bincount(self.arc, minlength=len(self.fixed))
        first = np.concatenate([[0], counts.cumsum()])
        order = np.zeros(len(self.arc), np.int64)
        _sort_by_arc(self.arc, first.copy(), order)
        return order, first


def design_of(
    arcs: tuple[Floats, Floats, float],
    commodities: tuple[Floats, Any, Any, Any],
    pairs: tuple[Any, Any, Any, Any, Floats],
    ordered: bool,
) -> Design:
    """A design from its fields in their order, with capacities and vehicles made finite."""
    (fixed, capacity, most), (quantity, *slots) = arcs, commodities
    everything = float(quantity.sum()) or 1.0
    room = np.where(capacity > 0, np.minimum(capacity, everything), everything)
    source, sink, first_slot = (np.array(each, np.int64) for each in slots)
    owner, arc, tail, head = (np.ascontiguousarray(each, np.int32) for each in pairs[:4])
    return Design(
        fixed=np.array(fixed, float),
        capacity=room,
        most=np.minimum(most, np.ceil(everything / room)) * (capacity > 0),
        quantity=np.array(quantity, float),
        source=source,
        sink=sink,
        first_slot=first_slot,
        first_pair=np.searchsorted(owner, np.arange(len(quantity) + 1)),
        owner=owner,
        arc=arc,
        tail=tail,
        head=head,
        cost=np.array(pairs[4], float),
        ordered=ordered,
    )


class Labels(NamedTuple):
    """By slot, the distance from its commodity's source and the pair that leads to it."""

    distance: Floats
    via: Ints


def new_labels(design: Design) -> Labels:
    return Labels(np.zeros(design.first_slot[-1]), np.zeros(design.first_slot[-1], np.int64))


@step
def cheapest_path(d: Design, commodity: int, weight: Floats, labels: Labels) -> float:
    """Bellman and Ford's passes over a commodity's pairs, which beat a heap on so few."""
    distance = labels.distance
    for slot in range(d.first_slot[commodity], d.first_slot[commodity + 1]):
        distance[slot] = np.inf
    distance[d.source[commodity]] = 0.0
    while True:
        changed = False
        for pair in range(d.first_pair[commodity], d.first_pair[commodity + 1]):
            through, head = (
                distance[np.uint32(d.tail[pair])] + weight[pair],
                np.uint32(d.head[pair]),
            )
            if through < distance[head]:
                distance[head], labels.via[head], changed = through, pair, True
        if d.ordered or not changed:
            return distance[d.sink[commodity]]  # type: ignore[no-any-return]


@kernel
def cheapest_paths(d: Design, weight: Floats, labels: Labels) -> None:
    for commodity in range(len(d.quantity)):
        cheapest_path(d, wide(commodity), weight, labels)


def detours(design: Design, weight: Floats) -> Floats:
    """By pair, how much more than its commodity's cheapest path the cheapest through it weighs."""
    outward, inward = new_labels(design), new_labels(design)
    cheapest_paths(design, weight, outward)
    last = len(weight) - 1
    turned = design._replace(
        source=design.sink[::-1].copy(),
        sink=design.source[::-1].copy(),
        first_pair=last + 1 - design.first_pair[::-1],
        tail=design.head[::-1].copy(),
        head=design.tail[::-1].copy(),
        # Every slot starts unreached, so none needs clearing.
        first_slot=0 * design.first_slot,
    )
    inward.distance[:] = np.inf
    cheapest_paths(turned, weight[::-1].copy(), inward)
    through = outward.distance[design.tail] + weight + inward.distance[design.head]
    least = np.nan_to_num(outward.distance[design.sink], posinf=0.0)
    return np.asarray(through - least[design.owner])


def best_pairs(design: Design, each: int) -> Flags:
    """For each commodity, so many pairs with the least detours if all vehicles ran full."""
    weight = design.cost + (design.fixed / design.capacity)[design.arc]
    detour, wanted = detours(design, weight), np.ones(len(weight), bool)
    for first, end in pairwise(design.first_pair.tolist()):
        if end - first > each:
            wanted[first + np.argpartition(detour[first:end], each)[each:]] = False
    return wanted


def tidied(design: Design, flow: Floats) -> Floats:
    """A solver's flow as paths that carry exactly each quantity, without its cycles and leaks."""
    used, tidy = np.flatnonzero(flow > 0), np.zeros(len(flow))
    weight, part = np.zeros(len(used)), np.zeros(len(used))
    _decompose(design.keeping(used), flow[used].astype(float), weight, new_labels(design), part)
    tidy[used] = part
    return tidy


@kernel
def _decompose(d: Design, left: Floats, weight: Floats, labels: Labels, tidy: Floats) -> None:
    """Write to `tidy` the cheapest paths within the flow `left`, scaled to each quantity."""
    for k in range(len(d.quantity)):
        pairs, sent = range(d.first_pair[k], d.first_pair[k + 1]), 0.0
        while sent < d.quantity[k] * (1 - _TRICKLE) and d.source[k] != d.sink[k]:
            for pair in pairs:
                weight[pair] = d.cost[pair] if left[pair] > _TRICKLE * d.quantity[k] else np.inf
            if cheapest_path(d, wide(k), weight, labels) == np.inf:
                break
            amount = d.quantity[k] - sent
            for taking in range(2):
                slot = d.sink[k]
                while slot != d.source[k]:
                    pair = labels.via[slot]
                    if taking:
                        left[pair], tidy[pair] = left[pair] - amount, tidy[pair] + amount
                    else:
                        amount = min(amount, left[pair])
                    slot = d.tail[pair]
            sent += amount
        for pair in pairs:
            tidy[pair] *= d.quantity[k] / sent if sent else 0.0


def flow_on(design: Design, owners: Any, arcs: Any, amounts: Any) -> Floats:
    """By pair, the given amounts of commodities on arcs. Those that are no pair are left out."""
    flow = np.zeros(len(design.arc))
    _spread(design, np.array(owners, np.int64), np.array(arcs, np.int64), np.array(amounts), flow)
    return flow


@kernel
def _spread(d: Design, owners: Ints, arcs: Ints, amounts: Floats, flow: Floats) -> None:
    for index, owner in enumerate(owners):
        for pair in range(d.first_pair[owner], d.first_pair[owner + 1]):
            if d.arc[pair] == arcs[index]:
                flow[pair] += amounts[index]
                break


@kernel
def _sort_by_arc(arc: Indices, place: Ints, order: Ints) -> None:
    for pair in range(len(arc)):
        order[place[arc[pair]]] = pair
        place[arc[pair]] += 1
