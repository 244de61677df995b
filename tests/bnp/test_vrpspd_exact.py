"""A false bound is the worst bug, so every exact method and switch meets brute force here."""

import csv

import numpy as np
import pytest
from exact_methods import poor_start, unclamped_bounds
from helpers import DATA, assert_honest, assert_proved, examples, needs_data
from hypothesis import given
from scipy.optimize import linprog
from vrpspd_cases import cheapest_by_set, make, optimum, problems

import tightgap as tg
from tightgap.bnp import cut_and_price

MODERN = ["smoothing", "heuristic_pricing", "capacity_cuts", "subset_cuts"]
MODERN += ["arc_fixing", "enumeration", "strong_branching"]
THESIS = ["drop_customers", "completion_bounds", "incomplete_dominance"]
BARE = dict.fromkeys(MODERN, False)
CONFIGURATIONS = [
    {},
    {"ng_size": 1},
    BARE,
    *({switch: False, "ng_size": 2} for switch in MODERN),
    *(BARE | {switch: True, "ng_size": 2} for switch in MODERN),
    {"preset": "thesis"},
    {"preset": "thesis", "columns": 1},
    {"preset": "thesis", "capacity_cuts": True, "strong_branching": True, "smoothing": True},
    *({"preset": "thesis", switch: False} for switch in THESIS),
]


def first_solution(problem):
    return tg.solve(problem, "heuristic", iterations=0, threads=1).solution


def test_every_configuration_agrees_with_brute_force():
    """Proofs must find the optimum themselves, and fix arcs against a solution that is not it."""
    poor = []

    @examples(80)
    @given(problems())
    def agrees(problem):
        best, start = optimum(problem), poor_start(problem)
        poor.append(start is not None and tg.check(problem, start).objective > 1.001 * best)
        for options in CONFIGURATIONS:
            with unclamped_bounds(best) as overshoots:
                result = tg.solve(problem, "bnp", start=start, warm_start=False, **options)
            assert not overshoots
            assert_proved(result, best)

    agrees()
    assert sum(poor) > len(poor) / 3


@examples(120)
@given(problems())
def test_cold_starts_and_auto_agree_with_brute_force(problem):
    best = optimum(problem)
    assert_proved(tg.solve(problem, "bnp", warm_start=False), best)
    assert_proved(tg.solve(problem, "bnp", warm_start=False, preset="thesis"), best)
    assert_proved(tg.solve(problem, "bnc", warm_start=False), best)
    assert_proved(tg.solve(problem, threads=1), best)


def test_methods_agree_where_cuts_and_branching_are_needed(monkeypatch):
    """Brute-force sizes rarely leave the root. With no MIP to end on, pools are branched on too."""
    small = cut_and_price.CutAndPriceParameters(small_pool=0, most_paths=300)
    monkeypatch.setattr(cut_and_price, "PARAMETERS", small)
    switches = {}, {"subset_cuts": False, "capacity_cuts": False}, {"enumeration": False}
    runs, branched = [("bnc", {}), *(("bnp", each | {"ng_size": 3}) for each in switches)], set()
    for seed in range(3, 9):
        problem = make(seed, 14)
        limits = {"start": first_solution(problem), "warm_start": False}
        results = [tg.solve(problem, method, **limits, **options) for method, options in runs]
        branched.update(at for at, each in enumerate(results) if each.stats["nodes"] > 1)
        for result in results:
            assert_proved(result, min(each.objective for each in results))
    assert len(branched) == len(runs)


def test_the_edge_lp_knows_which_stretches_are_too_slow():
    assert tg.solve(make(506690, 7), "bnc", warm_start=False, iterations=50).status == "infeasible"


@examples(100)
@given(problems(1, 6))
def test_colgen_is_the_lp_over_all_elementary_routes(problem):
    cheapest = cheapest_by_set(problem)
    if optimum(problem) is None:
        assert tg.solve(problem, "colgen").solution is None
        return
    visits = [[members >> customer & 1 for members in cheapest] for customer in range(problem.size)]
    costs = np.array(list(cheapest.values()))
    unit = np.median(costs[costs > 0]) / 1000 if costs.any() else 1
    fleet = {"A_ub": [[1] * len(costs)], "b_ub": [problem.vehicles or problem.size]}
    value = linprog(costs / unit, A_eq=visits, b_eq=[1] * problem.size, **fleet).fun * unit
    for preset in ("modern", "thesis"):
        result = tg.solve(problem, "colgen", preset=preset, ng_size=1)
        assert result.bound == pytest.approx(value, rel=2e-6, abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "bnp", "bnc", "colgen"])
def test_the_bound_is_valid_wherever_the_run_is_stopped(method):
    problem = tg.generate("vrpspd", seed=3, customers=18, route_size=5)
    best = tg.solve(problem)
    assert best.status == "optimal"
    for iterations in (0, 1, 3, 10, 30):
        result = tg.solve(problem, method, iterations=iterations)
        assert result.bound is not None
        assert_honest(result, best.objective)


def test_the_label_cap_ends_the_run_with_a_valid_bound():
    problem = tg.generate("vrpspd", seed=1, customers=25, route_size=12)
    result = tg.solve(problem, "bnp", label_megabytes=0.1)
    assert (result.status, result.stop_reason) == ("feasible", "memory_limit")
    assert 0 < result.bound <= tg.solve(problem).objective


def test_two_threads_prove_the_same(monkeypatch):
    monkeypatch.setattr("tightgap.bnp.pricing.labeler._WORTH_A_THREAD", 0)
    for seed in range(10):
        problem = make(seed, 7)
        assert_proved(tg.solve(problem, "bnp", threads=2, warm_start=False), optimum(problem))


@needs_data
@pytest.mark.parametrize("preset", ["modern", "thesis"])
def test_the_root_bounds_of_the_thesis(preset):
    with (DATA / "vrpspd/dellamico/thesis-table.csv").open() as table:
        for row in csv.DictReader(table):
            problem = tg.load("dellamico/" + row["file"].removesuffix(".vrpspd"), vehicles=None)
            result = tg.solve(problem, "colgen", preset=preset, warm_start=False)
            assert result.bound == pytest.approx(float(row["root_bound"]), abs=0.02), row["file"]


@needs_data
@pytest.mark.parametrize(
    ("name", "value"), [("dellamico/3C_20_50-02", 10461), ("rieck-asymmetric/20_2_01", 463.39)]
)
def test_published_optima(name, value):
    assert_proved(tg.solve(tg.load(name)), value)
