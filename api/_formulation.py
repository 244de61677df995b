"""The formulation that users hold: a Pyomo model to change, and its link to solutions."""

import copy
import html
import inspect
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo

from tightgap._methods import formulation_of
from tightgap._result import Result, checked_solution
from tightgap.core.budget import Budget
from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.core.ledger import Ledger
from tightgap.core.options import build
from tightgap.core.run import Run
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem
from tightgap.solvers.changes import Snapshot
from tightgap.solvers.compiler import linear
from tightgap.solvers.relaxation import Relaxation, relaxation_of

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
        self._decisions = family_of(problem.kind).decisions(problem)
        self._decision_variables = self._encoding.decision_variables
        #: The last solution that the variables were set to.
        self._loaded: Solution | None = None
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

        It is not checked: `tightgap.check` does that. Where the formulation is `decisions` and
        those leave flows or routes open, they are solved for.
        """
        variable = self._decision_variables[0]
        taken = dict(getattr(variable, "loaded", None) or {})
        members = variable._data.items()
        if self._loaded is None and len(variable) and all(x.value is None for _, x in members):
            raise InputError(
                "the variables have no values yet; solve the model, or load a solution"
            )
        for index, member in members:
            taken[index] = round(value := member.value or 0.0)
            if abs(value - taken[index]) > 1e-4:
                raise InputError(f"{member.name} is {value:g}, so the values are no solution")
        taken = {index: value for index, value in taken.items() if value}
        if self._loaded is not None and self._spells(self._loaded):
            return copy.deepcopy(self._loaded)
        if self.name != "decisions":
            return self._made_exact(self._encoding.decode(), taken)
        return self._decisions.spelt(taken) if self._decisions.are_whole else self._completed(taken)

    def load(self, solution: Result | Solution) -> None:
        """Set the formulation's own variables to a result or solution. Fixed ones stay."""
        self._assign(checked_solution(self.problem, solution, "the solution"))

    def relax(self, time_limit: float | None = None) -> Relaxation:
        """Solve the model's LP relaxation, and give its bound, its values and its duals."""
        if self.name == "decisions":
            raise InputError(
                "'decisions' has none of the problem's rules; relax a full formulation"
            )
        run = Run(Ledger(None), build(Budget, {"time_limit": time_limit}))  # type: ignore[arg-type]
        return relaxation_of(self.model, self._snapshot.changes(lambda: None), run)

    def _assign(self, solution: Solution) -> None:
        self._loaded = solution
        for variable, value in self._encoding.encode(solution):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _spells(self, solution: Solution) -> bool:
        return all(each.value == value for each, value in self._encoding.encode(solution))

    def _made_exact(self, solution: Solution, taken: dict[Any, float]) -> Solution:
        """A solver's flows may pass a capacity by its tolerance, which the checker refuses."""
        if self._decisions.idle_costs is None or family_of(self.problem.kind).check(
            self.problem, solution
        ):
            return solution
        with suppress(InputError):
            return self._completed(taken)
        return solution

    def _completed(self, taken: dict[Any, float]) -> Solution:
        """The best flows or routes with these decisions."""
        from tightgap._solve import solve

        fixed = Formulation(self.problem, "decisions")
        for index, member in fixed._decision_variables[0].items():
            member.fix(taken.get(index, 0))
        for theirs, ours in zip(
            self._decision_variables[1:], fixed._decision_variables[1:], strict=True
        ):
            for index, member in theirs.items():
                if member.value is not None:
                    ours[index].fix(round(member.value))
        result = solve(fixed)
        if result.solution is None:
            raise InputError(
                f"no solution was found with these decisions: the status is {result.status}"
            )
        return result.solution

    def _is_decision(self, variable: Any) -> bool:
        return any(variable.parent_component() is each for each in self._decision_variables)

    def _is_inner(self, variable: Any) -> bool:
        """Whether it is one of ours that only a full formulation has."""
        return self._snapshot.is_ours(variable) and not self._is_decision(variable)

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
        methods = (self.add_cost, self.solution, self.load, self.relax)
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
