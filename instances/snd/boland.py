"""The format of Boland, Hewitt, Marshall and Savelsbergh's instances."""

from tightgap.core.errors import InputError
from tightgap.instances.lines import Line, numbered_lines
from tightgap.instances.problem import Fields

_BLOCKS = ("NODES", "ARCS", "COMMODITIES")


def recognises(text: str) -> bool:
    first = text.lstrip()[:30].partition("\n")[0].upper().split(",")
    return first[0] == "NODES" and len(first) > 1 and first[1].strip().isdigit()


def parse(text: str) -> Fields:
    """Three blocks, each a line with its name and count and then so many rows."""
    blocks = _blocks(numbered_lines(text.replace(",", " ")))
    nodes: dict[float, int] = {}
    for row in blocks["NODES"]:
        if nodes.setdefault(row.amounts(1, None, "id")[0], count := len(nodes)) != count:
            raise row.error(f"the node {row.words[0]} is listed twice")

    def node(row: Line, key: float) -> int:
        if key not in nodes:
            raise row.error(f"there is no node {key:g}")
        return nodes[key]

    services, shipments = [], []
    for row in blocks["ARCS"]:
        names = "id from to unit_cost fixed_cost capacity duration"
        _, tail, head, unit, fixed, capacity, duration = row.amounts(7, None, names)
        services.append(
            {"from": node(row, tail), "to": node(row, head), "duration": row.whole(duration, 1)}
            | {"fixed_cost": fixed, "unit_cost": unit, "capacity": capacity}
        )
    for row in blocks["COMMODITIES"]:
        names = "id origin destination quantity release due"
        _, origin, end, quantity, release, due = row.amounts(6, None, names)
        shipments.append(
            {"origin": node(row, origin), "destination": node(row, end), "quantity": quantity}
            | {"release": row.whole(release), "due": row.whole(due)}
        )
    periods = max((each["due"] for each in shipments), default=0)
    return {"nodes": len(nodes), "periods": periods, "services": services, "shipments": shipments}


def _blocks(lines: list[Line]) -> dict[str, list[Line]]:
    lines = [line for line in lines if not line.words[0].lower().startswith("horizon")]
    blocks, at = {}, 0
    for name in _BLOCKS:
        if at == len(lines):
            raise InputError(f"the block {name} is missing")
        title = lines[at]
        if title.words[0].upper() != name or len(title.words) != 2:
            raise title.error(f"expected {name} and the number of its rows")
        count = title.whole(Line(title.number, title.words[1:]).numbers()[0])
        blocks[name], at = lines[at + 1 : at + 1 + count], at + 1 + count
        if len(blocks[name]) < count:
            raise title.error(f"{count} rows are announced, but {len(blocks[name])} follow")
    if at < len(lines):
        raise lines[at].error("there are more commodities than announced")
    return blocks
