"""Simulated annealing over ruin-and-recreate moves.

The move is that of Christiaens and Vanden Berghe, "Slack Induction by String Removals". Here routes
may also be overloaded or late, at penalty weights that follow how often the plan is feasible. The
acceptance threshold is drawn before a move, so that a hopeless one can be given up early.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Ints, Records
from tightgap.core.jit import kernel, step, wide
from tightgap.core.random import below, uniform
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.routing.data import RoutingData, is_closed
from tightgap.heuristics.routing.linked import (
    ABSENT,
    LinkedRoutes,
    add_up,
    begin_move,
    commit,
    depot_of,
    is_infeasible,
    link,
    recount,
    undo,
)
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.recreate import recreate
from tightgap.heuristics.routing.ruin import reconnect, remove_strings, turn_round


class WeightRange(NamedTuple):
    least: float
    most: float


class AnnealingState(NamedTuple):
    #: The customers that moves start from.
    seeds: Ints
    #: The best feasible plan's `next` of each node.
    best: Ints
    #: One record: that plan's `length`; the share of routes that may stay infeasible (`leniency`);
    #: and whether the weights are to rise until none is (`repairing`).
    status: Records
    #: The range of the weight of an overload, of that of a delay, and of the toll.
    load_weights: WeightRange
    time_weights: WeightRange
    tolls: WeightRange
    #: As in `RoutingOptions`.
    removed: float
    string_length: float
    feasible_share: float


@kernel
def anneal(
    data: RoutingData,
    plan: LinkedRoutes,
    search: AnnealingState,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Make so many moves, while the temperature falls from `hot` to `cold`."""
    tally, status = plan.tally[0], search.status[0]
    temperature, cooling = hot, (cold / hot) ** (1 / moves)
    for _ in range(moves):
        allowance = -temperature * math.log(1 - uniform(plan.random))
        seed = search.seeds[below(plan.random, len(search.seeds))]
        if (
            tally.infeasible
            and status.leniency * tally.used < 1
            and uniform(plan.random) < PARAMETERS.repair_chance
        ):
            seed = _in_infeasible_route(data, plan, seed)
        elif tally.closed and uniform(plan.random) < PARAMETERS.repair_chance:
            seed = _at_closed_road(data, plan, seed)

        begin_move(plan)
        kind = uniform(plan.random)
        if kind < PARAMETERS.reconnect_chance and data.neighbours.shape[1]:
            reconnect(data, plan, seed, allowance + PARAMETERS.reconnect_slack * temperature)
        elif kind > 0.98 and not data.symmetric:
            turn_round(data, plan, seed)
        is_long = uniform(plan.random) < PARAMETERS.long_string_chance
        remove_strings(
            data, plan, seed, search.removed, search.string_length * (3 if is_long else 1)
        )
        if recreate(data, plan, allowance):
            commit(data, plan)
            _keep_if_best(data, plan, search)
        else:
            undo(plan)

        if tally.move % PARAMETERS.penalty_period == 0:
            _adjust_weights(data, plan, search)
        temperature *= cooling


@kernel
def load(data: RoutingData, plan: LinkedRoutes, search: AnnealingState, tour: Ints) -> None:
    """Set the plan to the routes of `tour`, and insert the customers that it lacks."""
    tally, customers = plan.tally[0], len(data.demands)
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
    add_up(data, plan)
    search.status[0].length = np.inf
    _keep_if_best(data, plan, search)


@kernel
def unlink(data: RoutingData, following: Ints, tour: Ints) -> int:
    """Write the routes as a tour, each in its direction of lower peak; return the tour's length."""
    count = 0
    for depot in range(len(data.demands), len(following)):
        first, at = count, following[depot]
        gained = high = low = 0.0
        while at != depot:
            tour[count] = at
            gained += data.demands[at].pickup - data.demands[at].delivery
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
def _keep_if_best(data: RoutingData, plan: LinkedRoutes, search: AnnealingState) -> None:
    tally, status = plan.tally[0], search.status[0]
    if tally.infeasible or (tally.closed and status.length <= data.huge):
        return
    length = _true_length(data, plan) if tally.closed else tally.length
    if length < status.length * (1 - ROUNDING):
        status.length = length
        for node in range(len(plan.nodes)):
            search.best[node] = plan.nodes[node].next


@step
def _true_length(data: RoutingData, plan: LinkedRoutes) -> float:
    length = 0.0
    for node in plan.nodes[1:]:
        length += data.true_lengths[node.place, plan.nodes[node.next].place]
    return length


@step
def _at_closed_road(data: RoutingData, plan: LinkedRoutes, fallback: int) -> int:
    """A random customer at one end of a closed road that the plan uses."""
    count, first = len(plan.nodes) - 1, below(plan.random, len(plan.nodes) - 1)
    for offset in range(count):
        node = plan.nodes[1 + (first + offset) % count]
        if is_closed(data, node.place, plan.nodes[node.next].place):
            return wide(node.place or node.next)
    return fallback


@step
def _in_infeasible_route(data: RoutingData, plan: LinkedRoutes, fallback: int) -> int:
    """A random customer of an overloaded or late route."""
    slots = len(plan.routes)
    first = below(plan.random, slots)
    for offset in range(slots):
        index = (first + offset) % slots
        if plan.routes[index].size and is_infeasible(data, plan.routes[index]):
            customer = wide(plan.nodes[depot_of(data, index)].next)
            for _ in range(below(plan.random, plan.routes[index].size)):
                customer = wide(plan.nodes[customer].next)
            return customer
    return fallback


@step
def _adjust_weights(data: RoutingData, plan: LinkedRoutes, search: AnnealingState) -> None:
    """Steer the penalties so that the search spends part of its time on each side of the limits."""
    tally, status = plan.tally[0], search.status[0]
    overloaded = late = 0
    for route in plan.routes:
        overloaded += route.peak > data.capacity
        late += route.length + route.service > data.max_duration
    tolerated = status.leniency * tally.used
    # A larger plan takes longer to answer a change of weight, and would make it swing.
    rate = 0.1 * min(1.0, 200 / len(data.demands))
    up, down = 1 + rate * search.feasible_share, 1 - rate * (1 - search.feasible_share)
    if status.repairing:
        up, down = 2.0, 1.0
    tally.load_weight *= up if overloaded > tolerated else down
    tally.time_weight *= up if late > tolerated else down
    loads, times = search.load_weights, search.time_weights
    tally.load_weight = min(max(tally.load_weight, loads.least), loads.most)
    tally.time_weight = min(max(tally.time_weight, times.least), times.most)
    if len(data.true_lengths):
        toll = data.toll[0] * (up if tally.closed > tolerated else down)
        data.toll[0] = min(max(toll, search.tolls.least), search.tolls.most)
        if tally.closed:
            add_up(data, plan)
