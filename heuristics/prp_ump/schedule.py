"""A schedule in arrays, and the changes that both searches make to it.

Route `day * units + unit` has the station at position 0 and again after its last well. A route may
run over its shift for a while; a well is never visited against its refill time.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.tolerances import safely_allowed
from tightgap.instances.prp_ump.problem import WellRouting, most_visits

#: A local search ends after so many passes, so that no rounding error can keep it going.
MOST_PASSES = 200


class WellData(NamedTuple):
    #: [from, to], and [to, from].
    travel: Floats
    inward: Floats
    oil: Floats
    service: Floats
    refill: Ints
    #: The wells that a shift can reach.
    wells: Ints
    days: int
    units: int
    shift: float
    #: What an idle unit loses: 0, or more than all the oil.
    idle_penalty: float
    #: Empty unless a modeller has added terms. Then [well, day] is what a visit is worth: minus
    #: infinity if it is forbidden, and more than all the oil if it is required.
    daily_worth: Floats
    #: What the required visits add to a schedule's value; and the least value of a schedule that
    #: makes them all, and has no idle unit where that is forbidden.
    bonuses: float
    least_feasible: float


class Schedule(NamedTuple):
    stops: Ints
    #: By route.
    size: Ints
    time: Floats
    #: [well, day]: its route or -1, and the number of reasons against a visit on that day.
    route: Ints
    barred: Ints
    #: What the visits are worth, less what idle units lose.
    value: Floats


def well_data(problem: WellRouting) -> WellData:
    visits = most_visits(problem)
    # An arc longer than the shift is useless however long it is. Left huge, it would wipe the small
    # times out of every running sum that it passed through.
    travel = np.minimum(problem.travel, 4 * problem.shift or 1.0)
    oil, daily_worth = problem.oil * (visits > 0), np.zeros((0, 0))
    penalty, bonuses = 2 * float(oil @ visits) or 1.0, 0.0
    if (terms := problem._terms) is not None:
        daily_worth = problem.oil[:, None] - np.where(terms == -np.inf, 0, terms)
        oil = daily_worth.max(axis=1).clip(0) * (visits > 0)
        penalty = 8 * float(np.abs(daily_worth[np.isfinite(daily_worth)]).sum()) or 1.0
        daily_worth += penalty * (terms == -np.inf)
        bonuses = penalty * int((terms == -np.inf).sum())
    return WellData(
        travel=travel,
        inward=travel if problem._distances.is_symmetric else np.ascontiguousarray(travel.T),
        oil=oil,
        service=np.array(problem.service),
        refill=np.minimum(problem.refill, problem.days),
        wells=np.flatnonzero(visits),
        days=problem.days,
        units=problem.units,
        shift=safely_allowed(problem.shift),
        idle_penalty=0.0 if problem.allow_idle else penalty,
        daily_worth=daily_worth,
        bonuses=bonuses,
        least_feasible=bonuses - penalty / 4,
    )


def new_schedule(data: WellData) -> Schedule:
    routes, nodes = data.days * data.units, len(data.oil)
    # Twice what a shift can hold, since a route may run over for a while.
    quickest = np.sort(data.service[data.wells]).cumsum()
    longest = min(len(data.wells), 2 * int(np.searchsorted(quickest, data.shift, "right")) + 12)
    barred = np.zeros((nodes, data.days), np.int64)
    if data.daily_worth.size:
        barred += data.daily_worth == -np.inf
    return Schedule(
        stops=np.zeros((routes, longest + 2), np.int64),
        size=np.zeros(routes, np.int64),
        time=np.zeros(routes),
        route=np.full((nodes, data.days), -1),
        barred=barred,
        value=np.full(1, -routes * data.idle_penalty),
    )


def solution_of(data: WellData, stops: Ints) -> Solution:
    routes = [row[1 : row.index(0, 1)] for row in stops.tolist()]
    days = (routes[day * data.units : (day + 1) * data.units] for day in range(data.days))
    return {"days": [[route for route in day if route] for day in days]}


def stops_of(data: WellData, solution: Solution | None, like: Schedule) -> Ints:
    """A solution as rows of stops, shaped like those of a schedule."""
    stops = np.zeros_like(like.stops)
    for day, routes in enumerate(solution["days"] if solution else []):
        for unit, route in enumerate(filter(None, routes)):
            stops[day * data.units + unit, 1 : len(route) + 1] = route
    return stops


@inline
def worth(f: WellData, well: int, route: int) -> float:
    """What a visit by this route adds to a schedule's value."""
    if len(f.daily_worth):
        return f.daily_worth[well, route // f.units]  # type: ignore[no-any-return]
    return f.oil[well]  # type: ignore[no-any-return]


@inline
def _enter_visit(f: WellData, s: Schedule, well: int, route: int, sign: int) -> None:
    """Enter a visit in the calendar, or with the sign -1 strike it out."""
    day = route // f.units
    s.route[well, day] = route if sign > 0 else -1
    s.value[0] += sign * worth(f, well, route)
    for other in range(max(0, day - f.refill[well]), min(f.days, day + f.refill[well] + 1)):
        s.barred[well, other] += sign


@inline
def detour(f: WellData, before: int, well: int, after: int) -> float:
    """The time that a well adds between two stops, with its service."""
    added = f.inward[well, np.uint64(before)] + f.travel[well, np.uint64(after)] + f.service[well]
    return added - f.travel[np.uint64(before), np.uint64(after)]  # type: ignore[no-any-return]


@inline
def best_place(f: WellData, s: Schedule, well: int, route: int) -> tuple[float, int]:
    """The least time that the well adds to the route, and the position after which it does."""
    least, place = np.inf, wide(0)
    for at in range(s.size[route] + 1 if s.size[route] + 2 < s.stops.shape[1] else 0):
        added = detour(f, s.stops[route, at], well, s.stops[route, at + 1])
        if added < least:
            least, place = added, at
    return least, place


@step
def insert(f: WellData, s: Schedule, well: int, route: int, after: int) -> None:
    """Put a well into a route, behind the position `after`."""
    stops = s.stops[route]
    s.time[route] += detour(f, stops[after], well, stops[after + 1])
    s.value[0] += f.idle_penalty * (s.size[route] == 0)
    s.size[route] += 1
    for at in range(s.size[route], after, -1):
        stops[at + 1] = stops[at]
    stops[after + 1] = well
    _enter_visit(f, s, well, route, wide(1))


@step
def remove(f: WellData, s: Schedule, route: int, position: int) -> None:
    stops = s.stops[route]
    _enter_visit(f, s, stops[position], route, wide(-1))
    s.time[route] -= detour(f, stops[position - 1], stops[position], stops[position + 1])
    for at in range(position, s.size[route] + 1):
        stops[at] = stops[at + 1]
    s.size[route] -= 1
    if s.size[route] == 0:
        s.value[0], s.time[route] = s.value[0] - f.idle_penalty, 0.0


@inline
def position_of(s: Schedule, well: int, route: int) -> int:
    at = wide(1)
    while s.stops[route, at] != well:
        at += 1
    return at


@step
def retime(f: WellData, s: Schedule, route: int) -> None:
    """Add up a route's time anew."""
    time, stops = 0.0, s.stops[route]
    for at in range(s.size[route] + 1):
        time += f.travel[stops[at], stops[at + 1]] + f.service[stops[at]]
    s.time[route] = time


@step
def clear(f: WellData, s: Schedule, route: int) -> None:
    for well in s.stops[route, 1 : s.size[route] + 1]:
        _enter_visit(f, s, well, route, wide(-1))
    s.value[0] -= f.idle_penalty * (s.size[route] > 0)
    s.size[route], s.time[route], s.stops[route, 1] = 0, 0.0, 0


@step
def write(f: WellData, s: Schedule, route: int, stops: Ints) -> None:
    """Fill an empty route from a row of stops."""
    size = 0
    while stops[size + 1]:
        size += 1
        s.stops[route, size] = stops[size]
        _enter_visit(f, s, stops[size], route, wide(1))
    s.size[route], s.stops[route, size + 1] = size, 0
    s.value[0] += f.idle_penalty * (size > 0)
    retime(f, s, route)


@inline
def read(s: Schedule, route: int, stops: Ints) -> None:
    """Copy a route into a row of stops."""
    for at in range(s.size[route] + 2):
        stops[at] = s.stops[route, at]


@step
def save(s: Schedule, stops: Ints) -> None:
    for route in range(len(s.size)):
        read(s, wide(route), stops[route])


@kernel
def load(f: WellData, s: Schedule, stops: Ints) -> None:
    """Set the schedule to saved rows of stops."""
    for route in range(len(s.size)):
        clear(f, s, wide(route))
    s.value[0] = -len(s.size) * f.idle_penalty
    for route in range(len(s.size)):
        write(f, s, wide(route), stops[route])


@step
def trim(f: WellData, s: Schedule, route: int, spared: int) -> None:
    """Drop the wells with least oil for their time, `spared` last, until the route is in time."""
    stops = s.stops[route]
    while s.time[route] > f.shift:
        worst, position, excess = np.inf, wide(1), s.time[route] - f.shift
        for at in range(1, s.size[route] + 1):
            saved = min(detour(f, stops[at - 1], stops[at], stops[at + 1]), 2 * excess)
            if saved > 0 and worth(f, stops[at], route) < worst * saved and stops[at] != spared:
                worst, position = worth(f, stops[at], route) / saved, at
        remove(f, s, route, position)
        retime(f, s, route)
