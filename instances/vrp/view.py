"""Which features an instance uses, and the simpler problem that it is if it uses none."""

import math

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd.problem import VRPSPD


def has_windows(problem: VehicleRouting) -> bool:
    """Whether the customers' windows can matter to a route."""
    first = problem.depots
    return is_timed(problem) and bool(
        problem.earliest[first:].any() or np.isfinite(problem.latest[first:]).any()
    )


def is_timed(problem: VehicleRouting) -> bool:
    """Whether a route can break any limit on time."""
    limits = (min(kind.latest, kind.max_duration) for kind in problem._fleet)
    return bool(np.isfinite(problem.latest).any()) or min(limits) < math.inf


def as_vrpspd(problem: VehicleRouting) -> VRPSPD | None:
    """The vrpspd with the same routes, if there is one. Its costs lack the cost per distance."""
    kind, *others = problem._fleet
    if others or problem.depots > 1 or problem.delivery.ndim > 1 or problem.duration is not None:
        return None
    limits = np.append(problem.latest, [kind.latest, kind.max_distance, kind.max_stops])
    if np.isfinite(limits).any() or np.isfinite(problem.prize).any() or kind.allowed is not None:
        return None
    if kind.fixed_cost or not kind.distance_cost or kind.end is None:
        return None
    has_limit = kind.max_duration < math.inf
    if has_limit and (problem.speed != 1 or problem.earliest.any()):
        return None
    return VRPSPD(
        coordinates=problem.coordinates,
        geographic=problem.geographic,
        delivery=problem.delivery,
        pickup=problem.pickup,
        capacity=min(kind.capacity[0], (problem.delivery + problem.pickup).sum(), 1e100),
        vehicles=None if kind.count == math.inf else int(kind.count),
        service=problem.service,
        max_duration=kind.max_duration if has_limit else None,
        labels=problem.labels,
        **problem._distances.fields(),
    )


def with_types(solution: Solution) -> Solution:
    """A solution of that vrpspd as one of the vrp."""
    return {"routes": [{"vehicle_type": 0, "stops": stops} for stops in solution["routes"]]}
