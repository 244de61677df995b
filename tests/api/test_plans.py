import csv
import datetime
import json

import openpyxl
import pandas as pd
import pytest
from helpers import tightgap
from table_cases import as_text, folder_of, named_sample

import tightgap as tg
from tightgap._export import export, with_names
from tightgap._plans import tables_of
from tightgap._stored import read_solution
from tightgap.instances.families import FAMILIES

ODD = ["=1+1", "<b>", "-5", "@x", "'+y", "a\x07b"]


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_plan_is_written_in_the_users_names(kind, tmp_path):
    problem = named_sample(kind)
    result = tg.solve(problem, "heuristic", iterations=50, threads=1)
    result.save(tmp_path / "plan.xlsx")
    result.save(tmp_path / "plan.csv")
    sheets, frames = (
        pd.read_excel(tmp_path / "plan.xlsx", None, engine="openpyxl"),
        tables_of(problem, result),
    )
    assert [(name, list(frame)) for name, frame in frames.items()] == [
        (name, list(sheet)) for name, sheet in sheets.items()
    ]
    first, *_, summary = sheets.values()
    pd.testing.assert_frame_equal(first, next(iter(frames.values())), check_dtype=False)
    assert dict(frames["summary"].values)["objective"] == result.objective
    pd.testing.assert_frame_equal(first, pd.read_csv(tmp_path / "plan.csv"), check_dtype=False)
    assert first.isin(problem.labels).any(axis=1).all()
    assert dict(summary.values)["objective"] == pytest.approx(result.objective)


def test_names_stay_text(tmp_path):
    points = [[node, node % 2] for node in range(len(ODD))]
    problem = tg.VRPSPD(coordinates=points, pickup=[0] + [1] * 5, capacity=9, labels=ODD)
    result = tg.solve(problem)
    for suffix in ("xlsx", "csv"):
        result.save(tmp_path / f"plan.{suffix}")
    names = openpyxl.load_workbook(tmp_path / "plan.xlsx")["routes"]["C"][1:]
    assert {cell.data_type for cell in names} == {"s"}
    assert {cell.value for cell in names} >= set(ODD[:5])
    assert {row[2] for row in rows_of(tmp_path / "plan.csv")} >= {
        "'=1+1",
        "<b>",
        "'-5",
        "'@x",
        "''+y",
    }
    export(problem, tmp_path / "again.xlsx")
    assert tg.read(tmp_path / "again.xlsx").labels[:5] == problem.labels[:5]


def test_from_a_table_of_stops_to_plans_on_the_command_line(tmp_path):
    """A pickup serves no later delivery, and the capacity caps only what is on board."""
    stops = "name;lat;lon;delivery;pickup\nLyon;45,76;4,84;0;0\n"
    stops += "Dijon;47,32;5,04;0;10\nBern;46,95;7,45;10;0\n"
    (tmp_path / "stops.csv").write_text(stops)
    solve = "solve", "stops.csv", "--read", "capacity=10", "--out"
    done = tightgap(*solve, "plan.csv", "--out", "plan.geojson", cwd=tmp_path)
    assert "Lyon (10) > Bern (0) > Dijon (10)" in done.stdout
    assert [row[5] for row in rows_of(tmp_path / "plan.csv")] == [
        "load on leaving",
        "10",
        "0",
        "10",
        "0",
    ]
    line = json.loads((tmp_path / "plan.geojson").read_text())["features"][1]
    assert line["geometry"]["coordinates"][:2] == [[4.84, 45.76], [7.45, 46.95]]
    for out, words in (("stops.csv", "would overwrite"), ("no/plan.xlsx", "cannot be written")):
        done = tightgap(*solve, out, cwd=tmp_path)
        assert (done.returncode, done.stdout, words in done.stderr) == (2, "", True)
    assert (tmp_path / "stops.csv").read_text() == stops


def test_a_refused_plan_leaves_the_old_file(tmp_path):
    (tmp_path / "plan.geojson").write_text("old")
    result = tg.solve(tg.load("vrpspd-sample"), "heuristic", iterations=1)
    with pytest.raises(tg.InputError, match="needs places with latitude and longitude"):
        result.save(tmp_path / "plan.geojson")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("fcnd", {"commodities": 0}),
        ("snd", {"shipments": 0}),
        ("prp-ump", {"shift": 0}),
        ("dispatch", {"fixed_cost": 1e9}),
    ],
)
def test_a_plan_to_do_nothing_can_be_shown_and_saved(kind, settings, tmp_path):
    result = tg.solve(tg.generate(kind, nodes=3, **settings), threads=1)
    assert "optimal" in result._repr_html_()
    assert result.plot(tmp_path / "plan.png").axes
    result.save(tmp_path / "plan.xlsx")
    assert "summary" in openpyxl.load_workbook(tmp_path / "plan.xlsx")


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_saved_plan_reads_back_as_its_solution(kind, tmp_path):
    problem = named_sample(kind)
    result = tg.solve(problem, "heuristic", iterations=50, threads=1)
    for suffix in (".json", ".xlsx", ".csv", *FAMILIES[kind].writers):
        result.save(path := tmp_path / f"plan{suffix}")
        verdict = tg.check(problem, path)
        assert (verdict.violations, verdict.objective) == ((), pytest.approx(result.objective))


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_template_explains_each_column_and_setting_and_reads_back_quietly(kind, tmp_path):
    problem = with_names(tg.generate(kind, nodes=5))
    export(problem, tmp_path / "book.xlsx")
    sheets = pd.read_excel(tmp_path / "book.xlsx", None, engine="openpyxl")
    guide, settings = sheets.pop("guide").iloc[1:], sheets.pop("settings")
    explained = {*zip(guide["sheet"], guide["column or setting"], strict=True)}
    assert guide[["meaning", "unit"]].notna().all(axis=None)
    assert {("settings", key) for key in settings["setting"]} <= explained
    for name, sheet in sheets.items():
        assert (name, "each cell") in explained or {(name, title) for title in sheet} <= explained
    again = tg.read(tmp_path / "book.xlsx")
    assert (again, again.notes, again.labels[0][0].isupper()) == (problem, (), True)


ORDERS = """Order no,Customer,Address,lat,lon,demand,opens,closes
,Yard,1 Quay St,60.1,10.1,0,7:00,18:00
0017,Ashby,=2 Mill Lane,60.3,10.2,4,8:00,9:00
0018,Brill,3 High St,60.2,10.6,3,10:30,12:00
0019,Corve,4 Low St,59.9,10.4,5,,
"""


@pytest.fixture
def saved(tmp_path):
    """A problem from tables, and the rows of its plan: Ashby and Brill, and then Corve."""
    fleet = "vehicle,capacity,speed_kmh\nAda,9,60\nBess,6,60"
    problem = tg.read(folder_of(tmp_path, {"orders": ORDERS, "fleet": fleet}))
    routes = [{"vehicle_type": 0, "stops": [1, 2]}, {"vehicle_type": 1, "stops": [3]}]
    result = tg.Result(problem="vrp", solution={"routes": routes})._about(problem)
    for suffix in ("csv", "xlsx", "json"):
        result.save(tmp_path / f"plan.{suffix}")
    return problem, rows_of(tmp_path / "plan.csv")


def test_a_plan_has_the_users_columns_clock_times_and_notes(saved, tmp_path):
    problem, (header, _, ashby, brill, *_) = saved
    assert dict(zip(header, brill, strict=True)).items() >= {
        ("vehicle", "Ada"),
        ("start", "10:30"),
        ("Order no", "0018"),
        ("Address", "3 High St"),
    }
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = dict(zip(header, book["routes"][3], strict=True))
    assert (cells["start"].value, cells["start"].number_format) == (datetime.time(9), "hh:mm")
    assert (cells["Address"].data_type, ashby[-1]) == ("s", "'=2 Mill Lane")
    assert cells["distance so far"].number_format == "#,##0.00"
    assert {value for _, value in book["summary"].values} >= set(problem.notes) != set()
    assert tg.Result.load(tmp_path / "plan.json").notes == problem.notes
    assert tg.read(tmp_path) == problem  # The plans now lie beside the data.


def swap(rows, column=slice(None)):
    rows[2][column], rows[3][column] = rows[3][column], rows[2][column]


def sort_from_z_to_a(rows):
    rows[1:] = sorted(rows[1:], key=lambda row: row[3], reverse=True)


def put(rows, row, column, value):
    rows[row][column] = value


@pytest.mark.parametrize(
    ("edit", "outcome"),
    [
        (swap, [(0, [2, 1]), (1, [3])]),
        (lambda rows: swap(rows, 2), [(0, [2, 1]), (1, [3])]),
        (lambda rows: swap(rows, 3), [(0, [2, 1]), (1, [3])]),
        (sort_from_z_to_a, [(0, [1, 2]), (1, [3])]),
        (lambda rows: put(rows, 3, 0, "2"), [(0, [1]), (1, [3, 2])]),
        (lambda rows: rows.pop(2), [(0, [2]), (1, [3])]),
        (lambda rows: put(rows, 2, 3, "Ashbey"), "row 3: there is no place 'Ashbey'; did you mean"),
        (lambda rows: put(rows, 1, 1, "Bess"), "row 2: 'vehicle' differs"),
        (lambda rows: rows.insert(3, rows[1]), "row 4: a depot is in the middle"),
        (lambda rows: put(rows, 0, 0, "tour"), "has the columns route, name"),
    ],
    ids=[
        "moved",
        "renumbered",
        "retyped",
        "sorted",
        "reassigned",
        "deleted",
        "misspelt",
        "vehicle",
        "depot",
        "header",
    ],
)
def test_a_plan_that_was_edited_by_hand(edit, outcome, saved, tmp_path):
    problem, rows = saved
    edit(rows)
    (tmp_path / "edited.csv").write_text(as_text(rows, ";"))
    if isinstance(outcome, str):
        with pytest.raises(tg.InputError, match=f"edited.csv: .*{outcome}"):
            tg.check(problem, tmp_path / "edited.csv")
    else:
        routes = read_solution(tmp_path / "edited.csv", problem).solution["routes"]
        assert [(route["vehicle_type"], route["stops"]) for route in routes] == outcome


def test_the_terminal_gets_a_short_listing_and_then_the_result():
    problem = tg.generate("vrpspd", customers=900)
    routes = [[*range(first, first + 100)] for first in range(1, 901, 100)]
    solution = {"routes": [*routes[:4], *([stop] for route in routes[4:] for stop in route)]}
    result = tg.Result(problem="vrpspd", status="feasible", objective=5.0, solution=solution)
    lines = result._about(problem)._for_terminal().splitlines()
    assert lines[-1] == "vrpspd: feasible, objective 5"
    assert len(lines) < 50
    assert "of 504 rows, some cut short" in lines[-4]


def test_a_dense_design_is_drawn_as_a_table_of_its_arcs(tmp_path):
    pairs = [(i, j) for i in range(9) for j in range(9) if i != j]
    problem = tg.FixedChargeDesign(
        nodes=9,
        arcs=[{"from": i, "to": j, "unit_cost": 1, "fixed_cost": 0} for i, j in pairs],
        commodities=[{"origin": i, "destination": j, "quantity": 1 + i} for i, j in pairs],
    )
    solution = {"open": [*range(72)], "flows": [[k, k, 1 + i] for k, (i, _) in enumerate(pairs)]}
    result = tg.Result(problem="fcnd", solution=solution)._about(problem)
    on_map, table = result.plot(tmp_path / "design.png").axes
    assert on_map.get_title() == "The 40 busiest of 72 open arcs"
    assert len(table.collections[0].get_offsets()) == 72
