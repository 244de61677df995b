"""From a Pyomo model to arrays, in steps that a time limit can interrupt."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError
from tightgap.core.run import Checkpoint
from tightgap.solvers.program import Program

_UNDERSTOOD = (
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var),
    *(pyo.Expression, pyo.Param, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck),
)


@dataclass(frozen=True)
class Compiled:
    program: Program
    #: The Pyomo variable of each column, and the column of each variable by `id`.
    variables: list[Any]
    column_of: dict[int, int]
    #: The model's objective is the program's times this.
    unit: float
    #: A constraint that fails whatever the variables are.
    contradiction: str | None


def compile_model(model: Any, checkpoint: Checkpoint) -> Compiled:
    for kind in model.collect_ctypes(active=True).difference(_UNDERSTOOD):
        raise InputError(f"the model has a {kind.__name__}, and only linear constraints are solved")
    variables: list[Any] = []
    column_of: dict[int, int] = {}

    def linear(component: Any, expression: Any) -> tuple[list[int], Any, float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{component.name} is not linear; only linear constraints are solved")
        for variable in terms.linear_vars:
            if id(variable) not in column_of:
                column_of[id(variable)] = len(variables)
                variables.append(variable)
        return [column_of[id(v)] for v in terms.linear_vars], terms.linear_coefs, terms.constant

    starts, columns, values, limits = [0], [], [], []
    contradiction = None
    for count, constraint in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
        if count % 64 == 0:
            checkpoint()
        lowest, body, highest = constraint.to_bounded_expression(evaluate_bounds=True)
        row, coefficients, constant = linear(constraint, body)
        low = -math.inf if lowest is None else lowest - constant
        high = math.inf if highest is None else highest - constant
        if row:
            columns += row
            values += coefficients
            starts.append(len(columns))
            limits.append((low, high))
        elif low > 1e-9 or high < -1e-9:
            contradiction = constraint.name

    objective = next(model.component_data_objects(pyo.Objective, active=True))
    priced, prices, constant = linear(objective, objective.expr)
    cost = np.zeros(len(variables))
    cost[priced] = prices
    unit = _unit(cost) * (-1 if objective.sense == pyo.maximize else 1)
    checkpoint()
    bounds = np.array([variable.bounds for variable in variables], float).reshape(-1, 2)
    row_lower, row_upper = np.array(limits, float).reshape(-1, 2).T
    program = Program(
        cost=cost / unit,
        offset=constant / unit,
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in variables], bool),
        starts=np.array(starts),
        columns=np.array(columns, np.int64),
        values=np.array(values, float),
        row_lower=row_lower,
        row_upper=row_upper,
    )
    return Compiled(program, variables, column_of, unit, contradiction)


def _unit(cost: Floats) -> float:
    """A power of two that lifts small costs clear of the solvers' absolute tolerances.

    Costs are scaled down only if all are large: a few huge ones may just mark forbidden choices.
    """
    sizes = np.abs(cost[cost != 0])
    if sizes.size == 0:
        return 1.0
    if sizes.min() > 1e4:
        return float(2.0 ** np.floor(np.log2(sizes.min() / 1e2)))
    small = max(np.quantile(sizes, 0.05, method="lower") / 8, sizes.max() / 1e12)
    return float(2.0 ** min(0, np.floor(np.log2(small))))
