"""The paper's GRASP: section 4, with its four variants and path relinking."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tightgap.core.arrays import Ints
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.papers import well_phases as phases
from tightgap.heuristics.prp_ump.schedule import (
    Field,
    Schedule,
    field_of,
    load,
    new_schedule,
    solution_of,
)
from tightgap.instances.prp_ump.problem import WellRouting

_PAPERS_ITERATIONS = 200


@dataclass(frozen=True)
class Options:
    #: G1 and G2 build by petals, G3 and G4 by nearest insertion. G2 and G4 search periods first.
    variant: Literal["g1", "g2", "g3", "g4"] = "g4"
    relink: bool = True
    alpha: float = between(0.3, 0, 1)
    elite: int = between(4, 1)


def grasp(problem: WellRouting, run: Run, options: Options) -> None:
    """Until the run's limit, or for the paper's 200 iterations if it has none."""
    run.ledger.activity = "grasp"
    field, rng = field_of(problem), np.random.default_rng(run.budget.seed)
    schedule = new_schedule(field)
    by_petals = options.variant in ("g1", "g2")
    lists = phases.new_lists(field, schedule, by_petals, options.alpha, stream(run.budget.seed))
    searches = [phases.daily_search, phases.periodic_search][
        :: -1 if options.variant in ("g2", "g4") else 1
    ]
    most = _PAPERS_ITERATIONS if run.budget.is_open_ended else math.inf
    elite: list[tuple[float, Ints]] = []
    best = -math.inf

    def note() -> None:
        nonlocal best
        if schedule.value[0] > best:
            best = schedule.value[0]
            run.ledger.offer(solution_of(field, schedule.stops))

    while run.iterations < most and not (run.iterations and run.stopped):
        phases.construct(field, schedule, lists)
        for local_search in searches:
            if not run.stopped:
                local_search(field, schedule, lists)
        note()
        if options.relink and elite and not run.stopped:
            _relink(field, schedule, lists, elite[rng.integers(len(elite))][1], run)
            note()
        if all(schedule.value[0] != value for value, _ in elite):
            elite.append((schedule.value[0], schedule.stops.copy()))
            elite = sorted(elite, key=lambda each: -each[0])[: options.elite]
        run.iterations += 1
        run.count("iterations")


def _relink(field: Field, schedule: Schedule, lists: phases.Lists, guide: Ints, run: Run) -> None:
    """Take over the guide's days, the most gainful first, and end at the best schedule met."""
    best, best_value = schedule.stops.copy(), schedule.value[0]
    waiting = np.ones(field.days, bool)
    for _ in range(field.days - 1):
        phases.take_best_day(field, schedule, lists, guide, waiting)
        if schedule.value[0] > best_value:
            best, best_value = schedule.stops.copy(), schedule.value[0]
        if run.stopped:
            break
    load(field, schedule, best)
