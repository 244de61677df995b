"""The tables of a routing problem, and how each is told from the others."""

from typing import Any

from tightgap.instances.distances import Rounding
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.grids import Grid
from tightgap.instances.tables.table_set import TableSet
from tightgap.instances.tables.vocabulary import (
    COMMODITIES,
    DEPOT,
    DISTANCE,
    FLOW,
    NUMBERED,
    POSITION,
    TIME_WINDOWS,
    VEHICLE,
    Role,
    Suspect,
    any_of,
)

LOADS = " ".join(["delivery pickup load", *(each for each in NUMBERED if "capacity" not in each)])
CAPACITIES = " ".join(["capacity", *(each for each in NUMBERED if "capacity" in each)])
WINDOWS = "earliest latest window"
COORDINATES = "x lat position"
DEPOT_POSITION = "depot_lat depot_lon depot_x depot_y"
LIMITS_OF_TIME = ("earliest", "latest", "max_duration")

#: The settings, with their kinds.
SETTINGS: dict[str, Any] = {
    **dict.fromkeys(("name", "depot", "start", "end"), str),
    **dict.fromkeys(("vehicles", "max_stops"), int | None),
    **dict.fromkeys((*CAPACITIES.split(), *LIMITS_OF_TIME, "service"), float | None),
    **dict.fromkeys(("fixed_cost", "distance_cost", "max_distance"), float | None),
    **dict.fromkeys(("speed", "speed_kmh", "distance_factor"), float | None),
    "rounding": Rounding,
}

STOPS = Role(
    "stops customers customer clients sites",
    "",
    f"{POSITION} order {LOADS} service {WINDOWS} type depot prize skills vehicles "
    f"position {DEPOT_POSITION} {CAPACITIES} count",
    (
        TIME_WINDOWS,
        Suspect("freq|frecuen|haufig|visits|timesper|perweek", "several visits to a stop", 1, True),
        Suspect(
            "preced|predecessor|successor|pair|sibling|(pickup|delivery)(index|node|loc)",
            "one stop before another",
            in_words=True,
        ),
        Suspect(
            "latitud|longitud|(pickup|origin|from|source|to)(lat|lon|lng|x$|y$)",
            "a second place",
            in_words=True,
        ),
        Suspect(
            "^(weekday|days?$|dia$|visitday|deliveryday|(mon|tues|wednes|thurs|fri)day)",
            "days",
            in_words=True,
        ),
        Suspect(
            any_of(f"{VEHICLE} driver".replace(" van car ", " ")), "certain vehicles", in_words=True
        ),
        Suspect("depot|warehouse|deposito|almacen", "a certain depot", in_words=True),
        Suspect(
            "skill|requir|needs|restrict|compatib|forbid|hazmat", "certain vehicles", in_words=True
        ),
        Suspect("demand|weight|volume|pallet|peso|poids|gewicht|supply|oferta", "another load"),
        Suspect("penal", "a cost at which a stop may be left out", field="prize"),
        Suspect("optional|mandatory", "stops that may be left out"),
        Suspect("^max|limit|capac", "a limit"),
    ),
    several="delivery pickup load capacity",
    lenient="id name",
)
#: A further suspect of the stops, where something limits time.
TIME_SPENT = Suspect(
    "^(wait|service|unload|loading|setup|release)|time$|duration|tempo|tiempo|temps|zeit|dauer"
    "|min(s|ut.*)?$",
    "time at a stop",
    field="service",
)
#: The other names of a table that lists what is to be served.
ORDERS = Role(
    "orders order jobs deliveries shipments demand demands tasks clientes pedidos entregas paradas "
    "commandes livraisons kunden auftrage"
)
DEPOTS = STOPS._replace(names=f"depots {DEPOT}")
FLEET = Role(
    f"fleet {VEHICLE} vehicletypes vans lorries frota flota flotte fuhrpark caminhoes",
    "",
    f"count vehicle model {CAPACITIES} start end returns {WINDOWS} fixed_cost distance_cost "
    f"max_duration max_distance max_stops speed skills {DEPOT_POSITION} x y lat lon",
    (
        Suspect("cost|custo|cout|kosten|price|rate|wage", "a further cost"),
        Suspect("break|rest|lunch|pause", "breaks"),
        Suspect("trips|reload|viagens|viajes", "several routes for a vehicle", 1),
        Suspect("compart", "compartments", 1),
        Suspect("battery|charg|range|tank", "a limited range"),
        Suspect("latitud|longitud|lat$|lon$|lng$", "a further place"),
        Suspect("^m(ax|in)|limit|capa[cz]|weight|volume|pallet|load|kg$|m3$", "a limit"),
        Suspect("time|hour|shift|duration|speed", "a time"),
        Suspect("allowed|restrict|forbid|compatib|zone|depot", "certain stops", in_words=True),
        Suspect("^(support|accept)(s|ed)", "certain loads", in_words=True),
    ),
    several="capacity",
    lenient="vehicle model",
)
ROADS = DISTANCE._replace(needed="from to", optional="distance time value", no_road=True)
DURATION = ROADS._replace(
    names="duration durations time times traveltime traveltimes timematrix durationmatrix minutes "
    "tempo tempos tiempo tiempos temps duree durees zeit zeiten fahrzeit fahrzeiten zeitmatrix"
)

_LINKS = Role("arcs edges links link roads lanes network services")
_WELLS = Role("wells", "oil")


def recognises(tables: TableSet) -> bool:
    """A delivery or a pickup shows stops. So does less, where nothing shows another problem."""
    headers = [tables.header(grid, STOPS) for grid in tables.free() if not is_matrix(tables, grid)]
    if tables.names(FLOW):
        return False
    if any(header.has_any("delivery pickup") for header in headers):
        return True
    if tables.mentions(_WELLS, "oil"):
        return any(header.has("earliest", "latest") for header in headers)
    if COMMODITIES.name in tables.options or tables.mentions(COMMODITIES, *COMMODITIES.fields):
        return False
    if any(header.has("load") or header.has("earliest", "latest") for header in headers):
        return True
    is_placed = any(header.has_any(COORDINATES) for header in headers) or tables.names(DISTANCE)
    return is_placed and not tables.names(_LINKS)


def is_matrix(tables: TableSet, grid: Grid) -> bool:
    """Whether a table has a value for pairs of places, as a list or as a square."""
    stops = tables.header(grid, STOPS)
    if stops.has("x", "y") or stops.has("lat", "lon"):
        return False
    if (roads := tables.header(grid, ROADS)).has("from", "to"):
        ends = [key_of(roads.row.at(roads.columns[end][0])) for end in ("from", "to")]
        # A window may be headed `from` and `to` as well, but then the stops have names.
        return not stops.has_any("name id") or (
            ends != ["start", "end"] and roads.has_any(ROADS.optional)
        )
    if stops.has_any(f"{LOADS} {WINDOWS} service"):
        return False
    number = tables.numbers(grid, ROADS)

    def count(cells: list[Any]) -> int:
        return sum(cell is not None and number.attempt(cell) is not None for cell in cells)

    # An index or a triangle changes either count by one.
    width = max((count(row.cells) for row in (*grid.rows[:3], *grid.rows[-1:])), default=0)
    height = sum(bool(count(row.cells[-2:])) for row in grid.rows)
    return min(width, height) > 1 and abs(width - height) <= 1
