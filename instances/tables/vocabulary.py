"""What people call tables, columns and settings.

The words are English, Portuguese, Spanish, French and German. Each is in the form that `key_of`
gives: in lower case, without accents or spaces.
"""

from typing import Literal, NamedTuple

_PLACE = "stop customer client site location place city town terminal node well"

#: By field, its other names. `phrases.py` has the looser ones.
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
    "capacity": "cap vehiclecapacity maxload hubcapacity",
    "quantity": "qty demand volume amount flow trips weight units",
    "duration": "transittime traveltime time periods",
    "release": "ready available earliest releasetime releaseperiod",
    "due": "deadline latest duetime dueperiod",
    "demand": "quantity qty freight volume amount waiting",
    "hold_cost": "holdingcost holding hold inventorycost",
    "oil": "yield production barrels prize score profit",
    "refill": "refilltime refilldays recovery recoverydays",
    "distance": "dist km miles length",
    "time": "traveltime minutes duration",
    "zone": "zoneid taz",
    "directed": "isdirected",
}

#: Words for the things that the tables are about.
PLACE = (
    f"{_PLACE} cust loc point store shop outlet vertex station depot warehouse cliente local ponto "
    "cidade loja parada nodo punto ciudad lugar tienda ubicacion localidad sitio lieu ville noeud "
    "magasin arret kunden kunde ort standort stadt knoten filiale deposito almacen lager"
)
VEHICLE = (
    "vehicles vehicle veh trucks truck lorry van car fleet veiculos veiculo caminhao vehiculos "
    "vehiculo camiones camion vehicules vehicule fahrzeuge fahrzeug lkw"
)
DEPOT = (
    "depots depot depo warehouses warehouse dc hub base distributioncenter distributioncentre "
    "depositos deposito armazem garagem cd almacenes almacen bodega cedis entrepots entrepot lager"
)
DELIVERY = (
    "deliveries delivery deliver demands demand dropoff drop linehaul entregas entrega demandas "
    "demanda livraisons livraison demande lieferung liefer bedarf nachfrage zustellung"
)
PICKUP = (
    "pickups pickup collections collection collect returns return backhaul coletas coleta recolha "
    "recogidas recogida recoleccion collecte ramassage enlevement abholung abhol retoure"
)
WEIGHT = "weight mass peso poids gewicht masse"
VOLUME = "volumen volume vol cube cubagem"
PALLETS = "pallets pallet palettes palette paletten paletes palets pales tarimas"
ITEMS = (
    "boxes box cartons cases crates parcels packages pieces pcs items caixas cajas bultos colis "
    "kisten pakete stuck"
)
AMOUNT = (
    "quantity qty amount units load size quantidade qtd qtde cantidad carga unidades quantite "
    "charge menge ladung"
)
MEASURES = f"{WEIGHT} {VOLUME} {PALLETS} {ITEMS} {AMOUNT} kg m3 cbm tonnes tons litres liters"
IDENTIFIER = "id no nr num number code key ref idx index codigo cod numero nummer"
#: Words for the start and the end of a time window.
OPENS = (
    "earliest early ready opening opens open start begin inicio inicial abertura abre apertura "
    "desde debut ouverture beginn anfang fruhestens fruheste fruhester offnung offnet"
)
CLOSES = (
    "latest late due deadline closing closes close end finish fim final fechamento fin "
    "cierre hasta fermeture ende spatestens spateste spatester schluss schliesst"
)


def any_of(words: str) -> str:
    """A regular expression for one of these words."""
    return f"(?:{'|'.join(sorted(set(words.split()), key=lambda word: (-len(word), word)))})"


#: A second load and its capacity, where no header shows them to be so.
NUMBERED = [f"{field}_{k}" for field in ("delivery", "pickup", "capacity") for k in range(2, 6)]

#: By setting, its other names. A setting that is also a column has that column's phrases too.
SETTINGS = {
    "capacity": "vehiclecapacity truckcapacity maxload",
    "vehicles": "vehiclecount numberofvehicles fleetsize trucks count numvehicles nvehicles "
    "veiculos vehiculos vehicules fahrzeuge",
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

#: What the reading option `negative` may make of a negative delivery.
NEGATIVE = Literal["pickup"]


class Suspect(NamedTuple):
    """A kind of column that would change the answer, and so is never passed over."""

    #: Found anywhere in the header's key.
    pattern: str
    #: What it asks for, and any way to get that.
    feature: str
    #: It asks for nothing if no cell is above this.
    harmless: float = 0.0
    #: Whether words in its cells count too, and not only numbers and flags.
    in_words: bool = False
    #: The field that it may be, if the problem has one for it.
    field: str = ""


class Role(NamedTuple):
    """A table that a problem reads."""

    #: Its own name, which is also its reading option, and then its other names.
    names: str
    needed: str = ""
    optional: str = ""
    suspects: tuple[Suspect, ...] = ()
    #: Whether a cell may say that there is no road.
    no_road: bool = False
    #: The fields that may have several columns, such as a load in kilograms and one in pallets.
    several: str = ""
    #: The fields for which the reader chooses among columns that fit alike.
    lenient: str = ""
    #: Whether it only names and places things, so that only its suspects can matter.
    is_descriptive: bool = False

    @property
    def name(self) -> str:
        return self.names.split()[0]

    @property
    def fields(self) -> list[str]:
        return [*self.needed.split(), *self.optional.split()]


TIME_WINDOWS = Suspect(
    f"window|janela|ventana|fenetre|fenster|^tw|^{any_of(f'{OPENS} {CLOSES}')}(time|date)?$",
    "time windows",
    in_words=True,
)
#: What a link may ask for, beyond costs and a capacity.
LINK_LIMITS = (
    Suspect("^(lower|lb$|min(imum)?(flow|load|cap|$))", "a least flow"),
    Suspect("upper|^ub$|^max(?!speed)|(?<!speed)limit|bound|capa[cz]", "a limit on a link"),
)

POSITION = "name id x y lat lon"
SETTINGS_TABLE = Role(
    "settings parameters options fleet vehicles vehicle params parametros parametres parameter "
    "einstellungen"
)
NODES = Role(
    "nodes places locations cities terminals sites node nos nodos noeuds knoten cidades ciudades "
    "villes",
    "",
    POSITION,
)
DISTANCE = Role(
    "distance distances dist distancematrix matrix distancia distancias distanz distanzen "
    "entfernung entfernungen distanzmatrix entfernungsmatrix matriz matrice km",
    "from to value",
    suspects=LINK_LIMITS,
)
FLOW = Role("flow flows fluxo fluxos flujo flujos flux fluss")
COMMODITIES = Role(
    "commodities shipments demand demands trips od demanda demandas demande bedarf",
    "origin destination quantity",
    suspects=(TIME_WINDOWS, Suspect("^release|^max|limit", "a limit on a shipment")),
)
