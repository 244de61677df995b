"""The report's tables as text cells, and as Markdown, LaTeX and CSV. Names always stay text."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tightgap.study._frames import by_instance, by_method, paired_tests

_TEXT, _COUNT, _VALUE, _PERCENT, _SECONDS, _P = "", ".0f", ".9g", ".2%", ".2f", ".2g"

_LATEX = {
    **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True)
class ReportTable:
    title: str
    about: str
    header: list[str]
    rows: list[list[str]]
    #: So many columns from the left hold names; the others hold numbers.
    names: int


def tables_of(runs: pd.DataFrame) -> list[ReportTable]:
    cells = by_instance(runs)
    summary = _table(
        "Methods",
        "Dev and MinDev: how far a method's mean and best run are from the best objective in the "
        "study, averaged over the instances that it solved. #Best: instances where it reaches that "
        "objective. Score: the number of methods that beat it, summed over instances; lower is "
        "better. Own gap: the mean gap that its runs proved. Time is the geometric mean, shifted "
        "by 1 s.",
        by_method(runs, cells),
        method=("Method", _TEXT),
        runs=("Runs", _COUNT),
        solved=("Solved", _COUNT),
        proofs=("Proofs", _COUNT),
        hits=("At reference", _COUNT),
        to_reference=("To reference", ".3%"),
        own_gap=("Own gap", _PERCENT),
        dev=("Dev", ".3%"),
        min_dev=("MinDev", ".3%"),
        wins=("#Best", _COUNT),
        score=("Score", _COUNT),
        shifted_seconds=("Time (s)", _SECONDS),
        total_seconds=("Total (s)", ".1f"),
    )
    tests = _table(
        "Paired tests",
        "Instances on which the first method's mean objective is better, tied or worse, and the "
        "two-sided Wilcoxon signed-rank test on the relative differences. A Holm-corrected p below "
        "0.05 is commonly read as a real difference.",
        paired_tests(cells),
        one=("Method", _TEXT),
        two=("Against", _TEXT),
        better=("Better", _COUNT),
        tied=("Tied", _COUNT),
        worse=("Worse", _COUNT),
        p=("p", _P),
        holm=("p (Holm)", _P),
    )
    detail = _table(
        "Instances",
        "Gaps and time are means over the seeds. To bound: the gap to the best bound that any run "
        "proved on the instance.",
        cells,
        instance=("Instance", _TEXT),
        method=("Method", _TEXT),
        runs=("Runs", _COUNT),
        solved=("Solved", _COUNT),
        best=("Best", _VALUE),
        mean=("Mean", _VALUE),
        spread=("Std. dev.", ".3g"),
        reference=("Reference", _VALUE),
        to_reference=("To reference", _PERCENT),
        to_bound=("To bound", _PERCENT),
        seconds=("Time (s)", _SECONDS),
        proofs=("Proofs", _COUNT),
    )
    return [table for table in (summary, tests, detail) if table.rows]


def _table(title: str, about: str, frame: pd.DataFrame, **columns: tuple[str, str]) -> ReportTable:
    columns = {key: each for key, each in columns.items() if frame[key].notna().any()}
    cells = [[_cell(value, style) for value in frame[key]] for key, (_, style) in columns.items()]
    names = sum(style == _TEXT for _, style in columns.values())
    header = [heading for heading, _ in columns.values()]
    return ReportTable(title, about, header, [list(row) for row in zip(*cells, strict=True)], names)


def _cell(value: Any, style: str) -> str:
    if style == _TEXT:
        return " ".join(str(value).split())
    return "" if pd.isna(value) else format(float(value), f"z{style}")


def as_markdown(table: ReportTable) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(re.sub(r"([\\`*_\[\]|$~])", r"\\\1", c) for c in cells) + " |"

    rule = "|" + "---|" * table.names + "--:|" * (len(table.header) - table.names)
    body = "\n".join([line(table.header), rule, *map(line, table.rows)])
    body = body.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return f"## {table.title}\n\n{table.about}\n\n{body}\n"


def as_latex(table: ReportTable) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    start = [rf"\begin{{longtable}}{{{columns}}}", rf"\caption{{{table.title}}} \\", r"\toprule"]
    head = [line(table.header), r"\midrule", r"\endhead"]
    return "\n".join(
        [*start, *head, *map(line, table.rows), r"\bottomrule", r"\end{longtable}", ""]
    )


def as_csv(runs: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def as_text(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    words = runs.select_dtypes(exclude="number").columns
    safe = runs.assign(**{column: runs[column].map(as_text) for column in words})
    return safe.to_csv(index=False, lineterminator="\n")
