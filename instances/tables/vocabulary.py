"""What people call tables, columns and settings. Each list is in the form that `key_of` gives."""

from typing import NamedTuple

_PLACE = "stop customer client site location place city town terminal node well"

#: By field, its other names.
COLUMNS = {
    "name": f"label title {_PLACE} destination link "
    + " ".join(f"{p}name" for p in _PLACE.split()),
    "id": "no nr number code key ref " + " ".join(f"{p}id {p}no" for p in _PLACE.split()),
    "x": "xcoord xcoordinate coordx easting xpos",
    "y": "ycoord ycoordinate coordy northing ypos",
    "lat": "latitude",
    "lon": "longitude lng long",
    "delivery": "deliveries deliver demand drop dropoff linehaul entrega",
    "pickup": "pickups pick collect collection return returns backhaul coleta",
    "service": "servicetime serviceduration stoptime dwell dwelltime",
    "from": "origin source start tail fromnode startnode initnode tailnode",
    "to": "destination dest target end head tonode endnode termnode headnode",
    "origin": "from source start originnode",
    "destination": "to dest target end destinationnode",
    "value": "distance dist km miles time traveltime travel minutes duration cost routecost flow "
    "quantity volume amount trips demand",
    "length": "arclength edgelength distance dist km miles",
    "unit_cost": "variablecost costperunit risk cost",
    "fixed_cost": "fixed fixedcharge openingcost setupcost vehiclecost hubcost fixedhubcost",
    "capacity": "cap vehiclecapacity maxload",
    "quantity": "qty demand volume amount flow trips weight units",
    "duration": "transittime traveltime time periods",
    "release": "ready available earliest releasetime releaseperiod",
    "due": "deadline latest duetime dueperiod",
    "demand": "quantity qty freight volume amount waiting",
    "hold_cost": "holdingcost holding hold inventorycost",
    "oil": "yield production barrels prize score profit",
    **dict.fromkeys(
        ["type", "earliest", "latest", "prize", "vehicles", "count", "start", "end"], ""
    ),
    **dict.fromkeys(["distance_cost", "max_duration", "max_distance", "max_stops"], ""),
    **{f"{key}_{n}": "" for key in ("delivery", "pickup", "capacity") for n in range(2, 10)},
    "refill": "refilltime refilldays recovery recoverydays",
}

#: By setting, its other names.
SETTINGS = {
    "capacity": "vehiclecapacity truckcapacity maxload",
    "vehicles": "vehiclecount numberofvehicles fleetsize trucks count",
    "max_duration": "maxrouteduration durationlimit maxtime",
    "transfer": "alpha discount",
    "hubs": "numberofhubs p",
    "hold_cost": "holdingcost",
    "periods": "horizon",
    "days": "horizon",
    "units": "vehicles vehiclecount fleetsize",
    "shift": "shiftlength tmax",
}

#: A header may end in one of these and mean the same.
SUFFIXES = ("qty", "quantity", "amount", "demand", "volume", "weight", "units", "kg", "km", "min")

#: What stands first in a row that sums up the others.
TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totaal", "soma"}

#: What a cell of a distance table may say where there is no road. The first is what we write.
NO_ROAD = ("no road", "inf", "+inf", "infinity", "∞", "null")

_WINDOWS = (
    "timewindow window twstart twend twearly twlate earliest latest ready readytime due duedate "
    "duetime open close opens closes opentime closetime windowstart windowend deadline"
)
TIME_WINDOWS = dict.fromkeys(_WINDOWS.split(), "time windows")


class Role(NamedTuple):
    """A table that a problem reads."""

    #: Its own name, which is also its reading option, and then its other names.
    names: str
    needed: str = ""
    optional: str = ""
    #: By header, what it would ask for that the problem does not have.
    unsupported: dict[str, str] = {}  # noqa: RUF012
    #: Whether a cell may say that there is no road.
    no_road: bool = False

    @property
    def name(self) -> str:
        return self.names.split()[0]

    @property
    def fields(self) -> list[str]:
        return [*self.needed.split(), *self.optional.split()]


POSITION = "name id x y lat lon"
SETTINGS_TABLE = Role("settings parameters options fleet vehicles vehicle")
NODES = Role("nodes places locations cities terminals sites", "", POSITION)
DISTANCE = Role("distance distances dist distancematrix matrix", "from to value")
COMMODITIES = Role("commodities shipments demand demands trips od", "origin destination quantity")
