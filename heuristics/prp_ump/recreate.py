"""Making changed routes good again: shorter, within the shift, and as full as they can be.

`shorten` is 2-opt. `fill` is a greedy insertion by oil per unit of added time: it lists the
possible insertions once, and after each one updates only those beside it.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, step, wide
from tightgap.core.random import uniform
from tightgap.heuristics.prp_ump.schedule import (
    MOST_PASSES,
    Schedule,
    WellData,
    best_place,
    detour,
    insert,
    position_of,
    read,
    retime,
    worth,
)

#: In a field with more wells than this, a route considers only those that its stops attract.
_SMALL_FIELD, _ATTRACTED = 110, 14
#: Each node knows so many of its nearest wells.
_NEAR = 30
_MOST_INSERTIONS = 4000


class WellNeighbours(NamedTuple):
    #: By node, the wells nearest to it, and those with most oil for the time from it.
    near: Ints
    attracted: Ints


class WellWorkspace(NamedTuple):
    #: As in `WellNeighbours`.
    near: Ints
    attracted: Ints
    #: The routes that the move has changed, with their stops before it.
    touched: Ints
    is_touched: Flags
    former: Ints
    #: One record: the routes `touched`, the `listings` of insertions so far, and the `work` done.
    counts: Records
    #: Possible insertions, and by well the last listing that it was in.
    insertions: Records
    listed: Ints
    random: Bits


def neighbours(data: WellData) -> WellNeighbours:
    wells, travel = data.wells, data.travel[:, data.wells]
    takes = travel + data.service[wells] + 1e-9 * data.shift + 1e-300
    attracted = wells[_least(-data.oil[wells] / takes, _ATTRACTED)]
    return WellNeighbours(wells[_least(travel, _NEAR)], attracted)


def _least(scores: Floats, count: int) -> Ints:
    """In each row, the columns of the `count` least scores, least first."""
    if scores.shape[1] <= count:
        return np.argsort(scores, axis=1, kind="stable")
    some = np.sort(np.argpartition(scores, count, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(scores, some, 1), axis=1, kind="stable")
    return np.take_along_axis(some, order, 1)


def new_workspace(
    data: WellData, schedule: Schedule, lists: WellNeighbours, random: Bits
) -> WellWorkspace:
    routes = len(schedule.size)
    return WellWorkspace(
        np.ascontiguousarray(lists.near),
        np.ascontiguousarray(lists.attracted),
        touched=np.zeros(routes, np.int64),
        is_touched=np.zeros(routes, bool),
        former=np.zeros_like(schedule.stops),
        counts=records(1, touched=int, listings=int, work=int),
        insertions=records(
            _MOST_INSERTIONS, well=int, route=int, after=int, time=float, worth=float
        ),
        listed=np.zeros(len(data.oil), np.int64),
        random=random,
    )


@inline
def touch(s: Schedule, w: WellWorkspace, route: int) -> None:
    """Remember a route as it was before this move, unless that is done already."""
    if not w.is_touched[route]:
        w.is_touched[route], w.touched[w.counts[0].touched] = True, route
        w.counts[0].touched += 1
        read(s, route, w.former[route])


@step
def shorten(f: WellData, s: Schedule, w: WellWorkspace, route: int) -> bool:
    """Reverse runs of stops while that saves time. True if it did."""
    stops, size, before = s.stops[route], s.size[route], s.time[route]
    least, improved = 1e-9 * f.shift, size > 1
    for _ in range(MOST_PASSES):
        if not improved:
            break
        improved = False
        w.counts[0].work += size * size
        for first in range(1, size + 1):
            a, b = np.uint64(stops[first - 1]), np.uint64(stops[first])
            # What reversing first..last changes inside that run, less the arc that leads into it.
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
def fill(
    f: WellData, s: Schedule, w: WellWorkspace, limit: float, noise: float, left_out: int
) -> None:
    """Add wells to the touched routes, most oil for their time first, up to the time `limit`.

    Each well's oil is cut at random by up to the share `noise`. The well `left_out` is not added.
    """
    count = wide(0)
    for route in w.touched[: w.counts[0].touched]:
        w.counts[0].listings += 1
        w.listed[left_out] = w.counts[0].listings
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
        w.counts[0].work += 5 * count
        while index < count:
            insertion = w.insertions[index]
            slack = limit - s.time[insertion.route]
            if (
                s.barred[insertion.well, insertion.route // f.units]
                or f.service[insertion.well] > slack + tiny
            ):
                count -= 1
                w.insertions[index] = w.insertions[count]
                continue
            if insertion.route == route:
                _update(f, s, insertion, before, well, after)
            if insertion.time <= slack:
                gain = insertion.worth + (f.idle_penalty if s.size[insertion.route] == 0 else 0.0)
                if (gain > 0 or insertion.time < 0) and gain > best * max(insertion.time, tiny):
                    best, chosen = gain / max(insertion.time, tiny), index
            index += 1
        if chosen < 0 or s.size[w.insertions[chosen].route] + 2 >= s.stops.shape[1]:
            return
        route, before, well = (
            w.insertions[chosen].route,
            w.insertions[chosen].after,
            w.insertions[chosen].well,
        )
        at = position_of(s, before, route) if before else wide(0)
        after = s.stops[route, at + 1]
        insert(f, s, well, route, at)


@inline
def _list(
    f: WellData,
    s: Schedule,
    w: WellWorkspace,
    wells: Ints,
    route: int,
    limit: float,
    noise: float,
    count: int,
) -> int:
    """List each well's best insertion into the route, behind `count` others; give the count."""
    day, slack = route // f.units, limit - s.time[route]
    for well in wells:
        if (
            w.listed[well] != w.counts[0].listings
            and not s.barred[well, day]
            and count < len(w.insertions)
        ):
            w.listed[well] = w.counts[0].listings
            if f.service[well] <= slack:
                time, at = best_place(f, s, well, route)
                w.counts[0].work += s.size[route] + 5
                if time <= slack:
                    insertion, count = w.insertions[count], count + 1
                    insertion.well, insertion.route, insertion.after = (
                        well,
                        route,
                        s.stops[route, at],
                    )
                    insertion.time, insertion.worth = (
                        time,
                        worth(f, well, route) * (1 - noise * uniform(w.random)),
                    )
    return count


@inline
def _update(
    f: WellData, s: Schedule, insertion: Records, before: int, well: int, after: int
) -> None:
    """Update an insertion, now that another well has gone in between `before` and `after`."""
    ahead, behind = detour(f, before, insertion.well, well), detour(f, well, insertion.well, after)
    if insertion.after == before or min(ahead, behind) < insertion.time:
        insertion.time, insertion.after = (ahead, before) if ahead <= behind else (behind, well)
