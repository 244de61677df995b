"""Doing one run. A Dask worker hands it to a child process, which may crash or hang freely."""

import os
import platform
import threading
import time
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from tightgap._own_method import answer_of, arguments_of
from tightgap._result import Result
from tightgap._solve import solve
from tightgap.core import clock
from tightgap.core.child import GONE, Child, Tell, serve
from tightgap.core.tolerances import OPTIMALITY, relative_gap
from tightgap.instances import catalogue
from tightgap.study._instances import unpack
from tightgap.study._plan import Task

#: What a run comes to: "result" or "error", and "environment".
Record = dict[str, Any]

_SECONDS_TO_COMPILE = 600
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PACKAGES = ("tightgap", "numba", "numpy", "pyomo", "highspy", "pyscipopt", "pyvrp")

#: By worker thread, its child, which stays so that kernels are loaded once.
_children: dict[int, Child] = {}
_ending = threading.Event()
_warm: set[str] = set()


def supervise(task: Task) -> Record:
    """Do the run in this thread's child. One that dies is tried again: it may be innocent."""
    _ending.clear()
    for _ in range(2):
        thread = threading.get_ident()
        if thread not in _children:
            _children[thread] = Child(__name__, **_ONE_THREAD)
        child = _children[thread]
        child.ask(task)
        what, value = _await(child, task.timeout)
        if what == "record":
            return value  # type: ignore[no-any-return]
        child.end()
        _children.pop(thread, None)
        if what == "hung":
            return _failure(f"The run was ended after {task.timeout:g} s without an answer.")
        if _ending.is_set():
            break
    return _failure(f"The run's process crashed twice, with exit status {value}.")


def dismiss_children() -> None:
    _ending.set()
    while _children:
        _children.popitem()[1].end()


def _await(child: Child, timeout: float) -> tuple[str, Any]:
    deadline = time.monotonic() + _SECONDS_TO_COMPILE
    while message := child.hear(deadline - time.monotonic()):
        if message[0] in ("record", GONE):
            return message
        deadline = time.monotonic() + timeout + (120 if message[0] == "compiling" else 0)
    return "hung", None


def _answer(task: Task, tell: Tell) -> None:
    try:
        clock.compile_watchers[:] = []
        _warm_up(task)
        clock.compile_watchers.append(lambda: tell("compiling", None))
        tell("started", None)
        result = _ours(task) if task.method.function is None else _theirs(task)
        record = {"result": result.to_json(), "environment": _environment()}
    except (Exception, SystemExit) as error:
        record = _failure(f"{type(error).__name__}: {error}")
    tell("record", record)


def _failure(error: str) -> Record:
    return {"error": error, "environment": _environment()}


def _warm_up(task: Task) -> None:
    """Import and compile what the method needs before its clock starts."""
    method, kind = task.method, task.instance.kind
    if method.function is not None:
        method.function.load()
    elif (key := str([kind, method.name, method.solver, method.options])) not in _warm:
        sample = catalogue.load(f"{kind}-sample")
        solve(sample, str(method.name), time_limit=0.2, threads=1, **method.options)
        _warm.add(key)


def _ours(task: Task) -> Result:
    method = task.method
    arguments: dict[str, Any] = vars(task.budget) | {"solver": method.solver} | method.options
    return solve(unpack(task.instance.packed), str(method.name), **arguments)


def _theirs(task: Task) -> Result:
    """Call a user's function. Its solution is checked and costed here; its bound is its claim."""
    function, problem = task.method.function, unpack(task.instance.packed)
    assert function is not None
    arguments = arguments_of(function.load(), task.budget, task.method.options)
    started = clock.now()
    returned = function.load()(problem, **arguments)
    seconds = round(clock.now() - started, 4)

    solution, objective, bound, history = answer_of(problem, returned)
    gap = relative_gap(objective, bound)
    proved = gap is not None and gap <= OPTIMALITY
    return Result(
        problem=problem.kind,
        instance=problem.name,
        method=task.method.label,
        seed=task.budget.seed,
        status="unknown" if solution is None else "optimal" if proved else "feasible",
        stop_reason="finished",
        objective=objective,
        bound=bound,
        seconds=seconds,
        history=[*history, [seconds, objective, bound]],
        solution=solution,
    )


@cache
def _environment() -> dict[str, Any]:
    installed = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).is_file():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "system": platform.system(),
        "host": platform.node(),
        "python": platform.python_version(),
        "packages": {name: installed[name] for name in _PACKAGES if name in installed},
    }


if __name__ == "__main__":
    serve(_answer)
