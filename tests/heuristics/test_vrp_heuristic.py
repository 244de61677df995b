"""The routing engine on instances with any mix of features."""

import tracemalloc

import numpy as np
import pytest
import vrp_cases
import vrpspd_cases
from helpers import assert_honest, examples, needs_data
from hypothesis import given
from hypothesis import strategies as st

import tightgap as tg
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.parameters import RoutingOptions
from tightgap.heuristics.routing.partitioning import partition
from tightgap.heuristics.routing.pool import RoutePool
from tightgap.heuristics.routing.routes import Routes


def context_of(problem):
    run = Run(Ledger(lambda solution: tg.check(problem, solution)), Budget())
    context = RoutingContext(problem, run, RoutingOptions(), None)
    context.calibrate(Routes.of([]))
    return context


@examples(120)
@given(vrp_cases.problems())
def test_the_heuristic_finds_small_optima(problem):
    best = vrp_cases.optimum(problem)
    result = tg.solve(problem, "heuristic", iterations=8000, threads=1)
    assert_honest(result, best)
    assert result.objective == pytest.approx(best)


@examples(150)
@given(st.one_of(vrp_cases.problems(8, 30), vrpspd_cases.problems(8, 30)))
def test_the_running_totals_match_the_checker(problem):
    """Lazy segments, changes of vehicle and the undo journal must never drift from the truth."""
    context = context_of(problem)
    chain = context.chain(Routes.of([]), context.stream(), context.instance.customers)
    for _ in range(8):
        chain.cool(context.run, 100, context.arc.cost, context.arc.cost)
        routes = chain.current()
        check = tg.check(problem, context.solution_of(routes))
        if chain.plan.tally[0]["closed"]:
            assert not routes.feasible
        else:
            assert routes.cost * context.instance.unit == pytest.approx(check.objective, rel=1e-9)
            assert routes.feasible == check.feasible


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("customers", "iterations"), [(20, 30_000), (300, 6000)])
def test_a_run_with_every_feature_can_be_repeated(threads, customers, iterations):
    features = {"depots": 2, "vehicle_sizes": 2, "fixed_cost": 200, "optional": 0.3, "pickups": 0.3}
    problem = tg.generate("vrp", seed=5, customers=customers, **features)
    one, two = (
        tg.solve(problem, "heuristic", iterations=iterations, threads=threads, **extra)
        for extra in ({}, {"time_limit": 50})
    )
    assert one.solution == two.solution
    assert one.status == "feasible"


def timetable(routes, stops):
    """Windows so narrow that `routes` vehicles suffice only if they follow a hidden plan."""
    rng = np.random.default_rng(0)
    points = np.vstack([[50, 50], rng.uniform(0, 100, (routes * stops, 2))])
    start = np.zeros(len(points))
    for route in np.arange(1, len(points)).reshape(routes, stops):
        start[route] = np.hypot(*np.diff(points[[0, *route]], axis=0).T).cumsum()
    latest = [None, *start[1:] + 8]
    return tg.VehicleRouting(coordinates=points, earliest=start, latest=latest, vehicle_types=[{}])


@pytest.mark.parametrize("kind", [{"count": 6}, {"fixed_cost": 10_000}])
def test_a_tight_or_dear_fleet_is_brought_down_to_the_fewest_vehicles(kind):
    result = tg.solve(
        timetable(6, 10).replace(vehicle_types=[kind]), "heuristic", iterations=60_000, threads=1
    )
    assert len(result.solution["routes"]) <= 6


def test_a_search_that_fails_shows_its_nearest_miss():
    problem = tg.VehicleRouting(
        coordinates=[[0, 0], [10, 0], [-10, 0]], latest=[None, 10, 10], vehicle_types=[{"count": 1}]
    )
    result = tg.solve(problem, "heuristic", iterations=2000, threads=1)
    assert (result.status, result.stop_reason) == ("unknown", "iteration_limit")
    assert len(tg.check(problem, result.stats["nearest_miss"]).violations) == 1
    assert "In the nearest miss, route 1 cannot reach customer" in result.message


def test_a_far_group_is_served_though_none_of_it_would_pay_alone():
    points = [[0, 0]] + [[100, k] for k in range(12)] + [[-100, k] for k in range(12)]
    prize = [None] + [25] * 12 + [10] * 12
    problem = tg.VehicleRouting(coordinates=points, prize=prize, vehicle_types=[{}])
    result = tg.solve(problem, "heuristic", iterations=20_000, threads=1, start={"routes": []})
    assert [sorted(route["stops"]) for route in result.solution["routes"]] == [[*range(1, 13)]]


def test_set_partitioning_joins_the_good_routes_of_two_poor_plans():
    points = [[0, 0], [10, 1], [10, -1], [-10, 1], [-10, -1]]
    context = context_of(tg.VehicleRouting(coordinates=points, vehicle_types=[{"max_stops": 2}]))
    pool = RoutePool(5, 1, 100)
    for plan in ([[1, 2], [3], [4]], [[1], [2], [3, 4]]):
        chain = context.chain(Routes.of((0, stops) for stops in plan), context.stream())
        pool.add(chain.sample())
    found = partition(context.instance, pool, chain.best(), 1.0, context.run)
    assert sorted(route.stops.tolist() for route in found.each()) == [[1, 2], [3, 4]]


def test_a_large_instance_with_windows_needs_no_matrix():
    tg.solve(tg.generate("vrp", customers=1300), "heuristic", iterations=10)
    tracemalloc.start()
    problem = tg.generate("vrp", customers=6000, depots=2)
    result = tg.solve(problem, iterations=6000, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 4
    assert 0.3 * result.objective < result.bound < result.objective


@needs_data
@pytest.mark.parametrize(
    ("name", "value"),
    [("solomon/C101", 827.3), ("cordeau-mdvrp/p01", 576.87), ("sdvrptw/PR01", 1655.42)],
)
def test_best_known_values(name, value):
    result = tg.solve(
        tg.load(name), "heuristic", iterations=300_000, threads=1, target=value + 0.01
    )
    assert result.objective == pytest.approx(value, abs=0.01)
