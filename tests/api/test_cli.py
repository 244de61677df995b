import json
import signal
import subprocess
import sys

import highspy
import pytest
import vrplib
from helpers import COMMAND, tightgap

import tightgap as tg


def test_help_imports_neither_pyomo_nor_numba():
    words = [sys.executable, "-X", "importtime", "-m", "tightgap", "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "solve" in done.stdout
    assert "numba" not in done.stderr
    assert "pyomo" not in done.stderr


def test_version():
    done = tightgap("--version")
    assert (done.returncode, done.stdout) == (0, f"tightgap {tg.__version__}\n")


def test_generate_solve_check_and_export(tmp_path):
    def run(line):
        return tightgap(*line.split(), cwd=tmp_path)

    assert run("generate vrpspd --out a.json --seed 2 --set customers=6").returncode == 0
    solved = run("solve a.json --json --out r.json --plot r.png --read capacity=55")
    result = json.loads(solved.stdout)
    assert (solved.returncode, result["status"], result["format"]) == (0, "optimal", 1)
    assert result == json.loads((tmp_path / "r.json").read_text())
    assert (tmp_path / "r.png").exists()
    assert run("check a.json r.json --read capacity=55").returncode == 0
    overloaded = run("check a.json r.json --read capacity=20")
    assert (overloaded.returncode, "over the capacity 20" in overloaded.stdout) == (1, True)

    assert (
        "load on leaving"
        in run("solve a.json --read capacity=55 --start r.json --out r.sol").stdout
    )
    assert vrplib.read_solution(tmp_path / "r.sol")["routes"] == result["solution"]["routes"]
    for name in ("m.lp", "m.mps"):
        exported = run(f"export a.json {name} --read capacity=55")
        assert (exported.returncode, exported.stdout, exported.stderr) == (0, "", "")
        highs = highspy.Highs()
        highs.readModel(str(tmp_path / name))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(result["objective"], rel=1e-4)


def test_no_solution_is_exit_status_1():
    done = tightgap("solve", "vrpspd-sample", "--read", "capacity=1", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve nowhere.vrp", "nowhere.vrp: no such file"),
        ("solve vrpspd-sample --read colour=red", "Known: capacity"),
        ("solve vrpspd-sample --set seed=1", "unknown auto option 'seed'"),
        ("solve vrpspd-sample --set loose", "KEY=VALUE"),
        ("solve vrpspd-sample --out no/such/folder.json", "cannot be written"),
        ("solve vrpspd-sample --plot a.doc", "picture suffix"),
        ("check vrpspd-sample missing.json", "missing.json: cannot be read"),
        ("export vrpspd-sample a.txt", "Known: .json, .lp, .mps"),
        ("generate tsp --out a.json", "unknown problem 'tsp'"),
        ("list everything", "Known: instances, methods"),
    ],
)
def test_bad_input_is_exit_status_2_and_writes_nothing(line, words, tmp_path):
    done = tightgap(*line.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert not list(tmp_path.iterdir())


def test_lists():
    assert "grasp-ils" in tightgap("list", "methods").stdout
    assert "dethloff/SCA3-0" in tightgap("list", "instances").stdout


@pytest.mark.parametrize("method", ["heuristic", "mip"])
def test_ctrl_c_prints_and_saves_the_best_solution(method, tmp_path):
    problem = tg.generate("vrpspd", customers=60)
    problem.save(tmp_path / "a.json")
    tg.solve(problem, "heuristic", iterations=10).save(tmp_path / "start.json")
    words = f"solve a.json --method {method} --start start.json --json --out r.json".split()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *words], cwd=tmp_path, **pipes) as process:
        next(line for line in process.stderr if "objective" in line)
        process.send_signal(signal.SIGINT)
        out, errors = process.communicate(timeout=50)
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert json.loads(out)["stop_reason"] == "interrupted"
    assert tg.check(problem, tg.Result.load(tmp_path / "r.json"))


def test_inspect_shows_a_refusal_and_then_what_its_options_make_of_the_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "name,x,y,lift,frequency\nYard,0,0,,\nA,1,1,yes,2\nB,2,2,no,1\n"
    )
    refused = tightgap("inspect", "a.csv", cwd=tmp_path)
    assert (refused.returncode, refused.stdout.split()[-1]) == (2, "ignore=lift,frequency")
    options = "--read", "ignore=lift", "--read", "ignore=frequency"
    done = tightgap("inspect", "a.csv", *options, cwd=tmp_path)
    assert (done.returncode, done.stdout.count("(ignored)")) == (0, 2)
