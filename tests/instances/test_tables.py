import math
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest
from helpers import DATA, needs_data
from table_cases import FORMS, STOPS, folder_of, named_sample, read_text, rows_by_table

import tightgap as tg
from tightgap._export import export
from tightgap.instances.families import FAMILIES

every_problem = pytest.mark.parametrize("kind", FAMILIES)
NAMES = "name,delivery\nHome,0\nA,1\nB,2\n"


@every_problem
def test_every_way_of_saving_the_tables_gives_the_same_problem(kind, tmp_path):
    problem = named_sample(kind)
    for form, saved in FORMS.items():
        (folder := tmp_path / form).mkdir()
        for name, rows in rows_by_table(problem).items():
            (folder / f"{name}.csv").write_bytes(saved(rows))
        assert tg.read(folder) == problem, form
    export(problem, tmp_path / "book.xlsx")
    assert tg.read(tmp_path / "book.xlsx") == problem


@every_problem
def test_frames_show_their_problem_by_their_columns(kind):
    problem = named_sample(kind)
    frames = {
        name: pd.DataFrame(rows, columns=header)
        for name, (header, *rows) in rows_by_table(problem).items()
    }
    settings = dict(frames.pop("settings").values[2:].tolist())
    assert tg.read(frames, **settings) == problem


def test_columns_by_synonym_or_by_the_users_mapping(tmp_path):
    expected = read_text(tmp_path, STOPS, capacity=10)
    body = STOPS.partition("\n")[2]
    assert (
        read_text(
            tmp_path, "Customer,X Coord,Y_COORD,Demand (kg),Pick-up qty\n" + body, capacity=10
        )
        == expected
    )
    mapping = {"columns": {"name": "Who", "delivery": "Out"}, "column.pickup": "back"}
    assert read_text(tmp_path, "Who,x,y,Out,Back\n" + body, capacity=10, **mapping) == expected
    assert expected.labels[1] == "São João"


@pytest.mark.parametrize(
    "distance",
    [
        ",B,Other,home,A\nA,4,9,3,\nB,0,9,5,4\nHome,5,9,-,3\nOther,9,0,9,9\n",
        "0,3,5\n3,0,4\n5,4,0\n",
        "km,Home,A,B\nHome,0\nA,3,0\nB,5,4,0\n",
        "From,To,km\nHome,A,3\nB,Home,5\nA,B,4\nB,A,4\nA,Other,1\n",
    ],
)
def test_each_form_of_a_distance_table(distance, tmp_path):
    (tmp_path / "d.csv").write_text(distance)
    problem = read_text(tmp_path, NAMES, capacity=5, distance=str(tmp_path / "d.csv"))
    assert problem.distance.tolist() == [[0, 3, 5], [3, 0, 4], [5, 4, 0]]


def test_a_square_frame_keeps_its_direction():
    for names in (["a", "b"], [0, 1]):
        square = pd.DataFrame([[0, 1], [2, 0]], index=names, columns=names)
        problem = tg.read({"flow": square, "distance": 10 * square}, transfer=0.5)
        assert (problem.flow.tolist(), problem.distance[1, 0]) == ([[0, 1], [2, 0]], 20)


def test_latitude_and_longitude_give_great_circle_kilometres(tmp_path):
    text = "name,Latitude,Longitude,delivery\nequator,0,179.5,0\nacross,0,-179.5,1\npole,90,0,1\n"
    problem = read_text(tmp_path, text, capacity=5)
    assert problem.distance[0, 1:] == pytest.approx([math.radians(d) * 6371.0088 for d in (1, 90)])
    problem.save(tmp_path / "again.json")
    assert tg.read(tmp_path / "again.json").distance.tolist() == problem.distance.tolist()


@pytest.mark.parametrize(
    ("delimiter", "cell", "other", "value"),
    [
        (",", "1.234", "1", 1.234),
        (";", "1,234", "1", 1.234),
        (";", "1.234", "0,5", 1234),
        (";", "1.234", "0.5", 1.234),
        (",", '"1,234"', "0.5", 1234),
        (";", "1 234,5", "1", 1234.5),
        (";", "1.234", "1", None),
        (",", '"1,234"', "1", None),
    ],
)
def test_a_mark_before_three_digits_is_never_guessed(delimiter, cell, other, value, tmp_path):
    text = "name|x|y|delivery\nd|0|0|0\na|{}|0|{}\n".replace("|", delimiter).format(other, cell)
    if value is None:
        with pytest.raises(tg.InputError, match="row 3: 'delivery' .* decimals or thousands"):
            read_text(tmp_path, text, capacity=1)
        assert read_text(tmp_path, text, capacity=1, decimal="comma").delivery[1] in (1234, 1.234)
    else:
        assert read_text(tmp_path, text, capacity=1).delivery[1] == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STOPS.replace(",2,6", ",-6,0"), "row 3: 'delivery' is -6.* positive pickup"),
        (STOPS + "c,1,1,1,1\n", "row 6: 'c' is listed twice, first in row 5"),
        (
            STOPS.replace("0,0,0,0", "0,0,10,0"),
            "row 2: 'Dépôt' is the depot, and must have no delivery",
        ),
        (STOPS + "Depot,1,1,0,0\n", "row 6: the depot must be the first row"),
        (STOPS + "Total,16.5,0.25,10,9.5\n", "row 6: 'Total' looks like a row of totals"),
        (STOPS + "D,,1,1,1\n", "row 6: 'x' is empty"),
        (STOPS.replace("4.5", "4,5"), "row 3: there are 6 cells under 5 headers"),
        (STOPS.replace("4.5", "4 km"), "row 3: 'x' is '4 km', not a number"),
        (STOPS.replace("Bé", '"Bé'), "row 4: a quotation mark"),
        (STOPS.replace("pickup", "pikup"), "if 'pikup' is the pickup"),
        (STOPS.replace("pickup", "due").replace(",6", ",noon"), "row 3: 'due' is 'noon', not a"),
        (STOPS.replace("delivery,pickup", "demand,drop"), "'demand' and 'drop' could each be"),
        (STOPS.replace("x,y", "x,z"), "no column for y"),
        (STOPS.replace("x,y", "lat,lon").replace("4.5", "94.5"), "row 3: lat is beyond 90"),
        (NAMES, "x and y, or lat and lon, or a table of distance"),
        ("a,b\n1,2\n", "do not show which problem"),
    ],
)
def test_mistakes_are_named_with_their_place(text, words, tmp_path):
    with pytest.raises(tg.InputError, match=f"stops.csv: .*{words}"):
        read_text(tmp_path, text, capacity=10)


def test_options_that_settle_what_was_refused(tmp_path):
    with pytest.raises(tg.InputError, match="the capacity is missing"):
        read_text(tmp_path, STOPS)
    text = STOPS.replace("pickup", "pickup,due,phone") + "Depot,1,1,0,0\n"
    problem = read_text(tmp_path, text, capacity=9, depot="depot", ignore="due")
    assert (problem.labels[0], problem.notes) == ("Depot", ("Columns not used: 'phone'.",))
    (tmp_path / "ru.csv").write_bytes("name,x,y,pickup\nСклад,0,0,0\n".encode("cp1251"))
    assert tg.read(tmp_path / "ru.csv", capacity=1, encoding="cp1251").labels == ("Склад",)
    assert "Windows-1252" in tg.read(tmp_path / "ru.csv", capacity=1).notes[0]
    (tmp_path / "mixed.csv").write_bytes(STOPS.encode() + b"Z\xe9,1,1,1,1\n")
    with pytest.raises(tg.InputError, match="line 6: a byte does not fit the UTF-8"):
        tg.read(tmp_path / "mixed.csv", capacity=1)


def test_a_formula_without_its_value_is_not_taken_for_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "delivery"], ["d", 0, 0], ["a", 1, 1, "=1+1"]):
        book.active.append(row)
    book.save(tmp_path / "stops.xlsx")
    with pytest.raises(tg.InputError, match="sheet 'Sheet', row 3: 'delivery' is the formula"):
        tg.read(tmp_path / "stops.xlsx", capacity=5)


def with_formulas(path, cells, calculation):
    """Stops whose pickups are these cells of XML, in a workbook with these settings."""
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "delivery", "pickup"], ["d", 0, 0], ["a", 1, 1, 1, 701]):
        book.active.append(row)
    book.active.append(["b", 2, 2, 1, 702])
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            for marker, cell in zip((701, 702), cells, strict=True):
                text = text.replace(f't="n"><v>{marker}</v>', cell)
            archive.writestr(name, text.replace('fullCalcOnLoad="1"', calculation))
    return tg.read(path, capacity=5)


ZERO, TWO, BLANK = "><f>A1</f><v>0</v>", "><f>A1</f><v>2</v>", 't="str"><f>A1</f><v></v>'


@pytest.mark.parametrize("calculation", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'])
def test_the_zeros_that_xlsxwriter_saves_for_formulas_are_refused(calculation, tmp_path):
    with pytest.raises(tg.InputError, match="row 3: 'pickup' is the formula =A1 with no value"):
        with_formulas(tmp_path / "stops.xlsx", (ZERO, ZERO), calculation)


@pytest.mark.parametrize(
    ("cells", "calculation", "pickups", "doubted"),
    [
        ((ZERO, TWO), "", [0, 0, 2], False),
        ((BLANK, TWO), "", [0, 0, 2], False),
        ((BLANK, BLANK.replace("<v>", "<v> ")), 'fullCalcOnLoad="1"', [0, 0, 0], False),
        ((ZERO, TWO), 'fullCalcOnLoad="1"', [0, 0, 2], True),
        ((ZERO, ZERO), "", [0, 0, 0], True),
    ],
)
def test_calculated_formulas_may_give_zero_or_blank(cells, calculation, pickups, doubted, tmp_path):
    problem = with_formulas(tmp_path / "stops.xlsx", cells, calculation)
    assert problem.pickup.tolist() == pickups
    assert any("formulas" in note for note in problem.notes) == doubted


@pytest.mark.parametrize(
    ("stops", "depot", "distance"),
    [
        ("name,demand\nA,1\nB,2\nYard,\n", "Yard", "0,1,2\n3,0,4\n5,6,0\n"),
        ("demand,pickup\n1,0\n2,0\n0,0\n", "2", "0,1,2\n3,0,4\n5,6,0\n"),
        ("demand,pickup\n1,0\n2,0\n0,0\n", "2", ",0,1,2\n0,0,1,2\n1,3,0,4\n2,5,6,0\n"),
        ("id,demand\n1,1\n2,2\n3,0\n", "3", ",1,2,3\n1,0,1,2\n2,3,0,4\n3,5,6,0\n"),
        (
            "demand,pickup\n1,0\n2,0\n0,0\n",
            "2",
            "from,to,km\n0,1,1\n0,2,2\n1,0,3\n1,2,4\n2,0,5\n2,1,6\n",
        ),
    ],
)
def test_a_depot_that_is_moved_takes_its_distances_along(stops, depot, distance, tmp_path):
    (tmp_path / "d.csv").write_text(distance)
    problem = read_text(tmp_path, stops, capacity=5, depot=depot, distance=str(tmp_path / "d.csv"))
    assert problem.distance.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (problem.labels[0], problem.delivery.tolist(), problem.notes) == (depot, [0, 1, 2], ())


def test_a_misspelt_place_is_refused():
    roads = pd.DataFrame({"from": ["Lyon"], "to": ["Paris"], "length": [4], "risk": [1]})
    goods = pd.DataFrame({"origin": ["lyon"], "destination": ["Pariss"], "quantity": [1]})
    with pytest.raises(
        tg.InputError, match="row 1: there is no place 'Pariss'; did you mean 'Paris'"
    ):
        tg.read(roads, commodities=goods)


def test_tntp(tmp_path):
    net = "<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ a comment\n1 2 50 6 3 ;\n2 1 40 6 3 0.15 4 ;\n"
    (tmp_path / "a_trips.tntp").write_text("<END OF METADATA>\nOrigin 2\n 1 : 7.0; 2 : 0.0;\n")
    arcs = read_text(tmp_path, net, "a_net.tntp", problem="fcnd", fixed_cost=9)
    assert arcs.arcs[1] == {"from": 1, "to": 0, "unit_cost": 3, "fixed_cost": 9, "capacity": 40}
    edges = read_text(tmp_path, net, "a_net.tntp", problem="ndp-uof", fixed_cost_per_length=2)
    assert edges.edges == [{"ends": [0, 1], "length": 6, "fixed_cost": 12, "unit_cost": 3}]
    assert edges.commodities == [{"origin": 1, "destination": 0, "quantity": 7}]
    with pytest.raises(tg.InputError, match="line 4: no link of the same length"):
        read_text(
            tmp_path, net.replace("40 6", "40 7"), "a_net.tntp", problem="ndp-uof", fixed_cost=1
        )


@needs_data
def test_wild_stops_with_their_fleet(tmp_path):
    for name in ("csv_customerInfo.csv", "csv_vehicleInfo.csv"):
        shutil.copy(DATA / "wild" / name, tmp_path)
    problem = tg.read(tmp_path)
    assert (problem.capacity, problem.vehicles, problem.pickup[1]) == (80, 3, 24)
    assert tg.solve(problem).status == "optimal"


@needs_data
@pytest.mark.parametrize(
    ("name", "risk", "first"),
    [
        (
            "Albany-Data.csv",
            "accident probabilities * accident consequences",
            5.75e-6 * 11268.99292,
        ),
        ("Albany-Data.xlsx", "accident probabilities", 5.75e-6),
        ("Buffalo-Data.csv", "acc prob", 5.9e-7),
    ],
)
def test_wild_hazardous_goods_networks(name, risk, first):
    goods = pd.DataFrame({"origin": [1], "destination": [50], "quantity": [10]})
    problem = tg.read(DATA / "wild" / name, columns={"unit_cost": risk}, commodities=goods)
    assert (problem.nodes, len(problem.edges)) == (90, 149)
    assert problem.edges[0]["unit_cost"] == pytest.approx(first)


@needs_data
def test_wild_sioux_falls_and_turkey():
    for kind, links, count in (("fcnd", "arcs", 76), ("ndp-uof", "edges", 38)):
        problem = tg.read(DATA / "wild/SiouxFalls_net.tntp", problem=kind, fixed_cost=1000)
        assert len(getattr(problem, links)) == count
        assert sum(each["quantity"] for each in problem.commodities) == 360600
    with pytest.raises(tg.InputError, match="'flow_original' and 'flow_normalized' could each"):
        tg.read(DATA / "wild/turkey81.xlsx", transfer=0.8)
    turkey = tg.read(DATA / "wild/turkey81.xlsx", flow="flow_original", transfer=0.8)
    assert (turkey.labels[80], turkey.distance[0, 1], round(turkey.flow[1, 0])) == (
        "DÜZCE",
        329,
        17174,
    )
    assert turkey.fixed_cost[0] == 478.957924


GMNS = {
    "node": "node_id,name,x_coord,y_coord,zone_id,node_type\n7,,0,0,2,a\n8,Mill,1,0,,b\n9,,2,0,1,a",
    "link": "link_id,from_node_id,to_node_id,directed,cost,lanes,capacity\n"
    "1,7,8,true,1,2,4\n2,8,9,false,1,1,9",
    "demand": "o_zone_id,d_zone_id,volume\n2,1,8",
}


def test_gmns_zones_lanes_and_links_both_ways(tmp_path):
    with pytest.raises(tg.InputError, match="'lanes' may ask for a capacity for each lane"):
        tg.read(folder_of(tmp_path, GMNS), fixed_cost=1)
    problem = tg.read(tmp_path, fixed_cost=1, columns={"capacity": "capacity * lanes"})
    arcs = [(arc["from"], arc["to"], arc["capacity"]) for arc in problem.arcs]
    assert (problem.labels, arcs) == (("7", "Mill", "9"), [(0, 1, 8), (1, 2, 9), (2, 1, 9)])
    assert problem.commodities == [{"origin": 0, "destination": 2, "quantity": 8}]


@pytest.mark.parametrize(
    ("table", "header", "cells", "words"),
    [
        ("arcs", "Lower", "0 2", "a least flow"),
        ("arcs", "max_trucks", "3 2", "a limit on a link"),
        ("arcs", "u", "3 2", "a limit on a link. If so, give column.capacity=u"),
        ("arcs", "closed", "no yes", "a flag on 1 of 2 rows"),
        ("commodities", "ship by", "9:00 12:00", "clock times"),
    ],
)
def test_a_networks_unused_columns_are_screened_too(table, header, cells, words):
    tables = {
        "arcs": pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "cost": 1, "fixed": 2}),
        "commodities": pd.DataFrame({"origin": ["a", "b"], "destination": "c", "quantity": 1}),
    }
    plain = tg.read(tables)
    tables[table][header] = cells.split()
    with pytest.raises(tg.InputError, match=f"'{header}' .*{words}.*ignore={header}"):
        tg.read(tables)
    assert tg.read(tables, ignore=header) == plain
