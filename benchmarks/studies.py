"""Times the study machinery: 100 one-second runs on two workers, and a report of 10,000 runs."""

import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

STUDY = """
instances = [{generate = "vrpspd", settings = {customers = 100}, seeds = 10}]
methods = ["heuristic", {label = "again", method = "heuristic"}]
seeds = 5
time_limit = 1
"""

# Each stored run is copied 99 times, under new instance names.
MULTIPLY = """
CREATE TEMP TABLE copies AS
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99) SELECT i FROM n;
INSERT INTO instances SELECT instance || i, problem, size, maximise, reference, rounding
    FROM instances, copies;
INSERT INTO planned SELECT position + 100 * i, key || '-' || i FROM planned, copies;
INSERT INTO runs SELECT key || '-' || i, instance || i, checksum, method, seed, settings, result,
    error, environment, finished FROM runs, copies;
"""


def timed(*words: object) -> None:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "tightgap", *map(str, words)], check=True)
    print(f"{words[0]} {words[1]}: {time.perf_counter() - started:.1f} s")


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "study.toml").write_text(STUDY)
    timed("solve", "vrpspd-sample", "--json")  # Fills numba's cache.
    timed("study", "run", folder / "study.toml", "--out", folder, "--workers", 2)
    with closing(sqlite3.connect(folder / "study.sqlite")) as database:
        database.executescript(MULTIPLY)
    timed("study", "report", folder)
