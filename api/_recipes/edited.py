"""Solving a full formulation that a modeller has changed, on a solver."""

from tightgap._methods import warm_up
from tightgap._recipes.mip import MIPOptions
from tightgap._recipes.phases import Share
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.models.encoding import Encoding
from tightgap.solvers.bridge import EditedBridge
from tightgap.solvers.changes import Changes


def by_mip(
    encoding: Encoding, changes: Changes, run: Run, options: MIPOptions, start: Solution | None
) -> None:
    bridge, ledger = EditedBridge(encoding, run, changes, False), run.ledger
    is_given = start is not None
    if start is None and options.warm_start:
        # Its own ledger: what the heuristic finds may break the user's constraints.
        aside = run.aside(ledger.checker, 1.0)
        warm_up(encoding.problem, aside, Share.BEFORE_MIP)
        start = aside.ledger.solution
    try:
        if start is not None:
            is_taken = bridge.take(start)
            ledger.stats["warm_start"] = "taken" if is_taken else "rejected"
            if is_given and not is_taken:
                ledger.note("The start breaks a constraint of the model, so it was not used.")
        bridge.solve()
    finally:
        if bridge.best is not None:
            bridge.compiled.assign(bridge.best)
