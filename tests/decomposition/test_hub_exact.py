from unittest import mock

import numpy as np
import pytest
from exact_methods import unclamped_bounds
from helpers import DATA, assert_honest, assert_proved, examples, needs_data
from hub_cases import make, optimum, problems
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import tightgap as tg
from tightgap.decomposition.hub import transport
from tightgap.decomposition.hub.transport import HubDistances, cuts_at


@examples(60)
@given(problems(1, 5))
def test_both_formulations_agree_with_brute_force(problem):
    best = optimum(problem)
    for formulation in ("flow", "path"):
        for solver in ("highs", "scip"):
            options = {"formulation": formulation, "solver": solver, "warm_start": False}
            assert_proved(tg.solve(problem, "mip", **options), best)


@examples(300)
@given(problems())
def test_benders_agrees_with_brute_force(problem):
    best = optimum(problem)
    assert_proved(tg.solve(problem, "benders", warm_start=False, threads=1), best)
    assert_proved(tg.solve(problem, threads=1), best)


@examples(100)
@given(problems())
def test_benders_agrees_with_brute_force_after_the_cuts_of_a_large_instance(problem):
    best = optimum(problem)
    with mock.patch.object(transport, "_MOST_STEPS", 0), unclamped_bounds(best) as overshoots:
        assert_proved(tg.solve(problem, "benders", warm_start=False, threads=1), best)
    assert not overshoots


def test_rounding_does_not_lift_a_bound_above_an_optimum_of_zero():
    assert_proved(tg.solve(make(1312, 6), "benders", warm_start=False, threads=1), 0)


@pytest.mark.parametrize("seed", [12, 18, 23, 36])
def test_benders_agrees_with_the_path_model_where_it_must_branch(seed):
    problem = make(seed, 9)
    result = tg.solve(problem, "benders", warm_start=False, threads=1)
    assert_proved(result, tg.solve(problem, "mip", formulation="path").objective)
    assert result.stats["nodes"] > 1


@examples(100)
@given(st.integers(0, 10**6))
def test_a_cut_is_valid_everywhere_and_tight_at_its_point(seed):
    rng, nodes = np.random.default_rng(seed), 6
    distance, rates = rng.integers(0, 9, (nodes, nodes)).astype(float), np.zeros((nodes, nodes))
    rates[0, 1], rates[1, 0] = rng.integers(0, 3, 2)
    point = rng.integers(0, 3, (nodes, nodes)) + np.eye(nodes)
    point /= point.sum(axis=1, keepdims=True)
    everything, groups = np.ones((nodes, nodes), bool), np.zeros(nodes, np.int64)
    given = point, everything, rates, HubDistances(distance), groups, lambda: None
    cost = rates[0, 1] * distance + rates[1, 0] * distance.T
    with mock.patch.object(transport, "_MOST_STEPS", 0):
        u, v = cuts_at(*given, cap=rng.choice([5, np.inf]), may_be_rough=True)[0, :2]
    assert (u[:, None] + v <= cost + 1e-9).all()
    u, v = cuts_at(*given)[0, :2]
    assert (u[:, None] + v <= cost + 1e-9).all()
    sums = np.vstack(
        [np.kron(np.eye(nodes), np.ones(nodes)), np.kron(np.ones(nodes), np.eye(nodes))]
    )
    cheapest = linprog(cost.ravel(), A_eq=sums, b_eq=point[:2].ravel()).fun
    assert u @ point[0] + v @ point[1] == pytest.approx(cheapest, abs=1e-7)


def test_the_bound_is_valid_wherever_the_run_is_stopped():
    problem = tg.generate("hub", seed=2, nodes=20, transfer=0.8)
    best = tg.solve(problem)
    assert best.status == "optimal"
    for iterations in (0, 1, 2, 5, 15):
        assert_honest(tg.solve(problem, "benders", iterations=iterations), best.objective)


@needs_data
def test_published_optima():
    separate = {"fixed_cost_file": DATA / "hub/ap/FcostL.25", "distance_scale": 0.001}
    cases = [
        (tg.read(DATA / "hub/ap/25.3", **separate), 236650.63),
        (tg.load("ap-median/AP20-p4"), 135624.88),
        (tg.load("camargo/AP10-4"), 95079629.91),
        (tg.load("cab/CAB25-a0.6-p4"), 939.21),
    ]
    for problem, value in cases:
        result = tg.solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=0.01))
