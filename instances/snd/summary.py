"""A timetable for a person to read, and the plan that it is measured against."""

import math

import numpy as np

from tightgap.core.check import Solution
from tightgap.core.tolerances import FLOW
from tightgap.instances.paths import length_table
from tightgap.instances.problem import Table
from tightgap.instances.snd.checker import check, fleet, loads
from tightgap.instances.snd.problem import ServiceNetwork


def describe(problem: ServiceNetwork, solution: Solution) -> Table:
    verdict, a = check(problem, solution), problem._arrays
    if verdict.objective is None:
        return Table([str(verdict)], ["leaves"], [])
    vehicles, carried = fleet(solution), loads(solution)
    room = sum(a.capacity[s] * count for (s, _), count in vehicles.items())
    lines = [
        f"{sum(vehicles.values())} vehicles, {sum(carried.values()) / (room or 1):.0%} full",
        "cost: " + ", ".join(f"{part} {cost:.9g}" for part, cost in verdict.details.items()),
    ]
    if verdict and (plain := check(problem, direct_plan(problem)).objective):
        saving = 1 - verdict.objective / plain
        lines.append(
            f"{saving:.1%} saved on sending everything direct at its release ({plain:.9g})"
        )
    rows = [
        [
            str(t),
            problem.label(a.tail[s]),
            problem.label(a.head[s]),
            str(t + a.duration[s]),
            f"{carried.get((s, t), 0):.7g}",
            str(count),
            _fills(carried.get((s, t), 0) / (a.capacity[s] or 1), count),
        ]
        for (s, t), count in sorted(vehicles.items(), key=lambda each: each[0][::-1])
    ]
    return Table(lines, ["leaves", "from", "to", "arrives", "load", "vehicles", "fill"], rows)


def _fills(vehicle_loads: float, count: int) -> str:
    """Vehicles are filled one after another."""
    if count > 4:
        return f"{vehicle_loads / count:.0%} on average"
    return ", ".join(f"{min(max(vehicle_loads - each, 0), 1):.0%}" for each in range(count))


def direct_plan(problem: ServiceNetwork) -> Solution:
    """Each shipment leaves at its release: direct if that is in time, else by a fastest path.

    Shipments that happen to leave together share vehicles. The instance must be feasible.
    """
    a = problem._arrays
    runs = np.flatnonzero(a.capacity > 0)
    ends, row = np.unique(a.destination, return_inverse=True)
    to_go = length_table(problem.nodes, a.head[runs], a.tail[runs], a.duration[runs], ends)
    leaving: dict[int, list[int]] = {}
    for service in runs.tolist():
        leaving.setdefault(int(a.tail[service]), []).append(service)
    choices = {node: np.array(services) for node, services in leaving.items()}
    flows = []
    for k in np.flatnonzero(a.quantity).tolist():
        node, time, quantity = int(a.origin[k]), int(a.release[k]), float(a.quantity[k])
        while node != a.destination[k]:
            out = choices[node]
            takes = a.duration[out] + to_go[row[k], a.head[out]]
            direct = (a.head[out] == a.destination[k]) & (time + takes <= a.due[k])
            out = out[direct if direct.any() else takes == takes.min()]
            alone = a.fixed_cost[out] * np.ceil(quantity / a.capacity[out])
            service = int(out[(alone + quantity * a.unit_cost[out]).argmin()])
            flows.append([k, service, time, quantity])
            node, time = int(a.head[service]), time + int(a.duration[service])
    departures = [
        [s, t, math.ceil(load / a.capacity[s] / (1 + FLOW / 2))]
        for (s, t), load in loads({"flows": flows}).items()
    ]
    return {"departures": departures, "flows": flows}
