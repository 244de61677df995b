"""Ruin and recreate across days, under annealing."""

import math

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, step, wide
from tightgap.core.options import NoOptions
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import anneal_in_cycles
from tightgap.heuristics.prp_ump.recreate import Work, fill, neighbours, new_work, shorten, touch
from tightgap.heuristics.prp_ump.ruin import (
    cut_strings,
    force_cluster,
    move_pattern,
    scatter,
    swap_tails,
)
from tightgap.heuristics.prp_ump.schedule import (
    Field,
    Schedule,
    clear,
    field_of,
    load,
    new_schedule,
    retime,
    save,
    solution_of,
    stops_of,
    trim,
    write,
)
from tightgap.instances.prp_ump.problem import WellRouting

#: Steps of work in some 20 ms.
_SLICE = 6_000_000
#: Temperatures, as shares of a visit's mean oil.
_HOT, _COLD = 0.4, 0.04
#: Spare time may yet be turned into oil, so it is worth this share of the mean rate.
_SPARE_TIME = 0.15
_LONGEST_STRING = 10
#: The mean noise on a well's oil, and the most by which a route is filled past its shift.
_NOISE, _OVERTIME = 0.25, 0.15


def search(problem: WellRouting, run: Run, options: NoOptions) -> None:
    field = field_of(problem)
    if not len(field.wells) or not problem.units:
        run.ledger.offer({"days": [[] for _ in range(problem.days)]})
        return
    lists = neighbours(field)
    anneal_in_cycles(run, lambda random: _Chain(field, lists, random))


def enough_for_a_start(problem: WellRouting) -> int:
    return 500 + 2 * problem.size**2 * problem.days * problem.units


class _Chain:
    def __init__(self, field: Field, lists: tuple[Ints, Ints], random: Bits) -> None:
        self.field, self.schedule = field, new_schedule(field)
        self.work = new_work(field, self.schedule, lists, random)
        self._best, self._best_value = np.zeros_like(self.schedule.stops), np.full(1, -np.inf)
        self._moves = 0
        self.cycle = 150 * min(len(field.wells), 150) * len(self.schedule.size)

    @property
    def slice(self) -> int:
        return int(_SLICE * (self._moves + 1) / (self.work.counts[2] + _SLICE / 20)) + 1

    def restart(self, solution: Solution | None) -> None:
        field, schedule, counted = self.field, self.schedule, self.work.counts[2]
        load(field, schedule, stops_of(field, solution, schedule))
        _construct(field, schedule, self.work, self._best, self._best_value)
        self.work.counts[2] = counted
        oil = schedule.value[0] + field.idleness * (schedule.size == 0).sum()
        self._per_visit = max(oil / max(schedule.size.sum(), 1), 0.1 * field.oil.max())
        self._per_time = _SPARE_TIME * oil / (schedule.time.sum() or 1)

    def anneal(self, moves: int, start: float, end: float) -> None:
        heat = self._per_visit * _HOT * (_COLD / _HOT) ** ((start + end) / 2)
        best = self._best, self._best_value
        _anneal(self.field, self.schedule, self.work, *best, moves, heat, self._per_time)
        self._moves += moves

    @property
    def best_cost(self) -> float:
        value = float(self._best_value[0])
        return -value if value > -self.field.idleness / 4 or not self.field.idleness else math.inf

    def best(self) -> Solution:
        return solution_of(self.field, self._best)


@kernel
def _construct(f: Field, s: Schedule, w: Work, best: Ints, best_value: Floats) -> None:
    for route in range(len(s.size)):
        touch(s, w, wide(route))
        fill(f, s, w, f.shift, 0.5, wide(0))
        trim(f, s, wide(route), wide(0))
        w.is_touched[route], w.counts[0] = False, 0
    _note(s, best, best_value)


@kernel
def _anneal(
    f: Field,
    s: Schedule,
    w: Work,
    best: Ints,
    best_value: Floats,
    moves: int,
    heat: float,
    per_time: float,
) -> None:
    for _ in range(moves):
        value = s.value[0]
        limit = value - per_time * _total_time(s) + heat * np.log(1 - uniform(w.random))
        _move(f, s, w)
        _note(s, best, best_value)
        touched = w.touched[: w.counts[0]]
        if s.value[0] - per_time * _total_time(s) < limit:
            for route in touched:
                clear(f, s, route)
            for route in touched:
                write(f, s, route, w.former[route])
            s.value[0] = value
        for route in touched:
            w.is_touched[route] = False
        w.counts[0] = 0
        w.counts[2] += 300 + len(s.size)


@step
def _move(f: Field, s: Schedule, w: Work) -> None:
    """Take wells out, force others in, or exchange between routes; then mend what was touched.

    A well that was forced in is the last to be trimmed, and one taken out may be shunned at first.
    """
    route, kind = below(w.random, len(s.size)), uniform(w.random)
    day, stop = route // f.units, s.stops[route, below(w.random, s.size[route] + 1)]
    spared, shunned = wide(0), wide(0)
    if kind < 0.4:
        cut_strings(f, s, w, day, stop, wide(_LONGEST_STRING))
        if uniform(w.random) < 0.5:
            cut_strings(f, s, w, _day_near(f, w, day), stop, wide(_LONGEST_STRING))
        touch(s, w, route)
        shunned = stop if uniform(w.random) < 0.5 else wide(0)
    elif kind < 0.5:
        scatter(f, s, w, route, 1 + below(w.random, wide(5)))
    elif kind < 0.9:
        spared = w.attracted[stop, below(w.random, w.attracted.shape[1])]
        if uniform(w.random) < 0.3:
            spared = f.wells[below(w.random, len(f.wells))]
        if f.days > 1 and f.refill[spared] and uniform(w.random) < 0.3:
            move_pattern(f, s, w, spared)
        else:
            if uniform(w.random) < 0.5:
                if uniform(w.random) < 0.5:
                    stop = s.stops[route, below(w.random, s.size[route] + 1)]
                cut_strings(f, s, w, day, stop, wide(_LONGEST_STRING))
            force_cluster(f, s, w, route, spared, below(w.random, wide(4)))
    else:
        other = (day if uniform(w.random) < 0.5 else _day_near(f, w, day)) * f.units
        other += below(w.random, f.units)
        if other != route:
            swap_tails(f, s, w, route, other, other // f.units != day and uniform(w.random) < 0.3)

    noise = _NOISE * 2 * uniform(w.random)
    overtime = _OVERTIME * uniform(w.random) if uniform(w.random) < 0.6 else 0.0
    if kind < 0.5:
        fill(f, s, w, f.shift * (1 + overtime), noise, shunned)
    for each in w.touched[: w.counts[0]]:
        shorten(f, s, w, each)
        trim(f, s, each, spared)
    fill(f, s, w, f.shift, noise, wide(0))
    for each in w.touched[: w.counts[0]]:
        retime(f, s, each)
        trim(f, s, each, spared)


@step
def _day_near(f: Field, w: Work, day: int) -> int:
    return (day + (1 + below(w.random, wide(3))) * (1 if uniform(w.random) < 0.5 else -1)) % f.days


@step
def _total_time(s: Schedule) -> float:
    total = 0.0
    for time in s.time:
        total += time
    return total


@step
def _note(s: Schedule, best: Ints, best_value: Floats) -> None:
    if s.value[0] - 1e-11 * abs(s.value[0]) > best_value[0]:
        best_value[0] = s.value[0]
        save(s, best)
