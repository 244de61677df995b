"""The cheapest solution that can be put together from the routes seen so far.

This is the set partitioning of Subramanian, Uchoa and Ochi, "A hybrid algorithm for a class of
vehicle routing problems". The linear relaxation's reduced costs choose the routes that are worth
giving to the MIP solver. Nothing here is a bound, since most routes have never been seen.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.heuristics.routing.data import Instance
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.pool import RoutePool
from tightgap.heuristics.routing.routes import Routes
from tightgap.solvers.lp import Entries, LinearProgram, NumericalTrouble
from tightgap.solvers.mip import MIP
from tightgap.solvers.program import Program


def partition(
    instance: Instance, pool: RoutePool, best: Routes, arc_cost: float, run: Run
) -> Routes | None:
    """Routes that cost less than `best`, whose own routes are in the pool; or None."""
    routes, costs = pool.contents()
    program = _program(instance, routes, costs, best.cost)
    program = replace(program, cost=program.cost / arc_cost)
    cutoff = best.cost / arc_cost

    def check(solution: Solution) -> Check:
        x = solution["x"]
        return Check(float(kept.cost @ x), ("it breaks a row",) * bool(len(kept.broken_rows(x))))

    aside = run.aside(check, 1.0, PARAMETERS.partitioning_nodes)
    aside.budget = replace(aside.budget, threads=1)
    with suppress(OutOfBudget, NumericalTrouble), run.timing("partitioning"):
        value, reduced = _relaxed(program, run)
        columns = np.argsort(reduced, kind="stable")[: PARAMETERS.most_partitioned]
        columns = np.sort(columns[reduced[columns] < cutoff - value - 1e-6])
        kept = program.with_columns(columns)
        if len(columns):
            offer = aside.ledger.offer
            MIP(kept, lambda x: offer({"x": x}), cutoff=cutoff - 1e-6, is_quick=True).solve(
                aside, "highs"
            )
    if aside.ledger.solution is None or (aside.ledger.objective or 0) > cutoff - 1e-6:
        return None
    chosen, each = columns[aside.ledger.solution["x"] > 0.5], routes.each()
    return Routes.of(each[column] for column in chosen if column < len(each))


def _program(instance: Instance, routes: Routes, costs: Floats, most: float) -> Program:
    """A row for each customer and vehicle type; a column for each route and each prize."""
    data, customers = instance.data, len(instance.customers)
    each, rows = np.arange(len(costs)), customers + len(data.vehicles)
    places = np.append(routes.stops - data.depots, customers + routes.vehicles)
    columns = np.append(np.repeat(each, routes.sizes), each)
    matrix = csc_array((np.ones(len(places)), (places, columns)), (rows, len(costs)))
    if instance.features is not None:
        prizes = instance.features.prizes[data.depots :]
        optional = np.flatnonzero(prizes <= most)
        matrix = hstack([matrix, eye_array(rows, format="csc")[:, optional]])
        costs = np.append(costs, prizes[optional])
    return Program(
        cost=costs,
        offset=0.0,
        lower=np.zeros(len(costs)),
        upper=np.ones(len(costs)),
        integer=np.ones(len(costs), bool),
        matrix=csr_array(matrix),
        row_lower=np.append(np.ones(customers), np.zeros(len(data.vehicles))),
        row_upper=np.append(np.ones(customers), data.vehicles["count"]),
    )


def _relaxed(program: Program, run: Run) -> tuple[float, Floats]:
    """The linear relaxation's value and reduced costs."""
    lp = LinearProgram(run)
    lp.add_rows(len(program.row_lower), program.row_lower, program.row_upper)
    lp.add_columns(program.cost, np.inf, Entries.of(program.matrix.T))
    return lp.solve().value, lp.reduced_costs()
