"""The best plan under a modeller's rows that can be put together from routes already seen."""

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.master import arc_uses, partitioning_program
from tightgap.bnp.rows import ARCS, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import safely_allowed
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes
from tightgap.solvers.mip import MIP
from tightgap.solvers.side import Side

#: The latest routes are used, up to so many.
_MOST_ROUTES = 3000


def recombine(problem: VRPSPD, side: Side, solutions: list[Solution], run: Run) -> None:
    """A set-partitioning MIP over the solutions' routes, each also driven the other way."""
    seen = dict.fromkeys(tuple(route) for each in solutions[::-1] for route in each["routes"])
    ways = dict.fromkeys(way for route in list(seen)[:_MOST_ROUTES] for way in (route, route[::-1]))
    routes = paths.from_lists(way for way in ways if way and _fits(problem, list(way)))
    each = np.eye(problem.size + 1, dtype=bool)
    rows = Rows.of(~each[1:], each[1:], ARCS, EXACTLY, 1, "model")
    rows += Rows.of(each[0], ~each[0], ARCS, AT_MOST, most_routes(problem), "model")
    own = partitioning_program(problem.distance, rows, routes)

    def offer(x: Floats) -> None:
        run.ledger.offer({"routes": paths.to_lists(routes[x[: len(routes)] > 0.5])})

    program = side.attached_to(own, arc_uses(side, routes, len(each)))
    MIP(program, offer, cutoff=run.ledger.objective or np.inf).solve(run)


def _fits(problem: VRPSPD, route: list[int]) -> bool:
    drops = problem.delivery[route]
    peak = drops.sum() + np.cumsum(problem.pickup[route] - drops).max(initial=0)
    duration = problem.distance[[0, *route], [*route, 0]].sum() + problem.service[route].sum()
    limit = (
        np.finfo(float).max
        if problem.max_duration is None
        else safely_allowed(problem.max_duration)
    )
    return bool(peak <= safely_allowed(problem.capacity) and duration <= limit)
