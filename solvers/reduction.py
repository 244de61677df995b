"""From a modeller's changes to what the fast methods take: a problem's data, and side constraints.

`SideModel` holds the changes as they were written, and judges solutions by them. `reduce` then
finds the rows that only fix decisions, hands costs and fixings to the problem's data, and leaves
the rest as a `Side` of ordinary numbers.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from tightgap.core.arrays import Floats
from tightgap.core.check import Check, Solution
from tightgap.core.run import Run
from tightgap.instances.decisions import Decisions, Terms
from tightgap.instances.problem import Problem
from tightgap.solvers.compiler import Compiled
from tightgap.solvers.conditioning import conditioned, propagated, without_constants
from tightgap.solvers.mip import Unbounded, cheapest
from tightgap.solvers.program import Program
from tightgap.solvers.safe_lp import SafeLP, least_over_box
from tightgap.solvers.side import Side
from tightgap.solvers.tree import power_of_two


class Reduced(NamedTuple):
    """A solution costs what it does in `problem` and `side`, plus `offset`.

    The offset is minus infinity if the modeller's costs have no floor by themselves.
    """

    problem: Problem
    offset: float
    side: Side | None
    #: All costs and fixings of decisions, and the costs among them that went to `side`.
    terms: Terms
    left: Terms

    @property
    def has_floor(self) -> bool:
        return self.offset > -math.inf


class SideModel:
    """Changes that touch only decisions and the modeller's own variables. It minimises."""

    def __init__(
        self, decisions: Decisions, compiled: Compiled, variables: list[Any], run: Run
    ) -> None:
        """`variables` are the Pyomo variables of the decisions."""
        self.decisions, self.compiled, self.run = decisions, compiled, run
        known = set(map(id, variables))
        own = [at for at, x in enumerate(compiled.variables) if id(x.parent_component()) in known]
        numbers = decisions.numbers_of(compiled.variables[at] for at in own)
        extra = np.setdiff1d(np.arange(len(compiled.program.cost)), own)
        #: By column of the side, that of the compiled program.
        self.columns = np.append(np.array(own, np.int64)[np.argsort(numbers)], extra)
        program = compiled.program.with_columns(self.columns)
        # Whatever the modeller has made of their domain, decisions are whole and within range.
        program.integer[: len(own)] = True
        program.lower[: len(own)] = np.ceil(program.lower[: len(own)]).clip(0)
        most = decisions.upper(np.sort(numbers))
        program.upper[: len(own)] = np.floor(program.upper[: len(own)]).clip(max=most)
        self.side = Side(np.sort(numbers), program)
        self.sign = -1 if decisions.problem.maximise else 1
        self._completions: dict[bytes, Floats | None] = {}

    def completed(self, solution: Solution) -> Solution:
        """With what must be open, and the unused arcs or vehicles that the rows make worthwhile."""
        side, decisions, count = self.side, self.decisions, len(self.side.decisions)
        has = decisions.values(solution, side.decisions)
        wanted, idle_costs = side.program.lower[:count], decisions.idle_costs
        if idle_costs is not None:
            cost = side.program.cost.copy()
            cost[:count] += idle_costs[side.decisions]
            lower, upper = side.program.lower.copy(), side.program.upper.copy()
            lower[:count] = np.maximum(wanted, has)
            may_rise = side.locks[0] | (cost[:count] < 0)
            upper[:count] = np.where(may_rise, upper[:count], np.minimum(lower, upper)[:count])
            best = self._cheapest(replace(side.program, cost=cost, lower=lower, upper=upper))
            wanted = wanted if best is None else best[:count]
        more = np.flatnonzero(wanted > has)
        if not len(more):
            return solution
        raised = zip(decisions.index(side.decisions[more]), wanted[more].tolist(), strict=True)
        return decisions.with_more(solution, dict(raised))

    def values(self, solution: Solution) -> Floats | None:
        """By column of the side, with the extra variables at their cheapest. None if none fit."""
        has = self.decisions.values(solution, self.side.decisions)
        return self._cheapest(self.side.program.fixing(np.arange(len(has)), has))

    def check(self, solution: Solution, own: Check) -> Check:
        """The problem's own verdict, with the modeller's rows and costs."""
        if not own or own.objective is None:
            return own
        if (x := self.values(solution)) is None:
            return Check(own.objective, ("it breaks a constraint of the model",))
        added = math.fsum([*(self.side.program.cost * x)[x != 0], self.side.program.offset])
        return Check(own.objective + self.sign * added)

    def assign(self, solution: Solution) -> None:
        """Set the modeller's variables to their values in a solution that was accepted."""
        x = np.zeros(len(self.columns))
        x[self.columns] = self.values(solution)
        self.compiled.assign(x)

    def _cheapest(self, program: Program) -> Floats | None:
        if (program.lower >= program.upper).all():
            fits = (program.lower == program.upper).all()
            return program.lower if fits and not len(program.broken_rows(program.lower)) else None
        key = program.lower.tobytes() + program.upper.tobytes()
        if key not in self._completions:
            self._completions[key] = cheapest(program, self.run)
        return self._completions[key]

    def reduce(self) -> Reduced | None:
        """None if the changes contradict each other."""
        decisions, numbers, given = self.decisions, self.side.decisions, self.side.program
        count = len(numbers)
        if (given.lower > given.upper).any() or (tight := propagated(given)) is None:
            return None
        ready = conditioned(
            replace(
                given,
                cost=given.cost * (np.arange(len(given.cost)) >= count),
                lower=np.where(given.integer | np.isinf(given.lower), tight.lower, given.lower),
                upper=np.where(given.integer | np.isinf(given.upper), tight.upper, given.upper),
            )
        )
        if ready is None:
            return None
        side = Side(numbers, without_constants(ready.program))
        lower, upper = side.program.lower[:count], side.program.upper[:count]
        terms = self._open_what_pays(side, Terms(numbers, given.cost[:count], lower, upper))
        is_fixed = np.flatnonzero(terms.lower == terms.upper)
        program = without_constants(side.program.fixing(is_fixed, terms.lower[is_fixed]))

        problem, offset, left = decisions.absorb(terms) if count else (decisions.problem, 0, terms)
        side = Side(numbers, _with_rows_for(program, terms, left, decisions.upper(numbers)))
        if decisions.idle_costs is not None:
            side = _with_idle_units(side, (decisions.idle_costs[numbers] + terms.cost).clip(0))
        side, floor = _from_zero_up(side, self.run)
        if floor == math.inf:
            return None
        rest = side if len(side.program.row_lower) else None
        return Reduced(problem, offset + floor, rest, terms, left)

    def _open_what_pays(self, side: Side, terms: Terms) -> Terms:
        """An arc that earns more than it costs is opened, unless some row has a say."""
        if self.decisions.idle_costs is None:
            return terms
        pays = (self.decisions.idle_costs[terms.decisions] + terms.cost < 0) & ~side.locks[1]
        if np.isinf(terms.upper[pays]).any():
            raise Unbounded("a vehicle earns more than it costs")
        return terms._replace(lower=np.where(pays, terms.upper, terms.lower))


def _with_rows_for(program: Program, terms: Terms, left: Terms, most: Any) -> Program:
    """Each bound that is left becomes a row, as does "t ≥ the costs left" for a new t."""
    count, width = len(left.decisions), len(program.cost)
    bounded = np.flatnonzero((left.lower > 0) | (left.upper < most))
    program = program.adding_rows(
        eye_array(width, format="csr")[bounded],
        np.where(left.lower > 0, left.lower, -np.inf)[bounded],
        np.where(left.upper < most, left.upper, np.inf)[bounded],
    )
    if not left.cost.any():
        return program
    unit = power_of_two(np.abs(left.cost).max())
    weights = left.cost / unit
    least, greatest = (
        sign * least_over_box(sign * weights, terms.lower, terms.upper).sum() for sign in (1, -1)
    )
    program = program.adding_columns(csr_array((len(program.row_lower), 1)), unit, least, greatest)
    row = np.concatenate([-weights, np.zeros(width - count), [1.0]])
    return program.adding_rows(csr_array(row[None]), 0.0, np.inf)


def _with_idle_units(side: Side, costs: Floats) -> Side:
    """Methods open only what carries freight, so anything more is an extra variable."""
    program, wanted = side.program, np.flatnonzero(side.locks[0])
    width, upper = len(program.cost), program.upper[wanted]
    program = program.adding_columns(program.matrix[:, wanted], costs[wanted], 0, upper, True)
    limited, each = np.isfinite(upper), eye_array(len(program.cost), format="csr")
    together = (each[wanted] + each[width + np.arange(len(wanted))])[np.flatnonzero(limited)]
    lower = program.lower.copy()
    lower[wanted] = 0
    program = replace(program, lower=lower).adding_rows(together, -np.inf, upper[limited])
    return Side(side.decisions, program)


def _from_zero_up(side: Side, run: Run) -> tuple[Side, float]:
    """Without the columns that no row has, and less a floor under its objective; and that floor."""
    program = side.program
    is_used = np.bincount(program.matrix.indices, minlength=len(program.cost)) > 0
    least = least_over_box(program.cost, program.lower, program.upper)
    if np.isinf(least[~is_used]).any():
        raise Unbounded
    rest = replace(program.with_columns(np.flatnonzero(is_used)), offset=0.0)
    floor = float(least[is_used].sum())
    if floor == -math.inf:
        floor = SafeLP(rest, run, np.abs(rest.cost).max()).solve(rest.lower, rest.upper).bound
    shifted = replace(rest, offset=-floor if math.isfinite(floor) else 0.0)
    decisions = side.decisions[is_used[: len(side.decisions)]]
    return Side(decisions, shifted), floor + program.offset + float(least[~is_used].sum())
