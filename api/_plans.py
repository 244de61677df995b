"""A result as a plan to hand on: a workbook, a CSV file or GeoJSON, in the user's own names."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, write_text
from tightgap.core.result import Outcome
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem, Sheet
from tightgap.instances.tables.writing import write_csv, write_workbook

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


def write_plan(path: PathLike, suffix: str, problem: Problem, result: Outcome) -> None:
    family, solution = family_of(problem.kind), result.solution
    if solution is None:
        raise InputError(f"{path}: there is no solution to write")
    if (verdict := family.check(problem, solution)).objective is None:
        raise InputError(
            f"{path}: the solution is not one of this problem: {verdict.violations[0]}"
        )
    if suffix in family.writers:
        write_text(path, family.writers[suffix](problem, solution))
    elif suffix == ".geojson":
        assert family.tables.routes is not None
        write_text(path, json.dumps(_features(problem, family.tables.routes(solution))) + "\n")
    else:
        sheets = {
            name: Sheet(header, [[_plain(cell) for cell in row] for row in rows])
            for name, (header, rows) in family.tables.plan(problem, solution).items()
        }
        if suffix == ".csv":
            write_csv(path, next(iter(sheets.values())))
        else:
            facts = [[key, getattr(result, key)] for key in _FACTS] + [
                *map(list, verdict.details.items())
            ]
            write_workbook(path, sheets | {"summary": Sheet(["fact", "value"], facts)})


def _plain(cell: Any) -> Any:
    """Without the noise that sums leave in the last digits."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return float(f"{cell:.13g}") if isinstance(cell, float) else cell


def _features(problem: Problem, routes: list[tuple[dict[str, int], list[int]]]) -> dict[str, Any]:
    """A line for each route, and a point for the depot and each visit."""
    assert problem.coordinates is not None
    points = problem.coordinates.tolist()

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [feature("Point", points[0], name=problem.label(0), stop=0)]
    for which, route in routes:
        stops = [0, *route, 0]
        names = [problem.label(stop) for stop in stops]
        features.append(
            feature("LineString", [points[stop] for stop in stops], **which, stops=names)
        )
        features += [
            feature("Point", points[stop], **which, stop=at, name=names[at])
            for at, stop in enumerate(route, start=1)
        ]
    return {"type": "FeatureCollection", "features": features}
