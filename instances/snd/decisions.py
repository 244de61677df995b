"""The decisions of service network design: the vehicles that leave.

An absorbed problem's services have their least fixed cost over the periods. Its terms are two
arrays by service and period: what a vehicle costs beyond that, and the most vehicles.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.instances.decisions import Openings
from tightgap.instances.problem import Problem
from tightgap.instances.snd.problem import ServiceNetwork


class Departures(Openings):
    variable, meaning = "y", "The vehicles that leave on service s at time t."
    most = math.inf
    problem: ServiceNetwork

    def __init__(self, problem: ServiceNetwork) -> None:
        super().__init__(problem, (len(problem._arrays.tail), max(1, problem.periods)))

    @property
    def idle_costs(self) -> Floats:
        return self.problem._arrays.fixed_cost.repeat(self.shape[1])

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        vehicles: Counter[tuple[int, int]] = Counter()
        for service, period, count in solution["departures"]:
            vehicles[service, period] += count * (period < self.shape[1])
        return +vehicles

    def with_more(self, solution: Solution, wanted: Mapping[Any, float]) -> Solution:
        vehicles = Counter(self.taken(solution)) | Counter(wanted)
        rows = [[*departure, round(count)] for departure, count in sorted(vehicles.items())]
        return solution | {"departures": rows}

    def with_arcs(self, fixed: Floats, most: Floats) -> ServiceNetwork:
        fixed, most = fixed.reshape(self.shape), most.reshape(self.shape)
        least = fixed.min(axis=1, where=most > 0, initial=fixed.max(initial=0))
        services = [
            service | {"fixed_cost": cost} | ({} if runs else {"capacity": 0.0})
            for service, cost, runs in zip(
                self.problem.services, least, most.max(axis=1), strict=True
            )
        ]
        terms = np.array([(fixed - least[:, None]).clip(0), most])
        return self.problem.replace(services=services)._with_terms(terms)

    def check_terms(self, problem: Problem, solution: Solution, check: Check) -> Check:
        if problem._terms is None or not check or check.objective is None:
            return check
        vehicles, (more, most) = self.vector(solution), problem._terms.reshape(2, -1)
        broken = ("it breaks a fixed decision",) * bool((vehicles > most).any())
        return Check(check.objective + float(more @ vehicles), broken)
