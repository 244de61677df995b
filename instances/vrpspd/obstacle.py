"""Why a routing problem has no solution, where one look at the data shows it."""

import numpy as np

from tightgap.core.arrays import Flags
from tightgap.core.tolerances import allowed
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes


def obstacle(problem: VRPSPD) -> str | None:
    """The reason as a sentence. None does not mean that a solution exists."""
    return _by_load(problem) or _by_missing_roads(problem) or _by_duration(problem)


def _by_load(problem: VRPSPD) -> str | None:
    for what, loads in (("delivery", problem.delivery), ("pickup", problem.pickup)):
        if loads[worst := int(loads.argmax())] > allowed(problem.capacity):
            return (
                f"The {what} of {problem._called('customer', worst)} is {loads[worst]:.12g}, "
                f"which exceeds the capacity {problem.capacity:.12g}."
            )
    if problem.vehicles is not None and fewest_routes(problem) > problem.vehicles:
        return (
            f"The loads need at least {fewest_routes(problem)} vehicles, "
            f"and the fleet is limited to {problem.vehicles}."
        )
    return None


def _by_missing_roads(problem: VRPSPD) -> str | None:
    matrix = problem._distances.stated
    if matrix is None or (road := np.isfinite(matrix)).all():
        return None
    np.fill_diagonal(road, False)
    for customer in np.flatnonzero(~_reached_from_depot(road)):
        return (
            f"{problem._called('Customer', customer)} cannot be reached from the depot by any road."
        )
    for customer in np.flatnonzero(~_reached_from_depot(road.T)):
        return f"No road leads from {problem._called('customer', customer)} back to the depot."
    joined = road | road.T
    for customer in np.flatnonzero((joined.sum(axis=1) == 1) & ~joined[:, 0]):
        if customer != 0:
            return (
                f"{problem._called('Customer', customer)} can be reached and left only by way of "
                f"{problem._called('customer', joined[customer].argmax())}, "
                "who may be visited only once."
            )
    return None


def _reached_from_depot(road: Flags) -> Flags:
    """Breadth-first search, where `road[i, j]` says that one can drive from i to j."""
    reached: Flags = np.arange(len(road)) == 0
    frontier = reached
    while frontier.any():
        frontier = road[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached


def _by_duration(problem: VRPSPD) -> str | None:
    if problem.max_duration is None:
        return None
    quickest = problem._distances.shortest_round_trips() + problem.service
    if quickest[worst := int(quickest.argmax())] > allowed(problem.max_duration):
        return (
            f"Serving {problem._called('customer', worst)} takes at least {quickest[worst]:.12g}, "
            f"which exceeds the duration limit {problem.max_duration:.12g}."
        )
    return None
