"""The decisions of routing: the arcs that are driven."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.decisions import Absorbed, Decisions, Terms
from tightgap.instances.vrpspd.problem import VRPSPD


class DrivenArcs(Decisions):
    variable, meaning = "x", "1 if a vehicle drives from i to j."
    problem: VRPSPD

    def __init__(self, problem: VRPSPD) -> None:
        super().__init__(problem, (problem.size + 1, problem.size + 1))

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        routes = filter(None, solution["routes"])
        return {arc: 1.0 for route in routes for arc in pairwise([0, *route, 0])}

    def spelt(self, taken: Mapping[Any, float]) -> Solution:
        after = {i: j for i, j in taken if i}
        routes = [[j] for i, j in sorted(taken) if i == 0]
        for route in routes:
            while following := after.pop(route[-1], 0):
                route.append(following)
        return {"routes": routes}

    def absorb(self, terms: Terms) -> Absorbed:
        """Under a duration limit distance is also time, so a cost cannot become distance."""
        is_timed = self.problem.max_duration is not None
        cost = self.spread(terms.decisions, terms.cost * (not is_timed))
        problem, offset = self._with_costs(cost, terms)
        return Absorbed(problem, offset, self.leaving(terms, terms.cost * is_timed))

    def guide(self, terms: Terms) -> VRPSPD:
        """Under a duration limit, costs are added only as far as they leave room for a route."""
        problem, cost = self.problem, self.spread(terms.decisions, terms.cost)
        if problem.max_duration is not None:
            alone = problem._distances.shortest_round_trips() + problem.service
            cost = cost.clip(0, max(0.0, problem.max_duration - alone.max()) / 4)
        return self._with_costs(cost, terms)[0]

    def _with_costs(self, cost: Floats, terms: Terms) -> tuple[VRPSPD, float]:
        problem = self.problem
        if problem._distances.is_symmetric and (even := undirected(cost)) is not None:
            cost = even
        distance = problem.distance + cost
        distance[self.spread(terms.decisions, terms.upper == 0) > 0] = np.inf
        # A customer has one arc in and one out, so requiring an arc closes its rivals.
        required = self.spread(terms.decisions, terms.lower) > 0
        distance[1:][required.sum(axis=1, keepdims=True)[1:] > required[1:]] = np.inf
        distance[:, 1:][required.sum(axis=0)[1:] > required[:, 1:]] = np.inf
        np.fill_diagonal(distance, 0)
        # For the same reason, a toll at each end of its arcs adds the same to every solution.
        toll = np.zeros(len(distance))
        toll[1:] = -min(
            distance[1:, 1:].min(initial=0) / 2, distance[0].min(), distance[:, 0].min()
        )
        distance = (distance + (toll[:, None] + toll)).clip(0)
        changed = problem.replace(distance=distance, rounding=None, distance_factor=None)
        return changed, -2 * float(toll.sum())

    def around(self, solution: Solution, size: int, seeds: Ints, rng: np.random.Generator) -> Flags:
        """Some customers are cut out, the loose ends may be joined anew, and routes may turn."""
        problem, customers = self.problem, np.arange(1, self.problem.size + 1)
        seeds = seeds[(seeds > 0) & (seeds <= problem.size)]
        centres = seeds if len(seeds) else rng.choice(customers, 1)
        apart = problem._distances.between(centres[:, None], customers).min(axis=0)
        cut = customers[
            np.argsort(apart * rng.uniform(1, 3, len(apart)))[: max(size // 2, len(seeds))]
        ]
        free = self.vector(solution).reshape(self.shape) > 0
        free |= free.T
        ends = np.union1d([0, *cut], np.flatnonzero(free[cut].any(axis=0)))
        free[np.ix_(ends, ends)] = True
        return free.ravel()


def undirected(weights: Floats) -> Floats | None:
    """Weights on arcs that are the same both ways and total the same on every solution, if any.

    Each node is left as often as it is entered, so a difference between an arc's two ways that is a
    difference of node potentials cancels. A cost on leaving the depot is of that kind.
    """
    skew = weights - weights.T
    potential = skew[:, 0]
    rest = skew - (potential[:, None] - potential)
    is_even = (np.abs(rest) <= ROUNDING * (np.abs(potential[:, None]) + np.abs(potential))).all()
    return (weights + weights.T) / 2 if is_even else None
