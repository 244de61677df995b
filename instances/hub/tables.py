"""Cities, flows and distances from tables, and the allocation to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.hub.problem import HubLocation
from tightgap.instances.problem import Fields, Sheet, TableForm, spelt_out
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.columns import option
from tightgap.instances.tables.guide import LOAD_UNIT, MONEY
from tightgap.instances.tables.matrices import names_in, triangle_of_zeros
from tightgap.instances.tables.places import Places, refuse_repeats
from tightgap.instances.tables.plans import SavedPlan, places_of, with_own_columns
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, FLOW, NODES, Role, Suspect
from tightgap.instances.tables.writing import numbered, places_sheet, square_sheet
from tightgap.instances.validation import limits

_FLOW = Role(f"{FLOW.names} od demand trips", "from to value")
_NODES = NODES._replace(
    optional=f"{NODES.optional} fixed_cost capacity",
    suspects=(
        Suspect("capa[cz]", "a limit other than the flow that a hub collects"),
        Suspect("candidate|eligible", "a choice of hubs"),
    ),
)
_COSTS = ("cost", "costs", "costmatrix", "unitcost", "unitcosts", "transportcost", "transportcosts")


def read(tables: TableSet) -> Fields:
    flows, fields = tables.require(_FLOW), Fields()
    if (grid := tables.find(_NODES, "x", "lat", "fixed_cost", "capacity")) is not None:
        table = tables.records(grid, _NODES)
        places, tables.source.columns["nodes"] = Places.listed(table), table.own_sheet()
        if table.has("fixed_cost"):
            fields["fixed_cost"] = table.numbers("fixed_cost")
        if table.has("capacity"):
            fields["capacity"] = table.numbers("capacity", blank=np.inf, usual=range(len(table)))
    elif tables.header(flows, _FLOW).has("from", "to"):
        table = tables.records(flows, _FLOW)
        places = Places(table.texts("from") + table.texts("to"))
    else:
        places = names_in(flows)
    fields["flow"] = np.nan_to_num(tables.matrix(flows, _FLOW, places, places, complete=True))
    if triangle_of_zeros(fields["flow"]) is not None:
        tables.notes.append("Half of the flow matrix is empty or 0, so nothing flows back.")
    fields["distance"] = tables.distances(DISTANCE, places)
    for grid in tables.free():
        if key_of(grid.name) in _COSTS:
            raise grid.error(
                "costs here go by the distance. To go by this table, give the reading option "
                f"{option('distance', grid.name)}; to do without it, {option('ignore', grid.name)}"
            )
    return fields | places.fields()


def write(problem: HubLocation) -> dict[str, Sheet]:
    capacity = spelt_out(limits("capacity", problem.capacity, problem.size), infinity=None)
    nodes = places_sheet(problem, problem.size, fixed_cost=problem.fixed_cost, capacity=capacity)
    names = [row[0] for row in nodes.rows]
    sheets = {"nodes": nodes, "flow": square_sheet(problem.flow, names, names)}
    if problem._has_matrix:
        sheets["distance"] = square_sheet(problem.distance, names, names)
    return sheets


def plan(problem: HubLocation, solution: Solution) -> dict[str, Sheet]:
    sent, received = problem.flow.sum(axis=1), problem.flow.sum(axis=0)
    rows = [
        [
            problem.label(node),
            problem.label(hub),
            node == hub,
            problem.distance[node, hub],
            sent[node],
            received[node],
        ]
        for node, hub in enumerate(solution["allocation"])
    ]
    header = ["name", "hub", "is a hub", "distance to hub", "sent", "received"]
    return {"allocation": with_own_columns(Sheet(header, rows), problem, "nodes", range(len(rows)))}


def solution_in(problem: HubLocation, plan: SavedPlan) -> Solution:
    table, places = (
        plan.sheet("allocation", "name hub"),
        places_of([*map(problem.label, range(problem.size))]),
    )
    refuse_repeats(table, "name", table.texts("name"))
    hubs = dict(zip(places.column(table, "name"), places.column(table, "hub"), strict=True))
    for node in (node for node in range(problem.size) if node not in hubs):
        raise table.grid.error(f"{problem.label(node)!r} has no row")
    return {"allocation": [hubs[node] for node in range(problem.size)]}


_LEG = "money for a unit of flow and of distance"
_GUIDE = {
    "fixed_cost": ("What it costs to make this place a hub.", MONEY),
    "capacity": (
        "The most that the places allocated to this hub may send, itself included. "
        "Empty is no limit.",
        LOAD_UNIT,
    ),
    "flow": ("What the place on the left sends to the place above. Empty is 0.", LOAD_UNIT),
    "hubs": ("Exactly so many hubs. Empty lets the fixed costs decide.", "a whole number"),
    "collection": ("The cost from a place to its hub.", _LEG),
    "transfer": ("The cost between two hubs, which is usually the lowest.", _LEG),
    "distribution": ("The cost from a hub to a place.", _LEG),
}

TABLES = TableForm(
    recognises=lambda tables: tables.names(FLOW),
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": numbered("City", problem.size)},
    needed=("transfer",),
)
