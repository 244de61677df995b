"""The checkers and readers of fcnd, dispatch and snd."""

import pytest

import tightgap as tg

NETWORK = tg.FixedChargeDesign(
    nodes=3,
    labels=["a", "b", "c"],
    arcs=[
        {"from": 0, "to": 1, "unit_cost": 1, "fixed_cost": 10, "capacity": 4},
        {"from": 1, "to": 2, "unit_cost": 1, "fixed_cost": 10},
        {"from": 0, "to": 2, "unit_cost": 5, "fixed_cost": 1, "capacity": 3},
    ],
    commodities=[{"origin": 0, "destination": 2, "quantity": 6}],
)
TERMINAL = tg.Dispatch(
    fixed_cost=[5, 7], capacity=[3, 9], demand=[2, 4], hold_cost=[9, 8], route_cost=[[1, 2], [3, 4]]
)
TIMETABLE = tg.ServiceNetwork(
    nodes=3,
    periods=5,
    hold_cost=0.5,
    services=[
        {"from": i, "to": i + 1, "duration": 1, "fixed_cost": 10, "unit_cost": 1, "capacity": 4}
        for i in (0, 1)
    ],
    shipments=[{"origin": 0, "destination": 2, "quantity": 6, "release": 1, "due": 4}],
)
DOW = "MULTIGEN.DAT:\n 3 3 1\n1 2 1 4 10 1 1\n2 3 1 9 10 1 2\n1 3 5 3 1 1 3\n1 3 6\n"
BOLAND = (
    "NODES,3\n1,1,-,-\n2,2,-,-\n3,3,-,-\nARCS,2\n0,1,2,1,10,4,1,9,9.0\n1,2,3,1,10,4,1,9,9.0\n"
    "COMMODITIES,1\n0,1,3,6,1,4,9,9.0\nhorizon=4\n"
)


def legs(first, second, vehicles=2):
    departures = [[0, first, vehicles], [1, second, 2]]
    return {"departures": departures, "flows": [[0, 0, first, 6], [0, 1, second, 6]]}


def test_costs():
    flows = [[0, 0, 4], [0, 1, 4], [0, 2, 2]]
    assert tg.check(NETWORK, {"open": [0, 1, 2], "flows": flows}).objective == 21 + 8 + 10
    assert tg.check(TERMINAL, {"open": [0], "shipped": [[2, 1], [0, 0]]}).objective == 5 + 4 + 24
    # Waiting costs at the origin and on the way, but not at the destination.
    assert [tg.check(TIMETABLE, legs(*t)).objective for t in ((1, 2), (1, 3), (2, 3))] == [
        52,
        55,
        55,
    ]


@pytest.mark.parametrize(
    ("problem", "solution", "words"),
    [
        (NETWORK, {"open": [2], "flows": [[0, 2, 6]]}, "arc 2 (from a to c) carries 6, above"),
        (NETWORK, {"open": [2], "flows": [[0, 2, 3]]}, "has 3 too much at node a"),
        (NETWORK, {"open": [], "flows": [[0, 2, 3]]}, "which is not open"),
        (NETWORK, {"open": [2], "flows": [[0, 2, -1]]}, "negative flow"),
        (NETWORK, {"open": [3], "flows": []}, "3 is not an arc"),
        (TERMINAL, {"open": [0], "shipped": [[2, 2], [0, 0]]}, "above its capacity 3"),
        (TERMINAL, {"open": [0], "shipped": [[0, 0], [1, 0]]}, "link 1 ships 1, but is not open"),
        (TERMINAL, {"open": [1], "shipped": [[0, 0], [3, 0]]}, "only 2 waits"),
        (TERMINAL, {"open": [], "shipped": [[0, 0]]}, "2 rows of 2"),
        (TIMETABLE, legs(0, 2), "leaves 0 at time 0 with more than is there"),
        (TIMETABLE, legs(2, 2), "leaves 1 at time 2 with more than is there"),
        (TIMETABLE, legs(1, 4), "was due at 4"),
        (TIMETABLE, legs(1, 2, vehicles=1), "carries 6, with room for 4"),
        (TIMETABLE, {"departures": [], "flows": []}, "delivers only 0 of 6"),
    ],
)
def test_each_broken_rule_is_named(problem, solution, words):
    assert words in " ".join(tg.check(problem, solution).violations)


def test_a_shipment_that_cannot_be_in_time_is_named():
    late = TIMETABLE.replace(shipments=[TIMETABLE.shipments[0] | {"release": 3}])
    for result in (tg.solve(late), tg.solve(late, "lqn")):
        assert result.status == "infeasible"
        assert "shipment 0 (from 0 to 2) cannot arrive in time" in result.message


def test_the_summary_is_a_timetable_with_each_vehicles_fill():
    summary = str(tg.solve(TIMETABLE))
    assert "100%, 50%" in summary
    assert "0.0% saved on sending everything direct" in summary


def test_benchmark_formats(tmp_path):
    (tmp_path / "a.dow").write_text(DOW)
    (tmp_path / "b.txt").write_text(BOLAND)
    network, timetable = tg.read(tmp_path / "a.dow"), tg.read(tmp_path / "b.txt")
    assert (network.arcs[0], network.commodities) == (NETWORK.arcs[0], NETWORK.commodities)
    assert (timetable.services, timetable.shipments) == (TIMETABLE.services, TIMETABLE.shipments)
    assert timetable.periods == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DOW.replace("2 3 1 9", "2 4 1 9"), "line 4: 4 must be a whole number, from 1 to 3"),
        (DOW.replace(" 3 3 1", " 3 2000000000 1"), "line 2: 2000000000 arcs"),
        (DOW.replace("1 3 6", "1 3 -6"), "line 6: -6 must not be negative"),
        (BOLAND.replace("0,1,3,6", "0,1,7,6"), "line 9: there is no node 7"),
        (BOLAND.replace("10,4,1,9", "10,4,1.5,9"), "line 6: 1.5 must be a whole number"),
        (BOLAND.replace("ARCS,2", "ARCS,1"), "line 7: expected COMMODITIES"),
    ],
)
def test_damaged_files_name_their_line(text, words, tmp_path):
    (tmp_path / "file.txt").write_text(text)
    with pytest.raises(tg.InputError, match=words):
        tg.read(tmp_path / "file.txt")


def test_a_network_too_large_to_expand_is_refused_before_it_is_built():
    wide = TIMETABLE.replace(
        periods=10**6, shipments=[TIMETABLE.shipments[0] | {"due": 10**6}] * 50
    )
    with pytest.raises(tg.InputError, match="Use longer periods"):
        tg.solve(wide)
