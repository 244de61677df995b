"""Writing an instance, or its formulation, to a file."""

from pathlib import Path

from tightgap._solve import formulate
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, check_writable, replacing
from tightgap.instances.problem import Problem

_SUFFIXES = (".json", ".lp", ".mps")


def export(problem: Problem, path: PathLike, formulation: str | None = None) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: {unknown('suffix', suffix, _SUFFIXES)}")
    check_writable(path)
    if suffix == ".json":
        problem.save(path)
        return
    model = formulate(problem, formulation).model
    with replacing(path) as draft:
        model.write(str(draft), format=suffix[1:], io_options={"symbolic_solver_labels": True})
