"""A routing instance as the exact methods see it: scaled costs, usable arcs and the basic rows.

The LPs need costs of one magnitude, and a matrix may hold 1e18 for "no road". So a search looks
only for solutions below a ceiling, which is at most `_WINDOW` times the known bound, and drops the
arcs above it. If it finds none, the ceiling is a bound, and the next search looks higher.
"""

import math

import numpy as np

from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.core.tolerances import allowed
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes, most_routes
from tightgap.solvers.tree import Scale, common_step, power_of_two

#: Costs are scaled so that a solution's arcs average about this, far above the LP's tolerances.
_TYPICAL_ARC = 100
_WINDOW = 1e4


class ScaledRouting:
    def __init__(self, problem: VRPSPD, run: Run) -> None:
        self.problem, self.run = problem, run
        self.nodes, self.vehicles = problem.size + 1, most_routes(problem)
        self.symmetric = problem._distances.is_symmetric
        distance, limit = problem.distance, problem.max_duration
        self.network = Network(
            problem.delivery,
            problem.pickup,
            allowed(problem.capacity),
            np.zeros_like(distance) if limit is None else distance + problem.service,
            math.inf if limit is None else allowed(limit),
        )
        self.capacity_cuts = CapacityCuts(problem.delivery, problem.pickup, self.network.capacity)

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
        step = common_step(distance[self.allowed])
        self.scale = Scale(unit, step / unit, ceiling / unit, magnitude, is_partial)

    def _usable_arcs(self) -> Flags:
        network = self.network
        delivery, pickup = network.delivery, network.pickup
        peak = np.maximum(delivery, pickup)
        # What the vehicle carries at the least if it goes from one customer straight to another.
        least = np.maximum(peak[:, None] + delivery, peak + pickup[:, None])
        usable = (least <= network.capacity) & ~np.eye(self.nodes, dtype=bool)
        usable &= np.isfinite(self.problem.distance)
        return np.asarray(usable & (network.time <= network.max_duration))

    def model_rows(self, fewest_vehicles: bool) -> Rows:
        """Each customer is entered once, and the fleet is kept."""
        each = np.eye(self.nodes, dtype=bool)
        rows = Rows.of(~each[1:], each[1:], ARCS, EXACTLY, 1, "model")
        if self.vehicles < self.nodes - 1:
            rows += Rows.of(each[0], ~each[0], ARCS, AT_MOST, self.vehicles, "model")
        if fewest_vehicles:
            rows += Rows.of(each[0], ~each[0], ARCS, AT_LEAST, fewest_routes(self.problem), "model")
        return rows
