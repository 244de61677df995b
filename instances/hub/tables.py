"""Cities, flows and distances from tables, and the allocation to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.hub.problem import HubLocation
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables.matrices import names_in
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import DISTANCE, FLOW, NODES, Role, Suspect
from tightgap.instances.tables.writing import places_sheet, square_sheet

_FLOW = Role(f"{FLOW.names} od demand trips", "from to value")
_NODES = NODES._replace(
    optional=f"{NODES.optional} fixed_cost",
    suspects=(
        Suspect("capa[cz]", "hub capacities"),
        Suspect("candidate|eligible", "a choice of hubs"),
    ),
)


def read(tables: TableSet) -> Fields:
    flows, fields = tables.require(_FLOW), {}
    if (grid := tables.find(_NODES, "x", "lat", "fixed_cost")) is not None:
        table = tables.records(grid, _NODES)
        places, tables.source.columns["nodes"] = Places.listed(table), table.own_sheet()
        if table.has("fixed_cost"):
            fields["fixed_cost"] = table.numbers("fixed_cost")
    elif tables.header(flows, _FLOW).has("from", "to"):
        table = tables.records(flows, _FLOW)
        places = Places(table.texts("from") + table.texts("to"))
    else:
        places = names_in(flows)
    fields["flow"] = np.nan_to_num(tables.matrix(flows, _FLOW, places, places, complete=True))
    if len(places) > 2 and not tables.is_own:
        if not (np.triu(fields["flow"], 1).any() and np.tril(fields["flow"], -1).any()):
            tables.notes.append("Half of the flow matrix is empty or 0, so nothing flows back.")
    fields["distance"] = tables.distances(DISTANCE, places)
    return fields | places.fields()


def write(problem: HubLocation) -> dict[str, Sheet]:
    nodes = places_sheet(problem, problem.size, fixed_cost=problem.fixed_cost)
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
    return {
        "allocation": Sheet(
            ["name", "hub", "is a hub", "distance to hub", "sent", "received"], rows
        )
    }


TABLES = TableForm(
    recognises=lambda tables: tables.names(FLOW),
    read=read,
    write=write,
    plan=plan,
    needed=("transfer",),
)
