"""The syntax of a VRPLIB file: headers and sections, in any order, each knowing its line.

The `vrplib` package is not used for this, because it cannot name a damaged line, passes over
sections that it does not know, and rescales EXACT_2D distances without the duration limit.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.instances.lines import Line, numbered_lines

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*[:=]?\s*(.*)")


@dataclass
class Document:
    headers: dict[str, Line] = field(default_factory=dict)
    #: A section's title line comes first, and then its rows.
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def word(self, header: str) -> str | None:
        line = self.headers.get(header)
        return line.words[0].upper() if line and line.words else None

    def number(self, header: str, whole: bool = False) -> float | None:
        line = self.headers.get(header)
        if line is None:
            return None
        values = line.numbers()
        if len(values) != 1:
            raise line.error(f"{header} has {len(values)} values, and only one is supported")
        if values[0] < 0 or (whole and not values[0].is_integer()):
            raise line.error(f"{header} must be a {'whole ' * whole}number, and not negative")
        return values[0]

    def rows(self, section: str, nodes: int, widths: tuple[int, ...]) -> tuple[Floats, list[Line]]:
        """A section with a row per node: the values after each id, and the lines, by node."""
        title, *lines = self.sections[section]
        by_id: dict[float, tuple[list[float], Line]] = {}
        for line in lines:
            node, *values = line.numbers()
            if len(line.words) not in widths or len(line.words) != len(lines[0].words):
                wanted = len(lines[0].words) if by_id else " or ".join(map(str, widths))
                raise line.error(f"{section} needs {wanted} columns, not {len(line.words)}")
            if node in by_id:
                raise line.error(f"node {node:g} is listed twice in {section}")
            by_id[node] = values, line
        if len(lines) != nodes:
            raise title.error(f"{section} has {len(lines)} rows, but DIMENSION is {nodes}")
        first = 0 if 0 in by_id else 1
        for node, (_, line) in by_id.items():
            if not (node.is_integer() and first <= node < first + nodes):
                raise line.error(f"node {node:g} is not one of {first} to {first + nodes - 1}")
        ordered = [by_id[node] for node in sorted(by_id)]
        return np.array([values for values, _ in ordered]), [line for _, line in ordered]


def split(text: str) -> Document:
    document = Document()
    section: list[Line] | None = None
    ended = False
    for line in numbered_lines(text.rstrip("\x1a\n ")):
        keyword = _KEYWORD.fullmatch(" ".join(line.words)) if line.words[0][0].isalpha() else None
        if ended:
            raise line.error("there is more after EOF")
        if keyword is None or keyword[1].lower() in ("nan", "inf"):
            if section is None:
                raise line.error(f"expected a header or a section, found {line.words[0][:40]!r}")
            section.append(line)
            continue
        key, rest = keyword[1].upper(), Line(line.number, keyword[2].split())
        if key != "COMMENT" and (key in document.headers or key in document.sections):
            raise line.error(f"{key} is given twice")
        ended = key == "EOF"
        if key.endswith("_SECTION"):
            section = document.sections[key] = [line, rest] if rest.words else [line]
        elif not ended:
            document.headers[key], section = rest, None
    if not document.sections:
        raise InputError("no VRPLIB section was found")
    return document
