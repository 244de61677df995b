"""VRPLIB files with windows, depots, prizes or a row per vehicle, as LKH-3 and PyVRP write them."""

import math
import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.lines import Line
from tightgap.instances.problem import Fields
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd import vrplib as simple
from tightgap.instances.vrpspd.vrplib_text import Document, split
from tightgap.instances.vrpspd.vrplib_weights import weights

_TYPES = (
    *simple.TYPES,
    *("VRPTW", "CVRPTW", "VRPSPDTW", "VRPSDPTW", "TSPTW", "MDVRP", "MDVRPTW", "HFVRP", "HFVRPTW"),
    *("SDVRPTW", "PCVRP", "PCVRPTW", "OVRP", "OVRPTW"),
)
_HEADERS = {*simple.HEADERS, "VEHICLES_MAX_DISTANCE"}
#: By section with a row for each vehicle, its field.
_BY_VEHICLE = {
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_DEPOT_SECTION": "start",
    "VEHICLES_FIXED_COST_SECTION": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "distance_cost",
    "VEHICLES_MAX_DURATION_SECTION": "max_duration",
    "VEHICLES_MAX_DISTANCE_SECTION": "max_distance",
    "VEHICLES_ALLOWED_CLIENTS_SECTION": "allowed",
}
_SECTIONS = {*simple.SECTIONS, *_BY_VEHICLE, "TIME_WINDOW_SECTION", "PRIZE_SECTION"}
_NUMBERED = re.compile(r"vehicles? ((\d{1,9}(-\d{1,9})?(, |$))+)")


def parse(text: str) -> Fields:
    """The fields of a vrpspd if the file is one, and else those of a vrp."""
    document = split(text)
    if _is_simple(document):
        return simple.fields_of(document) | {"problem": "vrpspd"}
    simple.refuse_unsupported(document, _TYPES, _HEADERS, _SECTIONS)
    nodes = simple.dimension(document)
    depots = simple.depots(document, nodes)
    if depots != list(range(len(depots))):
        raise document.sections["DEPOT_SECTION"][0].error("the depots must be the first nodes")
    fields: Fields = {"name": simple.name(document), "depots": len(depots), "notes": []}
    simple.read_nodes(document, nodes, depots, fields)
    fields |= _windows(document, nodes)
    if "PRIZE_SECTION" in document.sections:
        fields["prize"] = _amounts(document, "PRIZE_SECTION", nodes, 2)[:, 0]
    fields["vehicle_types"] = _vehicle_types(document, nodes, len(depots), fields["notes"])
    if document.number("SCALE") not in (None, 1) and not str(
        document.word("EDGE_WEIGHT_TYPE")
    ).startswith("EXACT"):
        raise document.headers["SCALE"].error("here SCALE is supported only beside EXACT_2D")
    return fields | weights(document, nodes, 1.0)


def vehicle_numbers(problem: VehicleRouting) -> list[Iterable[int]]:
    """By type, its vehicles' numbers from 1. The reader leaves a file's own in the types' names."""
    named = [_numbers_in(kind.name or "", kind.count) for kind in problem._fleet]
    if all(named) and len({number for each in named for number in each}) == sum(map(len, named)):
        return [*named]
    counts = [problem.size if k.count == math.inf else int(k.count) for k in problem._fleet]
    ends = np.cumsum([min(count, 100_000) for count in counts]).tolist()
    return [range(first + 1, last + 1) for first, last in zip([0, *ends], ends, strict=False)]


def _numbers_in(name: str, count: float) -> list[int]:
    if not (match := _NUMBERED.fullmatch(name)):
        return []
    spans = [[*map(int, span.split("-"))] for span in match[1].split(", ") if span]
    if sum(span[-1] - span[0] + 1 for span in spans) != count or max(map(max, spans)) > 100_000:
        return []
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def _name_of(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    spans = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"vehicle{'s' * (len(numbers) > 1)} {', '.join(spans)}"


def _is_simple(document: Document) -> bool:
    is_known = document.word("TYPE") in (None, *simple.TYPES)
    if not (is_known and document.headers.keys() <= simple.HEADERS):
        return False
    if not document.sections.keys() <= simple.SECTIONS:
        return False
    nodes = simple.dimension(document)
    return len(simple.depots(document, nodes)) == 1 and not _windows(document, nodes)


def _amounts(document: Document, section: str, nodes: int, width: int) -> Floats:
    table, lines = document.rows(section, nodes, (width,))
    for node, column in np.argwhere(table < 0):
        raise lines[node].error(f"{table[node, column]:g} must not be negative")
    return table


def _windows(document: Document, nodes: int) -> Fields:
    found = []
    if "TIME_WINDOW_SECTION" in document.sections:
        found.append(document.rows("TIME_WINDOW_SECTION", nodes, (3,)))
    if simple.COMBINED in document.sections:
        table, lines = document.rows(simple.COMBINED, nodes, (3, 7))
        if table.shape[1] > 2:
            windows = table[:, 1:3].copy()
            windows[np.isin(windows[:, 1], simple.NO_LATEST_TIME), 1] = np.inf
            if (windows != (0, np.inf)).any():
                found.append((windows, lines))
    if len(found) > 1:
        raise found[0][1][0].error(f"there are time windows in {simple.COMBINED} too")
    for windows, lines in found:
        for node in np.flatnonzero((windows[:, 0] < 0) | (windows[:, 0] > windows[:, 1])):
            raise lines[node].error("{:g} to {:g} is not a time window".format(*windows[node]))
        return {"earliest": windows[:, 0], "latest": windows[:, 1]}
    return {}


def _vehicle_types(
    document: Document, nodes: int, depots: int, notes: list[str]
) -> list[dict[str, Any]]:
    """Like vehicles are joined into one type."""
    count = document.number("VEHICLES", whole=True)
    common = {
        "capacity": document.number("CAPACITY"),
        "max_duration": simple.duration_limit(document),
        "max_distance": document.number("VEHICLES_MAX_DISTANCE"),
        "end": "open" if str(document.word("TYPE")).startswith("OVRP") else None,
    }
    if depots > 1 and "VEHICLES_DEPOT_SECTION" not in document.sections:
        if count is not None or _BY_VEHICLE.keys() & document.sections.keys():
            raise document.sections["DEPOT_SECTION"][0].error(
                f"there are {depots} depots, but no VEHICLES_DEPOT_SECTION says where each "
                "vehicle starts"
            )
        notes.append("Each depot is taken to have any number of vehicles.")
        return [common | {"start": depot} for depot in range(depots)]
    columns = {
        field: _by_vehicle(document, section, count, nodes, depots)
        for section, field in _BY_VEHICLE.items()
        if section in document.sections
    }
    if not columns:
        return [common | {"count": 1 if document.word("TYPE") == "TSPTW" else count}]
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("the sections with a row for each vehicle differ in length")
    alike: dict[tuple[Any, ...], list[int]] = {}
    for number, values in enumerate(zip(*columns.values(), strict=True), start=1):
        alike.setdefault(values, []).append(number)
    return [
        common
        | dict(zip(columns, values, strict=True))
        | {"name": _name_of(each), "count": len(each)}
        for values, each in alike.items()
    ]


def _by_vehicle(
    document: Document, section: str, count: float | None, nodes: int, depots: int
) -> list[Any]:
    title, *lines = document.sections[section]
    if not lines or len(lines) != (len(lines) if count is None else count):
        stated = "" if count is None else f", but VEHICLES is {count:g}"
        raise title.error(f"{section} has {len(lines)} rows{stated}")
    values: dict[int, Any] = {}
    for line in lines:
        vehicle = line.whole(line.numbers()[0], 1, len(lines))
        if vehicle in values:
            raise line.error(f"vehicle {vehicle} is listed twice in {section}")
        values[vehicle] = _value(line, _BY_VEHICLE[section], nodes, depots)
    return [values[vehicle] for vehicle in sorted(values)]


def _value(line: Line, field: str, nodes: int, depots: int) -> Any:
    if field == "allowed":
        return frozenset(line.whole(node, depots + 1, nodes) - 1 for node in line.numbers()[1:])
    value = line.amounts(2, 2, f"vehicle {field}")[1]
    return line.whole(value, 1, depots) - 1 if field == "start" else value
