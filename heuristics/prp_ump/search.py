"""The method `heuristic` for wells: ruin and recreate across days, under simulated annealing.

A move has two halves. The first disturbs a few routes, in one of four ways (`ruin.py`):

- it removes strings of wells around a place, on one day or two;
- it removes a few poor wells from a route;
- it forces a well into a route with some of its neighbours, or gives it a new pattern of days,
  and drops the visits that the refill time then rules out;
- it exchanges the ends of two routes.

The second half mends the routes that were touched (`recreate.py`). It shortens each, trims it to
the shift, and fills it with the wells that give most oil for their time.

Many schedules collect the same oil. The acceptance test therefore also credits spare time, which
leads the search to those with room for one more well.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.options import between
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import CoolingOptions, anneal_in_cycles, temperature_option
from tightgap.heuristics.prp_ump.recreate import (
    WellNeighbours,
    WellWorkspace,
    fill,
    neighbours,
    new_workspace,
    shorten,
    touch,
)
from tightgap.heuristics.prp_ump.ruin import (
    force_cluster,
    move_pattern,
    remove_at_random,
    remove_strings,
    swap_tails,
)
from tightgap.heuristics.prp_ump.schedule import (
    Schedule,
    WellData,
    clear,
    load,
    new_schedule,
    retime,
    save,
    solution_of,
    stops_of,
    trim,
    well_data,
    write,
)
from tightgap.instances.prp_ump.problem import WellRouting

#: Steps of work in some 20 ms.
_SLICE = 6_000_000


@dataclass(frozen=True)
class WellOptions(CoolingOptions):
    #: As shares of a visit's mean oil.
    start_temperature: float = temperature_option(0.4)
    end_temperature: float = temperature_option(0.04)
    #: The most wells in a string that is removed.
    string_length: int = between(10, 1, 10**6)
    #: The mean of the greatest share by which a well's oil is cut at random when routes are filled.
    noise: float = between(0.25, 0, 0.5)
    #: Spare time is credited at this share of the oil that the schedule collects per unit of time.
    spare_time_credit: float = between(0.15, 0, 1)


class WellParameters(NamedTuple):
    #: A move draws a number in [0, 1), and is of the first kind whose limit lies above that.
    #: Above all three, two routes exchange their ends.
    strings: float = 0.4
    poor_wells: float = 0.5
    forcing: float = 0.9
    #: The most poor wells that are removed.
    most_poor_wells: int = 5
    #: The chance that the forced well is any well, rather than one that a stop attracts; and that
    #: it gets a new pattern of days.
    any_well_chance: float = 0.3
    pattern_chance: float = 0.3
    #: The chance that two routes of different days exchange all their wells.
    whole_route_chance: float = 0.3
    #: After a removal, the chance that routes are first filled past the shift, by at most this
    #: share of it. Trimming them then chooses among the old wells and the new.
    overtime_chance: float = 0.6
    overtime: float = 0.15


PARAMETERS = WellParameters()


class WellSearchState(NamedTuple):
    #: The incumbent's rows of stops, and its value.
    best: Ints
    best_value: Floats
    #: As in `WellOptions`.
    string_length: int
    noise: float


def search(problem: WellRouting, run: Run, options: WellOptions) -> None:
    data = well_data(problem)
    if not len(data.wells) or not problem.units:
        run.ledger.offer({"days": [[] for _ in range(problem.days)]})
        return
    lists = neighbours(data)
    anneal_in_cycles(run, lambda random: WellChain(data, lists, options, random))


def enough_for_a_start(problem: WellRouting) -> int:
    return 500 + 2 * problem.size**2 * problem.days * problem.units


class WellChain:
    def __init__(
        self, data: WellData, lists: WellNeighbours, options: WellOptions, random: Bits
    ) -> None:
        self.data, self.schedule = data, new_schedule(data)
        self.work = new_workspace(data, self.schedule, lists, random)
        best, best_value = np.zeros_like(self.schedule.stops), np.full(1, -np.inf)
        self.state = WellSearchState(best, best_value, options.string_length, float(options.noise))
        self.options, self._moves = options, 0
        self.cycle = 150 * min(len(data.wells), 150) * len(self.schedule.size)

    @property
    def slice(self) -> int:
        return int(_SLICE * (self._moves + 1) / (self.work.counts[0]["work"] + _SLICE / 20)) + 1

    def restart(self, solution: Solution | None) -> None:
        data, schedule, counted = self.data, self.schedule, self.work.counts[0]["work"]
        load(data, schedule, stops_of(data, solution, schedule))
        _construct(data, schedule, self.work, self.state)
        self.work.counts[0]["work"] = counted
        oil = float((schedule.route >= 0).sum(axis=1) @ data.oil)
        self._per_visit = max(oil / max(schedule.size.sum(), 1), 0.1 * data.oil.max())
        self._time_price = self.options.spare_time_credit * oil / (schedule.time.sum() or 1)

    def anneal(self, moves: int, start: float, end: float) -> None:
        temperature = self.options.temperature(self._per_visit, (start + end) / 2)
        _anneal(
            self.data, self.schedule, self.work, self.state, moves, temperature, self._time_price
        )
        self._moves += moves

    @property
    def best_cost(self) -> float:
        value = float(self.state.best_value[0])
        return self.data.bonuses - value if value > self.data.least_feasible else math.inf

    def best(self) -> Solution:
        return solution_of(self.data, self.state.best)


@kernel
def _construct(f: WellData, s: Schedule, w: WellWorkspace, state: WellSearchState) -> None:
    """Fill the routes one by one, greedily with much noise."""
    for route in range(len(s.size)):
        touch(s, w, wide(route))
        fill(f, s, w, f.shift, 0.5, wide(0))
        trim(f, s, wide(route), wide(0))
        w.is_touched[route], w.counts[0].touched = False, 0
    _record(s, state)


@kernel
def _anneal(
    f: WellData,
    s: Schedule,
    w: WellWorkspace,
    state: WellSearchState,
    moves: int,
    temperature: float,
    time_price: float,
) -> None:
    """Make so many moves. A rejected one is undone from the copies of the routes it touched."""
    for _ in range(moves):
        value = s.value[0]
        limit = value - time_price * _total_time(s) + temperature * np.log(1 - uniform(w.random))
        _move(f, s, w, state)
        _record(s, state)
        touched = w.touched[: w.counts[0].touched]
        if s.value[0] - time_price * _total_time(s) < limit:
            for route in touched:
                clear(f, s, route)
            for route in touched:
                write(f, s, route, w.former[route])
            s.value[0] = value
        for route in touched:
            w.is_touched[route] = False
        w.counts[0].touched = 0
        w.counts[0].work += 300 + len(s.size)


@step
def _move(f: WellData, s: Schedule, w: WellWorkspace, state: WellSearchState) -> None:
    """Disturb the schedule around a random stop of a random route, and mend what was touched."""
    route, kind = below(w.random, len(s.size)), uniform(w.random)
    day, stop = route // f.units, _any_stop(s, w, route)
    # The well that is trimmed last, and the one that is not put back at first; 0 for none.
    spared, left_out = wide(0), wide(0)
    if kind < PARAMETERS.strings:
        remove_strings(f, s, w, day, stop, state.string_length)
        if _chance(w, 0.5):
            remove_strings(f, s, w, _day_near(f, w, day), stop, state.string_length)
        touch(s, w, route)
        left_out = stop if _chance(w, 0.5) else wide(0)
    elif kind < PARAMETERS.poor_wells:
        remove_at_random(f, s, w, route, 1 + below(w.random, PARAMETERS.most_poor_wells))
    elif kind < PARAMETERS.forcing:
        spared = _force_a_well(f, s, w, route, stop, state.string_length)
    else:
        other_day = day if _chance(w, 0.5) else _day_near(f, w, day)
        other = other_day * f.units + below(w.random, f.units)
        if other != route:
            whole = other_day != day and _chance(w, PARAMETERS.whole_route_chance)
            swap_tails(f, s, w, route, other, whole)

    noise, overtime = state.noise * 2 * uniform(w.random), 0.0
    if _chance(w, PARAMETERS.overtime_chance):
        overtime = PARAMETERS.overtime * uniform(w.random)
    if kind < PARAMETERS.poor_wells:
        fill(f, s, w, f.shift * (1 + overtime), noise, left_out)
    for each in w.touched[: w.counts[0].touched]:
        shorten(f, s, w, each)
        trim(f, s, each, spared)
    fill(f, s, w, f.shift, noise, wide(0))
    # `fill` goes by running sums, so the shift is checked once more on exact ones.
    for each in w.touched[: w.counts[0].touched]:
        retime(f, s, each)
        trim(f, s, each, spared)


@inline
def _force_a_well(
    f: WellData, s: Schedule, w: WellWorkspace, route: int, stop: int, string_length: int
) -> int:
    """Choose a well, force it into the route or onto new days, and return it."""
    well = w.attracted[stop, below(w.random, w.attracted.shape[1])]
    if _chance(w, PARAMETERS.any_well_chance):
        well = f.wells[below(w.random, len(f.wells))]
    if f.days > 1 and f.refill[well] and _chance(w, PARAMETERS.pattern_chance):
        move_pattern(f, s, w, well)
    else:
        if _chance(w, 0.5):  # Make room first, here or elsewhere in the route.
            stop = _any_stop(s, w, route) if _chance(w, 0.5) else stop
            remove_strings(f, s, w, route // f.units, stop, string_length)
        force_cluster(f, s, w, route, well, below(w.random, wide(4)))
    return well  # type: ignore[no-any-return]


@inline
def _chance(w: WellWorkspace, probability: float) -> bool:
    return uniform(w.random) < probability


@inline
def _any_stop(s: Schedule, w: WellWorkspace, route: int) -> int:
    """A random well of the route, or the station."""
    return s.stops[route, below(w.random, s.size[route] + 1)]  # type: ignore[no-any-return]


@step
def _day_near(f: WellData, w: WellWorkspace, day: int) -> int:
    """One to three days before or after, around the ends of the horizon."""
    return (day + (1 + below(w.random, wide(3))) * (1 if uniform(w.random) < 0.5 else -1)) % f.days


@step
def _total_time(s: Schedule) -> float:
    total = 0.0
    for time in s.time:
        total += time
    return total


@step
def _record(s: Schedule, state: WellSearchState) -> None:
    """Keep the schedule if it beats the incumbent."""
    if s.value[0] - 1e-11 * abs(s.value[0]) > state.best_value[0]:
        state.best_value[0] = s.value[0]
        save(s, state.best)
