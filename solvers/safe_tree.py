"""Our own branch-and-bound, for programs on which a solver's word is not enough.

It has no cuts and no presolve, so it is slow. But each of its bounds comes from `safe_lp`, and
holds however widely the numbers are spread.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.solvers.conditioning import propagated
from tightgap.solvers.program import Box, Program
from tightgap.solvers.safe_lp import EXACT, SafeLP
from tightgap.solvers.tree import Node, Scale, Tree, power_of_two

#: The objective's magnitude in the tree's units.
_MAGNITUDE = 1e4


class SafeTree:
    """`offer` takes solutions, and `prove` bounds on the program's objective.

    Once the `deciding` columns are fixed, the checker's verdict on the offer is taken as final.
    """

    def __init__(
        self,
        program: Program,
        run: Run,
        magnitude: float,
        offer: Callable[[Floats], object],
        prove: Callable[[float], None],
        deciding: Flags | None,
    ) -> None:
        self.program, self.offer, self.deciding = program, offer, deciding
        self.lp = SafeLP(program, run, magnitude)
        self.unit, sign = power_of_two(magnitude / _MAGNITUDE), -1 if run.ledger.maximise else 1
        scale = Scale(sign * self.unit, 0.0, math.inf, abs(run.ledger.objective or magnitude))
        self.tree: Tree[Box] = Tree(run, scale, lambda bound: prove(sign * bound))

    def search(self, bound: float) -> None:
        self.tree.plant(Box(self.program.lower, self.program.upper), bound / self.unit)
        self.tree.search(self._expand)

    def _expand(self, node: Node[Box]) -> list[Box]:
        tree, program, integer = self.tree, self.program, self.program.integer
        tree.run.ledger.activity = f"confirming, node {tree.nodes}"
        tree.run.iterations += 1
        tight = propagated(replace(program, lower=node.state.lower, upper=node.state.upper), 3)
        if tight is None:
            tree.lift(node, math.inf)
            return []
        box = Box(
            np.where(integer | np.isinf(program.lower), tight.lower, program.lower),
            np.where(integer | np.isinf(program.upper), tight.upper, program.upper),
        )
        bound, x = self.lp.solve(*box, tree.cutoff * self.unit)
        tree.lift(node, bound / self.unit)
        if node.bound >= tree.cutoff:
            return []
        x = np.clip(np.zeros(len(integer)) if x is None else x, *box)
        undecided = (integer if self.deciding is None else self.deciding) & (box.lower < box.upper)
        fraction = np.abs(x - x.round()) * undecided
        if fraction.max(initial=0) > 10 * EXACT:
            column = int(fraction.argmax())
            return box.split(column, math.floor(x[column]))
        self.offer(np.where(integer, x.round(), x * (np.abs(x) > EXACT)))
        if node.bound >= tree.cutoff:
            return []
        if not undecided.any():
            if self.deciding is not None:
                tree.lift(node, math.inf)
            return []
        # The solution is whole, but was refused or costs more than the bound. Fence it in.
        is_raised = x.round() > box.lower
        column = int((undecided * (1 + is_raised)).argmax())
        return box.split(column, round(x[column]) - int(is_raised[column]))
