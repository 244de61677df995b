"""The searches on data that mixes magnitudes: huge costs, tiny loads and exact fits."""

from pathlib import Path

import extreme_cases
import numpy as np
import pytest
from helpers import assert_honest

import tightgap as tg
from tightgap.core.ledger import Ledger
from tightgap.heuristics.ndp_uof import trees
from tightgap.instances.distances import Distances

CASES = Path(__file__).parents[1] / "api" / "numbers"


@pytest.fixture
def refused(monkeypatch):
    """The violations of all the solutions that a ledger has been offered."""
    violations, offer = [], Ledger.offer

    def watched(self, solution):
        check = offer(self, solution)
        violations.extend(check.violations)
        return check

    monkeypatch.setattr(Ledger, "offer", watched)
    return violations


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("prp-hang-1e9", 36),
        ("auto-no-solution", 525),
        ("hub15-auto-unproved", 65050),
        ("snd-two-optima", 2000),
        ("dispatch-auto-withdrawn", 10010),
    ],
)
def test_the_heuristic_solves_what_once_hung_or_blinded_it(name, optimum):
    result = tg.solve(tg.read(CASES / f"{name}.json"), "heuristic", iterations=20_000, threads=1)
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["vrpspd", "hub", "ndp-uof", "dispatch", "snd", "prp-ump"])
def test_the_heuristic_finds_nearly_all_optima_and_offers_nothing_invalid(kind, refused):
    misses = 0
    for seed in range(30):
        problem = extreme_cases.make(kind, seed)
        best = extreme_cases.optimum(problem)
        result = tg.solve(problem, "heuristic", iterations=2000, threads=1)
        assert_honest(result, best, problem.maximise)
        misses += best is not None and result.objective != pytest.approx(best, rel=1e-6, abs=0)
    assert misses <= 1
    assert not refused


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        ("vrpspd", "grasp-ils"),
        ("hub", "grasp"),
        ("ndp-uof", "grasp-de"),
        ("dispatch", "tabu"),
        ("snd", "lqn"),
        ("prp-ump", "grasp"),
    ],
)
def test_the_papers_methods_end_and_find_most_optima(kind, method):
    misses = 0
    for seed in range(20):
        problem = extreme_cases.make(kind, seed)
        problem = problem.replace(capacity=None) if kind == "hub" else problem
        best = extreme_cases.optimum(problem)
        result = tg.solve(problem, method, iterations=20, threads=1)
        assert_honest(result, best, problem.maximise)
        misses += best is not None and result.objective != pytest.approx(best, rel=1e-6, abs=0)
    assert misses <= 7


@pytest.mark.parametrize("method", ["heuristic", "tabu"])
def test_dispatch_fills_links_exactly_and_loses_no_small_load(method):
    """The loads add up to the capacities in decimals, but not in floating point."""
    demand = [1e8, 0.1, 0.2, 3e7, 0.7, 1e-3]
    problem = tg.Dispatch(
        fixed_cost=[5, 7, 9],
        capacity=[100000000.3, 30000000.701, 1],
        demand=demand,
        hold_cost=[1e100] * 6,
        route_cost=np.zeros((3, 6)),
    )
    result = tg.solve(problem, method, iterations=3000, threads=1)
    shipped = np.array(result.solution["shipped"])
    assert result.objective == 12
    assert shipped.sum(axis=0) == pytest.approx(demand, rel=1e-12, abs=0)
    assert (shipped.sum(axis=1) <= problem.capacity * (1 + 1e-12)).all()


@pytest.mark.parametrize("method", ["heuristic", "lqn"])
@pytest.mark.parametrize(("capacity", "vehicles"), [(100000000.3, 1), (100000000.29, 2)])
def test_a_vehicle_takes_a_load_exactly_at_capacity_and_no_more(method, capacity, vehicles):
    service = {"from": 0, "to": 1, "duration": 1, "fixed_cost": 1, "unit_cost": 0}
    trip = {"origin": 0, "destination": 1, "release": 0, "due": 1}
    problem = tg.ServiceNetwork(
        nodes=2,
        periods=1,
        services=[service | {"capacity": capacity}],
        shipments=[trip | {"quantity": quantity} for quantity in (0.1, 1e8, 0.2)],
    )
    assert tg.solve(problem, method, iterations=500, threads=1).objective == vehicles


@pytest.mark.parametrize("long_edge", [5, 1e7, 1e9, 2.0**63, 1e100])
def test_the_users_trees_match_the_checker_and_hold_no_cycle(long_edge):
    """Behind a very long edge all lengths tie, and so do those over edges of no length."""
    rng = np.random.default_rng(0)
    network = tg.generate("ndp-uof", nodes=10, density=0.5)
    lengths = rng.choice([0, 0.1, 0.2, 0.3, 1, long_edge], len(network.edges))
    changes = [{"length": length, "fixed_cost": 0} for length in lengths]
    problem = network.replace(edges=[a | b for a, b in zip(network.edges, changes, strict=True)])
    data = trees.road_data(problem)
    work = trees.new_workspace(data)
    for _ in range(100):
        work.trial.is_open[:] ^= rng.random(len(lengths)) < 0.1
        checked = tg.check(problem, {"open": np.flatnonzero(work.trial.is_open)}).objective
        assert trees.evaluate(data, work) == pytest.approx(checked if checked else np.inf)
        for via in work.trial.via:
            nodes = np.arange(10)
            for _ in range(10):
                nodes = np.where(via[nodes] < 0, nodes, data.graph.ends[via[nodes]].sum(1) - nodes)
            assert (via[nodes] < 0).all()
        trees.settle(work, bool(rng.random() < 0.6))


@pytest.mark.parametrize("no_road", [np.inf, 999999, 2.0**63, 1e100])
@pytest.mark.parametrize(("method", "iterations"), [("heuristic", 20_000), ("grasp-ils", 150)])
def test_closing_most_unused_roads_does_not_hide_the_best_routes(method, iterations, no_road):
    problem = tg.generate("vrpspd", seed=1, customers=25)
    routes = [
        [10, 3, 22, 12, 5],
        [13, 15, 19, 4, 21],
        [6, 14, 1, 24, 18, 8, 9, 2, 7],
        [16, 25, 20, 17, 11, 23],
    ]
    known = tg.check(problem, {"routes": routes})
    is_closed = np.random.default_rng(0).random((26, 26)) < 0.7
    for route in routes:
        is_closed[[0, *route], [*route, 0]] = False
    closed = problem.replace(distance=np.where(is_closed, no_road, problem.distance))
    result = tg.solve(closed, method, iterations=iterations, threads=1)
    assert result.objective <= 1.01 * known.objective


@pytest.mark.parametrize("method", ["heuristic", "grasp-ils"])
def test_a_huge_arc_is_driven_where_the_fleet_leaves_no_choice(method):
    distance = [[0, 1, 2], [1, 0, 1e100], [2, np.inf, 0]]
    problem = tg.VRPSPD(distance=distance, delivery=[0, 1, 1], capacity=2, vehicles=1)
    assert tg.solve(problem, method, iterations=2000).solution == {"routes": [[1, 2]]}


def test_nearest_neighbours_on_the_globe_need_no_matrix():
    """The points surround the pole and cross the date line."""
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(-180, 180, 1300), rng.uniform(70, 90, 1300)])
    distances = Distances(None, points, geographic=True)
    nearest = distances.nearest(5)
    assert "matrix" not in vars(distances)
    others = distances.matrix[:, 1:] + np.diag(np.full(1300, np.inf))[:, 1:]
    assert (nearest == 1 + np.argsort(others, axis=1)[:, :5]).all()


def test_routes_on_the_globe_keep_a_duration_limit_without_a_matrix(refused):
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(3, 7, 1301), rng.uniform(50, 53, 1301)])
    points[0] = 5, 51.5
    problem = tg.VRPSPD(
        coordinates=points, geographic=True, pickup=[0] + [1] * 1300, capacity=99, max_duration=500
    )
    result = tg.solve(problem, "heuristic", iterations=20_000, threads=1)
    found = [objective for _, objective, _ in result.history if objective]
    assert found[-1] < found[0]
    assert not refused
    assert "matrix" not in vars(problem._distances)
