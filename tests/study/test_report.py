import csv
import dataclasses
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import tightgap as tg
from tightgap.study import _frames, _store
from tightgap.study._plan import plan_of


def fabricate(folder, objectives, maximise=False):
    """A study with two seeds; `objectives` has, by method, a pair for each instance."""
    count = len(next(iter(objectives.values())))
    instances = [{"generate": "vrpspd", "settings": {"customers": 2}, "seeds": count}]
    methods = [{"label": label, "method": "auto"} for label in objectives]
    plan = plan_of({"instances": instances, "methods": methods, "seeds": [0, 1], "title": "<i>"})
    changed = [dataclasses.replace(each, maximise=maximise) for each in plan.instances]
    with _store.opened(folder, create=True) as database:
        for task in _store.adopt(database, dataclasses.replace(plan, instances=changed), False):
            value = objectives[task.method.label][plan.instances.index(task.instance)][
                task.budget.seed
            ]
            facts = {
                "objective": value,
                "bound": 999 if maximise else 50,
                "seconds": 1 + 6 * task.budget.seed,
            }
            result = tg.Result(
                problem="vrpspd", status="feasible", history=[[0.5, value, None]], **facts
            )
            _store.add(database, task, {"result": result.to_json()})
    return _frames.read_study(folder).runs


def test_the_hub_papers_measures(tmp_path):
    objectives = {
        "a": [(100, 102), (200, 200)],
        "b": [(100, 100), (210, 230)],
        "c": [(110, 110), (None, None)],
    }
    runs = fabricate(tmp_path, objectives)
    summary = _frames.by_method(runs, _frames.by_instance(runs))
    assert list(summary.dev) == pytest.approx([0.005, 0.05, 0.1])
    assert list(summary.min_dev) == pytest.approx([0, 0.025, 0.1])
    assert list(summary.wins) == [2, 1, 0]
    assert list(summary.score) == [0, 1, 4]
    assert list(summary.shifted_seconds) == pytest.approx([3, 3, 3])
    assert runs.gap_to_best_bound[0] == 0.5


def test_a_problem_that_maximises(tmp_path):
    runs = fabricate(tmp_path, {"a": [(100, 90)], "b": [(80, 80)]}, maximise=True)
    cells = _frames.by_instance(runs)
    assert list(cells.best) == [100, 80]
    assert list(cells.deviation) == pytest.approx([0.05, 0.2])
    assert runs.gap_to_best_bound[0] == pytest.approx(8.99)
    assert not _frames.contradictions(runs)


def test_the_paired_test(tmp_path):
    runs = fabricate(tmp_path, {"a": [(100, 100)] * 8, "b": [(101 + i, 101) for i in range(8)]})
    test = _frames.paired_tests(_frames.by_instance(runs)).iloc[0]
    assert (test.better, test.tied, test.worse, test.p) == (8, 0, 0, pytest.approx(2 / 2**8))


def test_names_stay_text_everywhere(tmp_path):
    name = r"=1+1 <script>&_$\bad$|"
    fabricate(tmp_path, {name: [(100, 100)], "plain": [(101, 102)]})
    tg.study.report(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page
    assert "<i>" not in page
    assert "http" not in page.replace("data:image/svg+xml", "").split("base64")[0]
    assert page.count("data:image/svg+xml") == 3
    assert (
        r"\textless{}script\textgreater{}\&\_\$\textbackslash{}bad"
        in (tmp_path / "tables.tex").read_text()
    )
    assert r"&lt;script&gt;&amp;\_\$\\bad\$\|" in (tmp_path / "tables.md").read_text()
    with (tmp_path / "runs.csv").open() as file:
        assert next(csv.DictReader(file))["method"] == f"'{name}"


def test_a_study_with_no_solution_or_no_run_is_still_reported(tmp_path):
    fabricate(tmp_path, {"a": [(None, None)]})
    assert len(tg.study.report(tmp_path)) == 2
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database, database:
        database.execute("DELETE FROM runs")
    assert len(tg.study.report(tmp_path)) == 0
    assert "Runs not yet done: 2" in (tmp_path / "report.html").read_text()


def test_a_folder_of_format_1_still_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database:
        database.executescript((Path(__file__).parent / "format1.sql").read_text())
    assert list(tg.study.report(tmp_path).status) == ["feasible", "optimal"]


def test_a_newer_or_foreign_file_is_refused_untouched(tmp_path):
    with pytest.raises(tg.InputError, match="not a study's folder"):
        tg.study.report(tmp_path)
    fabricate(tmp_path, {"a": [(100, 100)]})
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(tg.InputError, match="has format 99"):
        tg.study.report(tmp_path)
    shutil.copy(__file__, tmp_path / "study.sqlite")
    with pytest.raises(tg.InputError, match="not a database"):
        tg.study.report(tmp_path)
