"""The three-index flow model and the four-index path model.

Both have z[i,k] = 1 if node i is allocated to hub k (so z[k,k] = 1 if k is a hub), at the cost
C[i,k] of collection, distribution and, where i is k, opening the hub:

    Σ_k z[i,k] = 1      nodes i    allocate_once
    z[i,k] ≤ z[k,k]     i ≠ k      only_to_hubs
    Σ_k z[k,k] = p      if given   hub_count

With capacities Γ[k], where node i sends W[i] in all:

    Σ_i W[i] z[i,k] ≤ Γ[k] z[k,k]   hubs k with a limit   within_capacity
"""

from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import allowed
from tightgap.instances.hub.problem import HubLocation, allocation_costs, transfer_rates
from tightgap.models.building import rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen


def flow(problem: HubLocation, checkpoint: Checkpoint) -> Encoding:
    """After Ernst and Krishnamoorthy (1996). y[i,k,l] is the share of i's flow from hub k to l.

        minimise  Σ C[i,k] z[i,k] + α Σ O[i] d[k,l] y[i,k,l]
        Σ_l y[i,k,l] = z[i,k]                     leaves_own_hub
        Σ_k y[i,k,l] = Σ_j w[i,j] / O[i] z[j,l]   reaches_their_hubs

    O[i] is i's flow to other nodes. The original has only the difference of these two rows, which
    lets flow take a cheaper detour through a third hub where the triangle inequality fails.
    """
    model, rates = _allocation_model(problem, checkpoint), transfer_rates(problem)
    rule, nodes, z = rules_for(model, checkpoint), range(problem.size), model.z
    sent = rates.sum(axis=1)
    model.senders = pyo.Set(initialize=[i for i in nodes if sent[i]])
    model.y = y = pyo.Var(
        model.senders,
        model.nodes,
        model.nodes,
        bounds=(0, 1),
        dense=False,
        doc="The share of i's flow that goes from hub k to hub l.",
    )

    @rule(model.senders, model.nodes)
    def leaves_own_hub(i: int, k: int) -> Any:
        """A node's flow starts its transfer at that node's hub."""
        return sum(y[i, k, to] for to in nodes) == z[i, k]

    @rule(model.senders, model.nodes)
    def reaches_their_hubs(i: int, to: int) -> Any:
        """It ends it at the hubs of the nodes that it is for."""
        shares = (rates[i] / sent[i]).tolist()
        return sum(y[i, k, to] for k in nodes) == sum(shares[j] * z[j, to] for j in nodes)

    transfers = ((sent[i] * problem.distance[k, to], each) for (i, k, to), each in y.items())
    return _finish(problem, "flow", model, weighted_sum(transfers, checkpoint))


def path(problem: HubLocation, checkpoint: Checkpoint) -> Encoding:
    """After Skorin-Kapov, Skorin-Kapov and O'Kelly (1996), with each pair i < j taken once.

    x[i,j,k,l] is 1 if i is allocated to k and j to l.

        minimise  Σ C[i,k] z[i,k] + α Σ (w[i,j] d[k,l] + w[j,i] d[l,k]) x[i,j,k,l]
        Σ_l x[i,j,k,l] = z[i,k]   first_hub
        Σ_k x[i,j,k,l] = z[j,l]   second_hub
    """
    model, rates = _allocation_model(problem, checkpoint), transfer_rates(problem).tolist()
    rule, nodes, z = rules_for(model, checkpoint), range(problem.size), model.z
    trading = [(i, j) for i, j in combinations(nodes, 2) if rates[i][j] or rates[j][i]]
    model.pairs = pyo.Set(initialize=trading, dimen=2)
    model.x = x = pyo.Var(
        model.pairs,
        model.nodes,
        model.nodes,
        bounds=(0, 1),
        dense=False,
        doc="1 if i is allocated to k, and j to l.",
    )

    @rule(model.pairs, model.nodes)
    def first_hub(i: int, j: int, k: int) -> Any:
        """A pair's transfer starts at the hub of its first node."""
        return sum(x[i, j, k, to] for to in nodes) == z[i, k]

    @rule(model.pairs, model.nodes)
    def second_hub(i: int, j: int, to: int) -> Any:
        """It ends at the hub of its second."""
        return sum(x[i, j, k, to] for k in nodes) == z[j, to]

    d = problem.distance.tolist()
    transfers = (
        (rates[i][j] * d[k][to] + rates[j][i] * d[to][k], each) for (i, j, k, to), each in x.items()
    )
    return _finish(problem, "path", model, weighted_sum(transfers, checkpoint))


def _allocation_model(problem: HubLocation, checkpoint: Checkpoint) -> Any:
    model = pyo.ConcreteModel(name="hub")
    rule, nodes = rules_for(model, checkpoint), range(problem.size)
    model.nodes = pyo.Set(initialize=nodes)
    model.z = z = pyo.Var(
        model.nodes, model.nodes, domain=pyo.Binary, doc="1 if node i is allocated to hub k."
    )

    @rule(model.nodes)
    def allocate_once(i: int) -> Any:
        """Each node is allocated to one hub."""
        return sum(z[i, k] for k in nodes) == 1

    @rule(model.nodes, model.nodes)
    def only_to_hubs(i: int, k: int) -> Any:
        """A node that others are allocated to is a hub."""
        return i == k or z[i, k] <= z[k, k]

    @rule()
    def hub_count() -> Any:
        """There are exactly as many hubs as the problem asks for."""
        return problem.hubs is None or sum(z[k, k] for k in nodes) == problem.hubs

    if (capacity := problem.capacity) is not None:
        sent = problem.flow.sum(axis=1).tolist()
        model.limited = pyo.Set(initialize=[k for k in nodes if capacity[k] < sum(sent)])

        @rule(model.limited)
        def within_capacity(k: int) -> Any:
            """A hub collects no more than its capacity, its own flow included."""
            return sum(sent[i] * z[i, k] for i in nodes) <= allowed(capacity[k]) * z[k, k]

    return model


def _finish(problem: HubLocation, name: str, model: Any, transfers: Any) -> Encoding:
    costs = allocation_costs(problem)
    access = weighted_sum(((costs[index], z) for index, z in model.z.items()), lambda: None)
    model.cost = pyo.Objective(
        expr=access + transfers, doc="Fixed costs, access to hubs, and transfers."
    )
    return _Allocation(problem, name, model)


class _Allocation(Encoding):
    problem: HubLocation

    @property
    def deciding(self) -> Any:
        return self.model.z

    def values(self, solution: Solution) -> Values:
        hub = solution["allocation"]
        z = dict.fromkeys(enumerate(hub), 1)
        if self.name == "path":
            return {"z": z, "x": {(i, j, hub[i], hub[j]): 1 for i, j in self.model.pairs}}
        rates = transfer_rates(self.problem)
        y: dict[tuple[int, int, int], float] = {}
        for i in self.model.senders:
            shares = np.bincount(hub, rates[i]) / rates[i].sum()
            y |= {(i, hub[i], to): shares[to] for to in set(hub)}
        return {"z": z, "y": y}

    def decode(self) -> Solution:
        return {"allocation": [hub for _, hub in sorted(chosen(self.model.z))]}
