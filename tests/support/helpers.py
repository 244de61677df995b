"""What tests of every problem use."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

DATA = Path(os.environ.get("TIGHTGAP_DATA", "unset"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="TIGHTGAP_DATA names no folder")

COMMAND = [sys.executable, "-m", "tightgap"]


def examples(count):
    """So many examples, or twenty times as many under HYPOTHESIS_PROFILE=long."""
    return settings(max_examples=count * settings.default.max_examples // 100)


def tightgap(*words, cwd=None):
    done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, cwd=cwd)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def assert_proved(result, optimum, maximise=False):
    """The result is exactly right, and no bound on the way to it was false."""
    if optimum is None:
        assert result.status == "infeasible", result
        return
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=0)
    assert_honest(result, optimum, maximise)


def assert_honest(result, optimum, maximise=False):
    assert "withdrawn" not in (result.message or "")
    if optimum is None:
        assert result.solution is None
        return
    assert result.status != "infeasible"
    sign, slack = -1 if maximise else 1, 1e-7 * abs(optimum)
    for _, objective, bound in result.history:
        assert objective is None or sign * objective >= sign * optimum - slack
        assert bound is None or sign * bound <= sign * optimum + slack
