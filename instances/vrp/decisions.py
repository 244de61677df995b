"""The decisions of routing a fleet: the arcs driven, the customers served, and the routes by type.

They are numbered as the cells of one table. x[i, j] is the cell [i, j], served[i] is [i, i], and
routes[t] is [nodes, t], in a row below the others.
"""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.instances.decisions import Absorbed, Decisions, Terms
from tightgap.instances.problem import Fields
from tightgap.instances.vrp.problem import VehicleRouting


class FleetDecisions(Decisions):
    variable, meaning = "x", "1 if a vehicle drives from i to j."
    others = (
        ("served", "1 if customer i is served."),
        ("routes", "The number of routes that vehicle type t drives."),
    )
    are_whole = False
    problem: VehicleRouting

    def __init__(self, problem: VehicleRouting) -> None:
        self.nodes = problem._nodes
        super().__init__(problem, (self.nodes + 1, max(self.nodes, len(problem._fleet))))

    def index_of(self, name: str, index: Any) -> Any:
        return index if name == "x" else (index if name == "served" else self.nodes, index)

    def by_variable(self, taken: Mapping[Any, float]) -> dict[str, Mapping[Any, float]]:
        return {
            "x": {(i, j): value for (i, j), value in taken.items() if j != i < self.nodes},
            "served": {j: value for (i, j), value in taken.items() if j == i < self.nodes},
            "routes": {j: value for (i, j), value in taken.items() if i == self.nodes},
        }

    def upper(self, decisions: Any) -> Any:
        return np.where(decisions // self.shape[1] == self.nodes, float(self.problem.size), 1.0)

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        taken: Counter[tuple[int, int]] = Counter()
        for route in solution["routes"]:
            kind, stops = self.problem._fleet[route["vehicle_type"]], route["stops"]
            if stops:
                taken.update(pairwise([kind.start, *stops, *[kind.end] * (kind.end is not None)]))
                taken.update([*zip(stops, stops, strict=True), (self.nodes, route["vehicle_type"])])
        return {index: float(count) for index, count in taken.items()}

    def absorb(self, terms: Terms) -> Absorbed:
        """A cost on an arc becomes distance only if that is all that distance stands for."""
        rates = {kind.distance_cost for kind in self.problem._fleet}
        is_limited = any(kind.max_distance < math.inf for kind in self.problem._fleet)
        return self._absorb(terms, 0.0 if is_limited or len(rates) > 1 else rates.pop())

    def guide(self, terms: Terms) -> VehicleRouting:
        """Longer arcs keep every limit on distance, and so lead to solutions of the problem."""
        rate = float(np.mean([kind.distance_cost for kind in self.problem._fleet]))
        is_limited = any(kind.max_distance < math.inf for kind in self.problem._fleet)
        problem = self._absorb(terms, 0.0 if is_limited else rate).problem
        assert isinstance(problem, VehicleRouting)
        return problem

    def _absorb(self, terms: Terms, rate: float) -> Absorbed:
        """With a `rate` of 0, no cost on an arc is absorbed."""
        problem, (rows, columns) = self.problem, np.divmod(terms.decisions, self.shape[1])
        is_count = rows == self.nodes
        is_visit, is_arc = ~is_count & (rows == columns), ~is_count & (rows != columns)
        cost, lower, prize = terms.cost.copy(), terms.lower.copy(), problem.prize.copy()

        # Serving a customer at a cost is paying that cost anyway, and a smaller prize.
        prize[rows[is_visit & (lower > 0)]] = np.inf
        prize[[node for node in self._ends(terms, is_arc) if node >= problem.depots]] = np.inf
        moved = np.minimum(cost[is_visit], prize[rows[is_visit]])
        prize[rows[is_visit]] -= moved
        cost[is_visit], lower[is_visit] = cost[is_visit] - moved, 0
        barred = set(rows[is_visit & (terms.upper == 0)].tolist())

        kinds = problem.vehicle_types
        for at in np.flatnonzero(is_count):
            kind, given = problem._fleet[columns[at]], kinds[columns[at]]
            given["fixed_cost"] = max(0.0, kind.fixed_cost + cost[at])
            given["count"] = int(min(kind.count, terms.upper[at]))
            cost[at] = min(0.0, kind.fixed_cost + cost[at])
        for kind, given in zip(problem._fleet, kinds, strict=True) if barred else ():
            everyone = range(problem.depots, self.nodes)
            given["allowed"] = {*(everyone if kind.allowed is None else kind.allowed)} - barred

        longer = cost.clip(0) * is_arc / rate if rate else 0 * cost
        cost = np.where(longer > 0, 0, cost)
        changes = self._roads(terms, is_arc, longer) | {"prize": prize, "vehicle_types": kinds}
        # Closing its rivals requires an arc, unless an open route could end at its tail instead.
        must_leave = (rows >= problem.depots) & all(kind.end is not None for kind in problem._fleet)
        lower[is_arc & (must_leave | (columns >= problem.depots))] = 0
        return Absorbed(
            problem.replace(**changes), math.fsum(moved), self.leaving(terms, cost, lower)
        )

    def _ends(self, terms: Terms, is_arc: Flags) -> Ints:
        """The nodes at either end of an arc that is required."""
        return np.ravel(np.divmod(terms.decisions[is_arc & (terms.lower > 0)], self.shape[1]))

    def _roads(self, terms: Terms, is_arc: Flags, longer: Floats) -> Fields:
        """The matrices with these arcs lengthened or closed. Travel times stay as they were."""
        problem, square = self.problem, np.s_[: self.nodes, : self.nodes]
        closed, required = is_arc & (terms.upper == 0), is_arc & (terms.lower > 0)
        if not (longer.any() or closed.any() or required.any()):
            return {}
        distance = problem.distance + self.spread(terms.decisions, longer)[square]
        distance[self.spread(terms.decisions, closed)[square] > 0] = np.inf
        # A customer has one arc in and one out, so requiring an arc closes its rivals.
        taken, first = self.spread(terms.decisions, required)[square] > 0, problem.depots
        distance[first:][taken.sum(axis=1, keepdims=True)[first:] > taken[first:]] = np.inf
        distance[:, first:][taken.sum(axis=0)[first:] > taken[:, first:]] = np.inf
        changes = {"distance": distance, "rounding": None, "distance_factor": None}
        if longer.any() and problem.duration is None:
            return changes | {"duration": problem.distance / problem.speed, "speed": None}
        return changes

    def around(self, solution: Solution, size: int, seeds: Ints, rng: np.random.Generator) -> Flags:
        """Some customers are cut out or let in, and the loose ends may be joined anew."""
        problem, customers = self.problem, np.arange(self.problem.depots, self.nodes)
        seeds = seeds[(seeds >= problem.depots) & (seeds < self.nodes)]
        centres = seeds if len(seeds) else rng.choice(customers, 1)
        apart = problem._distances.between(centres[:, None], customers).min(axis=0)
        cut = customers[
            np.argsort(apart * rng.uniform(1, 3, len(apart)))[: max(size // 2, len(seeds))]
        ]
        free = self.vector(solution).reshape(self.shape) > 0
        arcs = free[: self.nodes, : self.nodes]
        beside = np.flatnonzero(arcs[cut].any(axis=0) | arcs[:, cut].any(axis=1))
        ends = np.union1d([*range(problem.depots), *cut], beside)
        free[np.ix_(ends, ends)] = free[self.nodes] = True
        return free.ravel()
