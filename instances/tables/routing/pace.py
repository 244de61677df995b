"""How long driving takes: travel times, or distances and a speed, in the common unit of time."""

from typing import NamedTuple

from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.instances.problem import Fields
from tightgap.instances.tables.columns import RecordTable
from tightgap.instances.tables.routing import travel
from tightgap.instances.tables.routing.survey import Survey
from tightgap.instances.tables.routing.times import Timeline
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.units import KILOMETRES, KMH, Unit


class _Speed(NamedTuple):
    value: float
    #: Whether it is in km/h. Otherwise it is in the tables' own units of distance and time.
    is_kmh: bool
    is_from_table: bool = False


def read_travel(
    found: Survey, timeline: Timeline, is_timed: bool, has_windows: bool
) -> tuple[Fields, Unit | None]:
    """The fields `distance`, `duration` and `speed`, and the unit of distance if it is known.

    `is_timed` says whether anything limits time. This settles the timeline.
    """
    tables, speed = found.tables, _read_speed(found.tables, found.fleet)
    is_cost = _is_time_the_cost(found, has_windows)
    distance = duration = None
    if found.duration and (is_cost or is_timed or tables.kind == "vrp"):
        duration = travel.read_matrix(tables, found.stops, found.duration, "duration")
        timeline.add("duration", "the travel time", duration, *found.duration.headers)
        if speed is not None:
            tables.notes.append("The speed is not used, since there are travel times.")
        speed = None
    elif found.duration:
        tables.notes.append(
            f"The travel times in {found.duration.grid.name!r} are not used, since nothing limits "
            "time. The reading option problem=vrp puts them in the plan."
        )
    if is_cost:
        timeline.settle(in_minutes=False)
        tables.notes.append("There are no distances, so the travel time is what is minimised.")
        return {"distance": duration}, None
    if found.distance:
        distance = travel.read_matrix(tables, found.stops, found.distance, "distance")
    else:
        tables.rely_on_coordinates(found.places, "distance")
    length = travel.length_unit(tables, found.places, found.distance, distance)
    speed = speed and _as_meant(tables, speed, length)
    if is_timed and duration is None and speed is None:
        _vet_distance_as_time(tables, timeline, length, has_windows)
    timeline.settle(in_minutes=bool(speed and speed.is_kmh))
    fields = {"distance": distance, "duration": duration, "speed": speed and speed.value}
    if not (speed and speed.is_kmh):
        return fields, length
    if length is None:
        tables.notes.append("Distances are taken as km; unit.distance=m or miles says otherwise.")
    elif length != KILOMETRES:
        tables.notes.append(f"Distances are in {length.name}, and the speed allows for that.")
    length = length or KILOMETRES
    return fields | {"speed": speed.value / 60 / length.size}, length


def _is_time_the_cost(found: Survey, has_windows: bool) -> bool:
    """Travel times alone are minimised, unless they are there for the sake of a vrp's windows."""
    if found.distance or not found.duration:
        return False
    is_for_vrp = has_windows or found.tables.kind == "vrp"
    is_in_place = travel.stands_for_distance(found.tables, found.duration)
    return found.places.coordinates is None or (is_in_place and not is_for_vrp)


def _read_speed(tables: TableSet, fleet: RecordTable | None) -> _Speed | None:
    """From an option, else from the vehicles, which must share it, else from the settings."""
    settings = {key: tables.settings.pop(key, None) for key in ("speed_kmh", "speed")}
    given = {key: tables.options.pop(key, None) for key in settings}
    tables.known_options += settings
    given = {k: v for k, value in given.items() if (v := convert(k, value, float | None, 1e-50))}
    column = fleet.column("speed") if fleet else None
    if len(given) > 1:
        raise InputError("give either speed or speed_kmh")
    for key, value in given.items():
        if column:
            column.pass_over(f"the reading option {key} is given")
        return _Speed(value, key == "speed_kmh")
    speeds = sorted({each for each in column.numbers() if each is not None}) if column else []
    if column and len(speeds) > 1:
        raise column.table.grid.error(
            f"the vehicles differ in {column.title}, and all must drive at one speed; give it "
            f"with a reading option such as speed_kmh={speeds[0]:g}"
        )
    if column and speeds:
        heading, value = column.heading, speeds[0]
    elif key := next((key for key, value in settings.items() if value is not None), ""):
        heading, value = tables.setting_keys[key], settings[key]
    else:
        return None
    value, unit = convert("speed", value, float, 1e-50), tables.unit("speed", "speed", heading)
    return _Speed(value * (unit or KMH).size, unit is not None, is_from_table=True)


def _as_meant(tables: TableSet, speed: _Speed, length: Unit | None) -> _Speed:
    """Nobody drives ten kilometres in a minute, so such a speed is by the hour."""
    is_in_doubt = tables.source.has_clock or (speed.is_from_table and not tables.is_own)
    if speed.is_kmh or not is_in_doubt:
        return speed
    if speed.value >= 10 and length is not None and length.size >= 1:
        tables.notes.append(f"The speed {speed.value:g} is taken as {length.name} an hour.")
        return _Speed(speed.value * length.size, True)
    if speed.is_from_table:
        per = "a minute" if tables.source.has_clock else "a unit of time"
        tables.notes.append(
            f"The speed {speed.value:g} is the distance driven in {per}; speed_kmh= is in km/h."
        )
    return speed


def _vet_distance_as_time(
    tables: TableSet, timeline: Timeline, length: Unit | None, has_windows: bool
) -> None:
    """Benchmarks add distances to times. Where both have real units, that is a mistake."""
    if tables.source.has_clock or (length and (timeline.is_stated or has_windows)):
        distances = f"are in {length.name}" if length else "are not times"
        other = "" if length else " if they are km, or speed=NUMBER in distance a minute"
        raise InputError(
            f"the distances {distances}, and windows or limits are in time. Give the reading "
            f"option speed_kmh=NUMBER{other}, "
            "or name a table of travel times with duration=FILE"
        )
    if length or timeline.is_stated:
        tables.notes.append(
            f"Driving one {'km' if length == KILOMETRES else 'unit of distance'} takes one unit of "
            "time, unless the reading option speed_kmh= or speed= says otherwise."
        )
