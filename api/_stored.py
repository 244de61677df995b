"""A solution from a file: a result, a plan that may have been edited, or a VRPLIB solution."""

from pathlib import Path
from typing import NamedTuple

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.core.files import PathLike, parse_json, read_text
from tightgap.core.result import FORMAT, Outcome
from tightgap.instances import solution_files
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem
from tightgap.instances.tables import workbooks
from tightgap.instances.tables.plans import SavedPlan


class Stored(NamedTuple):
    solution: Solution | None
    #: What the file says that it costs.
    objective: float | None = None
    notes: tuple[str, ...] = ()


def read_solution(path: PathLike, problem: Problem) -> Stored:
    """The kind of file is recognised from its content."""
    family, file = family_of(problem.kind), Path(path)
    text = None if workbooks.is_workbook(file) else read_text(file)
    if text is not None and (
        text.lstrip().startswith(("{", "[")) or file.suffix.lower() == ".json"
    ):
        return _from_json(text, problem)
    if text is not None and (solution_files.recognises(text) or file.suffix.lower() == ".sol"):
        if family.from_sol is None:
            raise InputError(f"is a VRPLIB solution, which a {problem.kind} problem does not have")
        return Stored(*family.from_sol(problem, text))
    plan = SavedPlan(file)
    return Stored(family.tables.solution(problem, plan), None, tuple(plan.notes))


def _from_json(text: str, problem: Problem) -> Stored:
    content = parse_json(text)
    if "solution" not in content:
        return Stored(content)
    stored = Outcome.from_dict({"format": FORMAT, "problem": problem.kind} | content)
    if stored.problem != problem.kind:
        raise InputError(f"is a result of a {stored.problem}, not of a {problem.kind}")
    return Stored(stored.solution, stored.objective)
