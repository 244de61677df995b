"""`solve` and the other verbs of the library."""

import os
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from tightgap._methods import method_of, quick_bound
from tightgap._result import Result, checked_solution, solution_of
from tightgap.core.budget import DEFAULT_SECONDS, Budget, catching_interrupt
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.ledger import Ledger
from tightgap.core.options import build, convert
from tightgap.core.run import Run
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem

if TYPE_CHECKING:
    from tightgap._formulation import Formulation

Solver = Literal["highs", "scip"]


def solve(
    problem: "Problem | Formulation",
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver: Solver = "highs",
    start: Result | Solution | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Solve a problem, or a formulation with the constraints that were added to it.

    Args:
        method: One of `tightgap list methods`. A formulation is always solved by `mip`.
        time_limit: Seconds. With neither this nor `iterations`, the run stops after 60.
        iterations: Steps of the method. With the same seed and threads, the same answer.
        target: Stop at a solution this good.
        gap: Stop once the proved gap is this small (0.01 is 1%).
        threads: The machine's cores unless given.
        solver: What `mip` runs on.
        start: A result or solution. It is checked, and the answer is never worse.
        progress: Show progress on standard error.
        options: The method's own, as the docs list them.

    Ctrl-C ends the run and returns the best solution so far.
    """
    formulation: Any = problem if hasattr(problem, "_encoding") else None
    instance = _problem(problem if formulation is None else formulation.problem)
    if formulation is not None:
        if method not in ("auto", "mip"):
            raise InputError(f"a formulation is solved by the method 'mip', not {method!r}")
        method = "mip"
    row = method_of(instance.kind, method)
    row.require_fit(instance)
    settings: object = build(row.options(), options, f"{method} option")
    limits = {"time_limit": time_limit, "iterations": iterations, "target": target, "gap": gap}
    threads = cores() if threads is None else threads
    budget = build(Budget, limits | {"seed": seed, "threads": threads})
    solver = convert("solver", solver, Solver)
    first = None if start is None else checked_start(instance, start)
    family = family_of(instance.kind)

    ledger = Ledger(partial(family.check, instance), instance.maximise)
    run = Run(ledger, budget, solver)
    with catching_interrupt(run.interrupted), _display(run, progress), suppress(OutOfBudget):
        if why := family.obstacle(instance):
            ledger.prove_infeasible(why)
            raise OutOfBudget
        quick_bound(instance, run)
        if formulation is not None:
            # Only the model knows the user's constraints, so the start must pass through it.
            from tightgap._recipes.edited import by_mip

            changes = formulation._snapshot.changes(run.checkpoint)
            by_mip(formulation._encoding, changes, run, settings, first)  # type: ignore[arg-type]
        else:
            if first is not None:
                ledger.offer(first)
            row.function()(instance, run, settings)
    for tidy_up in run.at_end:
        tidy_up()
    return _result(instance, method, run)


def check(problem: Problem, solution: Solution | Result) -> Check:
    """Recompute a solution's objective, and list in words each rule that it breaks."""
    return family_of(_problem(problem).kind).check(problem, solution_of(problem, solution))


def formulate(problem: Problem, formulation: str | None = None) -> "Formulation":
    """The problem as a Pyomo model, to read or to extend and then pass to `solve`."""
    from tightgap._formulation import Formulation

    return Formulation(_problem(problem), formulation)


def generate(problem: str, /, seed: int = 0, **settings: Any) -> Problem:
    """A random instance of the named problem. The same seed and settings give the same one."""
    family = family_of(problem)
    chosen: object = build(family.settings, settings, f"{problem} setting")
    return family.generate(chosen, convert("seed", seed, int, 0))


def _problem(given: object) -> Problem:
    if not isinstance(given, Problem):
        raise InputError(
            f"expected a problem, not {type(given).__name__}; "
            "make one with tightgap.read, load or generate"
        )
    return given


def checked_start(problem: Problem, start: Result | Solution) -> Solution:
    return checked_solution(problem, start, "the start")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _display(run: Run, wanted: bool) -> AbstractContextManager[None]:
    if not wanted:
        return nullcontext()
    from tightgap._progress import showing_progress

    return showing_progress(run)


def _result(problem: Problem, method: str, run: Run) -> Result:
    ledger, reason = run.ledger, run.final_reason
    if reason == "time_limit" and run.budget.is_open_ended:
        ledger.note(f"No limit was given, so the run stopped after {DEFAULT_SECONDS:g} s.")
    if ledger.status == "unknown":
        ledger.note("No solution was found, and none was proved impossible.")
    if remark := family_of(problem.kind).remark(problem, ledger.solution):
        ledger.note(remark)
    seconds = round(ledger.seconds, 4)
    result = Result(
        problem=problem.kind,
        instance=problem.name,
        method=method,
        seed=run.budget.seed,
        status=ledger.status,
        stop_reason=reason,
        objective=ledger.objective,
        bound=ledger.bound,
        seconds=seconds,
        message=" ".join(ledger.notes) or None,
        stats=ledger.stats,
        history=[*map(list, ledger.history), [seconds, ledger.objective, ledger.bound]],
        solution=ledger.solution,
    )
    return result._about(problem)
