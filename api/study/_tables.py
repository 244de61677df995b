"""The report's tables as text cells, and as Markdown, LaTeX and CSV. Names always stay text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tightgap.study._frames import by_instance, by_method, paired_tests
from tightgap.study._rounding import amount, count, percent, probability, three_digits

#: A column's heading, and how its numbers are written. A column of names has None.
_Column = tuple[str, Callable[[float], str] | None]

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
        "Found counts the runs that found a solution, and Proved those that proved it optimal or "
        "proved that there is none. Gap to best bound is the most by which a method's solutions "
        "can miss the optimum, judged by the best bound of any run. Own gap is what its runs "
        "proved by themselves. Both are means over the runs that found a solution. Dev and MinDev "
        "say how far its mean and its best run are from the best objective in the study, averaged "
        "over instances. #Best counts the instances where it reaches that objective. Score counts "
        "the methods that beat it, summed over instances, so lower is better. Time is the "
        "geometric mean, shifted by 1 s.",
        by_method(runs, cells),
        method=("Method", None),
        runs=("Runs", count),
        solved=("Found", count),
        proofs=("Proved", count),
        to_bound=("Gap to best bound", percent),
        own_gap=("Own gap", percent),
        hits=("At reference", count),
        to_reference=("To reference", percent),
        dev=("Dev", percent),
        min_dev=("MinDev", percent),
        wins=("#Best", count),
        score=("Score", count),
        shifted_seconds=("Time (s)", three_digits),
        total_seconds=("Total (s)", three_digits),
    )
    tests = _table(
        "Paired tests",
        "Instances on which the first method's mean objective is better, tied or worse, and the "
        "two-sided Wilcoxon signed-rank test on the relative differences. A Holm-corrected p below "
        "0.05 is commonly read as a real difference.",
        paired_tests(cells),
        one=("Method", None),
        two=("Against", None),
        better=("Better", count),
        tied=("Tied", count),
        worse=("Worse", count),
        p=("p", probability),
        holm=("p (Holm)", probability),
    )
    detail = _table(
        "Instances",
        "Gaps and time are means over the seeds. The best bound is the tightest that any run "
        "proved on the instance. The figures are rounded, and runs.csv has them in full.",
        cells,
        instance=("Instance", None),
        method=("Method", None),
        runs=("Runs", count),
        solved=("Found", count),
        best=("Best", amount),
        mean=("Mean", amount),
        spread=("Std. dev.", three_digits),
        reference=("Reference", amount),
        to_reference=("To reference", percent),
        to_bound=("Gap to best bound", percent),
        seconds=("Time (s)", three_digits),
        proofs=("Proved", count),
    )
    return [table for table in (summary, tests, detail) if table.rows]


def _table(title: str, about: str, frame: pd.DataFrame, **columns: _Column) -> ReportTable:
    columns = {key: each for key, each in columns.items() if frame[key].notna().any()}
    cells = [[_cell(value, style) for value in frame[key]] for key, (_, style) in columns.items()]
    names = sum(style is None for _, style in columns.values())
    header = [heading for heading, _ in columns.values()]
    return ReportTable(title, about, header, [list(row) for row in zip(*cells, strict=True)], names)


def _cell(value: Any, style: Callable[[float], str] | None) -> str:
    if style is None:
        return " ".join(str(value).split())
    return "" if pd.isna(value) else style(float(value))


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
