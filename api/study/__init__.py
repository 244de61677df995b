"""Gap studies: instances × methods × seeds, run on Dask and reported as one page.

See docs/studies.md. This needs the `study` extra.
"""

import os as _os
from collections.abc import Mapping as _Mapping
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from tightgap.core.errors import InputError as _InputError

if _TYPE_CHECKING:
    import pandas

__all__ = ["report", "run"]

_Path = str | _os.PathLike[str]


def run(
    study: _Path | _Mapping[str, _Any],
    out: _Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> "pandas.DataFrame":
    """Do the runs of a study that the folder `out` still lacks, and return a row for each run.

    Args:
        study: A TOML file, or the same content as a dictionary.
        workers: Runs at a time on this machine; its cores unless given.
        scheduler: The address of a Dask cluster to use instead.
        retry_failed: Also repeat the runs that are recorded as failed.
    """
    _require("distributed")
    from tightgap.study import _frames, _plan, _runner

    _runner.run_plan(_plan.plan_of(study), out, workers, scheduler, retry_failed, progress)
    return _frames.read_study(out).table()


def report(out: _Path) -> "pandas.DataFrame":
    """Write runs.csv, report.html, tables.md and tables.tex into `out`, and return the runs."""
    _require("jinja2")
    from tightgap.study import _report

    return _report.write_report(out).table()


def _require(*modules: str) -> None:
    if missing := [module for module in modules if _find_spec(module) is None]:
        raise _InputError(
            f"studies need {' and '.join(missing)}: install tightgap with its study extra, "
            'as in pip install ".[study]"'
        )
