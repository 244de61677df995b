"""The flow formulation of routing with simultaneous pickup and delivery."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes
from tightgap.models.building import rules_for
from tightgap.models.formulation import Formulation

#: A load below this share of the capacity could hide in a solver's tolerances.
_LIGHT = 1e-3


def flow(problem: VRPSPD, checkpoint: Checkpoint) -> Formulation:
    """The model of Dell'Amico, Righini and Salani, numbered as in Pereira's thesis (2010).

    x[i,j] is 1 if a vehicle drives from i to j. collected[i,j] (P) and undelivered[i,j] (D) are
    the pickups and deliveries on board then, as shares of the capacity Q.

        minimise  Σ c[i,j] x[i,j]                        (5.16) distance
        Σ_j x[i,j] = 1                      customers i  (5.17) visit_once
        Σ_j x[0,j] ≤ K                                   (5.18) fleet_limit
        Σ_j x[i,j] = Σ_j x[j,i]             nodes i      (5.19) leave_as_entered
        Σ_j P[i,j] − Σ_j P[j,i] = p[i] / Q  customers i  (5.20) pickup_balance
        Σ_j D[j,i] − Σ_j D[i,j] = d[i] / Q  customers i  (5.21) delivery_balance
        P[i,j] + D[i,j] ≤ x[i,j]            arcs         (5.22) within_capacity
        P, D ≥ 0, x binary                               (5.23), (5.24)

    As printed, customers with no load can form a subtour. So each of them adds one unit to a
    third flow, `counted`, which only the depot absorbs (count_balance, count_on_route). With a
    duration limit L, elapsed[i,j] is the share of L spent on reaching j from i (time_balance,
    within_duration).
    """
    model = pyo.ConcreteModel(name="vrpspd")
    rule = rules_for(model, checkpoint)
    nodes = range(problem.size + 1)
    distance = problem.distance.tolist()
    delivery = (problem.delivery / (problem.capacity or 1)).tolist()
    pickup = (problem.pickup / (problem.capacity or 1)).tolist()
    model.nodes = pyo.Set(initialize=nodes)
    model.customers = pyo.Set(initialize=nodes[1:])
    model.arcs = pyo.Set(initialize=[(i, j) for i in nodes for j in nodes if i != j], dimen=2)

    def by_arc(domain: Any) -> Any:
        checkpoint()
        return pyo.Var(model.arcs, domain=domain)

    def leaving(variable: Any, i: int) -> Any:
        return sum(variable[i, j] for j in nodes if j != i)

    def entering(variable: Any, i: int) -> Any:
        return sum(variable[j, i] for j in nodes if j != i)

    model.x = x = by_arc(pyo.Binary)
    model.collected = by_arc(pyo.NonNegativeReals)
    model.undelivered = by_arc(pyo.NonNegativeReals)
    model.distance = pyo.Objective(expr=sum(distance[i][j] * x[i, j] for i, j in model.arcs))

    @rule(model.customers)
    def visit_once(i: int) -> Any:
        return leaving(x, i) == 1

    @rule()
    def fleet_limit() -> Any:
        return leaving(x, 0) <= most_routes(problem)

    @rule(model.nodes)
    def leave_as_entered(i: int) -> Any:
        return leaving(x, i) == entering(x, i)

    @rule(model.customers)
    def pickup_balance(i: int) -> Any:
        return leaving(model.collected, i) - entering(model.collected, i) == pickup[i]

    @rule(model.customers)
    def delivery_balance(i: int) -> Any:
        return entering(model.undelivered, i) - leaving(model.undelivered, i) == delivery[i]

    @rule(model.arcs)
    def within_capacity(i: int, j: int) -> Any:
        return model.collected[i, j] + model.undelivered[i, j] <= x[i, j]

    if light := {i for i in nodes[1:] if max(delivery[i], pickup[i]) < _LIGHT}:
        model.counted = by_arc(pyo.NonNegativeReals)

        @rule(model.customers)
        def count_balance(i: int) -> Any:
            return leaving(model.counted, i) - entering(model.counted, i) == int(i in light)

        @rule(model.arcs)
        def count_on_route(i: int, j: int) -> Any:
            return model.counted[i, j] <= len(light) * x[i, j]

    if (limit := problem.max_duration) is not None:
        model.elapsed = by_arc(pyo.NonNegativeReals)
        took = (problem.distance + problem.service[:, None]) / (limit or 1)
        # An arc longer than the limit is ruled out whatever its length, so spare the solver that.
        share = took.clip(max=2).tolist() if limit else (took > 0).astype(float).tolist()

        @rule(model.customers)
        def time_balance(i: int) -> Any:
            spent = sum(share[i][j] * x[i, j] for j in nodes if j != i)
            return leaving(model.elapsed, i) - entering(model.elapsed, i) == spent

        @rule(model.customers)
        def time_from_depot(j: int) -> Any:
            return model.elapsed[0, j] == share[0][j] * x[0, j]

        @rule(model.arcs)
        def within_duration(i: int, j: int) -> Any:
            return model.elapsed[i, j] <= (1 if limit else 0) * x[i, j]

    return _Flow(problem, "flow", model)


class _Flow(Formulation):
    def _encode(self, solution: Solution) -> Iterable[tuple[Any, float]]:
        used = {arc for route in solution["routes"] for arc in pairwise([0, *route, 0])}
        return ((variable, arc in used) for arc, variable in self.model.x.items())

    def _decode(self) -> Solution:
        used = [arc for arc, variable in self.model.x.items() if (variable.value or 0) > 0.5]
        after = {i: j for i, j in used if i}
        routes = [[j] for i, j in used if i == 0]
        for route in routes:
            while following := after.pop(route[-1], 0):
                route.append(following)
        return {"routes": routes}
