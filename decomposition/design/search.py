"""Closing the gap on a `Design`: a tree of Lagrangian bounds, whose small pieces go to a MIP."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.decomposition.design.lagrangian import Lagrangian
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView
from tightgap.solvers.design.arc_mip import ArcProgram
from tightgap.solvers.tree import Node, Scale, Tree

#: A MIP with so many pairs is worth a try, and one with four times as many if its gap is small.
_SMALL, _SMALL_GAP = 12_000, 0.012
_STEPS_PER_NODE, _PAUSE = 250, 40
#: The open nodes may hold so many numbers.
_MEMORY = 1e8


class _Piece(NamedTuple):
    """By arc, the limits on its vehicles; and the potentials to start from."""

    fewest: Floats
    most: Floats
    potential: Floats


class ExactSearch:
    def __init__(self, view: FlowView, run: Run, root: Lagrangian) -> None:
        self.view, self.run, self.root = view, run, root
        design, objective = view.design, run.ledger.objective or 1.0
        # The tree's allowance for rounding is absolute.
        self.unit = objective / 1e6
        self.tree: Tree[_Piece] = Tree(run, Scale(self.unit, 0.0, design.ceiling / self.unit))
        self._whole = _Piece(np.zeros(len(design.most)), design.most, root.potential)

    @property
    def pairs_left(self) -> int:
        """Those on arcs that the root's bound does not rule out."""
        most = self._narrowed(self._whole, self.root).most
        return int(np.count_nonzero(most[self.view.design.arc]))

    @property
    def is_within_reach(self) -> bool:
        """Whether a proof is likely, so that all goes to one MIP."""
        return self.pairs_left <= _SMALL * (4 if (self.run.ledger.gap or 0) < _SMALL_GAP else 1)

    def search(self, by_mip: bool, now_and_then: Callable[[], None] = lambda: None) -> None:
        """A tree finds few solutions by itself, so a heuristic may work between its nodes."""

        def expand(node: Node[_Piece]) -> list[_Piece]:
            if self.tree.nodes % _PAUSE == 0:
                now_and_then()
            return self._settle(node, node.state) if by_mip else self._expand(node)

        self.tree.plant(self._narrowed(self._whole, self.root), self.root.bound / self.unit)
        self.tree.search(expand)

    def _design(self, piece: _Piece) -> Design:
        design = self.view.design
        return design.keeping(piece.most[design.arc] > 0)._replace(most=piece.most)

    def _narrowed(self, piece: _Piece, relaxation: Lagrangian) -> _Piece:
        """Without the choices that would bring the bound to the best solution's cost."""
        room = self.tree.incumbent * self.unit * (1 + 1e-9) - relaxation.bound
        reluctance, undecided = relaxation.reluctance(), (piece.fewest == 0) & (piece.most > 0)
        return _Piece(
            np.where(undecided & (-reluctance > room), 1.0, piece.fewest),
            np.where(undecided & (reluctance > room), 0.0, piece.most),
            relaxation.potential,
        )

    def _expand(self, node: Node[_Piece]) -> list[_Piece]:
        run, tree, piece = self.run, self.tree, node.state
        run.ledger.activity = f"Lagrangian tree, node {tree.nodes}"
        if tree.open_nodes * (len(piece.potential) + 2 * len(piece.most)) > _MEMORY:
            run.give_up("memory_limit")
            raise OutOfBudget
        with run.timing("lagrangian"):
            relaxation = Lagrangian(self._design(piece), piece.potential, piece.fewest)
            goal = tree.incumbent * self.unit
            # Aiming past the goal lets the bound reach it.
            relaxation.ascend(
                lambda: run.stopped or relaxation.bound >= goal, 1.01 * goal, _STEPS_PER_NODE
            )
            tree.lift(node, relaxation.bound / self.unit)
        run.iterations += 1
        if node.bound >= tree.cutoff:
            return []
        piece, vehicles = self._narrowed(piece, relaxation), relaxation.vehicles
        part = np.where((piece.fewest < vehicles) & (vehicles < piece.most), vehicles % 1, 0)
        doubt = self.view.design.fixed * np.minimum(part, 1 - part) * (abs(part - 0.5) < 0.48)
        if not doubt.any():
            return self._settle(node, piece)
        arc, fewest, most = doubt.argmax(), piece.fewest.copy(), piece.most.copy()
        most[arc], fewest[arc] = np.floor(vehicles[arc]), np.ceil(vehicles[arc])
        return [piece._replace(most=most), piece._replace(fewest=fewest)]

    def _settle(self, node: Node[_Piece], piece: _Piece) -> list[_Piece]:
        run, tree, design = self.run, self.tree, self._design(piece)
        ledger = run.ledger
        ledger.activity = run.solver
        assert ledger.solution is not None
        start = tidied(design, self.view.flow(design, ledger.solution))
        sent = np.bincount(design.tail, start, design.first_slot[-1])[design.source]
        fits = (
            np.allclose(sent, design.quantity, 1e-9, 0)
            and (design.vehicles(start) <= piece.most).all()
        )
        ending = ArcProgram(design, piece.fewest, tree.incumbent * self.unit).solve(
            run,
            start if fits else None,
            lambda flow: ledger.offer(self.view.solution(design, flow)),
            lambda bound: tree.lift(node, bound / self.unit),
        )
        if ending == "infeasible" and not fits:
            tree.lift(node, tree.incumbent)
        elif ending != "optimal":
            run.give_up("solver_error" if ending == "failed" else "iteration_limit")
        return []
