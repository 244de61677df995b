"""Times as people write them: 8:30, 8:30 AM, 8h30, a date with a time, or a spreadsheet's time."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from tightgap.core.errors import InputError

DAY = 1440

_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
_TIME = re.compile(
    rf"(?:(?P<date>{_DATE})(?:t|,? +))?"
    r"(?P<hours>\d{1,3})(?:(?P<mark>[:h.])(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?P<suffix>[ap]\.? ?m\.?|uhr|h|hs|hrs|min)?"
    r"(?(date) ?(?P<zone>z|utc|[-+]\d\d:?\d\d)?)",
    re.ASCII,
)
#: A length of time by ISO 8601, which is how .ods files hold all times.
_ISO = re.compile(r"pt(?:(\d{1,6})h)?(?:(\d{1,6})m)?(?:(\d{1,6}(?:\.\d+)?)s)?", re.ASCII)
_BETWEEN = re.compile(r"[-–—~,;/]|\.\.| (?:to|a|à|às|até|bis|until|and|y|et) | ")


class Moment(NamedTuple):
    #: Since midnight.
    minutes: float
    #: As it was written, since one date alone may not show whether its day or its month is first.
    date: str = ""
    zone: str = ""


def moment_of(cell: Any) -> Moment | None:
    """None for anything but a time of day, with or without its date."""
    if isinstance(cell, dt.timedelta):
        return Moment(round(cell.total_seconds(), 2) / 60)
    if isinstance(cell, dt.time | dt.datetime):
        minutes = 60 * cell.hour + cell.minute + round(cell.second + cell.microsecond / 1e6, 2) / 60
        if isinstance(cell, dt.time):
            return Moment(minutes)
        if cell.year <= 1900:  # A spreadsheet's time of more than 24 hours, or of none.
            return Moment(minutes + DAY * max((cell.date() - dt.date(1899, 12, 31)).days, 0))
        return Moment(minutes, cell.date().isoformat(), cell.strftime("%z"))
    return _parsed(" ".join(cell.lower().split())) if isinstance(cell, str) else None


def _parsed(text: str) -> Moment | None:
    if (match := _ISO.fullmatch(text)) and any(match.groups()):
        return Moment(
            sum(float(n or 0) * s for n, s in zip(match.groups(), (3600, 60, 1), strict=True)) / 60
        )
    if not (match := _TIME.fullmatch(text)):
        return None
    hours, suffix = int(match["hours"]), match["suffix"] or ""
    if match["mark"] not in (":", "h"):
        # 8.30 is a number, and so is the 1.50 of "1.50 h". Only a word makes a time of them.
        if suffix in ("", "min") or (match["mark"] and suffix[0] == "h"):
            return None
    if suffix.startswith(("a", "p")):
        hours = hours if hours > 12 else hours % 12 + 12 * (suffix[0] == "p")
    seconds = float((match["seconds"] or "0").replace(",", "."))
    minutes = 60 * hours + int(match["minutes"] or 0) + seconds / 60
    return Moment(minutes, match["date"] or "", (match["zone"] or "").replace(":", ""))


def is_date(cell: Any) -> bool:
    """Whether a cell is a day with no time."""
    if isinstance(cell, dt.datetime):
        return cell.year > 1900 and cell.time() == dt.time()
    return isinstance(cell, dt.date) or (isinstance(cell, str) and bool(re.fullmatch(_DATE, cell)))


def span_of(cell: Any) -> tuple[Moment, Moment] | tuple[str, str] | None:
    """The ends of a window in one cell: `8:00-12:00`, `9 to 11 AM`, or two numbers as text."""
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    text = " ".join(cell.lower().strip("[]() ").replace("'", "").split())
    for mark in _BETWEEN.finditer(text):
        left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
        first, last = _parsed(left), _parsed(right)
        if last and re.fullmatch(r"\d\d?(:[0-5]\d)?", left):
            first = _parsed(left if ":" in left else f"{left}:00")
            if first and re.search(r"p\.? ?m", right) and first.minutes + 720 < last.minutes:
                first = Moment(first.minutes + 720)
        if first and last:
            return first, last._replace(date=last.date or first.date, zone=last.zone or first.zone)
        if all(re.fullmatch(r"\d+(\.\d+)?", end, re.ASCII) for end in (left, right)):
            return left, right
    return None


def is_clock(cell: Any) -> bool:
    """Whether a cell holds a time of day, or several."""
    if moment_of(cell):
        return not is_date(cell)
    if span := span_of(cell):
        return isinstance(span[0], Moment)
    return isinstance(cell, str) and len(re.findall(r"\b\d\d?[:h][0-5]\d\b", cell[:200])) > 1


def calendar(moments: Iterable[Moment]) -> dict[str, dt.date]:
    """By a date as it was written, its day. Of 3/4 and 4/3, the one that keeps the days closer."""
    dated = {(moment.date, moment.zone) for moment in moments if moment.date}
    if len({zone for _, zone in dated if zone}) > 1:
        raise InputError("the times are in several time zones; write them all in one")
    readings = []
    for is_day_first in (True, False):
        with suppress(ValueError):
            readings.append({text: _day(text, is_day_first) for text, _ in dated})
    if not readings:
        listed = ", ".join(sorted(text for text, _ in dated)[:4])
        raise InputError(f"the dates {listed} are not all days; write them as 2025-03-31")
    return min(readings, key=lambda days: max(days.values()) - min(days.values())) if dated else {}


def _day(text: str, is_day_first: bool) -> dt.date:
    one, two, three = map(int, re.split(r"[-/.]", text))
    if text[:4].isdigit():
        return dt.date(one, two, three)
    day, month = (one, two) if is_day_first else (two, one)
    return dt.date(three + 2000 * (three < 100), month, day)


def clock_cell(minutes: float, first_day: dt.date | None) -> dt.time | dt.timedelta | dt.datetime:
    """A moment as a spreadsheet holds it. Past the first midnight, the hours go on from 24."""
    since = dt.timedelta(seconds=round(60 * min(minutes, 1e8)))
    if first_day is not None:
        return dt.datetime.combine(first_day, dt.time()) + since
    return since if since.days else (dt.datetime.min + since).time()


def clock_text(minutes: float) -> str:
    """As a clock shows it, which drops the seconds."""
    return "{:02}:{:02}".format(*divmod(int(minutes + 1e-6), 60))
