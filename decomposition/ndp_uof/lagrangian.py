"""The fixed-charge bound, with "only on open edges" priced out.

Each commodity pays a toll on each edge and takes its cheapest path, and an edge opens if its tolls
cover its fixed cost. In a solution the tolls paid on an open edge are at most those that it takes
in, so any tolls give a bound. The volume algorithm brings it near the LP's. The users' freedom is
left out, which can only lower it.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.graph import Graph, Paths, dijkstra, graph_of, new_paths, other_end
from tightgap.core.jit import kernel, step, wide
from tightgap.core.tolerances import REDUCED_COST
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.solvers.side import Charges
from tightgap.solvers.volume import Volume, VolumeParameters, new_volume, propose, update

_VOLUME = VolumeParameters(
    growth=1.05, needs_agreement=False, decay=0.75, nonnegative=True, least_square_norm=1e-4
)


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


class _Tolls(NamedTuple):
    graph: Graph
    fixed_cost: Floats
    origin: Ints
    destination: Ints
    #: By commodity and edge.
    costs: Floats
    #: The best tolls, those being tried, and their subgradient: views of the volume's arrays.
    tolls: Floats
    trial: Floats
    subgradient: Floats
    #: By edge: a commodity's cost with its toll, all tolls less the fixed cost, and how often
    #: that has opened it.
    weight: Floats
    surplus: Floats
    opening: Floats
    paths: Paths
    outward: Floats


def everything(problem: UserOptimalDesign, fixed: Floats) -> Region:
    a = problem._arrays
    count, tails, heads = len(a.origin), a.ends, a.ends[:, ::-1]
    origin, destination = a.origin[:, None, None], a.destination[:, None, None]
    usable = (heads != origin) & (tails != destination) & (tails != heads) & (origin != destination)
    tolls = np.tile(fixed.clip(0) / max(count, 1), (count, 1))
    terms = np.zeros(len(fixed)) if problem._terms is None else problem._terms
    region = Region(np.arange(len(fixed)), terms == -np.inf, usable, tolls)
    return region if problem._terms is None else region.keeping(terms < np.inf)


class DesignCosts(NamedTuple):
    """A problem's costs in the tree's unit. None counts for more than `cap`."""

    problem: UserOptimalDesign
    unit: float
    cap: float
    fixed: Floats
    #: By edge, what stands for a modeller's rows in the Lagrangian bound.
    charges: Charges

    def transport(self, edges: Ints) -> Floats:
        """By commodity, on these edges."""
        a = self.problem._arrays
        costs = a.quantity[:, None] * a.unit_costs[:, edges][a.cost_row] / self.unit
        return np.minimum(costs, self.cap, out=costs)


class TollRelaxation:
    """The bound on one region."""

    def __init__(self, design_costs: DesignCosts, region: Region) -> None:
        problem, edges = design_costs.problem, region.edges
        a, fixed, costs = (
            problem._arrays,
            (design_costs.fixed + design_costs.charges.costs)[edges],
            design_costs.transport(edges),
        )
        graph = graph_of(problem.nodes, a.ends[edges])
        self._region, self._sunk = region, float(fixed[region.is_open].sum())
        self._sunk += design_costs.charges.constant
        self._volume = volume = new_volume((region.tolls * ~region.is_open).ravel(), _VOLUME)
        self._relaxation = _Tolls(
            graph,
            np.where(region.is_open, 0, fixed),
            a.origin,
            a.destination,
            np.ascontiguousarray(np.where(region.usable.any(axis=2), costs, np.inf)),
            tolls=volume.multipliers.reshape(costs.shape),
            trial=volume.trial.reshape(costs.shape),
            subgradient=volume.subgradient.reshape(costs.shape),
            weight=np.zeros(len(edges)),
            surplus=np.zeros(len(edges)),
            opening=np.zeros(len(edges)),
            paths=new_paths(graph),
            outward=np.zeros(problem.nodes),
        )

    @property
    def bound(self) -> float:
        return self._volume.bound + self._sunk

    @property
    def opening(self) -> Floats:
        """By edge of the region, an estimate of the LP's y."""
        return np.maximum(self._relaxation.opening, self._region.is_open)

    @property
    def doubt(self) -> Floats:
        """By edge, the fixed cost that hangs on its being half open."""
        r = self._relaxation
        return np.abs(r.fixed_cost) * np.minimum(r.opening, 1 - r.opening)

    def ascend(self, goal: float, steps: int) -> float:
        """Raise the bound towards `goal`, a solution's cost, and give it."""
        _ascend(self._relaxation, self._volume, goal - self._sunk, steps)
        return self.bound

    def narrowed(self, cutoff: float) -> Region:
        """The region with the tolls found, less the arcs that would bring the cost to `cutoff`."""
        usable = self._region.usable.copy()
        _rule_out(self._relaxation, cutoff - self.bound + REDUCED_COST, usable)
        return self._region._replace(usable=usable, tolls=self._relaxation.tolls)


@kernel
def _rule_out(r: _Tolls, gap: float, usable: Flags) -> None:
    """Drop a commodity's arc if its cheapest path through it would add more than `gap`."""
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
                added = extra + r.outward[tail] + r.paths.distance[head]
                usable[k, edge, side] &= added <= gap


@kernel
def _ascend(r: _Tolls, volume: Volume, goal: float, steps: int) -> None:
    state = volume.state[0]
    for _ in range(steps):
        if state.bound >= goal:
            break
        propose(volume, goal)
        weight = min(0.1, max(0.02, state.step_size)) if state.steps else 1.0
        update(volume, _evaluate(r), weight)


@step
def _evaluate(r: _Tolls) -> float:
    """The bound at the trial tolls. A toll's subgradient is its use less its edge's opening."""
    value = 0.0
    for edge in range(len(r.weight)):
        r.surplus[edge] = -r.fixed_cost[edge]
    for k in range(len(r.costs)):
        for edge in range(len(r.weight)):
            r.surplus[edge] += r.trial[k, edge]
    for k in range(len(r.costs)):
        for edge in range(len(r.weight)):
            r.weight[edge] = r.costs[k, edge] + r.trial[k, edge]
            r.subgradient[k, edge] = -1.0 if r.surplus[edge] >= 0 else 0.0
        node = r.destination[k]
        dijkstra(r.graph, r.weight, r.origin[k], node, r.paths)
        value += r.paths.distance[node]
        while node != r.origin[k] and value < np.inf:
            r.subgradient[k, r.paths.via[node]] += 1
            node = other_end(r.graph, r.paths.via[node], node)
    for edge in range(len(r.weight)):
        value -= max(0.0, r.surplus[edge])
        r.opening[edge] += 0.03 * ((r.surplus[edge] >= 0) - r.opening[edge])
    return value
