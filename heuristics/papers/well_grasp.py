"""The method `grasp` for wells: section 4 of Gonçalves, Martins and Ochi, with its four variants.

An iteration builds a schedule with random choices and improves it by two local searches. Path
relinking then takes over the days of an elite schedule one by one, and keeps the best schedule on
the way. The phases are in `well_phases.py`.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tightgap.core.arrays import Ints
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.papers import well_phases as phases
from tightgap.heuristics.prp_ump.schedule import (
    Schedule,
    WellData,
    load,
    new_schedule,
    solution_of,
    well_data,
)
from tightgap.instances.prp_ump.problem import WellRouting

_PAPERS_ITERATIONS = 200


@dataclass(frozen=True)
class WellGraspOptions:
    #: G1 and G2 build by petals, G3 and G4 by nearest insertion. G2 and G4 search periods first.
    variant: Literal["g1", "g2", "g3", "g4"] = "g4"
    relink: bool = True
    alpha: float = between(0.3, 0, 1)
    elite: int = between(4, 1)


class _EliteSchedule(NamedTuple):
    value: float
    stops: Ints


def grasp(problem: WellRouting, run: Run, options: WellGraspOptions) -> None:
    """Until the run's limit, or for the paper's 200 iterations if it has none."""
    run.ledger.activity = "grasp"
    data, rng = well_data(problem), np.random.default_rng(run.budget.seed)
    schedule = new_schedule(data)
    by_petals = options.variant in ("g1", "g2")
    lists = phases.new_candidate_lists(
        data, schedule, by_petals, options.alpha, stream(run.budget.seed)
    )
    searches = [phases.daily_search, phases.periodic_search]
    if options.variant in ("g2", "g4"):
        searches.reverse()
    most = _PAPERS_ITERATIONS if run.budget.is_open_ended else math.inf
    elite: list[_EliteSchedule] = []
    best = -math.inf

    def report() -> None:
        nonlocal best
        if schedule.value[0] > best:
            best = schedule.value[0]
            run.ledger.offer(solution_of(data, schedule.stops))

    while run.iterations < most and not (run.iterations and run.stopped):
        phases.construct(data, schedule, lists)
        for local_search in searches:
            if not run.stopped:
                local_search(data, schedule, lists)
        report()
        if options.relink and elite and not run.stopped:
            _relink(data, schedule, elite[rng.integers(len(elite))].stops, run)
            report()
        if all(schedule.value[0] != each.value for each in elite):
            elite.append(_EliteSchedule(schedule.value[0], schedule.stops.copy()))
            elite = sorted(elite, key=lambda each: -each.value)[: options.elite]
        run.iterations += 1
        run.count("iterations")


def _relink(data: WellData, schedule: Schedule, guide: Ints, run: Run) -> None:
    """Take over the guide's days, the most gainful first, and end at the best schedule met."""
    best, best_value = schedule.stops.copy(), schedule.value[0]
    waiting = np.ones(data.days, bool)
    for _ in range(data.days - 1):
        phases.take_best_day(data, schedule, guide, waiting)
        if schedule.value[0] > best_value:
            best, best_value = schedule.stops.copy(), schedule.value[0]
        if run.stopped:
            break
    load(data, schedule, best)
