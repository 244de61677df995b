"""The flow formulation of routing with simultaneous pickup and delivery."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import allowed
from tightgap.instances.vrpspd.decisions import DrivenArcs
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes
from tightgap.models.building import rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen

#: A load below this share of the capacity could hide in a solver's tolerances.
_LIGHT = 1e-3
#: The share of a limit that the checker allows. With less, a solution could be cut off.
_FULL = allowed(1.0)


def flow(problem: VRPSPD, checkpoint: Checkpoint) -> Encoding:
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
    delivery = (problem.delivery / _unit(problem.capacity)).tolist()
    pickup = (problem.pickup / _unit(problem.capacity)).tolist()
    model.nodes = pyo.Set(initialize=nodes)
    model.customers = pyo.Set(initialize=nodes[1:])
    model.arcs = pyo.Set(initialize=[(i, j) for i in nodes for j in nodes if i != j], dimen=2)

    def by_arc(domain: Any, doc: str) -> Any:
        checkpoint()
        return pyo.Var(model.arcs, domain=domain, doc=doc)

    def leaving(variable: Any, i: int) -> Any:
        return sum(variable[i, j] for j in nodes if j != i)

    def entering(variable: Any, i: int) -> Any:
        return sum(variable[j, i] for j in nodes if j != i)

    model.x = x = by_arc(pyo.Binary, "1 if a vehicle drives from i to j.")
    for i, j in np.argwhere(np.isinf(problem.distance)).tolist():
        x[i, j].setub(0)  # There is no road.
    model.collected = by_arc(pyo.NonNegativeReals, "The pickups on board, as a share of Q.")
    model.undelivered = by_arc(pyo.NonNegativeReals, "The deliveries on board, as a share of Q.")
    distance = np.nan_to_num(problem.distance, posinf=0).tolist()
    total = weighted_sum(((distance[i][j], each) for (i, j), each in x.items()), checkpoint)
    model.distance = pyo.Objective(expr=total, doc="The total distance.")

    @rule(model.customers)
    def visit_once(i: int) -> Any:
        """Each customer is left once."""
        return leaving(x, i) == 1

    @rule()
    def fleet_limit() -> Any:
        """At most so many routes leave the depot."""
        return leaving(x, 0) <= most_routes(problem)

    @rule(model.nodes)
    def leave_as_entered(i: int) -> Any:
        """Each node is left as often as it is entered."""
        return leaving(x, i) == entering(x, i)

    @rule(model.customers)
    def pickup_balance(i: int) -> Any:
        """A customer adds its pickup to the load."""
        return leaving(model.collected, i) - entering(model.collected, i) == pickup[i]

    @rule(model.customers)
    def delivery_balance(i: int) -> Any:
        """A customer takes its delivery off the load."""
        return entering(model.undelivered, i) - leaving(model.undelivered, i) == delivery[i]

    @rule(model.arcs)
    def within_capacity(i: int, j: int) -> Any:
        """The load on a driven arc fits the vehicle, and other arcs carry none."""
        return model.collected[i, j] + model.undelivered[i, j] <= _FULL * x[i, j]

    if light := _light_customers(problem):
        model.counted = by_arc(pyo.NonNegativeReals, "The customers with little load so far.")

        @rule(model.customers)
        def count_balance(i: int) -> Any:
            """Customers with little load are counted, so that they form no subtour."""
            return leaving(model.counted, i) - entering(model.counted, i) == int(i in light)

        @rule(model.arcs)
        def count_on_route(i: int, j: int) -> Any:
            """The count travels on driven arcs only."""
            return model.counted[i, j] <= len(light) * x[i, j]

    if (limit := problem.max_duration) is not None:
        model.elapsed = by_arc(pyo.NonNegativeReals, "The share of the limit spent on reaching j.")
        share = _time_shares(problem, limit)

        @rule(model.customers)
        def time_balance(i: int) -> Any:
            """The clock runs on by a customer's service and the arc that leaves it."""
            spent = sum(share[i][j] * x[i, j] for j in nodes if j != i)
            return leaving(model.elapsed, i) - entering(model.elapsed, i) == spent

        @rule(model.customers)
        def time_from_depot(j: int) -> Any:
            """The clock starts at the depot."""
            return model.elapsed[0, j] == share[0][j] * x[0, j]

        @rule(model.arcs)
        def within_duration(i: int, j: int) -> Any:
            """The clock stays within the duration limit."""
            return model.elapsed[i, j] <= (_FULL if limit else 0) * x[i, j]

    return _Arcs(problem, "flow", model)


def _unit(limit: float) -> float:
    return limit or 1.0


def _light_customers(problem: VRPSPD) -> set[int]:
    load = np.maximum(problem.delivery, problem.pickup)
    return set(np.flatnonzero(load < _LIGHT * _unit(problem.capacity)).tolist()) - {0}


def _time_shares(problem: VRPSPD, limit: float) -> list[list[float]]:
    """By arc, with the service at its tail. One beyond the limit is ruled out whatever it takes."""
    took = (problem.distance + problem.service[:, None]) / _unit(limit)
    return (took.clip(max=2) if limit else (took > 0).astype(float)).tolist()  # type: ignore[no-any-return]


class _Arcs(Encoding):
    problem: VRPSPD

    @property
    def deciding(self) -> Any:
        return self.model.x

    def values(self, solution: Solution) -> Values:
        problem, limit = self.problem, self.problem.max_duration
        light, unit = _light_customers(problem), _unit(problem.capacity)
        share = _time_shares(problem, limit) if limit is not None else None
        x, collected, undelivered, counted, elapsed = {}, {}, {}, {}, {}
        for route in filter(None, solution["routes"]):
            spent = 0.0
            for at, arc in enumerate(pairwise([0, *route, 0])):
                spent += share[arc[0]][arc[1]] if share else 0.0
                x[arc], counted[arc], elapsed[arc] = 1, len(light.intersection(route[:at])), spent
                collected[arc] = problem.pickup[route[:at]].sum() / unit
                undelivered[arc] = problem.delivery[route[at:]].sum() / unit
        loads: Values = {"collected": collected, "undelivered": undelivered}
        return loads | {"x": x, "counted": counted, "elapsed": elapsed}

    def decode(self) -> Solution:
        return DrivenArcs(self.problem).spelt(dict.fromkeys(chosen(self.model.x), 1))
