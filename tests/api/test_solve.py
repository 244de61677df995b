"""What must hold for every method of every problem."""

import json
import signal
import threading
from pathlib import Path

import pytest

import tightgap as tg
from tightgap._methods import METHODS
from tightgap.core import budget
from tightgap.core.run import Run

every_method = pytest.mark.parametrize(
    ("kind", "method"), [(kind, method) for kind in METHODS for method in METHODS[kind]]
)
every_problem = pytest.mark.parametrize("kind", METHODS)
SMALL, LARGE = {"fcnd": 7, "snd": 4, "prp-ump": 7}, {"fcnd": 20, "snd": 10}


@pytest.fixture(scope="module")
def good():
    return {
        kind: tg.solve(tg.load(f"{kind}-sample"), "heuristic", iterations=20_000)
        for kind in METHODS
    }


@every_method
def test_a_run_can_be_repeated_and_prints_nothing(kind, method, capfd):
    problem = tg.generate(kind, seed=1, nodes=SMALL.get(kind, 14))
    one, two = (tg.solve(problem, method, iterations=40, seed=3, threads=1) for _ in range(2))
    assert (one.solution, one.bound) == (two.solution, two.bound)
    assert one.objective == tg.check(problem, one.solution).objective
    assert one.history[-1] == [one.seconds, one.objective, one.bound]
    assert capfd.readouterr() == ("", "")


@every_method
def test_the_answer_is_never_worse_than_the_start(kind, method, good):
    problem = tg.load(f"{kind}-sample")
    sign = -1 if problem.maximise else 1
    for limit in (0, 0.1):
        result = tg.solve(problem, method, start=good[kind], time_limit=limit, seed=9)
        assert sign * result.objective <= sign * good[kind].objective
        assert result.bound is not None


@every_method
def test_ctrl_c_returns_the_best_so_far(kind, method, monkeypatch):
    """The signal is raised at the method's first look at its budget after it has a solution."""
    stop_reason, sent = Run.stop_reason.fget, []

    def looking(run):
        if (
            run.ledger.solution
            and not sent
            and threading.current_thread() is threading.main_thread()
        ):
            sent.append(True)
            signal.raise_signal(signal.SIGINT)
        return stop_reason(run)

    monkeypatch.setattr(Run, "stop_reason", property(looking))
    result = tg.solve(tg.generate(kind, nodes=LARGE.get(kind, 60)), method)
    assert (result.stop_reason, result.status) == ("interrupted", "feasible")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@every_problem
def test_each_limit_names_itself(kind, good, monkeypatch):
    problem = tg.load(f"{kind}-sample")
    target = good[kind].objective * (0.9 if problem.maximise else 1.1)
    assert tg.solve(problem, target=target).stop_reason == "target"
    assert tg.solve(problem, gap=0.9).stop_reason == "gap"
    assert tg.solve(problem, "heuristic", iterations=5).stop_reason == "iteration_limit"
    monkeypatch.setattr(budget, "DEFAULT_SECONDS", 0.05)
    result = tg.solve(problem, "heuristic")
    assert result.stop_reason == "time_limit"
    assert "No limit was given" in result.message


@every_problem
def test_a_result_survives_saving_and_can_be_shown(kind, good, tmp_path):
    problem, result = tg.load(f"{kind}-sample"), good[kind]
    result.save(tmp_path / "result.json")
    again = tg.Result.load(tmp_path / "result.json", problem)
    assert again.to_dict() == result.to_dict() == json.loads((tmp_path / "result.json").read_text())
    assert str(again) == str(result)
    assert again.plot(tmp_path / "plot.png").axes
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("stored/*.result.json")))
def test_what_earlier_releases_stored_still_opens(path):
    """Files in stored/ are never rewritten: a new format adds files of its own."""
    instance = path.with_name(path.name.replace(".result", ""))
    problem, result = tg.read(instance), tg.Result.load(path)
    assert problem.to_dict().items() >= json.loads(instance.read_text()).items()
    assert tg.check(problem, result).objective == pytest.approx(result.objective)


def test_a_stored_workbook_still_opens():
    stored = Path(__file__).parent / "stored"
    assert tg.read(stored / "vrpspd-1.xlsx") == tg.read(stored / "vrpspd-1.json")


def test_labels_stay_text(tmp_path):
    labels = ["<b>", r"$\frac$", "=1+1"]
    distance = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    result = tg.solve(tg.VRPSPD(distance=distance, pickup=[0, 1, 1], capacity=2, labels=labels))
    assert "&lt;b&gt; (0)" in result._repr_html_()
    assert "=1+1" in str(result)
    assert result.plot(tmp_path / "plot.svg").axes[0].texts


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "bnb"}, "Did you mean 'bn"),
        ({"method": "grasp-ils", "acept": "sa"}, "Known: accept, cooling"),
        ({"method": "grasp-ils", "accept": "all"}, "Known: better, gls, sa"),
        ({"time_limit": -1}, "time_limit must be at least 0"),
        ({"threads": 0}, "threads must be"),
        ({"solver": "cplex"}, "Known: highs, scip"),
        ({"start": {"routes": [[1]]}}, "start is not feasible: customer 2 is not visited"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(tg.InputError, match=words):
        tg.solve(tg.load("vrpspd-sample"), **arguments)
