"""The decisions of network design with user-optimal flows: the edges that are open.

Opening an edge changes the users' paths, so one that must be open is more than a cost. An absorbed
problem's terms are minus infinity for such an edge, and infinity for one that must stay closed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.decisions import Absorbed, Decisions, Terms
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import solution_with


class OpenEdges(Decisions):
    variable, meaning = "y", "1 if the edge is open."
    problem: UserOptimalDesign

    def __init__(self, problem: UserOptimalDesign) -> None:
        super().__init__(problem, problem._arrays.length.shape)

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        return dict.fromkeys(solution["open"], 1.0)

    def spelt(self, taken: Mapping[Any, float]) -> Solution:
        return solution_with(self.problem, taken)

    def with_more(self, solution: Solution, wanted: Mapping[Any, float]) -> Solution:
        is_same = set(wanted) <= set(solution["open"])
        return solution if is_same else solution_with(self.problem, {*solution["open"], *wanted})

    def absorb(self, terms: Terms) -> Absorbed:
        edges, fixed = terms.decisions, self.problem._arrays.fixed_cost.copy()
        net, is_fixed = fixed[edges] + terms.cost, terms.lower == terms.upper
        fixed[edges] = net.clip(0) * ~is_fixed
        rows = zip(self.problem.edges, fixed, strict=True)
        problem = self.problem.replace(edges=[edge | {"fixed_cost": cost} for edge, cost in rows])
        if is_fixed.any():
            marks = np.where(terms.lower > 0, -np.inf, np.inf)
            problem = problem._with_terms(self.spread(edges[is_fixed], marks[is_fixed]))
        left = self.leaving(terms, net.clip(max=0) * ~is_fixed)
        return Absorbed(problem, float(net @ terms.lower), left)

    def guide(self, terms: Terms) -> UserOptimalDesign:
        """An edge that pays for itself is opened."""
        pays = (self.problem._arrays.fixed_cost[terms.decisions] + terms.cost < 0) * terms.upper
        return self.absorb(terms._replace(lower=np.maximum(terms.lower, pays))).problem  # type: ignore[return-value]
