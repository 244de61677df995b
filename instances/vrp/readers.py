"""The text formats of Solomon, Cordeau, Golden and JD Logistics."""

import re

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.distances import MOST_MATRIX_NODES
from tightgap.instances.lines import Line, numbered_lines
from tightgap.instances.problem import Fields, Format
from tightgap.instances.vrpspd import vrplib
from tightgap.instances.vrpspd.vrplib_text import split

_JD_HEADERS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "CAPACITY", "EDGE_WEIGHT_TYPE")
}
_JD_HEADERS |= {"DISPATCHINGCOST", "UNITCOST"}
_JD_SECTIONS = {"NODE_SECTION", "DISTANCETIME_SECTION", "DEPOT_SECTION"}


def _widths(text: str, count: int) -> list[int]:
    """The number of words on each of the first lines, if all of those are numbers."""
    lines = numbered_lines(text[:20_000])[:count]
    is_numeric = all(re.fullmatch(r"[-+.\deE]+", word) for line in lines for word in line.words)
    return [len(line.words) for line in lines] if is_numeric else []


def _rows(lines: list[Line], first: int, names: str, more: bool = False) -> Floats:
    """Rows of `id x y` and amounts, numbered in order from `first`. The ids are left out."""
    count, rows = len(names.split()), []
    for number, line in enumerate(lines, start=first):
        if len(line.words) < count or (len(line.words) > count and not more):
            raise line.error(f"expected `{names}`, but there are {len(line.words)} values")
        node, *row = line.numbers()[:count]
        if node != number:
            raise line.error(f"expected node {number}, not {node:g}")
        if min(row[2:], default=0) < 0:
            raise line.error(f"{min(row[2:]):g} must not be negative")
        rows.append(row)
    return np.array(rows).reshape(len(lines), count - 1)


def _require_lines(lines: list[Line], count: int, what: str) -> None:
    if len(lines) < count:
        raise InputError(f"the file ends after {len(lines)} lines, but {what} need {count}")


def _is_solomon(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*VEHICLES?\s+NUMBER\s+CAPACITY\s*$", text[:2000]))


def _solomon(text: str) -> Fields:
    lines = numbered_lines(text.rstrip("\x1a\n "))
    titles = ("VEHICLE", "VEHICLES", "NUMBER", "CUSTOMER", "CUSTOMERS", "CUST")
    name = lines.pop(0).words[0] if lines and lines[0].words[0].upper() not in titles else None
    lines = [line for line in lines if line.words[0].upper() not in titles]
    _require_lines(lines, 2, "the fleet and the depot")
    count, capacity = lines[0].amounts(2, 2, "vehicles capacity")
    table = _rows(lines[1:], 0, "id x y demand earliest latest service")
    for node in np.flatnonzero(table[:, 3] > table[:, 4]):
        raise lines[1 + node].error("{:g} to {:g} is not a time window".format(*table[node, 3:5]))
    return dict(zip(("delivery", "earliest", "latest", "service"), table.T[2:], strict=True)) | {
        "name": name,
        "coordinates": table[:, :2],
        "vehicle_types": [{"count": lines[0].whole(count), "capacity": capacity}],
    }


def _is_cordeau(text: str) -> bool:
    return _widths(text, 2) == [4, 2]


def _cordeau(text: str) -> Fields:
    lines = numbered_lines(text.rstrip("\x1a\n "))
    _require_lines(lines, 1, "its sizes")
    sizes = lines[0].amounts(4, 4, "type vehicles customers depots")
    kind, vehicles, customers = map(lines[0].whole, sizes[:3])
    if kind not in (2, 6):
        raise lines[0].error(
            f"type {kind} is not supported; 2 is several depots, and 6 those with time windows"
        )
    depots = lines[0].whole(sizes[3], 1)
    _require_lines(lines, end := 1 + customers + 2 * depots, "its depots and customers")
    if len(lines) > end:
        raise lines[end].error("there is more after the last depot")
    limits = [line.amounts(2, 2, "max_duration capacity") for line in lines[1 : 1 + depots]]
    order = np.roll(np.arange(customers + depots), depots)
    table = _rows(lines[1 + depots :], 1, "id x y service demand", more=True)[order]
    fields: Fields = {
        "depots": depots,
        "coordinates": table[:, :2],
        "service": table[:, 2],
        "delivery": table[:, 3],
        "labels": [str(1 + position) for position in order],
        "vehicle_types": [
            {
                "start": depot,
                "count": vehicles,
                "capacity": load or None,
                "max_duration": time or None,
            }
            for depot, (time, load) in enumerate(limits)
        ],
    }
    if kind == 6:
        windows = np.array([line.numbers()[-2:] for line in lines[1 + depots :]])[order]
        fields |= {"earliest": windows[:, 0], "latest": windows[:, 1]}
    return fields


def _is_golden(text: str) -> bool:
    lines = numbered_lines(text[:200])
    return _widths(text, 3) == [1, 4, 4] and [line.words[0] for line in lines[1:3]] == ["0", "1"]


def _golden(text: str) -> Fields:
    lines = numbered_lines(text.rstrip("\x1a\n "))
    _require_lines(lines, 1, "its customers")
    nodes = 1 + lines[0].whole(lines[0].amounts(1, 1, "customers")[0])
    _require_lines(lines, nodes + 2, "its customers")
    table, (counted, *kinds) = _rows(lines[1 : 1 + nodes], 0, "id x y demand"), lines[1 + nodes :]
    if counted.amounts(1, 1, "vehicle_types")[0] != len(kinds):
        raise counted.error(
            f"{counted.words[0]} vehicle types are announced, and {len(kinds)} follow"
        )
    fleet = []
    for line in kinds:
        capacity, fixed, rate, least, most = line.amounts(
            5, 5, "capacity fixed per_distance least most"
        )
        if least:
            raise line.error("a least number of vehicles is not supported")
        costs = {"fixed_cost": fixed, "distance_cost": rate}
        fleet.append({"count": line.whole(most), "capacity": capacity} | costs)
    return {"coordinates": table[:, :2], "delivery": table[:, 2], "vehicle_types": fleet}


def _is_jd(text: str) -> bool:
    return "DISTANCETIME_SECTION" in text


def _jd(text: str) -> Fields:
    document = split(text.replace(",", " "))
    vrplib.refuse_unsupported(document, ("VRPSDPTW", "VRPSPDTW"), _JD_HEADERS, _JD_SECTIONS)
    nodes = vrplib.dimension(document)
    for section in sorted({"NODE_SECTION", "DISTANCETIME_SECTION"} - document.sections.keys()):
        raise InputError(f"{section} is missing")
    if nodes > MOST_MATRIX_NODES:
        raise document.headers["DIMENSION"].error(f"a matrix has up to {MOST_MATRIX_NODES} nodes")
    for line in document.sections.get("DEPOT_SECTION", [])[1:]:
        if set(line.numbers()) - {0, -1}:
            raise line.error("the depot must be node 0")
    table = document.rows("NODE_SECTION", nodes, (6,))[0]
    matrices = np.full((2, nodes, nodes), np.nan)
    for line in document.sections["DISTANCETIME_SECTION"][1:]:
        tail, head, *values = line.amounts(4, 4, "from to distance time")
        matrices[:, line.whole(tail, 0, nodes - 1), line.whole(head, 0, nodes - 1)] = values
    matrices[:, np.arange(nodes), np.arange(nodes)] = 0
    for tail, head in np.argwhere(np.isnan(matrices[0]))[:1]:
        raise InputError(f"DISTANCETIME_SECTION has no row from {tail} to {head}")
    kind = {
        "count": document.number("VEHICLES", whole=True),
        "capacity": document.number("CAPACITY"),
        "fixed_cost": document.number("DISPATCHINGCOST"),
        "distance_cost": document.number("UNITCOST"),
    }
    by_node = zip(("delivery", "pickup", "earliest", "latest", "service"), table.T, strict=True)
    return dict(by_node) | {
        "name": vrplib.name(document),
        "distance": matrices[0],
        "duration": matrices[1],
        "vehicle_types": [kind],
    }


FORMATS = {
    "jd": Format(_is_jd, _jd),
    "solomon": Format(_is_solomon, _solomon),
    "cordeau": Format(_is_cordeau, _cordeau),
    "golden": Format(_is_golden, _golden),
}
