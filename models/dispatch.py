"""One terminal's decision, numbered as in Dall'Orto, Leal and Crainic.

z[j] is 1 if a vehicle leaves on link j. x[j,k] is the share of destination k's freight that it
takes, so the paper's flow is R[k] x[j,k], and held[k] is the share that stays.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import solution_of
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen
from tightgap.models.shares import values_of


def printed(problem: Dispatch, checkpoint: Checkpoint) -> Encoding:
    """minimise  Σ f[j] z[j] + Σ g[j,k] R[k] x[j,k] + Σ h[k] R[k] held[k]   (6) cost

    Σ R[k] x[j,k] ≤ u[j] z[j]                                          (7) link_capacity
    Σ x[j,k] + held[k] = 1                                             (8) ship_or_hold
    x ≥ 0, held ≥ 0, z binary                                          (9), (10)

    Freight too small beside u to move z past a solver's tolerance gets the row of `strong`.
    """
    return _Terminal(problem, "printed", checkpoint, linked_below=1e-4)


def strong(problem: Dispatch, checkpoint: Checkpoint) -> Encoding:
    """(6)–(10), and for each link and destination:  x[j,k] ≤ z[j]      only_open_links"""
    return _Terminal(problem, "strong", checkpoint, linked_below=math.inf)


class _Terminal(Encoding):
    problem: Dispatch

    def __init__(
        self, problem: Dispatch, name: str, checkpoint: Checkpoint, linked_below: float
    ) -> None:
        require_small(problem.route_cost.size)
        model, demand = pyo.ConcreteModel(name="dispatch"), problem.demand.tolist()
        rule, room = rules_for(model, checkpoint), np.minimum(problem.capacity, sum(demand))
        model.links = pyo.Set(initialize=range(problem.size))
        model.destinations = pyo.Set(initialize=range(len(demand)))
        model.z = z = pyo.Var(
            model.links, domain=pyo.Binary, doc="1 if a vehicle leaves on link j."
        )
        model.x = x = pyo.Var(
            model.links,
            model.destinations,
            domain=pyo.UnitInterval,
            dense=False,
            doc="The share of destination k's freight that link j takes.",
        )
        model.held = held = pyo.Var(
            model.destinations, domain=pyo.UnitInterval, doc="The share that stays."
        )

        @rule(model.links)
        def link_capacity(j: int) -> Any:
            """An open link takes at most its capacity, and a closed one nothing."""
            if not room[j]:
                return sum(x[j, k] for k in model.destinations) <= 0
            return sum(demand[k] / float(room[j]) * x[j, k] for k in model.destinations) <= z[j]

        @rule(model.destinations)
        def ship_or_hold(k: int) -> Any:
            """All freight is shipped or held."""
            return sum(x[j, k] for j in model.links) + held[k] == 1

        @rule(model.links, model.destinations)
        def only_open_links(j: int, k: int) -> Any:
            """No share of freight takes a link by more than it is open."""
            return True if demand[k] >= linked_below * float(room[j]) else x[j, k] <= z[j]

        costs = problem.route_cost * problem.demand
        terms = [
            *zip(problem.fixed_cost, z.values(), strict=True),
            *((costs[index], each) for index, each in x.items()),
            *zip(problem.hold_cost * problem.demand, held.values(), strict=True),
        ]
        model.cost = pyo.Objective(
            expr=weighted_sum(terms, checkpoint), doc="Fixed, transport and holding costs."
        )
        super().__init__(problem, name, model)

    def values(self, solution: Solution) -> Values:
        demand = self.problem.demand
        shipped = np.reshape(solution["shipped"], self.problem.route_cost.shape)
        shares = shipped / np.where(demand > 0, demand, 1)
        left = 1 - shares.sum(axis=0)
        return {
            "z": dict.fromkeys(solution["open"], 1),
            "x": dict(np.ndenumerate(shares)),
            "held": dict(enumerate(left * (left > ROUNDING))),
        }

    def decode(self) -> Solution:
        is_open, shape = values_of(self.model.z.values()) > 0.5, self.problem.route_cost.shape
        shares = values_of(self.model.x[index] for index in np.ndindex(shape)).reshape(shape)
        shares *= is_open[:, None] & (shares > 0)
        total = shares.sum(axis=0)
        shares /= np.where(total > 1 - ROUNDING / 10, total, 1)
        return solution_of(shares * self.problem.demand) | {"open": chosen(self.model.z)}
