from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import examples
from hypothesis import given
from ndp_uof_cases import costs_by_edge_set, optimum, problems

import tightgap as tg
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.decomposition.quick_bounds.ndp_uof import _with_shares_by_quantity
from tightgap.instances.ndp_uof.effort import require_time_for_a_solution
from tightgap.instances.ndp_uof.routing import solution_on

# 0.1 + 0.2 ties with 0.3, although not in floating point.
EDGES = [
    {"ends": [0, 1], "length": 0.1, "fixed_cost": 1, "unit_cost": 1},
    {"ends": [1, 2], "length": 0.2, "fixed_cost": 2, "unit_cost": 1},
    {"ends": [0, 2], "length": 0.3, "fixed_cost": 4, "unit_cost": 5},
]
FIELDS = {
    "nodes": 3,
    "edges": EDGES,
    "commodities": [{"origin": 0, "destination": 2, "quantity": 10}],
}


def test_a_tie_goes_the_designers_way_and_the_other_way_is_reported():
    check = tg.check(tg.UserOptimalDesign(**FIELDS), {"open": [0, 1, 2], "paths": [[0, 1, 2]]})
    assert (check.objective, check.feasible) == (27, True)
    assert check.details["if_ties_go_against"] == 57


@examples(60)
@given(problems())
def test_the_checker_agrees_with_enumeration(problem):
    costs = costs_by_edge_set(problem)
    for mask in np.random.default_rng(0).integers(len(costs), size=20):
        check = tg.check(problem, {"open": [e for e in range(len(problem.edges)) if mask >> e & 1]})
        assert check.objective == (None if costs[mask] == np.inf else pytest.approx(costs[mask]))


@pytest.mark.parametrize(
    ("solution", "words"),
    [
        ({"open": [0]}, "commodity 0 (from 0 to 2) has no open path"),
        ({"open": [3]}, "3 is not an edge"),
        ({"open": [2], "paths": [[0, 1, 2]]}, "which no open edge joins"),
        ({"open": [2], "paths": [[2, 0]]}, "does not lead from its origin"),
        ({"open": [2], "paths": []}, "0 paths for 1 commodities"),
        ({"open": [0, 1, 2], "paths": [[0, 2]]}, "an equally short one only 20"),
        ({"open": [0, 1, 2], "paths": [[0, 1, 0, 2]]}, "an open one is only 0.3"),
    ],
)
def test_broken_rules_are_named(solution, words):
    assert words in tg.check(tg.UserOptimalDesign(**FIELDS), solution).violations[0]


def test_dictated_paths_are_costed_as_given():
    problem = tg.UserOptimalDesign(**FIELDS, user_optimal=False)
    assert tg.check(problem, {"open": [0, 1, 2], "paths": [[0, 2]]}).objective == 57


def test_a_commodity_with_no_path_is_named():
    problem = tg.UserOptimalDesign(**(FIELDS | {"edges": EDGES[:1]}), labels=["a", "b", "c"])
    result = tg.solve(problem)
    assert result.status == "infeasible"
    assert "commodity 0 (from a to c)" in result.message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"edges": [EDGES[0] | {"ends": [0, 3]}]}, r"edges\[0\].ends must be between 0 and 2"),
        ({"edges": [EDGES[0] | {"length": -1}]}, r"edges\[0\].length must be"),
        ({"edges": [EDGES[0] | {"capacity": 5}]}, "unknown key 'capacity'"),
        ({"edges": [{"ends": [0, 1], "length": 1}]}, r"edges\[0\] has no unit_cost"),
        ({"commodities": [FIELDS["commodities"][0] | {"unit_cost": [1]}]}, "has 1 entries, but 3"),
        ({"nodes": 2_000_000_000}, "nodes must be between"),
    ],
)
def test_bad_fields_are_named(change, words):
    with pytest.raises(tg.InputError, match=words):
        tg.UserOptimalDesign(**(FIELDS | change))


def test_data_frames_and_a_plot_without_coordinates(tmp_path):
    frames = {key: pd.DataFrame(FIELDS[key]) for key in ("edges", "commodities")}
    problem = tg.UserOptimalDesign(nodes=3, **frames)
    assert problem == tg.UserOptimalDesign(**FIELDS)
    assert "estimated" in tg.solve(problem).plot(tmp_path / "plot.png").axes[0].get_title()


def test_the_generated_files_are_read():
    folder = Path(__file__).parents[2] / "benchmarks/instances/ndp-uof"
    assert len({tg.read(path).name for path in folder.glob("*.json")}) == 31


def long_road(nodes, commodities):
    rng = np.random.default_rng(0)
    edges = [EDGES[0] | {"ends": [node, node + 1]} for node in range(nodes - 1)]
    trips = [
        {"origin": origin, "destination": end, "quantity": quantity}
        for origin, end, quantity in rng.integers(nodes, size=(commodities, 3)).tolist()
    ]
    return tg.UserOptimalDesign(nodes=nodes, edges=edges, commodities=trips)


def test_a_time_limit_too_short_to_check_one_solution_is_refused():
    problem = long_road(3000, 5000)
    for method in ("auto", "heuristic", "grasp-de"):
        with pytest.raises(tg.InputError, match="a time limit of 2 s cannot be kept; allow"):
            tg.solve(problem, method, time_limit=2)
    assert require_time_for_a_solution(problem, 300) is None
    assert require_time_for_a_solution(tg.generate("ndp-uof", nodes=1000), 0) is None


@examples(40)
@given(problems())
def test_the_quick_bound_for_many_commodities_is_valid_even_when_cut_short(problem):
    if (least := optimum(problem)) is not None:
        whole, part = (
            _with_shares_by_quantity(problem, Run(Ledger(None), Budget(seconds)), at_least=1)
            for seconds in (100, 0)
        )
        assert part <= whole <= least * (1 + 1e-12)
        dictated = problem.replace(user_optimal=False)
        if not problem._arrays.fixed_cost.any():
            assert whole == pytest.approx(optimum(dictated))


@examples(60)
@given(problems())
def test_the_checker_accepts_the_paths_that_the_methods_work_out(problem):
    everything = list(range(len(problem.edges)))
    if (expected := tg.check(problem, {"open": everything})).objective is not None:
        paths = solution_on(problem, everything)["paths"]
        stated = tg.check(problem, {"open": everything, "paths": paths})
        assert (stated.violations, stated.objective) == ((), pytest.approx(expected.objective))
