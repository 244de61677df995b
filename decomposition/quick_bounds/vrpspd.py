"""Bounds that take a moment at any size. Column generation at the root is never below them."""

import numpy as np

from tightgap.core.run import Run
from tightgap.core.tolerances import allowed
from tightgap.instances.vrpspd.problem import VRPSPD


def quick_bound(problem: VRPSPD, run: Run) -> float:
    if problem.size == 0:
        return 0.0
    return max(_by_nearest_neighbours(problem), _by_loads(problem)) * (1 - 1e-12)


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
        per_arc = {"nearest": 0.5, "down": 1.0}.get(distances.rounding, 0.0)
        lost = 2 * problem.size * per_arc * distances.factor
    moved = max((trips * problem.delivery).sum(), (trips * problem.pickup).sum())
    return float(moved / allowed(problem.capacity) - lost)
