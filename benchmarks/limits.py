"""Does every method keep its time limit, heed Ctrl-C and stay within 2 GB on a large instance?

usage: python benchmarks/limits.py [SECONDS] [PROBLEM or PROBLEM:METHOD or extreme]...

Each problem's large instance gets SECONDS, 4 unless given. The extreme cases get 2 s, and may be
refused instead if that happens at once. Each case has a process of its own, for its peak memory.
"""

import resource
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import tightgap as tg
from tightgap._methods import METHODS

LARGE = {
    "vrpspd": {"customers": 10_000},
    "vrp": {"customers": 10_000, "depots": 3, "vehicle_sizes": 2},
    "hub": {"nodes": 1500},
    "ndp-uof": {"nodes": 1000},
    "fcnd": {"nodes": 300, "commodities": 2000},
    "dispatch": {"nodes": 600},
    "snd": {"nodes": 30, "periods": 60, "shipments": 10_000},
    "prp-ump": {"nodes": 1100, "days": 15, "units": 4},
}
#: For the methods that take less.
SMALLER = {
    "vrpspd": {"grasp-ils colgen bnp bnc": {"customers": 1000}, "mip": {"customers": 300}},
    "vrp": {"colgen bnp": {"customers": 1000, "depots": 1}, "mip": {"customers": 100}},
    "hub": {"mip": {"nodes": 80}},
    "ndp-uof": {"cuts mip": {"nodes": 200}},
    "fcnd": {"mip": {"nodes": 80, "commodities": 500}},
    "dispatch": {"mip": {"nodes": 300}},
    "snd": {"mip": {"nodes": 20, "shipments": 1500}},
    "prp-ump": {"mip": {"nodes": 100}},
}
MOST_GIGABYTES = 2


class Case(NamedTuple):
    kind: str
    method: str
    settings: dict[str, Any]
    options: dict[str, Any] | None = None
    #: Whether the generator's square is read as latitudes and longitudes.
    geographic: bool = False
    may_be_refused: bool = False

    def problem(self) -> Any:
        problem = tg.generate(self.kind, **self.settings)
        if self.geographic:
            return problem.replace(coordinates=problem.coordinates / 20 + (5, 45), geographic=True)
        return problem

    def __str__(self) -> str:
        words = [f"{key}={value}" for key, value in (self.settings | (self.options or {})).items()]
        return f"{self.kind} {self.method} {' '.join(words)}{' lat/lon' * self.geographic}"


def large_cases() -> Iterator[Case]:
    for kind, usual in LARGE.items():
        for method in METHODS[kind]:
            smaller = (each for names, each in SMALLER[kind].items() if method in names.split())
            yield Case(kind, method, next(smaller, usual))


def extreme_cases() -> Iterator[Case]:
    for method in METHODS["ndp-uof"]:
        yield Case("ndp-uof", method, {"nodes": 3000, "commodities": 100_000}, may_be_refused=True)
    for method in ("auto", "heuristic"):
        yield Case("vrpspd", method, {"customers": 10_000}, geographic=True)
    yield Case("vrpspd", "colgen", {"customers": 1200}, {"preset": "thesis"})
    yield Case("fcnd", "auto", {"nodes": 3000, "neighbours": 3000}, may_be_refused=True)


def after_ctrl_c(problem: Any, method: str, wait: float, options: Any) -> tuple[float, bool]:
    """The seconds from the signal to the result, and whether that has a solution."""
    timer = threading.Timer(wait, signal.raise_signal, [signal.SIGINT])
    started = time.perf_counter()
    timer.start()
    result = tg.solve(problem, method, time_limit=10 * wait, threads=1, **options)
    timer.cancel()
    return max(0, time.perf_counter() - started - wait), result.solution is not None


def measure(case: Case, limit: float) -> str:
    options = case.options or {}
    sample = tg.load(f"{case.kind}-sample")
    tg.solve(sample, case.method, time_limit=2, threads=1, **options)  # Compiles.
    started = time.perf_counter()
    try:
        problem = case.problem()
        started = time.perf_counter()
        took = tg.solve(problem, case.method, time_limit=limit, threads=1, **options).seconds
        delay, solved = after_ctrl_c(problem, case.method, 0.8 * limit, options)
        outcome, good = f"Ctrl-C {delay:4.2f} s", delay <= 3 and solved
    except tg.InputError:
        took, outcome, good = time.perf_counter() - started, "refused", case.may_be_refused
    # Linux counts in kilobytes, and macOS in bytes.
    unit = 2**30 if sys.platform == "darwin" else 2**20
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    good = good and took <= 1.1 * limit + 1 and gigabytes <= MOST_GIGABYTES
    return (
        f"{took:5.2f} s  {outcome:13}  {gigabytes:4.2f} GB  {'ok' if good else 'FAILS':5}  {case}"
    )


def main(seconds: str = "4", *wanted: str) -> None:
    runs = [
        (case, float(seconds))
        for case in large_cases()
        if not wanted or case.kind in wanted or f"{case.kind}:{case.method}" in wanted
    ]
    if not wanted or "extreme" in wanted:
        runs += [(case, 2.0) for case in extreme_cases()]
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case, limit in runs:
            print(pool.submit(measure, case, limit).result(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
