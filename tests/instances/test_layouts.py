"""Layouts that people keep their data in, each with its right outcome in layouts/cases.csv."""

import csv
import re
import shlex
from pathlib import Path

import pytest

import tightgap as tg
from tightgap._cli import _pairs

FOLDER = Path(__file__).parent / "layouts"
CASES = list(csv.reader((FOLDER / "cases.csv").read_text().splitlines()))[1:]


@pytest.mark.parametrize(("file", "arguments", "objective", "refusal", "note"), CASES)
def test_each_layout_has_its_right_outcome(file, arguments, objective, refusal, note):
    try:
        problem = tg.read(FOLDER / file, **_pairs("--read", shlex.split(arguments)[1::2]))
    except tg.InputError as error:
        assert refusal, error
        assert re.search(refusal, str(error).partition(": ")[2])
        return
    if not (note and re.search(note, " ".join(problem.notes))):
        result = tg.solve(problem, "heuristic", iterations=300, threads=1)
        assert result.objective == pytest.approx(float(objective), abs=1e-6)
