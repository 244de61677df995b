import pytest

import tightgap as tg

FIELD = tg.WellRouting(
    days=3,
    units=1,
    shift=12,
    coordinates=[[0, 0], [3, 0], [3, 4]],
    oil=[0, 10, 7],
    service=[0, 0, 1],
    refill=[0, 1, 0],
    labels=["station", "near", "far"],
)


def test_a_well_is_ready_the_day_after_its_refill_time():
    verdict = tg.check(FIELD, {"days": [[[1]], [[2]], [[1]]]})
    assert (verdict.feasible, verdict.objective) == (True, 27)


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ([[[1]], [[1]], []], "well near is swabbed on days 0 and 1"),
        ([[[2, 2]], [], []], "twice on day 0"),
        ([[[1, 2]], [], []], "takes 13, above the shift 12"),
        ([[[1], [2]], [], []], "day 0 has 2 routes for 1 units"),
        ([[[0]], [], []], "0 is not a well"),
        ([[]], "has 1 days, not 3"),
    ],
)
def test_each_broken_rule_is_named(days, words):
    assert words in " ".join(tg.check(FIELD, {"days": days}).violations)


def test_units_may_be_made_to_work_every_day():
    strict = FIELD.replace(allow_idle=False)
    assert "idle" in tg.check(strict, {"days": [[[1]], [[]], [[1]]]}).violations[0]
    assert "allow only 2 visits for 3 routes" in tg.solve(strict.replace(refill=5)).message


def test_chao_leaves_the_first_point_and_ends_at_the_last(tmp_path):
    (tmp_path / "p.txt").write_text("n 3\nm 2\ntmax 5.0\n0 0 0\n3\t0\t9\n3 2 0\n")
    field = tg.read(tmp_path / "p.txt")
    assert field.travel.tolist() == [[0, 3], [2, 0]]
    assert tg.solve(field).objective == 9
    # An idle unit costs nothing, even where it could not get from the start to the end.
    idle = tg.solve(field.replace(shift=1))
    assert (idle.status, idle.objective, str(idle.bound)) == ("optimal", 0, "0.0")


def test_a_study_counts_more_oil_as_better(tmp_path):
    methods = ["auto", {"method": "grasp", "iterations": 1, "options": {"variant": "g1"}}]
    runs = tg.study.run({"instances": ["prp-ump-sample"], "methods": methods}, tmp_path, workers=1)
    best, rough = (runs.set_index("method").loc[name] for name in ("auto", "grasp"))
    assert rough.bound > best.bound == best.objective > rough.objective
    assert rough.gap_to_best_bound > best.gap_to_best_bound == 0
