"""The sheet of a workbook that explains its other sheets, and what they have in common."""

from collections.abc import Mapping

from tightgap.instances.problem import Sheet

#: By "sheet.column", or by the column or the matrix's sheet alone, its meaning and its unit.
Guide = Mapping[str, tuple[str, str]]

DISTANCE_UNIT, TIME_UNIT = "distance (km with lat and lon)", "time, in one unit throughout"
LOAD_UNIT, MONEY = "load, in one unit throughout", "money"

_SHARED: Guide = {
    "name": ("A different name for each row. The other sheets and the plan use it.", "text"),
    "x": ("Where it lies, across. For degrees, rename x to lon and y to lat.", "distance"),
    "y": ("Where it lies, up.", "distance"),
    "lat": ("Latitude.", "degrees north"),
    "lon": ("Longitude.", "degrees east"),
    "from": ("The name of the place where it starts.", "text"),
    "to": ("The name of the place where it ends.", "text"),
    "origin": ("The name of the place where the goods are.", "text"),
    "destination": ("The name of the place that they must reach.", "text"),
    "quantity": ("How much is to be carried.", LOAD_UNIT),
    "unit_cost": ("What it costs to carry one unit this way.", "money for a unit of load"),
    "distance": ("From the place on the left to the place above.", "distance"),
    "settings.format": ("The version of this layout. Leave it as it is.", "none"),
    "settings.problem": ("Which problem the workbook states.", "text"),
    "settings.name": ("What results and plots call this instance.", "text"),
}

ROUTING: Guide = {
    "type": ("depot or customer.", "text"),
    "delivery": ("What the stop gets from the depot. Empty is 0.", LOAD_UNIT),
    "pickup": ("What the stop hands over, to be taken to the depot. Empty is 0.", LOAD_UNIT),
    "capacity": ("The most that a vehicle may have on board.", LOAD_UNIT),
    "distance": ("From the place on the left to the place above, or: no road.", "distance"),
    "settings.rounding": (
        "How a distance from coordinates is rounded: nearest, up, down or dimacs. "
        "Empty is not at all.",
        "text",
    ),
    "settings.distance_factor": (
        "Multiplies distances from coordinates, as 1.3 might for winding roads. Empty is 1.",
        "a factor",
    ),
}


def guide_to(sheets: Mapping[str, Sheet], own: Guide) -> Sheet:
    """A row for each column of a table, for each matrix, and for each setting."""
    meanings = {**_SHARED, **own}
    rows = [
        [
            "all",
            None,
            "Replace the rows with your own. Keep the headers and the sheets' names.",
            None,
        ]
    ]
    for name, sheet in sheets.items():
        if sheet.header[0] is None:
            rows.append([name, "each cell", *meanings[name]])
            continue
        for title in (row[0] for row in sheet.rows) if name == "settings" else sheet.header:
            field, _, measure = title.partition(" ")
            meaning, unit = meanings.get(f"{name}.{field}") or meanings[field]
            rows.append(
                [name, title, meaning + f" This is measure {measure}." * bool(measure), unit]
            )
    return Sheet(["sheet", "column or setting", "meaning", "unit"], rows)
