"""The time and memory that reading takes, at one size and at ten times the data."""

import csv
import tempfile
import time
import tracemalloc
from pathlib import Path

import tightgap as tg
from tightgap._export import export, sheets_of

CASES = {
    "stops": ("vrpspd", {"customers": 5000}, {"customers": 50_000}),
    "matrix": ("hub", {"nodes": 150}, {"nodes": 474}),
    "shipments": ("snd", {"shipments": 3000}, {"shipments": 30_000}),
}


def saved(problem: tg.VRPSPD, folder: Path, form: str) -> Path:
    if form != "csv":
        export(problem, folder / f"data.{form}")
        return folder / f"data.{form}"
    for name, (header, rows) in sheets_of(problem).items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
    return folder


def measure(path: Path) -> tuple[float, float]:
    started = time.perf_counter()
    tg.read(path)
    seconds = time.perf_counter() - started
    tracemalloc.start()
    tg.read(path)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds, megabytes


if __name__ == "__main__":
    for case, (kind, *sizes) in CASES.items():
        for form in ("json", "csv", "xlsx"):
            found = []
            for settings in sizes:
                with tempfile.TemporaryDirectory() as folder:
                    found.append(measure(saved(tg.generate(kind, **settings), Path(folder), form)))
            (fast, small), (slow, large) = found
            print(
                f"{case:10} {form:5} {slow:5.2f} s, ×{slow / fast:4.1f}  "
                f"{large:4.0f} MB, ×{large / small:4.1f}",
                flush=True,
            )
