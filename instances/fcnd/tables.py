"""Arcs and commodities from tables, and the flows to tables."""

import math
from typing import Any

from tightgap.core.check import Solution
from tightgap.instances.fcnd.checker import loads
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables import networks
from tightgap.instances.tables.cells import key_of, yes_or_no
from tightgap.instances.tables.guide import LOAD_UNIT, MONEY
from tightgap.instances.tables.headers import is_loose
from tightgap.instances.tables.plans import SavedPlan, with_own_columns
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import COMMODITIES, LINK_LIMITS, Role, Suspect
from tightgap.instances.tables.writing import numbered, places_sheet

#: GMNS gives the capacity of one lane.
_LANES = 'a capacity for each lane ("column.capacity=capacity * lanes" multiplies them)'
_ARCS = Role(
    "arcs links lanes edges roads network link arcos",
    "from to",
    "unit_cost fixed_cost capacity directed",
    (
        *LINK_LIMITS,
        Suspect("^(num|number|numberof)?lanes$", _LANES, 1),
        Suspect("oneway|twoway|bidir", "roads both ways", -1),
    ),
)
#: Where no column is the capacity, it may be any that is not plainly something else.
_UNNAMED_LIMIT = Suspect(
    "^(?!.*(id$|no$|number|index|code|name|type|dir|len|dist|km|mile|time|speed|cost|toll|risk|prob"
    "|popul|zip|post|phone|date|creat|priority|revenue|address|street|column|unnamed))",
    "a limit on a link",
    field="capacity",
)


def recognises(tables: TableSet) -> bool:
    """A `limit` beside a length may be a road's, and leaves the problem open."""
    headers = (
        tables.header(grid, _ARCS._replace(optional="capacity length")) for grid in tables.free()
    )
    for header in (
        each
        for each in headers
        if tables.mentions(_ARCS, "from", "to", "capacity") and each.has("from", "to", "capacity")
    ):
        title = key_of(header.row.at(header.columns["capacity"][0]))
        if (
            not header.has("length")
            or title.startswith(("cap", "kap"))
            or not is_loose(title, "capacity")
        ):
            return True
    return tables.names(Role("arcs"))


def read(tables: TableSet) -> Fields:
    table = tables.records(tables.require(_ARCS, "unit_cost", "fixed_cost", "capacity"), _ARCS)
    places = networks.nodes_of(tables, table)
    if not (table.has("capacity") or "capacity" in tables.options):
        table.suspects += (_UNNAMED_LIMIT,)
    capacity = networks.column_or_option(tables, table, "capacity", math.inf)
    arcs = networks.side_by_side(
        from_=places.column(table, "from"),
        to=places.column(table, "to"),
        unit_cost=networks.column_or_option(tables, table, "unit_cost"),
        fixed_cost=networks.column_or_option(tables, table, "fixed_cost"),
        capacity=[None if room == math.inf else room for room in capacity],
    )
    if column := table.column("directed"):
        if both := [row for row, flag in enumerate(column.read(yes_or_no)) if flag is False]:
            table.note("A link that is not directed is two arcs, each with its costs and capacity.")
        arcs += [arcs[row] | {"from": arcs[row]["to"], "to": arcs[row]["from"]} for row in both]
        own = tables.source.columns["links"].rows
        own += [own[row] for row in both]
    commodities = networks.commodities_of(tables, places)
    return places.fields() | {"nodes": len(places), "arcs": arcs, "commodities": commodities}


def write(problem: FixedChargeDesign) -> dict[str, Sheet]:
    return {
        "nodes": places_sheet(problem, problem.nodes),
        "arcs": networks.sheet_of(problem, "from to unit_cost fixed_cost capacity", problem.arcs),
        "commodities": networks.sheet_of(problem, COMMODITIES.needed, problem.commodities),
    }


def plan(problem: FixedChargeDesign, solution: Solution) -> dict[str, Sheet]:
    a, name = problem._arrays, problem.label
    flows: list[list[Any]] = [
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
    arcs: list[list[Any]] = [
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
    carried = Sheet(["commodity", "origin", "destination", "arc", "from", "to", "amount"], flows)
    opened = Sheet(["arc", "from", "to", "flow", "capacity", "fixed cost"], arcs)
    return {
        "flows": with_own_columns(carried, problem, "commodities", [row[0] for row in flows]),
        "open arcs": with_own_columns(opened, problem, "links", [row[0] for row in arcs]),
    }


def solution_in(problem: FixedChargeDesign, plan: SavedPlan) -> Solution:
    """An arc is open if it is listed so, or carries something."""
    table, a = plan.sheet("flows", "commodity arc amount", "from to"), problem._arrays
    arcs = networks.links_in(problem, table, "arc", a.tail, a.head)
    listed = plan.find("open_arcs", "arc flow")
    flows = zip(
        table.whole_numbers("commodity"), arcs, table.numbers("amount").tolist(), strict=True
    )
    opened = {*arcs, *(listed.whole_numbers("arc") if listed else ())}
    return {"open": sorted(opened), "flows": [*map(list, flows)]}


_GUIDE = {
    "fixed_cost": ("What it costs to open the arc, which goes one way.", MONEY),
    "capacity": ("The most that the arc carries. Empty is no limit.", LOAD_UNIT),
}

TABLES = TableForm(
    recognises=recognises,
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": numbered("Place", problem.nodes)},
)
