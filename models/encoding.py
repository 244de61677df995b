"""A Pyomo model together with the way between its variables and a problem's solutions."""

from collections.abc import Iterator, Mapping
from typing import Any

from tightgap.core.check import Solution
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem

#: By the name of a variable, its values by index. Those that are left out are 0.
Values = dict[str, Mapping[Any, float]]


class Encoding:
    """What each formulation's function returns. Users hold it through a `Formulation`."""

    #: Whether the model leaves out a rule of the problem, so that its optimum is only a bound.
    is_relaxation = False

    def __init__(self, problem: Problem, name: str, model: Any) -> None:
        self.problem, self.name, self.model = problem, name, model

    @property
    def decision_variables(self) -> list[Any]:
        """Those that every formulation of the problem has, under the same names."""
        return [*map(self.model.component, family_of(self.problem.kind).decisions.names())]

    @property
    def deciding(self) -> Any:
        """The whole variable that settles a solution and its cost, if there is one."""
        return None

    def values(self, solution: Solution) -> Values:
        """What all of the model's variables are in a feasible solution."""
        raise NotImplementedError

    def decode(self) -> Solution:
        """The solution that the variables' values spell out."""
        raise NotImplementedError

    def decode_decided(self) -> Solution:
        """The solution that the `deciding` variable alone spells out."""
        return self.decode()

    def encode(self, solution: Solution) -> Iterator[tuple[Any, float]]:
        """Each variable with its value in `solution`."""
        for name, given in self.values(solution).items():
            if (component := self.model.component(name)) is not None:
                for index, variable in component._data.items():
                    yield variable, float(given.get(index, 0))


def chosen(variable: Any) -> list[Any]:
    """The indices at which a binary variable is 1."""
    return [index for index, each in variable._data.items() if (each.value or 0) > 0.5]
