"""Headers of several words, such as `time_window_start` or `Peso total`, by the field they mean.

Each is a regular expression for a header's key, built from the words that may be in it.
"""

from tightgap.instances.tables.vocabulary import (
    AMOUNT,
    CLOSES,
    COLUMNS,
    DELIVERY,
    DEPOT,
    IDENTIFIER,
    MEASURES,
    NUMBERED,
    OPENS,
    PICKUP,
    PLACE,
    VEHICLE,
    any_of,
)

_NAME = "name label nome nombre nom bezeichnung"
_ORDER = "order job task shipment pedido encomenda orden commande auftrags auftrag bestell"
_TIME = (
    "time times hours hour tempo hora horario tiempo temps heure horaire uhrzeit zeit duration "
    "duracao duracion duree dauer"
)
_WINDOW = "windows window tw tw1 eta slot janela ventana horaria fenetre creneau plage fenster"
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


def _phrase(*cores: str, beside: str = "") -> str:
    """A word of each core, in either order, with words of `beside` around, and perhaps a unit."""
    joiner, word = f"{any_of(_JOINERS)}?", any_of(beside) if beside else "(?!)"
    before, after = f"(?:{word}{joiner})*", f"(?:{joiner}{word})*"
    orders = {(joiner + before).join(map(any_of, order)) for order in (cores, cores[::-1])}
    return f"{before}(?:{'|'.join(sorted(orders))}){after}(?:{joiner}{any_of(_UNITS)})?"


def _either(*phrases: str) -> str:
    return "|".join(phrases)


def _axis(words: str) -> str:
    beside = "coordinates coordinate coords coord coordenada koordinate position pos gps geo"
    beside += " coordenadas coordonnees coordonnee koordinaten"
    places = " ".join(word for word in PLACE.split() if word not in DEPOT.split())
    return _phrase(words, beside=f"{beside} {places} delivery destination dest drop")


_AXES = {
    "lat": "latitude latitud lat breitengrad breite",
    "lon": "longitude longitud long lon lng langengrad lange",
    "x": "x",
    "y": "y",
}
_END = f"{PLACE} {IDENTIFIER} zone name"
_LOAD = f"{MEASURES} {_ORDER} customer total gross daily package parcel cargo"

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
        _phrase(OPENS, beside=f"{_VISIT} start"),
        _phrase("from after min lower a von ab de", f"{_WINDOW} time", beside=_VISIT),
        "(available|open|deliver|delivery)(from|after)|notbefore",
    ),
    "latest": _either(
        _phrase(CLOSES, beside=f"{_VISIT} start"),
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
        _phrase(f"start home origin {DEPOT}", beside=f"{PLACE} {IDENTIFIER} name start home"),
        _phrase("initial starting start", "position location depot node"),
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
    "quantity": _either(_phrase(f"{AMOUNT} demanda demande bedarf fluxo flujo flux")),
}

#: Every field that a column may be.
FIELDS = {*COLUMNS, *PHRASES, *NUMBERED}
