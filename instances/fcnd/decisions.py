"""The decisions of fixed-charge design: the arcs that are open."""

from tightgap.core.arrays import Floats
from tightgap.instances.decisions import Openings
from tightgap.instances.fcnd.problem import FixedChargeDesign


class OpenArcs(Openings):
    variable, meaning = "y", "1 if the arc is open."
    problem: FixedChargeDesign

    def __init__(self, problem: FixedChargeDesign) -> None:
        super().__init__(problem, problem._arrays.tail.shape)

    @property
    def idle_costs(self) -> Floats:
        return self.problem._arrays.fixed_cost

    def with_arcs(self, fixed: Floats, most: Floats) -> FixedChargeDesign:
        arcs = [
            arc | {"fixed_cost": cost} | ({} if may_open else {"capacity": 0.0})
            for arc, cost, may_open in zip(self.problem.arcs, fixed, most, strict=True)
        ]
        return self.problem.replace(arcs=arcs)
