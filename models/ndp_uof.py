"""The fixed-charge model, and two ways to make its users take shortest paths.

y[e] is 1 if edge e is open. x[k,e,s] is 1 if commodity k crosses e from its end s to the other.
Equations are numbered as in González, Simonetti, Martinhon, Santos and Michelon. With
`user_optimal` false, each of the three is the fixed-charge model.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import FEASIBILITY, allowed
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import adjacency, shortest, solution_with, trips
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen

#: As shares of U: an edge that makes the lengths widely spread, and what a solver can see.
_WIDE_SPREAD, _VISIBLE = 1e-4, 1e-5


def fixed_charge(problem: UserOptimalDesign, checkpoint: Checkpoint) -> Encoding:
    """The designer picks the paths. Where users pick them, its optimum is a bound.

    minimise  Σ f[e] y[e] + Σ g[k,e] x[k,e,s]                     cost
    flow out of i − flow into i = 1 at o(k), −1 at d(k), else 0   (1) flow_balance
    x[k,e,0] + x[k,e,1] ≤ y[e]                                    (2) only_open_edges
    x ≥ 0, y binary                                               (3), (4)
    """
    return _Design(problem, "fixed-charge", _flows(problem, checkpoint, pyo.UnitInterval))


def kkt(problem: UserOptimalDesign, checkpoint: Checkpoint) -> Encoding:
    """(1), (2) and binary x, with each user's Karush–Kuhn–Tucker conditions on each arc (i, j):

        c[e] − w[k,i] + w[k,j] − v[k,e,s] + λ[k,e,s] = 0   (11) stationarity
        v[k,e,s] ≤ (c[e] + U) (1 − x[k,e,s])               (12) used_arcs_are_tight
        λ[k,e,s] ≤ U (1 − y[e] + x[k,e,s])                 (13) open_arcs_are_no_shortcut

    The paper gives no value for M. No simple path is longer than U, the n − 1 longest edges
    together. So take w[k,i] as the open distance from i to d(k), capped at U. The cap keeps
    |w[i] − w[j]| ≤ c[e] on open edges, and changes nothing on k's own path. Then c − w[i] + w[j]
    lies between −U and c + U, and its positive and negative parts serve as v and λ. Lengths are
    scaled so that U is 1.
    """
    if not problem.user_optimal:
        return fixed_charge(problem, checkpoint)
    model, length = _flows(problem, checkpoint, pyo.Binary), _scaled_lengths(problem)
    rule, ends, x = rules_for(model, checkpoint), problem._arrays.ends.tolist(), model.x
    arcs, tie = (model.commodities, model.edges, model.sides), _tie(problem)
    model.w = w = pyo.Var(
        model.commodities,
        model.nodes,
        bounds=(0, 1),
        dense=False,
        doc="The open distance from i to d(k), as a share of U.",
    )
    model.v = v = pyo.Var(
        *arcs, domain=pyo.NonNegativeReals, dense=False, doc="The detour that the arc would be."
    )
    model.lam = lam = pyo.Var(
        *arcs, domain=pyo.NonNegativeReals, dense=False, doc="The shortcut that the arc would be."
    )

    @rule(*arcs)
    def stationarity(k: int, e: int, s: int) -> Any:
        """An arc's length is the fall in distance along it, but for v and lam."""
        return length[e] - w[k, ends[e][s]] + w[k, ends[e][1 - s]] - v[k, e, s] + lam[k, e, s] == 0

    @rule(*arcs)
    def used_arcs_are_tight(k: int, e: int, s: int) -> Any:
        """An arc that a commodity uses is no detour."""
        return v[k, e, s] <= (length[e] + 1) * (1 - x[k, e, s]) + tie

    @rule(*arcs)
    def open_arcs_are_no_shortcut(k: int, e: int, s: int) -> Any:
        """An open arc that it does not use is no shortcut."""
        return lam[k, e, s] <= 1 - model.y[e] + x[k, e, s]

    return _Design(problem, "kkt", model)


def potentials(problem: UserOptimalDesign, checkpoint: Checkpoint) -> Encoding:
    """(1), (2) and binary x, with one potential π[t,i] for all commodities that end at t:

        π[t,i] − π[t,j] ≤ M (1 − y[e]) + c[e] y[e] − 2 c[e] x[k, from j to i]   shortest_paths

    On an open edge potentials differ by at most its length, and along a used arc by exactly that.
    π[t,i] lies between the distance to t with every edge open and U (see `kkt`), so M is U less
    that distance from j.
    """
    if not problem.user_optimal:
        return fixed_charge(problem, checkpoint)
    model, length = _flows(problem, checkpoint, pyo.Binary), _scaled_lengths(problem)
    rule, a, tie = rules_for(model, checkpoint), problem._arrays, _tie(problem)
    ends, goal, near = a.ends.tolist(), a.destination.tolist(), adjacency(problem, model.edges)
    least = {
        t: {i: min(far, 1.0) for i, (far, _, _) in shortest(near, length, t).items()} for t in goal
    }
    model.destinations = pyo.Set(initialize=list(least))
    model.potential = pyo.Var(
        model.destinations,
        model.nodes,
        bounds=lambda _, t, i: (least[t].get(i, 0), int(i != t)),
        doc="The open distance from i to t, as a share of U.",
    )

    @rule(model.commodities, model.edges, model.sides)
    def shortest_paths(k: int, e: int, s: int) -> Any:
        """No open edge is a shortcut, and no used arc is a detour."""
        t, i, j, y = goal[k], ends[e][s], ends[e][1 - s], model.y[e]
        room = max(1 - least[t].get(j, 0), length[e]) * (1 - y) + length[e] * y
        drop = model.potential[t, i] - model.potential[t, j]
        return drop <= room - max(0.0, 2 * length[e] - tie) * model.x[k, e, 1 - s]

    return _Design(problem, "potentials", model)


def _tie(problem: UserOptimalDesign) -> float:
    """Room, as a share of U, for a path that the checker calls shortest to be a little longer.

    HiGHS's presolve can cut off the optimum if two rows leave only a sliver between them. So where
    lengths are of ordinary spread there is no room but a solver's own tolerance, which is enough.
    Elsewhere the room is wide enough to be seen.
    """
    shortest_edge = min((each for each in _scaled_lengths(problem) if each), default=1.0)
    return max(FEASIBILITY * problem.nodes, _VISIBLE) if shortest_edge < _WIDE_SPREAD else 0.0


def _scaled_lengths(problem: UserOptimalDesign) -> list[float]:
    length = problem._arrays.length
    return (length / (np.sort(length)[::-1][: problem.nodes - 1].sum() or 1)).tolist()  # type: ignore[no-any-return]


def _flows(problem: UserOptimalDesign, checkpoint: Checkpoint, domain: Any) -> Any:
    a, model = problem._arrays, pyo.ConcreteModel(name="ndp-uof")
    require_small(len(a.origin) * len(a.ends))
    rule = rules_for(model, checkpoint)
    model.nodes = pyo.Set(initialize=range(problem.nodes))
    model.edges = pyo.Set(initialize=range(len(a.ends)))
    model.commodities = pyo.Set(initialize=range(len(a.origin)))
    model.sides = pyo.Set(initialize=(0, 1))
    model.y = y = pyo.Var(model.edges, domain=pyo.Binary, doc="1 if edge e is open.")
    model.x = x = pyo.Var(
        model.commodities,
        model.edges,
        model.sides,
        domain=domain,
        dense=False,
        doc="1 if commodity k crosses edge e from its end s.",
    )
    leaving: list[list[tuple[int, int]]] = [[] for _ in model.nodes]
    for (e, s), node in np.ndenumerate(a.ends):
        leaving[node].append((e, s))

    @rule(model.commodities, model.nodes)
    def flow_balance(k: int, i: int) -> Any:
        """Each commodity leaves its origin and reaches its destination."""
        sent = int(i == a.origin[k]) - int(i == a.destination[k])
        return sum(x[k, e, s] - x[k, e, 1 - s] for e, s in leaving[i]) == sent

    @rule(model.commodities, model.edges)
    def only_open_edges(k: int, e: int) -> Any:
        """Commodities cross open edges only."""
        return x[k, e, 0] + x[k, e, 1] <= y[e]

    costs = a.transport_costs()
    fixed = weighted_sum(zip(a.fixed_cost, y.values(), strict=True), checkpoint)
    transport = weighted_sum(((costs[k, e], each) for (k, e, _), each in x.items()), checkpoint)
    model.cost = pyo.Objective(expr=fixed + transport, doc="Fixed costs plus transport costs.")
    return model


class _Design(Encoding):
    problem: UserOptimalDesign

    def __init__(self, problem: UserOptimalDesign, name: str, model: Any) -> None:
        super().__init__(problem, name, model)
        self.is_relaxation = problem.user_optimal and name == "fixed-charge"

    @property
    def deciding(self) -> Any:
        return self.model.y

    def values(self, solution: Solution) -> Values:
        problem, opened = self.problem, set(solution["open"])
        paths = solution.get("paths") or [
            trip.nodes if trip else [] for trip in trips(problem, opened, not problem.user_optimal)
        ]
        values: Values = {"y": dict.fromkeys(opened, 1), "x": self._arcs_of(paths, opened)}
        if self.name == "fixed-charge":
            return values
        length, goals = _scaled_lengths(problem), problem._arrays.destination.tolist()
        near, far = adjacency(problem, opened), {}
        for t in set(goals):
            reached = shortest(near, length, t)
            far[t] = [min(reached[i][0], 1.0) if i in reached else 1.0 for i in self.model.nodes]
        if self.name == "potentials":
            return values | {"potential": {(t, i): w for t in far for i, w in enumerate(far[t])}}
        ends = problem._arrays.ends.tolist()
        detour = {
            (k, e, s): length[e] - far[goals[k]][ends[e][s]] + far[goals[k]][ends[e][1 - s]]
            for k, e, s in self.model.v
        }
        return values | {
            "w": {(k, i): w for k, t in enumerate(goals) for i, w in enumerate(far[t])},
            "v": {arc: more for arc, more in detour.items() if more > 0},
            "lam": {arc: -more for arc, more in detour.items() if more < 0},
        }

    def _arcs_of(self, paths: list[list[int]], opened: set[int]) -> dict[Any, int]:
        """Of parallel edges, a path takes the shortest, and of those the cheapest."""
        a, near, used = self.problem._arrays, adjacency(self.problem, opened), {}
        length = a.length * self.problem.user_optimal
        for k, path in enumerate(paths):
            costs = a.unit_costs[a.cost_row[k]]
            for node, following in pairwise(path):
                e = min((length[e], costs[e], e) for to, e in near[node] if to == following)[2]
                used[k, e, int(a.ends[e, 0] != node)] = 1
        return used

    def decode_decided(self) -> Solution:
        return solution_with(self.problem, chosen(self.model.y))

    def decode(self) -> Solution:
        """The model's own design and paths, so that constraints which a user added hold in it."""
        if self.is_relaxation:
            return self.decode_decided()
        problem, a, opened = self.problem, self.problem._arrays, chosen(self.model.y)
        taken = trips(problem, opened, not problem.user_optimal)
        paths = [trip.nodes if trip else [] for trip in taken]
        arcs: dict[int, Any] = {k: {} for k in self.model.commodities}
        for (k, e, s), x in self.model.x.items():
            if (x.value or 0) > 1e-6:
                arcs[k].setdefault(int(a.ends[e, s]), []).append((int(a.ends[e, 1 - s]), e))
        for k, own in arcs.items():
            costs = a.unit_costs[a.cost_row[k]].tolist()
            reached, path = shortest(own, costs, int(a.origin[k])), [int(a.destination[k])]
            if path[0] not in reached:
                continue
            cost, length, best = a.quantity[k] * reached[path[0]][0], 0.0, taken[k]
            while path[-1] != a.origin[k]:
                length += a.length[reached[path[-1]][2]]
                path.append(reached[path[-1]][1])
            # Short of its optimum, the model may have a user break a tie the dearer way.
            is_as_good = best and cost <= allowed(best.cost) and length <= allowed(best.length)
            if is_as_good or not problem.user_optimal:
                paths[k] = path[::-1]
        return {"open": opened, "paths": paths}
