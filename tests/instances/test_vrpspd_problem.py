import pickle

import numpy as np
import pandas as pd
import pytest

import tightgap as tg

FIELDS = {
    "distance": [[0, 1, 2], [1, 0, 4], [3, 5, 0]],
    "delivery": [0, 1, 6],
    "pickup": [0, 6, 1],
    "capacity": 10,
}


def test_the_checker_follows_the_load_along_the_route():
    problem = tg.VRPSPD(**FIELDS, labels=["depot", "Ana", "Rui"])
    assert tg.check(problem, {"routes": [[2, 1]]}) == tg.Check(8)
    wrong_way = tg.check(problem, {"routes": [[1, 2]]})
    assert wrong_way.violations == (
        "route 1 leaves customer Ana with a load of 12, over the capacity 10",
    )
    assert not wrong_way


def test_the_checker_names_every_broken_rule():
    problem = tg.VRPSPD(**FIELDS, vehicles=1, service=1, max_duration=5.5)
    assert tg.check(problem, {"routes": [[2], [], [2]]}).violations == (
        "customer 1 is not visited",
        "customer 2 is visited 2 times",
        "2 routes are used, but there are only 1 vehicles",
        "route 1 takes 6, over the duration limit 5.5",
        "route 3 takes 6, over the duration limit 5.5",
    )
    assert "-1 is not a customer" in str(tg.check(problem, {"routes": [[-1, 1]]}))


@pytest.mark.parametrize(
    "solution", [{}, {"routes": [1]}, {"routes": [[1.5]]}, {"routes": [[True]]}, 3]
)
def test_a_solution_of_the_wrong_shape_is_bad_input(solution):
    with pytest.raises(tg.InputError):
        tg.check(tg.VRPSPD(**FIELDS), solution)


def test_rounding_in_sums_is_not_an_overload():
    problem = tg.VRPSPD(distance=np.ones((3, 3)), delivery=[0, 0.1, 0.2], capacity=0.3)
    assert tg.check(problem, {"routes": [[1, 2]]})
    assert tg.solve(problem).objective == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"delivery": [0, -1, 2]}, r"delivery\[1\] is -1"),
        ({"pickup": [3, 1, 1]}, "depot and has no load"),
        ({"pickup": [0, 1]}, "pickup has 2 entries, but 3"),
        ({"pickup": [0, "a", 1]}, r"pickup\[1\] is 'a'"),
        ({"pickup": [0, None, 1]}, r"pickup\[1\] is None"),
        ({"distance": [[0, 1, 2], [1, 0], [1, 2, 0]]}, "row 1 has 2"),
        ({"distance": np.full((3, 3), np.nan)}, r"distance\[0\]\[0\] is nan"),
        ({"distance": None}, "'distance' or 'coordinates'"),
        ({"capacity": None}, "'capacity' is missing"),
        ({"capacity": float("inf")}, "finite"),
        ({"vehicles": 1.5}, "whole number"),
        ({"labels": ["a"]}, "labels has 1"),
        ({"time_windows": []}, "unknown vrpspd field 'time_windows'"),
    ],
)
def test_bad_fields_are_named(change, words):
    with pytest.raises(tg.InputError, match=words):
        tg.VRPSPD(**(FIELDS | change))


def test_a_problem_is_immutable_and_owns_its_data():
    delivery = np.array([0.0, 1, 6])
    problem = pickle.loads(pickle.dumps(tg.VRPSPD(**(FIELDS | {"delivery": delivery}))))
    delivery[1] = 9
    assert problem == tg.VRPSPD(**FIELDS)
    with pytest.raises(AttributeError):
        problem.capacity = 3
    with pytest.raises(ValueError, match="read-only"):
        problem.distance[0, 1] = 3
    assert problem.replace(capacity=3).capacity == 3


def test_data_frames_serve_as_fields():
    frame = pd.DataFrame({key: FIELDS[key] for key in ("delivery", "pickup")}, index=[7, 8, 9])
    matrix = pd.DataFrame(FIELDS["distance"])
    problem = tg.VRPSPD(
        distance=matrix, delivery=frame.delivery, pickup=frame[["pickup"]], capacity=10
    )
    assert problem == tg.VRPSPD(**FIELDS)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"capacity": 5}, "customer 2 is 6"),
        ({"capacity": 6, "vehicles": 1}, "at least 2 vehicles"),
        ({"max_duration": 4}, "customer 2 takes at least 5"),
    ],
)
def test_plain_infeasibility_is_explained(change, words):
    result = tg.solve(tg.VRPSPD(**(FIELDS | change)), "heuristic")
    assert (result.status, result.solution) == ("infeasible", None)
    assert words in result.message


def test_the_generator_repeats_itself():
    settings = {"nodes": 12, "asymmetry": 0.3, "layout": "clustered"}
    one, two, other = (tg.generate("vrpspd", seed=seed, **settings) for seed in (1, 1, 2))
    assert one == two != other
    assert one.size == 11


def test_a_label_that_says_what_it_is_gets_no_second_noun():
    problem = tg.VRPSPD(**FIELDS, labels=["depot", "Customer 01", "Rui"])
    assert list(tg.check(problem, {"routes": []}).violations) == [
        "Customer 01 is not visited",
        "customer Rui is not visited",
    ]
