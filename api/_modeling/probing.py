"""Running the heuristic on a guide: the problem with some decisions priced or fixed.

A rule such as "serve 8 before 9" may be written on variables that no heuristic knows. But its
indices say where to look. Probing turns over each decision among those indices in turn, x[8, 9] for
one, and lets the heuristic build the rest around it. The model then judges what comes out.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from tightgap._methods import METHODS, run_heuristic
from tightgap.core.arrays import Ints
from tightgap.core.check import Check, Solution
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.instances.decisions import Decisions, Terms
from tightgap.instances.families import family_of
from tightgap.instances.problem import Problem

#: A guide gets this share of the heuristic's usual iterations for a start.
_EFFORT = 0.5
_MOST_PROBES = 12


def check_guide(decisions: Decisions, guide: Problem, solution: Solution) -> Check:
    return decisions.check_terms(guide, solution, family_of(guide.kind).check(guide, solution))


def solve_guide(
    decisions: Decisions, terms: Terms, start: Solution | None, run: Run, seed: int
) -> list[Solution]:
    """The solutions that the heuristic meets on its way, ending with the best."""
    guide, found = decisions.guide(terms), []
    if family_of(guide.kind).obstacle(guide):
        return []

    def check(solution: Solution) -> Check:
        if verdict := check_guide(decisions, guide, solution):
            found.append(solution)
        return verdict

    enough = METHODS[guide.kind]["heuristic"].function("enough_for_a_start")(guide)
    aside = run.aside(check, 1.0, math.ceil(_EFFORT * enough))
    aside.budget = replace(aside.budget, seed=run.budget.seed + seed)
    aside.ledger.maximise = guide.maximise
    if start is not None:
        aside.ledger.offer(start)
    with suppress(OutOfBudget):
        run_heuristic(guide, aside)
    best = aside.ledger.solution
    return [] if best is None else [*(each for each in found if each is not best), best]


def decisions_among(seeds: list[Ints], decisions: Decisions, variable: Any) -> Ints:
    """Of the Pyomo variable, the members whose indices all come from one row's seeds or are 0."""
    indices = dict.fromkeys(
        index if len(index) > 1 else index[0]
        for among in [*seeds, *(np.append(each, 0) for each in seeds)]
        for index in product(among.tolist(), repeat=len(decisions.shape))
    )
    return decisions.number([index for index in indices if index in variable][:_MOST_PROBES])


def probes(
    decisions: Decisions, terms: Terms, solution: Solution, chosen: Ints, run: Run
) -> Iterator[Solution]:
    """For each chosen decision, good solutions in which it is not as in `solution`."""
    for done, decision in enumerate(chosen):
        run.checkpoint()
        turned = terms.including(decision, decisions.most)
        at = np.searchsorted(turned.decisions, decision)
        if turned.lower[at] < turned.upper[at]:
            is_taken = decisions.values(solution, chosen[done : done + 1])[0] > 0
            turned.lower[at] = turned.upper[at] = turned.lower[at] + (not is_taken)
            part = run.part(1 / (len(chosen) - done))
            yield from solve_guide(decisions, turned, None, part, done)[-2:]
