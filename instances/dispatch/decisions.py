"""The decisions at a terminal: the links on which a vehicle leaves."""

from tightgap.core.arrays import Floats
from tightgap.instances.decisions import Openings
from tightgap.instances.dispatch.problem import Dispatch


class OpenLinks(Openings):
    variable, meaning = "z", "1 if a vehicle leaves on the link."
    problem: Dispatch

    def __init__(self, problem: Dispatch) -> None:
        super().__init__(problem, (problem.size,))

    @property
    def idle_costs(self) -> Floats:
        return self.problem.fixed_cost

    def with_arcs(self, fixed: Floats, most: Floats) -> Dispatch:
        return self.problem.replace(fixed_cost=fixed, capacity=self.problem.capacity * most)
