import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pandas as pd
import pytest
from helpers import COMMAND, tightgap

import tightgap as tg

OWN = """
import os, pathlib, time

def singles(problem, seed, pause=0.0, log=None):
    if log:
        with open(log, "a") as file:
            print(os.getpid(), os.getppid(), file=file)
    time.sleep(pause)
    return {"routes": [[customer] for customer in range(1, problem.size + 1)]}

def raises(problem): raise ValueError("no luck")
def crashes(problem): os._exit(7)
def hangs(problem): time.sleep(600)
def cheats(problem): return {"routes": [[1]]}
def boasts(problem): return {"solution": singles(problem, 0), "bound": 1e6}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "my").mkdir()
    for seed in (1, 2):
        tg.generate("vrpspd", seed=seed, customers=6).save(tmp_path / f"my/week{seed}.json")
    return tmp_path


def slow_study(folder, seeds):
    options = f"{{pause = 0.3, log = {json.dumps(str(folder / 'log'))}}}"
    method = f'{{function = "own.py:singles", options = {options}}}'
    (folder / "s.toml").write_text(f'instances = ["my/*"]\nmethods = [{method}]\nseeds = {seeds}')
    return [*COMMAND, "study", "run", str(folder / "s.toml"), "--out", str(folder / "out")]


def started_runs(folder, count):
    """Wait until so many runs have begun, and give each one's process and its parent."""
    for _ in range(3000):
        lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
        if len(lines) >= count:
            return [tuple(map(int, line.split())) for line in lines]
        time.sleep(0.02)
    raise AssertionError("the study made no progress")


def stored(folder):
    with closing(sqlite3.connect(folder / "out/study.sqlite")) as database:
        return database.execute("SELECT instance, seed, error FROM runs ORDER BY 1, 2").fetchall()


def each_once(seeds):
    return [(f"my/week{i}.json", seed, None) for i in (1, 2) for seed in range(1, seeds + 1)]


def test_the_command_line_runs_and_reports(folder):
    (folder / "s.toml").write_text(
        'instances = ["my/week*.json", {generate = "vrpspd", settings = {customers = 5}}]\n'
        'methods = ["heuristic", {label = "exact", method = "mip", solver = "scip"}]\n'
        "seeds = [1, 2]\niterations = {base = 100, per_size = 10}\n"
    )
    assert tightgap("study", "run", folder / "s.toml", "--out", folder / "out").returncode == 0
    assert tightgap("study", "report", folder / "out").returncode == 0
    runs = pd.read_csv(folder / "out/runs.csv")
    assert len(runs) == 12
    assert (runs[runs.method == "exact"].status == "optimal").all()
    assert {json.loads(text)["iterations"] for text in runs.settings} == {150, 160}


def test_only_what_is_missing_or_changed_is_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    method = {"function": "own.py:singles", "options": {"log": str(folder / "log")}}
    study = {"instances": ["my/*.json"], "methods": [method], "seeds": [1]}

    def calls_after_running():
        runs = tg.study.run(study, "out", workers=1)
        return len(runs), len((folder / "log").read_text().splitlines())

    assert calls_after_running() == (2, 2)
    assert calls_after_running() == (2, 2)
    tg.generate("vrpspd", seed=9, customers=6).save("my/week1.json")
    assert calls_after_running() == (2, 3)
    method["options"]["pause"] = 0.001
    assert calls_after_running() == (2, 5)
    (folder / "own.py").write_text(
        OWN.replace("range(1, problem.size + 1)", "range(problem.size, 0, -1)")
    )
    assert calls_after_running() == (2, 7)


def test_failures_are_recorded_and_the_others_go_on(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = ("raises", "crashes", "hangs", "cheats", "boasts")
    methods = [{"function": f"own.py:{name}", "timeout": 1} for name in names]
    gives_up = {"label": "gives up", "function": lambda problem, time_limit: None}
    study = {"instances": ["my/week1.json"], "methods": [*methods, gives_up]}
    runs = tg.study.run(study, "out").set_index("method")
    assert list(runs.status) == ["failed"] * 4 + ["feasible", "unknown"]
    for name, words in zip(
        names, ("no luck", "status 7", "after 1 s", "not visited"), strict=False
    ):
        assert words in runs.message[name]
    assert "WARNING" in tightgap("study", "report", "out").stderr
    assert "WARNING: a bound passes a solution" in (folder / "out/report.html").read_text()


def test_killed_halfway_and_run_again_it_has_every_run_once(folder):
    command = slow_study(folder, 6)
    with subprocess.Popen(command) as process:
        started_runs(folder, 6)
        process.kill()
    assert 0 < len(stored(folder)) < 12
    subprocess.run(command, check=True)
    assert stored(folder) == each_once(6)


def test_ctrl_c_keeps_the_finished_runs(folder):
    with subprocess.Popen(slow_study(folder, 50), stderr=subprocess.PIPE, text=True) as process:
        started_runs(folder, 5)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=50)[1]
    assert process.returncode == 130
    assert {error for _, _, error in stored(folder)} == {None}


def test_a_local_run_killed_midway_is_done_again(folder):
    with subprocess.Popen(slow_study(folder, 2)) as process:
        os.kill(started_runs(folder, 1)[-1][0], signal.SIGKILL)
    assert (process.returncode, stored(folder)) == (0, each_once(2))


def test_on_a_separate_cluster_that_loses_a_worker(folder, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("cluster")
    where = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
    where += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        for words in (
            ["scheduler", "--port", "0"],
            *[["worker", "--nthreads", "1", "--no-nanny"]] * 2,
        ):
            command = [sys.executable, "-m", "dask", *words, *where]
            stack.callback(stack.enter_context(subprocess.Popen(command, cwd=elsewhere)).kill)
        from distributed import Client

        with Client(scheduler_file=str(elsewhere / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        with subprocess.Popen([*slow_study(folder, 6), "--scheduler", address]) as process:
            begun = started_runs(folder, 8)
            os.kill(begun[-1][1], signal.SIGKILL)
    assert len({worker for _, worker in begun}) == 2
    assert (process.returncode, stored(folder)) == (0, each_once(6))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"instances": ["vrpspd-sample", "none/*"]}, r"instances\[1\]: 'none/\*' matches no"),
        ({"methods": ["auto", "auto"]}, "used twice"),
        ({"methods": ["auto", "benders"]}, "unknown vrpspd method"),
        ({"methods": [{"method": "bnp", "options": {"cuts": 1}}]}, "unknown bnp option"),
        ({"methods": [{"function": "no_such.py:f"}]}, "no_such.py: cannot be read"),
        ({"methods": [lambda problem, colour: None]}, "cannot be called"),
        ({"timelimit": 1}, "Did you mean 'time_limit'"),
        ({"target": "reference"}, "has none"),
        ({"seeds": [1, 1]}, "twice"),
        ({"instances": [{"name": "vrpspd-sample", "transform": lambda p: 1}]}, "not a problem"),
        ({"instances": [{"name": "vrpspd-sample", "transform": lambda: 1}]}, "raised TypeError"),
    ],
)
def test_the_whole_study_is_validated_before_anything_is_written(change, words, tmp_path):
    with pytest.raises(tg.InputError, match=words):
        tg.study.run(
            {"instances": ["vrpspd-sample"], "methods": ["auto"]} | change, tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


def test_a_target_near_the_reference():
    from tightgap.study._plan import plan_of

    instance = {"name": "vrpspd-sample", "reference": 200}
    study = {"instances": [instance], "methods": ["auto"], "target": {"within_percent": 5}}
    assert plan_of(study).tasks[0].budget.target == 210


def test_a_transform_makes_another_instance_beside_the_original():
    from tightgap.study._plan import plan_of

    def three_hubs(problem):
        return problem.replace(hubs=3)

    instances = ["hub-sample", {"name": "hub-sample", "transform": three_hubs}]
    plain, changed = plan_of({"instances": instances, "methods": ["auto"]}).instances
    assert (plain.name, changed.name) == ("hub-sample", "hub-sample (transform=three_hubs)")
    assert plain.checksum != changed.checksum
