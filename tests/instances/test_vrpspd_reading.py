import json

import numpy as np
import pytest
import vrplib
from helpers import DATA, examples, needs_data
from hypothesis import given
from hypothesis import strategies as st

import tightgap as tg
from tightgap.instances.catalogue import entries

TEXT = """NAME : four
TYPE : VRPSPD
DIMENSION : 4
VEHICLES : 2
CAPACITY : 10
DISTANCE : 50
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
4 -2.5 6
PICKUP_AND_DELIVERY_SECTION
1 0 0 10000000 9 0 0
2 0 0 10000000 2 1 4.5
3 0 0 10000000 2 2 5
4 0 0 10000000 2 3 6
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "case.vrp"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return tg.read(path, **options)

    return read


def test_the_columns_mean_what_lkh_means(read):
    problem = read(TEXT)
    assert problem.delivery.tolist() == [0, 4.5, 5, 6]
    assert problem.pickup.tolist() == [0, 1, 2, 3]
    assert problem.service.tolist() == [0, 2, 2, 2]
    assert (problem.name, problem.vehicles, problem.max_duration) == ("four", 2, 50)


@pytest.mark.parametrize(
    ("form", "expected"),
    [("EXACT_2D", 2**0.5), ("EUC_2D", 1), ("CEIL_2D", 2), ("FLOOR_2D", 1), ("MAN_2D", 2)]
    + [("MAX_2D", 1), ("ATT", 1), ("GEO", 158)],
)
def test_coordinate_forms(read, form, expected):
    assert read(TEXT.replace("EXACT_2D", form)).distance[0, 2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("layouts", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_matrix_forms_with_headers_after_the_matrix(read, layouts, numbers):
    for layout in layouts.split():
        section = f"EDGE_WEIGHT_SECTION\n{numbers}\nEDGE_WEIGHT_FORMAT: {layout}\nEOF"
        problem = read(TEXT.replace("EXACT_2D", "EXPLICIT").replace("EOF", section))
        assert problem.distance.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \t\n\n"])
def test_files_as_people_save_them(read, encoding, line_end):
    text = TEXT.replace("four", "São João")
    assert read(text.replace("\n", line_end).encode(encoding)) == read(text)


def test_reading_options(read):
    rounded = TEXT.replace("EXACT_2D", "EUC_2D")
    problem = read(rounded, distance_scale="0.5", vehicles="none", flow_scale=2)
    assert (problem.distance[0, 2], problem.max_duration, problem.service[1]) == (0.5, 25, 1)
    assert (problem.vehicles, problem.capacity, problem.delivery[1]) == (None, 20, 9)
    assert read(rounded, rounding="none") == read(TEXT)
    assert read(TEXT.replace("CAPACITY : 10\n", ""), capacity=10) == read(TEXT)
    with pytest.raises(tg.InputError, match="unknown reading option 'hubs'.*distance_scale"):
        read(TEXT, hubs=3)


def test_a_depot_that_is_not_first(read):
    text = TEXT.replace("2 2 5", "2 0 0").replace("SECTION\n1\n-1", "SECTION\n3\n-1")
    problem = read(text)
    assert problem.coordinates[0].tolist() == [1, 1]
    assert problem.labels == ("3", "1", "2", "4")


@pytest.mark.parametrize("depot", [1, 3])
def test_a_sol_file_has_the_numbers_of_the_instances_file(read, depot, tmp_path):
    """The vrplib package, given both files, arrives at our cost."""
    text = TEXT.replace("2 2 5", "2 0 0").replace("SECTION\n1\n-1", f"SECTION\n{depot}\n-1")
    read(text).save(tmp_path / "problem.json")
    saved = {"format": 1, "problem": "vrpspd", "solution": {"routes": [[3, 1], [2]]}}
    (tmp_path / "result.json").write_text(json.dumps(saved))
    tg.Result.load(tmp_path / "result.json", tg.read(tmp_path / "problem.json")).save(
        tmp_path / "case.sol"
    )
    solution = vrplib.read_solution(tmp_path / "case.sol")
    points = vrplib.read_instance(tmp_path / "case.vrp", compute_edge_weights=False)["node_coord"]
    tours = [points[[depot - 1, *route, depot - 1]] for route in solution["routes"]]
    length = sum(np.hypot(*np.diff(tour, axis=0).T).sum() for tour in tours)
    assert solution["cost"] == pytest.approx(length)


@pytest.mark.parametrize(
    ("form", "distance", "factor"),
    [("EUC_2D", 141, 100), ("CEIL_2D", 142, 100), ("MAN_2D", 200, 100), ("ATT", 45, 100)]
    + [("EXACT_2D", 2**0.5, 1)],
)
def test_scale_applies_before_rounding_and_to_durations_too(read, form, distance, factor):
    problem = read(TEXT.replace("EXACT_2D", f"{form}\nSCALE : 100"))
    assert problem.distance[0, 2] == pytest.approx(distance)
    assert (problem.max_duration, problem.service[1]) == (50 * factor, 2 * factor)
    assert any("SCALE" in note for note in problem.notes) == (factor != 1)


def test_scaled_decimals_are_not_rounded_up_by_their_binary_noise(read):
    text = TEXT.replace("EXACT_2D", "CEIL_2D\nSCALE : 100").replace("3 1 1", "3 0.07 0")
    assert read(text).distance[0, 2] == 7


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("3 1 1", "3 1 x", "line 11: 'x' is not a number"),
        ("3 1 1", "2 1 1", "line 11: node 2 is listed twice"),
        ("3 1 1\n", "", "line 8: NODE_COORD_SECTION has 3 rows"),
        ("2 2 5", "2 -2 5", "line 16: the pickup -2 is negative"),
        ("3 0 0 10000000", "3 0 80 5", "line 16: 80 to 5 is not a time window"),
        ("9 0 0", "9 0 3", "line 14: the depot has a delivery"),
        ("1\n-1", "1\n2\n-1", "line 15: the depot has a pickup"),
        ("EOF", "PRIZE_SECTION\n1 0", "line 21: PRIZE_SECTION"),
        ("VEHICLES : 2", "VEHICLES_FIXED_COST : 2", "line 4: the header VEHICLES_FIXED_COST"),
        ("EXACT_2D", "GEO\nSCALE : 10", "line 8: SCALE is not supported beside GEO"),
        ("EXACT_2D", "EUC_2D\nSCALE : 0", "line 8: SCALE must be above 0"),
        ("VRPSPD", "VRPB", "TYPE VRPB is not supported"),
        ("DIMENSION : 4", "DIMENSION : 2000000000", "DIMENSION is 2000000000"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(read, old, new, words):
    with pytest.raises(tg.InputError, match=f"case.vrp: .*{words}"):
        read(TEXT.replace(old, new))


def test_json_keeps_everything(read, tmp_path):
    problem = read(TEXT.replace("EXACT_2D", "EUC_2D"), distance_scale=0.1)
    problem.save(tmp_path / "saved.json")
    again = tg.read(tmp_path / "saved.json")
    assert again == problem
    assert np.array_equal(again.distance, problem.distance)
    with pytest.raises(tg.InputError, match="has format 2"):
        read(json.dumps(problem.to_dict() | {"format": 2}))


JUNK = st.sampled_from(
    ["", "0", "-1", "1e999", "nan", "x", ":", "\n", "EOF", "9" * 400, "[]", "{}"]
)


@examples(400)
@given(
    st.booleans(), st.lists(st.tuples(st.integers(0, 200), JUNK | st.text(max_size=3)), max_size=3)
)
def test_any_damage_gives_a_problem_or_an_input_error(tmp_path_factory, as_json, edits):
    path = tmp_path_factory.getbasetemp() / "fuzz"
    path.write_text(TEXT)
    words = (json.dumps(tg.read(path).to_dict()) if as_json else TEXT).replace(",", " ,").split(" ")
    for place, junk in edits:
        words[place % len(words)] = junk
    path.write_text(" ".join(words), errors="replace")
    try:
        assert tg.read(path).size == 3
    except tg.InputError as error:
        assert str(error).startswith(str(path))


@needs_data
def test_every_catalogue_instance_at_hand_loads():
    at_hand = [
        name
        for name, entry in entries().items()
        if entry.problem == "vrpspd" and (DATA / entry.file).exists()
    ]
    sizes = [tg.load(name).size for name in at_hand]
    assert len(sizes) >= 185
    assert max(sizes) == 30_000


@needs_data
def test_the_vrplib_package_reads_the_same_matrix():
    path = DATA / "vrpspd/rieck-asymmetric/20_2_01.vrpspd"
    assert np.array_equal(tg.read(path).distance, vrplib.read_instance(path)["edge_weight"])


@needs_data
def test_wild_files_that_are_read():
    def wild(name, **options):
        return tg.read(DATA / "wild" / name, **options)

    assert wild("lkh_crlf_CMT1X.vrpspd") == tg.load("salhi-nagy/CMT1X")
    assert wild("lkh_rcdp1001.vrpspdtw").kind == "vrp"
    assert wild("lkh_CMT6X.vrpmpd").max_duration == 200
    assert wild("pyvrp_SmallVRPSPD.vrp").pickup[2] == 3
    assert "id, delivery, pickup" in wild("three_column_HCMC-100-1.vrpspd").notes[0]
    assert "exceeds the capacity 20" in tg.solve(wild("CMT11T.vrpspd")).message
    cases = [
        (wild("fspd_CMT1X.vrp", rounding="none"), 466.77),
        (wild("dethloff_raw_c0530.txt"), 635.62),
    ]
    for problem, value in cases:
        result = tg.solve(problem, "heuristic", iterations=10**6, threads=1, target=value + 0.01)
        assert result.objective == pytest.approx(value, abs=0.01)


@needs_data
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("broken_lkh_CON3-0.vrpspd", "line 63: 'VRPSPD' is not a number"),
        ("multicompartment_CMT11X.vrpspd", "CAPACITY has 2 values"),
    ],
)
def test_wild_files_that_are_refused(name, words):
    with pytest.raises(tg.InputError, match=words):
        tg.read(DATA / "wild" / name)
