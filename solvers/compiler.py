"""From Pyomo components to a `Program`, in steps that a time limit can interrupt."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.validation import LARGEST
from tightgap.solvers.program import Program

_UNDERSTOOD = (
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var),
    *(pyo.Expression, pyo.Param, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck),
)
#: A variable whose domain is a list of values gets a binary for each, up to so many.
_MOST_VALUES = 10_000


class Linear(NamedTuple):
    """A linear expression. Fixed variables are part of its constant."""

    variables: Any = ()
    coefficients: Any = ()
    constant: float = 0.0

    def times(self, factor: float) -> "Linear":
        return Linear(self.variables, factor * np.array(self.coefficients), factor * self.constant)


@dataclass(frozen=True)
class Compiled:
    """After the columns and rows listed here come those that stand for listed domains."""

    program: Program
    #: The Pyomo variable of each column, and the column of each variable by `id`.
    variables: list[Any]
    column_of: dict[int, int]
    #: The Pyomo constraint of each row.
    constraints: list[Any]
    #: The name of a constraint or variable that fails whatever the other variables are.
    contradiction: str | None
    #: By column whose domain is a list, those values.
    listed: dict[int, tuple[float, ...]]

    def assign(self, x: Floats) -> None:
        values = x.tolist()
        for column, allowed in self.listed.items():
            values[column] = allowed[int(np.abs(np.subtract(allowed, x[column])).argmin())]
        for variable, value in zip(self.variables, values, strict=False):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def active_constraints(model: Any) -> Iterable[Any]:
    for kind in model.collect_ctypes(active=True).difference(_UNDERSTOOD):
        raise InputError(f"the model has a {kind.__name__}, and only linear constraints are solved")
    return model.component_data_objects(pyo.Constraint, active=True)  # type: ignore[no-any-return]


def linear(expression: Any, name: object) -> Linear:
    """`name` says in an error which expression it is."""
    try:
        terms = generate_standard_repn(expression, quadratic=False)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"{name} cannot be evaluated: {error}") from None
    if not terms.is_linear():
        raise InputError(f"{name} is not linear; only linear expressions are solved")
    if not sum(map(abs, terms.linear_coefs), abs(terms.constant)) <= LARGEST**3:
        for variable, value in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            if not abs(value) <= LARGEST**2:
                raise InputError(f"{name} has the coefficient {value} on {variable.name}")
        raise InputError(f"{name} has the constant term {terms.constant}")
    return Linear(terms.linear_vars, terms.linear_coefs, float(terms.constant))


def compile_program(
    constraints: Iterable[Any], cost: Linear, checkpoint: Checkpoint, also: Iterable[Any] = ()
) -> Compiled:
    """Minimise `cost`. The variables in `also` get columns even if no expression has them."""
    variables: list[Any] = []
    column_of: dict[int, int] = {}

    def columns_of(used: Iterable[Any]) -> list[int]:
        for variable in used:
            if id(variable) not in column_of:
                column_of[id(variable)] = len(variables)
                variables.append(variable)
        return [column_of[id(variable)] for variable in used]

    rows, kept, contradiction = _Rows(), [], None
    for count, constraint in enumerate(constraints):
        if count % 64 == 0:
            checkpoint()
        try:
            lowest, body, highest = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"{constraint.name} has a limit that is no number: {error}") from None
        used, coefficients, constant = linear(body, constraint)
        low = -math.inf if lowest is None else lowest - constant
        high = math.inf if highest is None else highest - constant
        if math.isnan(low) or math.isnan(high):
            raise InputError(f"{constraint.name} has a limit that is no number")
        if used and low <= high:
            rows.add(columns_of(used), coefficients, low, high)
            kept.append(constraint)
        elif max(low, -high, low - high) > ROUNDING * abs(constant):
            contradiction = f"constraint {constraint.name}"

    priced = columns_of(cost.variables)
    columns_of(list(also))
    checkpoint()
    domains = [_domain(variable) for variable in variables]
    for column, variable in enumerate(variables):
        lower, upper, _, values = domains[column]
        if lower > upper:
            contradiction = f"domain or bounds of {variable.name}"
        elif values:
            selectors = list(range(len(domains), len(domains) + len(values)))
            domains += [_Domain(0.0, 1.0, True)] * len(values)
            rows.add(selectors, [1.0] * len(values), 1.0, 1.0)
            rows.add([*selectors, column], [*values, -1.0], 0.0, 0.0)

    costs = np.zeros(len(domains))
    costs[priced] = cost.coefficients
    lower, upper, integer = np.array([each[:3] for each in domains], float).reshape(-1, 3).T.copy()
    program = Program(costs, cost.constant, lower, upper, integer > 0, *rows.arrays(len(domains)))
    listed = {column: each.values for column, each in enumerate(domains) if each.values}
    return Compiled(program, variables, column_of, kept, contradiction, listed)


class _Rows:
    def __init__(self) -> None:
        self.starts = [0]
        self.columns: list[int] = []
        self.values: list[float] = []
        self.limits: list[tuple[float, float]] = []

    def add(self, columns: list[int], values: Any, low: float, high: float) -> None:
        self.columns += columns
        self.values += values
        self.starts.append(len(self.columns))
        self.limits.append((low, high))

    def arrays(self, columns: int) -> tuple[Any, Floats, Floats]:
        entries = np.array(self.values, float), np.array(self.columns, np.int64), self.starts
        matrix = csr_array(entries, (len(self.limits), columns))
        matrix.eliminate_zeros()
        lower, upper = np.array(self.limits, float).reshape(-1, 2).T.copy()
        return matrix, lower, upper


class _Domain(NamedTuple):
    lower: float
    upper: float
    is_integer: bool
    #: Where it is neither an interval nor all whole numbers in one, its values.
    values: tuple[float, ...] = ()


def _domain(variable: Any) -> _Domain:
    try:
        lower, upper = variable.bounds
    except (ValueError, TypeError) as error:
        raise InputError(f"the bounds of {variable.name} are no numbers: {error}") from None
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if variable.fixed:
        if variable.value is None or not math.isfinite(variable.value):
            raise InputError(f"{variable.name} is fixed at {variable.value}")
        is_allowed = lower <= variable.value <= upper and variable.value in variable.domain
        return _Domain(
            variable.value, variable.value if is_allowed else -math.inf, variable.is_integer()
        )
    if math.isnan(lower) or math.isnan(upper):
        raise InputError(f"the bounds of {variable.name} are no numbers")
    if variable.is_continuous():
        return _Domain(lower, upper, False)
    if variable.is_integer():
        return _Domain(np.ceil(lower - 1e-9) + 0.0, np.floor(upper + 1e-9), True)
    listed = list(islice(variable.domain, _MOST_VALUES + 1)) if variable.domain.isfinite() else []
    if not 0 < len(listed) <= _MOST_VALUES or any(isinstance(each, str | tuple) for each in listed):
        raise InputError(
            f"the domain of {variable.name} must be an interval, the whole numbers in one, "
            f"or a list of up to {_MOST_VALUES:,} numbers"
        )
    values = tuple(float(value) for value in listed if lower <= value <= upper)
    return _Domain(min(values, default=1.0), max(values, default=0.0), False, values)
