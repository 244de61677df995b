"""The phases of the well GRASP: its two constructions, two local searches and relinking step.

The source is section 4 of Gonçalves, Martins and Ochi. A well's appeal from a stop is its oil over
the travel time to it. The petal construction (C-MP) sweeps round the station, and nearest insertion
(C-IMP) draws from the wells that appeal most to a route's stops. The daily search (BLD) rearranges
one day's routes, and the periodic search (BLP) gives a well other days.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints, Records, records
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.prp_ump.schedule import (
    MOST_PASSES,
    Schedule,
    WellData,
    best_place,
    clear,
    detour,
    insert,
    load,
    position_of,
    remove,
    retime,
    save,
    trim,
    write,
)

#: Nearest insertion looks at so many of the most attractive wells for each one in the route.
_ATTRACTIVE = 5


class CandidateLists(NamedTuple):
    #: [node, well]: oil over travel time. By node the wells in that order, and by angle from it.
    appeal: Floats
    by_appeal: Ints
    by_angle: Ints
    by_petals: bool
    alpha: float
    #: Candidates, and their scores.
    items: Ints
    scores: Floats
    #: By day, for the well being rescheduled: what a visit gains; its `route` and the `position` of
    #: the well that it replaces, or 0; and the most that visits gain from that day on.
    gain: Floats
    entry: Records
    total: Floats
    #: The schedule's stops before that.
    saved: Ints
    random: Bits


def new_candidate_lists(
    f: WellData, schedule: Schedule, by_petals: bool, alpha: float, random: Bits
) -> CandidateLists:
    appeal = f.oil / np.maximum(f.travel, 1e-9 * f.shift + 1e-150)
    by_appeal = np.ascontiguousarray(f.wells[np.argsort(-appeal[:, f.wells], 1, kind="stable")])
    by_angle = by_appeal
    if by_petals:
        # The law of cosines gives the angle at the station, with or without coordinates.
        apart = (f.travel + f.inward) / (f.travel.max() or 1)
        out = np.maximum(apart[0], 1e-12)
        cosine = (out[:, None] ** 2 + out**2 - apart**2) / np.outer(out, out)
        by_angle = np.ascontiguousarray(f.wells[np.argsort(-cosine[:, f.wells], 1, kind="stable")])
    room = len(f.oil) + _ATTRACTIVE * schedule.stops.shape[1]
    return CandidateLists(
        appeal,
        by_appeal,
        by_angle,
        by_petals,
        alpha,
        items=np.zeros(room, np.int64),
        scores=np.zeros(room),
        gain=np.zeros(f.days),
        entry=records(f.days, route=int, position=int),
        total=np.zeros(2 * f.days + 2),
        saved=np.zeros_like(schedule.stops),
        random=random,
    )


@kernel
def construct(f: WellData, s: Schedule, g: CandidateLists) -> None:
    """Route by route, until a drawn well does not fit."""
    for route in range(len(s.size)):
        clear(f, s, wide(route))
    for route in range(len(s.size)):
        day, ready = route // f.units, 0
        for well in f.wells:
            ready += s.barred[well, day] == 0
        width = max(1, int(g.alpha * ready))
        count = wide(0)
        for well in g.by_appeal[0]:
            if (
                count < width
                and not s.barred[well, day]
                and detour(f, wide(0), well, wide(0)) <= f.shift
            ):
                g.items[count], count = well, count + 1
        well = g.items[below(g.random, count)] if count else wide(0)
        while well and s.size[route] + 2 < s.stops.shape[1]:
            time, at = best_place(f, s, well, wide(route))
            if g.by_petals:
                at = s.size[route]
                time = detour(f, s.stops[route, at], well, wide(0))
            if s.time[route] + time > f.shift:
                break
            insert(f, s, well, wide(route), at)
            well = (
                _from_petal(s, g, well, day, width)
                if g.by_petals
                else _attractive(s, g, wide(route), day)
            )


@inline
def _from_petal(s: Schedule, g: CandidateLists, last: int, day: int, width: int) -> int:
    """By roulette, among the ready wells nearest in angle to the last."""
    chosen, total = wide(0), 0.0
    for well in g.by_angle[last]:
        if width and not s.barred[well, day]:
            total, width = total + g.appeal[last, well], width - 1
            chosen = well if uniform(g.random) * total <= g.appeal[last, well] else chosen
    return chosen


@inline
def _attractive(s: Schedule, g: CandidateLists, route: int, day: int) -> int:
    """Any well whose appeal is within α of the best, over the range of those considered."""
    count, low, high = 0, np.inf, 0.0
    for stop in s.stops[route, 1 : s.size[route] + 1]:
        until = count + _ATTRACTIVE
        for well in g.by_appeal[stop]:
            if not s.barred[well, day]:
                g.items[count], g.scores[count], count = well, g.appeal[stop, well], count + 1
                low, high = min(low, g.appeal[stop, well]), max(high, g.appeal[stop, well])
                if count == until:
                    break
    chosen, seen = wide(0), 0
    for index in range(count):
        if g.scores[index] >= high - g.alpha * (high - low):
            seen += 1
            chosen = g.items[index] if uniform(g.random) * seen < 1 else chosen
    return chosen


@kernel
def daily_search(f: WellData, s: Schedule, g: CandidateLists) -> None:
    """BLD: each well moves to where it takes least time on its day, and new wells fill the gain."""
    for day in range(f.days):
        for _ in range(MOST_PASSES):
            if not _relocate(f, s, g, wide(day)) | _add_wells(f, s, wide(day)):
                break


@step
def _relocate(f: WellData, s: Schedule, g: CandidateLists, day: int) -> bool:
    """Move each of the day's wells to where it takes least time. True if any moved."""
    moved = False
    for well in f.wells:
        source = s.route[well, day]
        if source < 0 or (f.idle_penalty and s.size[source] == 1):
            continue
        position, before = position_of(s, well, source), s.time[source]
        remove(f, s, source, position)
        least, target, place = before - s.time[source] - 1e-9 * f.shift, source, position - 1
        for route in range(day * f.units, (day + 1) * f.units if s.time[source] <= f.shift else 0):
            time, at = best_place(f, s, well, wide(route))
            if time < least and s.time[route] + time <= f.shift:
                least, target, place, moved = time, route, at, True
        insert(f, s, well, target, place)
        retime(f, s, source)
    return moved


@step
def _add_wells(f: WellData, s: Schedule, day: int) -> bool:
    """Fill the day's routes greedily, by oil for the added time. True if any well went in."""
    added = False
    for route in range(day * f.units, (day + 1) * f.units):
        while True:
            best, chosen, place = 0.0, wide(0), wide(0)
            for well in f.wells:
                if not s.barred[well, day] and s.time[route] + f.service[well] <= f.shift:
                    time, at = best_place(f, s, well, wide(route))
                    worth = f.oil[well] + f.idle_penalty * (s.size[route] == 0)
                    rate = worth / max(time, 1e-9 * f.shift + 1e-150)
                    if s.time[route] + time <= f.shift and rate > best:
                        best, chosen, place = rate, well, at
            if not chosen:
                break
            insert(f, s, chosen, wide(route), place)
            added = True
    return added


@kernel
def periodic_search(f: WellData, s: Schedule, g: CandidateLists) -> None:
    """BLP: the share α of wells with most oil going to waste get their best set of days."""
    for index, well in enumerate(f.wells):
        missed = -(-f.days // (f.refill[well] + 1))
        for day in range(f.days):
            missed -= s.route[well, day] >= 0
        g.scores[index] = missed * f.oil[well]
    for _ in range(min(len(f.wells), max(1, int(g.alpha * len(f.wells))))):
        worst = 0
        for index in range(len(f.wells)):
            worst = index if g.scores[index] > g.scores[worst] else worst
        if g.scores[worst] > 0:
            _reschedule(f, s, g, f.wells[worst])
        g.scores[worst] = 0.0


@step
def _reschedule(f: WellData, s: Schedule, g: CandidateLists, well: int) -> None:
    """Give a well its best set of days, found by dynamic programming from the last day back."""
    gap, now = f.refill[well] + 1, 0.0
    for day in range(f.days - 1, -1, -1):
        g.gain[day] = f.oil[well] if s.route[well, day] >= 0 else _best_entry(f, s, g, well, day)
        g.total[day] = max(g.total[day + 1], g.gain[day] + g.total[day + gap])
        now += f.oil[well] * (s.route[well, day] >= 0)
    if g.total[0] <= now * (1 + 1e-9):
        return
    value, ready = s.value[0], 0
    save(s, g.saved)
    for day in range(f.days):
        wanted = (
            day >= ready and g.gain[day] > 0 and g.total[day] == g.gain[day] + g.total[day + gap]
        )
        ready, route = day + gap if wanted else ready, s.route[well, day]
        if route >= 0 and not wanted:
            remove(f, s, route, position_of(s, well, route))
            trim(f, s, route, wide(0))
        elif route < 0 and wanted:
            route = g.entry[day].route
            if g.entry[day].position:
                remove(f, s, route, g.entry[day].position)
            insert(f, s, well, route, best_place(f, s, well, route)[1])
            trim(f, s, route, well)
    if s.value[0] < value:
        load(f, s, g.saved)


@inline
def _best_entry(f: WellData, s: Schedule, g: CandidateLists, well: int, day: int) -> float:
    """The gain from a visit on this day, in spare time or in place of a poorer well."""
    best = 0.0
    for route in range(day * f.units, (day + 1) * f.units):
        stops, (time, after) = s.stops[route], best_place(f, s, well, wide(route))
        for at in range(s.size[route] + 1):
            change = time
            if at:
                instead = detour(f, stops[at - 1], well, stops[at + 1])
                change = instead if after in (at - 1, at) else min(time, instead)
                change -= detour(f, stops[at - 1], stops[at], stops[at + 1])
            gain = f.oil[well] - f.oil[stops[at]]
            if gain > best and s.time[route] + change <= f.shift:
                best, g.entry[day].route, g.entry[day].position = gain, route, at
    return best


@kernel
def day_gain(f: WellData, s: Schedule, guide: Ints, day: int) -> float:
    """The oil gained by taking the guide's routes for a day and dropping conflicting visits."""
    gain = 0.0
    for route in range(day * f.units, (day + 1) * f.units):
        for well in s.stops[route, 1 : s.size[route] + 1]:
            gain -= f.oil[well]
        for well in guide[route, 1:]:
            if well == 0:
                break
            conflicts = s.barred[well, day] - (s.route[well, day] >= 0)
            gain += f.oil[well] * (1 - conflicts)
    return gain


@kernel
def take_best_day(f: WellData, s: Schedule, guide: Ints, waiting: Flags) -> None:
    """A step of path relinking: take the waiting day that gains most, and fill the freed time."""
    best, chosen = -np.inf, wide(0)
    for day in range(f.days):
        gain = day_gain(f, s, guide, wide(day)) if waiting[day] else -np.inf
        if gain > best:
            best, chosen = gain, day
    waiting[chosen] = False
    take_day(f, s, guide, chosen)
    for day in range(f.days):
        _add_wells(f, s, wide(day))


@kernel
def take_day(f: WellData, s: Schedule, guide: Ints, chosen: int) -> None:
    """Replace a day's routes by the guide's, and drop the visits that conflict with them."""
    routes = range(chosen * f.units, (chosen + 1) * f.units)
    for route in routes:
        clear(f, s, wide(route))
    for route in routes:
        for well in guide[route, 1:]:
            if well == 0:
                break
            for day in range(
                max(0, chosen - f.refill[well]), min(f.days, chosen + f.refill[well] + 1)
            ):
                other = s.route[well, day]
                if other >= 0:
                    remove(f, s, other, position_of(s, well, other))
                    trim(f, s, other, wide(0))
        write(f, s, wide(route), guide[route])
