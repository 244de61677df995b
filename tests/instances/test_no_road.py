"""A routing problem's matrix may say that there is no road."""

import json
import pickle
import re
from math import inf

import numpy as np
import pandas as pd
import pytest
from table_cases import FORMS, read_text, rows_by_table

import tightgap as tg
from tightgap._export import export
from tightgap.instances.vrpspd.obstacle import obstacle

RING = [[0, 1, inf], [inf, 0, 2], [4, inf, 0]]
NAMES = "name,delivery\nHome,0\nA,1\nB,1\n"


def problem_of(distance, **more):
    count = len(distance)
    labels = ["Home", *"ABCDE"][:count]
    loads = {"delivery": [0] + [1] * (count - 1), "capacity": 5}
    return tg.VRPSPD(distance=distance, labels=labels, name="stops", **loads, **more)


def test_none_and_inf_are_stored_as_inf_and_saved_as_null(tmp_path):
    problem = problem_of([[None, 1, None], [inf, inf, 2], [4, None, 0]])
    assert problem.distance.tolist() == RING
    assert problem == problem_of(np.array(RING)) == pickle.loads(pickle.dumps(problem))
    problem.save(tmp_path / "ring.json")
    saved = json.loads((tmp_path / "ring.json").read_text())
    assert (saved["format"], saved["distance"][0]) == (1, [0, 1, None])
    assert tg.read(tmp_path / "ring.json") == problem
    assert tg.read(tmp_path / "ring.json", distance_scale=2).distance[0].tolist() == [0, 2, inf]


@pytest.mark.parametrize("entry", [np.nan, -inf, "inf", 1e200, 10**400])
def test_nothing_else_is_taken_for_a_missing_road(entry):
    with pytest.raises(tg.InputError, match=r"distance\[0\]\[1\]"):
        problem_of([[0, entry], [None, 0]])


def test_the_checker_names_each_missing_road_and_gives_no_objective():
    problem = problem_of(RING, max_duration=7)
    assert tg.check(problem, {"routes": [[1, 2]]}) == tg.Check(7)
    assert tg.check(problem, {"routes": [[1], [2]]}) == tg.Check(
        None,
        (
            "route 1 drives from customer A to the depot, where there is no road",
            "route 2 drives from the depot to customer B, where there is no road",
        ),
    )


@pytest.mark.parametrize(
    ("distance", "words"),
    [
        ([[0, 1, inf], [1, 0, inf], [1, 1, 0]], "B cannot be reached from the depot"),
        ([[0, 1, 1], [inf, 0, 1], [inf, 1, 0]], "No road leads from customer A back"),
        ([[0, 1, inf], [1, 0, 1], [inf, 1, 0]], "B can be reached and left only by way of .* A"),
    ],
)
def test_a_customer_who_is_cut_off_is_named(distance, words):
    result = tg.solve(problem_of(distance))
    assert result.status == "infeasible"
    assert re.search(words, result.message)


def test_a_ring_or_a_star_of_roads_is_no_obstacle():
    for distance in (RING, [[0, 1, 1], [1, 0, inf], [1, inf, 0]], [[0, 1], [1, 0]]):
        assert obstacle(problem_of(distance, max_duration=7)) is None


def test_missing_roads_come_back_from_a_workbook_and_from_csv(tmp_path):
    problem = problem_of(RING)
    export(problem, tmp_path / "book.xlsx")
    assert tg.read(tmp_path / "book.xlsx") == problem
    for name, rows in rows_by_table(problem).items():
        (tmp_path / f"{name}.csv").write_bytes(FORMS["windows, semicolons"](rows))
    (tmp_path / "book.xlsx").unlink()
    assert tg.read(tmp_path) == problem


@pytest.mark.parametrize(
    "table",
    [
        "inf,1,Inf\nINF,0,2\n4,∞,0\n",
        ",Home,A,B\nHome,,1,No road\nA,null,,2\nB,4,Infinity,\n",
        "from,to,km\nHome,A,1\nA,B,2\nB,Home,4\nA,Home,inf\nB,A,inf\nHome,B,inf\n",
    ],
)
def test_each_form_of_a_distance_table_can_say_no_road(table, tmp_path):
    (tmp_path / "d.csv").write_text(table)
    for distance in (str(tmp_path / "d.csv"), pd.DataFrame(RING, *[["Home", "A", "B"]] * 2)):
        assert read_text(tmp_path, NAMES, capacity=5, distance=distance) == problem_of(RING)


def test_an_empty_cell_is_not_a_missing_road_and_hubs_have_none(tmp_path):
    (tmp_path / "d.csv").write_text(",Home,A,B\nHome,0,1,\nA,1,0,2\nB,,2,0\n")
    with pytest.raises(tg.InputError, match="no distance from 'Home' to 'B'"):
        read_text(tmp_path, NAMES, capacity=5, distance=str(tmp_path / "d.csv"))
    square = pd.DataFrame([[0, 1], [2, 0]], *[["a", "b"]] * 2)
    with pytest.raises(tg.InputError, match="'a' to 'b' is too large"):
        tg.read({"flow": square, "distance": square.replace(1, inf)}, transfer=0.5)


def test_a_vrplib_matrix_may_hold_inf(tmp_path):
    text = "DIMENSION: 3\nCAPACITY: 5\nEDGE_WEIGHT_SECTION\n0 1 inf\ninf 0 2\n4 INF 0\n"
    text += "DEMAND_SECTION\n1 0\n2 1\n3 1\n"
    assert read_text(tmp_path, text, "ring.vrp").distance.tolist() == RING


def test_a_plan_is_shown_and_drawn_without_coordinates(tmp_path):
    saved = {"format": 1, "problem": "vrpspd", "solution": {"routes": [[1, 2]]}}
    (tmp_path / "plan.json").write_text(json.dumps(saved))
    result = tg.Result.load(tmp_path / "plan.json", problem_of(RING))
    assert "Home (2) > A (1) > B (0)" in result.summary()
    assert np.isfinite(result.plot(tmp_path / "plan.png").axes[0].dataLim.bounds).all()
