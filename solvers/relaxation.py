"""A Pyomo model's LP relaxation, for comparing formulations."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.run import Run
from tightgap.solvers.changes import Changes
from tightgap.solvers.compiler import active_constraints, compile_program
from tightgap.solvers.conditioning import largest_by_row, propagated, with_rows_scaled
from tightgap.solvers.highs import release_threads
from tightgap.solvers.safe_lp import SafeLP, dual_bound


@dataclass(frozen=True)
class Relaxation:
    """What `Formulation.relax` returns. The model's own variables are left as they were.

    Attributes:
        bound: The relaxation's optimum, which no solution beats. None if it has no solution.
        values: By variable, as in `values[model.x[0, 1]]`.
        duals: By constraint, as in `duals[model.visit_once[3]]`: how the bound changes as the
            constraint's constant side rises.
    """

    bound: float | None
    values: Any
    duals: Any

    def __repr__(self) -> str:
        return (
            "<Relaxation: infeasible>"
            if self.bound is None
            else f"<Relaxation: bound {self.bound:.9g}>"
        )


def relaxation_of(model: Any, changes: Changes, run: Run) -> Relaxation:
    sign = -1 if changes.maximise else 1
    cost = changes.objective.times(sign)
    compiled = compile_program(active_constraints(model), cost, lambda: None, changes.variables)
    given = replace(compiled.program, integer=np.zeros(len(compiled.program.cost), bool))
    program, bound, x = with_rows_scaled(given), math.inf, None
    if not compiled.contradiction and (tight := propagated(program)) is not None:
        sizes = np.abs(program.cost[program.cost != 0])
        magnitude = float(np.median(sizes)) if len(sizes) else 1.0
        try:
            # The second solve is at the scale of the first one's value, if that is far smaller.
            for _ in range(4):
                lp = SafeLP(program, run, magnitude)
                bound, x = lp.solve(program.lower, program.upper)
                size = 0.0 if x is None else float(np.abs(program.cost) @ np.abs(x))
                if not 0 < size < magnitude / 100:
                    break
                magnitude = size
        except OutOfBudget:
            raise InputError("the relaxation was not solved in time; raise time_limit") from None
        finally:
            release_threads()
        if x is not None:
            bound = max(bound, dual_bound(tight, lp.duals))
    if bound == math.inf:
        return Relaxation(None, ComponentMap(), ComponentMap())
    if x is None or bound == -math.inf:
        raise InputError("the relaxation is unbounded, or its numbers span too wide a range")
    value = float(program.cost @ x) + program.offset
    bound = value if math.isclose(value, bound, rel_tol=1e-9, abs_tol=1e-9 * magnitude) else bound
    factors = largest_by_row(program) / np.maximum(largest_by_row(given), np.finfo(float).tiny)
    duals = zip(compiled.constraints, (sign * lp.duals * factors + 0.0).tolist(), strict=False)
    values = zip(compiled.variables, (x + 0.0).tolist(), strict=False)
    return Relaxation(sign * bound + 0.0, ComponentMap(values), ComponentMap(duals))
