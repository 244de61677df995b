"""Times a short run after `tightgap compile`, and measures the memory that large instances take."""

import os
import subprocess
import sys
import time

LOAD_ALL = """
import tightgap
from tightgap.instances.catalogue import entries
for name in entries(): tightgap.load(name)
"""


def measure(title: str, *words: str, **environment: str) -> None:
    started = time.perf_counter()
    command = [sys.executable, *words]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / 1024
    print(f"{title}: {seconds:.1f} s, {megabytes:.0f} MB, exit status {status}")


solve = ("-m", "tightgap", "solve")
measure("a run with its kernels compiled", *solve, "vrpspd-sample", "--time-limit", "0.01")
measure("loading the whole catalogue", "-c", LOAD_ALL)
for instance in sys.argv[2:]:
    measure(instance, *solve, instance, "--threads", "1", "--time-limit", sys.argv[1])
