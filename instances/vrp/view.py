"""Which features an instance uses, and the simpler problems that stand for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.problem import Fields
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes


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


class Relaxation(NamedTuple):
    """Every solution costs at least `rate` times the optimum of `problem`, plus `fixed`."""

    problem: VRPSPD
    rate: float
    fixed: float

    def bound(self, of_problem: float) -> float:
        return (self.rate * of_problem + self.fixed) * (1 - ROUNDING)


def relaxation(problem: VehicleRouting) -> Relaxation | None:
    """One depot as near as any, the largest vehicle at the least costs, and no limits on time.

    There is none where customers are optional, or where joining depots would need a huge matrix.
    """
    fleet, first, distances = (
        [kind for kind in problem._fleet if kind.count],
        problem.depots,
        problem._distances,
    )
    if not fleet or np.isfinite(problem.prize).any():
        return None
    places: Fields = {"coordinates": problem.coordinates, "geographic": problem.geographic}
    places |= distances.fields()
    if first > 1 or any(kind.end is None for kind in fleet):
        if not distances.is_dense:
            return None
        starts, ends = [kind.start for kind in fleet], [kind.end for kind in fleet]
        places = {"distance": _with_one_depot(distances.matrix, first, starts, ends)}
    totals = (problem._delivery + problem._pickup).sum(axis=0)
    capacity = np.minimum(np.max([kind.capacity for kind in fleet], axis=0), totals.clip(max=1e100))
    tightest = int(np.argmax(totals / np.where(capacity > 0, capacity, np.inf)))
    vehicles = sum(kind.count for kind in fleet)
    simple = VRPSPD(
        delivery=problem._delivery[first - 1 :, tightest],
        pickup=problem._pickup[first - 1 :, tightest],
        capacity=capacity[tightest],
        vehicles=int(vehicles) if vehicles < problem.size else None,
        **places,
    )
    load = max(simple.delivery.sum(), simple.pickup.sum())
    by_load = min(
        kind.fixed_cost * load / (allowed(kind.capacity[tightest]) or math.inf) for kind in fleet
    )
    fixed = max(by_load, fewest_routes(simple) * min(kind.fixed_cost for kind in fleet))
    return Relaxation(simple, min(kind.distance_cost for kind in fleet), fixed)


class JoinedDepots(NamedTuple):
    """A problem with one depot, in which each solution of the first costs no more."""

    problem: VehicleRouting
    #: By vehicle type of the first problem, its type here. And by how much node numbers fall.
    types: list[int]
    shift: int

    def solution_of(self, solution: Solution) -> Solution:
        return {
            "routes": [
                {
                    "vehicle_type": self.types[route["vehicle_type"]],
                    "stops": [stop - self.shift for stop in route["stops"]],
                }
                for route in solution["routes"]
            ]
        }


def joined_depots(problem: VehicleRouting) -> JoinedDepots | None:
    """The depot is as near and as long open as any, so types that differ only in theirs are one.

    There is none if that leaves as many types, or needs a huge matrix.
    """
    first, shift = problem.depots, problem.depots - 1
    alike = [
        kind._replace(name=None, count=0, start=0, end=None if kind.end is None else 0)
        for kind in problem._fleet
    ]
    counts = dict.fromkeys(alike, 0.0)
    if len(counts) == len(alike) or not problem._distances.is_dense:
        return None
    for kind, own in zip(alike, problem._fleet, strict=True):
        counts[kind] += own.count
    records = [
        kind._replace(count=min(count, problem.size)).record() for kind, count in counts.items()
    ]
    for record in records:
        if "allowed" in record:
            record["allowed"] = [customer - shift for customer in record["allowed"]]

    def joined(matrix: Floats) -> Floats:
        return _with_one_depot(matrix, first, range(first), range(first))

    simple = VehicleRouting(
        vehicle_types=records,
        distance=joined(problem.distance),
        duration=None if problem.duration is None else joined(problem.duration),
        speed=problem.speed if problem.duration is None else None,
        earliest=np.append(problem.earliest[:first].min(), problem.earliest[first:]),
        latest=np.append(problem.latest[:first].max(), problem.latest[first:]),
        **{
            key: getattr(problem, key)[shift:] for key in ("delivery", "pickup", "service", "prize")
        },
    )
    return JoinedDepots(simple, [list(counts).index(kind) for kind in alike], shift)


def _with_one_depot(
    matrix: Floats, depots: int, starts: Sequence[int], ends: Sequence[int | None]
) -> Floats:
    """Node 0 is as near as any of these starts and ends. An end of None is no way back at all."""
    smaller = matrix[depots - 1 :, depots - 1 :].copy()
    smaller[0, 1:] = matrix[np.array(starts), depots:].min(axis=0)
    smaller[1:, 0] = 0 if None in ends else matrix[depots:, np.array(ends)].min(axis=1)
    return smaller
