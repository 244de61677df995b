"""The rules of the problem, written out plainly. No solver shares this code."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError
from tightgap.core.tolerances import allowed, deadline
from tightgap.instances.validation import indices
from tightgap.instances.vrp.problem import VehicleRouting

_FORM = '{"routes": [{"vehicle_type": 0, "stops": [customer, ...]}, ...]}'


class Route(NamedTuple):
    vehicle_type: int
    stops: list[int]


class Visit(NamedTuple):
    """A route at one of its nodes. Service starts after any waiting."""

    node: int
    arrival: float
    start: float
    departure: float


def check(problem: VehicleRouting, solution: Solution) -> Check:
    """The routes' costs plus the prizes of those left out, and each rule that is broken.

    Routes that need a missing road have no cost, so the objective is then None.
    """
    routes = routes_of(solution)
    visits = Counter(stop for route in routes for stop in route.stops)
    if strangers := _strangers(problem, routes, visits):
        return Check(None, strangers)

    broken, forgone = [], []
    for customer in range(problem.depots, problem._nodes):
        if visits[customer] > 1:
            broken.append(f"{place(problem, customer)} is visited {visits[customer]} times")
        elif not visits[customer] and problem.prize[customer] == math.inf:
            broken.append(f"{place(problem, customer)} is not visited")
        elif not visits[customer]:
            forgone.append(float(problem.prize[customer]))
    for index, used in Counter(route.vehicle_type for route in routes if route.stops).items():
        if used > (count := problem._fleet[index].count):
            broken.append(
                f"{used} routes are driven by vehicle type {problem._type_label(index)}, "
                f"which has only {count} vehicle{'s' * (count != 1)}"
            )
    fixed, driving, has_roads = [], [], True
    for number, route in enumerate(routes, start=1):
        if route.stops:
            kind, length = problem._fleet[route.vehicle_type], route_length(problem, route)
            broken += [f"route {number} {fault}" for fault in _faults(problem, route, length)]
            has_roads &= math.isfinite(length)
            fixed.append(kind.fixed_cost)
            driving.append(kind.distance_cost * length)
    if not has_roads:
        return Check(None, tuple(broken))
    parts = {"distance cost": driving, "fixed cost": fixed, "prizes forgone": forgone}
    details = {name: math.fsum(costs) for name, costs in parts.items() if any(costs)}
    total = math.fsum([*driving, *fixed, *forgone])
    return Check(total, tuple(broken), details if len(details) > 1 else {})


def routes_of(solution: Solution) -> list[Route]:
    """The routes in plain numbers, refusing anything of another shape."""
    routes = solution.get("routes")
    if not isinstance(routes, list | tuple):
        raise InputError(f"a vrp solution is {_FORM}")
    return [_route(f"routes[{index}]", route) for index, route in enumerate(routes)]


def _route(name: str, given: Any) -> Route:
    if not isinstance(given, Mapping) or not {"vehicle_type", "stops"} <= given.keys():
        raise InputError(f"{name} needs a vehicle_type and stops: a vrp solution is {_FORM}")
    kind = given["vehicle_type"]
    if isinstance(kind, bool) or not isinstance(kind, numbers.Integral):
        raise InputError(f"{name}.vehicle_type is {kind!r}, which is not a whole number")
    return Route(int(kind), indices(f"{name}.stops", given["stops"], _FORM))


def path_of(problem: VehicleRouting, route: Route) -> list[int]:
    """The nodes that a route passes, from its depot on. An open route has none at its end."""
    kind = problem._fleet[route.vehicle_type]
    return [kind.start, *route.stops, *([] if kind.end is None else [kind.end])]


def legs_of(problem: VehicleRouting, route: Route) -> tuple[list[float], list[float]]:
    """The distance and the travel time of each arc of the route."""
    path = np.array(path_of(problem, route))
    lengths, times = problem._travel(path[:-1], path[1:])
    return lengths.tolist(), times.tolist()


def route_length(problem: VehicleRouting, route: Route) -> float:
    return math.fsum(legs_of(problem, route)[0])


def loads_on_board(problem: VehicleRouting, route: Route) -> Floats:
    """By measure, the load on leaving the depot, and then on leaving each customer."""
    loads = np.zeros((len(route.stops) + 1, problem._delivery.shape[1]))
    loads[:-1] += problem._delivery[route.stops][::-1].cumsum(axis=0)[::-1]
    loads[1:] += problem._pickup[route.stops].cumsum(axis=0)
    return loads


def schedule(problem: VehicleRouting, route: Route, leniently: bool = False) -> list[Visit]:
    """The route's times if it leaves just late enough to wait as little as its windows allow.

    With `leniently`, a window's end counts as the last moment that the checker accepts.
    """
    early = _timetable(problem, route, 0.0)
    waited, room = 0.0, math.inf
    for visit in early:
        # Leaving later first uses up the waiting so far, and only then delays this service.
        waited += visit.start - visit.arrival
        latest = float(problem.latest[visit.node])
        room = min(room, waited + (deadline(latest) if leniently else latest) - visit.start)
    delay = min(waited, room)
    return _timetable(problem, route, delay) if delay > 0 else early


def _timetable(problem: VehicleRouting, route: Route, delay: float) -> list[Visit]:
    """The times of a route that leaves `delay` after it first could, and never waits needlessly."""
    depot, *rest = path_of(problem, route)
    clock = max(problem._fleet[route.vehicle_type].earliest, float(problem.earliest[depot])) + delay
    visits = [Visit(depot, clock, clock, clock)]
    columns = (
        legs_of(problem, route)[1],
        problem.earliest[rest].tolist(),
        problem.service[rest].tolist(),
    )
    for node, travel, earliest, service in zip(rest, *columns, strict=True):
        arrival = visits[-1].departure + travel
        start = max(arrival, earliest)
        visits.append(Visit(node, arrival, start, start + service))
    return visits


def place(problem: VehicleRouting, node: int) -> str:
    if node >= problem.depots:
        return problem._called("customer", node)
    return "the depot" if problem.depots == 1 else problem._called("depot", node)


def _strangers(
    problem: VehicleRouting, routes: list[Route], visits: Counter[int]
) -> tuple[str, ...]:
    first, last, kinds = problem.depots, problem._nodes - 1, len(problem._fleet)
    rule = f"customers are {first} to {last}, and stops leave out the depots"
    return (
        *(f"{stop} is not a customer: {rule}" for stop in visits if not first <= stop <= last),
        *(
            f"route {number} has the vehicle type {kind}, but the types are 0 to {kinds - 1}"
            for number, (kind, _) in enumerate(routes, start=1)
            if not 0 <= kind < kinds
        ),
    )


def _faults(problem: VehicleRouting, route: Route, length: float) -> list[str]:
    kind, path = problem._fleet[route.vehicle_type], path_of(problem, route)
    faults = [
        f"serves {place(problem, stop)}, which vehicle type "
        f"{problem._type_label(route.vehicle_type)} is not allowed to"
        for stop in route.stops
        if kind.allowed is not None and stop not in kind.allowed
    ]
    if len(route.stops) > kind.max_stops:
        faults.append(f"has {len(route.stops)} stops, over the limit of {kind.max_stops}")
    for measure, loads in enumerate(loads_on_board(problem, route).T):
        if (peak := loads.max()) > allowed(kind.capacity[measure]):
            which = f" in measure {measure + 1}" * (len(kind.capacity) > 1)
            faults.append(
                f"leaves {place(problem, path[loads.argmax()])} with a load of {peak:.12g}{which}, "
                f"over the capacity {kind.capacity[measure]:.12g}"
            )
    if math.isinf(length):
        return faults + [
            f"drives from {place(problem, tail)} to {place(problem, head)}, where there is no road"
            for (tail, head), leg in zip(pairwise(path), legs_of(problem, route)[0], strict=True)
            if math.isinf(leg)
        ]
    if length > allowed(kind.max_distance):
        faults.append(f"is {length:.12g} long, over the distance limit {kind.max_distance:.12g}")
    return faults + _faults_of_time(problem, route)


def _faults_of_time(problem: VehicleRouting, route: Route) -> list[str]:
    kind, visits = problem._fleet[route.vehicle_type], _timetable(problem, route, 0.0)
    faults = [
        f"cannot {'reach' if at else 'leave'} {place(problem, visit.node)} before "
        f"{visit.start:.12g}, and its window ends at {latest:.12g}"
        for at, visit in enumerate(visits)
        if visit.start > deadline(latest := problem.latest[visit.node])
    ]
    if (end := visits[-1].departure) > deadline(kind.latest):
        faults.append(f"cannot end before {end:.12g}, and its shift ends at {kind.latest:.12g}")
    if not faults and end - visits[0].departure > allowed(kind.max_duration):
        visits = schedule(problem, route, leniently=True)
        # The sum of the parts keeps the digits that a difference of two clock times would lose.
        waiting = (visit.start - visit.arrival for visit in visits)
        duration = math.fsum([*legs_of(problem, route)[1], *problem.service[route.stops], *waiting])
        if duration > allowed(kind.max_duration):
            faults.append(
                f"takes {duration:.10g}, over the duration limit {kind.max_duration:.12g}"
            )
    return faults
