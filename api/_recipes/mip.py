"""The method `mip`, which is the same for every problem."""

from dataclasses import dataclass

from tightgap._methods import formulation_of, warm_up
from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.core.run import Run
from tightgap.instances.problem import Problem
from tightgap.models.formulation import Formulation
from tightgap.solvers import bridge

_HEURISTIC_SHARE = 0.1


@dataclass(frozen=True)
class Options:
    formulation: str | None = None
    warm_start: bool = True


def mip(
    problem: Problem,
    run: Run,
    options: Options,
    extended: Formulation | None = None,
    start: Solution | None = None,
) -> None:
    """Solve the named formulation, or the user's `extended` one from the user's `start`."""
    if extended is not None:
        if options.formulation not in (None, extended.name):
            raise InputError(f"this formulation is {extended.name!r}; choose one in formulate()")
        extended._require_own_objective()
        if start is None and options.warm_start:
            # Its own ledger: what the heuristic finds may break the user's constraints.
            aside = run.aside(run.ledger.checker, 1.0)
            warm_up(problem, aside, _HEURISTIC_SHARE)
            start = aside.ledger.solution
        bridge.solve(extended, run, start)
        return
    row = formulation_of(problem.kind, options.formulation)
    row.require_fit(problem)
    if options.warm_start and run.ledger.solution is None:
        warm_up(problem, run, _HEURISTIC_SHARE)
    run.ledger.activity = "building the model"
    with run.timing("building"):
        formulation = row.function()(problem, run.checkpoint)
    bridge.solve(formulation, run, run.ledger.solution)
