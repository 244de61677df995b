"""The edge-weight forms of TSPLIB and VRPLIB."""

from collections.abc import Callable

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.distances import rounded
from tightgap.instances.problem import Fields
from tightgap.instances.vrpspd.vrplib_text import Document

#: Forms that need a matrix are refused above this many nodes.
_MOST_NODES = 5000

_EUCLIDEAN = {"EXACT_2D": "none", "EUC_2D": "nearest", "CEIL_2D": "up", "FLOOR_2D": "down"}

# By format: whether the numbers fill the upper triangle row by row, and whether they include the
# diagonal. A triangle by columns is the opposite triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


def _straight(point: Floats, points: Floats) -> Floats:
    return np.asarray(np.sqrt(((points - point) ** 2).sum(axis=1)))


def _manhattan(point: Floats, points: Floats) -> Floats:
    return rounded(np.abs(points - point).sum(axis=1), "nearest")


def _maximum(point: Floats, points: Floats) -> Floats:
    return rounded(np.abs(points - point).max(axis=1), "nearest")


def _geographic(point: Floats, points: Floats) -> Floats:
    """TSPLIB's kilometres between places written as degrees.minutes, with its own π and radius."""
    here, there = (
        3.141592 * (np.trunc(each) + 5 * (each - np.trunc(each)) / 3) / 180
        for each in (point, points.T)
    )
    across = np.cos(here[1] - there[1])
    apart, together = np.cos(here[0] - there[0]), np.cos(here[0] + there[0])
    cosine = np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1)
    return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))


_FORMULAS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "ATT": lambda point, points: np.ceil(np.sqrt(((points - point) ** 2).sum(axis=1) / 10)),
    "EUC_3D": lambda point, points: rounded(_straight(point, points), "nearest"),
    "CEIL_3D": lambda point, points: rounded(_straight(point, points), "up"),
    "EXACT_3D": _straight,
    "GEO": _geographic,
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
}

#: The forms that round a distance between coordinates to a whole number.
ROUNDED_FORMS = {form for form in (*_EUCLIDEAN, *_FORMULAS) if not form.startswith("EXACT")}


def weights(document: Document, nodes: int, scale: float) -> Fields:
    """The problem's `distance`, `coordinates` and `rounding`, as far as the file has them.

    Coordinates from which distances are worked out are first multiplied by `scale`.
    """
    explicit = "EDGE_WEIGHT_SECTION" in document.sections
    form = document.word("EDGE_WEIGHT_TYPE") or ("EXPLICIT" if explicit else None)
    if form is None:
        raise InputError("EDGE_WEIGHT_TYPE is missing")
    if form == "EXPLICIT":
        fields: Fields = {"distance": _explicit(document, nodes)}
        for section in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
            if section in document.sections:
                fields["coordinates"] = document.rows(section, nodes, (3, 4))[0][:, :2]
        return fields

    header = document.headers["EDGE_WEIGHT_TYPE"]
    if form not in _EUCLIDEAN and form not in _FORMULAS:
        known = ", ".join(["EXPLICIT", *_EUCLIDEAN, *_FORMULAS])
        raise header.error(f"EDGE_WEIGHT_TYPE {form} is not supported. Known: {known}")
    if explicit:
        raise header.error(f"EDGE_WEIGHT_TYPE is {form}, but there is an EDGE_WEIGHT_SECTION too")
    if "NODE_COORD_SECTION" not in document.sections:
        raise header.error(f"{form} needs a NODE_COORD_SECTION")
    points = document.rows("NODE_COORD_SECTION", nodes, (4 if "3D" in form else 3,))[0]
    if scale != 1:
        # In binary 0.07 × 100 is a little over 7, which CEIL_2D would make 8.
        points = np.array([[float(f"{x * scale:.15g}") for x in row] for row in points.tolist()])
    if form in _EUCLIDEAN:
        return {"coordinates": points, "rounding": _EUCLIDEAN[form]}
    if nodes > _MOST_NODES:
        raise header.error(f"{form} is read up to {_MOST_NODES} nodes; EUC_2D has no limit")
    matrix = np.array([_FORMULAS[form](point, points) for point in points])
    return {"coordinates": points[:, :2], "distance": matrix}


def _explicit(document: Document, nodes: int) -> Floats:
    if "EDGE_WEIGHT_SECTION" not in document.sections:
        raise InputError("EDGE_WEIGHT_TYPE is EXPLICIT, but there is no EDGE_WEIGHT_SECTION")
    title, *lines = document.sections["EDGE_WEIGHT_SECTION"]
    layout = document.word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise document.headers["EDGE_WEIGHT_FORMAT"].error(
            f"EDGE_WEIGHT_FORMAT {layout} is not supported. "
            f"Known: FULL_MATRIX, {', '.join(_TRIANGLES)}"
        )
    rows = [np.array(line.numbers(no_road=True)) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if row.min() < 0:
            raise line.error(f"the distance {row.min():g} is negative")
    values = np.concatenate([np.zeros(0), *rows])
    upper, diagonal = _TRIANGLES.get(layout, (False, False))
    triangle = nodes * (nodes + 1 if diagonal else nodes - 1) // 2
    needed = nodes * nodes if layout == "FULL_MATRIX" else triangle
    if len(values) != needed:
        raise title.error(
            f"{layout} of {nodes} nodes needs {needed} numbers, but there are {len(values)}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(nodes, nodes)
    skip = 0 if diagonal else 1
    tails, heads = np.triu_indices(nodes, skip) if upper else np.tril_indices(nodes, -skip)
    matrix = np.zeros((nodes, nodes))
    matrix[tails, heads] = matrix[heads, tails] = values
    return matrix
