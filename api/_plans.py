"""A result as a plan to hand on: a workbook, a CSV file or GeoJSON, in the user's own names."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, blaming, write_text
from tightgap.core.result import Outcome
from tightgap.instances.design.view import neat
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem, Sheet, Tour
from tightgap.instances.tables.plans import Own
from tightgap.instances.tables.writing import Styled, write_csv, write_workbook

if TYPE_CHECKING:
    import pandas

#: The columns whose numbers are names, and have no thousands.
_NUMBERINGS = ("arc", "commodity", "shipment", "route", "stop")
_FACTS = (
    "problem",
    "instance",
    "method",
    "status",
    "objective",
    "bound",
    "gap",
    "seconds",
    "message",
)


def check_result_path(path: PathLike, kind: str, problem: Problem | None) -> str:
    """The suffix of `path`, if a result can be written under it. With none it is JSON."""
    family, suffix = family_of(kind), Path(path).suffix.lower() or ".json"
    known = [".json", ".xlsx", ".csv", *family.writers, *[".geojson"] * bool(family.tables.routes)]
    if suffix not in known:
        raise InputError(f"{path}: {unknown('result suffix', suffix, known)}")
    if suffix == ".geojson" and problem is not None and not problem.geographic:
        raise InputError(f"{path}: GeoJSON needs places with latitude and longitude")
    return suffix


def write_plan(
    path: PathLike, suffix: str, problem: Problem, result: Outcome, notes: Sequence[str] = ()
) -> None:
    family = family_of(problem.kind)
    with blaming(path):
        solution, verdict = _checked(problem, result)
    if suffix in family.writers:
        write_text(path, family.writers[suffix](problem, solution))
    elif suffix == ".geojson":
        assert family.tables.routes is not None
        features = _features(problem, family.tables.routes(problem, solution))
        write_text(path, json.dumps(features | ({"notes": [*notes]} if notes else {})) + "\n")
    else:
        sheets = _sheets(problem, result, solution, verdict, notes)
        if suffix == ".csv":
            write_csv(path, _values(next(iter(sheets.values()))))
        else:
            write_workbook(path, {name: _formatted(name, each) for name, each in sheets.items()})


def tables_of(
    problem: Problem, result: Outcome, notes: Sequence[str] = ()
) -> dict[str, "pandas.DataFrame"]:
    """The sheets of the plan's workbook, as data frames by name."""
    import pandas

    sheets = _sheets(problem, result, *_checked(problem, result), notes)
    return {
        name: pandas.DataFrame(_values(each).rows, columns=each.header)
        for name, each in sheets.items()
    }


def _checked(problem: Problem, result: Outcome) -> tuple[Solution, Check]:
    if result.solution is None:
        raise InputError("there is no solution, and so no plan")
    verdict = family_of(problem.kind).check(problem, result.solution)
    if verdict.objective is None:
        raise InputError(f"the solution is not one of this problem: {verdict.violations[0]}")
    return result.solution, verdict


def _sheets(
    problem: Problem, result: Outcome, solution: Solution, verdict: Check, notes: Sequence[str]
) -> dict[str, Sheet]:
    """The problem's own sheets, and then a summary."""
    sheets = {
        name: Sheet(header, [[_plain(cell) for cell in row] for row in rows])
        for name, (header, rows) in family_of(problem.kind).tables.plan(problem, solution).items()
    }
    facts = {key: getattr(result, key) for key in _FACTS}
    rows = [[fact, value] for fact, value in (*facts.items(), *verdict.details.items())]
    rows += [[f"note {number}", note] for number, note in enumerate(notes, start=1)]
    return sheets | {"summary": Sheet(["fact", "value"], rows)}


def _plain(cell: Any) -> Any:
    """A cell as a plain Python value."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return neat(np.array([cell]))[0] if isinstance(cell, float) else cell


def _values(sheet: Sheet) -> Sheet:
    rows = [[cell.value if isinstance(cell, Own) else cell for cell in row] for row in sheet.rows]
    return Sheet(sheet.header, rows)


def _formatted(name: str, sheet: Sheet) -> Sheet:
    """The numbers of a column are shown with as many decimals. The user's own stay as they are."""
    if name == "summary":
        styles = [
            "0.00%" if fact == "gap" else _number_format([value]) for fact, value in sheet.rows
        ]
        return Sheet(
            sheet.header,
            [
                [fact, Styled(value, style)]
                for (fact, value), style in zip(sheet.rows, styles, strict=True)
            ],
        )
    styles = [
        "0%" if title == "fill" else "General" if title in _NUMBERINGS else _number_format(cells)
        for title, *cells in zip(sheet.header, *sheet.rows, strict=True)
    ]
    rows = [
        [
            cell.value if isinstance(cell, Own) else Styled(cell, style)
            for cell, style in zip(row, styles, strict=True)
        ]
        for row in sheet.rows
    ]
    return Sheet(sheet.header, rows)


def _number_format(cells: list[Any]) -> str:
    sizes = [abs(cell) for cell in cells if type(cell) in (int, float) and cell]
    if not sizes or not 1e-3 <= max(sizes) < 1e15:
        return "0.00E+00" if sizes else "General"
    if all(size % 1 == 0 for size in sizes):
        return "#,##0"
    return "#,##0.00" if max(sizes) >= 1 else "0.0000"


def _features(problem: Problem, routes: list[Tour]) -> dict[str, Any]:
    """A line for each route, and a point for each depot, each visit and each stop left out."""
    assert problem.coordinates is not None
    points, depots = problem.coordinates.tolist(), getattr(problem, "depots", 1)

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    def point(node: int, **properties: Any) -> dict[str, Any]:
        return feature("Point", points[node], **properties, name=problem.label(node))

    features = [point(depot, stop=0) for depot in range(depots)]
    for which, stops, start, end in routes:
        path = [start, *stops, *([] if end is None else [end])]
        names = [problem.label(node) for node in path]
        features.append(
            feature("LineString", [points[node] for node in path], **which, stops=names)
        )
        features += [point(stop, **which, stop=at) for at, stop in enumerate(stops, start=1)]
    if problem.kind == "vrp":
        served = {stop for route in routes for stop in route.stops}
        absent = (node for node in range(depots, len(points)) if node not in served)
        features += [point(node, left_out=True) for node in absent]
    return {"type": "FeatureCollection", "features": features}
