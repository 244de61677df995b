"""Other solvers, as methods of a study. Their routes pass through tightgap's checker."""

import math
import time

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import tightgap as tg

#: Distances are scaled until a unit of load is worth about this, which suits PyVRP's first penalty:
#: the more of a short arc per mean load and a round trip per vehicle load.
_PRICE_OF_LOAD = 5e3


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
    left = max(0.0, time_limit - (time.perf_counter() - started))
    params = pyvrp.SolveParams(penalty=_Penalties(max_penalty=1e9))
    best = pyvrp.solve(data, MaxRuntime(left), seed, collect_stats=False, params=params).best
    if not best.is_feasible():
        return None
    return {
        "routes": [
            [visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()
        ]
    }
