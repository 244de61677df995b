"""Ejection chains: a load moves to another link, which ejects one of its own, and so on.

A chain ends on a link with room, or on the inventory arc, which is the last link here: it costs
nothing to open and is never full. `outlet[n, j]` is the least cost of making room for one unit on
link j with at most n ejections, so the best chain for any load is read off, not searched for.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import inline, step, wide


class Terminal(NamedTuple):
    """Its arrays may be longer than it needs, so that one set serves terminals of any size."""

    #: The links with the inventory arc, the destinations, and the choices of each.
    sizes: Ints
    fixed: Floats
    capacity: Floats
    demand: Floats
    #: [destination, choice]: a link that it may take, and the unit cost. Choice 0 is to be held.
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
    #: [ejections, link]: the outlet's cost, and its destination with the choice left and taken.
    outlet: Floats
    ejection: Ints
    #: The chain at hand, as rows of destination, choice left and choice taken.
    chain: Ints
    #: The total cost, and the steps of work so far.
    totals: Floats


def new_terminal(links: int, destinations: int, choices: int) -> Terminal:
    shape = destinations, choices + 1
    return Terminal(
        np.array([links + 1, *shape]),
        np.zeros(links + 1),
        np.full(links + 1, np.inf),
        np.zeros(destinations),
        np.zeros(shape, np.int64),
        np.zeros(shape),
    )


def new_loads(terminal: Terminal, longest_chain: int) -> Loads:
    links = len(terminal.fixed)
    return Loads(
        amount=np.zeros(terminal.cost.shape),
        load=np.zeros(links),
        users=np.zeros(links, np.int64),
        usable=np.ones(links, bool),
        opening=np.zeros(links),
        outlet=np.zeros((longest_chain, links)),
        ejection=np.zeros((longest_chain, links, 3), np.int64),
        chain=np.zeros((longest_chain + 1, 3), np.int64),
        totals=np.zeros(2),
    )


@inline
def shift(t: Terminal, s: Loads, k: int, choice: int, more: float) -> None:
    link, old = t.link[k, choice], s.amount[k, choice]
    new = old + more if old + more > 1e-12 * t.demand[k] else 0.0
    was_open = s.users[link] > 0
    s.amount[k, choice] = new
    s.users[link] += wide(new > 0) - wide(old > 0)
    s.load[link] = s.load[link] + new - old if s.users[link] else 0.0
    s.totals[0] += (new - old) * t.cost[k, choice]
    s.totals[0] += t.fixed[link] * (wide(s.users[link] > 0) - wide(was_open))


@inline
def room(t: Terminal, s: Loads, link: int) -> float:
    left = t.capacity[link] - s.load[link]
    return left if left >= 1e-10 * t.capacity[link] else 0.0


@step
def restore(t: Terminal, s: Loads, amount: Floats) -> None:
    """Take these amounts, and count everything anew."""
    s.totals[0] = 0.0
    for link in range(t.sizes[0]):
        s.load[link], s.users[link] = 0.0, 0
    for k in range(t.sizes[1]):
        for choice in range(t.sizes[2]):
            wanted, s.amount[k, choice] = amount[k, choice], 0.0
            if wanted > 0:
                shift(t, s, wide(k), wide(choice), wanted)


@step
def copy_amounts(t: Terminal, s: Loads, into: Floats) -> None:
    for k in range(t.sizes[1]):
        for choice in range(t.sizes[2]):
            into[k, choice] = s.amount[k, choice]


@step
def find_outlets(t: Terminal, s: Loads) -> None:
    for link in range(t.sizes[0]):
        entry = 0.0 if s.users[link] else s.opening[link]
        s.outlet[0, link] = entry if s.usable[link] and room(t, s, wide(link)) > 0 else np.inf
        s.ejection[0, link, 0] = -1
    for level in range(1, len(s.outlet)):
        for link in range(t.sizes[0]):
            s.outlet[level, link], s.ejection[level, link, 0] = s.outlet[level - 1, link], -1
        for k in range(t.sizes[1]):
            onward, taken = _best_choice(t, s, wide(k), level - 1, wide(-1))
            for left in range(1, t.sizes[2]):
                link = t.link[k, left]
                if s.amount[k, left] > 0 and s.usable[link] and left != taken:
                    if onward - t.cost[k, left] < s.outlet[level, link] - 1e-12 * onward:
                        s.outlet[level, link] = onward - t.cost[k, left]
                        row = s.ejection[level, link]
                        row[0], row[1], row[2] = k, left, taken
    s.totals[1] += len(s.outlet) * t.sizes[1] * t.sizes[2] + 20


@inline
def _best_choice(t: Terminal, s: Loads, k: int, level: int, but: int) -> tuple[float, int]:
    best, taken = np.inf, wide(-1)
    for choice in range(t.sizes[2]):
        through = t.cost[k, choice] + s.outlet[level, np.uint64(t.link[k, choice])]
        if through < best and choice != but:
            best, taken = through, choice
    return best, taken


@step
def push(t: Terminal, s: Loads, k: int, left: int, forced: bool) -> bool:
    """Move a load along its best chain: if that lowers the cost, or else only if `forced`."""
    level = len(s.outlet) - 1
    onward, taken = _best_choice(t, s, k, level, left)
    if taken < 0 or not (forced or onward < t.cost[k, left] * (1 - 1e-12)):
        return False
    first, size, closed = wide(0), wide(1), False
    s.chain[0, 0], s.chain[0, 1], s.chain[0, 2] = k, left, taken
    while not closed:
        link = t.link[s.chain[size - 1, 0], s.chain[size - 1, 2]]
        # A chain that comes back to a link makes its own room there. Only that loop is moved.
        for earlier in range(size):
            if t.link[s.chain[earlier, 0], s.chain[earlier, 1]] == link:
                first, closed = earlier, True
        while level and s.ejection[level, link, 0] < 0:
            level -= 1
        if closed or level == 0:
            break
        for column in range(3):
            s.chain[size, column] = s.ejection[level, link, column]
        size, level = size + 1, level - 1

    amount, rate = np.inf if closed else room(t, s, link), 0.0
    for row in s.chain[first:size]:
        amount = min(amount, s.amount[row[0], row[1]])
        rate += t.cost[row[0], row[2]] - t.cost[row[0], row[1]]
    if not closed and not s.users[link]:
        rate += s.opening[link]
    if amount <= 0 or not (rate < -1e-12 * t.cost[k, left] or (forced and not closed)):
        return False
    for row in s.chain[first:size]:
        shift(t, s, row[0], row[1], -amount)
        shift(t, s, row[0], row[2], amount)
    return True


@step
def descend(t: Terminal, s: Loads) -> None:
    """Move loads along chains that lower the cost, until there is none."""
    for _ in range(200):
        find_outlets(t, s)
        moved = False
        for k in range(t.sizes[1]):
            for left in range(t.sizes[2]):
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
        for k in range(t.sizes[1] if s.users[link] else 0):
            for left in range(1, t.sizes[2]):
                if t.link[k, left] == link and s.amount[k, left] > 0:
                    if attempt < 5:
                        push(t, s, wide(k), wide(left), True)
                    else:
                        shift(t, s, wide(k), wide(0), s.amount[k, left])
                        shift(t, s, wide(k), wide(left), -s.amount[k, left])
