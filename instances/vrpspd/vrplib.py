"""VRPLIB files, in the dialects of LKH-3, PyVRP and CVRPLIB."""

import re
from collections.abc import Sequence, Set

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.lines import Line
from tightgap.instances.problem import Fields
from tightgap.instances.vrpspd.depot import with_depot_first
from tightgap.instances.vrpspd.vrplib_text import Document
from tightgap.instances.vrpspd.vrplib_weights import ROUNDED_FORMS, weights

#: A travelling salesman is one vehicle with no loads.
_TOURS = ("TSP", "ATSP")
TYPES = ("VRPSPD", "VRPSDP", "MVRPB", "VRPMPD", "CVRP", "ACVRP", "DCVRP", "DVRP", *_TOURS)
_DURATION_HEADERS = ("DISTANCE", "VEHICLES_MAX_DURATION")
HEADERS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME", "SCALE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *_DURATION_HEADERS,
}
_COLUMNS = {
    "DEMAND_SECTION": "delivery",
    "LINEHAUL_SECTION": "delivery",
    "BACKHAUL_SECTION": "pickup",
    "SERVICE_TIME_SECTION": "service",
}
COMBINED = "PICKUP_AND_DELIVERY_SECTION"
SECTIONS = {
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION"),
    *(COMBINED, *_COLUMNS),
}
_NO_DURATION_LIMIT = (None, 0, 999999)
NO_LATEST_TIME = (0, 10000000)
_LARGEST_SCALE = 1e15


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(DIMENSION\b|[A-Z_]+_SECTION\b)", text))


def fields_of(document: Document) -> Fields:
    """Of a file with one depot, one kind of vehicle and no windows. See also vrp/vrplib.py."""
    nodes = dimension(document)
    fields: Fields = {
        "name": name(document),
        "capacity": document.number("CAPACITY"),
        "vehicles": document.number("VEHICLES", whole=True),
        "max_duration": duration_limit(document),
        "notes": [],
    }
    (depot,) = depots(document, nodes)
    read_nodes(document, nodes, [depot], fields)
    has_loads = "delivery" in fields or "pickup" in fields
    if not has_loads and document.word("TYPE") not in _TOURS:
        raise InputError(f"there are no loads: add a {COMBINED} or a DEMAND_SECTION")
    fields |= weights(document, nodes, _apply_scale(document, fields))
    if document.word("TYPE") in _TOURS and fields["vehicles"] is None:
        fields["vehicles"] = 1
    if not has_loads:
        fields |= {"delivery": np.zeros(nodes), "capacity": fields["capacity"] or 1}
    if depot:
        fields["labels"] = [str(node + 1) for node in range(nodes)]
        fields["notes"].append(
            f"The depot, node {depot + 1} of the file, became node 0. Labels keep the file's order."
        )
    return with_depot_first(fields, depot)


def dimension(document: Document) -> int:
    if not (nodes := int(document.number("DIMENSION", whole=True) or 0)):
        raise InputError("DIMENSION is missing or 0")
    return nodes


def name(document: Document) -> str | None:
    line = document.headers.get("NAME")
    return " ".join(line.words) if line and line.words else None


def duration_limit(document: Document) -> float | None:
    limits = (document.number(header) for header in _DURATION_HEADERS)
    return min((each for each in limits if each and each not in _NO_DURATION_LIMIT), default=None)


def refuse_unsupported(
    document: Document, types: Sequence[str], headers: Set[str], sections: Set[str]
) -> None:
    kind = document.word("TYPE")
    document.number("CAPACITY")  # Several capacities say more than the TYPE that goes with them.
    if kind is not None and kind not in types:
        cause = f"TYPE {kind} is not supported. Known: {', '.join(types)}"
        raise document.headers["TYPE"].error(cause)
    for header, line in document.headers.items():
        if header not in headers:
            raise line.error(f"the header {header} is not supported")
    for section, (title, *_) in document.sections.items():
        if section not in sections:
            raise title.error(f"{section}: this section is not supported")


def _apply_scale(document: Document, fields: Fields) -> float:
    """Multiply the durations in `fields` by SCALE, and return the factor for the coordinates.

    LKH-3 multiplies distances and durations by SCALE before it rounds them. Where nothing is
    rounded that is only a change of unit, so the file's own unit is kept.
    """
    scale, form = document.number("SCALE"), document.word("EDGE_WEIGHT_TYPE") or "EXPLICIT"
    if scale is None or scale == 1:
        return 1.0
    if not 0 < scale <= _LARGEST_SCALE:
        raise document.headers["SCALE"].error(f"SCALE must be above 0, up to {_LARGEST_SCALE:g}")
    if form == "GEO":
        raise document.headers["SCALE"].error("SCALE is not supported beside GEO")
    if form == "EXPLICIT":
        fields["notes"].append(f"SCALE {scale:g} is not applied to a matrix, which is read as is.")
    if form not in ROUNDED_FORMS:
        return 1.0
    for key in ("service", "max_duration"):
        if fields.get(key) is not None:
            fields[key] = fields[key] * scale
    fields["notes"].append(
        f"SCALE {scale:g} multiplies coordinates and durations, before distances are rounded."
    )
    return scale


def depots(document: Document, nodes: int) -> list[int]:
    """Their positions among the nodes, in order."""
    if "DEPOT_SECTION" not in document.sections:
        return [0]
    title, *lines = document.sections["DEPOT_SECTION"]
    by_node = (COMBINED, *_COLUMNS, "TIME_WINDOW_SECTION")
    rows = [row for key in by_node for row in document.sections.get(key, [])[1:]]
    first = 0 if any(row.words[0] == "0" for row in rows) else 1
    listed = {value for line in lines for value in line.numbers() if value != -1}
    for depot in listed:
        if not (depot.is_integer() and 0 <= depot - first < nodes):
            raise title.error(f"the depot {depot:g} is not one of the nodes")
    return sorted(int(depot - first) for depot in listed) or [0]


def read_nodes(document: Document, nodes: int, depots: list[int], fields: Fields) -> None:
    """Add delivery, pickup and service to `fields`."""

    def put(field: str, values: Floats, lines: list[Line]) -> None:
        if values.min() < 0:
            raise lines[values.argmin()].error(f"the {field} {values.min():g} is negative")
        if field == "service":
            values[depots] = 0
        for depot in filter(values.item, depots):
            raise lines[depot].error(f"the depot has a {field} of {values[depot]:g}; it must be 0")
        if field not in fields or not fields[field].any():
            fields[field] = values
        elif values.any() and (differing := np.flatnonzero(values != fields[field])).size:
            raise lines[differing[0]].error(f"this {field} differs from one given elsewhere")

    if COMBINED in document.sections:
        table, lines = document.rows(COMBINED, nodes, (3, 7))
        if table.shape[1] == 2:
            fields["notes"].append(f"{COMBINED} has three columns, read as id, delivery, pickup.")
            put("delivery", table[:, 0], lines)
            put("pickup", table[:, 1], lines)
        else:
            for field, column in (("service", 3), ("pickup", 4), ("delivery", 5)):
                put(field, table[:, column], lines)
    for section, field in _COLUMNS.items():
        if section in document.sections:
            table, lines = document.rows(section, nodes, (2,))
            put(field, table[:, 0], lines)
    if (service := document.number("SERVICE_TIME")) is not None:
        put("service", np.full(nodes, service), [document.headers["SERVICE_TIME"]] * nodes)
