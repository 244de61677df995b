"""An allocation for a person to read."""

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.hub.checker import allocation_of, cost_parts
from tightgap.instances.hub.problem import HubLocation
from tightgap.instances.problem import Table


def describe(problem: HubLocation, solution: Solution) -> Table:
    """The cost in its four parts, and a row for each hub."""
    allocation = allocation_of(solution)
    parts = ", ".join(
        f"{key} {value:.9g}" for key, value in cost_parts(problem, allocation).items()
    )
    rows = []
    for hub in sorted(set(allocation)):
        served = np.flatnonzero(np.equal(allocation, hub))
        amounts = [
            problem.fixed_cost[hub],
            problem.flow[served].sum(),
            problem.flow[:, served].sum(),
        ]
        if problem.capacity is not None:
            amounts.insert(1, problem.capacity[hub])
        spokes = ", ".join(problem.label(node) for node in served.tolist() if node != hub)
        rows.append([problem.label(hub), *(f"{amount:.7g}" for amount in amounts), spokes])
    limited = [] if problem.capacity is None else ["capacity"]
    header = ["hub", "fixed cost", *limited, "collects", "distributes", "spokes"]
    return Table([f"{len(rows)} hub{'s' * (len(rows) != 1)}; cost: {parts}"], header, rows)


def caveat(problem: HubLocation) -> str | None:
    if problem.hubs is not None or problem.fixed_cost.any():
        return None
    return (
        "Hubs cost nothing and their number is free, so every node may become one. "
        "The reading option hubs=NUMBER or fixed_cost=NUMBER limits them."
    )
