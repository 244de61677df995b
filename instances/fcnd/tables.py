"""Arcs and commodities from tables, and the flows to tables."""

import math

from tightgap.core.check import Solution
from tightgap.instances.fcnd.checker import loads
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables import networks
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import COMMODITIES, Role
from tightgap.instances.tables.writing import places_sheet

_ARCS = Role("arcs links lanes edges roads network", "from to", "unit_cost fixed_cost capacity")


def read(tables: TableSet) -> Fields:
    table = tables.records(tables.require(_ARCS, "unit_cost", "fixed_cost", "capacity"), _ARCS)
    places = networks.nodes_of(tables, table)
    capacity = networks.column_or_option(tables, table, "capacity", math.inf)
    arcs = networks.side_by_side(
        from_=places.column(table, "from"),
        to=places.column(table, "to"),
        unit_cost=networks.column_or_option(tables, table, "unit_cost"),
        fixed_cost=networks.column_or_option(tables, table, "fixed_cost"),
        capacity=[None if room == math.inf else room for room in capacity],
    )
    commodities = networks.commodities_of(tables, places)
    return places.fields() | {"nodes": len(places), "arcs": arcs, "commodities": commodities}


def write(problem: FixedChargeDesign) -> dict[str, Sheet]:
    return {
        "nodes": places_sheet(problem, problem.nodes),
        "arcs": networks.sheet_of(problem, " ".join(_ARCS.fields), problem.arcs),
        "commodities": networks.sheet_of(problem, COMMODITIES.needed, problem.commodities),
    }


def plan(problem: FixedChargeDesign, solution: Solution) -> dict[str, Sheet]:
    a, name = problem._arrays, problem.label
    flows = [
        [
            k,
            name(a.origin[k]),
            name(a.destination[k]),
            arc,
            name(a.tail[arc]),
            name(a.head[arc]),
            amount,
        ]
        for k, arc, amount in solution["flows"]
    ]
    arcs = [
        [
            arc,
            name(a.tail[arc]),
            name(a.head[arc]),
            load,
            room if room < math.inf else None,
            a.fixed_cost[arc],
        ]
        for arc, load in loads(solution).items()
        for room in [a.capacity[arc]]
    ]
    return {
        "flows": Sheet(
            ["commodity", "origin", "destination", "arc", "from", "to", "amount"], flows
        ),
        "open arcs": Sheet(["arc", "from", "to", "flow", "capacity", "fixed cost"], arcs),
    }


TABLES = TableForm(
    recognises=lambda tables: (
        tables.mentions(_ARCS, "from", "to", "capacity") or tables.names(Role("arcs"))
    ),
    read=read,
    write=write,
    plan=plan,
)
