"""The method `mip`, which is the same for every problem."""

from dataclasses import dataclass

from tightgap._methods import full_formulation_of, warm_up
from tightgap._recipes.phases import Share
from tightgap.core.run import Run
from tightgap.instances.problem import Problem
from tightgap.solvers.bridge import Bridge


@dataclass(frozen=True)
class MIPOptions:
    formulation: str | None = None
    warm_start: bool = True


def mip(problem: Problem, run: Run, options: MIPOptions) -> None:
    row, ledger = full_formulation_of(problem.kind, options.formulation), run.ledger
    row.require_fit(problem)
    if options.warm_start and ledger.solution is None:
        warm_up(problem, run, Share.BEFORE_MIP)
    ledger.activity = "building the model"
    with run.timing("building"):
        encoding = row.function()(problem, run.checkpoint)
    bridge = Bridge(encoding, run)
    if ledger.solution is not None:
        ledger.stats["warm_start"] = "taken" if bridge.take(ledger.solution) else "rejected"
    bridge.solve()
