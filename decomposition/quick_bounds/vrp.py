"""Bounds that take a moment at any size."""

import math

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.decomposition.quick_bounds import vrpspd
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.reach import Reach
from tightgap.instances.vrp.view import relaxation


def quick_bound(problem: VehicleRouting, run: Run) -> float:
    if problem.size == 0:
        return 0.0
    reach = Reach(problem)
    possible = reach.may_serve()
    bound = max(_by_arcs_in(problem, possible), _by_loads(reach, possible)) * (1 - ROUNDING)
    if (simpler := relaxation(problem)) is not None:
        bound = max(bound, simpler.bound(vrpspd.quick_bound(simpler.problem, run)))
    return bound


def _by_arcs_in(problem: VehicleRouting, possible: Flags) -> float:
    """Each customer pays its prize, or else for an arc into it and its share of a fixed cost."""
    nodes = np.arange(problem._nodes)
    if problem._distances.is_dense:
        lengths, times = problem._travel(nodes[:, None], nodes)
        late = (problem.earliest + problem.service)[:, None] + times > allowed(1.0) * problem.latest
        np.fill_diagonal(late, True)
        shortest = np.where(late, np.inf, lengths).min(axis=0)
    else:
        near = np.append(problem._distances.nearest(1), 0 * nodes[:, None], axis=1)
        shortest = problem._distances.between(near, nodes[:, None]).min(axis=1)
    shortest = np.where(possible.any(axis=0), np.minimum(shortest, 1e100), 0)
    rates, fixed = (
        np.array([[getattr(k, key)] for k in problem._fleet])
        for key in ("distance_cost", "fixed_cost")
    )
    return max(
        _total(problem, possible, rates * shortest + fixed * each) for each in _shares(problem)
    )


def _by_loads(reach: Reach, possible: Flags) -> float:
    """A route costs at least the trip through any one of its customers, and holds one load."""
    problem, trips = reach.problem, []
    for kind in problem._fleet:
        length = np.minimum(reach.out(kind).distance + reach.home(kind).distance, 1e100)
        trips.append(kind.fixed_cost + kind.distance_cost * length)
    return max(_total(problem, possible, np.array(trips) * each) for each in _shares(problem))


def _shares(problem: VehicleRouting) -> list[Floats]:
    """Each is by type and node, and adds up to at most 1 over the customers of any route."""
    stops = np.array([[max(1, min(kind.max_stops, problem.size))] for kind in problem._fleet])
    capacity = allowed(1 + ROUNDING) * np.array([kind.capacity for kind in problem._fleet])
    capacity[capacity == 0] = np.inf
    loads = [
        each / capacity[:, [m]]
        for table in (problem._delivery, problem._pickup)
        for m, each in enumerate(table.T)
    ]
    return [np.ones(problem._nodes) / stops, *(each.clip(max=1) for each in loads if each.any())]


def _total(problem: VehicleRouting, possible: Flags, charges: Floats) -> float:
    least = np.minimum(np.where(possible, charges, np.inf).min(axis=0), problem.prize)
    return math.fsum(least[problem.depots :])
