"""Every exact method against exact oracles, on tiny instances whose numbers differ wildly in size.

    python benchmarks/extremes.py [COUNT [FIRST_SEED [PROBLEM...]]]

Prints each fault, and for each problem how many runs ended false, crashed, hung or unproved.
"""

import faulthandler
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))

from exact_methods import bounders, provers, unclamped_bounds
from extreme_cases import make, optimum
from helpers import assert_honest

import tightgap as tg
from tightgap._methods import METHODS

SECONDS = 8


def outcome(problem, best, method, options, must_prove):
    try:
        with unclamped_bounds(best, problem.maximise) as overshoots:
            result = tg.solve(problem, method, time_limit=SECONDS, threads=1, **options)
    except Exception as error:
        return "crashed", repr(error)
    report = f"{result!r} {result.stop_reason} {result.message} {overshoots[:1]}"
    try:
        assert_honest(result, best, problem.maximise)
        assert not overshoots
    except AssertionError:
        return "false", report
    if result.seconds > 1.1 * SECONDS + 1:
        return "hung", report
    is_proved = result.status in ("optimal", "infeasible")
    return "right" if is_proved or not must_prove else "unproved", report


def main(count=2000, first=0, *kinds):
    warnings.simplefilter("error", RuntimeWarning)
    for kind in kinds or METHODS:
        tally, started = Counter(), time.process_time()
        for seed in range(int(first), int(first) + int(count)):
            faulthandler.dump_traceback_later(600, exit=True)
            problem = make(kind, seed)
            best = optimum(problem)
            for method, options in provers(kind) + bounders(kind):
                must_prove = (method, options) in provers(kind)
                verdict, report = outcome(problem, best, method, options, must_prove)
                tally[verdict] += 1
                if verdict != "right":
                    print(verdict, kind, seed, method, *options.values(), best, report, flush=True)
        print(f"{kind}: {dict(tally)} in {time.process_time() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
