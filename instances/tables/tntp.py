"""Road networks in the TNTP format of Transportation Networks for Research, turned into tables."""

import re
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError
from tightgap.core.files import blaming, read_text
from tightgap.instances.lines import Line, numbered_lines
from tightgap.instances.tables.grids import Grid, GridRow
from tightgap.instances.tables.table_set import TableSet

_LINK = "init_node term_node capacity length free_flow_time"
_END = "<END OF METADATA>"


def recognises(text: str) -> bool:
    return _END in text[:5000].upper()


def add_network(tables: TableSet, path: Path, text: str, kind: object) -> None:
    """A link's free-flow time is its unit cost. Trips and nodes come from the files beside it."""
    stated, lines = _split(text)
    if "NUMBER OF LINKS" not in stated:
        raise InputError("this is not the network; read the file that ends in _net.tntp")
    if kind not in ("fcnd", "ndp-uof"):
        raise InputError("a road network needs the reading option problem=fcnd or problem=ndp-uof")
    if stated["NUMBER OF LINKS"] != str(len(lines)):
        raise InputError(
            f"{stated['NUMBER OF LINKS']} links are announced, but {len(lines)} follow"
        )
    if (
        stated.get("FIRST THRU NODE", "1") not in ("0", "1")
        and "first_thru_node" not in tables.ignored
    ):
        raise InputError(
            "<FIRST THRU NODE> bars paths through zones, which is not supported. "
            "To allow such paths, give the reading option ignore=first_thru_node"
        )
    each, per_length = (
        tables.option("fixed_cost", float),
        tables.option("fixed_cost_per_length", float),
    )
    if each is None and per_length is None:
        raise InputError(
            "TNTP has no fixed costs; give the reading option fixed_cost or fixed_cost_per_length"
        )
    rows = []
    for line in lines:
        if "inf" in map(str.lower, line.words[3:5]):
            tables.notes.append(
                "Links of infinite length or time cannot be used, and are left out."
            )
            continue
        tail, head, capacity, length, time = line.amounts(5, None, _LINK)
        fixed = (each or 0) + (per_length or 0) * length
        rows.append(
            GridRow(line.number, [tail, head, time, fixed, capacity if kind == "fcnd" else length])
        )
    header = GridRow(
        0, ["from", "to", "unit_cost", "fixed_cost", "capacity" if kind == "fcnd" else "length"]
    )
    name, rows = ("arcs", rows) if kind == "fcnd" else ("edges", _two_way(rows))
    tables.grids.append(Grid(name, "", [header, *rows]))
    unused = "Lengths" if kind == "fcnd" else "Capacities"
    tables.notes.append(
        f"Free-flow times are the unit costs. {unused}, congestion and tolls are not used."
    )

    for role, suffix, parse in (("commodities", "trips", _trips), ("nodes", "node", _nodes)):
        beside = path.with_name(
            re.sub(r"_net(?=\.|$)", f"_{suffix}", path.name, flags=re.IGNORECASE)
        )
        chosen = tables.options.get(role, beside if beside != path and beside.is_file() else None)
        if isinstance(chosen, str | Path) and Path(chosen).suffix.lower() in (
            ".tntp",
            path.suffix.lower(),
        ):
            tables.options.pop(role, None)
            with blaming(chosen):
                tables.grids.append(Grid(role, str(chosen), parse(read_text(chosen))))


def _split(text: str) -> tuple[dict[str, str], list[Line]]:
    """The metadata, and the other lines without `~` comments."""
    stated = {key.upper(): value.strip() for key, value in re.findall(r"<([^<>\n]*)>(.*)", text)}
    return stated, numbered_lines(re.sub(r"[<~].*", "", text).replace(";", " ").replace(":", " "))


def _two_way(rows: list[GridRow]) -> list[GridRow]:
    """An edge for each pair of opposite links that are alike."""
    waiting: dict[tuple[Any, ...], list[GridRow]] = {}
    edges = []
    for row in rows:
        tail, head, *values = row.cells
        if opposite := waiting.get((head, tail, *values)):
            edges.append(opposite.pop())
        else:
            waiting.setdefault(tuple(row.cells), []).append(row)
    for row in (row for unmatched in waiting.values() for row in unmatched):
        raise InputError(
            f"line {row.number}: no link of the same length and time leads back, "
            "and the edges of ndp-uof have no direction; problem=fcnd takes such links"
        )
    return sorted(edges)


def _trips(text: str) -> list[GridRow]:
    rows, origin = [GridRow(0, ["origin", "destination", "quantity"])], None
    for line in _split(text)[1]:
        if line.words[0].lower() == "origin":
            origin = Line(line.number, line.words[1:]).amounts(1, 1, "Origin node")[0]
            continue
        values = line.numbers()
        if origin is None or len(values) % 2:
            raise line.error("expected `Origin node`, and then `node : trips;` in pairs")
        pairs = zip(values[::2], values[1::2], strict=True)
        rows += [
            GridRow(line.number, [origin, end, trips])
            for end, trips in pairs
            if trips and end != origin
        ]
    return rows


def _nodes(text: str) -> list[GridRow]:
    lines = [line for line in _split(text)[1] if line.words[0].lower() != "node"]
    return [
        GridRow(0, ["name", "x", "y"]),
        *(GridRow(line.number, line.numbers()) for line in lines),
    ]
