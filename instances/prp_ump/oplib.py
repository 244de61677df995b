"""The orienteering files of OPLib: TSPLIB's syntax, with a score for each node and a cost limit."""

import re

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.distances import Distances
from tightgap.instances.problem import Fields
from tightgap.instances.prp_ump.problem import MOST_WELLS
from tightgap.instances.vrpspd import vrplib
from tightgap.instances.vrpspd.depot import depot_first
from tightgap.instances.vrpspd.vrplib_text import split
from tightgap.instances.vrpspd.vrplib_weights import weights

_SCORES = "NODE_SCORE_SECTION"
_HEADERS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "COST_LIMIT", "TSPSOL", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
}
_SECTIONS = {
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION"),
    _SCORES,
}


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(TYPE[ \t:]+OP[ \t]*$|COST_LIMIT\b)", text[:5000]))


def parse(text: str) -> Fields:
    """One day and one unit, whose shift is the cost limit."""
    document = split(text)
    vrplib.refuse_unsupported(document, ("OP",), _HEADERS, _SECTIONS)
    nodes, limit = vrplib.dimension(document), document.number("COST_LIMIT")
    if limit is None or _SCORES not in document.sections:
        raise InputError(f"{'COST_LIMIT' if limit is None else _SCORES} is missing")
    if nodes > MOST_WELLS + 1:
        raise document.headers["DIMENSION"].error(f"up to {MOST_WELLS + 1} nodes are supported")
    scores, lines = document.rows(_SCORES, nodes, (2,))
    for node in np.flatnonzero(scores < 0):
        raise lines[node].error(f"the score {scores[node, 0]:g} is negative")
    depot, *others = vrplib.depots(document, nodes)
    if others:
        raise document.sections["DEPOT_SECTION"][0].error("a tour has one depot")
    found, order, notes = weights(document, nodes, 1.0), depot_first(depot, nodes), []
    points = found.get("coordinates")
    travel = Distances(found.get("distance"), points, rounding=found.get("rounding", "none")).matrix
    if own := scores[depot, 0]:
        notes.append(f"The depot's score of {own:g} is not counted. OPLib's own values include it.")
        scores[depot] = 0
    return {
        "name": vrplib.name(document),
        "days": 1,
        "units": 1,
        "shift": limit,
        "oil": scores[order, 0],
        "travel": travel[np.ix_(order, order)],
        "coordinates": None if points is None else points[order],
        "labels": [str(node + 1) for node in order] if depot else None,
        "notes": notes,
    }
