"""A vrpspd as the exact methods see it: scaled costs, usable arcs and the basic rows."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from tightgap.bnp import paths
from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.routing import ScaledInstance
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Flags, Ints
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.vrpspd.decisions import undirected
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes, most_routes
from tightgap.solvers.side import Side


class ScaledRouting(ScaledInstance):
    def __init__(self, problem: VRPSPD, run: Run, side: Side | None = None) -> None:
        self.problem, self.run, self.side = problem, run, side
        self.nodes, self.vehicles = problem.size + 1, most_routes(problem)
        self.symmetric = problem._distances.is_symmetric
        if side is not None and self.symmetric:
            even = _undirected_side(side, self.nodes)
            self.symmetric, self.side = even is not None, even or side
        distance, limit = problem.distance, problem.max_duration
        self.network = Network(
            problem.delivery,
            problem.pickup,
            allowed(problem.capacity),
            np.zeros_like(distance) if limit is None else distance + problem.service,
            math.inf if limit is None else allowed(limit),
        )
        self.capacity_cuts = CapacityCuts(problem.delivery, problem.pickup, self.network.capacity)
        #: By node, the least time of a way to it from the depot, and of a way back.
        self.time_out, self.time_back = np.zeros((2, self.nodes))
        if limit is not None:
            self.time_out, self.time_back = (
                (1 - ROUNDING) * dijkstra(csgraph_from_dense(time, null_value=np.inf), indices=0)
                for time in (self.network.time, self.network.time.T.copy())
            )

        self.networks, self.fleet = [self.network], [self.vehicles]
        self._set_scale(distance, self._usable_arcs())

    def first_routes(self) -> tuple[Ints, Ints]:
        singles, solution = paths.singles(self.nodes), self.run.ledger.solution
        known = paths.from_lists(solution["routes"] if solution else [])
        alone = paths.costs(singles, self.network.time) <= self.network.max_duration
        return paths.with_days([paths.stack(singles[alone], known)])

    def solution_of(self, routes: Ints, days: Ints) -> Solution:
        return {"routes": paths.to_lists(routes)}

    def _usable_arcs(self) -> Flags:
        network = self.network
        delivery, pickup = network.delivery, network.pickup
        peak = np.maximum(delivery, pickup)
        # What the vehicle carries at the least if it goes from one customer straight to another.
        least = np.maximum(peak[:, None] + delivery, peak + pickup[:, None])
        usable = (least <= network.capacity) & ~np.eye(self.nodes, dtype=bool)
        usable &= np.isfinite(self.problem.distance)
        quickest = self.time_out[:, None] + (1 - ROUNDING) * network.time + self.time_back
        return np.asarray(usable & (quickest <= network.max_duration))

    def model_rows(self, fewest_vehicles: bool) -> Rows:
        """Each customer is entered once, and the fleet is kept."""
        each = np.eye(self.nodes, dtype=bool)
        rows = Rows.of(~each[1:], each[1:], ARCS, EXACTLY, 1, "model")
        if self.vehicles < self.nodes - 1:
            rows += Rows.of(each[0], ~each[0], ARCS, AT_MOST, self.vehicles, "model")
        if fewest_vehicles:
            rows += Rows.of(each[0], ~each[0], ARCS, AT_LEAST, fewest_routes(self.problem), "model")
        return rows


def _undirected_side(side: Side, nodes: int) -> Side | None:
    """The same rows written alike on both ways of each edge; None if direction matters to them."""
    rows = []
    for row in range(side.on_decisions.shape[0]):
        weights, entries = np.zeros((nodes, nodes)), side.on_decisions[[row]]
        weights.flat[side.decisions[entries.indices]] = entries.data
        if (even := undirected(weights)) is None:
            return None
        rows.append(csr_array(even.reshape(1, -1)))
    matrix, extras = vstack(rows, format="csr"), side.extras
    decisions = np.unique(matrix.indices).astype(np.int64)
    none = np.zeros(len(decisions))
    program = replace(
        extras,
        cost=np.append(none, extras.cost),
        lower=np.append(none, extras.lower),
        upper=np.append(none + 1, extras.upper),
        integer=np.append(none == 0, extras.integer),
        matrix=hstack([matrix[:, decisions], extras.matrix], format="csr"),
    )
    return Side(decisions, program)
