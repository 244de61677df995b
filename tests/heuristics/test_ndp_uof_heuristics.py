import numpy as np
import pytest
from helpers import assert_honest, examples
from hypothesis import given
from ndp_uof_cases import costs_by_edge_set, make, optimum, problems

import tightgap as tg
from tightgap.heuristics.ndp_uof import trees


@examples(100)
@given(problems())
def test_the_heuristic_finds_small_optima(problem):
    best, result = optimum(problem), tg.solve(problem, "heuristic", iterations=5000, threads=1)
    assert_honest(result, best)
    assert result.objective == pytest.approx(best)


@examples(100)
@given(problems())
def test_repaired_trees_match_enumeration(problem):
    """Through a random walk of changes that are kept or taken back."""
    free = problem.replace(edges=[edge | {"fixed_cost": 0} for edge in problem.edges])
    expected, data = costs_by_edge_set(free), trees.road_data(free)
    work, rng = trees.new_workspace(data), np.random.default_rng(0)
    for _ in range(60):
        work.trial.is_open[:] ^= rng.random(len(data.length)) < 0.25
        mask = sum(1 << edge for edge in np.flatnonzero(work.trial.is_open))
        assert trees.evaluate(data, work) == pytest.approx(expected[mask])
        trees.settle(work, bool(rng.random() < 0.6))


def test_grasp_de_keeps_the_rules_and_finds_most_small_optima():
    hits = 0
    for seed in range(60):
        problem = make(seed, 5, 8)
        best, result = optimum(problem), tg.solve(problem, "grasp-de", grasp_iterations=5)
        assert_honest(result, best)
        assert (result.solution is None) == (best is None)
        hits += result.objective == pytest.approx(best)
    assert hits >= 30
