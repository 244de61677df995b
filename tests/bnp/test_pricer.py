import math
from collections import Counter
from unittest import mock

import numpy as np
import pytest
from helpers import examples
from hypothesis import given
from hypothesis import strategies as st
from vrpspd_cases import cost_of, feasible_routes, problems

import tightgap as tg
from tightgap.bnp import PricedRoutes, Pricer, paths
from tightgap.bnp.pricing import elementary, thesis
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import Labeler
from tightgap.bnp.pricing.network import Network, Prices, reduced_costs
from tightgap.bnp.rows import AT_MOST, SUBSET, Rows


def pricing_case(problem, seed):
    rng = np.random.default_rng(seed)
    nodes, limit = problem.size + 1, problem.max_duration
    time = np.zeros((nodes, nodes)) if limit is None else problem.distance + problem.service
    limit = math.inf if limit is None else limit
    cost = rng.integers(0, 10, (nodes, nodes)) - rng.uniform(-1, 9, nodes).round(rng.integers(2))
    cost[rng.random(cost.shape) < 0.15] = np.inf
    slack = 1 + 1e-9
    network = Network(
        problem.delivery, problem.pickup, problem.capacity * slack, time, limit * slack
    )
    routes = list(feasible_routes(problem.delivery, problem.pickup, problem.capacity, time, limit))
    return network, cost, routes


@examples(200)
@given(problems(1, 6), st.integers(0, 10**6))
def test_both_pricers_agree_with_enumeration(problem, seed):
    network, cost, routes = pricing_case(problem, seed)
    least = min([-1e-9, *(cost_of(route, cost) for route in routes)])
    timed = (
        {"time": network.time, "max_duration": problem.max_duration} if problem.max_duration else {}
    )
    pricer = Pricer(
        delivery=problem.delivery, pickup=problem.pickup, capacity=problem.capacity, **timed
    )
    priced = pricer.price(cost)
    assert priced.exact
    assert priced.bound == pytest.approx(least)
    hurried = pricer.price(cost, time_limit=0)
    assert all(route in routes for route in hurried.routes)
    assert priced.costs[:1] == pytest.approx([least] if least < -1e-9 else [])
    assert priced.costs == pytest.approx([cost_of(route, cost) for route in priced.routes])
    assert all(route in routes for route in priced.routes)

    eager = elementary.ElementaryParameters(ng_size=1, slow_pass=0)
    with mock.patch.object(elementary, "PARAMETERS", eager):
        search = elementary.ElementarySearch(network, Labeler(100, lambda: None), cost, -1e-9, 3)
        search.prove()
    assert search.bound == pytest.approx(least)
    assert all(route in routes for route in paths.to_lists(search.routes))

    for switches in [(False, False, False), (True, True, False), (True, True, True)]:
        accelerations = thesis.Accelerations(*switches)
        labeler = Labeler(100, lambda: None)
        for count in (1, 5):
            found, exact = thesis.elementary_routes(
                labeler, network, cost, -1e-9, count, accelerations
            )
            assert bool(len(found.routes)) == (least < -1e-9)
            assert all(route in routes for route in paths.to_lists(found.routes))
            assert not exact or found.least <= least + 1e-9


@examples(200)
@given(problems(3, 6), st.integers(0, 10**6))
def test_cuts_arc_fixing_and_enumeration_agree_with_enumeration(problem, seed):
    """With limited-memory cuts in play, and with both a short and a full memory of customers."""
    network, cost, routes = pricing_case(problem, seed)
    rng = np.random.default_rng(seed)
    members = np.array([[False, *rng.permutation(np.arange(problem.size) < 3)] for _ in range(70)])
    memories = members | (rng.random(members.shape) < 0.5)
    memories[:, 0] = False
    prices = Prices(cost, members, memories, rng.uniform(0, 0.2, len(members)))
    table = paths.from_lists(routes)
    pairs = Rows.of(members, memories, SUBSET, AT_MOST, 1, "cut").on_routes(table)
    costs = np.array([cost_of(route, cost) for route in routes]) + pairs @ prices.penalties
    assert reduced_costs(prices, table) == pytest.approx(costs)

    labeler, below = Labeler(100, lambda: None), 3.0001
    wanted = [route for route, value in zip(routes, costs, strict=True) if value < below]
    for size in (1, 10):
        graphs = network.graphs(prices, network.first_memory(problem.distance, size))
        least = labeler.two_way(graphs, below, 3).least
        assert least <= costs.min(initial=below) + 1e-9
        assert size == 1 or least == pytest.approx(costs.min(initial=below))
        useful = labeler.useful_arcs(graphs, below, math.inf)
        assert paths.use_only(paths.from_lists(wanted), useful).all()
        true_cost = np.array(problem.distance)
        pool = enumerate_routes(
            graphs[0], labeler.backward.labels, true_cost, below, 9999, True, lambda: None
        )
        everything = enumerate_routes(
            graphs[0], labeler.backward.labels, true_cost, below, 9999, False, lambda: None, True
        )
        assert sorted(paths.to_lists(everything)) == sorted(wanted)
        listed = {frozenset(route): route for route in paths.to_lists(pool)}
        assert all(route in routes for route in listed.values())
        for route in wanted:
            assert cost_of(listed[frozenset(route)], true_cost) <= cost_of(route, true_cost) * (
                1 + 1e-12
            )


def dual_costs(problem, seed):
    """Distances less high duals, as early in a column generation, when cycles pay most."""
    rng = np.random.default_rng(seed)
    return problem.distance - rng.uniform(0.5, 2, problem.size + 1) * problem.distance[0]


def least_cost(problem, cost):
    """By dynamic programming over sets of customers, for a problem without pickups."""
    nodes = problem.size + 1
    paths_to = np.full((2**nodes, nodes), np.inf)
    paths_to[1, 0], least = 0, 0.0
    for visited in range(3, 2**nodes, 2):
        members = [node for node in range(1, nodes) if visited >> node & 1]
        if problem.delivery[members].sum() <= problem.capacity:
            for last in members:
                paths_to[visited, last] = (paths_to[visited ^ 1 << last] + cost[:, last]).min()
            least = min(least, (paths_to[visited] + cost[:, 0]).min())
    return least


@pytest.fixture(scope="module")
def deliveries():
    """Problems with long routes, each with its reduced costs and their least sum on a route."""
    cases = []
    for seed in range(25):
        problem = tg.generate("vrpspd", seed, customers=9, route_size=6, asymmetry=seed % 2)
        cost = dual_costs(problem, seed)
        if seed % 3 == 0:
            cost[np.random.default_rng(seed).random(cost.shape) < 0.03] = np.inf
        cases.append((problem, cost, least_cost(problem, cost)))
    return cases


def test_chabriers_rule_drops_labels_but_keeps_the_bound_valid(deliveries):
    """For any set of critical customers. With gains that are too small, the bound must fail."""
    labels, overshot, rng = Counter(), Counter(), np.random.default_rng(0)
    for problem, cost, least in deliveries:
        none = np.zeros_like(cost)
        network = Network(problem.delivery, none[0], problem.capacity, none, math.inf)
        gains = np.array([np.inf] + [thesis.visit_gain(network, cost, j) for j in range(1, 10)])
        for share in np.linspace(0.1, 1, 10):
            memory = network.first_memory(None, 0)
            memory[1:, 1:] |= rng.random(9) < share
            graphs = network.graphs(Prices.on_arcs(cost), memory)
            for name, used in {"without": None, "with": gains, "too small": gains / 9}.items():
                labeler = Labeler(100, lambda: None)
                found = labeler.one_way(graphs, 0.0, 1, np.ones(10, bool), None, used)
                labels[name] += labeler.forward.labels.sizes.sum()
                overshot[name] += found.least > least + 1e-9
    assert labels["with"] < labels["without"]
    assert overshot["with"] == overshot["without"] == 0 < overshot["too small"]


def test_the_thesis_pricer_finds_the_cheapest_route_and_nothing_below_it(deliveries):
    """Only some customers are critical, so Chabrier's rule meets 2-cycle elimination."""
    for problem, cost, least in deliveries:
        none = np.zeros_like(cost)
        network = Network(problem.delivery, none[0], problem.capacity, none, math.inf)
        for margin in (1e-6, -1e-6):
            found, exact = thesis.elementary_routes(
                Labeler(100, lambda: None), network, cost, least + margin, 1, thesis.Accelerations()
            )
            assert found.costs.tolist() == pytest.approx([least] if margin > 0 else [])
            assert exact or margin > 0


@pytest.mark.parametrize("most_paths", [10**4, 5])
def test_multipliers_and_enumeration_prove_the_cheapest_route(deliveries, most_paths, monkeypatch):
    """Also when enumeration is given up. Every bound on the way must be valid."""
    eager = elementary.ElementaryParameters(ng_size=1, slow_pass=0, most_paths=most_paths)
    monkeypatch.setattr(elementary, "PARAMETERS", eager)
    relaxed = 0
    for problem, cost, least in deliveries:
        none, bounds = np.zeros_like(cost), []
        network = Network(problem.delivery, none[0], problem.capacity, none, math.inf)
        labeler = Labeler(100, lambda: bounds.append(search.bound))  # noqa: B023
        search = elementary.ElementarySearch(network, labeler, cost, 0.0, 1)
        search.prove()
        assert (search.bound, *search.costs) == pytest.approx((least, least))
        assert max(bounds) <= least + 1e-9
        relaxed += search._multipliers.any()
    assert relaxed > 20


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"megabytes": 0}, {"prove": False}])
def test_a_search_that_is_cut_short_still_gives_routes(limit):
    problem = tg.generate("vrpspd", seed=1, customers=60)
    cost, loads = dual_costs(problem, 0), {"delivery": problem.delivery, "pickup": problem.pickup}
    limit = dict(limit)
    pricer = Pricer(**loads, capacity=problem.capacity, megabytes=limit.pop("megabytes", 100))
    priced = pricer.price(cost, count=20, **limit)
    assert (priced.exact, priced.bound, len({*map(tuple, priced.routes)})) == (False, -math.inf, 20)
    assert priced.costs == sorted(priced.costs)
    assert priced.costs == pytest.approx([cost_of(route, cost) for route in priced.routes])
    for route in priced.routes:
        others = [[customer] for customer in range(1, 61) if customer not in route]
        assert tg.check(problem, {"routes": [route, *others]})
    if "prove" in limit:
        assert pricer.price(problem.distance, **limit) == PricedRoutes([], [], -1e-9, True)


def test_a_missing_road_is_never_taken_and_a_lone_depot_has_no_route():
    time = [[0, 1, np.inf], [np.inf, 0, 1], [1, np.inf, 0]]
    assert Pricer(time=time, max_duration=9).price(-np.ones((3, 3))).routes == [[1, 2]]
    assert Pricer(delivery=[0], capacity=1).price([[0]]) == PricedRoutes([], [], -1e-9, True)


def test_time_alone_can_be_the_resource():
    time = [[0, 2, 2], [2, 0, 3], [2, 3, 0]]
    prizes = -np.array([[0, 5, 4]] * 3)
    assert Pricer(time=time, max_duration=6).price(prizes).routes[0] == [1]
    assert Pricer(time=time, max_duration=7).price(prizes).costs[0] == -9


def test_a_search_that_fills_its_memory_claims_nothing_false():
    rng = np.random.default_rng(0)
    priced = Pricer(delivery=[0] + [1] * 60, capacity=40, megabytes=1).price(-rng.random((61, 61)))
    assert not priced.exact
    assert priced.bound < -38


def test_bad_input():
    with pytest.raises(tg.InputError, match="go together"):
        Pricer(time=[[0]])
    with pytest.raises(tg.InputError, match="cost has 1 × 1 entries"):
        Pricer(delivery=[0, 1], capacity=1).price([[0]])
