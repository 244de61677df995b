"""Does every method keep its time limit, and heed Ctrl-C, on a large instance?

usage: python benchmarks/limits.py [SECONDS] [PROBLEM or PROBLEM:METHOD]...
"""

import signal
import sys
import threading
import time

import tightgap as tg
from tightgap._methods import METHODS

LARGE = {
    "vrpspd": {"customers": 10_000},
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
    "hub": {"mip": {"nodes": 80}},
    "ndp-uof": {"cuts mip": {"nodes": 200}},
    "fcnd": {"mip": {"nodes": 80, "commodities": 500}},
    "dispatch": {"mip": {"nodes": 300}},
    "snd": {"mip": {"nodes": 20, "shipments": 1500}},
    "prp-ump": {"mip": {"nodes": 100}},
}


def after_ctrl_c(problem: tg.VRPSPD, method: str, wait: float) -> tuple[float, bool]:
    """The seconds from the signal to the result, and whether that has a solution."""
    timer = threading.Timer(wait, signal.raise_signal, [signal.SIGINT])
    started = time.perf_counter()
    timer.start()
    result = tg.solve(problem, method, time_limit=10 * wait, threads=1)
    timer.cancel()
    return max(0, time.perf_counter() - started - wait), result.solution is not None


def main(seconds: str = "4", *wanted: str) -> None:
    limit = float(seconds)
    for kind, usual in LARGE.items():
        for method in METHODS[kind]:
            if wanted and kind not in wanted and f"{kind}:{method}" not in wanted:
                continue
            tg.solve(tg.load(f"{kind}-sample"), method, time_limit=2, threads=1)  # Compiles.
            smaller = (each for names, each in SMALLER[kind].items() if method in names.split())
            problem = tg.generate(kind, **next(smaller, usual))
            took = tg.solve(problem, method, time_limit=limit, threads=1).seconds
            delay, solved = after_ctrl_c(problem, method, 0.8 * limit)
            verdict = "ok" if took <= 1.1 * limit + 1 and delay <= 3 and solved else "FAILS"
            print(
                f"{kind:9} {method:10} {took:5.2f} s, Ctrl-C {delay:4.2f} s  {verdict}", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
