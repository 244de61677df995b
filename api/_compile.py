"""`tightgap compile`: filling numba's cache ahead of time, on all cores.

A kernel is compiled by using it, so each task solves a sample briefly. Tasks that share kernels go
to one process, or else wait for a later stage.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from tightgap._methods import METHODS
from tightgap._solve import cores, solve
from tightgap.core.child import GONE, Child, Tell, serve
from tightgap.core.errors import InputError, unknown
from tightgap.instances.catalogue import load

#: By name, the problems and methods that one process runs. An empty list stands for the pricer.
_Stage = dict[str, list[tuple[str, str]]]

#: The problems whose exact methods share the pricer, and those that share a design's kernels.
_PRICED, _DESIGNS = ("vrp", "vrpspd", "prp-ump"), ("fcnd", "dispatch", "snd")


def compile_kernels(kinds: Iterable[str]) -> Iterator[str]:
    """Compile for these problems, and yield the name of each part as it is done."""
    for stage in _stages(list(dict.fromkeys(kinds))):
        children: dict[str, Child] = {}
        with ThreadPoolExecutor(cores()) as pool:
            try:
                waiting = [
                    pool.submit(_run, name, tasks, children) for name, tasks in stage.items()
                ]
                yield from (each.result() for each in as_completed(waiting))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                for child in list(children.values()):
                    child.end()


def _stages(kinds: list[str]) -> tuple[_Stage, _Stage]:
    first: _Stage = {}
    second: _Stage = {}
    for kind in kinds:
        if kind not in METHODS:
            raise unknown("problem", kind, METHODS)
        tasks = [(kind, method) for method in METHODS[kind] if method != "mip"]
        if kind in _PRICED:
            first[f"the {kind} heuristic"] = [(kind, "heuristic")]
            first["the pricer"] = []
            second[f"the other {kind} methods"] = tasks
        else:
            first.setdefault("network design" if kind in _DESIGNS else kind, []).extend(tasks)
    return first, second


def _run(name: str, tasks: list[tuple[str, str]], children: dict[str, Child]) -> str:
    child = children[name] = Child(__name__)
    child.ask(tasks)
    while (message := child.hear(1)) is None:
        pass
    child.end()
    if message[0] == GONE:
        raise InputError(f"compiling {name} failed; the process ended with status {message[1]}")
    return name


def _answer(tasks: list[tuple[str, str]], tell: Tell) -> None:
    if not tasks:
        from tightgap.bnp.warm import load_kernels

        load_kernels()
    for kind, method in tasks:
        solve(load(f"{kind}-sample"), method, time_limit=1, threads=1)
    tell("done", None)


if __name__ == "__main__":
    serve(_answer)
