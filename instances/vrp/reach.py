"""How near each node is to the depots at best, by any way through customers."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.tolerances import ROUNDING, allowed, deadline
from tightgap.instances.distances import shortest_from_depot
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.vehicles import VehicleType


class Leg(NamedTuple):
    """By node, what no way between it and a depot undercuts. Times include service on the way."""

    distance: Floats
    time: Floats


class Reach:
    """The direct arc is the shortest way only in a metric, which rounding or a matrix can break."""

    def __init__(self, problem: VehicleRouting) -> None:
        self.problem, self._legs = problem, dict[tuple[int | None, bool], Leg]()
        self._matrices: tuple[Floats, Floats] | None = None
        distances, nodes = problem._distances, np.arange(problem._nodes)
        is_metric = distances.stated is None and not distances.rounded_off
        if problem.duration is not None or (distances.is_dense and not is_metric):
            self._matrices = problem._travel(nodes[:, None], nodes)

    def out(self, kind: VehicleType) -> Leg:
        return self._leg(kind.start, True)

    def home(self, kind: VehicleType) -> Leg:
        return self._leg(kind.end, False)

    def shift(self, kind: VehicleType) -> tuple[float, float]:
        """When a route of this type may leave at the earliest, and must have ended."""
        closes = np.inf if kind.end is None else self.problem.latest[kind.end]
        return max(kind.earliest, self.problem.earliest[kind.start]), min(kind.latest, closes)

    def rules(self, kind: VehicleType) -> dict[str, Flags]:
        """By rule and node, whether some route of this type might serve the node and keep it."""
        problem, out, home = self.problem, self.out(kind), self.home(kind)
        leaves, ends = self.shift(kind)
        start = np.maximum(leaves + out.time, problem.earliest)
        loads = np.maximum(problem._delivery, problem._pickup)
        is_allowed = np.full(problem._nodes, kind.allowed is None)
        is_allowed[list(kind.allowed or ())] = True
        return {
            "fleet": np.full(problem._nodes, kind.count > 0 and kind.max_stops > 0),
            "allowed": is_allowed,
            "load": (loads <= allowed(1.0) * np.array(kind.capacity)).all(axis=1),
            "road": np.isfinite(out.distance + home.distance),
            "distance": out.distance + home.distance <= allowed(kind.max_distance),
            "window": (start <= deadline(problem.latest))
            & (leaves <= deadline(problem.latest[kind.start])),
            "shift": (start + problem.service + home.time) * (1 - ROUNDING) <= deadline(ends),
            "duration": out.time + problem.service + home.time <= allowed(kind.max_duration),
        }

    def may_serve(self) -> Flags:
        """By vehicle type and node. False is certain, and True is not."""
        possible = np.array(
            [np.all([*self.rules(k).values()], axis=0) for k in self.problem._fleet]
        )
        possible[:, : self.problem.depots] = False
        return possible

    def _leg(self, depot: int | None, outward: bool) -> Leg:
        if (depot, outward) not in self._legs:
            lengths, times = self._shortest(depot, outward)
            self._legs[depot, outward] = Leg(lengths * (1 - ROUNDING), times * (1 - ROUNDING))
        return self._legs[depot, outward]

    def _shortest(self, depot: int | None, outward: bool) -> tuple[Floats, Floats]:
        problem, nodes = self.problem, np.arange(self.problem._nodes)
        if depot is None or (self._matrices is None and problem._distances.rounded_off):
            return np.zeros(len(nodes)), np.zeros(len(nodes))  # Short steps may be rounded away.
        if self._matrices is None:
            lengths = problem._distances.unrounded(depot, nodes)
            return lengths, lengths / problem.speed
        lengths, times = (matrix if outward else matrix.T for matrix in self._matrices)
        # A route cannot pass through another depot.
        barred = np.where((nodes < problem.depots) & (nodes != depot), np.inf, 0)[:, None]
        return (
            shortest_from_depot(lengths + barred, depot),
            shortest_from_depot(times + (barred + problem.service[:, None]), depot),
        )
