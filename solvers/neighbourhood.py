"""Repairing and improving a solution of a changed model: fix most decisions, and solve the rest.

While the solution breaks a modeller's rows, they may be broken at a high price, and the decisions
that are freed lie around the variables of the broken ones. So it can be mended a row at a time. A
neighbourhood grows while its MIPs are easy and gain nothing, and shrinks when they get hard.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core.expr.visitor import identify_variables
from scipy.sparse import csr_array

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Check, Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import OPTIMALITY
from tightgap.instances.decisions import Decisions
from tightgap.solvers.bridge import Bridge
from tightgap.solvers.conditioning import largest_by_row
from tightgap.solvers.mip import MIP
from tightgap.solvers.program import Program


@dataclass(frozen=True)
class NeighbourhoodParameters:
    #: The first size, as `Decisions.around` counts it.
    size: int = 8
    #: The most nodes of one MIP, and the most of the time left that it takes.
    nodes: int = 100
    share: float = 0.25
    #: The search ends after so many neighbourhoods in a row without gain.
    patience: int = 25
    #: Breaking a row gets four times as dear after each so many of those.
    repricing: int = 3
    #: The most variables' indices that a neighbourhood is placed around.
    seeds: int = 3
    #: A constraint with no more rows than this counts as single rows.
    few_rows: int = 20


PARAMETERS = NeighbourhoodParameters()


class NeighbourhoodSearch:
    def __init__(self, bridge: Bridge, decisions: Decisions, run: Run) -> None:
        self.bridge, self.decisions, self.run = bridge, decisions, run
        self.rng = np.random.default_rng(run.budget.seed)
        self.numbers, self.columns = bridge.decision_columns(decisions)
        program, self.width = bridge.program, len(bridge.program.cost)
        soft = np.array(list(bridge.their_rows), np.int64)
        below, above = (
            soft[np.isfinite(each[soft])] for each in (program.row_lower, program.row_upper)
        )
        #: By column that can make up for a broken row, that row.
        self.soft = np.append(below, above)
        signs = np.repeat([1.0, -1.0], [len(below), len(above)]) * self._row_sizes()[self.soft]
        shape = len(program.row_lower), len(self.soft)
        slacks = csr_array((signs, (self.soft, np.arange(len(self.soft)))), shape)
        self.program = program.adding_columns(slacks, 0.0, 0.0, np.inf)

    def search(self, solution: Solution) -> None:
        self.run.ledger.activity = "searching neighbourhoods"
        x, size, idle = self._measure(solution), PARAMETERS.size, 0
        while idle < PARAMETERS.patience:
            self.run.checkpoint()
            free = self.decisions.around(solution, size, self._seeds(x), self.rng)[self.numbers]
            better, is_settled = self._solve(self.program, solution, ~free, x)
            if better is None:
                idle, size = idle + 1, size + 1 if is_settled else max(2, size - 2)
                if is_settled and free.all():
                    return
                if idle % PARAMETERS.repricing == 0:
                    self._raise_prices()
                continue
            x, solution, idle = better, self.bridge.decode(better[: self.width]), 0
            self._offer(x)

    def _row_sizes(self) -> Floats:
        """What counts as breaking a row by 1. A big M does not, or its row would be cheap to break.

        A rule of many rows tends to define something, and a single row to demand it. So the first
        kind is the dearer to break, and the blame falls on the second.
        """
        program = self.bridge.program
        continuous = program.with_entries(
            program.matrix.data * ~program.integer[program.matrix.indices]
        )
        sizes = largest_by_row(continuous)
        sizes = np.where(sizes > 0, sizes, largest_by_row(program))
        for row, constraint in self.bridge.their_rows.items():
            sizes[row] /= math.sqrt(len(constraint.parent_component()))
        return sizes

    def _measure(self, solution: Solution) -> Floats | None:
        """The values that break the rows least. Breaking them that much then doubles the cost."""
        program, is_slack = self.program, np.arange(len(self.program.cost)) >= self.width
        if (x := self.bridge.best) is not None:
            x = np.append(x, np.zeros(len(self.soft)))
        else:
            everything = np.ones(len(self.columns), bool)
            x = self._solve(
                replace(program, cost=is_slack.astype(float), offset=0.0),
                solution,
                everything,
                None,
            )[0]
        cost = np.abs(program.cost).sum() if x is None else np.abs(program.cost) @ np.abs(x)
        broken = 1.0 if x is None else x[is_slack].sum() or 1.0
        self.program = replace(program, cost=np.where(is_slack, (cost or 1) / broken, program.cost))
        if x is not None:
            self._offer(x)
        return x

    def _raise_prices(self) -> None:
        program = self.program
        may_break = (np.arange(len(program.cost)) >= self.width) & (program.upper > 0)
        self.program = replace(program, cost=program.cost * np.where(may_break, 4, 1))

    def _offer(self, x: Floats) -> None:
        """Once the rows are kept, they must stay so."""
        if not x[self.width :].any():
            self.bridge.offer(x[: self.width])
            self.program = self.program.fixing(np.arange(self.width, len(x)), 0.0)

    def _solve(
        self, program: Program, solution: Solution, fixed: Flags, start: Floats | None
    ) -> tuple[Floats | None, bool]:
        """A solution that beats the start, if one is found; and whether the MIP was settled."""

        def cost(x: Floats) -> float:
            return float(program.cost @ x) + program.offset

        part = self.run.aside(
            lambda each: Check(cost(each["x"])), PARAMETERS.share, PARAMETERS.nodes
        )
        part.ledger.maximise = False
        if start is not None:
            part.ledger.offer({"x": start})
        values = self.decisions.values(solution, self.numbers)
        restricted = program.fixing(self.columns[fixed], values[fixed])
        with self.run.timing("neighbourhoods"):
            verdict = MIP(restricted, lambda x: part.ledger.offer({"x": x}), start=start).solve(
                part
            )
        best = None if part.ledger.solution is None else part.ledger.solution["x"]
        if (
            best is not None
            and start is not None
            and cost(best) > cost(start) - OPTIMALITY * abs(cost(start))
        ):
            best = None
        return best, verdict == "closed"

    def _seeds(self, x: Floats | None) -> Ints:
        """Numbers that are frequent in the indices of the variables of a broken row.

        Once none is broken, they come now and then from a single row, which may be what costs.
        """
        chosen = [] if x is None else self.soft[x[self.width :] > 0].tolist()
        if not chosen and self.rng.random() < 0.4:
            chosen = single_rows(self.bridge)
        if not chosen:
            return np.zeros(0, np.int64)
        frequent = frequent_indices(self.bridge.their_rows[self.rng.choice(chosen)])
        return self.rng.permutation(frequent)[: PARAMETERS.seeds]


def single_rows(bridge: Bridge) -> list[int]:
    """The modeller's rows that stand alone, or nearly, and so demand something of a few places."""
    rows = bridge.their_rows.items()
    return [row for row, each in rows if len(each.parent_component()) <= PARAMETERS.few_rows]


def frequent_indices(constraint: Any) -> Ints:
    """The numbers that are most frequent in the indices of its variables."""
    numbers: Counter[int] = Counter()
    for variable in identify_variables(constraint.body):
        index = variable.index()
        parts = index if isinstance(index, tuple) else (index,)
        numbers.update(int(at) for at in parts if isinstance(at, int | np.integer) and at >= 0)
    most = max(numbers.values(), default=0)
    return np.array([number for number, count in numbers.items() if 2 * count > most], np.int64)
