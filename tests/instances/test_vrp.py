"""The data of a vrp, its checker, and the reasons why an instance has no solution."""

import pickle

import pandas as pd
import pytest
import vrp_cases
from helpers import examples
from hypothesis import given

import tightgap as tg
from tightgap.instances.reading import from_dict
from tightgap.instances.vrp.checker import Route, schedule

LINE = {"coordinates": [[0, 0], [10, 0], [20, 0]]}
BOTH = {"routes": [{"vehicle_type": 0, "stops": [1, 2]}]}


def on_a_line(kind=None, **fields):
    return tg.VehicleRouting(vehicle_types=[kind or {}], **(LINE | fields))


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ({"capacity": 4}, {"delivery": [0, 3, 2]}, "leaves the depot with a load of 5, over"),
        (
            {"capacity": 4},
            {"delivery": [0, 0, 3], "pickup": [0, 2, 0]},
            "customer 1 with a load of 5",
        ),
        (
            {"capacity": [9, 1]},
            {"delivery": [0, [1, 1], [1, 1]]},
            "2 in measure 2, over the capacity 1",
        ),
        (
            {},
            {"latest": [None, None, 24], "service": 5},
            "reach customer 2 before 25, and its window",
        ),
        ({}, {"earliest": [0, 30, 0], "latest": [59, None, None]}, "reach the depot before 60"),
        ({"earliest": 8}, {"latest": [7, None, None]}, "cannot leave the depot before 8"),
        ({"latest": 19, "end": "open"}, {}, "cannot end before 20, and its shift ends at 19"),
        ({"max_duration": 19}, {"speed": 2}, "takes 20, over the duration limit 19"),
        ({"max_distance": 39}, {}, "is 40 long, over the distance limit 39"),
        ({"max_stops": 1}, {}, "has 2 stops, over the limit of 1"),
        ({"allowed": [1], "name": "van"}, {}, "serves customer 2, which vehicle type van is not"),
        ({"count": 0}, {}, "1 routes are driven by vehicle type 0, which has only 0"),
        (
            {},
            {"duration": [[0, 1, 1], [1, 0, None], [1, 1, 0]]},
            "to customer 2, where there is no road",
        ),
    ],
)
def test_the_checker_explains_each_broken_rule(kind, fields, words):
    assert words in " ".join(tg.check(on_a_line(kind, **fields), BOTH).violations)


def test_the_cost_is_fixed_costs_and_distance_and_prizes():
    problem = on_a_line({"fixed_cost": 7, "distance_cost": 2, "end": "open"}, prize=[None, None, 3])
    routes = [{"vehicle_type": 0, "stops": [1]}, {"vehicle_type": 0, "stops": []}]
    check = tg.check(problem, {"routes": routes})
    assert check.details == {"distance cost": 20, "fixed cost": 7, "prizes forgone": 3}
    assert check.objective == 30
    assert tg.check(problem, {"routes": []}).violations == ("customer 1 is not visited",)


@pytest.mark.parametrize(("first_closes", "leaves", "duration"), [(None, 80, 40), (60, 50, 70)])
def test_a_vehicle_leaves_late_to_wait_less(first_closes, leaves, duration):
    windows = {"earliest": [0, 0, 100], "latest": [None, first_closes, None]}
    assert tg.check(on_a_line({"max_duration": duration}, **windows), BOTH)
    assert not tg.check(on_a_line({"max_duration": duration - 1}, **windows), BOTH)
    visits = schedule(on_a_line(**windows), Route(0, [1, 2]))
    assert (visits[0].departure, visits[2].start, visits[3].arrival) == (leaves, 100, 120)


def test_a_second_late_counts_even_on_a_clock_that_counts_from_1970():
    now = 1.7e9
    assert tg.check(on_a_line({"earliest": now}, latest=[None, None, now + 20]), BOTH)
    assert not tg.check(on_a_line({"earliest": now}, latest=[None, None, now + 19]), BOTH)


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        (
            {"capacity": 2},
            {"pickup": [0, 1, 3]},
            "Customer 2 cannot be served: its load of 3 exceeds",
        ),
        ({}, {"latest": [None, 9, 19]}, "before 10, and its window ends at 9. Nor can 1 more: 2."),
        (
            {"latest": 39},
            {},
            "Customer 2 cannot be served: a route through it cannot end before 40",
        ),
        ({"max_distance": 30}, {}, "the trip is at least 40 long"),
        (
            {"allowed": [2]},
            {},
            "Customer 1 cannot be served: it is not among the customers allowed",
        ),
        (
            {"count": 1, "capacity": 5},
            {"delivery": [0, 3, 3]},
            "deliveries come to 6, and the whole fleet",
        ),
    ],
)
def test_an_instance_that_cannot_be_served_names_the_cause(kind, fields, words):
    result = tg.solve(on_a_line(kind, **fields))
    assert result.status == "infeasible"
    assert words in result.message


def test_a_way_through_another_customer_may_be_quicker_than_the_direct_road():
    duration = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    assert tg.solve(on_a_line(duration=duration, latest=[None, None, 2])).solution == BOTH


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ({"capcity": 3}, {}, "Did you mean 'capacity'"),
        ({"start": 1}, {}, "start is 1, but the only depot is 0"),
        ({"end": "home"}, {}, '"open" ends a route'),
        ({"allowed": [0]}, {}, "allowed holds 0, but the customers are 1 to 2"),
        (
            {"capacity": [1, 2, 3]},
            {"delivery": [0, [1, 1], [1, 1]]},
            "3 entries, but the loads have 2",
        ),
        ({"earliest": 5, "latest": 4}, {}, "ends before it begins"),
        ({}, {"earliest": [0, 5, 0], "latest": [9, 4, 9]}, "window of node 1"),
        ({}, {"delivery": [1, 1, 1]}, "a depot has no load"),
        ({}, {"prize": [2, 1, 1]}, "a depot has no prize"),
        ({}, {"latest": [None, "8:30", 9]}, r"latest\[1\] is '8:30', not a number"),
        ({}, {"duration": [[0] * 3] * 3, "speed": 2}, "either 'duration' or 'speed'"),
        ({}, {"depots": 4}, "depots must be between 1 and 3"),
    ],
)
def test_bad_fields_are_refused_with_their_cause(kind, fields, words):
    with pytest.raises(tg.InputError, match=words):
        on_a_line(kind, **fields)


def test_data_frames_with_gaps_are_taken():
    stops = pd.DataFrame({"latest": [None, 30, None], "prize": [None, None, 4]})
    fleet = pd.DataFrame({"capacity": [5, 9], "count": [None, 2]})
    problem = tg.VehicleRouting(latest=stops.latest, prize=stops.prize, vehicle_types=fleet, **LINE)
    assert problem.vehicle_types == [{"capacity": 5}, {"count": 2, "capacity": 9}]
    assert problem.to_dict()["prize"] == [None, None, 4]


@examples(60)
@given(vrp_cases.problems())
def test_every_field_survives_json_and_pickling(problem):
    for copy in (from_dict(problem.to_dict()), pickle.loads(pickle.dumps(problem))):
        assert copy == problem
        assert copy._fleet == problem._fleet
