"""Best-bound search, and the accounting that keeps its bound valid at every moment.

The tree's bound is the least over the node being worked on, the open nodes, and the leaves that
were given up below the cutoff. Its linear programs count costs in a unit of their own, which suits
one magnitude of the objective. If the objective turns out to be of another, as when the first
solution used a "no road" value, the search starts again at that scale.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.run import Run

S = TypeVar("S")
#: Where costs have no common step, a node within this share of the best solution is closed.
_CLOSE_ENOUGH = 1e-8
#: What a sum of duals may be off by, in the tree's units. It matters where the optimum is near 0.
_ROUNDING = 1e-8
#: A scale serves until the objective is below its magnitude by this factor.
_DRIFT = 100.0


class OutOfScale(Exception):
    """The search must start again, with a `Scale` made from what the ledger now holds."""


def at_each_scale(search: Callable[[], object]) -> None:
    """Call `search`, and again whenever the objective has changed its magnitude."""
    while True:
        with suppress(OutOfScale):
            search()
            return


@dataclass(frozen=True)
class Scale:
    """How the linear programs' numbers relate to the problem's objective."""

    #: The objective is a program's value times this; it is negative for a problem that maximises.
    unit: float
    #: Every solution's value is a multiple of this, or 0 if there is no such step.
    step: float
    #: Only solutions below this value are looked for.
    ceiling: float
    #: The size of the objective that the unit was chosen for.
    magnitude: float = 0.0
    #: Whether there may be solutions above the ceiling, for a later search to find.
    is_partial: bool = False
    #: No solution's value is nearer to 0 than this, unless it is 0.
    least: float = 0.0

    def proved(self, bound: float) -> float:
        """A program's bound as one on the objective, with rounding allowed for and steps used."""
        bound -= _ROUNDING
        if self.step:
            bound = self.step * math.ceil((bound - 1e-3 * min(self.step, 1)) / self.step)
        return 0.0 if -self.least / 2 < bound < 0 else bound * self.unit


def power_of_two(unit: float) -> float:
    """The nearest one. As the unit of a program's costs it loses no digits."""
    return float(2.0 ** round(math.log2(unit)))


def common_step(costs: Floats) -> float:
    """The largest power of ten from 1000 to 1e-6 of which all costs are multiples; else 0."""
    for digits in range(-3, 7):
        scaled = np.abs(costs) * 10.0**digits
        if scaled.max(initial=0) < 1e11 and (abs(scaled - scaled.round()) <= 1e-14 * scaled).all():
            return 10.0**-digits
    return 0.0


@dataclass
class Node(Generic[S]):
    state: S
    bound: float = -math.inf
    depth: int = 0


class Tree(Generic[S]):
    """Minimises. `expand` raises a node's bound through `lift`, and returns its children.

    Bounds go to the ledger, or else to `report` if the tree searches only a part of the problem.
    """

    def __init__(
        self, run: Run, scale: Scale, report: Callable[[float], None] | None = None
    ) -> None:
        self.run, self.scale, self._report_to = run, scale, report
        self.nodes = 0
        self._open: list[tuple[float, int, Node[S]]] = []
        self._order = itertools.count()
        #: The least bound of the leaves that were closed below the cutoff.
        self._unsettled = math.inf
        self._has_passed_ceiling = False

    @property
    def is_whole(self) -> bool:
        """Whether it searches the whole problem."""
        return self._report_to is None

    @property
    def has_incumbent(self) -> bool:
        """Whether a solution below the ceiling is known."""
        return self.incumbent < self.scale.ceiling

    @property
    def incumbent(self) -> float:
        """The best solution's value, or else the ceiling."""
        objective, scale = self.run.ledger.objective, self.scale
        return scale.ceiling if objective is None else min(objective / scale.unit, scale.ceiling)

    @property
    def cutoff(self) -> float:
        """Only solutions below this are still of interest."""
        if not self.has_incumbent:
            return self.incumbent
        step = self.scale.step
        return self.incumbent - max(step - 1e-3 * min(step, 1), _CLOSE_ENOUGH * abs(self.incumbent))

    @property
    def open_nodes(self) -> int:
        return len(self._open)

    @property
    def gap(self) -> float:
        """How far the least open bound is below the cutoff."""
        return self.cutoff - self._open[0][0] if self._open else 0.0

    def lift(self, node: Node[S], bound: float) -> None:
        """Record that no solution of the node below the cutoff is less than `bound`."""
        if bound > node.bound:
            node.bound = bound
            self._report(bound)
            if node.depth == 0 and self.is_whole and (bound < self.cutoff or self.has_incumbent):
                stats, unit = self.run.ledger.stats, self.scale.unit
                known = stats.get("root_bound", -math.inf * unit) / unit
                reached = bound if bound < self.cutoff else self.incumbent
                stats["root_bound"] = max(reached, known) * unit

    def plant(self, root: S, bound: float = -math.inf) -> None:
        node = Node(root)
        self.lift(node, bound)
        self._push(node)

    def search(self, expand: Callable[[Node[S]], list[S]], until_nodes: float = math.inf) -> None:
        """Expand nodes, up to so many in all. A later call goes on from there."""
        while self._open and self.nodes < until_nodes:
            self.run.checkpoint()
            self.require_scale()
            node = heapq.heappop(self._open)[2]
            if node.bound >= self.cutoff:
                continue
            self.nodes += 1
            self.run.count("nodes")
            children = expand(node)
            for state in children:
                self._push(Node(state, node.bound, node.depth + 1))
            if not children and node.bound < self.cutoff:
                self._unsettled = min(self._unsettled, node.bound)
            self._report(math.inf)
        self._report(math.inf)
        self.require_scale()

    def require_scale(self) -> None:
        """Raise `OutOfScale` if the objective has left the range that this tree can see."""
        if (self._has_passed_ceiling or self._has_drifted()) and not self.run.stopped:
            raise OutOfScale

    def _push(self, node: Node[S]) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _report(self, current: float) -> None:
        ledger, scale = self.run.ledger, self.scale
        if self._has_drifted():  # What is proved at the wrong scale may be lost in its rounding.
            return
        prove = self._report_to or ledger.prove
        bound = min(current, self._unsettled, self._open[0][0] if self._open else math.inf)
        if bound < self.cutoff:
            if math.isfinite(bound):
                prove(scale.proved(bound))
        elif self.has_incumbent:
            assert ledger.objective is not None
            prove(ledger.objective)
        elif scale.is_partial:
            prove(scale.proved(scale.ceiling))
            self._has_passed_ceiling = True
        elif self._report_to:
            prove(math.inf * scale.unit)
        else:
            ledger.prove_infeasible("The search proved that no solution keeps all the limits.")

    def _has_drifted(self) -> bool:
        ledger, magnitude = self.run.ledger, self.scale.magnitude
        if not self.is_whole:
            size = abs(ledger.objective or magnitude)
            return magnitude > 0 and not 1 / _DRIFT < size / magnitude < _DRIFT
        # Otherwise what counts is the most that the optimum can be.
        return (
            0
            < _DRIFT * abs((ledger.bound if ledger.maximise else ledger.objective) or 0)
            < magnitude
        )
