"""Links, destinations and route costs from tables, and the loads to one."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.dispatch.checker import held
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.problem import Fields, Sheet, TableForm
from tightgap.instances.tables.guide import LOAD_UNIT, MONEY
from tightgap.instances.tables.places import Places
from tightgap.instances.tables.plans import SavedPlan, places_of
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import Role
from tightgap.instances.tables.writing import numbered, places_sheet, square_sheet

_LINKS = Role("links lanes", "fixed_cost capacity", "name id")
_DESTINATIONS = Role("destinations freight", "demand hold_cost", "name id")
_COSTS = Role("route_cost routecosts costs cost matrix", "from to value")


def read(tables: TableSet) -> Fields:
    links = tables.records(tables.require(_LINKS, "capacity"), _LINKS)
    ends = tables.records(tables.require(_DESTINATIONS, "hold_cost"), _DESTINATIONS)
    tails, heads, holding = Places.listed(links), Places.listed(ends), ends.numbers("hold_cost")
    costs = tables.matrix(tables.require(_COSTS, "value"), _COSTS, tails, heads, complete=True)
    if np.isnan(costs).any():
        tables.notes.append(
            "Where there is no route cost, the link does not serve the destination."
        )
    return {
        "link_labels": tails.labels,
        "fixed_cost": links.numbers("fixed_cost"),
        "capacity": links.numbers("capacity"),
        "labels": heads.labels,
        "demand": ends.numbers("demand"),
        "hold_cost": holding,
        # Dearer than holding, so that nothing goes that way.
        "route_cost": np.where(np.isnan(costs), 2 * holding + 1, costs),
    }


def write(problem: Dispatch) -> dict[str, Sheet]:
    names = [problem._link(link) for link in range(problem.size)]
    links = zip(names, problem.fixed_cost, problem.capacity, strict=True)
    ends = places_sheet(
        problem, len(problem.demand), demand=problem.demand, hold_cost=problem.hold_cost
    )
    return {
        "links": Sheet(["name", "fixed_cost", "capacity"], [*map(list, links)]),
        "destinations": ends,
        "route_cost": square_sheet(problem.route_cost, names, [row[0] for row in ends.rows]),
    }


def plan(problem: Dispatch, solution: Solution) -> dict[str, Sheet]:
    shipped = np.array(solution["shipped"], float).reshape(problem.route_cost.shape)
    rows = [
        ["ship", problem._link(j), problem.label(k), shipped[j, k]] for j, k in np.argwhere(shipped)
    ]
    left = held(problem, shipped.sum(axis=0))
    rows += [["hold", None, problem.label(k), left[k]] for k in np.flatnonzero(left)]
    return {"loads": Sheet(["action", "link", "destination", "amount"], rows)}


def solution_in(problem: Dispatch, plan: SavedPlan) -> Solution:
    """What is not shipped is held, and a link is open if it ships something."""
    table = plan.sheet("loads", "link destination amount")
    links = places_of([problem._link(link) for link in range(problem.size)])
    ends = places_of([*map(problem.label, range(len(problem.demand)))]).column(table, "destination")
    shipped, amounts = np.zeros(problem.route_cost.shape), table.numbers("amount")
    for row, name in enumerate(table.columns_of("link")[0].texts()):
        if name is not None:
            if (link := links.find(name)) is None:
                raise table.error(row, links.unknown(name))
            shipped[link, ends[row]] += amounts[row]
    return {"open": np.flatnonzero(shipped.any(axis=1)).tolist(), "shipped": shipped.tolist()}


_GUIDE = {
    "fixed_cost": ("What it costs to send the link's vehicle.", MONEY),
    "capacity": ("What that vehicle carries.", LOAD_UNIT),
    "demand": ("The freight that waits for this destination.", LOAD_UNIT),
    "hold_cost": ("What it costs to keep freight back.", "money for a unit of load"),
    "route_cost": (
        "What it costs to send freight on the link on the left to the destination above. "
        "Empty means that the link does not serve it.",
        "money for a unit of load",
    ),
}

TABLES = TableForm(
    recognises=lambda tables: tables.mentions(_DESTINATIONS, "demand", "hold_cost"),
    read=read,
    write=write,
    plan=plan,
    solution=solution_in,
    guide=_GUIDE,
    labels=lambda problem: {
        "labels": numbered("Destination", len(problem.demand)),
        "link_labels": numbered("Link", problem.size),
    },
)
