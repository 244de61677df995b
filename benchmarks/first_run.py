"""Times each sample's first run, from an empty cache, and then `tightgap compile`.

usage: python benchmarks/first_run.py [PROBLEM|compile]...
"""

import os
import re
import subprocess
import sys
import tempfile
import time

PROBLEMS = ["vrpspd", "vrp", "hub", "ndp-uof", "fcnd", "dispatch", "snd", "prp-ump"]


def measure(*words: str) -> str:
    """The first solution counts when the progress shows it, which may be up to two seconds late."""
    with tempfile.TemporaryDirectory() as cache:
        started, first = time.perf_counter(), None
        with subprocess.Popen(
            [sys.executable, "-m", "tightgap", *words],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            for line in process.stdout or ():
                if first is None and re.search(r"objective:? +\d", line, re.IGNORECASE):
                    first = time.perf_counter() - started
        shown = "" if first is None else f"first solution after {first:.1f} s, "
        return f"{shown}ended after {time.perf_counter() - started:.1f} s with {process.returncode}"


for name in sys.argv[1:] or [*PROBLEMS, "compile"]:
    words = ["compile"] if name == "compile" else ["solve", f"{name}-sample"]
    print(f"{name}: {measure(*words)}", flush=True)
