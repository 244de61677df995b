"""Solving a formulation on HiGHS or SCIP, with everything reported to the run's ledger."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.solvers import worker
from tightgap.solvers.compiler import Compiled, compile_model
from tightgap.solvers.program import Job, Listener


class Formulation(Protocol):
    """A Pyomo model, and the way between its variables and solutions."""

    model: Any

    def _encode(self, solution: Solution) -> Iterable[tuple[Any, float]]: ...

    def _decode(self) -> Solution: ...


def solve(formulation: Formulation, run: Run, start: Solution | None) -> None:
    """A start reaches the ledger only once the model, with all its constraints, accepts it."""
    ledger = run.ledger
    with run.timing("building"):
        compiled = compile_model(formulation.model, run.checkpoint)
    if compiled.contradiction:
        ledger.prove_infeasible(f"The constraint {compiled.contradiction} can never hold.")
        return
    if not compiled.variables:
        if (objective := ledger.offer(formulation._decode()).objective) is not None:
            ledger.prove(objective)
        return

    reports = _Reports(formulation, compiled, run)
    partial_start = {} if start is None else _columns_of(formulation, compiled, start)
    if partial_start is None:
        reports.tell("start", "rejected")
    job = Job(
        compiled.program,
        run.solver,
        run.seconds_left,
        run.iteration_limit,
        run.budget.seed,
        run.budget.threads,
        partial_start or {},
    )
    ledger.activity = run.solver
    with run.timing(run.solver):
        # The solver counts nodes itself, so that it stops at the same one each time.
        stop = Listener(reports.tell, lambda: run.stop_reason not in (None, "iteration_limit"))
        ending = worker.run(job, stop)
    if reports.best is not None:
        reports.assign(reports.best)
    if ending == "infeasible":
        ledger.prove_infeasible("The solver proved that the model has no solution.")
    elif ending == "failed":
        ledger.note(f"The solver {run.solver} failed, perhaps for lack of memory.")
        run.give_up("solver_error")
    elif ending == "stopped":
        run.give_up("time_limit")
    elif ledger.status != "optimal" and reports.fault:
        ledger.note(f"The model's best solution was refused by the checker: {reports.fault}.")


def _columns_of(
    formulation: Formulation, compiled: Compiled, start: Solution
) -> dict[int, float] | None:
    """The start by column, or None if it disagrees with a variable that the user fixed."""
    values = {}
    for variable, value in formulation._encode(start):
        if id(variable) in compiled.column_of:
            values[compiled.column_of[id(variable)]] = float(value)
        elif variable.fixed and variable.value != value:
            return None
    return values


class _Reports:
    """Passes what the solver says on to the ledger."""

    def __init__(self, formulation: Formulation, compiled: Compiled, run: Run) -> None:
        self.formulation, self.compiled, self.run = formulation, compiled, run
        self.best: Floats | None = None
        self.fault: str | None = None

    def tell(self, what: str, value: Any) -> None:
        ledger = self.run.ledger
        if what == "bound":
            ledger.prove(value * self.compiled.unit)
        elif what == "nodes":
            self.run.iterations = ledger.stats["nodes"] = int(value)
        elif what == "start":
            ledger.stats["warm_start"] = value
            if value == "rejected":
                ledger.note("The start breaks a constraint of the model, so it was not used.")
        else:
            self.assign(value)
            check = ledger.offer(self.formulation._decode())
            self.fault = None if check else check.violations[0]
            if check and (self.best is None or check.objective == ledger.objective):
                self.best = value

    def assign(self, values: Floats) -> None:
        values = np.where(self.compiled.program.integer, np.round(values), values) + 0.0
        for variable, value in zip(self.compiled.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
