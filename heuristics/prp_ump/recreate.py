"""Making changed routes good again: shorter, within the shift, and as full as they can be."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, step, wide
from tightgap.core.random import uniform
from tightgap.heuristics.prp_ump.schedule import (
    MOST_PASSES,
    Field,
    Schedule,
    best_place,
    detour,
    insert,
    position_of,
    read,
    retime,
)

#: In a field with more wells than this, a route considers only those that its stops attract.
_SMALL_FIELD, _ATTRACTED = 110, 14
_MOST_OFFERS = 4000


class Work(NamedTuple):
    #: By node, the wells nearest to it, and those with most oil for the time from it.
    near: Ints
    attracted: Ints
    #: The routes that the move has changed, with their stops before it.
    touched: Ints
    is_touched: Flags
    former: Ints
    #: The touched routes, the listings so far, and the steps of work.
    counts: Ints
    #: Possible insertions, and by well the last listing that it was in.
    offers: Records
    listed: Ints
    random: Bits


def neighbours(field: Field) -> tuple[Ints, Ints]:
    wells, travel = field.wells, field.travel[:, field.wells]
    takes = travel + field.service[wells] + 1e-9 * field.shift + 1e-300
    return wells[_least(travel, 30)], wells[_least(-field.oil[wells] / takes, _ATTRACTED)]


def _least(scores: Floats, count: int) -> Ints:
    if scores.shape[1] <= count:
        return np.argsort(scores, axis=1, kind="stable")
    some = np.sort(np.argpartition(scores, count, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(scores, some, 1), axis=1, kind="stable")
    return np.take_along_axis(some, order, 1)


def new_work(field: Field, schedule: Schedule, lists: tuple[Ints, Ints], random: Bits) -> Work:
    routes = len(schedule.size)
    return Work(
        np.ascontiguousarray(lists[0]),
        np.ascontiguousarray(lists[1]),
        touched=np.zeros(routes, np.int64),
        is_touched=np.zeros(routes, bool),
        former=np.zeros_like(schedule.stops),
        counts=np.zeros(3, np.int64),
        offers=records(_MOST_OFFERS, well=int, route=int, after=int, time=float, worth=float),
        listed=np.zeros(len(field.oil), np.int64),
        random=random,
    )


@inline
def touch(s: Schedule, w: Work, route: int) -> None:
    if not w.is_touched[route]:
        w.is_touched[route], w.touched[w.counts[0]] = True, route
        w.counts[0] += 1
        read(s, route, w.former[route])


@step
def shorten(f: Field, s: Schedule, w: Work, route: int) -> bool:
    """Reverse stretches while that saves time. True if it did."""
    stops, size, before = s.stops[route], s.size[route], s.time[route]
    least, improved = 1e-9 * f.shift, size > 1
    for _ in range(MOST_PASSES):
        if not improved:
            break
        improved = False
        w.counts[2] += size * size
        for first in range(1, size + 1):
            a, b = np.uint64(stops[first - 1]), np.uint64(stops[first])
            turning = -f.travel[a, b]
            for last in range(first + 1, size + 1):
                c, d = np.uint64(stops[last]), np.uint64(stops[last + 1])
                turning += (
                    f.travel[c, np.uint64(stops[last - 1])]
                    - f.inward[c, np.uint64(stops[last - 1])]
                )
                if turning + f.travel[a, c] + f.travel[b, d] - f.travel[c, d] < -least:
                    _reverse(stops, first, last)
                    improved = True
                    break
    retime(f, s, route)
    return s.time[route] < before - least  # type: ignore[no-any-return]


@inline
def _reverse(stops: Ints, first: int, last: int) -> None:
    while first < last:
        stops[first], stops[last], first, last = stops[last], stops[first], first + 1, last - 1


@step
def fill(f: Field, s: Schedule, w: Work, limit: float, noise: float, shunned: int) -> None:
    """Add wells to the touched routes, most oil for their time first, up to `limit`."""
    count = wide(0)
    for route in w.touched[: w.counts[0]]:
        w.counts[1] += 1
        w.listed[shunned] = w.counts[1]
        if len(f.wells) <= _SMALL_FIELD or s.size[route] == 0:
            count = _list(f, s, w, f.wells, route, limit, noise, count)
        else:
            for stop in s.stops[route, : s.size[route] + 1]:
                count = _list(f, s, w, w.attracted[stop], route, limit, noise, count)
            for stop in w.former[route, 1:]:
                if stop == 0:
                    break
                count = _list(f, s, w, w.near[stop, :3], route, limit, noise, count)

    route, before, well, after = wide(-1), wide(0), wide(0), wide(0)
    tiny = 1e-6 * f.shift + 1e-300
    while count:
        best, chosen, index = -1.0, -1, 0
        w.counts[2] += 5 * count
        while index < count:
            offer = w.offers[index]
            slack = limit - s.time[offer.route]
            if s.barred[offer.well, offer.route // f.units] or f.service[offer.well] > slack + tiny:
                count -= 1
                w.offers[index] = w.offers[count]
                continue
            if offer.route == route:
                _update(f, s, offer, before, well, after)
            if offer.time <= slack:
                worth = offer.worth + (f.idleness if s.size[offer.route] == 0 else 0.0)
                if (worth > 0 or offer.time < 0) and worth > best * max(offer.time, tiny):
                    best, chosen = worth / max(offer.time, tiny), index
            index += 1
        if chosen < 0 or s.size[w.offers[chosen].route] + 2 >= s.stops.shape[1]:
            return
        route, before, well = w.offers[chosen].route, w.offers[chosen].after, w.offers[chosen].well
        at = position_of(s, before, route) if before else wide(0)
        after = s.stops[route, at + 1]
        insert(f, s, well, route, at)


@inline
def _list(
    f: Field, s: Schedule, w: Work, wells: Ints, route: int, limit: float, noise: float, count: int
) -> int:
    day, slack = route // f.units, limit - s.time[route]
    for well in wells:
        if w.listed[well] != w.counts[1] and not s.barred[well, day] and count < len(w.offers):
            w.listed[well] = w.counts[1]
            if f.service[well] <= slack:
                time, at = best_place(f, s, well, route)
                w.counts[2] += s.size[route] + 5
                if time <= slack:
                    offer, count = w.offers[count], count + 1
                    offer.well, offer.route, offer.after = well, route, s.stops[route, at]
                    offer.time, offer.worth = time, f.oil[well] * (1 - noise * uniform(w.random))
    return count


@inline
def _update(f: Field, s: Schedule, offer: Records, before: int, well: int, after: int) -> None:
    """Another well has just gone in between `before` and `after`."""
    ahead, behind = detour(f, before, offer.well, well), detour(f, well, offer.well, after)
    if offer.after == before or min(ahead, behind) < offer.time:
        offer.time, offer.after = (ahead, before) if ahead <= behind else (behind, well)
