"""The commodities of the two static design problems."""

from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.instances.records import amounts, as_records, records, whole_numbers
from tightgap.instances.validation import array

_KEYS = ("origin", "destination", "quantity")


def commodity_arrays(given: Any, nodes: int, unit_cost: Floats) -> dict[str, Any]:
    """Row 0 of `unit_costs` is the network's own; a commodity's own list is its `cost_row`."""
    goods = list(records("commodities", given, (*_KEYS, "unit_cost")))
    unit_costs, cost_row = [unit_cost], []
    for each in goods:
        cost_row.append(len(unit_costs) if each.has("unit_cost") else 0)
        if each.has("unit_cost"):
            own = array(f"{each.place}.unit_cost", each.get("unit_cost"), unit_cost.shape)
            unit_costs.append(own)
    return {
        "unit_costs": np.array(unit_costs),
        "origin": whole_numbers(goods, "origin", 0, nodes - 1),
        "destination": whole_numbers(goods, "destination", 0, nodes - 1),
        "quantity": amounts(goods, "quantity"),
        "cost_row": np.array(cost_row, np.int64),
    }


def commodity_records(a: Any) -> list[dict[str, Any]]:
    rows = as_records(_KEYS, (a.origin, a.destination, a.quantity))
    for commodity in np.flatnonzero(a.cost_row):
        rows[commodity]["unit_cost"] = a.unit_costs[a.cost_row[commodity]].tolist()
    return rows


def commodity_name(problem: Any, index: int, noun: str = "commodity") -> str:
    a = problem._arrays
    ends = problem.label(a.origin[index]), problem.label(a.destination[index])
    return f"{noun} {index} (from {ends[0]} to {ends[1]})"
