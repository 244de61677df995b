"""The rules and the cost of a fixed-charge design."""

import math
from collections import defaultdict

from tightgap.core.check import Check, Solution
from tightgap.core.tolerances import FLOW
from tightgap.instances.commodities import commodity_name
from tightgap.instances.fcnd.problem import FixedChargeDesign, arc_name
from tightgap.instances.validation import entries, indices

_FORM = '{"open": [arc, ...], "flows": [[commodity, arc, amount], ...]}'


def plain(solution: Solution) -> Solution:
    return {
        "open": indices("open", solution.get("open"), _FORM),
        "flows": entries("flows", solution.get("flows"), 2, 3, _FORM),
    }


def check(problem: FixedChargeDesign, solution: Solution) -> Check:
    solution, a = plain(solution), problem._arrays
    opened, flows = set(solution["open"]), solution["flows"]
    arcs, commodities = opened | {row[1] for row in flows}, {row[0] for row in flows}
    strangers = [f"{arc} is not an arc" for arc in arcs if not 0 <= arc < len(a.tail)]
    strangers += [f"{k} is not a commodity" for k in commodities if not 0 <= k < len(a.origin)]
    if strangers:
        return Check(None, tuple(strangers))

    tail, head, quantity = a.tail.tolist(), a.head.tolist(), a.quantity.tolist()
    surplus: dict[tuple[int, int], float] = defaultdict(float)
    for k, (origin, end) in enumerate(zip(a.origin.tolist(), a.destination.tolist(), strict=True)):
        surplus[k, origin] += quantity[k]
        surplus[k, end] -= quantity[k]
    broken, costs = [], []
    for k, arc, amount in flows:
        if amount < -FLOW * quantity[k]:
            broken.append(f"{commodity_name(problem, k)} has a negative flow on arc {arc}")
        elif arc not in opened and amount > FLOW * quantity[k]:
            name = arc_name(problem, arc)
            broken.append(f"{commodity_name(problem, k)} uses {name}, which is not open")
        surplus[k, tail[arc]] -= amount
        surplus[k, head[arc]] += amount
        costs.append(amount * a.unit_costs[a.cost_row[k], arc])
    broken += [
        f"{commodity_name(problem, k)} has {abs(left):.10g} too "
        f"{'much' if left > 0 else 'little'} at {problem._called('node', node)}"
        for (k, node), left in surplus.items()
        if abs(left) > FLOW * quantity[k]
    ]
    broken += [
        f"{arc_name(problem, arc)} carries {load:.10g}, above its capacity {a.capacity[arc]:.10g}"
        for arc, load in loads(solution).items()
        if load > a.capacity[arc] * (1 + FLOW)
    ]
    details = {"fixed": math.fsum(a.fixed_cost[list(opened)]), "transport": math.fsum(costs)}
    return Check(sum(details.values()), tuple(broken), details)


def loads(solution: Solution) -> dict[int, float]:
    """By open or used arc."""
    carried = dict.fromkeys(sorted(solution["open"]), 0.0)
    for _, arc, amount in solution["flows"]:
        carried[arc] = carried.get(arc, 0.0) + amount
    return carried
