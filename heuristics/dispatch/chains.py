"""Ejection chains at one terminal: a load moves to another link, which ejects one of its own.

The source is section 4.3 of Dall'Orto, Leal and Crainic. A chain ends on a link with room, or on
the inventory arc, which is the last link here: it costs nothing to open and is never full.

The paper builds one chain greedily. Here a recursion like Bellman and Ford's finds them all at
once: `outlet[n, j]` is the least cost of making room for one unit on link j with at most n
ejections. The best chain for any load is then read off that table.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, step, wide
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.numerics import FLOW_ROUNDING

#: The choice that stands for the inventory arc.
HELD = 0


class Terminal(NamedTuple):
    """Its arrays may be longer than it needs, so that one set serves terminals of any size."""

    #: One record: the `links` with the inventory arc, the `destinations` and their `choices`.
    sizes: Records
    #: By link, and by destination.
    fixed: Floats
    capacity: Floats
    demand: Floats
    #: [destination, choice]: a link that it may take, and the unit cost. The first choice is HELD.
    link: Ints
    cost: Floats


class Loads(NamedTuple):
    #: [destination, choice].
    amount: Floats
    #: By link. A chain may enter one that is `usable`, and pays `opening` a unit if it is empty.
    load: Floats
    users: Ints
    usable: Flags
    opening: Floats
    #: [ejections, link]: the outlet's cost, and the ejection that it starts with. That is a record
    #: of a `destination` (or -1 for none), the choice `left` and the choice `taken`.
    outlet: Floats
    ejection: Records
    #: The ejections of the chain at hand.
    chain: Records
    #: One record: the running `cost`, its `peak` since it was last added up, and the `work` so far.
    totals: Records


def new_terminal(links: int, destinations: int, choices: int) -> Terminal:
    """With room for so many, and for the inventory arc besides."""
    shape = destinations, choices + 1
    sizes = records(1, links=int, destinations=int, choices=int)
    sizes[0] = links + 1, *shape
    return Terminal(
        sizes,
        fixed=np.zeros(links + 1),
        capacity=np.full(links + 1, np.inf),
        demand=np.zeros(destinations),
        link=np.zeros(shape, np.int64),
        cost=np.zeros(shape),
    )


def new_loads(terminal: Terminal, longest_chain: int) -> Loads:
    links, ejection = len(terminal.fixed), {"destination": int, "left": int, "taken": int}
    return Loads(
        amount=np.zeros(terminal.cost.shape),
        load=np.zeros(links),
        users=np.zeros(links, np.int64),
        usable=np.ones(links, bool),
        opening=np.zeros(links),
        outlet=np.zeros((longest_chain, links)),
        ejection=records((longest_chain, links), **ejection),
        chain=records(longest_chain + 1, **ejection),
        totals=records(1, cost=float, peak=float, work=int),
    )


@inline
def links_of(t: Terminal) -> int:
    return t.sizes[0].links  # type: ignore[no-any-return]


@inline
def destinations_of(t: Terminal) -> int:
    return t.sizes[0].destinations  # type: ignore[no-any-return]


@inline
def choices_of(t: Terminal) -> int:
    return t.sizes[0].choices  # type: ignore[no-any-return]


@inline
def shift(t: Terminal, s: Loads, k: int, choice: int, more: float) -> None:
    """Add to what destination k sends by a choice. A rest that is a rounding error is dropped."""
    link, old, totals = t.link[k, choice], s.amount[k, choice], s.totals[0]
    new = old + more if old + more > FLOW_ROUNDING * old else 0.0
    was_open = s.users[link] > 0
    s.amount[k, choice] = new
    s.users[link] += wide(new > 0) - wide(old > 0)
    s.load[link] = max(new, s.load[link] + new - old) if s.users[link] else 0.0
    totals.cost += (new - old) * t.cost[k, choice]
    totals.cost += t.fixed[link] * (wide(s.users[link] > 0) - wide(was_open))
    totals.peak = max(totals.peak, totals.cost)


@inline
def room(t: Terminal, s: Loads, link: int) -> float:
    """What a link can still take. A rounding error is no room."""
    left = t.capacity[link] - s.load[link]
    return left if left >= FLOW_ROUNDING * t.capacity[link] else 0.0


@inline
def fitting(t: Terminal, s: Loads, link: int, amount: float) -> float:
    """How much of an amount the link takes: all of it, if only rounding stands in the way."""
    fits = s.load[link] + amount <= t.capacity[link] * (1 + FLOW_ROUNDING)
    return amount if fits else room(t, s, link)


@step
def restore(t: Terminal, s: Loads, amount: Floats) -> None:
    """Take these amounts, and count everything anew.

    Each destination's largest amount absorbs what rounding has added to or taken from its freight.
    """
    s.totals[0].cost = s.totals[0].peak = 0.0
    for link in range(links_of(t)):
        s.load[link], s.users[link] = 0.0, 0
    for k in range(destinations_of(t)):
        lacking, most, largest = t.demand[k], 0.0, wide(HELD)
        for choice in range(choices_of(t)):
            wanted, s.amount[k, choice] = amount[k, choice], 0.0
            if wanted > 0:
                shift(t, s, wide(k), wide(choice), wanted)
                lacking -= wanted
                if wanted > most:
                    most, largest = wanted, choice
        if abs(lacking) > FLOW_ROUNDING / 10 * t.demand[k]:
            shift(t, s, wide(k), largest, lacking)


@step
def copy_amounts(t: Terminal, s: Loads, into: Floats) -> None:
    for k in range(destinations_of(t)):
        for choice in range(choices_of(t)):
            into[k, choice] = s.amount[k, choice]


@step
def find_outlets(t: Terminal, s: Loads) -> None:
    """Fill in `outlet` and `ejection`, level by level.

    A link makes room with n ejections if one of its loads leaves for another choice whose link
    makes room with n − 1.
    """
    for link in range(links_of(t)):
        entry = 0.0 if s.users[link] else s.opening[link]
        s.outlet[0, link] = entry if s.usable[link] and room(t, s, wide(link)) > 0 else np.inf
        s.ejection[0, link].destination = -1
    for level in range(1, len(s.outlet)):
        for link in range(links_of(t)):
            s.outlet[level, link], s.ejection[level, link].destination = (
                s.outlet[level - 1, link],
                -1,
            )
        for k in range(destinations_of(t)):
            onward, taken = _best_choice(t, s, wide(k), level - 1, wide(-1))
            for left in range(1, choices_of(t)):
                link = t.link[k, left]
                if s.amount[k, left] > 0 and s.usable[link] and left != taken:
                    if onward - t.cost[k, left] < s.outlet[level, link] - ROUNDING * onward:
                        s.outlet[level, link] = onward - t.cost[k, left]
                        row = s.ejection[level, link]
                        row.destination, row.left, row.taken = k, left, taken
    s.totals[0].work += len(s.outlet) * destinations_of(t) * choices_of(t) + 20


@inline
def _best_choice(t: Terminal, s: Loads, k: int, level: int, but: int) -> tuple[float, int]:
    """Destination k's cheapest unit cost with `level` ejections, and its choice, `but` aside."""
    best, taken = np.inf, wide(-1)
    for choice in range(choices_of(t)):
        through = t.cost[k, choice] + s.outlet[level, np.uint64(t.link[k, choice])]
        if through < best and choice != but:
            best, taken = through, choice
    return best, taken


@step
def push(t: Terminal, s: Loads, k: int, left: int, forced: bool) -> bool:
    """Move destination k's load off the choice `left`, along its best chain. True if it moved.

    It moves if that lowers the cost, or if `forced`. The chain moves as much as its smallest load
    and its last link allow.
    """
    level = len(s.outlet) - 1
    onward, taken = _best_choice(t, s, k, level, left)
    if taken < 0 or not (forced or onward < t.cost[k, left] * (1 - ROUNDING)):
        return False
    first, size, closed = wide(0), wide(1), False
    s.chain[0].destination, s.chain[0].left, s.chain[0].taken = k, left, taken
    while not closed:
        link = t.link[s.chain[size - 1].destination, s.chain[size - 1].taken]
        # A chain that comes back to a link makes its own room there. Only that loop is moved.
        for earlier in range(size):
            if t.link[s.chain[earlier].destination, s.chain[earlier].left] == link:
                first, closed = earlier, True
        while level and s.ejection[level, link].destination < 0:
            level -= 1
        if closed or level == 0:
            break
        s.chain[size] = s.ejection[level, link]
        size, level = size + 1, level - 1

    amount, rate = np.inf, 0.0
    for row in s.chain[first:size]:
        amount = min(amount, s.amount[row.destination, row.left])
        rate += t.cost[row.destination, row.taken] - t.cost[row.destination, row.left]
    if not closed:
        amount = fitting(t, s, link, amount)
        rate += 0.0 if s.users[link] else s.opening[link]
    if amount <= 0 or not (rate < -ROUNDING * t.cost[k, left] or (forced and not closed)):
        return False
    for row in s.chain[first:size]:
        shift(t, s, row.destination, row.left, -amount)
        shift(t, s, row.destination, row.taken, amount)
    return True


@step
def descend(t: Terminal, s: Loads) -> None:
    """Move loads along chains that lower the cost, until there is none."""
    for _ in range(200):
        find_outlets(t, s)
        moved = False
        for k in range(destinations_of(t)):
            for left in range(choices_of(t)):
                if s.amount[k, left] > 0 and push(t, s, wide(k), wide(left), False):
                    moved = True
        if not moved:
            return


@step
def drain(t: Terminal, s: Loads, link: int) -> None:
    """Bar a link, and move each of its loads along its best chain or else to the inventory."""
    s.usable[link] = False
    for attempt in range(6):
        if s.users[link]:
            find_outlets(t, s)
        for k in range(destinations_of(t) if s.users[link] else 0):
            for left in range(1, choices_of(t)):
                if t.link[k, left] == link and s.amount[k, left] > 0:
                    if attempt < 5:
                        push(t, s, wide(k), wide(left), True)
                    else:
                        shift(t, s, wide(k), wide(HELD), s.amount[k, left])
                        shift(t, s, wide(k), wide(left), -s.amount[k, left])
