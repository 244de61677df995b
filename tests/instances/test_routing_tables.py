"""Stops, depots and vehicles in the layouts that people keep. Each is compared as it is read."""

import datetime as dt
import re
import shlex
from math import inf

import pandas as pd
import pytest
from table_cases import FORMS, RICH, folder_of, workbook_of

import tightgap as tg
from tightgap._cli import _pairs

PLAIN = """name,lat,lon,demand
Yard,60.1,10.1,0
Ashby,60.3,10.2,4
Brill,60.2,10.6,3
Corve,59.9,10.4,5
"""
CUSTOMERS = PLAIN.replace("Yard,60.1,10.1,0\n", "")
YARD = "name,lat,lon\nYard,60.1,10.1\n"
TWO_DEPOTS = YARD + "Quay,59.8,10.5\n"
LOADS = "name,demand\nYard,0\nAshby,4\nBrill,3\nCorve,5\n"
KM = [[0, 12, 30, 22], [13, 0, 21, 33], [31, 20, 0, 14], [23, 34, 15, 0]]
NAMES = ("Yard", "Ashby", "Brill", "Corve")


def plus(text, header, *cells):
    """The table with more columns."""
    return "".join(f"{a},{b}\n" for a, b in zip(text.splitlines(), (header, *cells), strict=True))


def square(above=NAMES, beside=NAMES, factor=1):
    top = ",".join([*[""] * bool(beside), *map(str, above)]) + "\n" if above else ""
    rows = ([*beside[k : k + 1], *(factor * d for d in row)] for k, row in enumerate(KM))
    return top + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path_factory):
    def from_tables(tables, **options):
        tables = {"stops": tables} if isinstance(tables, str) else tables
        return tg.read(folder_of(tmp_path_factory.mktemp("t"), tables), name="a", **options)

    return from_tables


SAME_AS_PLAIN = {
    "depot table": {"customers": CUSTOMERS, "depot": YARD},
    "depot table, prefixed": {
        "orders": CUSTOMERS,
        "warehouses": "depot,depot_lat,depot_lon\nYard,60.1,10.1",
    },
    "depot table, names only": {"stops": CUSTOMERS + "Yard,60.1,10.1,0", "depots": "name\nYard"},
    "flag": {"stops": plus(CUSTOMERS + "Yard,60.1,10.1,", "Depot?", "", "", "", "x")},
    "letters": {"stops": plus(CUSTOMERS + "Yard,60.1,10.1,0", "Type", "c", "c", "c", "d")},
    "any header": {
        "stops": plus(CUSTOMERS + "Yard,60.1,10.1,0", "what", *["Customer"] * 3, "Depot")
    },
    "kinds of shop": {"stops": plus(PLAIN, "type", "warehouse", "hotel", "shop", "shop")},
    "portuguese": {
        "a": PLAIN.replace("name,lat,lon,demand", "Nome do cliente,Latitude,Longitude,Peso (kg)")
    },
    "french": {"a": PLAIN.replace("name,lat,lon,demand", "Nom,Latitude,Longitude,Quantité")},
    "german": {"a": PLAIN.replace("name,lat,lon,demand", "Kunde,Breitengrad,Längengrad,Bedarf")},
    "one cell": {"a": re.sub(r"(\d+\.\d),(\d+\.\d)", r'"\1, \2"', PLAIN).replace("lat,lon", "GPS")},
    "keys": {
        "orders": "id,customer_id,qty\n1,3,4\n2,1,3\n3,2,5",
        "customers": "id,name,lat,lon\n1,Brill,60.2,10.6\n2,Corve,59.9,10.4\n"
        "3,Ashby,60.3,10.2\n4,Yard,60.1,10.1",
    },
    "a chain of keys": {
        "orders": "order,client,weight\nA1,K1,4\nA2,K2,3\nA3,K3,5",
        "clients": "client,site_id\nK3,7\nK2,8\nK1,9",
        "places": "site_id,name,lat,lon\n6,Yard,60.1,10.1\n7,Corve,59.9,10.4\n"
        "8,Brill,60.2,10.6\n9,Ashby,60.3,10.2",
    },
    "two ids": {
        "stops": plus(
            PLAIN, "ClientID,SiteID,City limits", *(f"{k},{k + 1},Oslo" for k in range(4))
        )
    },
    "sizes in words": {"stops": plus(PLAIN, "package_size", "None", "Small", "Large", "Small")},
    "ample storage": {"stops": CUSTOMERS, "depots": plus(YARD, "storage_capacity", 12)},
    "a depot among the places": {
        "orders": CUSTOMERS,
        "places": plus(YARD + "Ashby,60.3,10.2", "type", "depot", "customer"),
    },
    "windows of 0": {"stops": plus(PLAIN, "ready,due", *["0,0"] * 4)},
    "the depot again": {"stops": PLAIN + "Yard,60.1,10.1,0"},
    "ids with a point": {
        "orders": "site,qty\n1.0,4\n2.0,3\n3.0,5",
        "sites": plus(re.sub(r",\w+\n", "\n", PLAIN), "id", *range(4)),
    },
    "rows in order": {"places": re.sub(r",\w+\n", "\n", PLAIN), "demand": "demand\n0\n4\n3\n5"},
    "harmless columns": {
        "stops": plus(
            PLAIN,
            "zip,created_at,frequency,active",
            *(f"1{k},2025-03-0{k + 1} 9:15,1,yes" for k in range(4)),
        )
    },
}


@pytest.mark.parametrize("layout", SAME_AS_PLAIN)
def test_layouts_of_the_plain_problem(layout, read):
    assert read(SAME_AS_PLAIN[layout], capacity=10) == read(PLAIN, capacity=10)


@pytest.mark.parametrize(
    "fleet",
    [
        "Plate,Payload,Colour\nAB 1,10,red\nAB 2,10,blue",
        "Type,Number of vehicles,Max load\nVan,2,10",
        "Veículo,Quantidade,Capacidade\nFurgão,2,10",
        "id,name,capacity,is_available\n1,Ada,10,1\n2,Bess,12,0\n3,Cleo,10,1",
        "Type de véhicule,Nombre,Capacité\nCamion,2,10",
        "Capacity,10\nVehicles,2",
        "id,capacity,start,end\n1,10,Yard,Yard\n2,10,yard,",
    ],
)
def test_like_vehicles_leave_it_a_vrpspd(fleet, read):
    assert read({"stops": PLAIN, "vehicles": fleet}) == read(PLAIN, capacity=10, vehicles=2)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Earliest,Latest", ("8:30,13:00", ",9:00", "14:15,")),
        ("Von,Bis", ("8:30,13:00", ",9:00", "14:15,")),
        ("TW start,TW end", ("8:30 AM,1 PM", ",9:00 a.m.", "2:15pm,-")),
        ("opens_at,closes_at", ("08:30:00,13:00:00", "00:00:00,09:00:00", "14:15:00,")),
        ("Início da janela,Fim da janela", ("8h30,13h", ",9h00", "14h15,")),
        (
            "ventana_inicio,ventana_fin",
            ("2025-03-04 08:30,2025-03-04T13:00", ",2025-03-04 9:00", "2025-03-04 14:15,"),
        ),
        (
            "Heure de début,Heure de fin",
            ("04/03/2025 08:30,04/03/2025 13:00", ",04/03/2025 9:00", "04/03/2025 14:15,"),
        ),
        ("Zeitfenster von,Zeitfenster bis", ("8.30 Uhr,13 Uhr", ",9 Uhr", "14.15 Uhr,")),
        ("readyTime,dueTime", ("510,780", "0,540", "855,")),
        ("earliest (h),latest (h)", ("8.5,13", ",9", "14.25,")),
        ("from_time,to_time", ("0.3541666667,0.5416666667", ",0.375", "0.59375,")),
    ],
)
def test_windows_however_they_are_written(header, cells, read):
    problem = read(plus(PLAIN, header, ",", *cells), capacity=10, speed_kmh=30)
    assert (problem.earliest.tolist(), problem.speed) == ([0, 510, 0, 855], 0.5)
    assert problem.latest.tolist() == [inf, 780, 540, inf]


def test_a_window_in_one_cell_or_in_another_table(read):
    options = {"capacity": 10, "speed_kmh": 30}
    problem = read(plus(PLAIN, "Time slot", "", "8:30-13:00", "1 to 3 PM", "22h – 0h"), **options)
    assert problem.earliest.tolist() == [0, 510, 780, 1320]
    assert problem.latest.tolist() == [inf, 780, 900, 1440]
    windows = "customer,start,end\nCorve,22:00,24:00\nBrill,13:00,15:00\nAshby,8:30,13:00"
    assert read({"stops": PLAIN, "time_windows": windows}, **options) == problem
    with pytest.raises(
        tg.InputError, match="row 4: there is no place 'Ashbey'; did you mean 'Ashby'"
    ):
        read({"stops": PLAIN, "windows": windows.replace("Ashby", "Ashbey")}, **options)


def test_a_spreadsheets_own_times_and_dates(tmp_path):
    day = dt.datetime(2025, 3, 4)
    rows = [
        ["name", "x", "y", "demand", "earliest", "latest", "service"],
        ["Yard", 0, 0, 0, dt.time(6), dt.timedelta(hours=30), None],
        ["Ashby", 3, 4, 1, day.replace(hour=23), day.replace(day=5, hour=1), dt.time(0, 15)],
    ]
    workbook_of(tmp_path / "a.xlsx", {"stops": rows})
    for source in (tmp_path / "a.xlsx", pd.DataFrame(rows[1:], columns=rows[0])):
        problem = tg.read(source, capacity=1, speed=1)
        times = problem.earliest, problem.latest, problem.service
        assert [each.tolist() for each in times] == [[360, 1380], [1800, 1500], [0, 15]]


def test_everything_at_once(read):
    problem = read(RICH)
    assert problem.labels == ("Yard", "Quay", "Ashby (17)", "Ashby (18)", "Brill (19)")
    assert problem.delivery[2:].tolist() == [[0.4, 500], [0.1, 250], [0.3, 750]]
    assert (problem.service[2:].tolist(), problem.speed) == ([15, 30, 15], 0.75)
    assert (problem.earliest[2:].tolist(), problem.prize[2:].tolist()) == (
        [480, 480, 570],
        [inf, 90.5, inf],
    )
    assert problem.vehicle_types == [
        {
            "name": "V1, V3",
            "count": 2,
            "capacity": [0.9, 2500],
            "earliest": 420,
            "max_duration": 480,
        },
        {
            "name": "V2",
            "count": 1,
            "capacity": [0.5, 1500],
            "start": 1,
            "end": "open",
            "allowed": [3],
        },
    ]
    assert "Places with no order are not visited: Corve." in problem.notes


@pytest.mark.parametrize("form", FORMS)
def test_saving_the_tables_another_way_changes_nothing(form, read, tmp_path):
    saved = folder_of(tmp_path, RICH, FORMS[form])
    assert tg.read(saved, name="a") == read(RICH)


def test_vehicles_that_a_stop_asks_for(read):
    fleet = "type,count,capacity,has_lift\nVan,1,9,no\nLorry,1,9,yes"
    for header, cells in (("Needs lift", "0,1,0,0"), ("allowed vehicles", ",Lorry,Van;Lorry,")):
        problem = read({"stops": plus(PLAIN, header, *cells.split(",")), "fleet": fleet})
        assert [kind.get("allowed") for kind in problem.vehicle_types] == [[2, 3], None]
    stops = plus(CUSTOMERS, "depot", "Quay", "", "Yard")
    problem = read({"stops": stops, "depots": plus(TWO_DEPOTS, "vehicles", 1, 2)}, capacity=9)
    assert [(k["count"], k["allowed"]) for k in problem.vehicle_types] == [(1, [3, 4]), (2, [2, 3])]


@pytest.mark.parametrize(
    "tables",
    [
        {"distance": square(beside=())},
        {"distance": square(above=())},
        {"distance": square(range(4), range(4))},
        {"distance": square(range(4), ())},
        {"distance": square(range(4))},
        {"distance": "Kilometres\n" + square((), ())},
        {"anything": square()},
        {"stops": LOADS.replace("Yard,0\n", ""), "distance": square()},
        {"stops": LOADS.replace("Yard,0\n", ""), "depots": "name\nYard", "km": square((), ())},
        {"stops": plus("name" + square(), "demand", 0, 4, 3, 5)},
        {"distance_matrix": square(), "time_matrix": square(factor=2)},
    ],
)
def test_matrices_with_and_without_names(tables, read):
    problem = read({"stops": LOADS} | tables, capacity=10)
    assert (problem.kind, problem.labels, problem.distance.tolist()) == ("vrpspd", NAMES, KM)


def test_a_list_of_distances_and_times_in_their_own_units(read):
    pairs = [(a, b, KM[i][j]) for i, a in enumerate(NAMES) for j, b in enumerate(NAMES)]
    roads = "from_id,to_id,distance_m,duration_s\n"
    roads += "".join(f"{a},{b},{1000 * km},{90 * km}\n" for a, b, km in pairs)
    fleet = "capacity,cost_per_km,max_km,max_duration_h\n10,2,80,3"
    problem = read({"stops": LOADS, "roads": roads, "vehicles": fleet})
    assert (problem.distance[0, 1], problem.duration[0, 1]) == (12_000, 18)
    limits = {"capacity": 10, "distance_cost": 0.002, "max_duration": 180, "max_distance": 80_000}
    assert problem.vehicle_types == [limits]


def test_orders_for_one_place_share_its_row_of_the_matrix(read):
    orders = "order_id,customer,demand\n1,Corve,2\n2,Ashby,1\n3,Corve,3"
    problem = read({"orders": orders, "depots": "name\nYard", "distance": square()}, capacity=5)
    assert problem.distance[1].tolist() == [23, 0, 34, 0]


@pytest.mark.parametrize(
    "triangle", ["0\n1,0\n2,4,0\n3,5,6,0", "0,1,2,3\n-,0,4,5\n-,-,0,6\n-,-,-,0"]
)
def test_a_triangle_holds_both_ways(triangle, read):
    distance = read({"stops": LOADS, "distance": triangle}, capacity=9).distance
    assert distance[1].tolist() == distance[:, 1].tolist() == [1, 0, 4, 5]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tipo", "Depósito,Entrega,Coleta,Entrega"),
        ("P/D", ",D,P,D"),
        ("is_pickup", "0,0,1,0"),
        ("Pickup", ",no,yes,"),
    ],
)
def test_rows_that_are_marked_as_pickups(header, cells, read):
    problem = read(plus(PLAIN, header, *cells.split(",")), capacity=9)
    assert (problem.delivery.tolist(), problem.pickup.tolist()) == ([0, 4, 0, 5], [0, 0, 3, 0])


def test_a_matrix_alone_is_a_tour(read):
    problem = read({"distances": square()})
    assert (problem.labels, problem.delivery.any()) == (NAMES, False)


WINDOWS = plus(PLAIN, "start,end", "6:00,18:00", *["8:00,12:00"] * 3)
#: Tables, and the words of their first refusal.
REFUSED = [
    (plus(PLAIN, "Lieferung ab,b", ",", *["8:00,12:00"] * 3), "holds clock times"),
    (plus(WINDOWS, "start 2,end 2", ",", *["14:00,16:00"] * 3), "speed_kmh"),
    (plus(PLAIN, "lift", "", "yes", "no", "no"), "'lift' is a flag on 1 of 3 rows"),
    (
        plus(PLAIN, "status", "", "open", "cancelled", "open"),
        "sets some rows apart, as 'cancelled'",
    ),
    (plus(PLAIN, "day", "", "2025-03-04", "2025-03-05", "2025-03-04"), "several dates"),
    (plus(PLAIN, "penalty", "", 5, 1, 2), "give column.prize=penalty"),
    ({"stops": PLAIN, "tips": YARD}, "places that no route would visit"),
    (plus(PLAIN, "e,l", "5,900", "10,90", "50,60", "20,90"), "look like time windows"),
    (plus(PLAIN, "cages", 0, 3, 1, 2), "If it is a load"),
    (plus(PLAIN, "Pallets", 0, 3, 1, 2), "has no capacity"),
    (plus(PLAIN, "skill", "", "lift", "", ""), "certain vehicles"),
    (
        plus(PLAIN, "type", "depot", "customer", "charging station", "customer"),
        "no depot, customer",
    ),
    (
        plus(PLAIN, "order,type", "0,depot", "1,pickup", "1,delivery", "2,delivery"),
        "picked up at one",
    ),
    (plus(PLAIN, "earliest,latest", "0,24", *["8,12"] * 3), "speed_kmh"),
    (PLAIN.replace("lat,lon", "y,x"), "look like degrees"),
    (PLAIN.replace(",3\n", ",-3\n"), "positive pickup"),
    (PLAIN + "Ashby,60.3,10.2,1", "listed twice"),
    ({"stops": PLAIN, "tolls": square()}, "'tolls' has a value for pairs of places"),
    ({"stops": PLAIN, "drivers": "driver,on,off\nD1,6:00,14:00"}, "'drivers' holds clock times"),
    ({"stops": PLAIN, "fleet": "id,capacity,cost_per_hour\n1,20,30"}, "a further cost"),
    ({"stops": PLAIN, "fleet": "id,capacity,speed\n1,9,30\n2,9,50"}, "differ in 'speed'"),
    (
        {"stops": CUSTOMERS, "depots": TWO_DEPOTS, "fleet": "id,capacity\n1,20"},
        "where the vehicles start",
    ),
    ({"stops": CUSTOMERS, "depots": plus(YARD, "capacity", 8)}, "'capacity' may ask for a limit"),
]


@pytest.mark.parametrize(("tables", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_refusal_gives_the_cause_and_its_options_lead_to_a_problem(tables, words, read):
    """The user adds what each refusal offers first, as a shell would part it."""
    given, refusals = ["capacity=10"], []
    for _ in range(5):
        try:
            assert read(tables, **_pairs("--read", given)).size >= 3
            break
        except tg.InputError as error:
            refusals.append(str(error))
            offered = re.findall(r'"[\w.]+=[^"]+"|[\w.]+=[\w,.]*\w', refusals[-1])
            offered = [each for each in offered if "ignore=" in each] or offered
            given += shlex.split(offered[0].replace("NUMBER", "40"))
    else:
        pytest.fail(f"{given} led nowhere: {refusals}")
    assert words in refusals[0]


def test_the_options_that_say_what_a_column_is(read):
    cages = read(
        plus(PLAIN, "cages", 0, 3, 1, 2), capacity=9, capacity_2=4, columns={"delivery_2": "cages"}
    )
    assert (cages.delivery[1].tolist(), cages.vehicle_types) == ([4, 3], [{"capacity": [9, 4]}])
    signed = read(PLAIN.replace(",3\n", ",-3\n"), capacity=9, negative="pickup")
    assert (signed.delivery.tolist(), signed.pickup.tolist()) == ([0, 4, 0, 5], [0, 0, 3, 0])
    plain = read(PLAIN, capacity=9)
    assert read(PLAIN.replace("lat,lon", "x,y"), capacity=9, xy="latlon") == plain
    assert read(CUSTOMERS, capacity=9, depot="60.1,10.1").replace(labels=NAMES) == plain
    military = plus(PLAIN, "earliest,latest", ",", *["830,1715"] * 3)
    with pytest.raises(tg.InputError, match="looks like hhmm"):
        read(military, capacity=9, speed_kmh=50)
    assert read(military, capacity=9, speed_kmh=50, **{"unit.window": "hhmm"}).latest[1] == 1035
    assert read(WINDOWS, capacity=9, speed_kmh=50, latest="15:30").vehicle_types[0]["latest"] == 930


def test_a_vrpspd_that_was_asked_for_is_not_given_windows(read):
    with pytest.raises(tg.InputError, match="time windows, which a vrpspd does not.*problem=vrp"):
        read(WINDOWS, capacity=9, speed_kmh=50, problem="vrpspd")


def test_a_column_like_4_000_is_never_read_in_silence(read):
    stops = re.sub(r"([345])\n", r"\1.000\n", PLAIN)
    assert "4.000 is read as 4" in read(stops, capacity=9).notes[0]


def test_the_account_of_a_reading_names_each_column_even_if_it_is_refused(tmp_path):
    lines = tg.inspect(folder_of(tmp_path, RICH | {"memo": "to do\nring the garage"})).splitlines()
    assert "memo.csv: not used" in lines
    assert ["Opens", "->", "earliest", "8:00,", "9:30"] in [line.split() for line in lines]
    assert lines[-1].startswith("Read as a vrp problem")
    refused = tg.inspect(tmp_path, ignore="Speed")
    assert re.search(r"Speed \(km/h\) +-> \(ignored\)(.|\n)*Refused: .*speed_kmh=", refused)


def test_amounts_under_a_bare_order_are_not_taken_for_its_number(read):
    places = re.sub(r",\w+\n", "\n", PLAIN)
    amounts = plus(places, "order", 0, 400, 30, 50)
    with pytest.raises(tg.InputError, match="'order' has amounts.*column.delivery=order"):
        read(amounts)
    loaded = read(amounts, capacity=500, columns={"delivery": "order"})
    assert loaded.delivery.tolist() == [0, 400, 30, 50]
    assert read(amounts, columns={"order": "order"}) == read(places)
    assert read(plus(places, "order", 0, 1017, 1090, 1044)) == read(places)
    assert read(plus(places, "order no", 0, 400, 30, 50)) == read(places)


@pytest.mark.parametrize("cell", ["\"{'weight': 4, 'volume': 0.1}\"", "colour=red weight=4"])
def test_loads_packed_into_a_cell_are_not_passed_over(cell, read):
    places = re.sub(r",\w+\n", "\n", PLAIN)
    packed = plus(places, "parcel", "", *[cell] * 3)
    with pytest.raises(tg.InputError, match="'parcel' has 'weight' inside.*ignore=parcel"):
        read(packed)
    assert read(packed, ignore="parcel") == read(places)
    assert read(plus(places, "door", "", *["bell: 4"] * 3)) == read(places)


def test_a_list_of_passengers_is_not_passed_over_beside_a_capacity(read):
    tables = {
        "stops": "stop_id,lat,lon\n0,60.1,10.1\n1,60.3,10.2\n2,60.2,10.6",
        "vehicles": "vehicle,capacity\nA,2\nB,3",
        "pupils": "pupil_id,stop_id\n1,1\n2,1\n3,2\n4,2\n5,2",
    }
    with pytest.raises(tg.InputError, match="rows of 'pupils' name stops.*ignore=pupils"):
        read(tables)
    assert "The stops have no loads." in read(tables, ignore="pupils").notes


def test_depots_that_state_the_vehicles_capacity_are_not_single_vehicles(read):
    depots = plus(TWO_DEPOTS, "capacity,vehicle_capacity", "50,5", "50,5")
    plain = read({"customers": CUSTOMERS, "depots": TWO_DEPOTS}, capacity=5)
    assert read({"customers": CUSTOMERS, "depots": depots}) == plain
    with pytest.raises(tg.InputError, match="'capacity' may ask for a limit"):
        read({"customers": CUSTOMERS, "depots": depots.replace("50,", "8,")})


def test_a_first_row_with_an_early_deadline_is_not_taken_for_the_depot(read):
    places = re.sub(r",\w+\n", "\n", PLAIN)
    stops = plus(places, "deadline_min", 90, 200, 150, 300)
    with pytest.raises(tg.InputError, match="row 2: 'Yard' would be the depot.*depot=Yard"):
        read(stops, speed_kmh=50)
    assert read(stops, speed_kmh=50, depot="Yard").latest[0] == 90
    assert read(stops, speed_kmh=50, depot="60,10").latest.tolist() == [inf, 90, 200, 150, 300]
    assert read(stops.replace(",90", ",400"), speed_kmh=50).latest[0] == 400


def test_a_matrix_may_call_a_lone_depot_just_depot(read):
    tables = {"customers": CUSTOMERS, "depot": YARD, "distance": square()}
    generic = tables | {"distance": square().replace("Yard", "Depot")}
    assert read(generic, capacity=9) == read(tables, capacity=9)
    with pytest.raises(tg.InputError, match="'Yard' has no"):
        read(generic | {"depot": TWO_DEPOTS}, capacity=9)


@pytest.mark.parametrize("word", ["coordenadas", "Coordonnées", "Koordinaten"])
def test_coordinates_in_the_plural(word, read):
    stops = "name,{},demand\nYard,0,0,0\nAshby,30,40,4"
    assert read(stops.format(f"{word}_X,{word}_Y"), capacity=9) == read(
        stops.format("x,y"), capacity=9
    )


def test_a_load_that_is_mapped_may_share_its_header_with_the_vehicles(read):
    bins = PLAIN.replace("demand", "capacity_litres")
    tables = {"bins": bins, "vehicles": "vehicle_id,capacity_litres\nA,9\nB,9"}
    problem = read(tables, columns={"pickup": "capacity_litres"})
    assert (problem.pickup.tolist(), problem.capacity, problem.vehicles) == ([0, 4, 3, 5], 9, 2)


def test_the_loads_that_a_vehicle_accepts_are_not_passed_over(read):
    stops = plus(PLAIN, "waste", "", "glass", "paper", "glass")
    tables = {"stops": stops, "vehicles": "vehicle,capacity,accepted_waste\nA,9,glass\nB,9,paper"}
    with pytest.raises(tg.InputError, match="'accepted_waste' may ask for certain loads"):
        read(tables)
    skills = {"stops.skills": "waste", "fleet.skills": "accepted_waste"}
    assert [each["allowed"] for each in read(tables, columns=skills).vehicle_types] == [[1, 3], [2]]


def test_a_table_of_places_with_no_known_header_is_named_as_the_cause(read):
    with pytest.raises(tg.InputError, match="orders.csv: there is no column for name.*Address"):
        read({"orders": "Address\n1 Mill Lane", "depots": YARD}, stops="orders", problem="vrp")
    network = {
        "arcs": "from,to,unit_cost,fixed_cost\nAshby,Brill,1,2",
        "commodities": "origin,destination,quantity\nAshby,Brill,3",
        "nodes": "Ashby\nBrill",
    }
    with pytest.raises(tg.InputError, match="nodes.csv: there is no column for name.*header"):
        read(network)


def test_a_vehicles_initial_position_is_where_it_starts(read):
    depots = "id,lat,lon\n0,60.1,10.1\n1,59.8,10.5"
    fleet = "vehicle,capacity,initialPosition\nA,9,0\nB,9,1"
    problem = read({"customers": CUSTOMERS, "depots": depots, "vehicles": fleet})
    assert [each.get("start", 0) for each in problem.vehicle_types] == [0, 1]
