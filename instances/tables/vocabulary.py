"""What people call tables, columns and settings, in English, Portuguese, Spanish, French and German.

Each word is in the form that `key_of` gives: in lower case, without accents or spaces.
"""

import re
from typing import Literal, NamedTuple

_PLACE = "stop customer client site location place city town terminal node well"

#: By field, its other names. `PHRASES` has the looser ones.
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
_AMOUNT = (
    "quantity qty amount units load size quantidade qtd qtde cantidad carga unidades quantite "
    "charge menge ladung"
)
MEASURES = f"{WEIGHT} {VOLUME} {PALLETS} {ITEMS} {_AMOUNT} kg m3 cbm tonnes tons litres liters"
IDENTIFIER = "id no nr num number code key ref idx index codigo cod numero nummer"
_NAME = "name label nome nombre nom bezeichnung"
_ORDER = "order job task shipment pedido encomenda orden commande auftrags auftrag bestell"
_TIME = (
    "time times hours hour tempo hora horario tiempo temps heure horaire uhrzeit zeit duration "
    "duracao duracion duree dauer"
)
_WINDOW = "windows window tw slot janela ventana horaria fenetre creneau plage fenster"
_OPENS = (
    "earliest early ready opening opens open start begin inicio inicial abertura abre apertura "
    "desde debut ouverture beginn anfang fruhestens fruheste fruhester offnung"
)
_CLOSES = (
    "latest late due deadline closing closes close end finish fim final fechamento fin "
    "cierre hasta fermeture ende spatestens spateste spatester schluss"
)
_VISIT = (
    f"{_TIME} {_WINDOW} delivery service visit arrival customer date at available allowed entrega "
    "atendimento livraison liefer shift work working operating turno jornada schicht"
)
_MOST = "maximum maximal maximale maxima maximo max limit limite"
_COST = "costs cost custo costo coste cout kosten price rate"
_DISTANCE = "distance dist distancia distanz entfernung strecke"
_FROM = "from origin orig source start origem origen origine desde von quelle depart"
_TO = "to destination dest target end destino para hasta nach ziel vers arrivee"
_TRAVEL = "travel driving drive road viagem viaje trajet fahr"
_JOINERS = "of the per in de da do del du des por par pro"
_UNITS = (
    "kg kgs t ton tons tonnes lb lbs g m3 cbm l litres liters km m mi miles meters metres min mins "
    "minutes minutos minuten h hr hrs hours horas s sec secs seconds kmh kph kmph mph deg degrees "
    "dd hhmm eur usd"
)


def any_of(words: str) -> str:
    """A regular expression for one of these words."""
    return f"(?:{'|'.join(sorted(set(words.split()), key=lambda word: (-len(word), word)))})"


def _phrase(*cores: str, beside: str = "") -> str:
    """A word of each core, in either order, with words of `beside` around, and perhaps a unit."""
    joiner, word = f"{any_of(_JOINERS)}?", any_of(beside) if beside else "(?!)"
    before, after = f"(?:{word}{joiner})*", f"(?:{joiner}{word})*"
    orders = {(joiner + before).join(map(any_of, order)) for order in (cores, cores[::-1])}
    return f"{before}(?:{'|'.join(sorted(orders))}){after}(?:{joiner}{any_of(_UNITS)})?"


def _either(*phrases: str) -> re.Pattern[str]:
    return re.compile("|".join(phrases))


def _axis(words: str) -> str:
    beside = "coordinates coordinate coords coord coordenada koordinate position pos gps geo"
    places = " ".join(word for word in PLACE.split() if word not in DEPOT.split())
    return _phrase(words, beside=f"{beside} {places} delivery destination dest drop")


_AXES = {
    "lat": "latitude latitud lat breitengrad breite",
    "lon": "longitude longitud long lon lng langengrad",
    "x": "x",
    "y": "y",
}
_END = f"{PLACE} {IDENTIFIER} zone name"
_LOAD = f"{MEASURES} {_ORDER} customer total gross daily package parcel cargo"

#: By field, the headers that are made of its words, such as `time_window_start` or `Peso total`.
PHRASES = {
    "name": _either(_phrase(_NAME, beside=PLACE), any_of(PLACE.replace(" depot ", " "))),
    "id": _either(_phrase(IDENTIFIER, beside=f"{PLACE} {IDENTIFIER}")),
    "order": _either(_phrase(f"{_ORDER} delivery package parcel", IDENTIFIER), any_of(_ORDER)),
    **{axis: _either(_axis(words)) for axis, words in _AXES.items()},
    **{
        f"depot_{axis}": _either(_phrase(f"{DEPOT} start home", words, beside="coord location"))
        for axis, words in _AXES.items()
    },
    "position": _either("latlon|latlng|latlong|latitudelongitude|gps"),
    "type": _either(
        _phrase("type kind role tipo typ art", beside=f"{PLACE} {_ORDER} operation operacao"),
        "operation|operacao|operacion|action|activity",
    ),
    "depot": _either(_phrase(DEPOT, beside="is flag e es est ist")),
    "delivery": _either(_phrase(DELIVERY, beside=f"{_LOAD} demand demanda") + r"\d?"),
    "pickup": _either(_phrase(PICKUP, beside=f"{_LOAD} demand demanda") + r"\d?"),
    "load": _either(_phrase(MEASURES, beside=_LOAD) + r"\d?"),
    "service": _either(
        _phrase(
            "service servicing unloading unload handling dwell servico atendimento descarga "
            "servicio atencion dechargement entlade",
            beside=f"{_TIME} stop",
        ),
        _phrase("stop visit parada stand halte", _TIME),
        _phrase("duration duracao duracion duree dauer"),
    ),
    "earliest": _either(
        _phrase(_OPENS, beside=f"{_VISIT} start"),
        _phrase("from after min lower a von ab de", f"{_WINDOW} time", beside=_VISIT),
        "(available|open|deliver|delivery)(from|after)|notbefore",
    ),
    "latest": _either(
        _phrase(_CLOSES, beside=f"{_VISIT} start"),
        _phrase("to until till before by b bis ate", f"{_WINDOW} time", beside=_VISIT),
        _phrase("max upper", _WINDOW, beside=_VISIT),
        "(available|open|deliver|delivery)(to|until|till|before|by)|notafter",
    ),
    "window": _either(
        _phrase(_WINDOW, beside=_VISIT),
        "(opening|business|working|delivery)hours|horario|horaires|offnungszeit(en)?",
    ),
    "prize": _either(_phrase("drop skip unserved unassigned outsourcing", "penalty cost")),
    "skills": _either(
        _phrase(
            "skills skill capabilities equipment habilidades competences fahigkeiten",
            beside=f"required requires needed needs {VEHICLE}",
        ),
        "requires|needs|requirements?",
    ),
    "vehicles": _either(
        _phrase("allowed permitted compatible required", VEHICLE, beside="types type")
    ),
    "vehicle": _either(
        _phrase(f"{VEHICLE} {IDENTIFIER} {_NAME}", beside=f"{IDENTIFIER} {_NAME}"),
        "(licen[cs]e|number)?plate|registration|placa|matricula|immatriculation|kennzeichen",
    ),
    "model": _either(
        _phrase("type class model category tipo modelo typ", beside=f"{VEHICLE} id {_NAME}")
    ),
    "count": _either(
        _phrase(
            "count quantity qty available availability quantidade qtd cantidad disponibles anzahl",
            beside=f"{VEHICLE} number num max is",
        ),
        _phrase(
            "number num n no nb numero nombre max total",
            "vehicles trucks veiculos vehiculos vehicules",
        ),
        "fleetsize",
    ),
    "capacity": _either(
        _phrase(
            "capacity cap payload capacidade capacidad capacite kapazitat nutzlast",
            beside=f"{MEASURES} {VEHICLE} {_MOST} carrying",
        )
        + r"\d?",
        _phrase(_MOST, f"{MEASURES} flow", beside=f"{VEHICLE} {MEASURES}"),
        "upper|upperbound|upperlimit|ub|limit|chargeutile",
    ),
    "start": _either(
        _phrase(f"start home origin {DEPOT}", beside=f"{PLACE} {IDENTIFIER} name start home")
    ),
    "end": _either(_phrase("end finish", beside=f"{PLACE} {IDENTIFIER} name")),
    "returns": _either(_phrase("returns return roundtrip", beside=f"to must {DEPOT}")),
    "fixed_cost": _either(
        _phrase("fixed fix fixo fijo fixe", _COST, beside=f"{VEHICLE} day daily route"),
        _phrase(
            _COST, "day daily route trip use startup setup dispatch activation", beside=VEHICLE
        ),
    ),
    "distance_cost": _either(
        _phrase(_COST, f"{_DISTANCE} km mile kilometer kilometre", beside="unit variable fuel"),
        _phrase(_COST, "variable variavel var"),
    ),
    "max_duration": _either(
        _phrase(_MOST, _TIME, beside="route work working shift tour total trip rota ruta"),
        _phrase("shift work working", f"length duration hours {_MOST}"),
        "jornada|arbeitszeit",
    ),
    "max_distance": _either(
        _phrase(_MOST, f"{_DISTANCE} km range", beside="route travel tour total daily"),
        _phrase("range autonomia autonomie reichweite"),
    ),
    "max_stops": _either(
        _phrase(
            _MOST, "stops customers orders visits tasks jobs deliveries paradas", beside="route"
        )
    ),
    "speed": _either(
        _phrase(
            "speed velocity velocidade velocidad vitesse geschwindigkeit",
            beside=f"average avg mean media moyenne {VEHICLE}",
        )
    ),
    **dict.fromkeys(("from", "origin"), _either(_phrase(_FROM, beside=_END), "ozone(id)?|de")),
    **dict.fromkeys(("to", "destination"), _either(_phrase(_TO, beside=_END), "dzone(id)?")),
    "distance": _either(_phrase(f"{_DISTANCE} meters metres", beside=_TRAVEL)),
    "time": _either(_phrase(f"{_TIME} seconds", beside=_TRAVEL)),
    "value": _either(
        _phrase(f"{_DISTANCE} {_TIME} meters metres seconds", beside=_TRAVEL),
        _phrase("fluxo flujo flux fluss custo costo cout kosten"),
    ),
    "length": _either(_phrase(f"{_DISTANCE} length comprimento longitud longueur lange")),
    "unit_cost": _either(_phrase(_COST, beside="unit unitario unitaire variable variavel stuck")),
    "quantity": _either(_phrase(f"{_AMOUNT} demanda demande bedarf fluxo flujo flux")),
}

#: A second load and its capacity, where no header shows them to be so.
NUMBERED = [f"{field}_{k}" for field in ("delivery", "pickup", "capacity") for k in range(2, 6)]
FIELDS = {*COLUMNS, *PHRASES, *NUMBERED}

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
    f"window|janela|ventana|fenetre|fenster|^tw|^{any_of(f'{_OPENS} {_CLOSES}')}(time|date)?$",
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
