"""From a problem to the arrays of `data.py`."""

import math

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records, records
from tightgap.core.tolerances import safe_deadline, safely_allowed
from tightgap.heuristics.numerics import typical
from tightgap.heuristics.routing.data import ROUNDINGS, Features, Instance, RoutingData
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.roads import Roads, fleet_roads, roads_of, ways_round
from tightgap.heuristics.routing.segments import TIME_FIELDS
from tightgap.instances.distances import DENSE_NODES, Distances
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.view import as_vrpspd, has_windows, is_timed
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

#: Beyond this a matrix leaves the processor's cache, and a square root is quicker than a look-up.
_MATRIX_NODES = 500
#: Where distance is free, the search charges this share of what else an arc is worth. Without it,
#: nothing would lead to short routes, which have room for more stops.
_LEAST_RATE = 0.01
_NO_MATRIX = np.zeros((0, 0))
_VEHICLE_FIELDS = {
    **dict.fromkeys(("count", "start", "end", "group"), int),
    **dict.fromkeys(("fixed", "rate", "true_rate", "max_duration", "max_distance"), float),
}


def instance_of(problem: VRPSPD | VehicleRouting) -> Instance:
    if isinstance(problem, VRPSPD):
        return _plain(problem)
    if (simple := as_vrpspd(problem)) is not None:
        return _plain(simple)._replace(unit=problem._fleet[0].distance_cost)
    return _with_features(problem)


def _plain(problem: VRPSPD) -> Instance:
    limit = math.inf if problem.max_duration is None else safely_allowed(problem.max_duration)
    roads = roads_of(problem) if _is_tabulated(problem._distances) else None
    vehicles = records(1, **_VEHICLE_FIELDS)
    vehicles["count"], vehicles["rate"], vehicles["true_rate"] = most_routes(problem), 1, 1
    vehicles["max_duration"] = limit if roads is None else roads.max_duration
    loads = problem.delivery[:, None], problem.pickup[:, None], np.array([[problem.capacity]])
    near = problem._distances.nearest(PARAMETERS.neighbours)
    data = _data(problem, roads, 1, loads, vehicles, near)
    return Instance(data._replace(is_reversible=data.symmetric), None)


def _with_features(problem: VehicleRouting) -> Instance:
    fleet, timed = problem._fleet, is_timed(problem)
    is_tabulated = problem.duration is not None or _is_tabulated(problem._distances)
    roads = fleet_roads(problem) if is_tabulated else None
    near = _neighbours(problem)
    customers = np.arange(problem.depots, problem._nodes)[:, None]
    arcs, times = problem._travel(customers, near[problem.depots :, :3])
    arc, time = (typical(each[np.isfinite(each)]) for each in (arcs, times))
    vehicles, unit = _vehicles(problem, arc or 1.0)
    data = _data(problem, roads, problem.depots, _loads(problem), vehicles, near)

    allowed = np.zeros((0, 0), bool)
    if any(kind.allowed is not None for kind in fleet):
        allowed = np.zeros((len(fleet), problem._nodes), bool)
        for row, kind in zip(allowed, fleet, strict=True):
            row[slice(None) if kind.allowed is None else list(kind.allowed)] = True
    pace = time / arc if arc and time else 1.0
    pace = 1 / problem.speed if problem.duration is None else pace
    needs_times = timed and (problem.duration is not None or data.true_lengths.size)
    features = Features(
        is_timed=timed,
        has_windows=has_windows(problem),
        reach=PARAMETERS.reach_with_windows if has_windows(problem) else 1.0,
        durations=_durations(problem, data, pace) if needs_times else _NO_MATRIX,
        pace=pace,
        visits=_visits(problem),
        shifts=_shifts(problem),
        allowed=allowed,
        prizes=problem.prize / unit,
        has_prizes=bool(np.isfinite(problem.prize).any()),
        has_sizes=len(set(vehicles["group"])) < len(fleet),
    )
    data = data._replace(
        has_segments=data.is_mixed or timed,
        huge=data.huge * (vehicles["true_rate"].min() or 1e-300),
    )
    return Instance(data, features, unit)


def _is_tabulated(distances: Distances) -> bool:
    most = DENSE_NODES if distances.geographic else _MATRIX_NODES
    return distances.stated is not None or distances.nodes <= most


def _data(
    problem: VRPSPD | VehicleRouting,
    roads: Roads | None,
    depots: int,
    loads: tuple[Floats, Floats, Floats],
    vehicles: Records,
    neighbours: Ints,
) -> RoutingData:
    """`loads` are the deliveries, the pickups and the capacities, each with a column by measure."""
    distances, huge, (delivery, pickup, capacity) = problem._distances, math.inf, loads
    matrix = true_lengths = _NO_MATRIX
    if roads is not None:
        matrix = roads.matrix
        if (closed := matrix >= roads.huge).any():
            true_lengths, matrix = matrix, ways_round(roads)
            matrix[closed] = -np.maximum(matrix[closed], np.finfo(float).tiny)
            huge = float(true_lengths[closed].min())
    peaks = np.maximum(delivery, pickup)
    means = peaks[depots:].mean(axis=0)
    # A power of two changes no digit, so a load that just fits still does.
    scale = 2.0 ** -np.round(np.log2(np.where(means > 0, means, 1))).clip(-500, 500)
    demands = records(delivery.shape, delivery=float, pickup=float)
    demands["delivery"], demands["pickup"] = scale * delivery, scale * pickup
    places = records(len(peaks), service=float, bulk=float, alone=float)
    places["service"], places["bulk"] = problem.service, (scale * peaks).sum(axis=1)
    places["alone"] = _alone(distances, matrix, vehicles)
    is_mixed = bool((delivery.any(axis=0) & pickup.any(axis=0)).any())
    grain, offset = ROUNDINGS[distances.rounding]
    return RoutingData(
        matrix=matrix,
        points=np.array(distances.cartesian),
        geographic=bool(distances.geographic),
        grain=float(grain),
        offset=float(offset),
        factor=distances.factor / (grain or 1),
        symmetric=distances.is_symmetric
        and (roads is None or np.array_equal(roads.matrix, roads.matrix.T)),
        true_lengths=true_lengths,
        huge=huge,
        toll=np.zeros(1),
        depots=depots,
        places=places,
        demands=demands,
        capacity=np.ascontiguousarray(scale * capacity * safely_allowed(1.0)),
        vehicles=vehicles,
        neighbours=np.ascontiguousarray(neighbours),
        is_mixed=is_mixed,
        is_reversible=False,
        has_segments=is_mixed,
    )


def _alone(distances: Distances, matrix: Floats, vehicles: Records) -> Floats:
    places, least = np.arange(distances.nodes), np.full(distances.nodes, np.inf)

    def between(tails: Ints, heads: Ints) -> Floats:
        return np.abs(matrix[tails, heads]) if matrix.size else distances.between(tails, heads)

    for kind in vehicles:
        home = between(places, kind["end"]) if kind["end"] < len(places) else 0
        least = np.minimum(
            least, kind["fixed"] + kind["rate"] * (between(kind["start"], places) + home)
        )
    return least


def _loads(problem: VehicleRouting) -> tuple[Floats, Floats, Floats]:
    """The measures that some vehicle limits, and at least one."""
    stops = (np.arange(problem._nodes) >= problem.depots).astype(float)
    delivery = np.column_stack([problem._delivery, stops])
    pickup = np.column_stack([problem._pickup, 0 * stops])
    capacity = np.array([[*kind.capacity, kind.max_stops] for kind in problem._fleet])
    kept = np.isfinite(capacity).any(axis=0)
    kept[-1] |= not kept.any()
    return delivery[:, kept], pickup[:, kept], capacity[:, kept]


def _vehicles(problem: VehicleRouting, arc: float) -> tuple[Records, float]:
    """The types, and the unit of their costs."""
    fleet, groups = problem._fleet, dict[object, int]()
    rates, fixed = (
        np.array([getattr(k, key) for k in fleet]) for key in ("distance_cost", "fixed_cost")
    )
    others = typical(np.append(fixed[fixed > 0], problem.prize[np.isfinite(problem.prize)]))
    charged = np.where(rates > 0, rates, _LEAST_RATE * (rates.max() or others / arc or 1.0))
    vehicles, unit = records(len(fleet), **_VEHICLE_FIELDS), float(charged.min())
    vehicles["fixed"], vehicles["rate"], vehicles["true_rate"] = (
        fixed / unit,
        charged / unit,
        rates / unit,
    )
    for vehicle, kind in zip(vehicles, fleet, strict=True):
        vehicle["count"] = min(kind.count, problem.size)
        vehicle["start"], vehicle["end"] = (
            kind.start,
            problem._nodes if kind.end is None else kind.end,
        )
        vehicle["max_duration"] = safely_allowed(kind.max_duration)
        vehicle["max_distance"] = safely_allowed(kind.max_distance)
        rules = kind._replace(
            name=None, count=0, capacity=(), fixed_cost=0, distance_cost=0, max_stops=0
        )
        vehicle["group"] = groups.setdefault(rules, len(groups))
    return vehicles, unit


def _visits(problem: VehicleRouting) -> Records:
    visits = records(problem._nodes + 1, **TIME_FIELDS)
    visits["duration"][:-1], visits["earliest"][:-1] = problem.service, problem.earliest
    visits["latest"] = safe_deadline(np.append(problem.latest, np.inf))
    return visits


def _shifts(problem: VehicleRouting) -> Records:
    """A shift that misses its depot's window has a time warp from the start."""
    shifts = records((len(problem._fleet), 2), **TIME_FIELDS)
    for ends, kind in zip(shifts, problem._fleet, strict=True):
        for segment, depot in zip(ends, (kind.start, kind.end), strict=True):
            earliest, latest = kind.earliest, kind.latest
            if depot is not None:
                earliest = max(earliest, problem.earliest[depot])
                latest = min(latest, problem.latest[depot])
            segment["earliest"], segment["latest"] = earliest, max(earliest, safe_deadline(latest))
            segment["warp"] = segment["duration"] = max(earliest - safe_deadline(latest), 0)
    return shifts


def _durations(problem: VehicleRouting, data: RoutingData, pace: float) -> Floats:
    """A missing road takes as long as the way round it. Times beyond every limit are cut short."""
    places = np.arange(problem._nodes)
    times = problem._travel(places[:, None], places)[1]
    limits = [[kind.earliest, kind.latest, kind.max_duration] for kind in problem._fleet]
    moments = np.concatenate([problem.earliest, problem.latest, np.ravel(limits)])
    beyond = 2 * moments[np.isfinite(moments)].max() or 1.0
    return np.asarray(np.where(np.isinf(times), np.abs(data.matrix) * pace, times).clip(max=beyond))


def _neighbours(problem: VehicleRouting) -> Ints:
    """With windows, two customers are also far apart if one is too early or late for the other.

    This is the proximity of Vidal et al. (2013), taken in the better of the two orders.
    """
    count, windowed = min(PARAMETERS.neighbours, problem.size - 1), has_windows(problem)
    candidates = min(PARAMETERS.neighbours_by_distance if windowed else count, problem.size - 1)
    near = problem._distances.nearest(candidates + problem.depots - 1)
    order = np.argsort(near < problem.depots, axis=1, kind="stable")
    near = np.take_along_axis(near, order[:, :candidates], 1)
    if not windowed:
        return near

    def proximity(tails: Ints, heads: Ints) -> Floats:
        times = np.minimum(problem._travel(tails, heads)[1], 1e200)
        spent = problem.service[tails] + times
        wait = (problem.earliest[heads] - spent - problem.latest[tails]).clip(0)
        warp = (problem.earliest[tails] + spent - problem.latest[heads]).clip(0)
        apart = PARAMETERS.waiting_apart * wait + PARAMETERS.lateness_apart * warp
        return np.asarray(times + apart)

    chosen = np.zeros((len(near), count), np.int64)
    for first in range(0, len(near), 2000):
        some = near[first : first + 2000]
        own = np.arange(first, first + len(some))[:, None]
        order = np.argsort(np.minimum(proximity(own, some), proximity(some, own)), 1, kind="stable")
        chosen[first : first + 2000] = np.take_along_axis(some, order[:, :count], 1)
    return chosen
