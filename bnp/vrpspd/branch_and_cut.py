"""Branch-and-cut on edges, with overloaded routes cut off lazily.

After Subramanian, Uchoa, Pessoa and Ochi, "Branch-and-cut with lazy separation for the vehicle
routing problem with simultaneous pickup and delivery". It suits long routes, which labeling finds
hard, and its root gives an early bound and rules out arcs for branch-and-price.

The LP has each customer's degree and rounded capacity cuts, which every solution keeps. Its bound
is computed from the duals over all allowed edges, so it holds although the LP has only some of
them.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from tightgap.bnp import branching
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, EXACTLY, PATH, Rows
from tightgap.bnp.vrpspd.edge_lp import EdgeProgram, EdgeSolution
from tightgap.bnp.vrpspd.instance import ScaledRouting
from tightgap.core.arrays import Flags, Floats
from tightgap.core.tolerances import INTEGRALITY, REDUCED_COST, ROUNDING
from tightgap.solvers.program import Box
from tightgap.solvers.tree import Node, Tree


@dataclass(frozen=True)
class BranchAndCutParameters:
    #: A tree that is forecast to stay below so many nodes is worth finishing.
    promising_nodes: int = 100_000
    #: Strong branching: the sets of customers on offer, and the candidates that are tried.
    branching_sets: int = 12
    trials: int = 3
    #: Cutting stops when a few rounds close less than this share of the gap.
    stall: float = 0.02
    #: Below the root, sets for cuts are grown from about so many customers.
    seeds: float = 25


_PARAMETERS = BranchAndCutParameters()


@dataclass
class EdgeState:
    rows: Rows
    #: The edges that may be used, and those to start the linear program with.
    allowed: Flags
    edges: Flags
    #: The bounds that branching has put on a modeller's own variables.
    box: Box | None = None


class BranchAndCut:
    def __init__(self, instance: ScaledRouting) -> None:
        self.instance, self.run = instance, instance.run
        self.undirected = instance.symmetric
        self.tree: Tree[EdgeState] = Tree(self.run, instance.scale)
        self.strong = branching.StrongBranching()

    def search(self, while_promising: bool = False) -> None:
        """Search to the end, or pause once the tree looks set to grow large."""
        tree = self.tree
        if not tree.nodes:
            tree.plant(self._root())
        tree.search(self._expand, 8 if while_promising else math.inf)
        while tree.open_nodes:
            before = tree.gap
            tree.search(self._expand, 4 * tree.nodes)
            # The gap tends to shrink by the same amount each time the tree grows by a factor.
            factors = tree.gap / max(before - tree.gap, 1e-9)
            if factors > math.log(_PARAMETERS.promising_nodes / tree.nodes, 4):
                return

    def tighten_instance(self) -> None:
        """Solve the root only, and leave its arcs and capacity cuts in the instance."""
        node = Node(self._root())
        solved = self._cut(node)
        self.tree.require_scale()
        allowed = node.state.allowed
        self.instance.allowed = self.instance.allowed & (
            allowed | allowed.T if self.undirected else allowed
        )
        if solved is not None:
            program = solved[0]
            rows = program.lp.rows
            cuts = rows[(rows.origin == "cut") & (rows.kind == ARCS) & ~program.lp.slack_rows()]
            sets = cuts.second > 0
            needed = np.where(cuts.sense == AT_LEAST, cuts.limit, sets.sum(axis=1) - cuts.limit)
            self.instance.cuts = Rows.of(~sets, sets, ARCS, AT_LEAST, needed, "cut")

    def _root(self) -> EdgeState:
        instance = self.instance
        rows, allowed = instance.model_rows(fewest_vehicles=True) + instance.cuts, instance.allowed
        edges = np.zeros_like(allowed)
        np.put_along_axis(edges, instance.problem._distances.nearest(6), True, axis=1)
        edges[0] = edges[:, 0] = True
        for route in (self.run.ledger.solution or {"routes": []})["routes"]:
            edges[route[:-1], route[1:]] = True
        if self.undirected:
            allowed, edges = np.triu(allowed | allowed.T), edges | edges.T
        else:
            each = np.eye(instance.nodes, dtype=bool)[1:]
            rows += Rows.of(each, ~each, ARCS, EXACTLY, 1, "model")
        return EdgeState(rows, allowed, edges)

    def _expand(self, node: Node[EdgeState]) -> list[EdgeState]:
        solved = self._cut(node)
        if solved is None:
            return []
        program, relaxed = solved
        program.lp.drop_rows((program.lp.rows.origin == "cut") & program.lp.slack_rows())
        program.lp.solve()
        flow, allowed = relaxed.flow, node.state.allowed
        if relaxed.boxes:
            return [
                EdgeState(program.lp.rows, allowed, program.present, box) for box in relaxed.boxes
            ]
        with self.run.timing("branching"):
            everyone = np.arange(self.instance.nodes)[None] > 0
            sets = np.vstack(
                [
                    everyone,
                    self.instance.capacity_cuts.branching_sets(flow, _PARAMETERS.branching_sets),
                ]
            )
            candidates = branching.fractional_sets(flow, sets)
            candidates += branching.fractional_arcs(flow, self.undirected)
            phases = [branching.Phase(_PARAMETERS.trials, partial(self._trial, program))]
            chosen = self.strong.choose(candidates, relaxed.value, self.tree.cutoff, phases)
        box = node.state.box
        return [
            EdgeState(program.lp.rows + side, allowed & ~side.closed_arcs(), program.present, box)
            for side in chosen.sides()
        ]

    def _trial(self, program: EdgeProgram, side: Rows) -> float:
        with program.trying(side):
            return program.lp.estimate(30)

    def _cut(self, node: Node[EdgeState]) -> tuple[EdgeProgram, EdgeSolution] | None:
        """Add cuts while they pay. Gives the fractional solution, or None if the node is closed."""
        state, tree, run = node.state, self.tree, self.run
        count = run.ledger.stats.get("nodes", 1)
        run.ledger.activity = f"cutting, node {count}, {tree.open_nodes} open"
        artificial_cost = 10 * tree.incumbent + 1
        program = EdgeProgram(
            self.instance, state.rows, state.edges & state.allowed, artificial_cost, state.box
        )
        values = [-math.inf] * (3 if node.depth else 12)
        while True:
            run.checkpoint()
            relaxed = program.solve(state.allowed)
            run.iterations += 1
            tree.lift(node, relaxed.bound)
            if node.bound >= tree.cutoff:
                return None
            if not relaxed.feasible:
                program.lp.raise_artificial_cost()
                continue
            state.allowed = state.allowed & (
                relaxed.bound + relaxed.reduced < tree.cutoff + REDUCED_COST
            )

            flow = relaxed.flow
            amounts = flow + flow.T if self.undirected else flow
            whole = np.abs(amounts - np.round(amounts)).max() <= INTEGRALITY
            progress = relaxed.value - values.pop(0)
            values.append(relaxed.value)
            room = min(tree.cutoff - relaxed.value, 0.05 * abs(relaxed.value))
            if progress <= _PARAMETERS.stall * room and not whole:
                return program, relaxed
            with run.timing("cuts"):
                most = max(20, self.instance.nodes // 3)
                seeds = _PARAMETERS.seeds / self.instance.nodes if node.depth else 1.0
                cuts = program.sparsest(self.instance.capacity_cuts.separate(flow, most, seeds))
                if whole and not len(cuts):
                    cuts = self._settle(np.round(amounts))
            if not len(cuts):
                return None if whole and not relaxed.boxes else (program, relaxed)
            rows = program.lp.rows
            if progress > 1e-6 and len(rows) > 2.5 * self.instance.nodes:
                program.lp.drop_rows(
                    (rows.origin == "cut") & (rows.kind == ARCS) & program.lp.slack_rows()
                )
            program.keep_edges(state.allowed)
            program.add_rows(cuts)
            run.count("cuts", len(cuts))

    def _settle(self, amounts: Floats) -> Rows:
        """Offer a solution in whole numbers, or give the cuts that rule it out."""
        routes, cuts = _routes_of(amounts, self.undirected), Rows.none(self.instance.nodes)
        unreached = np.ones(self.instance.nodes, bool)
        unreached[[0, *(customer for route in routes for customer in route)]] = False
        if unreached.any():
            return Rows.of(~unreached, unreached, ARCS, AT_LEAST, 1, "cut")
        for route in routes:
            if self._peak(route) > self.instance.network.capacity and self.undirected:
                route.reverse()
            cuts += self._against(route)
        if not len(cuts):
            self.run.ledger.offer({"routes": routes})
        return cuts

    def _peak(self, path: list[int]) -> float:
        network = self.instance.network
        drops = network.delivery[path]
        return float(drops.sum() + np.cumsum(network.pickup[path] - drops).max(initial=0))

    def _overloads(self, path: list[int]) -> bool:
        ways = [path, path[::-1]] if self.undirected else [path]
        return min(map(self._peak, ways)) > self.instance.network.capacity

    def _is_too_slow(self, path: list[int]) -> bool:
        """Whether no route that has this stretch keeps the limit on duration."""
        instance, network = self.instance, self.instance.network
        along = (1 - ROUNDING) * sum(network.time[arc] for arc in pairwise(path))
        quickest = instance.time_out[path[0]] + along + instance.time_back[path[-1]]
        return len(path) > 1 and bool(quickest > network.max_duration)

    def _against(self, route: list[int]) -> Rows:
        """A cut against a route's shortest infeasible stretch, or against all of a slow route."""
        network, nodes = self.instance.network, self.instance.nodes
        position, ends = np.zeros((2, nodes), int)
        is_infeasible = self._overloads if self._overloads(route) else self._is_too_slow
        if is_infeasible(route):
            while is_infeasible(route[1:]):
                route = route[1:]
            while is_infeasible(route[:-1]):
                route = route[:-1]
            limit = 3 * (len(route) - 2)
        elif sum(network.time[arc] for arc in pairwise([0, *route, 0])) > network.max_duration:
            ends[route[0]] += 1
            ends[route[-1]] += 2
            limit = 3 * (len(route) - 1) + 1
        else:
            return Rows.none(nodes)
        position[route] = np.arange(1, len(route) + 1)
        return Rows.of(position, ends, PATH, AT_MOST, limit / (1 + self.undirected), "cut")


def _routes_of(amounts: Floats, undirected: bool) -> list[list[int]]:
    left, routes = amounts.astype(int), []
    while left[0].any():
        stops = [0]
        while len(stops) == 1 or stops[-1]:
            stops.append(int(left[stops[-1]].argmax()))
            left[stops[-2], stops[-1]] -= 1
            left[stops[-1], stops[-2]] -= undirected
        routes.append(stops[1:-1])
    return routes
