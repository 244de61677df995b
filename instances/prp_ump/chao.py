"""The team orienteering format of Chao, Golden and Wasil."""

import re

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.lines import Line, numbered_lines
from tightgap.instances.problem import Fields
from tightgap.instances.prp_ump.problem import MOST_WELLS


def recognises(text: str) -> bool:
    return re.match(r"\s*n[ \t;]+\S+\s+m[ \t;]", text) is not None


def parse(text: str) -> Fields:
    """One day. Node 0 is left from the first point and entered at the last."""
    lines = numbered_lines(text.replace(";", " "))
    header = []
    for name, line in zip(("n", "m", "tmax"), lines, strict=False):
        if line.words[0] != name:
            raise line.error(f"expected `{name}` and a number")
        header += Line(line.number, line.words[1:]).amounts(1, 1, name)
    if len(header) < 3:
        raise InputError("the chao format starts with the lines n, m and tmax")
    count, rows = lines[0].whole(header[0], 2, MOST_WELLS + 2), lines[3:]
    if len(rows) != count:
        raise lines[0].error(f"{count} points are announced, but {len(rows)} follow")
    for row in rows:
        if len(row.words) != 3:
            raise row.error(f"expected `x y score`, but there are {len(row.words)} values")
    table = np.array([row.numbers() for row in rows])
    for end in (0, -1):
        if table[end, 2]:
            raise rows[end].error("the start and the end must have the score 0")
    tails = table[:-1, :2]
    heads = np.vstack([table[-1, :2], tails[1:]])
    with np.errstate(over="ignore"):
        travel = np.hypot(*(tails[:, None] - heads).transpose(2, 0, 1))
    fields = {"days": 1, "units": lines[1].whole(header[1]), "shift": header[2]}
    return fields | {"travel": travel, "coordinates": tails, "oil": table[:-1, 2]}
