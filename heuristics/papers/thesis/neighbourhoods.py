"""The 13 neighbourhoods of section 4.1.2, and the descent over them of section 4.1.3."""

import numpy as np

from tightgap.core.jit import kernel, step, wide
from tightgap.heuristics.papers.thesis.segments import (
    NEIGHBOURHOODS,
    Fleet,
    Instance,
    Segment,
    adopt,
    closed,
    copy_run,
    finish,
    head,
    join,
    piece,
    reverse_run,
    then,
)

# The order of the descent: route inversion, Or-opt of 3, 2 and 1, 2-opt, 3-opt, crossover, shift
# of 3, 2 and 1, and the swaps (2, 2), (2, 1) and (1, 1).
_INVERSION, _TWO_OPT, _THREE_OPT, _CROSSOVER = 0, 4, 5, 6
_GIVEN = (0, 3, 2, 1, 0, 0, 0, 3, 2, 1, 2, 2, 1)
_TAKEN = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 1)

#: A gain and the positions that describe its move.
Move = tuple[float, int, int, int, int]


@kernel
def descend(instance: Instance, fleet: Fleet, kind: int, most_moves: int) -> int:
    """VND from neighbourhood `kind`, each searched to its end by best improvement.

    Pauses after `most_moves`, and returns the neighbourhood to go on with, or -1 at the end.
    """
    improved = False
    while kind < NEIGHBOURHOODS:
        if _make_best_move(instance, fleet, kind):
            improved, most_moves = True, most_moves - 1
            if most_moves == 0:
                return kind
        else:
            kind, improved = 0 if improved else kind + 1, False
    return -1


@step
def _make_best_move(instance: Instance, fleet: Fleet, kind: int) -> bool:
    best, best_one, best_two = (instance.noise, 0, 0, 0, 0), -1, -1
    slots = len(fleet.sizes)
    empty = 0
    while empty < slots and fleet.sizes[empty]:
        empty += 1
    for one in range(slots):
        for two in range(slots if fleet.sizes[one] else 0):
            if (one == two) != (kind < _CROSSOVER) or (fleet.sizes[two] == 0 and two != empty):
                continue
            if fleet.searched[kind, one, two] >= max(fleet.changed[one], fleet.changed[two]):
                continue
            if kind == _INVERSION:
                move = _inversion(instance, fleet, one)
            elif kind < _TWO_OPT:
                move = _or_opt(instance, fleet, one, _GIVEN[kind])
            elif kind == _TWO_OPT:
                move = _two_opt(instance, fleet, one)
            elif kind == _THREE_OPT:
                move = _three_opt(instance, fleet, one)
            elif kind == _CROSSOVER:
                move = _crossover(instance, fleet, one, two)
            else:
                move = _exchange(instance, fleet, one, two, _GIVEN[kind], _TAKEN[kind])
            if move[0] <= instance.noise:
                fleet.searched[kind, one, two] = fleet.clock[0]
            elif move[0] > best[0]:
                best, best_one, best_two = move, one, two
    if best_one < 0:
        return False
    if kind < _CROSSOVER:
        _rearrange(instance, fleet, best_one, best)
    elif kind == _CROSSOVER:
        _cross(instance, fleet, best_one, best_two, best[1], best[2])
    else:
        exchange(instance, fleet, best_one, best_two, _GIVEN[kind], _TAKEN[kind], best)
    return True


# A move within a route cuts it after positions i ≤ j ≤ k into A B C D. Bit 0 of `how` reverses B,
# bit 1 reverses C, and bit 2 puts C before B.


@step
def _gain(instance: Instance, fleet: Fleet, route: int, i: int, j: int, k: int, how: int) -> float:
    b = piece(fleet, route, j, i + 1) if how & 1 else piece(fleet, route, i + 1, j)
    if k > j:
        c = piece(fleet, route, k, j + 1) if how & 2 else piece(fleet, route, j + 1, k)
        b = join(instance, c, b) if how & 4 else join(instance, b, c)
    path = join(instance, head(instance, fleet, route, i), b)
    return fleet.costs[route] - finish(instance, fleet, path, route, k + 1, route)  # type: ignore[no-any-return]


@step
def _rearrange(instance: Instance, fleet: Fleet, route: int, move: Move) -> None:
    _, i, j, k, how = move
    draft = wide(0)
    count = copy_run(fleet, draft, draft, route, draft + 1, i)
    for turn in range(2):
        is_c = (turn == 0) == bool(how & 4)
        start = count + 1
        count = copy_run(fleet, draft, count, route, j + 1 if is_c else i + 1, k if is_c else j)
        if how & (2 if is_c else 1):
            reverse_run(fleet, draft, start, count)
    count = copy_run(fleet, draft, count, route, k + 1, fleet.sizes[route])
    adopt(instance, fleet, route, draft, count)


@step
def _inversion(instance: Instance, fleet: Fleet, route: int) -> Move:
    """Worth making when it is shorter, or no longer and lowers the peak load."""
    size = fleet.sizes[route]
    gain = _gain(instance, fleet, route, 0, size, size, 1)
    lighter = piece(fleet, route, size, 1)[6] < piece(fleet, route, 1, size)[6] * (1 - 1e-9)
    if lighter and gain > -1e-3 * instance.noise:
        gain = max(gain, 2 * instance.noise)
    return gain, 0, size, size, 1


@step
def _or_opt(instance: Instance, fleet: Fleet, route: int, length: int) -> Move:
    best, size = (0.0, 0, 0, 0, 0), fleet.sizes[route]
    for i in range(size - length):
        for k in range(i + length + 1, size + 1):
            for j in (i + length, k - length):
                gain = _gain(instance, fleet, route, i, j, k, 4)
                if gain > best[0]:
                    best = gain, i, j, k, 4
    return best


@step
def _two_opt(instance: Instance, fleet: Fleet, route: int) -> Move:
    best, size = (0.0, 0, 0, 0, 0), fleet.sizes[route]
    for i in range(size - 1):
        for j in range(i + 2, size + 1):
            gain = _gain(instance, fleet, route, i, j, j, 1)
            if gain > best[0]:
                best = gain, i, j, j, 1
    return best


@step
def _three_opt(instance: Instance, fleet: Fleet, route: int) -> Move:
    best, size = (0.0, 0, 0, 0, 0), fleet.sizes[route]
    for i in range(size - 3):
        for j in range(i + 2, size - 1):
            for k in range(j + 2, size + 1):
                for how in range(3, 7):  # The four that replace all three arcs.
                    gain = _gain(instance, fleet, route, i, j, k, how)
                    if gain > best[0]:
                        best = gain, i, j, k, how
    return best


@step
def _crossover(instance: Instance, fleet: Fleet, one: int, two: int) -> Move:
    best, now = (0.0, 0, 0, 0, 0), fleet.costs[one] + fleet.costs[two]
    for i in range(fleet.sizes[one] + 1):
        start = head(instance, fleet, one, i)
        for j in range(fleet.sizes[two] + 1):
            gain = now - finish(instance, fleet, start, two, j + 1, one)
            if gain > best[0]:
                gain -= finish(instance, fleet, head(instance, fleet, two, j), one, i + 1, two)
                if gain > best[0]:
                    best = gain, i, j, 0, 0
    return best


@step
def _cross(instance: Instance, fleet: Fleet, one: int, two: int, i: int, j: int) -> None:
    zero = wide(0)
    first = copy_run(fleet, zero, zero, one, zero + 1, i)
    first = copy_run(fleet, zero, first, two, j + 1, fleet.sizes[two])
    second = copy_run(fleet, zero + 1, zero, two, zero + 1, j)
    second = copy_run(fleet, zero + 1, second, one, i + 1, fleet.sizes[one])
    adopt(instance, fleet, one, zero, first)
    adopt(instance, fleet, two, zero + 1, second)


@step
def _exchange(instance: Instance, fleet: Fleet, one: int, two: int, given: int, taken: int) -> Move:
    """Shift and swap: each run goes to its best position in the other route."""
    best, now = (0.0, 0, 0, 0, 0), fleet.costs[one] + fleet.costs[two]
    if given == taken and one > two:
        return best
    for i in range(1, fleet.sizes[one] - given + 2):
        run = piece(fleet, one, i, i + given - 1)
        for j in range(1, fleet.sizes[two] - taken + 2 if taken else 2):
            cost, into_two = _best_place(instance, fleet, two, j, taken, run)
            if now - cost <= best[0]:
                continue
            if taken:
                back = piece(fleet, two, j, j + taken - 1)
                rest, into_one = _best_place(instance, fleet, one, i, given, back)
            else:
                start = head(instance, fleet, one, i - 1)
                rest, into_one = finish(instance, fleet, start, one, i + given, one), 0
            if now - cost - rest > best[0]:
                best = now - cost - rest, i, j, into_one, into_two
    return best


@step
def _best_place(
    instance: Instance, fleet: Fleet, route: int, gap: int, width: int, run: Segment
) -> tuple[float, int]:
    """The least cost of a route without `width` customers from `gap` on, and with `run`."""
    size, best, where = fleet.sizes[route], np.inf, 0
    rest = then(instance, fleet, head(instance, fleet, route, gap - 1), route, gap + width, size)
    if max(rest[4] + run[4], rest[5] + run[5]) > instance.capacity:
        return best, where
    for after in range(size + 1):
        if not gap <= after < gap + width:
            cost = cost_with(instance, fleet, route, gap, width, run, after)
            if cost < best:
                best, where = cost, after
    return best, where


@step
def cost_with(
    instance: Instance, fleet: Fleet, route: int, gap: int, width: int, run: Segment, after: int
) -> float:
    """The cost of a route without `width` customers from `gap` on, and `run` behind `after`."""
    path = head(instance, fleet, route, min(after, gap - 1))
    path = join(instance, then(instance, fleet, path, route, gap + width, after), run)
    path = then(instance, fleet, path, route, after + 1, gap - 1)
    path = then(instance, fleet, path, route, max(after + 1, gap + width), fleet.sizes[route])
    return closed(instance, route, path)


@step
def exchange(
    instance: Instance, fleet: Fleet, one: int, two: int, given: int, taken: int, move: Move
) -> None:
    _, i, j, into_one, into_two = move
    zero = wide(0)
    first = draft_with(fleet, zero, one, i, given, into_one, two, j, taken)
    second = draft_with(fleet, zero + 1, two, j, taken, into_two, one, i, given)
    adopt(instance, fleet, one, zero, first)
    adopt(instance, fleet, two, zero + 1, second)


@step
def draft_with(
    fleet: Fleet,
    draft: int,
    route: int,
    gap: int,
    width: int,
    after: int,
    source: int,
    start: int,
    length: int,
) -> int:
    """Write out what `cost_with` prices, the run being `length` customers of `source`."""
    count = wide(0)
    for position in range(fleet.sizes[route] + 1):
        if position and not gap <= position < gap + width:
            count = copy_run(fleet, draft, count, route, position, position)
        if position == after:
            count = copy_run(fleet, draft, count, source, start, start + length - 1)
    return count
