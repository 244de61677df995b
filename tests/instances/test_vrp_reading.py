"""The text formats of fleets, tours and scores, and VRPLIB solutions."""

import pytest
from helpers import DATA, needs_data
from table_cases import FLEET_TEXTS, read_text

import tightgap as tg
from tightgap.instances.catalogue import entries

#: By file, some of the fields that it must give.
FIELDS = {
    "solomon.txt": {
        "name": "T2",
        "latest": [200, 90, 80],
        "service": [0, 5, 5],
        "vehicle_types": [{"count": 2, "capacity": 10}],
    },
    "cordeau.txt": {
        "labels": ["3", "4", "1", "2"],
        "delivery": [0, 0, 4, 3],
        "vehicle_types": [
            {"count": 1, "capacity": 9, "max_duration": 50},
            {"count": 1, "capacity": 8, "start": 1},
        ],
    },
    "golden.txt": {
        "vehicle_types": [
            {"count": 2, "capacity": 5, "fixed_cost": 20},
            {"count": 1, "capacity": 9, "fixed_cost": 35, "distance_cost": 1.2},
        ]
    },
    "jd.txt": {
        "distance": [[0, 40], [44, 0]],
        "duration": [[0, 9], [11, 0]],
        "pickup": [0, 0.5],
        "vehicle_types": [{"count": 3, "capacity": 2.5, "fixed_cost": 300, "distance_cost": 0.5}],
    },
    "fleet.vrp": {
        "depots": 2,
        "earliest": [0, 0, 5, 0],
        "vehicle_types": [
            {"name": "vehicles 1, 3", "count": 2, "capacity": 5, "allowed": [2]},
            {"name": "vehicle 2", "count": 1, "capacity": 9, "start": 1},
        ],
    },
    "tour.tsp": {"problem": "vrpspd", "vehicles": 1, "delivery": [0, 0, 0], "rounding": "nearest"},
    "scores.oplib": {
        "problem": "prp-ump",
        "shift": 9,
        "labels": ["2", "1", "3"],
        "oil": [0, 4, 7],
        "travel": [[0, 5, 4], [5, 0, 3], [4, 3, 0]],
    },
}


@pytest.mark.parametrize("name", FLEET_TEXTS)
def test_each_format_is_recognised_by_its_content(name, tmp_path):
    content = read_text(tmp_path, FLEET_TEXTS[name].replace("\n", "\r\n"), "file").to_dict()
    assert {key: content[key] for key in FIELDS[name]} == FIELDS[name]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("solomon.txt", "10 90", "91 90", "line 10: 91 to 90 is not a time window"),
        ("solomon.txt", "2 6 8", "3 6 8", "line 11: expected node 2, not 3"),
        ("solomon.txt", " 80 5", " 80", "line 11: expected `id x y demand"),
        ("cordeau.txt", "2 1 2 2", "1 1 2 2", "line 1: type 1 is not supported"),
        ("cordeau.txt", "4 9 9 0 0\n", "", "the file ends after 6 lines"),
        ("golden.txt", "1.2 0 1", "1.2 1 1", "line 7: a least number of vehicles"),
        ("golden.txt", "3\n2\n", "3\n3\n", "line 5: 3 vehicle types are announced, and 2 follow"),
        ("jd.txt", "1,0,44,11\n", "", "no row from 1 to 0"),
        ("jd.txt", "0,1,40", "0,7,40", "line 13: 7 must be a whole number, from 0 to 1"),
        ("fleet.vrp", "2 9\n3 5", "2 9", "CAPACITY_SECTION has 2 rows, but VEHICLES is 3"),
        ("fleet.vrp", "2 2\n3 1", "2 3\n3 1", "3 must be a whole number, from 1 to 2"),
        ("fleet.vrp", "VEHICLES_DEPOT", "VEHICLES_RELOAD", "VEHICLES_RELOAD_SECTION: this section"),
        ("tour.tsp", "EOF", "FIXED_EDGES_SECTION\n1 2", "line 8: FIXED_EDGES_SECTION"),
        ("scores.oplib", "COST_LIMIT: 9\n", "", "COST_LIMIT is missing"),
        ("scores.oplib", "3 7", "3 -7", "line 12: the score -7 is negative"),
    ],
)
def test_damage_is_named_with_its_line(name, old, new, words, tmp_path):
    assert old in FLEET_TEXTS[name]
    with pytest.raises(tg.InputError, match=f"{name}: .*{words}"):
        read_text(tmp_path, FLEET_TEXTS[name].replace(old, new), name)


def test_in_a_solution_file_a_routes_number_is_its_vehicle(tmp_path):
    problem, path = read_text(tmp_path, FLEET_TEXTS["fleet.vrp"], "a.vrp"), tmp_path / "a.sol"
    solution = {"routes": [{"vehicle_type": 0, "stops": [2]}, {"vehicle_type": 1, "stops": [3]}]}
    tg.Result(problem="vrp", solution=solution)._about(problem).save(path)
    assert path.read_text() == "Route #1: 2\nRoute #2: 3\nCost 16\n"
    path.write_text("Route #1:\nRoute #2: 2\nRoute #3: 3\nTime 4\n")
    assert "vehicles 1, 3 is not allowed" in tg.check(problem, path).violations[0]
    for text, words in (
        ("Route #4: 2", "there is none"),
        ("Route #1: 9", "9 must be a whole"),
        ("Route #1: 2\n3", "expected `Route"),
    ):
        path.write_text(text)
        with pytest.raises(tg.InputError, match=f"a.sol: line .*{words}"):
            tg.check(problem, path)


@needs_data
def test_one_instance_of_each_catalogued_set_loads():
    at_hand = {
        name.partition("/")[0]: name
        for name, entry in reversed(entries().items())
        if entry.problem == "vrp" and (DATA / entry.file).exists()
    }
    assert len(at_hand) >= 10
    assert {tg.load(name).kind for name in at_hand.values()} == {"vrp"}
