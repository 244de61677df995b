"""What fcnd, dispatch and snd share once they are a `Design`: flows by LP, bounds and proofs."""

import math
from dataclasses import dataclass

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.decomposition.design.lagrangian import Lagrangian
from tightgap.decomposition.design.search import ExactSearch
from tightgap.instances.design.network import Design, tidied
from tightgap.instances.design.view import FlowView
from tightgap.solvers.design.path_lp import PathLP


@dataclass
class Workshop:
    """A problem's design and a run. Whatever is offered goes to the run's ledger."""

    view: FlowView
    run: Run

    def __post_init__(self) -> None:
        self.design, self.ledger = self.view.design, self.run.ledger
        self._relaxation: Lagrangian | None = None
        if not self.design.quantity.any():
            self.offer(self.design, np.zeros(0))
            self.ledger.prove(0.0)
            raise OutOfBudget

    @property
    def magnitude(self) -> float:
        return self.ledger.objective or self.ledger.bound or self.design.ceiling

    def offer(self, design: Design, flow: Floats) -> None:
        if design.total(flow) < (self.ledger.objective or math.inf) * (1 - 1e-12):
            self.ledger.offer(self.view.solution(design, flow))

    def incumbent(self) -> Floats:
        """By pair of the whole design."""
        assert self.ledger.solution is not None
        return tidied(self.design, self.view.flow(self.design, self.ledger.solution))

    def polished(self, design: Design, flow: Floats, run: Run) -> Floats:
        """The cheapest flow on the same vehicles."""
        vehicles = np.where(design.is_free, design.most, design.vehicles(flow))
        running = vehicles[design.arc] > 0
        part = design.keeping(running)._replace(fixed=0 * design.fixed, most=vehicles)
        program, better = PathLP(part, run, self.magnitude), np.zeros(len(flow))
        if not program.solve():
            return flow
        better[running] = tidied(part, program.flow())
        return better if design.total(better) < design.total(flow) else flow

    def relax(self, run: Run, steps: int) -> Lagrangian:
        """Prove the Lagrangian bound. A later call goes on from this one."""
        self.ledger.activity = "Lagrangian bound"
        with run.timing("lagrangian"):
            self._relaxation = relaxation = self._relaxation or Lagrangian(self.design)
            for _ in range(0, int(min(steps, 5 * run.iteration_limit + 1)), relaxation.slice):
                goal = self.ledger.objective or 2 * self.magnitude
                self.ledger.prove(relaxation.ascend(lambda: run.stopped, goal, relaxation.slice))
                if run.stopped or relaxation.has_stalled:
                    break
        return relaxation

    def exact(self, run: Run) -> ExactSearch:
        """The search for a proof. There must be a solution, and `relax` must have run."""
        assert self._relaxation is not None
        return ExactSearch(self.view, run, self._relaxation)
