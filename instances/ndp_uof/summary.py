"""A design for a person to read, and what the users' freedom costs on it."""

import math

from tightgap.core.check import Solution
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.ndp_uof.checker import check
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import trips
from tightgap.instances.problem import Table


def cost_if_dictated(problem: UserOptimalDesign, opened: list[int]) -> float:
    """What the same open edges would cost if the designer could pick the paths."""
    transport = math.fsum(trip.cost for trip in trips(problem, opened, True) if trip)
    return transport + float(problem._arrays.fixed_cost[opened].sum())


def describe(problem: UserOptimalDesign, solution: Solution) -> Table:
    """The open edges, what the users' freedom costs, and a row for each commodity."""
    a, opened, verdict = problem._arrays, sorted(set(solution["open"])), check(problem, solution)
    if verdict.objective is None:
        return Table([str(verdict)], ["commodity"], [])
    details = verdict.details
    listed = ", ".join("–".join(map(problem.label, a.ends[edge])) for edge in opened[:40])
    lines = [
        f"{len(opened)} of {len(a.ends)} edges open: {listed}{', ...' * (len(opened) > 40)}",
        f"cost: fixed {details['fixed']:.9g}, transport {details['transport']:.9g}",
    ]
    if problem.user_optimal:
        freedom = max(0.0, verdict.objective - cost_if_dictated(problem, opened))
        ties = details["if_ties_go_against"] - verdict.objective
        freedom, ties = (x if x > ROUNDING * verdict.objective else 0 for x in (freedom, ties))
        lines.append(
            f"the users' freedom costs {freedom:.7g} on these edges; "
            f"ties going against the designer would add {ties:.7g}"
        )
    rows = [
        [
            str(k),
            *(f"{x:.7g}" for x in (a.quantity[k], trip.length, trip.cost)),
            " > ".join(map(problem.label, trip.nodes)),
        ]
        for k, trip in enumerate(trips(problem, opened, not problem.user_optimal))
        if trip
    ]
    return Table(lines, ["commodity", "quantity", "length", "cost", "path"], rows)
