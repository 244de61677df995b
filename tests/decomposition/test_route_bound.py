"""The Lagrangian routing bound never passes the optimum, and comes close to it."""

from functools import partial

import extreme_cases
import numpy as np
import pytest
import vrpspd_cases
from helpers import examples
from hypothesis import given
from hypothesis import strategies as st

import tightgap as tg
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.core.tolerances import allowed
from tightgap.decomposition.quick_bounds.vrpspd import quick_bound
from tightgap.decomposition.routing import costs as costs_module
from tightgap.decomposition.routing.ascent import BoundOptions
from tightgap.decomposition.routing.costs import Costs
from tightgap.decomposition.routing.cuts import Cuts
from tightgap.decomposition.routing.graph import SparseGraph
from tightgap.decomposition.routing.loads import loads_of
from tightgap.decomposition.routing.relaxation import NO_CUTOFF, Multipliers, RouteRelaxation
from tightgap.decomposition.routing.resolution import Resolutions
from tightgap.decomposition.routing.rounds import raise_bound


def on_coordinates(seed, customers):
    """Points that coincide, round to nothing, or lie by a pole and across the date line."""
    rng = np.random.default_rng(seed)
    loads = rng.uniform(0, 4, (2, customers + 1)).round(rng.choice([0, 3]))
    loads[:, 0] = 0
    points = rng.uniform(0, rng.choice([2, 10, 1e4]), (customers + 1, 2)).round(rng.choice([0, 5]))
    geographic = bool(rng.random() < 0.3)
    if geographic:
        points = rng.uniform([170, rng.choice([-20, 89])], [190, 90], points.shape)
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    return tg.VRPSPD(
        coordinates=points,
        geographic=geographic,
        rounding=rng.choice(["none", "nearest", "up", "down"]).item(),
        distance_factor=rng.choice([1, 1e-8, 3e9]),
        delivery=loads[0],
        pickup=loads[1],
        capacity=rng.choice([4, 7, 12]),
    )


SEEDS = st.integers(0, 2**32)
SMALL = st.one_of(
    vrpspd_cases.problems(1, 6),
    extreme_cases.problems("vrpspd"),
    st.builds(on_coordinates, SEEDS, st.integers(1, 6)),
)


@pytest.fixture(autouse=True, scope="module")
def _small_boxes():
    """Even a handful of customers then needs the tree."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs_module, "_LEAF_SIZE", 3)
        yield


def bound_of(problem, iterations, **options):
    """With no solution in the ledger, nothing cuts the bound off."""
    run = Run(Ledger(partial(tg.check, problem)), Budget(iterations=iterations))
    raise_bound(problem, run, BoundOptions(**options))
    return run.ledger.bound or 0.0


def finite_optimum(problem):
    best = vrpspd_cases.optimum(problem)
    return None if best == np.inf else best


@examples(150)
@given(SMALL, st.sampled_from([None, 1, 2, 3, 7]), st.sampled_from([0, 1, 8]), st.integers(2, 45))
def test_the_bound_never_passes_the_optimum(problem, levels, neighbours, iterations):
    if (best := finite_optimum(problem)) is not None:
        assert bound_of(problem, iterations, levels=levels, neighbours=neighbours) <= best


@examples(150)
@given(SMALL)
def test_the_quick_bound_never_passes_the_optimum(problem):
    if (best := finite_optimum(problem)) is not None:
        assert quick_bound(problem, Run(Ledger(partial(tg.check, problem)), Budget())) <= best


def at_random(problem, seed, neighbours):
    """A relaxation with coarse levels and some cuts, and multipliers of no merit."""
    rng, costs = np.random.default_rng(seed), Costs(problem._distances)
    loads = np.array([problem.delivery, problem.pickup])[:, costs.order]
    shares, lanes = loads / (allowed(problem.capacity) or 1), rng.choice([1, 8])
    levels = loads_of(shares, rng.choice([0, 0.5, 1]), int(rng.integers(1, 30)), lanes)
    cuts, customers = Cuts(shares), np.arange(1, costs.nodes)
    cuts.replace([np.unique(rng.choice(customers, 4)) for _ in range(3)])
    scale = rng.choice([0.05, 0.3, 1]) * costs.trips.mean()
    sizes = costs.nodes, 3, (lanes, 2)
    multipliers = Multipliers(*(scale * rng.uniform(-0.3, 1, size) for size in sizes))
    fleet = 1, problem.vehicles or problem.size
    return RouteRelaxation(
        costs, SparseGraph(costs, neighbours, lambda: None), cuts, levels, fleet
    ), multipliers


@examples(150)
@given(SMALL, SEEDS, st.sampled_from([NO_CUTOFF, 0, -1_000_000, 1_000_000]))
def test_no_route_costs_less_than_the_rates_of_its_customers(problem, seed, cutoff):
    """This is what the bound rests on. It is checked route by route, for any multipliers."""
    if max(problem.delivery.max(), problem.pickup.max()) > problem.capacity:
        return
    relaxation, multipliers = at_random(problem, seed, neighbours=0)
    if not relaxation.loads.steps.any():
        return
    duals = relaxation.evaluate(multipliers, cutoff, True, lambda: None).duals
    costs, sets, nodes = relaxation.costs, relaxation.cuts.sets, np.arange(problem.size + 1)
    arcs = costs.between(nodes[:, None], nodes).astype(float)
    for members, price in zip(sets, np.floor(multipliers.prices), strict=True):
        arcs[np.ix_(members, members)] += price
    arcs[0] += int(multipliers.prizes[0])
    loads = problem.delivery[costs.order], problem.pickup[costs.order]
    for route in vrpspd_cases.feasible_routes(*loads, problem.capacity, 0 * arcs, 1):
        assert duals[route].sum() <= vrpspd_cases.cost_of(route, arcs) + 1e-3


@examples(30)
@given(
    st.one_of(st.builds(on_coordinates, SEEDS, st.just(30)), vrpspd_cases.problems(30, 30)), SEEDS
)
def test_searching_the_boxes_finds_what_listing_every_arc_does(problem, seed):
    relaxation, multipliers = at_random(problem, seed, neighbours=0)
    if not relaxation.loads.steps.any():
        return
    searched = relaxation.evaluate(multipliers, NO_CUTOFF, True, lambda: None).duals
    tails, heads = np.nonzero(~np.eye(problem.size, dtype=bool))
    relaxation.graph.renew(tails + 1, heads + 1)
    listed = relaxation.evaluate(multipliers, NO_CUTOFF, False, lambda: None).duals
    if problem.geographic:  # A missing arc is given the length of its chord.
        assert searched.sum() <= listed.sum() + 100
    else:
        assert searched == pytest.approx(listed, rel=1e-12)


def by_region(customers):
    """Deliveries in the east and pickups in the west, so that no one load tells the whole story."""
    rng = np.random.default_rng(1)
    points = np.vstack([[0, 0], rng.uniform(-100, 100, (customers, 2))])
    east, sizes = (1 + np.tanh(points[:, 0] / 30)) / 2, np.append(0, rng.uniform(1, 3, customers))
    return tg.VRPSPD(
        coordinates=points, delivery=sizes * east, pickup=sizes * (1 - east), capacity=12
    )


@pytest.mark.parametrize(
    "problem",
    [
        by_region(80),
        tg.generate("vrpspd", customers=80, layout="clustered"),
        tg.generate("vrpspd", customers=80, asymmetry=0.3),
    ],
    ids=["two loads", "clusters", "asymmetric"],
)
def test_the_bound_is_close_and_improves_with_the_budget(problem):
    found = tg.solve(problem, "heuristic", iterations=20_000, threads=1).objective
    assert bound_of(problem, 30) < bound_of(problem, 400) >= 0.89 * found


def test_coordinates_need_no_matrix():
    problem = by_region(1300)
    assert bound_of(problem, 3, levels=20) > 0
    assert "matrix" not in vars(problem._distances)


def test_auto_has_the_bound_beyond_the_reach_of_proofs():
    problem = tg.generate("vrpspd", customers=1250, route_size=5)
    result = tg.solve(problem, iterations=2000, threads=1)
    assert (result.stop_reason, result.stats["bound_proofs"] > 0) == ("iteration_limit", True)
    assert result.gap < 0.15


def test_short_of_time_one_lane_is_preferred_to_levels_that_leave_customers_light():
    """Routes of 200 stops, with a third of the customers at 1/400 of the capacity."""
    rng = np.random.default_rng(0)
    sizes, split = np.append(0, rng.integers(1, 4, 3000)), rng.uniform(0.2, 0.8, 3001)
    shares = np.array([split, 1 - split]) * sizes / 200 * (1 - 1e-7)
    resolutions = Resolutions(shares, np.ones(3001), None)
    chosen = resolutions.choose(0.5, 0, 0.075, at_any_loss=True)
    assert (chosen.lanes, len(resolutions.loads(chosen).light)) == (1, 0)


@pytest.mark.parametrize("rounding", ["nearest", "down", "dimacs"])
@pytest.mark.parametrize("customers", [1, 2, 12])
def test_distances_that_are_rounded_down_do_not_lift_the_radial_bound(rounding, customers):
    points = [[5, 1]] + [[0, 5.07]] * customers
    delivery = [0] + [1] * customers
    problem = tg.VRPSPD(coordinates=points, delivery=delivery, capacity=1, rounding=rounding)
    result = tg.solve(problem, "heuristic", iterations=0)
    assert result.bound <= customers * 2 * problem.distance[0, 1]
