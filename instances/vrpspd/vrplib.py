"""VRPLIB files, in the dialects of LKH-3, PyVRP and CVRPLIB."""

import re

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.lines import Line
from tightgap.instances.problem import Fields
from tightgap.instances.vrpspd.depot import with_depot_first
from tightgap.instances.vrpspd.vrplib_text import Document, split
from tightgap.instances.vrpspd.vrplib_weights import ROUNDED_FORMS, weights

_TYPES = ("VRPSPD", "VRPSDP", "MVRPB", "VRPMPD", "CVRP", "ACVRP", "DCVRP", "DVRP")
_DURATION_HEADERS = ("DISTANCE", "VEHICLES_MAX_DURATION")
_HEADERS = {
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
_COMBINED = "PICKUP_AND_DELIVERY_SECTION"
_SECTIONS = {
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION"),
    *(_COMBINED, *_COLUMNS),
}
_NO_DURATION_LIMIT = (None, 0, 999999)
_NO_LATEST_TIME = (0, 10000000)
_LARGEST_SCALE = 1e15


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(DIMENSION\b|[A-Z_]+_SECTION\b)", text))


def parse(text: str) -> Fields:
    document = split(text)
    _refuse_unsupported(document)
    nodes = int(document.number("DIMENSION", whole=True) or 0)
    if nodes == 0:
        raise InputError("DIMENSION is missing or 0")
    name = document.headers.get("NAME")
    fields: Fields = {
        "name": " ".join(name.words) if name and name.words else None,
        "capacity": document.number("CAPACITY"),
        "vehicles": document.number("VEHICLES", whole=True),
        "notes": [],
    }
    limits = [document.number(header) for header in _DURATION_HEADERS]
    fields["max_duration"] = min(
        (limit for limit in limits if limit and limit not in _NO_DURATION_LIMIT), default=None
    )
    depot = _depot(document, nodes)
    _read_nodes(document, nodes, depot, fields)
    fields |= weights(document, nodes, _apply_scale(document, fields))
    if depot:
        fields["labels"] = [str(node + 1) for node in range(nodes)]
        fields["notes"].append(
            f"The depot, node {depot + 1} of the file, became node 0. Labels keep the file's order."
        )
    return with_depot_first(fields, depot)


def _refuse_unsupported(document: Document) -> None:
    kind = document.word("TYPE")
    document.number("CAPACITY")  # Several capacities say more than the TYPE that goes with them.
    if kind is not None and kind not in _TYPES:
        cause = "has time windows, which are" if kind.endswith("TW") else "is"
        raise document.headers["TYPE"].error(
            f"TYPE {kind} {cause} not supported. Known: {', '.join(_TYPES)}"
        )
    for header, line in document.headers.items():
        if header not in _HEADERS:
            raise line.error(f"the header {header} is not supported")
    for section, (title, *_) in document.sections.items():
        if section not in _SECTIONS:
            cause = "time windows are" if "TIME_WINDOW" in section else "this section is"
            raise title.error(f"{section}: {cause} not supported")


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


def _depot(document: Document, nodes: int) -> int:
    """The depot's position among the nodes."""
    if "DEPOT_SECTION" not in document.sections:
        return 0
    title, *lines = document.sections["DEPOT_SECTION"]
    depots = [value for line in lines for value in line.numbers() if value != -1]
    if len(depots) > 1:
        raise title.error(f"there are {len(depots)} depots, and only one is supported")
    by_node = (_COMBINED, *_COLUMNS)
    rows = [row for key in by_node for row in document.sections.get(key, [])[1:]]
    first = 0 if any(row.words[0] == "0" for row in rows) else 1
    position = depots[0] - first if depots else 0.0
    if not (position.is_integer() and 0 <= position < nodes):
        raise title.error(f"the depot {depots[0]:g} is not one of the nodes")
    return int(position)


def _read_nodes(document: Document, nodes: int, depot: int, fields: Fields) -> None:
    """Add delivery, pickup and service to `fields`."""

    def put(field: str, values: Floats, lines: list[Line]) -> None:
        if values.min() < 0:
            raise lines[values.argmin()].error(f"the {field} {values.min():g} is negative")
        if field == "service":
            values[depot] = 0
        elif values[depot]:
            raise lines[depot].error(f"the depot has a {field} of {values[depot]:g}; it must be 0")
        if field not in fields or not fields[field].any():
            fields[field] = values
        elif values.any() and (differing := np.flatnonzero(values != fields[field])).size:
            raise lines[differing[0]].error(f"this {field} differs from one given elsewhere")

    if _COMBINED in document.sections:
        table, lines = document.rows(_COMBINED, nodes, (3, 7))
        if table.shape[1] == 2:
            fields["notes"].append(f"{_COMBINED} has three columns, read as id, delivery, pickup.")
            put("delivery", table[:, 0], lines)
            put("pickup", table[:, 1], lines)
        else:
            for line, (earliest, latest) in zip(lines, table[:, 1:3], strict=True):
                if earliest != 0 or latest not in _NO_LATEST_TIME:
                    window = f"{earliest:g} to {latest:g}"
                    raise line.error(f"time windows are not supported, and this one is {window}")
            for field, column in (("service", 3), ("pickup", 4), ("delivery", 5)):
                put(field, table[:, column], lines)
    for section, field in _COLUMNS.items():
        if section in document.sections:
            table, lines = document.rows(section, nodes, (2,))
            put(field, table[:, 0], lines)
    if "delivery" not in fields and "pickup" not in fields:
        raise InputError(f"there are no loads: add a {_COMBINED} or a DEMAND_SECTION")
    if (service := document.number("SERVICE_TIME")) is not None:
        put("service", np.full(nodes, service), [document.headers["SERVICE_TIME"]] * nodes)
