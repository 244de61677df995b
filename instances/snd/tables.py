"""Services and shipments from tables, and the timetable to tables."""

from tightgap.core.check import Solution
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.snd.checker import fleet, loads
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.tables import networks
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import LINK_LIMITS, Role
from tightgap.instances.tables.writing import places_sheet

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

    legs = [
        [k, name(a.origin[k]), name(a.destination[k]), *leg(s, t), amount, vehicles.get((s, t), 0)]
        for k, s, t, amount in sorted(solution["flows"], key=lambda flow: (flow[0], flow[2]))
    ]
    timetable = [
        [*leg(s, t), count, load, load / (count * a.capacity[s] or 1)]
        for (s, t), count in sorted(vehicles.items(), key=lambda each: each[0][::-1])
        for load in [carried.get((s, t), 0.0)]
    ]
    times = ["leaves", "from", "to", "arrives"]
    return {
        "shipments": Sheet(
            ["shipment", "origin", "destination", *times, "amount", "vehicles"], legs
        ),
        "timetable": Sheet([*times, "vehicles", "load", "fill"], timetable),
    }


TABLES = TableForm(
    recognises=lambda tables: (
        tables.mentions(_SHIPMENTS, "origin", "destination", "due")
        or tables.mentions(_SERVICES, "from", "to", "duration", "capacity")
    ),
    read=read,
    write=write,
    plan=plan,
)
