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


class Field(NamedTuple):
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
    idleness: float


class Schedule(NamedTuple):
    stops: Ints
    #: By route.
    size: Ints
    time: Floats
    #: [well, day]: its route or -1, and the number of visits that rule out one on that day.
    route: Ints
    barred: Ints
    #: The oil, less what idle units lose.
    value: Floats


def field_of(problem: WellRouting) -> Field:
    visits = most_visits(problem)
    # An arc longer than the shift is useless however long it is. Left huge, it would wipe the small
    # times out of every running sum that it passed through.
    travel = np.minimum(problem.travel, 4 * problem.shift or 1.0)
    return Field(
        travel,
        travel if problem._distances.is_symmetric else np.ascontiguousarray(travel.T),
        problem.oil * (visits > 0),
        np.array(problem.service),
        np.minimum(problem.refill, problem.days),
        np.flatnonzero(visits),
        problem.days,
        problem.units,
        safely_allowed(problem.shift),
        0.0 if problem.allow_idle else 2 * float(problem.oil @ visits) or 1.0,
    )


def new_schedule(field: Field) -> Schedule:
    routes, nodes = field.days * field.units, len(field.oil)
    # Twice what a shift can hold, since a route may run over for a while.
    quickest = np.sort(field.service[field.wells]).cumsum()
    longest = min(len(field.wells), 2 * int(np.searchsorted(quickest, field.shift, "right")) + 12)
    return Schedule(
        stops=np.zeros((routes, longest + 2), np.int64),
        size=np.zeros(routes, np.int64),
        time=np.zeros(routes),
        route=np.full((nodes, field.days), -1),
        barred=np.zeros((nodes, field.days), np.int64),
        value=np.full(1, -routes * field.idleness),
    )


def solution_of(field: Field, stops: Ints) -> Solution:
    routes = [row[1 : row.index(0, 1)] for row in stops.tolist()]
    days = (routes[day * field.units : (day + 1) * field.units] for day in range(field.days))
    return {"days": [[route for route in day if route] for day in days]}


def stops_of(field: Field, solution: Solution | None, like: Schedule) -> Ints:
    stops = np.zeros_like(like.stops)
    for day, routes in enumerate(solution["days"] if solution else []):
        for unit, route in enumerate(filter(None, routes)):
            stops[day * field.units + unit, 1 : len(route) + 1] = route
    return stops


@inline
def book(f: Field, s: Schedule, well: int, route: int, sign: int) -> None:
    """Enter a visit in the calendar, or with the sign -1 strike it out."""
    day = route // f.units
    s.route[well, day] = route if sign > 0 else -1
    s.value[0] += sign * f.oil[well]
    for other in range(max(0, day - f.refill[well]), min(f.days, day + f.refill[well] + 1)):
        s.barred[well, other] += sign


@inline
def detour(f: Field, before: int, well: int, after: int) -> float:
    added = f.inward[well, np.uint64(before)] + f.travel[well, np.uint64(after)] + f.service[well]
    return added - f.travel[np.uint64(before), np.uint64(after)]  # type: ignore[no-any-return]


@inline
def best_place(f: Field, s: Schedule, well: int, route: int) -> tuple[float, int]:
    """The least time that the well adds to the route, and the position after which it does."""
    least, place = np.inf, wide(0)
    for at in range(s.size[route] + 1 if s.size[route] + 2 < s.stops.shape[1] else 0):
        added = detour(f, s.stops[route, at], well, s.stops[route, at + 1])
        if added < least:
            least, place = added, at
    return least, place


@step
def insert(f: Field, s: Schedule, well: int, route: int, after: int) -> None:
    stops = s.stops[route]
    s.time[route] += detour(f, stops[after], well, stops[after + 1])
    s.value[0] += f.idleness * (s.size[route] == 0)
    s.size[route] += 1
    for at in range(s.size[route], after, -1):
        stops[at + 1] = stops[at]
    stops[after + 1] = well
    book(f, s, well, route, wide(1))


@step
def remove(f: Field, s: Schedule, route: int, position: int) -> None:
    stops = s.stops[route]
    book(f, s, stops[position], route, wide(-1))
    s.time[route] -= detour(f, stops[position - 1], stops[position], stops[position + 1])
    for at in range(position, s.size[route] + 1):
        stops[at] = stops[at + 1]
    s.size[route] -= 1
    if s.size[route] == 0:
        s.value[0], s.time[route] = s.value[0] - f.idleness, 0.0


@inline
def position_of(s: Schedule, well: int, route: int) -> int:
    at = wide(1)
    while s.stops[route, at] != well:
        at += 1
    return at


@step
def retime(f: Field, s: Schedule, route: int) -> None:
    time, stops = 0.0, s.stops[route]
    for at in range(s.size[route] + 1):
        time += f.travel[stops[at], stops[at + 1]] + f.service[stops[at]]
    s.time[route] = time


@step
def clear(f: Field, s: Schedule, route: int) -> None:
    for well in s.stops[route, 1 : s.size[route] + 1]:
        book(f, s, well, route, wide(-1))
    s.value[0] -= f.idleness * (s.size[route] > 0)
    s.size[route], s.time[route], s.stops[route, 1] = 0, 0.0, 0


@step
def write(f: Field, s: Schedule, route: int, stops: Ints) -> None:
    """Fill an empty route from a row of stops."""
    size = 0
    while stops[size + 1]:
        size += 1
        s.stops[route, size] = stops[size]
        book(f, s, stops[size], route, wide(1))
    s.size[route], s.stops[route, size + 1] = size, 0
    s.value[0] += f.idleness * (size > 0)
    retime(f, s, route)


@inline
def read(s: Schedule, route: int, stops: Ints) -> None:
    for at in range(s.size[route] + 2):
        stops[at] = s.stops[route, at]


@step
def save(s: Schedule, stops: Ints) -> None:
    for route in range(len(s.size)):
        read(s, wide(route), stops[route])


@kernel
def load(f: Field, s: Schedule, stops: Ints) -> None:
    for route in range(len(s.size)):
        clear(f, s, wide(route))
    s.value[0] = -len(s.size) * f.idleness
    for route in range(len(s.size)):
        write(f, s, wide(route), stops[route])


@step
def trim(f: Field, s: Schedule, route: int, spared: int) -> None:
    """Drop the wells with least oil for their time, `spared` last, until the route is in time."""
    stops = s.stops[route]
    while s.time[route] > f.shift:
        worst, position, excess = np.inf, wide(1), s.time[route] - f.shift
        for at in range(1, s.size[route] + 1):
            saved = min(detour(f, stops[at - 1], stops[at], stops[at + 1]), 2 * excess)
            if saved > 0 and f.oil[stops[at]] < worst * saved and stops[at] != spared:
                worst, position = f.oil[stops[at]] / saved, at
        remove(f, s, route, position)
        retime(f, s, route)
