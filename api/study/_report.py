"""Writing a study's report."""

import json
from pathlib import Path

import jinja2
import pandas as pd

from tightgap.core.files import PathLike, write_text
from tightgap.study._figures import pictures_of
from tightgap.study._findings import findings_of
from tightgap.study._frames import Study, contradictions, read_study
from tightgap.study._tables import as_csv, as_latex, as_markdown, tables_of

_MOST_FAILURES = 50


def write_report(folder: PathLike) -> Study:
    study = read_study(folder)
    runs = study.runs
    tables = tables_of(runs) if len(runs) else []
    failed = runs[runs["status"] == "failed"]
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        study=study,
        instances=runs["instance"].nunique(),
        finished=runs["finished"].max() if len(runs) else None,
        warnings=contradictions(runs),
        findings=findings_of(runs),
        tables=tables,
        pictures=pictures_of(study),
        failures=len(failed),
        failed=failed.head(_MOST_FAILURES).to_dict("records"),
        settings={method: _settings(own) for method, own in runs.groupby("method", sort=False)},
        machines=_machines(runs),
    )
    latex = "% Needs the packages booktabs and longtable.\n\n" + "\n".join(map(as_latex, tables))
    write_text(Path(folder, "runs.csv"), as_csv(study.table()))
    write_text(Path(folder, "tables.md"), "\n".join(map(as_markdown, tables)))
    write_text(Path(folder, "tables.tex"), latex)
    write_text(Path(folder, "report.html"), page)
    return study


def _settings(runs: pd.DataFrame) -> str:
    """A method's settings, with a range for those that differ between its runs."""
    values: dict[str, list[object]] = {}
    for text in runs["settings"].unique():
        settings = json.loads(text)
        if settings["method"] != "mip":
            del settings["solver"]
        for key, value in (settings.pop("options") | settings).items():
            values.setdefault(key, []).append(value)
    words = []
    for key, seen in values.items():
        same = all(value == seen[0] for value in seen)
        words.append(f"{key} {seen[0]}" if same else f"{key} {min(seen):g} to {max(seen):g}")  # type: ignore[type-var]
    return ", ".join(words)


def _machines(runs: pd.DataFrame) -> list[str]:
    """The kinds of machine that did the runs. Host names stay out of a page that is sent on."""
    machines: dict[str, None] = {}
    for about in filter(None, map(json.loads, runs["environment"].unique())):
        packages = ", ".join(f"{name} {version}" for name, version in about["packages"].items())
        hardware = f"{about['processor']}, {about['cores']} cores, {about['system']}"
        machines[f"{hardware}; Python {about['python']}, {packages}"] = None
    return list(machines)
