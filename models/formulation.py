"""A Pyomo model together with the way between its variables and solutions."""

from collections.abc import Iterable
from typing import Any

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.problem import Problem


class Formulation:
    """What `formulate` returns.

    Attributes:
        model: A plain Pyomo ConcreteModel. Add variables and linear constraints to it, then pass
            the formulation to `solve`; afterwards the variables hold the solution.
        problem: The problem that it models.
        name: Which of the problem's formulations it is.
    """

    def __init__(self, problem: Problem, name: str, model: Any) -> None:
        self.problem = problem
        self.name = name
        self.model = model
        self._objective = self._objectives()

    def _encode(self, solution: Solution) -> Iterable[tuple[Any, float]]:
        """The variables that spell out `solution`, each with its value."""
        raise NotImplementedError

    def _decode(self) -> Solution:
        """The solution that the variables' values spell out."""
        raise NotImplementedError

    def _objectives(self) -> list[tuple[Any, Any, int]]:
        from pyomo.environ import Objective

        found = self.model.component_data_objects(Objective, active=True)
        # `+=` can grow a sum in place, so its length is part of its identity.
        return [(each.expr, each.sense, getattr(each.expr, "_nargs", 0)) for each in found]

    def _require_own_objective(self) -> None:
        now, then = self._objectives(), self._objective
        if len(now) != 1 or now[0][0] is not then[0][0] or now[0][1:] != then[0][1:]:
            raise InputError(
                "the model's objective was changed, so its bound would not be one on the problem's "
                "objective. Add constraints only, or solve formulation.model with Pyomo itself."
            )

    def __repr__(self) -> str:
        return (
            f"<Formulation {self.name!r} of {self.problem.name or self.problem.kind}: "
            f"{self.model.nvariables()} variables, {self.model.nconstraints()} constraints>"
        )
