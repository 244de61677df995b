"""The result that users hold: stored fields, summary, plot, saving and loading."""

import html
import os
import re
import textwrap
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tightgap._plans import check_result_path, tables_of, write_plan
from tightgap._stored import read_solution
from tightgap.core.check import Solution
from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, blaming, parse_json, read_text, replacing, write_text
from tightgap.core.result import Outcome
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

#: A summary shows so many rows, and in the terminal so many lines of each and in all.
_MOST_ROWS, _MOST_LINES_OF_A_ROW, _MOST_LINES = 30, 6, 40
_WIDTH = 100
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


class Result(Outcome):
    """What `solve` returns.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: What the checker computes from `solution`.
        bound: No solution is better than this.
        gap: `|objective - bound| / |objective|`, so 0.01 is 1%.
        solution: In the JSON form of its problem, such as `{"routes": [[3, 1], [2]]}`.
        history: Rows of `[seconds, objective, bound]`.
        stop_reason: Why the run ended, such as "optimal" or "time_limit".
        seconds: How long it took, without compiling.
        message: Remarks in words, such as why there is no solution.
        stats: The method's own counts and times. Their keys may change between releases.
        notes: What had to be assumed when the problem was read.
    """

    _instance: Problem | None = None
    _stored_notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._stored_notes or (self._instance.notes if self._instance else ())

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON object."""
        return super().to_dict() | ({"notes": list(self.notes)} if self.notes else {})

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """The result that `to_dict` gave."""
        result, notes = super().from_dict(content), content.get("notes") or []
        if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
            raise InputError("notes must be a JSON list of texts")
        vars(result)["_stored_notes"] = tuple(notes)
        return result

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
            write_plan(path, suffix, self._needed_instance(), self, self.notes)

    def tables(self) -> "dict[str, DataFrame]":
        """The plan's sheets, as `save` would write them to a workbook."""
        return tables_of(self._needed_instance(), self, self.notes)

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
            lines += ["", *table.lines, *(line for row in _aligned(table) for line in row)]
        return _printable(lines)

    def _for_terminal(self) -> str:
        """A shorter summary that ends with the result, so that a listing cannot push it away."""
        if self._instance is None or self.solution is None:
            return _printable([*self._remarks(), self._headline()])
        table = family_of(self.problem).describe(self._instance, self.solution)
        header, *rows = _aligned(Table([], table.header, table.rows[:_MOST_ROWS]))
        listing, shown, is_cut = [*table.lines, *header], 0, False
        for row in rows:
            if len(listing) >= _MOST_LINES:
                break
            if len(row) > _MOST_LINES_OF_A_ROW:
                indent = " " * (len(row[-1]) - len(row[-1].lstrip()))
                row, is_cut = [*row[: _MOST_LINES_OF_A_ROW - 2], f"{indent}...", row[-1]], True
            listing += row
            shown += 1
        if is_cut or shown < len(table.rows):
            part = f"{shown} of {len(table.rows)} rows{', some cut short' * is_cut}"
            listing.append(f"This shows {part}; --out saves the whole plan.")
        return _printable([*listing, "", *self._remarks(), self._headline()])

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
        remarks += self.notes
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
    """The solution that a user handed over, by itself, in a result or in a file."""
    if isinstance(given, str | os.PathLike):
        with blaming(given):
            given = read_solution(given, problem).solution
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


def _printable(lines: list[str]) -> str:
    """A label must not be able to steer the terminal."""
    return "\n".join(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)


def _aligned(table: Table) -> list[list[str]]:
    """The lines of each row. Columns are padded to one width, with the last one wrapped."""
    rows = [table.header, *table.rows]
    widths = [max(len(row[i]) for row in rows) for i in range(len(table.header) - 1)]
    lines = []
    for *cells, last in rows:
        start = "".join(f"{cell:>{width}}  " for cell, width in zip(cells, widths, strict=True))
        room = max(_WIDTH - len(start), 40)
        first, *rest = textwrap.wrap(last.replace(" (", "\0("), room) or [""]
        lines.append([start + first, *(" " * len(start) + line for line in rest)])
    return [[line.replace("\0", " ") for line in row] for row in lines]
