"""Roads and shipments from tables, and the design to tables."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.distances import straight_line
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import trips
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables import networks
from tightgap.instances.tables.cells import yes_or_no
from tightgap.instances.tables.plans import SavedPlan, places_of, with_own_columns
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import COMMODITIES, LINK_LIMITS, Role, Suspect
from tightgap.instances.tables.writing import numbered, places_sheet

_EDGES = Role(
    "edges roads links arcs network link",
    "from to",
    "length unit_cost fixed_cost",
    (
        Suspect("^cap", "capacities (problem=fcnd has them)"),
        Suspect("oneway|^direction$|directed", "one-way roads (problem=fcnd has them)"),
        *LINK_LIMITS,
    ),
)


def read(tables: TableSet) -> Fields:
    table = tables.records(tables.require(_EDGES, "length", "unit_cost"), _EDGES)
    places = networks.nodes_of(tables, table)
    tails, heads = places.column(table, "from"), places.column(table, "to")
    if table.has("length") or places.coordinates is None:
        length = networks.column_or_option(tables, table, "length")
    else:
        tables.rely_on_coordinates(places, "lengths")
        length = straight_line(places.coordinates, tails, heads, places.geographic)
    if both := {*zip(tails, heads, strict=True)} & {
        (j, i) for i, j in zip(tails, heads, strict=True) if i != j
    }:
        one, two = (places.labels[end] for end in min(both))
        tables.notes.append(
            f"Edges have no direction, so those listed both ways, as {one}–{two}, are two."
        )
    edges = networks.side_by_side(
        ends=np.column_stack([tails, heads]),
        length=length,
        unit_cost=networks.column_or_option(tables, table, "unit_cost"),
        fixed_cost=networks.column_or_option(tables, table, "fixed_cost", 0.0),
    )
    commodities = networks.commodities_of(tables, places)
    return places.fields() | {"nodes": len(places), "edges": edges, "commodities": commodities}


def write(problem: UserOptimalDesign) -> dict[str, Sheet]:
    edges = [
        dict(zip(("from", "to"), edge.pop("ends"), strict=True)) | edge for edge in problem.edges
    ]
    return {
        "nodes": places_sheet(problem, problem.nodes),
        "edges": networks.sheet_of(problem, " ".join(_EDGES.fields), edges),
        "commodities": networks.sheet_of(problem, COMMODITIES.needed, problem.commodities),
    }


def plan(problem: UserOptimalDesign, solution: Solution) -> dict[str, Sheet]:
    a, opened, paths = problem._arrays, set(solution["open"]), []
    carried = np.zeros(len(a.ends))
    taken = trips(problem, opened, not problem.user_optimal)
    served = [commodity for commodity, trip in enumerate(taken) if trip]
    for quantity, trip in zip(a.quantity, taken, strict=True):
        if trip:
            carried[trip.edges] += quantity
            names = [problem.label(node) for node in trip.nodes]
            paths.append([names[0], names[-1], quantity, trip.length, trip.cost, " > ".join(names)])
    edges = [
        [
            *map(problem.label, ends),
            edge in opened,
            carried[edge],
            a.fixed_cost[edge] * (edge in opened),
        ]
        for edge, ends in enumerate(a.ends)
    ]
    listed = Sheet(["from", "to", "open", "flow", "fixed cost"], edges)
    driven = Sheet(["origin", "destination", "quantity", "length", "cost", "path"], paths)
    return {
        "edges": with_own_columns(listed, problem, "links", range(len(edges))),
        "paths": with_own_columns(driven, problem, "commodities", served),
    }


def solution_in(problem: UserOptimalDesign, plan: SavedPlan) -> Solution:
    """The open edges decide the paths. Parallel edges are listed in their order."""
    table, places = (
        plan.sheet("edges", "from to open"),
        places_of([*map(problem.label, range(problem.nodes))]),
    )
    between: dict[frozenset[int], list[int]] = {}
    for edge, ends in enumerate(problem._arrays.ends.tolist()):
        between.setdefault(frozenset(ends), []).append(edge)
    rows = zip(places.column(table, "from"), places.column(table, "to"), strict=True)
    opened = []
    for row, (pair, is_open) in enumerate(
        zip(rows, table.columns_of("open")[0].read(yes_or_no), strict=True)
    ):
        if not (edges := between.get(frozenset(pair))):
            raise table.error(row, "there is no such edge, or it is listed twice")
        opened += [edges.pop(0)] * bool(is_open)
    return {"open": sorted(opened)}


_GUIDE = {
    "from": ("The name of one end. A road goes both ways, and is listed once.", "text"),
    "to": ("The name of the other end.", "text"),
    "length": ("What users go by when they choose their paths.", "distance or time"),
    "unit_cost": (
        "What one unit on this road costs the planner, such as its risk.",
        "money or risk",
    ),
    "fixed_cost": ("What it costs to keep the road open. Empty is 0.", "money or risk"),
    "user_optimal": (
        "TRUE if users take shortest paths, FALSE if the planner routes them.",
        "TRUE or FALSE",
    ),
}

TABLES = TableForm(
    recognises=lambda tables: (
        tables.mentions(_EDGES, "from", "to", "length") or tables.names(_EDGES)
    ),
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {"labels": numbered("Place", problem.nodes)},
)
