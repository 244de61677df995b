"""The changes that start a move. Each leaves its routes touched, and perhaps over their shift."""

from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.prp_ump.recreate import WellWorkspace, touch
from tightgap.heuristics.prp_ump.schedule import (
    Schedule,
    WellData,
    best_place,
    clear,
    insert,
    position_of,
    remove,
)


@step
def remove_strings(
    f: WellData, s: Schedule, w: WellWorkspace, day: int, seed: int, longest: int
) -> None:
    """Take a string of wells out of each of the day's routes that passes near the seed."""
    routes = 1 + below(w.random, min(f.units, 3))
    for well in w.near[seed]:
        route = s.route[well, day]
        if route >= 0 and not w.is_touched[route] and routes:
            touch(s, w, route)
            length = 1 + below(w.random, min(longest, s.size[route]))
            first = position_of(s, well, route) - below(w.random, length)
            for _ in range(length):
                remove(f, s, route, max(1, min(first, s.size[route])))
            routes -= 1


@step
def remove_at_random(f: WellData, s: Schedule, w: WellWorkspace, route: int, count: int) -> None:
    """Take wells out of a route at random, the poorer of two each time."""
    touch(s, w, route)
    for _ in range(min(count, s.size[route])):
        one, two = 1 + below(w.random, s.size[route]), 1 + below(w.random, s.size[route])
        poorer = f.oil[s.stops[route, one]] < f.oil[s.stops[route, two]]
        remove(f, s, route, one if poorer else two)


@step
def force_cluster(
    f: WellData, s: Schedule, w: WellWorkspace, route: int, seed: int, count: int
) -> None:
    """Put the seed and some wells near it into a route, whatever visits must go for that."""
    _force(f, s, w, seed, route)
    for well in w.near[seed, : 2 * count]:
        if s.route[well, route // f.units] != route and uniform(w.random) < 0.5:
            _force(f, s, w, well, route)


@step
def move_pattern(f: WellData, s: Schedule, w: WellWorkspace, well: int) -> None:
    """Give a well new days, as close together as its refill time allows or nearly."""
    gap = f.refill[well] + 1
    day = below(w.random, min(gap, f.days))
    while day < f.days:
        if s.route[well, day] < 0:
            least, best = 0.0, -1
            for route in range(day * f.units, (day + 1) * f.units):
                time = best_place(f, s, well, wide(route))[0]
                if best < 0 or time < least:
                    least, best = time, route
            _force(f, s, w, well, wide(best))
        day += gap + (uniform(w.random) < 0.15)


@step
def swap_tails(f: WellData, s: Schedule, w: WellWorkspace, one: int, two: int, whole: bool) -> None:
    """Two routes, of one day or of two, exchange their ends or all that they have."""
    touch(s, w, one)
    touch(s, w, two)
    cut = 0 if whole else below(w.random, s.size[one] + 1)
    other, least = 0, 0.0
    a, b = s.stops[one, cut], s.stops[one, cut + 1]
    for at in range(0 if whole else s.size[two] + 1):
        c, d = s.stops[two, at], s.stops[two, at + 1]
        added = (f.travel[a, d] + f.travel[c, b] - f.travel[c, d]) * (1 + 0.3 * uniform(w.random))
        if at == 0 or added < least:
            other, least = at, added
    clear(f, s, one)
    clear(f, s, two)
    for side in range(2):
        route, head, source, tail = (one, cut, two, other) if side else (two, other, one, cut)
        for well in w.former[route, 1 : head + 1]:
            _append(f, s, w, well, route)
        for well in w.former[source, tail + 1 :]:
            if well == 0:
                break
            _append(f, s, w, well, route)


@inline
def _can_take(f: WellData, s: Schedule, well: int, route: int) -> bool:
    return s.size[route] + 2 < s.stops.shape[1] and not s.barred[well, route // f.units]


@inline
def _append(f: WellData, s: Schedule, w: WellWorkspace, well: int, route: int) -> None:
    _evict(f, s, w, well, route // f.units)
    if _can_take(f, s, well, route):
        insert(f, s, well, route, s.size[route])


@step
def _force(f: WellData, s: Schedule, w: WellWorkspace, well: int, route: int) -> None:
    """Put a well at its best place in a route, however long that makes it."""
    touch(s, w, route)
    _evict(f, s, w, well, route // f.units)
    if _can_take(f, s, well, route):
        insert(f, s, well, route, best_place(f, s, well, route)[1])


@step
def _evict(f: WellData, s: Schedule, w: WellWorkspace, well: int, day: int) -> None:
    """Drop the well's visits that rule out one on this day."""
    for other in range(max(0, day - f.refill[well]), min(f.days, day + f.refill[well] + 1)):
        route = s.route[well, other]
        if route >= 0:
            touch(s, w, route)
            remove(f, s, route, position_of(s, well, route))
