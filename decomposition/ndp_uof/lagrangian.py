"""The fixed-charge bound, with "only on open edges" priced out.

Each commodity pays a toll on each edge and takes its cheapest path, and an edge opens if its tolls
cover its fixed cost. Any tolls give a bound; the volume algorithm brings it near the LP's.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.graph import Graph, Paths, dijkstra, graph_of, new_paths, other_end
from tightgap.core.jit import kernel, step, wide
from tightgap.instances.ndp_uof.problem import UserOptimalDesign


class Region(NamedTuple):
    """The designs that use only these edges, and surely open some of them."""

    edges: Ints
    is_open: Flags
    #: [commodity, edge, side]: the arcs that may be used, and by commodity and edge the tolls.
    usable: Flags
    tolls: Floats

    def keeping(self, wanted: Flags) -> "Region":
        usable, tolls = self.usable.compress(wanted, 1), self.tolls.compress(wanted, 1)
        return Region(self.edges[wanted], self.is_open[wanted], usable, tolls)


class _Relaxation(NamedTuple):
    graph: Graph
    fixed_cost: Floats
    origin: Ints
    destination: Ints
    #: By commodity and edge.
    costs: Floats
    tolls: Floats
    trial: Floats
    direction: Floats
    #: By edge.
    weight: Floats
    surplus: Floats
    opening: Floats
    #: The best bound, the pace, and the steps since the last gain.
    state: Floats
    paths: Paths
    outward: Floats


def everything(problem: UserOptimalDesign, unit: float) -> Region:
    a = problem._arrays
    count, tails, heads = len(a.origin), a.ends, a.ends[:, ::-1]
    origin, destination = a.origin[:, None, None], a.destination[:, None, None]
    usable = (heads != origin) & (tails != destination) & (tails != heads) & (origin != destination)
    tolls = np.tile(a.fixed_cost / unit / count, (count, 1))
    return Region(np.arange(len(a.ends)), np.zeros(len(a.ends), bool), usable, tolls)


class Lagrangian:
    """The bound on one region. Costs are in multiples of `unit`."""

    def __init__(self, problem: UserOptimalDesign, unit: float, region: Region) -> None:
        a, edges = problem._arrays, region.edges
        graph, fixed = graph_of(problem.nodes, a.ends[edges]), a.fixed_cost[edges] / unit
        costs = a.quantity[:, None] * a.unit_costs[:, edges][a.cost_row] / unit
        self._region, self._sunk = region, float(fixed[region.is_open].sum())
        self._relaxation = _Relaxation(
            graph,
            np.where(region.is_open, 0, fixed),
            a.origin,
            a.destination,
            np.ascontiguousarray(np.where(region.usable.any(axis=2), costs, np.inf)),
            region.tolls * ~region.is_open,
            trial=np.zeros(costs.shape),
            direction=np.zeros(costs.shape),
            weight=np.zeros(len(edges)),
            surplus=np.zeros(len(edges)),
            opening=np.zeros(len(edges)),
            state=np.array([-np.inf, 0.1, 0]),
            paths=new_paths(graph),
            outward=np.zeros(problem.nodes),
        )

    @property
    def doubt(self) -> Floats:
        """By edge, the fixed cost that hangs on its being half open."""
        r = self._relaxation
        return r.fixed_cost * np.minimum(r.opening, 1 - r.opening)

    def ascend(self, goal: float, steps: int) -> float:
        """Raise the bound towards `goal`, a solution's cost, and give it."""
        _volume(self._relaxation, goal - self._sunk, steps)
        return float(self._relaxation.state[0]) + self._sunk

    def narrowed(self, cutoff: float) -> Region:
        """The region with the tolls found, less the arcs that would bring the cost to `cutoff`."""
        usable = self._region.usable.copy()
        _rule_out(self._relaxation, cutoff - self._sunk + 1e-6, usable)
        return self._region._replace(usable=usable, tolls=self._relaxation.tolls)


@kernel
def _rule_out(r: _Relaxation, cutoff: float, usable: Flags) -> None:
    for edge in range(len(r.weight)):
        r.surplus[edge] = -r.fixed_cost[edge]
        for k in range(len(r.costs)):
            r.surplus[edge] += r.tolls[k, edge]
    for k in range(len(r.costs)):
        for edge in range(len(r.weight)):
            r.weight[edge] = r.costs[k, edge] + r.tolls[k, edge]
        dijkstra(r.graph, r.weight, r.origin[k], wide(-1), r.paths)
        for node in range(len(r.outward)):
            r.outward[node] = r.paths.distance[node]
        dijkstra(r.graph, r.weight, r.destination[k], wide(-1), r.paths)
        for edge in range(len(r.weight)):
            extra = r.weight[edge] + max(0.0, -r.surplus[edge]) - r.outward[r.destination[k]]
            for side in range(2):
                tail, head = r.graph.ends[edge, side], r.graph.ends[edge, 1 - side]
                bound = r.state[0] + extra + r.outward[tail] + r.paths.distance[head]
                usable[k, edge, side] &= bound <= cutoff


@kernel
def _volume(r: _Relaxation, goal: float, steps: int) -> None:
    state = r.state
    for _ in range(steps):
        if state[0] >= goal:
            break
        norm = 1e-4
        for k in range(len(r.costs)):
            for edge in range(len(r.weight)):
                moves = (r.tolls[k, edge] > 0) | (r.direction[k, edge] > 0)
                norm += r.direction[k, edge] ** 2 * moves
        first = state[0] == -np.inf
        stride = 0.0 if first else state[1] * (goal - state[0]) / norm
        value = _try_tolls(r, stride, 1.0 if first else min(0.1, max(0.02, state[1])))
        state[2] += 1
        if value > state[0]:
            state[0], state[1], state[2] = value, min(2.0, state[1] * 1.05), 0
            for k in range(len(r.costs)):
                for edge in range(len(r.weight)):
                    r.tolls[k, edge] = r.trial[k, edge]
        elif state[2] % 10 == 0:
            state[1] *= 0.75


@step
def _try_tolls(r: _Relaxation, stride: float, blend: float) -> float:
    """The bound a stride along the mean subgradient, into which the new one is blended."""
    value = 0.0
    for edge in range(len(r.weight)):
        r.surplus[edge] = -r.fixed_cost[edge]
    for k in range(len(r.costs)):
        for edge in range(len(r.weight)):
            r.trial[k, edge] = max(0.0, r.tolls[k, edge] + stride * r.direction[k, edge])
            r.surplus[edge] += r.trial[k, edge]
    for k in range(len(r.costs)):
        for edge in range(len(r.weight)):
            r.weight[edge] = r.costs[k, edge] + r.trial[k, edge]
            r.direction[k, edge] -= blend * (r.direction[k, edge] + (r.surplus[edge] >= 0))
        node = r.destination[k]
        dijkstra(r.graph, r.weight, r.origin[k], node, r.paths)
        value += r.paths.distance[node]
        while node != r.origin[k] and value < np.inf:
            r.direction[k, r.paths.via[node]] += blend
            node = other_end(r.graph, r.paths.via[node], node)
    for edge in range(len(r.weight)):
        value -= max(0.0, r.surplus[edge])
        r.opening[edge] += 0.03 * ((r.surplus[edge] >= 0) - r.opening[edge])
    return value
