"""A run's best solution, as the methods on a `Design` see it: a flow by pair."""

import math

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView
from tightgap.solvers.design.arc_mip import ArcMIP
from tightgap.solvers.design.path_lp import PathLP
from tightgap.solvers.lp import NumericalTrouble


class FlowIncumbent:
    """Flows that are offered here go to the ledger. With nothing to send, it ends the run."""

    def __init__(self, view: FlowView, run: Run) -> None:
        self.view, self.design, self.ledger = view, view.design, run.ledger
        if not self.design.quantity.any():
            self.offer(self.design, np.zeros(0))
            run.checkpoint()

    @property
    def magnitude(self) -> float:
        """Roughly a solution's cost."""
        return self.ledger.objective or self.ledger.bound or self.design.ceiling

    def offer(self, design: Design, flow: Floats) -> None:
        if design.total(flow) < (self.ledger.objective or math.inf) * (1 - ROUNDING):
            self.ledger.offer(self.view.solution(design, flow))

    def polished(self, design: Design, flow: Floats, run: Run) -> Floats:
        """The cheapest flow on the same vehicles."""
        vehicles = np.where(design.is_free, design.most, design.vehicles(flow))
        running = vehicles[design.arc] > 0
        part = design.keeping(running)._replace(fixed=0 * design.fixed, most=vehicles)
        program, better = PathLP(part, run, self.magnitude), np.zeros(len(flow))
        try:
            if not program.solve():
                return flow
        except NumericalTrouble:
            return flow
        better[running] = tidied(part, program.flow())
        is_better = design.carries_all(better) and design.total(better) < design.total(flow)
        return better if is_better else flow

    def route_exactly(self, run: Run) -> None:
        """With every arc open, find a flow or prove that there is none, in exact numbers."""
        design = self.design

        def on_bound(bound: float) -> None:
            if bound == math.inf:
                self.ledger.prove_infeasible(
                    "Even with every arc open, there is too little capacity."
                )

        free = design._replace(fixed=0 * design.fixed)
        ArcMIP(free, design.most).solve(
            run.until_a_solution(), None, lambda flow: self.offer(design, flow), on_bound
        )
