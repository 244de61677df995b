"""The routes of a VRPLIB solution file."""

import re
from typing import NamedTuple

from tightgap.instances.lines import Line

_ROUTE = re.compile(r"(?i)route\s*#?\s*(\d{1,9})\s*:(.*)")
_COST = re.compile(r"(?i)cost\s*:?\s*(\S+)")


class NumberedRoute(NamedTuple):
    line: Line
    number: int
    stops: list[int]


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*(route\s*#?\s*\d+\s*:|cost[ :]+[\d.]+\s*$)", text[:100_000]))


def parse(text: str, nodes: int) -> tuple[list[NumberedRoute], float | None]:
    """The routes, and the cost if it is stated. Other facts, such as a time, are passed over."""
    routes, cost = [], None
    for at, content in enumerate(map(str.strip, text.split("\n")), start=1):
        line = Line(at, content.split())
        if match := _ROUTE.fullmatch(content):
            values = Line(at, match[2].replace(",", " ").split()).numbers()
            stops = [line.whole(value, 0, nodes - 1) for value in values]
            routes.append(NumberedRoute(line, int(match[1]), stops))
        elif match := _COST.fullmatch(content):
            cost = Line(at, [match[1]]).numbers()[0]
        elif content and (content.lower().startswith("route") or content[0].isdigit()):
            raise line.error("expected `Route #1:` and then its customers")
    return routes, cost
