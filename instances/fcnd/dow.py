"""The format of the Canad instances."""

from tightgap.core.errors import InputError
from tightgap.instances.lines import numbered_lines
from tightgap.instances.problem import Fields


def recognises(text: str) -> bool:
    return text.lstrip()[:8].upper() == "MULTIGEN"


def parse(text: str) -> Fields:
    """A title, the three counts, the arcs and the commodities. Nodes are numbered from 1."""
    lines = numbered_lines(text)[recognises(text) :]
    if not lines or len(lines[0].words) != 3:
        raise InputError("the dow format starts with the numbers of nodes, arcs and commodities")
    head, *rows = lines
    nodes, arcs, commodities = (head.whole(value) for value in head.numbers())
    if len(rows) != arcs + commodities:
        raise head.error(
            f"{arcs} arcs and {commodities} commodities are announced, but {len(rows)} rows follow"
        )
    fields: Fields = {"nodes": nodes, "arcs": [], "commodities": []}
    for row in rows[:arcs]:
        tail, to, unit, capacity, fixed = row.amounts(5, 7, "from to unit_cost capacity fixed_cost")
        ends = {"from": row.whole(tail, 1, nodes) - 1, "to": row.whole(to, 1, nodes) - 1}
        fields["arcs"].append(ends | {"unit_cost": unit, "fixed_cost": fixed, "capacity": capacity})
    for row in rows[arcs:]:
        *stops, quantity = row.amounts(3, 3, "origin destination quantity")
        origin, end = (row.whole(stop, 1, nodes) - 1 for stop in stops)
        fields["commodities"].append({"origin": origin, "destination": end, "quantity": quantity})
    return fields
