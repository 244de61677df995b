"""The result that users hold: stored fields, summary, plot, saving and loading."""

import html
import re
import textwrap
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Self

from tightgap._plans import check_result_path, tables_of, write_plan
from tightgap.core.check import Solution
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, blaming, parse_json, read_text, replacing, write_text
from tightgap.core.result import Outcome
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_ROWS = 30
_WIDTH = 100
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


class Result(Outcome):
    """What `solve` returns.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: What the checker computes from `solution`.
        bound: No solution is better than this.
        gap: |objective - bound| / |objective|.
        solution: In the JSON form of its problem, such as `{"routes": [[3, 1], [2]]}`.
        history: Rows of `[seconds, objective, bound]`.
        stop_reason, message, stats: Why the run ended, remarks in words, and the method's counts.
    """

    _instance: Problem | None = None

    @classmethod
    def load(cls, path: PathLike, problem: Problem | None = None) -> Self:
        """Read a saved result. Give its `problem` to get the plot and the full summary."""
        with blaming(path):
            result = cls.from_dict(parse_json(read_text(path)))
            if problem is not None and problem.kind != result.problem:
                raise InputError(f"is a result of a {result.problem}, not of a {problem.kind}")
        return result._about(problem)

    def save(self, path: PathLike) -> None:
        """Write the result as .json, its plan as .xlsx or .csv, or routes as .geojson or .sol."""
        suffix = check_result_path(path, self.problem, self._instance)
        if suffix == ".json":
            write_text(path, self.to_json() + "\n")
        else:
            write_plan(path, suffix, self._needed_instance(), self)

    def tables(self) -> "dict[str, DataFrame]":
        """The plan's sheets, as `save` would write them to a workbook."""
        return tables_of(self._needed_instance(), self)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the solution, and write the picture to `path` if one is given."""
        instance = self._needed_instance()
        if self.solution is None:
            raise InputError(f"there is no solution to plot: the status is {self.status}")
        if path is not None:
            check_picture_path(path)
        module = import_module(f"tightgap._plots.{self.problem.replace('-', '_')}")
        figure: Figure = import_module("tightgap._plots.canvas").new_figure(shown=path is None)
        module.draw(figure, instance, self.solution)
        figure.suptitle(self._headline(), parse_math=False)
        if path is not None:
            with replacing(path) as draft:
                figure.savefig(draft, dpi=130)
        return figure

    def summary(self) -> str:
        """The result and its solution, for a person to read."""
        lines = [self._headline(), *self._remarks()]
        if table := self._table():
            lines += ["", *table.lines, *_aligned(table)]
        # A label must not be able to steer the terminal.
        return "\n".join(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Result {self._headline()}>"

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            start = f'<{tag} style="text-align:left">'
            return "<tr>" + "".join(f"{start}{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        table = self._table()
        lines = map(html.escape, self._remarks() + (table.lines if table else []))
        text = f"<p><b>{html.escape(self._headline())}</b><br>{'<br>'.join(lines)}</p>"
        if table is None:
            return text
        body = "".join(row(cells, "td") for cells in table.rows)
        return f"{text}<table>{row(table.header, 'th')}{body}</table>"

    def _about(self, problem: Problem | None) -> Self:
        vars(self)["_instance"] = problem
        return self

    def _needed_instance(self) -> Problem:
        if self._instance is None:
            raise InputError("this needs the problem: use Result.load(path, problem)")
        return self._instance

    def _headline(self) -> str:
        facts = [f"{self.instance or self.problem}: {self.status}"]
        if self.objective is not None:
            facts.append(f"objective {self.objective:.9g}")
        if self.bound is not None:
            facts.append(f"bound {self.bound:.9g}")
        if self.gap is not None:
            facts.append(f"gap {self.gap:.2%}")
        return ", ".join(facts)

    def _remarks(self) -> list[str]:
        reason = (self.stop_reason or "unknown").replace("_", " ")
        remarks = [f"{self.method}, seed {self.seed}, {self.seconds:.2f} s, stopped: {reason}"]
        counts = [
            f"{key.replace('_', ' ')} {value:.9g}"
            for key, value in self.stats.items()
            if isinstance(value, int | float)
        ]
        times = [f"{task} {spent:.2f} s" for task, spent in self.stats.get("seconds", {}).items()]
        remarks += [", ".join(each) for each in (counts, times) if each]
        remarks += self._instance.notes if self._instance else []
        return [*remarks, self.message] if self.message else remarks

    def _table(self) -> Table | None:
        if self._instance is None or self.solution is None:
            return None
        table = family_of(self.problem).describe(self._instance, self.solution)
        if len(table.rows) <= _MOST_ROWS:
            return table
        cut = f"The first {_MOST_ROWS} of {len(table.rows)} rows; the JSON has the whole solution."
        return Table([*table.lines, cut], table.header, table.rows[:_MOST_ROWS])


def solution_of(problem: Problem, given: object) -> Solution:
    """The solution that a user handed over, by itself or in a result."""
    if isinstance(given, Result):
        if given.problem != problem.kind:
            raise InputError(f"the result is of a {given.problem} problem, not of {problem.kind}")
        given = given.solution
    if given is None:
        raise InputError("there is no solution")
    if not isinstance(given, Mapping):
        raise InputError(f"a solution is a dictionary, not {type(given).__name__}")
    return dict(given)


def checked_solution(problem: Problem, given: object, what: str) -> Solution:
    """The same in plain lists, refused under the name `what` if it is not feasible."""
    family = family_of(problem.kind)
    solution = family.plain(solution_of(problem, given))
    if broken := family.check(problem, solution).violations:
        raise InputError(f"{what} is not feasible: {in_brief(broken)}")
    return solution


def in_brief(violations: tuple[str, ...]) -> str:
    more = f", and {len(violations) - 3} more" if len(violations) > 3 else ""
    return "; ".join(violations[:3]) + more


def check_picture_path(path: PathLike) -> None:
    if (suffix := Path(path).suffix.lower()) not in _PICTURES:
        raise InputError(f"{path}: {unknown('picture suffix', suffix, _PICTURES)}")


def _aligned(table: Table) -> list[str]:
    """Columns padded to one width, with the last one wrapped."""
    rows = [table.header, *table.rows]
    widths = [max(len(row[i]) for row in rows) for i in range(len(table.header) - 1)]
    lines = []
    for *cells, last in rows:
        start = "".join(f"{cell:>{width}}  " for cell, width in zip(cells, widths, strict=True))
        room = max(_WIDTH - len(start), 40)
        first, *rest = textwrap.wrap(last.replace(" (", "\0("), room) or [""]
        lines += [start + first, *(" " * len(start) + line for line in rest)]
    return [line.replace("\0", " ") for line in lines]
