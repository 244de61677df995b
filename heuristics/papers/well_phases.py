"""The phases of the paper's GRASP: its two constructions, two local searches and relinking step."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Flags, Floats, Ints
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.prp_ump.schedule import (
    MOST_PASSES,
    Field,
    Schedule,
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


class Lists(NamedTuple):
    #: [node, well]: oil over travel time. By node the wells in that order, and by angle from it.
    appeal: Floats
    by_appeal: Ints
    by_angle: Ints
    by_petals: bool
    alpha: float
    #: Candidates, and their scores.
    items: Ints
    scores: Floats
    #: By day: what a visit gains, its route and the position that it replaces; and the best total.
    gain: Floats
    where: Ints
    total: Floats
    saved: Ints
    random: Bits


def new_lists(f: Field, schedule: Schedule, by_petals: bool, alpha: float, random: Bits) -> Lists:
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
    return Lists(
        appeal,
        by_appeal,
        by_angle,
        by_petals,
        alpha,
        items=np.zeros(room, np.int64),
        scores=np.zeros(room),
        gain=np.zeros(f.days),
        where=np.zeros((f.days, 2), np.int64),
        total=np.zeros(2 * f.days + 2),
        saved=np.zeros_like(schedule.stops),
        random=random,
    )


@kernel
def construct(f: Field, s: Schedule, g: Lists) -> None:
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
def _from_petal(s: Schedule, g: Lists, last: int, day: int, width: int) -> int:
    """By roulette, among the ready wells nearest in angle to the last."""
    chosen, total = wide(0), 0.0
    for well in g.by_angle[last]:
        if width and not s.barred[well, day]:
            total, width = total + g.appeal[last, well], width - 1
            chosen = well if uniform(g.random) * total <= g.appeal[last, well] else chosen
    return chosen


@inline
def _attractive(s: Schedule, g: Lists, route: int, day: int) -> int:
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
def daily_search(f: Field, s: Schedule, g: Lists) -> None:
    """BLD: each well moves to where it takes least time on its day, and new wells fill the gain."""
    for day in range(f.days):
        for _ in range(MOST_PASSES):
            if not _relocate(f, s, g, wide(day)) | _add_wells(f, s, wide(day)):
                break


@step
def _relocate(f: Field, s: Schedule, g: Lists, day: int) -> bool:
    moved = False
    for well in f.wells:
        source = s.route[well, day]
        if source < 0 or (f.idleness and s.size[source] == 1):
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
def _add_wells(f: Field, s: Schedule, day: int) -> bool:
    added = False
    for route in range(day * f.units, (day + 1) * f.units):
        while True:
            best, chosen, place = 0.0, wide(0), wide(0)
            for well in f.wells:
                if not s.barred[well, day] and s.time[route] + f.service[well] <= f.shift:
                    time, at = best_place(f, s, well, wide(route))
                    worth = f.oil[well] + f.idleness * (s.size[route] == 0)
                    rate = worth / max(time, 1e-9 * f.shift + 1e-150)
                    if s.time[route] + time <= f.shift and rate > best:
                        best, chosen, place = rate, well, at
            if not chosen:
                break
            insert(f, s, chosen, wide(route), place)
            added = True
    return added


@kernel
def periodic_search(f: Field, s: Schedule, g: Lists) -> None:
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
def _reschedule(f: Field, s: Schedule, g: Lists, well: int) -> None:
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
            route = g.where[day, 0]
            if g.where[day, 1]:
                remove(f, s, route, g.where[day, 1])
            insert(f, s, well, route, best_place(f, s, well, route)[1])
            trim(f, s, route, well)
    if s.value[0] < value:
        load(f, s, g.saved)


@inline
def _best_entry(f: Field, s: Schedule, g: Lists, well: int, day: int) -> float:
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
                best, g.where[day, 0], g.where[day, 1] = gain, route, at
    return best


@kernel
def take_best_day(f: Field, s: Schedule, g: Lists, guide: Ints, waiting: Flags) -> None:
    """Replace the waiting day that gains most by the guide's, and repair the refill conflicts."""
    best, chosen = -np.inf, wide(0)
    for day in range(f.days):
        gain = 0.0
        for route in range(day * f.units, (day + 1) * f.units if waiting[day] else 0):
            for well in s.stops[route, 1 : s.size[route] + 1]:
                gain -= f.oil[well]
            for well in guide[route, 1:]:
                if well == 0:
                    break
                gain += f.oil[well] * (1 - s.barred[well, day] + (s.route[well, day] >= 0))
        if waiting[day] and gain > best:
            best, chosen = gain, day
    waiting[chosen] = False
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
    for day in range(f.days):
        _add_wells(f, s, wide(day))
