"""The 13 neighbourhoods of section 4.1.2, and the variable neighbourhood descent of section 4.1.3.

The descent makes the best move of one neighbourhood until none gains. If any did, it starts again
from the first neighbourhood, and otherwise it goes on to the next. Moves are priced by the segments
of `segments.py`. Routes that held no gain are not searched again until one of them changes.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.jit import inline, kernel, step, wide
from tightgap.heuristics.papers.thesis.segments import (
    NEIGHBOURHOODS,
    RouteTable,
    Segment,
    ThesisData,
    copy_stops,
    cost_with_suffix,
    extend,
    join,
    prefix,
    replace_route,
    reverse_stops,
    route_cost,
    segment,
)

# The order of the descent: route inversion, Or-opt of 3, 2 and 1, 2-opt, 3-opt, crossover, shift
# of 3, 2 and 1, and the swaps (2, 2), (2, 1) and (1, 1). By neighbourhood, `_GIVEN` is the length
# of the run that a route gives up, and `_TAKEN` of the one that it gets in return.
_INVERSION, _TWO_OPT, _THREE_OPT, _CROSSOVER = 0, 4, 5, 6
_GIVEN = (0, 3, 2, 1, 0, 0, 0, 3, 2, 1, 2, 2, 1)
_TAKEN = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 1)

FINISHED = -1
#: The flags of a move within a route, which cuts it into the parts A B C D.
_REVERSE_B, _REVERSE_C, _C_FIRST = 1, 2, 4


class ThesisMove(NamedTuple):
    """What a move gains, and where it cuts its routes.

    A move within a route cuts after the positions i ≤ j ≤ k, and rejoins the parts as `how` says.
    A crossover cuts the first route after i and the second after j. A shift or swap takes a run
    from position i of the first route and j of the second, and puts each behind the position
    `into_two` or `into_one` of the other.
    """

    gain: float
    i: int
    j: int
    k: int
    how: int
    into_one: int
    into_two: int


@inline
def _within_route(gain: float, i: int, j: int, k: int, how: int) -> ThesisMove:
    return ThesisMove(gain, i, j, k, how, 0, 0)


@inline
def between_routes(gain: float, i: int, j: int, into_one: int, into_two: int) -> ThesisMove:
    return ThesisMove(gain, i, j, 0, 0, into_one, into_two)


@inline
def _no_move() -> ThesisMove:
    return ThesisMove(0.0, 0, 0, 0, 0, 0, 0)


@kernel
def descend(
    data: ThesisData, routes: RouteTable, kind: int, improved: bool, most_moves: int
) -> tuple[int, bool]:
    """Descend from neighbourhood `kind`, which may have `improved` the routes already.

    It pauses after `most_moves`, and returns the two values to go on with. At the end the
    neighbourhood is FINISHED.
    """
    while kind < NEIGHBOURHOODS:
        if make_best_move(data, routes, kind) > 0:
            improved, most_moves = True, most_moves - 1
            if most_moves == 0:
                return kind, improved
        else:
            kind, improved = 0 if improved else kind + 1, False
    return FINISHED, False


@inline
def _noise(data: ThesisData, cost: float) -> float:
    """On routes of this cost, a smaller gain may be a rounding error."""
    return max(1e-9 * data.typical_arc, 1e-13 * cost if cost < np.inf else 0.0)


@kernel
def make_best_move(data: ThesisData, routes: RouteTable, kind: int) -> float:
    """Make the best move of a neighbourhood over all routes. Give its gain, or 0 if it has none."""
    best, best_one, best_two = _no_move(), -1, -1
    slots = len(routes.sizes)
    empty = 0
    while empty < slots and routes.sizes[empty]:
        empty += 1
    for one in range(slots):
        for two in range(slots if routes.sizes[one] else 0):
            if (one == two) != (kind < _CROSSOVER) or (routes.sizes[two] == 0 and two != empty):
                continue
            if routes.searched[kind, one, two] >= max(routes.changed[one], routes.changed[two]):
                continue
            if kind == _INVERSION:
                move = _inversion(data, routes, one)
            elif kind < _TWO_OPT:
                move = _or_opt(data, routes, one, _GIVEN[kind])
            elif kind == _TWO_OPT:
                move = _two_opt(data, routes, one)
            elif kind == _THREE_OPT:
                move = _three_opt(data, routes, one)
            elif kind == _CROSSOVER:
                move = _crossover(data, routes, one, two)
            else:
                move = _shift_or_swap(data, routes, one, two, _GIVEN[kind], _TAKEN[kind])
            if not move.gain > _noise(data, routes.costs[one] + routes.costs[two]):
                routes.searched[kind, one, two] = routes.clock[0]
            elif move.gain > best.gain:
                best, best_one, best_two = move, one, two
    if best_one < 0:
        return 0.0
    if kind < _CROSSOVER:
        _rearrange(data, routes, best_one, best)
    elif kind == _CROSSOVER:
        _cross(data, routes, best_one, best_two, best.i, best.j)
    else:
        exchange(data, routes, best_one, best_two, _GIVEN[kind], _TAKEN[kind], best)
    return best.gain


@step
def _gain(
    data: ThesisData, routes: RouteTable, route: int, i: int, j: int, k: int, how: int
) -> float:
    """What a route gains if it is cut after i, j and k and rejoined as `how` says."""
    b = segment(routes, route, j, i + 1) if how & _REVERSE_B else segment(routes, route, i + 1, j)
    if k > j:
        c = (
            segment(routes, route, k, j + 1)
            if how & _REVERSE_C
            else segment(routes, route, j + 1, k)
        )
        b = join(data, c, b) if how & _C_FIRST else join(data, b, c)
    path = join(data, prefix(data, routes, route, i), b)
    return routes.costs[route] - cost_with_suffix(data, routes, path, route, k + 1, route)  # type: ignore[no-any-return]


@step
def _rearrange(data: ThesisData, routes: RouteTable, route: int, move: ThesisMove) -> None:
    """Make a move within a route."""
    i, j, k, how = move.i, move.j, move.k, move.how
    draft = wide(0)
    count = copy_stops(routes, draft, draft, route, draft + 1, i)
    for turn in range(2):
        is_c = (turn == 0) == bool(how & _C_FIRST)
        start = count + 1
        count = copy_stops(routes, draft, count, route, j + 1 if is_c else i + 1, k if is_c else j)
        if how & (_REVERSE_C if is_c else _REVERSE_B):
            reverse_stops(routes, draft, start, count)
    count = copy_stops(routes, draft, count, route, k + 1, routes.sizes[route])
    replace_route(data, routes, route, draft, count)


@step
def _inversion(data: ThesisData, routes: RouteTable, route: int) -> ThesisMove:
    """Worth making when it is shorter, or no longer and lowers the peak load."""
    size = routes.sizes[route]
    gain = _gain(data, routes, route, 0, size, size, _REVERSE_B)
    lighter = segment(routes, route, size, 1).peak < segment(routes, route, 1, size).peak * (
        1 - 1e-9
    )
    noise = _noise(data, 2 * routes.costs[route])
    if lighter and gain > -1e-2 * noise:
        gain = max(gain, 2 * noise)
    return _within_route(gain, 0, size, size, _REVERSE_B)


@step
def _or_opt(data: ThesisData, routes: RouteTable, route: int, length: int) -> ThesisMove:
    """The best move of a run of `length` customers, forwards or backwards in its route."""
    best, size = _no_move(), routes.sizes[route]
    for i in range(size - length):
        for k in range(i + length + 1, size + 1):
            for j in (i + length, k - length):
                gain = _gain(data, routes, route, i, j, k, _C_FIRST)
                if gain > best.gain:
                    best = _within_route(gain, i, j, k, _C_FIRST)
    return best


@step
def _two_opt(data: ThesisData, routes: RouteTable, route: int) -> ThesisMove:
    """The best reversal of a run."""
    best, size = _no_move(), routes.sizes[route]
    for i in range(size - 1):
        for j in range(i + 2, size + 1):
            gain = _gain(data, routes, route, i, j, j, _REVERSE_B)
            if gain > best.gain:
                best = _within_route(gain, i, j, j, _REVERSE_B)
    return best


@step
def _three_opt(data: ThesisData, routes: RouteTable, route: int) -> ThesisMove:
    """The best way to replace three arcs."""
    best, size = _no_move(), routes.sizes[route]
    for i in range(size - 3):
        for j in range(i + 2, size - 1):
            for k in range(j + 2, size + 1):
                for how in range(3, 7):  # The four that replace all three arcs.
                    gain = _gain(data, routes, route, i, j, k, how)
                    if gain > best.gain:
                        best = _within_route(gain, i, j, k, how)
    return best


@step
def _crossover(data: ThesisData, routes: RouteTable, one: int, two: int) -> ThesisMove:
    """The best exchange of two routes' ends."""
    best, now = _no_move(), routes.costs[one] + routes.costs[two]
    for i in range(routes.sizes[one] + 1):
        start = prefix(data, routes, one, i)
        for j in range(routes.sizes[two] + 1):
            gain = now - cost_with_suffix(data, routes, start, two, j + 1, one)
            if gain > best.gain:
                gain -= cost_with_suffix(
                    data, routes, prefix(data, routes, two, j), one, i + 1, two
                )
                if gain > best.gain:
                    best = between_routes(gain, i, j, 0, 0)
    return best


@step
def _cross(data: ThesisData, routes: RouteTable, one: int, two: int, i: int, j: int) -> None:
    """Make a crossover."""
    zero = wide(0)
    first = copy_stops(routes, zero, zero, one, zero + 1, i)
    first = copy_stops(routes, zero, first, two, j + 1, routes.sizes[two])
    second = copy_stops(routes, zero + 1, zero, two, zero + 1, j)
    second = copy_stops(routes, zero + 1, second, one, i + 1, routes.sizes[one])
    replace_route(data, routes, one, zero, first)
    replace_route(data, routes, two, zero + 1, second)


@step
def _shift_or_swap(
    data: ThesisData, routes: RouteTable, one: int, two: int, given: int, taken: int
) -> ThesisMove:
    """Shift and swap: each run goes to its best position in the other route."""
    best, now = _no_move(), routes.costs[one] + routes.costs[two]
    if given == taken and one > two:
        return best
    for i in range(1, routes.sizes[one] - given + 2):
        run = segment(routes, one, i, i + given - 1)
        for j in range(1, routes.sizes[two] - taken + 2 if taken else 2):
            cost, into_two = _best_place(data, routes, two, j, taken, run)
            if now - cost <= best.gain:
                continue
            if taken:
                back = segment(routes, two, j, j + taken - 1)
                rest, into_one = _best_place(data, routes, one, i, given, back)
            else:
                start = prefix(data, routes, one, i - 1)
                rest, into_one = cost_with_suffix(data, routes, start, one, i + given, one), 0
            if now - cost - rest > best.gain:
                best = between_routes(now - cost - rest, i, j, into_one, into_two)
    return best


@step
def _best_place(
    data: ThesisData, routes: RouteTable, route: int, gap: int, width: int, run: Segment
) -> tuple[float, int]:
    """The least cost of a route without `width` customers from `gap` on, and with `run`."""
    size, best, where = routes.sizes[route], np.inf, 0
    rest = extend(data, routes, prefix(data, routes, route, gap - 1), route, gap + width, size)
    if max(rest.delivery + run.delivery, rest.pickup + run.pickup) > data.capacity:
        return best, where
    for after in range(size + 1):
        if not gap <= after < gap + width:
            cost = cost_with(data, routes, route, gap, width, run, after)
            if cost < best:
                best, where = cost, after
    return best, where


@step
def cost_with(
    data: ThesisData, routes: RouteTable, route: int, gap: int, width: int, run: Segment, after: int
) -> float:
    """The cost of a route without `width` customers from `gap` on, and `run` behind `after`."""
    path = prefix(data, routes, route, min(after, gap - 1))
    path = join(data, extend(data, routes, path, route, gap + width, after), run)
    path = extend(data, routes, path, route, after + 1, gap - 1)
    path = extend(data, routes, path, route, max(after + 1, gap + width), routes.sizes[route])
    return route_cost(data, route, path)


@step
def exchange(
    data: ThesisData,
    routes: RouteTable,
    one: int,
    two: int,
    given: int,
    taken: int,
    move: ThesisMove,
) -> None:
    """Make a shift or swap."""
    i, j, into_one, into_two = move.i, move.j, move.into_one, move.into_two
    zero = wide(0)
    first = draft_with(routes, zero, one, i, given, into_one, two, j, taken)
    second = draft_with(routes, zero + 1, two, j, taken, into_two, one, i, given)
    replace_route(data, routes, one, zero, first)
    replace_route(data, routes, two, zero + 1, second)


@step
def draft_with(
    routes: RouteTable,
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
    for position in range(routes.sizes[route] + 1):
        if position and not gap <= position < gap + width:
            count = copy_stops(routes, draft, count, route, position, position)
        if position == after:
            count = copy_stops(routes, draft, count, source, start, start + length - 1)
    return count
