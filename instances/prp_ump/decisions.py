"""The decisions of well routing: the days on which each well is swabbed.

What is the same on every day is absorbed into a well's oil or service. A guide's terms also give
the heuristic the costs and fixings of single days.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.check import Solution
from tightgap.instances.decisions import Absorbed, Decisions, Terms
from tightgap.instances.prp_ump.problem import WellRouting


class Visits(Decisions):
    variable, meaning = "x", "1 if well i is swabbed on day t."
    are_whole = False
    problem: WellRouting

    def __init__(self, problem: WellRouting) -> None:
        super().__init__(problem, (problem.size + 1, problem.days))

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        days = enumerate(solution["days"])
        return {(well, day): 1.0 for day, routes in days for route in routes for well in route}

    def absorb(self, terms: Terms) -> Absorbed:
        problem, wells = self.problem, terms.decisions // self.problem.days
        cost = self.spread(terms.decisions, terms.cost)
        is_shut = self.spread(terms.decisions, terms.upper == 0).min(axis=1) > 0
        is_even = (cost == cost[:, :1]).all(axis=1)
        shared = np.minimum(cost[:, 0], problem.oil) * is_even
        service = np.where(is_shut, 2 * problem.shift + 1, problem.service)
        left = self.leaving(
            terms,
            (terms.cost - shared[wells]) * ~is_shut[wells],
            terms.lower,
            np.where(is_shut[wells], 1.0, terms.upper),
        )
        return Absorbed(problem.replace(oil=problem.oil - shared, service=service), 0.0, left)

    def guide(self, terms: Terms) -> WellRouting:
        cost = np.where(terms.upper == 0, np.inf, np.where(terms.lower > 0, -np.inf, terms.cost))
        return self.problem._with_terms(self.spread(terms.decisions, cost))
