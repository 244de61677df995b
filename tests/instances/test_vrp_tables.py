"""A vrp as a workbook, and its routes as a plan."""

import json

import pytest

import tightgap as tg
from tightgap._export import export

ROADS = [[0, 4, 5, 6, None], [4, 0, 3, 2, 7], [5, 3, 0, 1, 8], [6, 2, 1.5, 0, 9], [3, 7, 8, 9, 0]]
EVERY_FIELD = {
    "name": "every field",
    "depots": 2,
    "labels": ["North", "South", "Ashby", "Brill", "Corve"],
    "coordinates": [[10.1, 60.1], [10.5, 59.9], [10.2, 60.3], [10.6, 60.1], [10.4, 59.8]],
    "geographic": True,
    "delivery": [0, 0, [4, 1], [3, 2], [0, 0]],
    "pickup": [0, 0, [0, 0], [1, 1], [2, 5]],
    "service": [0, 0, 5, 10, 0],
    "earliest": [0, 0, 30, 100, 0],
    "latest": [500, None, 40, None, 90],
    "prize": [None, None, None, None, 0],
    "vehicle_types": [
        {"name": "Van", "count": 2, "capacity": [9, None], "end": "open", "allowed": [2, 3]},
        {"start": 1, "end": 0, "fixed_cost": 7, "distance_cost": 1.5, "allowed": []},
        {"earliest": 5, "latest": 400, "max_duration": 99, "max_distance": 80, "max_stops": 2},
    ],
}
MATRICES = {"distance": ROADS, "duration": [[d and 2 * d for d in row] for row in ROADS]}
ROUTES = {"routes": [{"vehicle_type": 0, "stops": [2, 3]}]}


@pytest.mark.parametrize(
    "travel",
    [MATRICES, {"duration": ROADS}, {"speed": 0.8, "rounding": "up", "distance_factor": 1.25}, {}],
)
def test_a_workbook_keeps_every_field(travel, tmp_path):
    problem = tg.VehicleRouting(**EVERY_FIELD, **travel)
    export(problem, tmp_path / "book.xlsx")
    again = tg.read(tmp_path / "book.xlsx")
    assert (again.to_dict(), again.notes) == (problem.to_dict(), ())


def result_of(problem, solution):
    objective = tg.check(problem, solution).objective
    return tg.Result(problem=problem.kind, solution=solution, objective=objective)._about(problem)


def test_the_plan_has_the_times_at_each_stop_and_the_stops_left_out():
    sheets = result_of(tg.VehicleRouting(**EVERY_FIELD, **MATRICES), ROUTES).tables()
    assert sheets["routes"][
        ["name", "arrival", "waiting", "start", "departure"]
    ].values.tolist() == [
        ["North", 30, 0, 30, 30],
        ["Ashby", 40, 0, 40, 45],
        ["Brill", 47, 53, 100, 110],
    ]
    totals = sheets["totals"].iloc[0]
    assert totals[["vehicle", "distance", "duration", "peak load 2"]].tolist() == ["Van", 6, 80, 3]
    assert sheets["left out"]["name"].tolist() == ["Corve"]


def test_the_map_has_each_depot_and_an_open_route_ends_at_its_last_stop(tmp_path):
    result = result_of(tg.VehicleRouting(**EVERY_FIELD, **MATRICES), ROUTES)
    result.save(tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    north, south, line, *_, absent = (feature["properties"] for feature in features)
    assert (north["name"], south["name"]) == ("North", "South")
    assert line == {"route": 1, "vehicle": "Van", "stops": ["North", "Ashby", "Brill"]}
    assert absent == {"name": "Corve", "left_out": True}
    on_map, timeline = result.plot(tmp_path / "plan.png").axes
    assert {"1", "Corve"} <= {text.get_text() for text in on_map.texts}
    assert [text.get_text() for text in timeline.texts] == ["Ashby", "Brill"]
