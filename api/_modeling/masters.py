"""Each problem's exact method, with a modeller's side constraints in its master."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from tightgap._methods import METHODS, Row
from tightgap._modeling.probing import check_guide
from tightgap._recipes.phases import prove
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.decomposition.routing.ascent import BoundOptions
from tightgap.decomposition.routing.rounds import raise_bound
from tightgap.instances.decisions import Terms
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem
from tightgap.instances.vrpspd.problem import VRPSPD
from tightgap.solvers.side import Charges, Side

#: By problem, its recipe `(problem, run, side)`, and the size up to which a proof is likely.
_MASTERS: dict[str, tuple[Row, float]] = {
    "vrpspd": (METHODS["vrpspd"]["bnp"], 100),
    "vrp": (METHODS["vrp"]["bnp"], 100),
    "hub": (METHODS["hub"]["benders"], 600),
    "ndp-uof": (METHODS["ndp-uof"]["cuts"], 50),
    "fcnd": (METHODS["fcnd"]["auto"], 15),
    "dispatch": (METHODS["dispatch"]["auto"], 150),
    "snd": (METHODS["snd"]["auto"], 100),
    "prp-ump": (METHODS["prp-ump"]["bnp"], 30),
}


#: The shares of the time left for the bound with prices, and for a proof without the rows.
_PRICED_BOUND, _WITHOUT_SIDE = 0.7, 0.5


def is_provable(problem: Problem) -> bool:
    return problem.size <= _MASTERS[problem.kind][1]


def prove_without_side(problem: Problem, run: Run) -> None:
    """The plain problem is a relaxation. If the rows do not bind, its proof is far quicker."""
    decisions = family_of(problem.kind).decisions(problem)
    aside = run.aside(partial(check_guide, decisions, problem), _WITHOUT_SIDE)
    if run.ledger.solution is not None:
        aside.ledger.offer(run.ledger.solution)
    with suppress(OutOfBudget):
        METHODS[problem.kind]["auto"].function()(problem, aside, NoOptions())
    if aside.ledger.solution is not None:
        run.ledger.offer(aside.ledger.solution)
    if aside.ledger.bound is not None:
        run.ledger.prove(aside.ledger.bound)


def bound_with_prices(problem: Problem, side: Side, charges: Charges, run: Run) -> None:
    """For routing, where the master is weak on large instances: the rows are priced out, and the
    Lagrangian bound is taken of the problem with those charges in its distances."""
    if not isinstance(problem, VRPSPD) or is_provable(problem) or not np.isfinite(charges.constant):
        return
    family, free = family_of(problem.kind), np.zeros(len(side.decisions))
    terms = Terms(side.decisions, charges.costs, free, free + 1)
    priced, offset, left = family.decisions(problem).absorb(terms)
    if left.cost.any():
        return
    assert isinstance(priced, VRPSPD)
    with run.bounding() as bounding:
        aside = bounding.aside(partial(family.check, priced), _PRICED_BOUND)
        if run.ledger.solution is not None:
            aside.ledger.offer(run.ledger.solution)
        raise_bound(priced, aside, BoundOptions())
    if aside.ledger.bound is not None:
        parts = np.array([aside.ledger.bound, offset, charges.constant])
        run.ledger.prove(parts.sum() - ROUNDING * np.abs(parts).sum())


def prove_with_side(problem: Problem, side: Side, run: Run) -> None:
    """The recipe is the function `with_side` beside the problem's exact method."""
    row = _MASTERS[problem.kind][0]
    if problem.size > row.largest:
        return
    search: Callable[[Any, Run, Side], None] = row.function("with_side")
    with run.bounding() as bounding:
        if run.ledger.solution is None and side.has_costs:
            # Infeasibility is proved against a ceiling on the costs, which only the problem's have.
            with suppress(OutOfBudget):
                first = bounding.until_a_solution()
                first.iteration_limit = bounding.iteration_limit
                prove(first, lambda part: search(problem, part, side.without_costs()))
            if run.ledger.solution is None:
                return
        prove(bounding, lambda part: search(problem, part, side))
