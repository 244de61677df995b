import tracemalloc

import numpy as np
import pytest
from helpers import assert_honest, examples, needs_data
from hypothesis import given
from vrpspd_cases import make, optimum, problems

import tightgap as tg


@examples(100)
@given(problems())
def test_the_heuristic_finds_small_optima(problem):
    best, result = optimum(problem), tg.solve(problem, "heuristic", iterations=20_000, threads=1)
    assert_honest(result, best)
    assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("accept", ["better", "sa", "gls"])
def test_grasp_ils_finds_nearly_all_small_optima(accept):
    hits = 0
    for seed in range(60):
        problem = make(seed, 6)
        best = optimum(problem)
        result = tg.solve(
            problem, "grasp-ils", accept=accept, grasp_iterations=10, ils_iterations=60
        )
        assert_honest(result, best)
        hits += result.objective == pytest.approx(best)
    assert hits >= 57


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(("customers", "iterations"), [(20, 60_000), (300, 8000)])
def test_the_same_seed_iterations_and_threads_give_the_same_answer(threads, customers, iterations):
    problem = tg.generate("vrpspd", seed=5, customers=customers)
    one, two = (
        tg.solve(problem, "heuristic", iterations=iterations, threads=threads, seed=4, **extra)
        for extra in ({}, {"time_limit": 50})
    )
    assert one.solution == two.solution
    assert one.stop_reason == "iteration_limit"


def test_a_fleet_that_only_a_perfect_packing_fits():
    rng = np.random.default_rng(1)
    cuts = np.sort(rng.choice(np.arange(1, 100), (8, 4)), axis=1)
    loads = rng.permutation(np.diff(cuts, prepend=0, append=100).ravel())
    points = rng.uniform(0, 100, (41, 2))
    problem = tg.VRPSPD(coordinates=points, delivery=[0, *loads], capacity=100, vehicles=8)
    assert tg.solve(problem, "heuristic", iterations=100_000, threads=1).status == "feasible"


def test_a_large_instance_gets_a_solution_and_a_bound_without_a_matrix():
    tg.solve(tg.generate("vrpspd", customers=1500), iterations=10)
    tracemalloc.start()
    result = tg.solve(tg.generate("vrpspd", customers=6000), iterations=20_000, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 2
    assert 0.5 * result.objective < result.bound < result.objective


def test_customers_at_one_point():
    points = [[0, 0]] + [[3, 4]] * 1500
    problem = tg.VRPSPD(coordinates=points, pickup=[0] + [1] * 1500, capacity=10)
    assert tg.solve(problem, "heuristic", iterations=50_000).objective < 1500 * 1.1


@needs_data
@pytest.mark.parametrize(
    ("name", "value"), [("dethloff/SCA8-3", 983.34), ("salhi-nagy/CMT6X", 555.43)]
)
def test_best_known_values(name, value):
    result = tg.solve(
        tg.load(name), "heuristic", iterations=300_000, threads=1, target=value + 0.01
    )
    assert result.objective == pytest.approx(value, abs=0.01)
