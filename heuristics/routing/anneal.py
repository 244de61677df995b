"""Simulated annealing over ruin-and-recreate moves."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records
from tightgap.core.jit import kernel, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import Data
from tightgap.heuristics.routing.plan import (
    ABSENT,
    Plan,
    begin_move,
    commit,
    depot_of,
    is_broken,
    link,
    recount,
    undo,
)
from tightgap.heuristics.routing.recreate import recreate
from tightgap.heuristics.routing.ruin import reconnect, remove_strings, turn_round

#: Moves between two adjustments of the penalty weights.
PERIOD = 100
#: The share of periods that should end with no more broken routes than are tolerated.
_FEASIBLE_SHARE = 0.4
#: The chance that a move starts in a broken route, and that it first tries to swap two arcs.
_REPAIR, _RECONNECT = 0.2, 0.4
#: Such a swap may cost so many times the temperature more than the whole move is allowed.
_RECONNECT_SLACK = 8
_MEAN_REMOVED = 10.0
_STRING, _LONG_STRING, _LONG_STRING_CHANCE = 10.0, 30.0, 0.1


class Search(NamedTuple):
    #: The customers that moves start from.
    seeds: Ints
    #: The best feasible plan's `next` of each node.
    best: Ints
    #: One record: that plan's length; the share of routes that may stay broken (`leniency`); and
    #: whether the weights are to rise until none is (`insisting`).
    log: Records
    #: The least and greatest weight of an overload, and of a delay.
    weight_limits: Floats


@kernel
def anneal(data: Data, plan: Plan, search: Search, moves: int, hot: float, cold: float) -> None:
    tally, log = plan.tally[0], search.log[0]
    temperature, cooling = hot, (cold / hot) ** (1 / moves)
    for _ in range(moves):
        allowance = -temperature * math.log(1 - uniform(plan.random))
        seed = search.seeds[below(plan.random, len(search.seeds))]
        if tally.broken and log.leniency * tally.used < 1 and uniform(plan.random) < _REPAIR:
            seed = _in_broken_route(data, plan, seed)

        begin_move(plan)
        kind = uniform(plan.random)
        if kind < _RECONNECT and data.neighbours.shape[1]:
            reconnect(data, plan, seed, allowance + _RECONNECT_SLACK * temperature)
        elif kind > 0.98 and not data.symmetric:
            turn_round(data, plan, seed)
        longest = _LONG_STRING if uniform(plan.random) < _LONG_STRING_CHANCE else _STRING
        remove_strings(data, plan, seed, _MEAN_REMOVED, longest)
        if recreate(data, plan, allowance):
            commit(data, plan)
            _keep_if_best(plan, search)
        else:
            undo(plan)

        if tally.move % PERIOD == 0:
            _adjust_weights(data, plan, search)
        temperature *= cooling


@kernel
def load(data: Data, plan: Plan, search: Search, tour: Ints) -> None:
    """Set the plan to the routes of `tour`, and insert the customers that it lacks."""
    tally, customers = plan.tally[0], len(data.needs)
    begin_move(plan)
    for node in range(len(plan.nodes)):
        plan.nodes[node].place = node if node < customers else 0
        plan.nodes[node].route = ABSENT if node < customers else node - customers
    at = 0
    for route in range(len(plan.routes)):
        last = depot_of(data, route)
        while at < len(tour) and tour[at] != 0:
            link(data, plan, last, tour[at])
            last, at = tour[at], at + 1
        link(data, plan, last, depot_of(data, route))
        recount(data, plan, route)
        at += 1
    for customer in range(1, customers):
        if plan.nodes[customer].route == ABSENT:
            plan.removed[tally.removed] = customer
            tally.removed += 1
    recreate(data, plan, np.inf)
    tally.length, tally.broken = 0.0, 0
    for route in range(len(plan.routes)):
        recount(data, plan, route)
        tally.length += plan.routes[route].length
        tally.broken += is_broken(data, plan.routes[route])
    search.log[0].length = np.inf
    _keep_if_best(plan, search)


@kernel
def unlink(data: Data, following: Ints, tour: Ints) -> int:
    """Write the routes as a tour, each in its direction of lower peak; return the tour's length."""
    count = 0
    for depot in range(len(data.needs), len(following)):
        first, at = count, following[depot]
        gained = high = low = 0.0
        while at != depot:
            tour[count] = at
            gained += data.needs[at, 1] - data.needs[at, 0]
            high, low = max(high, gained), min(low, gained)
            count, at = count + 1, following[at]
        if data.symmetric and gained - low < high:
            for offset in range((count - first) // 2):
                one, two = first + offset, count - 1 - offset
                tour[one], tour[two] = tour[two], tour[one]
        if count > first:
            tour[count] = 0
            count += 1
    return count


@step
def _keep_if_best(plan: Plan, search: Search) -> None:
    tally, log = plan.tally[0], search.log[0]
    if tally.broken == 0 and tally.length < log.length * (1 - 1e-12):
        log.length = tally.length
        for node in range(len(plan.nodes)):
            search.best[node] = plan.nodes[node].next


@step
def _in_broken_route(data: Data, plan: Plan, fallback: int) -> int:
    slots = len(plan.routes)
    first = below(plan.random, slots)
    for offset in range(slots):
        index = (first + offset) % slots
        if plan.routes[index].size and is_broken(data, plan.routes[index]):
            customer = wide(plan.nodes[depot_of(data, index)].next)
            for _ in range(below(plan.random, plan.routes[index].size)):
                customer = wide(plan.nodes[customer].next)
            return customer
    return fallback


@step
def _adjust_weights(data: Data, plan: Plan, search: Search) -> None:
    """Steer the penalties so that the search spends part of its time on each side of the limits."""
    tally, log, limits = plan.tally[0], search.log[0], search.weight_limits
    overloaded = late = 0
    for route in plan.routes:
        overloaded += route.peak > data.capacity
        late += route.length + route.service > data.max_duration
    tolerated = log.leniency * tally.used
    # A larger plan takes longer to answer a change of weight, and would make it swing.
    rate = 0.1 * min(1.0, 200 / len(data.needs))
    up, down = 1 + rate * _FEASIBLE_SHARE, 1 - rate * (1 - _FEASIBLE_SHARE)
    if log.insisting:
        up, down = 2.0, 1.0
    tally.load_weight *= up if overloaded > tolerated else down
    tally.time_weight *= up if late > tolerated else down
    tally.load_weight = min(max(tally.load_weight, limits[0, 0]), limits[0, 1])
    tally.time_weight = min(max(tally.time_weight, limits[1, 0]), limits[1, 1])
