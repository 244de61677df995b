"""Bounds that take a moment at any size. Column generation at the root is never below them."""

import numpy as np

from tightgap.core import clock
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.decomposition.routing.radial import radial_bound
from tightgap.instances.vrpspd.problem import VRPSPD

#: The Lagrangian bound may take this share of the budget, and at most so many seconds.
_SHARE, _MOST_SECONDS = 0.05, 1.5
#: It is left out up to so many customers, where `auto` aims at a proof.
_SMALL = 120
#: An iteration is taken to last this long, as a move of the heuristic does.
_ITERATION_SECONDS = 5e-6
#: Above so many customers, the radial bound is tried with the heavier load only.
_LARGE = 5000


def quick_bound(problem: VRPSPD, run: Run) -> float:
    if problem.size == 0:
        return 0.0
    by_one_thing = max(_by_nearest_neighbours(problem), _by_loads(problem)) * (1 - ROUNDING)
    return max(by_one_thing, _by_trips_and_stops(problem), _by_q_routes(problem, run))


def _by_q_routes(problem: VRPSPD, run: Run) -> float:
    """A sketch of the method `bound`, if the budget is large enough."""
    if problem.size <= _SMALL:
        return 0.0
    with clock.paused():
        from tightgap.decomposition.routing.rounds import sketch_bound

    seconds = min(run.budget.seconds, _ITERATION_SECONDS * run.iteration_limit)
    aside = run.aside(run.ledger.checker, 3 * _SHARE)
    sketch_bound(problem, aside, min(_SHARE * seconds, _MOST_SECONDS))
    return aside.ledger.bound or 0.0


def _by_trips_and_stops(problem: VRPSPD) -> float:
    """The radial bound for each load that a route holds at most one vehicle of."""
    distances, capacity = problem._distances, allowed(problem.capacity) * (1 + ROUNDING) or 1
    if not distances.is_symmetric:
        return 0.0
    loads = [problem.delivery, problem.pickup]
    if problem.size > _LARGE or not (problem.delivery.any() and problem.pickup.any()):
        trips = np.minimum(distances.between(0, np.arange(distances.nodes)), 1e100)
        loads = [max(loads, key=lambda load: (load @ trips, load.sum()))]
    else:
        loads.append((problem.delivery + problem.pickup) / 2)
    return max(radial_bound(distances, load / capacity) for load in loads)


def _by_nearest_neighbours(problem: VRPSPD) -> float:
    """Every customer is entered once and left once."""
    distances = problem._distances
    if not distances.is_symmetric:
        arcs = distances.matrix + np.diag(np.full(distances.nodes, np.inf))
        return float(max(arcs[1:].min(axis=1).sum(), arcs[:, 1:].min(axis=0).sum()))
    customers = np.arange(1, distances.nodes)[:, None]
    # An edge between two customers is shared by them; one to the depot is not.
    shared = distances.between(customers, distances.nearest(2)[1:]) / 2
    depot = distances.between(customers, 0)
    return float(np.sort(np.hstack([shared, depot, depot]), axis=1)[:, :2].sum())


def _by_loads(problem: VRPSPD) -> float:
    """A route is as long as the round trip to its farthest customer, and holds one vehicle load."""
    if problem.capacity == 0:
        return 0.0
    distances, lost = problem._distances, 0.0
    if distances.is_dense:
        trips = distances.shortest_round_trips()
    else:
        trips = 2 * distances.unrounded(0, np.arange(distances.nodes))
        # Rounding can shorten each of a solution's arcs, of which there are two per customer.
        lost = 2 * problem.size * distances.rounded_off * distances.factor
    moved = max((trips * problem.delivery).sum(), (trips * problem.pickup).sum())
    return float(moved / allowed(problem.capacity) - lost)
