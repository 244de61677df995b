"""Closing the gap on a `Design`: a tree of Lagrangian bounds, whose small pieces go to a MIP.

A node limits the vehicles on each arc. Its bound is that of `KnapsackRelaxation`, which goes on
from its parent's ascent. An arc whose reduced cost would lift that bound past the best solution is
fixed (reduced-cost fixing), which loses no better solution. The tree branches on the arc whose
fixed cost is most in doubt, and a node with no such arc is settled by the strong model on a solver.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.core.tolerances import FEASIBILITY
from tightgap.decomposition.design.lagrangian import (
    AscentState,
    KnapsackRelaxation,
    priced_relaxation,
)
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView
from tightgap.solvers.design.arc_mip import ArcMIP
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Node, Scale, Tree


@dataclass(frozen=True)
class DesignSearchParameters:
    #: A MIP with so many pairs is worth a try, and one with four times as many at a small gap.
    mip_pairs: int = 12_000
    small_gap: float = 0.012
    #: The steps of the volume algorithm at a node.
    steps: int = 80
    #: Those steps first stay near the parent's potentials if there are more pairs than this, unless
    #: the root leaves so wide a gap that the potentials have far to go.
    many_pairs: int = 2000
    wide_gap: float = 0.05
    #: A heuristic gets a turn after every so many nodes.
    nodes_between_turns: int = 250
    #: The open nodes may hold so many numbers.
    memory: float = 1e8


_PARAMETERS = DesignSearchParameters()


class VehicleLimits(NamedTuple):
    """A node: by arc, the limits on its vehicles; and the ascent to go on from."""

    fewest: Floats
    most: Floats
    ascent: AscentState


class DesignSearch:
    """`root` must have ascended. The arcs that it rules out are dropped once, here."""

    def __init__(
        self, view: FlowView, run: Run, root: KnapsackRelaxation, side: Side | None = None
    ) -> None:
        self.view, self.run, self.root, self.side = view, run, root, side
        design, objective = view.design, run.ledger.objective
        ceiling = max(design.ceiling, 2 * (objective or 0))
        self.unit = (objective or ceiling) / 1e6
        scale = Scale(self.unit, 0.0, ceiling / self.unit, objective or ceiling)
        self.tree: Tree[VehicleLimits] = Tree(run, scale)
        whole = VehicleLimits(np.zeros(len(design.most)), design.most, root.state)
        self._root_limits = self._narrowed(whole, root)
        #: The pairs on arcs that the root's bound does not rule out.
        self.pairs_left = int(np.count_nonzero(self._root_limits.most[design.arc]))

    @property
    def is_within_reach(self) -> bool:
        """Whether a proof is likely, so that all goes to one MIP."""
        is_close = (self.run.ledger.gap or 0) < _PARAMETERS.small_gap
        return self.pairs_left <= _PARAMETERS.mip_pairs * (4 if is_close else 1)

    @property
    def _stays_near(self) -> bool:
        is_close = self.root.bound > (1 - _PARAMETERS.wide_gap) * self.tree.incumbent * self.unit
        return is_close and self.pairs_left > _PARAMETERS.many_pairs

    def search(
        self, by_mip: bool | None = None, now_and_then: Callable[[], None] = lambda: None
    ) -> None:
        """A tree finds few solutions by itself, so a heuristic may work between its nodes."""
        whole = self.is_within_reach if by_mip is None else by_mip
        whole |= not self.tree.has_incumbent

        def expand(node: Node[VehicleLimits]) -> list[VehicleLimits]:
            if self.tree.nodes % _PARAMETERS.nodes_between_turns == 0:
                now_and_then()
            return self._settle(node, node.state) if whole else self._expand(node)

        self.tree.plant(self._root_limits, self.root.bound / self.unit)
        self.tree.search(expand)

    def _design(self, limits: VehicleLimits) -> Design:
        design = self.view.design
        return design.keeping(limits.most[design.arc] > 0)._replace(most=limits.most)

    def _narrowed(self, limits: VehicleLimits, relaxation: KnapsackRelaxation) -> VehicleLimits:
        """Without the choices that would bring the bound to the best solution's cost."""
        room = self.tree.incumbent * self.unit * (1 + FEASIBILITY) - relaxation.bound
        reduced, undecided = relaxation.reduced_costs(), (limits.fewest == 0) & (limits.most > 0)
        return VehicleLimits(
            np.where(undecided & (-reduced > room), 1.0, limits.fewest),
            np.where(undecided & (reduced > room), 0.0, limits.most),
            relaxation.state,
        )

    def _expand(self, node: Node[VehicleLimits]) -> list[VehicleLimits]:
        run, tree, limits = self.run, self.tree, node.state
        run.ledger.activity = f"Lagrangian tree, node {tree.nodes}"
        numbers = sum(map(len, (limits.fewest, limits.most, *limits.ascent)))
        if tree.open_nodes * numbers > _PARAMETERS.memory:
            run.give_up("memory_limit")
            raise OutOfBudget
        run.iterations += 1
        # A node whose freight does not fit is only ruled out by potentials that are far away.
        for is_near in (True, False) if self._stays_near else (False,):
            relaxation = self._bound(node, limits, is_near)
            if node.bound >= tree.cutoff:
                return []
            limits = self._narrowed(limits, relaxation)
            if children := self._branches(limits):
                return children
        return self._settle(node, limits)

    def _bound(
        self, node: Node[VehicleLimits], limits: VehicleLimits, is_near: bool
    ) -> KnapsackRelaxation:
        run, goal = self.run, self.tree.incumbent * self.unit
        with run.timing("lagrangian"):
            relaxation = self.root.within(*limits, is_near)
            # Aiming past the goal lets the bound reach it.
            relaxation.ascend(
                1.01 * goal, _PARAMETERS.steps, lambda: run.stopped or relaxation.bound >= goal
            )
            self.tree.lift(node, relaxation.bound / self.unit)
        return relaxation

    def _branches(self, limits: VehicleLimits) -> list[VehicleLimits]:
        """On the arc whose fixed cost is most in doubt; none if no arc is."""
        vehicles = limits.ascent.vehicles
        part = np.where((limits.fewest < vehicles) & (vehicles < limits.most), vehicles % 1, 0)
        doubt = self.view.design.fixed * np.minimum(part, 1 - part) * (abs(part - 0.5) < 0.48)
        if not doubt.any():
            return []
        arc, fewest, most = doubt.argmax(), limits.fewest.copy(), limits.most.copy()
        most[arc], fewest[arc] = np.floor(vehicles[arc]), np.ceil(vehicles[arc])
        return [limits._replace(most=most), limits._replace(fewest=fewest)]

    def _settle(self, node: Node[VehicleLimits], limits: VehicleLimits) -> list[VehicleLimits]:
        run, tree, design = self.run, self.tree, self._design(limits)
        ledger, start = run.ledger, None
        ledger.activity = "MIP"
        if ledger.solution is not None:
            start = tidied(design, self.view.flow(design, ledger.solution))
            if not design.carries_all(start) or (design.vehicles(start) > limits.most).any():
                start = None
        # The MIP's nodes are not this tree's iterations, but have the same limit.
        verdict = ArcMIP(design, limits.fewest, self.side).solve(
            run.part(),
            start,
            lambda flow: ledger.offer(self.view.solution(design, flow)),
            lambda bound: tree.lift(node, bound / self.unit),
        )
        if verdict == "stopped":
            run.give_up("iteration_limit")
        return []


def search_with_side(view: FlowView, run: Run, side: Side) -> None:
    """A modeller's rows are priced into the Lagrangian bounds, and are rows of each MIP."""
    root = priced_relaxation(view.design, side, run.part(0.3))
    run.checkpoint()
    DesignSearch(view, run, root, side).search()
