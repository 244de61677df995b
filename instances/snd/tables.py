"""Services and shipments from tables, and the timetable to tables."""

from typing import Any

from tightgap.core.check import Solution
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.snd.checker import fleet, loads
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.tables import networks
from tightgap.instances.tables.guide import LOAD_UNIT, MONEY
from tightgap.instances.tables.plans import SavedPlan, with_own_columns
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import LINK_LIMITS, Role
from tightgap.instances.tables.writing import numbered, places_sheet

_SERVICES = Role(
    "services lanes arcs links legs",
    "from to duration",
    "fixed_cost unit_cost capacity",
    LINK_LIMITS,
)
_SHIPMENTS = Role("shipments commodities orders demand", "origin destination quantity release due")


def read(tables: TableSet) -> Fields:
    legs = tables.records(tables.require(_SERVICES, "duration"), _SERVICES)
    goods = tables.records(tables.require(_SHIPMENTS, "due"), _SHIPMENTS)
    places, due = networks.nodes_of(tables, legs), goods.whole_numbers("due")
    services = networks.side_by_side(
        from_=places.column(legs, "from"),
        to=places.column(legs, "to"),
        duration=legs.whole_numbers("duration", least=1),
        **{key: networks.column_or_option(tables, legs, key) for key in _SERVICES.optional.split()},
    )
    shipments = networks.side_by_side(
        origin=places.column(goods, "origin"),
        destination=places.column(goods, "destination"),
        quantity=goods.numbers("quantity"),
        release=(release := goods.whole_numbers("release")),
        due=due,
    )
    tables.source.columns["commodities"] = goods.own_sheet()
    sizes = {"nodes": len(places), "periods": max([0, *due, *release])}
    return places.fields() | sizes | {"services": services, "shipments": shipments}


def write(problem: ServiceNetwork) -> dict[str, Sheet]:
    return {
        "terminals": places_sheet(problem, problem.nodes),
        "services": networks.sheet_of(problem, " ".join(_SERVICES.fields), problem.services),
        "shipments": networks.sheet_of(problem, _SHIPMENTS.needed, problem.shipments),
    }


def plan(problem: ServiceNetwork, solution: Solution) -> dict[str, Sheet]:
    a, name, carried, vehicles = problem._arrays, problem.label, loads(solution), fleet(solution)

    def leg(s: int, t: int) -> list[object]:
        return [t, name(a.tail[s]), name(a.head[s]), t + a.duration[s]]

    legs: list[list[Any]] = [
        [
            k,
            name(a.origin[k]),
            name(a.destination[k]),
            *leg(s, t),
            amount,
            vehicles.get((s, t), 0),
            s,
        ]
        for k, s, t, amount in sorted(solution["flows"], key=lambda flow: (flow[0], flow[2]))
    ]
    timetable = [
        [*leg(s, t), count, load, load / (count * a.capacity[s] or 1), s]
        for (s, t), count in sorted(vehicles.items(), key=lambda each: each[0][::-1])
        for load in [carried.get((s, t), 0.0)]
    ]
    times = ["leaves", "from", "to", "arrives"]
    header = ["shipment", "origin", "destination", *times, "amount", "vehicles", "service"]
    return {
        "shipments": with_own_columns(
            Sheet(header, legs), problem, "commodities", [leg[0] for leg in legs]
        ),
        "timetable": Sheet([*times, "vehicles", "load", "fill", "service"], timetable),
    }


def solution_in(problem: ServiceNetwork, plan: SavedPlan) -> Solution:
    """The vehicles are the timetable's, or in a plan of one sheet those beside the shipments."""
    a, legs = (
        problem._arrays,
        plan.sheet("shipments", "shipment leaves from to amount vehicles", "service"),
    )
    timetable = plan.find("timetable", "leaves from to vehicles fill", "service") or legs
    services, departures = (
        networks.links_in(problem, each, "service", a.tail, a.head) for each in (legs, timetable)
    )
    times, counts = (timetable.whole_numbers(key) for key in ("leaves", "vehicles"))
    vehicles = dict(zip(zip(departures, times, strict=True), counts, strict=True))
    flows = zip(
        legs.whole_numbers("shipment"),
        services,
        legs.whole_numbers("leaves"),
        legs.numbers("amount").tolist(),
        strict=True,
    )
    return {
        "departures": [[*key, count] for key, count in vehicles.items()],
        "flows": [*map(list, flows)],
    }


_GUIDE = {
    "duration": ("How long the service takes.", "whole periods"),
    "fixed_cost": ("What each vehicle that leaves costs.", MONEY),
    "capacity": ("What one vehicle carries.", LOAD_UNIT),
    "release": ("The first period in which it may leave, counted from 0.", "a period"),
    "due": ("The period by which it must have arrived.", "a period"),
    "periods": ("The last period.", "a period"),
    "hold_cost": ("What it costs to wait at a terminal.", "money for a unit of load and a period"),
}

TABLES = TableForm(
    recognises=lambda tables: (
        tables.mentions(_SHIPMENTS, "origin", "destination", "due")
        or tables.mentions(_SERVICES, "from", "to", "duration", "capacity")
    ),
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": numbered("Terminal", problem.nodes)},
)
