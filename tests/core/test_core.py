import os
import stat

import pytest

from tightgap import Check, InputError
from tightgap.core.budget import Budget
from tightgap.core.files import check_writable, replacing, write_text
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run


def ledger_of(maximise=False):
    return Ledger(lambda solution: Check(solution["value"], solution.get("faults", ())), maximise)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ledger_keeps_the_best_checked_solution_and_the_tightest_bound(sign):
    ledger = ledger_of(maximise=sign < 0)
    for value in (12, 10, 11):
        ledger.offer({"value": sign * value})
    ledger.offer({"value": sign * 1, "faults": ("overloaded",)})
    for bound in (5, 8, 7, float("inf")):
        ledger.prove(sign * bound)
    assert (ledger.objective, ledger.bound, ledger.gap) == (sign * 10, sign * 8, 0.2)
    assert Run(ledger, Budget(target=sign * 10)).stop_reason == "target"
    assert Run(ledger, Budget(target=sign * 9.9)).stop_reason is None
    ledger.prove(sign * 10.000001)
    assert (ledger.status, ledger.bound) == ("optimal", sign * 10)


def test_a_bound_that_passes_a_solution_is_withdrawn_not_called_a_proof():
    ledger = ledger_of()
    ledger.prove(11)
    ledger.offer({"value": 10})
    ledger.prove(10)
    assert (ledger.status, ledger.bound) == ("feasible", None)
    assert all(bound is None for _, _, bound in ledger.history)
    assert "withdrawn" in ledger.notes[0]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.json"
    write_text(path, "old")
    with pytest.raises(InputError, match="plan.json: cannot be written"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("plan.json", "old")]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o755, 0o200])
def test_a_replaced_file_keeps_its_permissions_and_its_draft_shows_no_more(mode, tmp_path):
    path = tmp_path / "plan.json"
    path.touch()
    path.chmod(mode)
    os.utime(path, (0, 0))
    with replacing(path) as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) & ~mode == 0
    after = path.stat()
    assert (stat.S_IMODE(after.st_mode), after.st_size, after.st_mtime > 0) == (mode, 3, True)


def test_a_new_file_has_the_usual_permissions(tmp_path):
    write_text(tmp_path / "ours", "")
    (tmp_path / "usual").touch()
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_read_only_file_is_refused_even_to_the_superuser(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    path.chmod(0o444)
    for attempt in (check_writable, lambda target: write_text(target, "new")):
        with pytest.raises(InputError, match="plan.json: cannot be written: it is read-only"):
            attempt(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
