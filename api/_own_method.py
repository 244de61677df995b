"""Calling a user's own method, the same way for `solve` and for a study."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from tightgap._result import Result
from tightgap.core.budget import Budget
from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.core.run import Run
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem

OwnMethod = Callable[..., Any]


class Answer(NamedTuple):
    """The solution is checked and costed. The bound and the history are the method's claim."""

    solution: Solution | None
    objective: float | None
    bound: float | None
    history: list[list[float | None]]


def name_of(function: OwnMethod) -> str:
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


def arguments_of(function: OwnMethod, budget: Budget, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, and those of the run's limits that the function asks for."""
    time_limit = None if budget.seconds == float("inf") else budget.seconds
    offered = vars(budget) | {"time_limit": time_limit}
    parameters = inspect.signature(function).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {k: v for k, v in offered.items() if takes_all or k in parameters} | dict(options)


def require_fit(function: OwnMethod, options: Mapping[str, Any]) -> None:
    try:
        inspect.signature(function).bind(None, **arguments_of(function, Budget(), options))
    except TypeError as error:
        raise InputError(f"{name_of(function)}(problem, ...) cannot be called: {error}") from None


def answer_of(problem: Problem, returned: object) -> Answer:
    """From a result, a solution, a mapping with "solution", "bound" and "history", or None."""
    returned = returned.to_dict() if isinstance(returned, Result) else returned
    if not isinstance(returned, Mapping | None):
        raise InputError(f"the function returned a {type(returned).__name__}, not a solution")
    is_whole = returned is not None and "solution" in returned
    given: Any = returned if is_whole else {"solution": returned}
    family, solution, objective = family_of(problem.kind), given["solution"], None
    if solution is not None:
        solution = family.plain(solution)
        check = family.check(problem, solution)
        if not check:
            raise InputError(f"the checker refused the solution: {'; '.join(check.violations[:3])}")
        objective = check.objective
    history = [
        [convert("history", value, float | None) for value in (at, best, proof)]
        for at, best, proof in given.get("history", [])
    ]
    return Answer(solution, objective, convert("bound", given.get("bound"), float | None), history)


def call_own_method(
    problem: Problem,
    function: OwnMethod,
    options: Mapping[str, Any],
    run: Run,
    start: Solution | None,
) -> None:
    """A function that has a parameter `start` is given the user's."""
    arguments, ledger = arguments_of(function, run.budget, options), run.ledger
    if start is not None and "start" in inspect.signature(function).parameters:
        arguments["start"] = start
    answer = answer_of(problem, function(problem, **arguments))
    if answer.solution is not None:
        ledger.offer(answer.solution)
    if answer.bound is None or not ledger.is_tighter(answer.bound):
        return
    if ledger.passes_the_best(answer.bound):
        ledger.note(f"The bound that {name_of(function)} gave passes a checked solution.")
    else:
        ledger.prove(answer.bound)
        ledger.note(f"The bound is the claim of {name_of(function)}, and has not been checked.")
