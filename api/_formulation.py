"""The formulation that users hold: a Pyomo model to change, and its link to solutions."""

import html
import inspect
from typing import Any

import pyomo.environ as pyo

from tightgap._methods import formulation_of
from tightgap._result import Result, checked_solution
from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem
from tightgap.solvers.changes import Snapshot, created_variables
from tightgap.solvers.compiler import linear

_KINDS = {pyo.Var: "Variables", pyo.Objective: "Objective", pyo.Constraint: "Constraints"}


class Formulation:
    """What `formulate` returns. `help(formulation)` lists its variables and constraints.

    Attributes:
        model: A plain Pyomo ConcreteModel. Add variables and linear constraints to it, or fix
            variables, then pass the formulation to `solve`. Afterwards its variables hold the
            solution.
        problem: The problem that it models.
        name: Which of the problem's formulations it is.
    """

    def __init__(self, problem: Problem, name: str | None = None) -> None:
        row = formulation_of(problem.kind, name)
        row.require_fit(problem)
        self._encoding = row.function()(problem, lambda: None)
        self.problem, self.name, self.model = problem, self._encoding.name, self._encoding.model
        self._snapshot = Snapshot(self.model, problem.maximise)
        self._about = inspect.getdoc(row.function()) or ""
        self.__doc__ = self._description()

    def add_cost(self, expression: Any) -> None:
        """Add a linear cost to the objective, or subtract it if the objective is maximised."""
        linear(expression, "the added cost")
        model = self.model
        objective = next(model.component_data_objects(pyo.Objective, active=True), None)
        if objective is None:
            sense = pyo.maximize if self.problem.maximise else pyo.minimize
            doc = "What is added to the problem's own objective."
            model.added_cost = objective = pyo.Objective(expr=0, sense=sense, doc=doc)
        is_gain = objective.sense == pyo.maximize
        objective.set_value(objective.expr + (-expression if is_gain else expression))

    def solution(self) -> Solution:
        """The solution that the variables' values spell out, however they were solved.

        It is not checked: `tightgap.check` does that.
        """
        ours = [each for each in created_variables(self.model) if self._snapshot.is_ours(each)]
        if ours and all(each.value is None or each.fixed for each in ours):
            if not all(each.fixed for each in ours):
                raise InputError("the variables have no values yet; solve the model, or load one")
        for each in ours:
            if each.is_integer() and abs((value := each.value or 0) - round(value)) > 1e-4:
                raise InputError(f"{each.name} is {value:g}, so the values are no solution")
        return self._encoding.decode()  # type: ignore[no-any-return]

    def load(self, solution: Result | Solution) -> None:
        """Set the formulation's own variables to a result or solution. Fixed ones stay."""
        self._assign(checked_solution(self.problem, solution, "the solution"))

    def _assign(self, solution: Solution) -> None:
        for variable, value in self._encoding.encode(solution):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _components(self) -> dict[str, list[tuple[str, int, str]]]:
        """By kind, each component's name, size and meaning."""
        return {
            title: [
                (each.name, len(each), each.doc or "")
                for each in self.model.component_objects(kind, active=True)
                if len(each)
            ]
            for kind, title in _KINDS.items()
        }

    def _description(self) -> str:
        lines = [
            f"The formulation {self.name!r} of a {self.problem.kind} problem.",
            "",
            self._about,
        ]
        for title, components in self._components().items():
            lines += ["", f"{title}:"] * bool(components)
            lines += [f"    {name} ({size}): {doc}" for name, size, doc in components]
        methods = (self.add_cost, self.solution, self.load)
        lines += ["", "Change `model`, and pass the formulation to `tightgap.solve`. Methods:"]
        lines += [
            f"    {each.__name__}: {(each.__doc__ or '').splitlines()[0]}" for each in methods
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>"
            + "".join(
                f'<td style="text-align:left">{html.escape(str(cell))}</td>'
                for cell in (title if at == 0 else "", *component)
            )
            + "</tr>"
            for title, components in self._components().items()
            for at, component in enumerate(components)
        )
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><table>{rows}</table>"

    def __repr__(self) -> str:
        variables, constraints = (
            sum(size for _, size, _ in self._components()[title])
            for title in ("Variables", "Constraints")
        )
        return (
            f"<Formulation {self.name!r} of {self.problem.name or self.problem.kind}: "
            f"{variables} variables, {constraints} constraints>"
        )
