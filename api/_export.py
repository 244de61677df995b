"""Writing an instance, or its formulation, to a file."""

from pathlib import Path
from typing import Any

from tightgap._methods import full_formulation_of
from tightgap._solve import formulate
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, blaming, check_writable
from tightgap.instances.families import family_of
from tightgap.instances.problem import FORMAT, Problem, Sheet
from tightgap.instances.tables.guide import guide_to
from tightgap.instances.tables.table_set import GUIDE
from tightgap.instances.tables.writing import write_workbook

_SUFFIXES = (".json", ".xlsx", ".lp", ".mps")


def export(problem: Problem, path: PathLike, formulation: str | None = None) -> list[str]:
    """Write the file that the suffix names, and return any notes on it for a person to read."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: {unknown('suffix', suffix, _SUFFIXES)}")
    check_writable(path)
    if suffix == ".json":
        problem.save(path)
    elif suffix == ".xlsx":
        with blaming(path):
            sheets = sheets_of(problem)
        guide = guide_to(sheets, family_of(problem.kind).tables.guide)
        write_workbook(path, sheets | {GUIDE: guide}, shown=GUIDE)
    else:
        from tightgap._model_files import write_model  # Only this needs Pyomo.

        full_formulation_of(problem.kind, formulation)
        return write_model(formulate(problem, formulation).model, path)
    return []


def with_names(problem: Problem) -> Problem:
    """A generated instance with names for its places, as a workbook to fill in needs."""
    return problem.replace(**family_of(problem.kind).tables.labels(problem))


def sheets_of(problem: Problem) -> dict[str, Sheet]:
    """The tables that `read` turns back into this problem. A setting left empty means none."""
    family, fields = family_of(problem.kind), problem._fields()
    if problem.labels and len({label.casefold() for label in problem.labels}) < len(problem.labels):
        raise InputError("tables need a different label for each place; save it as JSON")
    sheets = family.tables.write(problem)
    if own := sheets.pop("settings", None):
        fields |= dict(map(tuple, own.rows))
    columns = {title for sheet in sheets.values() for title in sheet.header}
    stated = (key for key in family.scalars if key in fields)
    settings = [[key, fields[key]] for key in stated if key == "name" or key not in columns]
    rows: list[list[Any]] = [["format", FORMAT], ["problem", problem.kind], *settings]
    return sheets | {"settings": Sheet(["setting", "value"], rows)}
