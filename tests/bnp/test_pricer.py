import math

import numpy as np
import pytest
from helpers import examples
from hypothesis import given
from hypothesis import strategies as st
from vrpspd_cases import cost_of, feasible_routes, problems

import tightgap as tg
from tightgap.bnp import Pricer, paths
from tightgap.bnp.pricing import thesis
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
    assert priced.costs[:1] == pytest.approx([least] if least < -1e-9 else [])
    assert priced.costs == pytest.approx([cost_of(route, cost) for route in priced.routes])
    assert all(route in routes for route in priced.routes)

    for switches in [(False, False, False), (True, True, False), (True, True, True)]:
        accelerations = thesis.Accelerations(*switches)
        labeler = Labeler(100, lambda: None)
        found, exact = thesis.elementary_routes(labeler, network, cost, -1e-9, 5, accelerations)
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
        listed = {frozenset(route): route for route in paths.to_lists(pool)}
        assert all(route in routes for route in listed.values())
        for route in wanted:
            assert cost_of(listed[frozenset(route)], true_cost) <= cost_of(route, true_cost) * (
                1 + 1e-12
            )


def test_time_alone_can_be_the_resource():
    time = [[0, 2, 2], [2, 0, 3], [2, 3, 0]]
    prizes = -np.array([[0, 5, 4]] * 3)
    assert Pricer(time=time, max_duration=6).price(prizes).routes[0] == [1]
    assert Pricer(time=time, max_duration=7).price(prizes).costs[0] == -9


def test_a_search_that_is_cut_short_claims_nothing_false():
    rng = np.random.default_rng(0)
    priced = Pricer(delivery=[0] + [1] * 60, capacity=40, megabytes=1).price(-rng.random((61, 61)))
    assert not priced.exact
    assert priced.bound < -38


def test_bad_input():
    with pytest.raises(tg.InputError, match="go together"):
        Pricer(time=[[0]])
    with pytest.raises(tg.InputError, match="cost has 1 × 1 entries"):
        Pricer(delivery=[0, 1], capacity=1).price([[0]])
