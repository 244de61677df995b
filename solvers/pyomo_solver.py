"""Any other solver that Pyomo can drive. It runs in this process, and reports only at its end."""

import inspect
import math
from itertools import pairwise
from typing import Any

import numpy as np

from tightgap.core.errors import InputError
from tightgap.solvers.job import OURS, SOLVER_GAP, Ending, Job, Listener
from tightgap.solvers.program import Program

#: By part of a solver's name, its option for the relative gap, whose default is too wide for us.
_GAP_OPTIONS = {
    "cbc": "ratioGap",
    "cplex": "mip_tolerances_mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "highs": "mip_rel_gap",
    "xpress": "miprelstop",
}
_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible or unbounded",
    **dict.fromkeys(("maxTimeLimit", "maxIterations", "iterationLimit", "feasible"), "stopped"),
    **dict.fromkeys(("userInterrupt", "interrupted", "resourceInterrupt"), "stopped"),
}


def solver_of(given: object) -> Any:
    """One of our two names, or else a Pyomo solver that is ready to run."""
    if not isinstance(given, str):
        if not callable(getattr(given, "solve", None)):
            raise InputError(f"solver must be a name or a Pyomo solver, not {type(given).__name__}")
        return given
    if (name := given.strip().lower()) in OURS:
        return name
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
        if solver is None or not solver.available(exception_flag=False):
            raise InputError(
                f"the solver {given!r} is not installed. "
                f"Known: {', '.join(OURS)}, and any other that Pyomo finds."
            )
    for part, option in _GAP_OPTIONS.items():
        if part in name:
            solver.options[option] = SOLVER_GAP
    return solver


def solve(job: Job, listener: Listener) -> Ending:
    from pyomo.common.log import LoggingIntercept

    model, solver = _model_of(job.program, job.start), job.solver
    with LoggingIntercept(module="pyomo"):
        try:
            is_classic = hasattr(solver, "options") and not _takes_configuration(solver)
            condition, bound = (_solve_classic if is_classic else _solve_new)(solver, model, job)
        except Exception as error:  # Each solver's interface raises its own kinds.
            raise InputError(f"the solver failed: {type(error).__name__}: {error}") from error
    ending = _ENDINGS.get(getattr(condition, "name", str(condition)), "failed")
    if ending in ("optimal", "stopped"):
        if any(not each.stale for each in model.x.values()):
            listener.tell("solution", np.array([each.value or 0.0 for each in model.x.values()]))
        if bound is not None and math.isfinite(bound):
            listener.tell("bound", float(bound))
    return ending


def _takes_configuration(solver: Any) -> bool:
    """Pyomo's newer interfaces take no `timelimit`, but have a `config`."""
    parameters = inspect.signature(solver.solve).parameters
    return hasattr(solver, "config") and "timelimit" not in parameters


def _solve_classic(solver: Any, model: Any, job: Job) -> tuple[Any, float | None]:
    limit = {"timelimit": max(1, math.ceil(job.seconds))} if job.seconds < math.inf else {}
    results = solver.solve(model, tee=job.tee, load_solutions=False, **limit)
    if len(results.solution):
        model.solutions.load_from(results)
    return results.solver.termination_condition, results.problem.lower_bound


def _solve_new(solver: Any, model: Any, job: Job) -> tuple[Any, float | None]:
    wanted = {
        "time_limit": job.seconds if job.seconds < math.inf else None,
        "load_solution": False,
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
        "stream_solver": job.tee,
        "tee": job.tee,
    }
    config = getattr(solver, "config", {})
    before = {key: config[key] for key in wanted if key in config}
    try:
        for key in before:
            config[key] = wanted[key]
        results = solver.solve(model)
    finally:
        for key, value in before.items():
            config[key] = value
    if hasattr(results, "solver"):  # An object of the user's own, around a classic solver.
        return results.solver.termination_condition, results.problem.lower_bound
    for solution, bound in (
        ("incumbent_objective", "objective_bound"),
        ("best_feasible_objective", "best_objective_bound"),
    ):
        if getattr(results, solution, None) is not None:
            loader = results.solution_loader
            loader.load_vars()
            return results.termination_condition, getattr(results, bound)
    return results.termination_condition, None


def _model_of(program: Program, start: Any) -> Any:
    import pyomo.environ as pyo

    model = pyo.ConcreteModel(name="tightgap")
    model.x = pyo.Var(range(len(program.cost)))
    x = list(model.x.values())
    for at, variable in enumerate(x):
        variable.domain = pyo.Integers if program.integer[at] else pyo.Reals
        variable.bounds = _finite(program.lower[at]), _finite(program.upper[at])
        variable.set_value(None if start is None else float(start[at]), skip_validation=True)
        variable.stale = True
    costs = zip(program.cost.tolist(), x, strict=True)
    model.cost = pyo.Objective(expr=pyo.quicksum(c * each for c, each in costs) + program.offset)
    model.rows = pyo.ConstraintList()
    columns, values = program.matrix.indices.tolist(), program.matrix.data.tolist()
    rows = zip(pairwise(program.matrix.indptr), program.row_lower, program.row_upper, strict=True)
    for (first, end), low, high in rows:
        body = pyo.quicksum(values[at] * x[columns[at]] for at in range(first, end))
        model.rows.add(body == float(low) if low == high else (_finite(low), body, _finite(high)))
    return model


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
