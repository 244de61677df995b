"""The exact methods and bounds of vrp against brute force, on any mix of features."""

import itertools

import numpy as np
import pytest
from exact_methods import bounders, provers, unclamped_bounds
from helpers import assert_honest, assert_proved, examples, needs_data
from hypothesis import given
from hypothesis import strategies as st
from vrp_cases import optimum, problems

import tightgap as tg
from tightgap._methods import quick_bound
from tightgap._recipes import vrp_bounds
from tightgap.bnp import Pricer
from tightgap.bnp.pricing import colours
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.vrp import pool_pricing
from tightgap.bnp.vrp.greedy import insert_greedily
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.instances.vrp.view import joined_depots


def solve(problem, best, method, **options):
    with unclamped_bounds(best) as overshoots:
        result = tg.solve(problem, method, threads=1, time_limit=30, **options)
    assert not overshoots
    return result


@examples(25)
@given(problems())
def test_every_exact_method_proves_the_optimum_from_no_start(problem):
    best = optimum(problem)
    for method, options in provers("vrp"):
        assert_proved(solve(problem, best, method, **options), best)


@examples(120)
@given(problems(), st.booleans())
def test_branch_and_price_needs_neither_fixing_nor_enumeration(problem, is_bare):
    """Without them it must branch on vehicle types, on who is served, and on arcs."""
    best, switches = optimum(problem), ("enumeration", "arc_fixing", "strong_branching")
    options = dict.fromkeys(switches, not is_bare)
    assert_proved(solve(problem, best, "bnp", warm_start=False, **options), best)


@pytest.mark.parametrize("as_if_large", [False, True])
def test_no_bound_passes_the_optimum(as_if_large, monkeypatch):
    """A large instance gets a sparse graph, coarse times and shared bits for its ng-sets."""
    if as_if_large:
        monkeypatch.setattr(pool_pricing, "_MANY", 0)
        monkeypatch.setattr(pool_pricing, "_TIME_LEVELS", 6)
        monkeypatch.setattr(colours, "COLOURS", 3)
    extra = {"bound": {"iterations": 40} | ({"neighbours": 1, "ng_size": 2} if as_if_large else {})}

    @examples(50)
    @given(problems(1, 5))
    def holds(problem):
        best = optimum(problem)
        for method, options in bounders("vrp")[as_if_large:]:
            assert_honest(solve(problem, best, method, **options, **extra.get(method, {})), best)

    holds()


@examples(150)
@given(problems(1, 4), st.data())
def test_joining_the_depots_makes_no_solution_dearer(problem, data):
    """A copy of the first type at any depot gives two types that can be joined."""
    kinds, start = problem.vehicle_types, data.draw(st.integers(0, problem.depots - 1))
    problem = problem.replace(vehicle_types=[*kinds, kinds[0] | {"start": start, "name": "copy"}])
    joined, result = joined_depots(problem), tg.solve(problem, "bnp", threads=1)
    assert len(joined.problem.vehicle_types) <= len(kinds)
    if result.solution is not None:
        check = tg.check(joined.problem, joined.solution_of(result.solution))
        assert check and check.objective <= result.objective * (1 + 1e-12)


def test_greedy_insertion_solves_the_sample_before_any_search():
    problem = tg.load("vrp-sample")
    run = Run(Ledger(lambda solution: tg.check(problem, solution)), Budget())
    quick_bound(problem, run)
    insert_greedily(ScaledFleet(problem, run))
    assert run.ledger.objective < 1.6 * tg.solve(problem, threads=1).objective


def test_a_bound_with_joined_depots_says_so(monkeypatch):
    monkeypatch.setattr(vrp_bounds, "WORTH_A_MASTER", 0)
    monkeypatch.setattr(vrp_bounds, "_SECONDS_TO_SETTLE", 1e9)
    monkeypatch.setattr(vrp_bounds, "_CLOSE", -1)
    kinds = [{"start": depot, "capacity": 60} for depot in range(2)]
    problem = tg.generate("vrp", customers=14, depots=2, window=20).replace(vehicle_types=kinds)
    points = problem.coordinates.copy()
    points[-1] = points[-2] + 1e-4  # So short an arc must not set the scale.
    problem = problem.replace(coordinates=points, rounding=None)
    result = tg.solve(problem, "bound", iterations=60, time_limit=60, threads=1)
    assert "start and end at any depot" in result.message
    assert result.bound <= tg.solve(problem, "bnp", threads=1).objective


def test_customers_outside_a_shift_stay_out_of_the_ng_sets():
    """They use up no time, but in every set they would make the pricing elementary."""
    time = np.ones((4, 4))
    time[:, 3] = time[3] = np.inf
    network = Network(np.zeros(4), np.zeros(4), 0.0, time, 3.0)
    assert not network.first_memory(None, 0).any()


@pytest.mark.parametrize("seed", range(3))
def test_larger_instances_get_one_optimum_from_unlike_methods(seed):
    settings = {"depots": 2, "vehicle_sizes": 2, "fixed_cost": 30, "optional": 0.3, "window": 200}
    problem = tg.generate("vrp", seed=seed, customers=14, route_size=4, **settings)
    best = tg.solve(problem, "heuristic", iterations=50_000, threads=1).objective
    for options in ({}, {"enumeration": False}):
        assert_proved(solve(problem, best, "bnp", warm_start=False, **options), best)
    assert 0.9 * best < solve(problem, best, "bound", iterations=200).bound


def test_loads_come_back_into_the_pricing_when_the_lp_overloads_a_route():
    """The start's routes are nearly empty, so pricing begins without loads."""
    problem = tg.generate("vrp", customers=9, route_size=3, window=200)
    alone = {"routes": [{"vehicle_type": 0, "stops": [stop]} for stop in range(1, 10)]}
    best = tg.solve(problem, "heuristic", iterations=30_000, threads=1).objective
    assert_proved(solve(problem, best, "bnp", start=alone, warm_start=False), best)


def test_an_instance_with_no_feature_gets_the_methods_of_vrpspd():
    simple = tg.generate("vrpspd", customers=12)
    fields = {key: getattr(simple, key) for key in ("coordinates", "delivery", "pickup")}
    kind = {"capacity": simple.capacity, "distance_cost": 3}
    result = tg.solve(tg.VehicleRouting(vehicle_types=[kind], **fields), threads=1)
    assert_proved(result, 3 * tg.solve(simple, threads=1).objective)


@examples(60)
@given(st.integers(0, 2**32), st.booleans())
def test_the_pricer_keeps_windows_and_a_duration(seed, is_limited):
    rng = np.random.default_rng(seed)
    time, cost = rng.integers(0, 9, (6, 6)), rng.integers(-9, 6, (6, 6))
    earliest = rng.integers(0, 25, 6)
    latest = earliest + rng.integers(0, 20, 6)
    earliest[0], latest[0], limit = (
        rng.integers(3),
        rng.integers(25, 50),
        22 if is_limited else None,
    )
    windows = {"earliest": earliest, "latest": latest}
    problem = tg.VehicleRouting(
        distance=0 * time,
        duration=time,
        prize=0,
        vehicle_types=[{"max_duration": limit}],
        **windows,
    )
    routes = (r for size in range(1, 6) for r in itertools.permutations(range(1, 6), size))
    feasible = [
        r for r in routes if tg.check(problem, {"routes": [{"vehicle_type": 0, "stops": r}]})
    ]
    least = min([0, *(cost[[0, *route], [*route, 0]].sum() for route in feasible)])
    found = Pricer(time=time, max_duration=limit, **windows).price(cost)
    assert min([0, *found.costs]) == least
    assert set(map(tuple, found.routes)) <= set(feasible)


@needs_data
@pytest.mark.parametrize(
    ("name", "value"), [("solomon/C101", 827.3), ("cordeau-mdvrp/p01", 576.87)]
)
def test_published_optima_are_proved(name, value):
    result = tg.solve(tg.load(name), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=0.01))


@pytest.mark.parametrize("customers", [130, 320, 1300])
@pytest.mark.parametrize("method", ["auto", "bound"])
def test_each_size_gets_a_solution_and_a_bound_under_a_time_limit(method, customers):
    problem = tg.generate("vrp", customers=customers, window=60)
    result = tg.solve(problem, method, time_limit=1, threads=1)
    assert 0 < result.bound <= result.objective
