"""The benchmark formats. Each is a run of numbers that starts with the count of nodes."""

import re

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.lines import all_numbers
from tightgap.instances.problem import Fields

_UNUSED_CAPACITY = "capacity in the file"


def _counts(name: str, n: int) -> list[int]:
    """How many numbers a file of n nodes may hold."""
    ap = 1 + 2 * n + n * n + 4
    return {"camargo": [2 + n + 2 * n * n], "ap": [ap, ap + n, ap + 2 * n], "cab": [1 + 2 * n * n]}[
        name
    ]


def _layout(text: str) -> str | None:
    """The format that the count of numbers fits; failing that, the one the first lines suggest."""
    if not (start := re.match(r"\s*(\d{1,9})[ \t]*\n\s*([-+.\d][^\n]*)", text)):
        return None
    nodes, count = int(start[1]), len(text.split())
    width = len(start[2].split())
    likeliest = {1: "camargo", 2: "ap"}.get(width, "cab")
    fitting = [name for name in ("camargo", "ap", "cab") if count in _counts(name, nodes)]
    return likeliest if likeliest in fitting or not fitting else fitting[0]


def is_camargo(text: str) -> bool:
    return _layout(text) == "camargo"


def is_ap(text: str) -> bool:
    return _layout(text) == "ap"


def is_cab(text: str) -> bool:
    return _layout(text) == "cab"


def _numbers(name: str, text: str) -> tuple[int, Floats]:
    values = all_numbers(text)
    if not len(values) or values[0] < 1 or not values[0].is_integer():
        raise InputError(f"the {name} format starts with the number of nodes")
    nodes = int(values[0])
    if len(values) not in _counts(name, nodes):
        wanted = " or ".join(map(str, _counts(name, nodes)))
        raise InputError(
            f"the {name} format with {nodes} nodes has {wanted} numbers, not {len(values)}"
        )
    return nodes, values[1:]


def camargo(text: str) -> Fields:
    """The transfer factor, fixed costs, flows and distances."""
    n, values = _numbers("camargo", text)
    flow, distance = values[1 + n :].reshape(2, n, n)
    return {
        "transfer": values[0],
        "fixed_cost": values[1 : 1 + n],
        "flow": flow,
        "distance": distance,
    }


def cab(text: str) -> Fields:
    """Flows and distances. The transfer factor must be given as a reading option."""
    n, values = _numbers("cab", text)
    flow, distance = values.reshape(2, n, n)
    return {"flow": flow, "distance": distance}


def ap(text: str) -> Fields:
    """Coordinates, flows, p, the three factors, and perhaps fixed costs and capacities."""
    n, values = _numbers("ap", text)
    rest = values[2 * n + n * n :]
    fields: Fields = {
        "coordinates": values[: 2 * n].reshape(n, 2),
        "flow": values[2 * n : 2 * n + n * n].reshape(n, n),
        **dict(zip(("collection", "transfer", "distribution"), rest[1:4], strict=True)),
    }
    if len(rest) == 4 + 2 * n:
        fields[_UNUSED_CAPACITY] = rest[4 + n :]
    return fields | ({"hubs": rest[0]} if len(rest) == 4 else {"fixed_cost": rest[4 : 4 + n]})


def capacitated(is_wanted: bool, fields: Fields) -> Fields:
    """An ap file serves both problems, so its capacities count only if they are asked for."""
    fields = dict(fields)
    capacity = fields.pop(_UNUSED_CAPACITY, None)
    if is_wanted and capacity is None and fields.get("capacity") is None:
        raise InputError("capacitated=true was given, but the file has no hub capacities")
    if capacity is None:
        return fields
    note = "The file's hub capacities are not used. The reading option capacitated=true takes them."
    return fields | ({"capacity": capacity} if is_wanted else {"notes": [note]})


def fixed_costs(text: str, fields: Fields) -> Fields:
    """A file of its own with a fixed cost for each node. The number of hubs is then free."""
    costs, nodes = all_numbers(text), len(fields.get("flow", ()))
    if len(costs) != nodes:
        raise InputError(f"there are {len(costs)} fixed costs for {nodes} nodes")
    return {"fixed_cost": costs, "hubs": None}
