"""Best-bound search, and the accounting that keeps its bound valid at every moment."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from tightgap.core.arrays import Floats
from tightgap.core.run import Run

S = TypeVar("S")

#: Where costs have no common step, a node within this share of the best solution is closed.
_CLOSE_ENOUGH = 1e-8
#: What a sum of duals may be off by. It matters where the optimum is near 0.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Scale:
    """How the linear programs' numbers relate to the problem's objective."""

    #: The objective is a program's value times this; it is negative for a problem that maximises.
    unit: float
    #: Every solution's value is a multiple of this, or 0 if there is no such step.
    step: float
    #: No solution's value is as high as this.
    ceiling: float

    def proved(self, bound: float) -> float:
        """A program's bound as one on the objective, with rounding allowed for and steps used."""
        bound -= _ROUNDING
        if self.step:
            bound = self.step * math.ceil((bound - 1e-3 * min(self.step, 1)) / self.step)
        return bound * self.unit


def power_of_two(unit: float) -> float:
    """The nearest one. As the unit of a program's costs it loses no digits."""
    return float(2.0 ** round(math.log2(unit)))


def common_step(costs: Floats) -> float:
    """The largest power of ten from 1000 to 1e-6 of which all costs are multiples; else 0."""
    for digits in range(-3, 7):
        scaled = costs * 10.0**digits
        if scaled.max(initial=0) < 1e11 and (abs(scaled - scaled.round()) <= 1e-14 * scaled).all():
            return 10.0**-digits
    return 0.0


@dataclass
class Node(Generic[S]):
    state: S
    bound: float = -math.inf
    depth: int = 0


class Tree(Generic[S]):
    """Minimises. `expand` raises a node's bound through `lift`, and returns its children."""

    def __init__(self, run: Run, scale: Scale) -> None:
        self.run, self.scale = run, scale
        self.nodes = 0
        self._open: list[tuple[float, int, Node[S]]] = []
        self._order = itertools.count()
        #: The least bound of the leaves that were closed below the cutoff.
        self._unsettled = math.inf

    @property
    def incumbent(self) -> float:
        objective = self.run.ledger.objective
        return self.scale.ceiling if objective is None else objective / self.scale.unit

    @property
    def cutoff(self) -> float:
        """Only solutions below this are still of interest."""
        if self.run.ledger.objective is None:
            return self.incumbent
        step = self.scale.step
        return self.incumbent - max(step - 1e-3 * min(step, 1), _CLOSE_ENOUGH * abs(self.incumbent))

    @property
    def open_nodes(self) -> int:
        return len(self._open)

    def lift(self, node: Node[S], bound: float) -> None:
        """Record that no solution of the node below the cutoff is less than `bound`."""
        if bound > node.bound:
            node.bound = bound
            self._report(bound)
            if node.depth == 0 and (bound < self.cutoff or self.run.ledger.solution):
                stats, unit = self.run.ledger.stats, self.scale.unit
                known = stats.get("root_bound", -math.inf * unit) / unit
                stats["root_bound"] = (
                    max(bound if bound < self.cutoff else self.incumbent, known) * unit
                )

    @property
    def gap(self) -> float:
        """How far the least open bound is below the cutoff."""
        return self.cutoff - self._open[0][0] if self._open else 0.0

    def plant(self, root: S, bound: float = -math.inf) -> None:
        node = Node(root)
        self.lift(node, bound)
        self._push(node)

    def search(self, expand: Callable[[Node[S]], list[S]], until_nodes: float = math.inf) -> None:
        """Expand nodes, up to so many in all. A later call goes on from there."""
        while self._open and self.nodes < until_nodes:
            self.run.checkpoint()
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

    def _push(self, node: Node[S]) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _report(self, current: float) -> None:
        ledger = self.run.ledger
        bound = min(current, self._unsettled, self._open[0][0] if self._open else math.inf)
        if bound >= self.cutoff:
            if ledger.objective is None:
                ledger.prove_infeasible("The search proved that no solution keeps all the limits.")
            else:
                ledger.prove(ledger.objective)
        elif math.isfinite(bound):
            ledger.prove(self.scale.proved(bound))
