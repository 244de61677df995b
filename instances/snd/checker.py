"""The rules and the cost of a timetable."""

import math
from collections import defaultdict

from tightgap.core.check import Check, Solution
from tightgap.core.tolerances import FLOW, ROUNDING
from tightgap.instances.commodities import commodity_name
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.validation import entries

_FORM = (
    '{"departures": [[service, period, vehicles], ...], '
    '"flows": [[shipment, service, period, amount], ...]}'
)

#: A service and the period in which it leaves.
Departure = tuple[int, int]


def plain(solution: Solution) -> Solution:
    return {
        "departures": entries("departures", solution.get("departures"), 3, 3, _FORM),
        "flows": entries("flows", solution.get("flows"), 3, 4, _FORM),
    }


def check(problem: ServiceNetwork, solution: Solution) -> Check:
    solution, a = plain(solution), problem._arrays
    flows, vehicles, carried = solution["flows"], fleet(solution), loads(solution)
    services = {service for service, _ in (*vehicles, *carried)}
    strangers = [f"{s} is not a service" for s in services if not 0 <= s < len(a.tail)]
    strangers += [f"{k} is not a shipment" for k, *_ in flows if not 0 <= k < problem.size]
    if strangers:
        return Check(None, tuple(strangers))

    broken = [
        f"{_name(problem, s, t)} has {n} vehicles" for s, t, n in solution["departures"] if n < 0
    ]
    broken += [
        f"{_name(problem, s, t)} lies outside the periods"
        for s, t in vehicles
        if not 0 <= t <= problem.periods
    ]
    for (s, t), load in carried.items():
        if load > (room := vehicles.get((s, t), 0) * a.capacity[s]) * (1 + FLOW):
            broken.append(f"{_name(problem, s, t)} carries {load:.10g}, with room for {room:.10g}")
    legs: list[list[tuple[int, int, float]]] = [[] for _ in range(problem.size)]
    for k, s, t, amount in flows:
        legs[k].append((s, t, amount))
    waited = 0.0
    network = list(zip(a.tail.tolist(), a.head.tolist(), a.duration.tolist(), strict=True))
    for k, own in enumerate(legs):
        waiting, fault = _follow(problem, network, k, own)
        waited += waiting
        if fault:
            broken.append(f"{commodity_name(problem, k, 'shipment')} {fault}")
    details = {
        "fixed": math.fsum(a.fixed_cost[s] * count for (s, _), count in vehicles.items()),
        "transport": math.fsum(a.unit_cost[s] * load for (s, _), load in carried.items()),
        "holding": problem.hold_cost * waited,
    }
    return Check(float(sum(details.values())), tuple(broken), details)


def _follow(
    problem: ServiceNetwork,
    services: list[tuple[int, int, int]],
    k: int,
    legs: list[tuple[int, int, float]],
) -> tuple[float, str | None]:
    """The units × periods that a shipment waits, and the first rule that it breaks."""
    a = problem._arrays
    quantity, end, due = float(a.quantity[k]), int(a.destination[k]), int(a.due[k])
    # At one time, arrivals come before departures.
    events = [(int(a.release[k]), False, int(a.origin[k]), quantity)]
    for service, period, amount in legs:
        if amount < -FLOW * quantity:
            return 0.0, f"has a negative flow on {_name(problem, service, period)}"
        tail, head, duration = services[service]
        events += [(period, True, tail, -amount), (period + duration, False, head, amount)]
    stock: dict[int, float] = defaultdict(float)
    since: dict[int, int] = {}
    waited = 0.0
    for time, _, node, change in sorted(events):
        if time > due and abs(change) > FLOW * quantity:
            return waited, f"is still on its way at time {time}, and was due at {due}"
        if node != end and stock[node] > ROUNDING * quantity:
            waited += stock[node] * (time - since[node])
        stock[node], since[node] = stock[node] + change, time
        if stock[node] < -FLOW * quantity:
            return waited, f"leaves {problem.label(node)} at time {time} with more than is there"
    if stock[end] < quantity * (1 - FLOW):
        return waited, f"delivers only {stock[end]:.10g} of {quantity:.10g}"
    return waited, None


def fleet(solution: Solution) -> dict[Departure, int]:
    vehicles: dict[Departure, int] = {}
    for service, period, count in solution["departures"]:
        vehicles[service, period] = vehicles.get((service, period), 0) + count
    return vehicles


def loads(solution: Solution) -> dict[Departure, float]:
    carried: dict[Departure, float] = {}
    for _, service, period, amount in solution["flows"]:
        carried[service, period] = carried.get((service, period), 0.0) + amount
    return carried


def _name(problem: ServiceNetwork, service: int, period: int) -> str:
    ends = (
        problem.label(problem._arrays.tail[service]),
        problem.label(problem._arrays.head[service]),
    )
    return f"service {service} (from {ends[0]} to {ends[1]}) at time {period}"
