import csv
import json

import openpyxl
import pandas as pd
import pytest
from helpers import tightgap
from table_cases import named_sample

import tightgap as tg
from tightgap._export import export
from tightgap._plans import tables_of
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
    sheets, frames = pd.read_excel(tmp_path / "plan.xlsx", None), tables_of(problem, result)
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
