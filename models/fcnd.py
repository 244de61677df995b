"""Fixed-charge network design, numbered as in Dall'Orto, Leal and Crainic.

y[a] is 1 if arc a is open. x[k,a] is the share of commodity k that crosses it, so the paper's flow
is q[k] x[k,a]. Shares keep the solvers' tolerances the same whatever the unit of freight.
"""

import math
from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.fcnd.view import StaticView
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values
from tightgap.models.shares import flow_of, values_of


def printed(problem: FixedChargeDesign, checkpoint: Checkpoint) -> Encoding:
    """minimise  Σ f[a] y[a] + Σ c[k,a] q[k] x[k,a]                  (1) cost

    share out of i − share into i = 1 at o(k), −1 at d(k), else 0   (2) flow_balance
    Σ q[k] x[k,a] ≤ u[a] y[a]                                       (3) arc_capacity
    x ≥ 0, y binary                                                 (4), (5)

    An arc with no capacity gets the total quantity as u. A commodity too small beside u to move y
    past a solver's tolerance gets the row of `strong`, or it could cross a closed arc.
    """
    return _Static(problem, "printed", checkpoint, linked_below=1e-4)


def strong(problem: FixedChargeDesign, checkpoint: Checkpoint) -> Encoding:
    """(1)–(5), and for each commodity and arc:  x[k,a] ≤ y[a]      only_open_arcs"""
    return _Static(problem, "strong", checkpoint, linked_below=math.inf)


class _Static(Encoding):
    problem: FixedChargeDesign

    def __init__(
        self, problem: FixedChargeDesign, name: str, checkpoint: Checkpoint, linked_below: float
    ) -> None:
        a, model = problem._arrays, pyo.ConcreteModel(name="fcnd")
        require_small(len(a.origin) * max(len(a.tail), problem.nodes))
        self._view, rule = StaticView(problem), rules_for(model, checkpoint)
        room, quantity = self._view.design.capacity.tolist(), a.quantity.tolist()
        model.nodes = pyo.Set(initialize=range(problem.nodes))
        model.arcs = pyo.Set(initialize=range(len(a.tail)))
        model.commodities = pyo.Set(initialize=[k for k, q in enumerate(quantity) if q])
        model.y = y = pyo.Var(model.arcs, domain=pyo.Binary, doc="1 if the arc is open.")
        model.x = x = pyo.Var(
            model.commodities,
            model.arcs,
            domain=pyo.UnitInterval,
            dense=False,
            doc="The share of commodity k that crosses the arc.",
        )
        leaving: list[list[int]] = [[] for _ in model.nodes]
        entering: list[list[int]] = [[] for _ in model.nodes]
        for arc in model.arcs:
            leaving[a.tail[arc]].append(arc)
            entering[a.head[arc]].append(arc)

        @rule(model.commodities, model.nodes)
        def flow_balance(k: int, i: int) -> Any:
            """Each commodity leaves its origin and reaches its destination."""
            sent = int(i == a.origin[k]) - int(i == a.destination[k])
            return sum(x[k, e] for e in leaving[i]) - sum(x[k, e] for e in entering[i]) == sent

        @rule(model.arcs)
        def arc_capacity(e: int) -> Any:
            """An open arc carries at most its capacity, and a closed one nothing."""
            fill = sum(quantity[k] / room[e] * x[k, e] for k in model.commodities)
            return fill <= (y[e] if a.capacity[e] else 0)

        @rule(model.commodities, model.arcs)
        def only_open_arcs(k: int, e: int) -> Any:
            """No share of a commodity crosses an arc by more than it is open."""
            if quantity[k] >= linked_below * room[e]:
                return True
            return x[k, e] <= (y[e] if a.capacity[e] else 0)

        costs = a.quantity[:, None] * a.unit_costs[a.cost_row]
        fixed = weighted_sum(zip(a.fixed_cost, y.values(), strict=True), checkpoint)
        transport = weighted_sum(((costs[index], each) for index, each in x.items()), checkpoint)
        model.cost = pyo.Objective(expr=fixed + transport, doc="Fixed costs plus transport costs.")
        super().__init__(problem, name, model)

    def values(self, solution: Solution) -> Values:
        x: dict[tuple[int, int], float] = defaultdict(float)
        for k, arc, amount in solution["flows"]:
            x[k, arc] += amount / (self.problem._arrays.quantity[k] or 1)
        return {"y": dict.fromkeys(solution["open"], 1), "x": x}

    def decode(self) -> Solution:
        design, x, y = self._view.design, self.model.x, values_of(self.model.y.values())
        shares = values_of(
            x[k, e] for k, e in zip(design.owner.tolist(), design.arc.tolist(), strict=True)
        )
        solution = self._view.solution(design, flow_of(self._view, shares, y))
        return solution | {"open": (y > 0.5).nonzero()[0].tolist()}
