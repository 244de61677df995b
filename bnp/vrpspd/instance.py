"""A routing instance as the exact methods see it: scaled costs, usable arcs and the basic rows.

The LPs need costs of one magnitude, and a matrix may hold 1e18 for "no road". So a search looks
only for solutions below a ceiling, which is at most `_WINDOW` times the known bound, and drops the
arcs above it. If it finds none, the ceiling is a bound, and the next search looks higher.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.lp import SideSetting
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.vrpspd.decisions import undirected
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes, most_routes
from tightgap.solvers.program import Box
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Scale, common_step, power_of_two

#: Costs are scaled so that a solution's arcs average about this, far above the LP's tolerances.
_TYPICAL_ARC = 100
_WINDOW = 1e4


class ScaledRouting:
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

        ledger, usable = run.ledger, self._usable_arcs()
        lengths = np.where(usable, distance, 0.0)
        dearest = ledger.objective or float(lengths[1:].max(axis=1).sum() + lengths[0].sum()) or 1.0
        floor = max(ledger.bound or 0.0, float(lengths.min(where=lengths > 0, initial=dearest)))
        magnitude = min(dearest, 100 * floor)
        unit = power_of_two(magnitude / (_TYPICAL_ARC * self.nodes))
        is_partial = dearest > _WINDOW * floor
        ceiling = _WINDOW * floor if is_partial else 1.01 * dearest + unit

        #: The arcs that a better solution may use, and cuts that hold for all solutions.
        self.allowed: Flags = usable & (distance <= ceiling)
        self.cuts = Rows.none(self.nodes)
        self.cost: Floats = np.minimum(distance, 2 * ceiling) / unit
        step = 0.0 if side and side.has_costs else common_step(distance[self.allowed])
        self.scale = Scale(unit, step / unit, ceiling / unit, magnitude, is_partial)

    def side_setting(self, box: Box | None) -> SideSetting | None:
        return None if self.side is None else SideSetting(self.side, self.scale.unit, box)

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
