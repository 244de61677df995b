import csv
import dataclasses
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import tightgap as tg
from tightgap.study import _figures, _frames, _rounding, _store
from tightgap.study._findings import findings_of
from tightgap.study._plan import plan_of
from tightgap.study._tables import tables_of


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


def test_the_methods_table_has_the_gap_to_the_best_bound_and_tells_found_from_proved(tmp_path):
    runs = fabricate(tmp_path, {"a": [(100, 200)], "b": [(100, None)]})
    table = tables_of(runs)[0]
    a, b = (dict(zip(table.header, row, strict=True)) for row in table.rows)
    assert (a["Found"], a["Proved"], a["Gap to best bound"]) == ("2", "0", "62.5%")
    assert (b["Found"], b["Gap to best bound"]) == ("1", "50.0%")


def test_the_report_opens_with_the_leader_and_whether_its_lead_is_chance(tmp_path):
    runs = fabricate(tmp_path, {"slow": [(125, 125)] * 8, "good": [(100, 100)] * 8})
    assert findings_of(runs) == [
        "“good” found the best solutions, with a mean gap of 50.0% to the best bound of any run.",
        "“slow” comes next, with 60.0%, and the difference is significant (p = 0.0078).",
        "No instance was solved to proven optimality.",
        "The best solutions are within 50.0% of optimal on average, and within 50.0% at worst.",
    ]
    tg.study.report(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("“good” found the best solutions") < page.index("<table>")

    few = findings_of(runs[runs["instance"] == runs["instance"][0]])
    assert "could be chance" in few[1]


def test_a_method_does_not_lead_by_skipping_the_hard_instances(tmp_path):
    objectives = {"picky": [(100, 100), (None, None)], "steady": [(110, 110), (500, 500)]}
    findings = findings_of(fabricate(tmp_path, objectives))
    assert findings[0].startswith("“steady” found the best solutions")
    assert findings[1] == "“picky” found no solution in 2 of its 4 runs."


def test_equal_methods_are_told_apart_by_time_and_proofs_are_counted(tmp_path):
    runs = fabricate(tmp_path, {"a": [(50, 50), (100, 100)], "b": [(50, 50), (100, 100)]})
    runs.loc[runs["method"] == "b", "seconds"] = 0.5
    runs.loc[0, "status"] = "optimal"
    assert findings_of(runs) == [
        "“a” and “b” found equally good solutions, with a mean gap of 25.0% to the best bound of "
        "any run.",
        "Of these, “b” was the quickest, at 0.500 s a run against 4.00 s for “a”.",
        "The optimum was proved on 1 of 2 instances.",
        "On the rest, the best solutions are within 50.0% of optimal on average, and within 50.0% "
        "at worst.",
    ]


def test_where_runs_stop_at_a_target_the_finding_is_who_gets_there(tmp_path):
    objectives = {"never": [(80, 85)], "lucky": [(120, 80)], "sure": [(90, 90)]}
    runs = fabricate(tmp_path, objectives, maximise=True)
    assert findings_of(runs.assign(target=90))[:3] == [
        "“sure” reached the target in 2 of 2 runs, in a median of 4.00 s.",
        "“lucky” reached the target in 1 of 2 runs, in a median of 1.00 s.",
        "“never” reached the target in 0 of 2 runs.",
    ]
    assert findings_of(runs.assign(target=500))[0] == "No run reached its target."


def test_the_finding_where_there_is_no_bound_or_no_solution(tmp_path):
    runs = fabricate(tmp_path / "bound", {"a": [(100, 100)], "b": [(110, 110)]})
    findings = findings_of(runs.assign(gap_to_best_bound=float("nan")))
    assert findings[0].endswith("a mean gap of 0% to the best solution of any run.")
    assert findings[1].startswith("“b” comes next, with 10.0%")
    assert findings[-1] == "No instance was solved to proven optimality."

    runs = fabricate(tmp_path / "solution", {"a": [(None, None)]})
    assert findings_of(runs) == ["No run found a solution."]
    assert findings_of(runs.assign(status="infeasible"))[1] == "1 instance was proved infeasible."


@pytest.mark.parametrize(
    ("written", "value", "text"),
    [
        (_rounding.amount, 631.401104, "631.40"),
        (_rounding.amount, 1049.654, "1,049.65"),
        (_rounding.amount, 4900, "4,900"),
        (_rounding.amount, 90963539.48, "90,963,539"),
        (_rounding.amount, -0.0016060018, "-0.0016060"),
        (_rounding.amount, 1.23456789e-9, "1.2346e-09"),
        (_rounding.percent, -1e-12, "0%"),
        (_rounding.percent, 0.00005, "0.005%"),
        (_rounding.percent, 0.012345, "1.23%"),
        (_rounding.three_digits, 12345.6, "12,346"),
        (_rounding.three_digits, 0.20104, "0.201"),
    ],
)
def test_figures_are_rounded_but_small_ones_stay_visible(written, value, text):
    assert written(value) == text


@pytest.mark.parametrize("span", [(0.3, 0.4), (0.002, 0.9), (0.011, 9), (0.001, 3600)])
def test_a_time_axis_has_three_ticks_with_their_unit_however_short_it_is(span):
    axes = Figure().add_subplot(xlim=span)
    _figures._logarithmic(axes, "time", _figures._duration)
    low, high = axes.get_xlim()
    labels = [t.get_text() for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
    assert 3 <= len(labels) <= 7
    assert all(label.endswith((" s", " ms")) for label in labels)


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
