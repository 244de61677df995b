"""The decisions of hub location: the allocations.

An absorbed problem's terms are costs by allocation, which `allocation_costs` adds to its own.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.arrays import Flags, Ints
from tightgap.core.check import Solution
from tightgap.instances.decisions import Absorbed, Decisions, Terms
from tightgap.instances.hub.problem import HubLocation


class Allocations(Decisions):
    variable, meaning = "z", "1 if node i is allocated to hub k."
    problem: HubLocation

    def __init__(self, problem: HubLocation) -> None:
        super().__init__(problem, (problem.size, problem.size))

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        return dict.fromkeys(enumerate(solution["allocation"]), 1.0)

    def spelt(self, taken: Mapping[Any, float]) -> Solution:
        return {"allocation": [hub for _, hub in sorted(taken)]}

    def absorb(self, terms: Terms) -> Absorbed:
        """Each node is allocated once, so its costs can all be raised until none is negative."""
        cost = self.spread(terms.decisions, terms.cost)
        forbidden = self.spread(terms.decisions, terms.upper == 0) > 0
        required = self.spread(terms.decisions, terms.lower) > 0
        hubs = np.flatnonzero(required.any(axis=0))
        required[hubs, hubs] = True
        forbidden |= required.sum(axis=1, keepdims=True) > required
        forbidden |= forbidden.diagonal().copy()
        least = cost.min(axis=1, where=~forbidden, initial=0)
        added = np.where(forbidden, np.inf, cost - least[:, None])
        return Absorbed(self.problem._with_terms(added), float(least.sum()), self.leaving(terms))

    def around(self, solution: Solution, size: int, seeds: Ints, rng: np.random.Generator) -> Flags:
        """Some nodes near one place may take any hub, and all may take one or two new hubs."""
        allocation, nodes = np.array(solution["allocation"]), self.problem.size
        seeds = seeds[seeds < nodes]
        centre = seeds[0] if len(seeds) else rng.integers(nodes)
        near = np.argsort(self.problem.distance[centre] * rng.uniform(1, 2, nodes))[: 2 * size]
        free = np.zeros(self.shape, bool)
        free[np.arange(nodes), allocation] = True
        moving = np.concatenate([near, seeds, np.flatnonzero(allocation == allocation[centre])])
        free[np.ix_(moving, allocation)] = free[:, rng.permutation(near)[: 1 + size // 5]] = True
        return free.ravel()
