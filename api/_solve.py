"""`solve` and the other verbs of the library."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

from tightgap._methods import method_of, quick_bound
from tightgap._own_method import call_own_method, name_of, require_fit
from tightgap._result import Result, checked_solution, in_brief, solution_of
from tightgap.core import clock
from tightgap.core.budget import DEFAULT_SECONDS, Budget, catching_interrupt
from tightgap.core.check import Check, Solution
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.files import PathLike
from tightgap.core.ledger import Ledger
from tightgap.core.options import build, convert
from tightgap.core.run import Run
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem

if TYPE_CHECKING:
    from tightgap._formulation import Formulation

Solver = Literal["highs", "scip"]
#: A method with its problem and options, given a run and the user's start.
_Search = Callable[[Run, Solution | None], None]


def solve(
    problem: "Problem | Formulation",
    method: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver: Any = None,
    start: Result | Solution | PathLike | None = None,
    progress: bool = False,
    tee: bool = False,
    **options: Any,
) -> Result:
    """Solve a problem, or a formulation with everything that was added to it.

    Args:
        method: One of `tightgap list methods`, or a function of your own as in a study. For a
            formulation, "auto" takes the fastest way that honours it, and "mip" insists on a
            solver.
        time_limit: Seconds. With neither this nor `iterations`, the run stops after 60.
        iterations: Steps of the method. With the same seed and threads, the same answer.
        target: Stop at a solution this good.
        gap: Stop once the proved gap is this small (0.01 is 1%).
        threads: The machine's cores unless given.
        solver: What `mip` runs on: "highs" unless given, "scip", or any other Pyomo solver by name
            or as an object. With a formulation, naming one insists on it.
        start: A result, a solution or a saved plan. It is checked, and the answer is never worse.
        progress: Show progress on standard error.
        tee: Show the solver's log. With a formulation, this insists on a solver too.
        options: The method's own, as the docs list them.

    Ctrl-C ends the run and returns the best solution so far.
    """
    formulation: Any = problem if hasattr(problem, "_encoding") else None
    instance = _problem(problem if formulation is None else formulation.problem)
    limits = {"time_limit": time_limit, "iterations": iterations, "target": target, "gap": gap}
    threads = cores() if threads is None else threads
    budget = build(Budget, limits | {"seed": seed, "threads": threads})
    tee = convert("tee", tee, bool)
    if formulation is not None:
        search = _formulation_search(formulation, method, options, tee or solver is not None)
    elif callable(method):
        require_fit(method, options)
        search = partial(call_own_method, instance, method, options)
    else:
        search = _method_search(instance, method, options)
    solver = "highs" if solver is None else _solver(solver)
    first = None if start is None else checked_start(instance, start)
    family = family_of(instance.kind)

    ledger = Ledger(partial(family.check, instance), instance.maximise)
    run = Run(ledger, budget, solver, tee)
    try:
        with catching_interrupt(run.interrupted), _display(run, progress), suppress(OutOfBudget):
            if why := family.obstacle(instance):
                ledger.prove_infeasible(why)
                raise OutOfBudget
            if formulation is None:  # Only its model knows what a formulation's objective is.
                quick_bound(instance, run)
                if first is not None:
                    ledger.offer(first)
            search(run, first)
    finally:
        for tidy_up in run.at_end:
            tidy_up()
    name = "mip" if ledger.stats.get("way") == "mip" else method
    return _result(instance, name if isinstance(name, str) else name_of(name), run)


def _method_search(problem: Problem, method: str, options: dict[str, Any]) -> _Search:
    row = method_of(problem.kind, method)
    row.require_fit(problem)
    settings: object = build(row.options(), options, f"{method} option")
    return lambda run, _: row.function()(problem, run, settings)


def _formulation_search(
    formulation: "Formulation", method: object, options: dict[str, Any], insists: bool
) -> _Search:
    with clock.paused():
        from tightgap._modeling.ways import Modeling
        from tightgap._recipes.mip import MIPOptions
    if method not in ("auto", "mip"):
        raise InputError(f"a formulation is solved by the method 'auto' or 'mip', not {method!r}")
    settings = build(MIPOptions, options, "mip option")
    if settings.formulation not in (None, formulation.name):
        raise InputError(f"this formulation is {formulation.name!r}; choose one in formulate()")
    insists = insists or method == "mip" or not settings.warm_start

    def search(run: Run, start: Solution | None) -> None:
        # A start is judged by the model, so that must be read even if no time is left.
        changes = formulation._snapshot.changes(run.checkpoint if start is None else lambda: None)
        Modeling(formulation, changes, settings, insists, start).solve(run)

    return search


def _solver(given: object) -> Any:
    if isinstance(given, str) and given in get_args(Solver):
        return given
    from tightgap.solvers.pyomo_solver import solver_of

    return solver_of(given)


def check(problem: Problem, solution: Solution | Result | PathLike) -> Check:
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


def checked_start(problem: Problem, start: Result | Solution | PathLike) -> Solution:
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
        if ledger.nearest_miss is not None:
            ledger.stats["nearest_miss"], check = ledger.nearest_miss
            ledger.note(f"In the nearest miss, {in_brief(check.violations)}.")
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
