import pytest
from helpers import assert_honest, examples, needs_data
from hub_cases import make, optimum, problems
from hypothesis import given

import tightgap as tg
from tightgap.heuristics.hub import allocation


@examples(100)
@given(problems())
def test_the_heuristic_finds_small_optima(problem):
    best, result = optimum(problem), tg.solve(problem, "heuristic", iterations=3000, threads=1)
    assert_honest(result, best)
    assert result.objective == pytest.approx(best)


@examples(50)
@given(problems(3, 9))
def test_incremental_costs_match_the_checker(problem):
    free = problem.replace(hubs=None)
    data, solution = allocation.hub_data(free), tg.solve(free, "heuristic", iterations=5).solution
    state = allocation.new_allocation(data)
    allocation.assign(data, state, solution["allocation"])
    assert allocation.total_cost(data, state) == pytest.approx(tg.check(free, solution).objective)


@pytest.mark.parametrize("relink", [True, False])
def test_grasp_keeps_the_rules_and_finds_most_small_optima(relink):
    hits = 0
    for seed in range(60):
        problem = make(seed, 5)
        best, result = optimum(problem), tg.solve(problem, "grasp", relink=relink, iterations=15)
        assert_honest(result, best)
        assert (result.solution is None) == (best is None)
        hits += result.objective == pytest.approx(best)
    assert hits >= 45


def test_threads_do_not_change_from_run_to_run():
    problem = tg.generate("hub", nodes=60)
    one, two = (tg.solve(problem, "heuristic", iterations=900, threads=3) for _ in range(2))
    assert [row[1] for row in one.history] == [row[1] for row in two.history]


@needs_data
def test_grasp_reaches_the_papers_target():
    result = tg.solve(tg.load("camargo/AP50-6"), "grasp", iterations=3000, target=89389885.2)
    assert result.stop_reason == "target"
