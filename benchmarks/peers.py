"""Other solvers, as methods of a study. Their routes pass through tightgap's checker."""

import math
import time

import hygese
import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import tightgap as tg

#: Distances are scaled until a unit of load is worth about this, which suits PyVRP's first penalty:
#: the more of a short arc per mean load and a round trip per vehicle load.
_PRICE_OF_LOAD = 5e3
#: PyVRP starts at half this cap, which is a little above what a unit of overtime could collect.
_PRIZE_PENALTIES = pyvrp.PenaltyParams(max_penalty=60)


class _Penalties(pyvrp.PenaltyParams):
    """PyVRP starts at half its penalty cap. This keeps that start, under a cap that never binds."""

    def midpoint_penalties(self, data: pyvrp.ProblemData) -> tuple:
        return pyvrp.PenaltyParams().midpoint_penalties(data)


def pyvrp_routes(problem: tg.VRPSPD, seed: int, time_limit: float) -> dict | None:
    """PyVRP on integers that lose nothing that matters, with default parameters but for the cap.

    Loads and durations are rounded up, so routes that are feasible there are feasible here.
    """
    started = time.perf_counter()
    distance, limit = problem.distance, problem.max_duration
    loads = np.concatenate([problem.delivery, problem.pickup])
    whole = np.array_equal(loads, loads.round())
    per_load = 1 if whole else 10 ** math.ceil(math.log10(1e7 / problem.capacity))
    short_arc = np.partition(distance, 3, axis=1)[:, 3].mean()
    price = max(short_arc / (2 * loads.mean()), 2 * distance[0].mean() / problem.capacity)
    per_length = _PRICE_OF_LOAD * per_load / price
    per_time = 1e6 / limit if limit else 0

    def up(values, factor):
        return np.ceil(np.asarray(values) * factor - 1e-6).astype(np.int64)

    points = np.zeros((problem.size + 1, 2)) if problem.coordinates is None else problem.coordinates
    delivery, pickup = up(problem.delivery, per_load), up(problem.pickup, per_load)
    service = up(problem.service, per_time)
    clients = [
        pyvrp.Client(i, delivery=[delivery[i]], pickup=[pickup[i]], service_duration=service[i])
        for i in range(1, problem.size + 1)
    ]
    shift = {} if limit is None else {"shift_duration": math.floor(limit * per_time)}
    fleet = pyvrp.VehicleType(
        problem.vehicles or problem.size, [math.floor(problem.capacity * per_load + 1e-6)], **shift
    )
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points],
        clients=clients,
        depots=[pyvrp.Depot(0)],
        vehicle_types=[fleet],
        distance_matrices=[(distance * per_length).round().astype(np.int64)],
        duration_matrices=[up(distance, per_time)],
    )
    left = time_limit - (time.perf_counter() - started)
    routes = _best_routes(data, seed, left, _Penalties(max_penalty=1e9))
    return None if routes is None else {"routes": routes}


def pyvrp_fleet(problem: tg.VehicleRouting, seed: int, time_limit: float) -> dict | None:
    """For the public sets with one measure of load, whole distance costs and no `allowed`.

    Numbers are scaled as PyVRP's own benchmarks scale them: by 10 under the DIMACS rounding, and
    otherwise by 1,000. Travel times are rounded up, so that its routes are feasible here.
    """
    started = time.perf_counter()
    factor = 10 if problem.to_dict().get("rounding") == "dimacs" else 1000

    def scaled(**values: float | None) -> dict[str, int]:
        finite = {key: value for key, value in values.items() if value not in (None, math.inf)}
        return {key: round(value * factor) for key, value in finite.items()}

    def window(node: int) -> dict[str, int]:
        return scaled(tw_early=problem.earliest[node], tw_late=problem.latest[node])

    clients = [
        pyvrp.Client(
            node,
            delivery=[round(problem.delivery[node] * factor)],
            required=bool(problem.prize[node] == math.inf),
            **scaled(service_duration=problem.service[node], prize=problem.prize[node]),
            **window(node),
        )
        for node in range(problem.depots, problem.depots + problem.size)
    ]
    fleet = [
        pyvrp.VehicleType(
            kind.get("count", problem.size),
            [round(kind["capacity"] * factor)],
            start_depot=kind.get("start", 0),
            end_depot=kind.get("start", 0),
            unit_distance_cost=round(kind.get("distance_cost", 1)),
            **scaled(fixed_cost=kind.get("fixed_cost"), shift_duration=kind.get("max_duration")),
            **window(kind.get("start", 0)),
        )
        for kind in problem.vehicle_types
    ]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in problem.coordinates],
        clients=clients,
        depots=[pyvrp.Depot(depot, **window(depot)) for depot in range(problem.depots)],
        vehicle_types=fleet,
        distance_matrices=[(problem.distance * factor).round().astype(np.int64)],
        duration_matrices=[np.ceil(problem.distance * factor - 1e-6).astype(np.int64)],
    )
    stop = MaxRuntime(max(0.0, time_limit - (time.perf_counter() - started)))
    params = pyvrp.SolveParams(penalty=_Penalties(max_penalty=1e9))
    best = pyvrp.solve(data, stop, seed, collect_stats=False, params=params).best
    routes = [
        {
            "vehicle_type": route.vehicle_type(),
            "stops": [problem.depots + visit.idx for visit in route if visit.is_client()],
        }
        for route in best.routes()
    ]
    return {"routes": routes} if best.is_feasible() else None


def hgs_routes(problem: tg.VRPSPD, seed: int, time_limit: float) -> dict:
    """Vidal's hybrid genetic search with its default parameters, for instances with no pickups."""
    data = {
        "x_coordinates": problem.coordinates[:, 0],
        "y_coordinates": problem.coordinates[:, 1],
        "demands": problem.delivery,
        "vehicle_capacity": problem.capacity,
    }
    parameters = hygese.AlgorithmParameters(timeLimit=time_limit, seed=seed)
    return {"routes": hygese.Solver(parameters, verbose=False).solve_cvrp(data).routes}


def pyvrp_schedule(problem: tg.WellRouting, seed: int, time_limit: float) -> dict | None:
    """One day as PyVRP's optional clients, with their oil as prizes and the shift as a duration.

    Distance costs a twentieth of what the same time could collect, so it only breaks ties.
    """
    started = time.perf_counter()
    per_time = 1e5 / problem.shift
    per_oil = 20 * 1e5 * problem.units / problem.oil.sum()
    travel = np.ceil(problem.travel * per_time - 1e-6).astype(np.int64)
    clients = [
        pyvrp.Client(
            well,
            service_duration=math.ceil(problem.service[well] * per_time),
            prize=round(problem.oil[well] * per_oil),
            required=False,
        )
        for well in range(1, problem.size + 1)
    ]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in problem.coordinates],
        clients=clients,
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(problem.units, shift_duration=100_000)],
        distance_matrices=[travel],
        duration_matrices=[travel],
    )
    routes = _best_routes(
        data, seed, time_limit - (time.perf_counter() - started), _PRIZE_PENALTIES
    )
    return None if routes is None else {"days": [routes]}


def _best_routes(
    data: pyvrp.ProblemData, seed: int, seconds: float, penalties: pyvrp.PenaltyParams
) -> list[list[int]] | None:
    stop, params = MaxRuntime(max(0.0, seconds)), pyvrp.SolveParams(penalty=penalties)
    best = pyvrp.solve(data, stop, seed, collect_stats=False, params=params).best
    if not best.is_feasible():
        return None
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
