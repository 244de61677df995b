"""Simulated annealing over ruin-and-recreate moves.

The move is that of Christiaens and Vanden Berghe, "Slack Induction by String Removals". Here routes
may also be overloaded or late, at penalty weights that follow how often the plan is feasible. The
acceptance threshold is drawn before a move, so that a hopeless one can be given up early.
"""

import math
from typing import NamedTuple

from tightgap.core.arrays import Ints, Records
from tightgap.core.jit import inline, kernel, step, wide
from tightgap.core.random import below, uniform
from tightgap.core.tolerances import ROUNDING
from tightgap.heuristics.routing.data import NOBODY, Features, RoutingData
from tightgap.heuristics.routing.edits import add_up, commit, link, recount, station, undo
from tightgap.heuristics.routing.evaluation import is_infeasible
from tightgap.heuristics.routing.linked import (
    ABSENT,
    ANY_SIZE,
    LinkedRoutes,
    anchor_of,
    begin_move,
    is_anchor,
)
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.reconnect import reconnect, split, turn_round
from tightgap.heuristics.routing.recreate import order_removed, recreate
from tightgap.heuristics.routing.ruin import empty_route, recall_absent, remove_strings
from tightgap.heuristics.routing.vehicles import change_vehicle

#: What the penalty weights do: follow the share of feasible plans, rise until the plan is feasible,
#: or stay so high that a customer is left out sooner than a limit is broken.
ADAPTING, REPAIRING, EJECTING = range(3)


class WeightRange(NamedTuple):
    least: float
    most: float


class AnnealingState(NamedTuple):
    #: The customers that moves start from.
    seeds: Ints
    #: Of the best feasible plan, each node's `next` and each route's vehicle type.
    best_links: Ints
    best_vehicles: Ints
    #: One record: that plan's `cost`; the share of routes that may stay infeasible (`leniency`);
    #: the `mode` of the weights; the `surcharge` for each failure to insert a missing customer; and
    #: the `moves` made.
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
    features: Features | None,
    plan: LinkedRoutes,
    search: AnnealingState,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Make so many moves, while the temperature falls from `hot` to `cold`.

    With no moves, the customers in `plan.removed` are inserted instead, which completes `load`.
    """
    tally, status = plan.tally[0], search.status[0]
    temperature, cooling = hot, (cold / hot) ** (1 / max(moves, 1))
    for _ in range(max(moves, 1)):
        allowance, missing = math.inf, NOBODY
        if moves:
            allowance = -temperature * math.log(1 - uniform(plan.random))
            begin_move(plan)
            status.moves += 1
            seed = _seed(data, plan, search)
            if features is not None:
                # Left to itself, the greedy rule would fit one more by taking a larger vehicle.
                chance = (
                    PARAMETERS.favour_size_chance
                    if features.has_sizes
                    else PARAMETERS.favour_type_chance
                )
                tally.favoured = (
                    below(plan.random, len(data.vehicles))
                    if uniform(plan.random) < chance
                    else ANY_SIZE
                )
                if tally.missing and (
                    status.mode == EJECTING or uniform(plan.random) < PARAMETERS.repair_chance
                ):
                    missing = _missing_customer(data, features, plan)
                    recall_absent(data, plan, missing, wide(1), wide(0))
                    seed = _seed_for(data, plan, missing, seed)
            _ruin(
                data,
                features,
                plan,
                search,
                seed,
                allowance + PARAMETERS.reconnect_slack * temperature,
            )
            order_removed(data, features, plan)
        if recreate(data, features, plan, allowance):
            commit(data, features, plan)
            if not moves:
                add_up(data, features, plan)
            _keep_if_best(data, plan, search)
        else:
            undo(data, features, plan)

        if features is not None and status.mode == EJECTING:
            if tally.missing == 0:
                return
            if missing != NOBODY and plan.nodes[missing].route == ABSENT:
                plan.prices[missing] += status.surcharge
        elif tally.move % PARAMETERS.penalty_period == 0:
            _adjust_weights(data, features, plan, search)
        temperature *= cooling


@inline
def _ruin(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    search: AnnealingState,
    seed: int,
    slack: float,
) -> None:
    """Perhaps one larger change at the seed, and then strings around it."""
    route, draw = wide(plan.nodes[seed].route), uniform(plan.random)
    is_long = uniform(plan.random) < PARAMETERS.long_string_chance
    if features is not None and features.has_prizes:
        most = 1 + below(plan.random, PARAMETERS.most_recalled * (4 if is_long else 1))
        recall_absent(data, plan, seed, most, 4 * most)
    if route == ABSENT:
        pass
    elif draw < PARAMETERS.reconnect_chance and data.neighbours.shape[1]:
        reconnect(data, features, plan, seed, slack)
    elif draw > 0.98:
        if not (data.is_reversible or (features is not None and features.has_windows)):
            turn_round(data, features, plan, route)
    elif features is not None:
        draw, has_types = uniform(plan.random), len(data.vehicles) > 1
        if draw < PARAMETERS.vehicle_change_chance and has_types:
            change_vehicle(data, features, plan, seed)
        elif draw > 1 - PARAMETERS.emptying_chance / plan.routes[route].size:
            empty_route(data, features, plan, route)
        elif uniform(plan.random) < PARAMETERS.split_chance:
            split(data, features, plan, seed, 3 * slack)
    longest = search.string_length * (3 if is_long else 1)
    remove_strings(data, features, plan, seed, search.removed, longest)


@kernel
def load(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    stops: Ints,
    sizes: Ints,
    vehicles: Ints,
) -> None:
    """Set a new plan to these routes. Nobody else is on one."""
    begin_move(plan)
    for index in range(len(plan.nodes)):
        node = plan.nodes[index]
        node.route = index - len(data.places) if is_anchor(data, index) else ABSENT
        node.place = node.entry = 0 if is_anchor(data, index) else index
    at = 0
    for route in range(len(plan.routes)):
        last = anchor_of(data, route)
        if features is not None:
            plan.routes[route].vehicle = vehicles[route] if route < len(sizes) else 0
            station(data, features, plan, route)
        for _ in range(sizes[route] if route < len(sizes) else 0):
            link(data, features, plan, last, stops[at])
            last, at = stops[at], at + 1
        link(data, features, plan, last, anchor_of(data, route))
        recount(data, features, plan, route)
    begin_move(plan)


@kernel
def unlink(data: RoutingData, following: Ints, stops: Ints, sizes: Ints) -> None:
    """Write each route's stops and size. A reversible one gets its direction of lower peak."""
    count = 0
    for route in range(len(sizes)):
        first, at = count, following[anchor_of(data, route)]
        gained = high = low = 0.0
        while not is_anchor(data, at):
            stops[count] = at
            gained += data.demands[at, 0].pickup - data.demands[at, 0].delivery
            high, low = max(high, gained), min(low, gained)
            count, at = count + 1, following[at]
        if data.is_reversible and gained - low < high:
            for offset in range((count - first) // 2):
                one, two = first + offset, count - 1 - offset
                stops[one], stops[two] = stops[two], stops[one]
        sizes[route] = count - first


@step
def _keep_if_best(data: RoutingData, plan: LinkedRoutes, search: AnnealingState) -> None:
    tally, status = plan.tally[0], search.status[0]
    if tally.infeasible or tally.missing or (tally.closed and status.cost <= data.huge):
        return
    cost = tally.cost + tally.forgone
    for index in range(data.depots, len(plan.nodes) if tally.closed else 0):
        node = plan.nodes[index]
        if node.is_closed:
            length = data.true_lengths[node.place, plan.nodes[node.next].entry]
            cost += data.vehicles[plan.routes[node.route].vehicle].true_rate * (length - node.arc)
    if cost < status.cost * (1 - ROUNDING):
        status.cost = cost
        for index in range(len(plan.nodes)):
            search.best_links[index] = plan.nodes[index].next
        for index in range(len(plan.routes)):
            search.best_vehicles[index] = plan.routes[index].vehicle


@inline
def _seed(data: RoutingData, plan: LinkedRoutes, search: AnnealingState) -> int:
    """A random customer, or now and then one in an infeasible route or at a closed road."""
    tally, nodes = plan.tally[0], plan.nodes
    seed = search.seeds[below(plan.random, len(search.seeds))]
    if nodes[seed].route == ABSENT:  # Most of those who are left out are so for good reason.
        seed = search.seeds[below(plan.random, len(search.seeds))]
    is_strict = tally.infeasible and search.status[0].leniency * tally.used < 1
    if is_strict and uniform(plan.random) < PARAMETERS.repair_chance:
        first = below(plan.random, len(plan.routes))
        for offset in range(len(plan.routes)):
            index = (first + offset) % len(plan.routes)
            if is_infeasible(plan.routes[index]):
                seed = anchor_of(data, index)
                for _ in range(1 + below(plan.random, plan.routes[index].size)):
                    seed = wide(nodes[seed].next)
                break
    elif tally.closed and uniform(plan.random) < PARAMETERS.repair_chance:
        first = below(plan.random, len(nodes))
        for offset in range(len(nodes)):
            index = (first + offset) % len(nodes)
            if nodes[index].is_closed:
                return wide(nodes[index].next) if is_anchor(data, index) else index
    return seed  # type: ignore[no-any-return]


@inline
def _missing_customer(data: RoutingData, features: Features, plan: LinkedRoutes) -> int:
    """A random one of those who must be served and are not."""
    rank = below(plan.random, plan.tally[0].missing)
    for customer in range(data.depots, len(data.places)):
        if plan.nodes[customer].route == ABSENT and features.prizes[customer] == math.inf:
            if rank == 0:
                return customer
            rank -= 1
    return data.depots


@inline
def _seed_for(data: RoutingData, plan: LinkedRoutes, missing: int, anywhere: int) -> int:
    """Room for a missing customer is made near it, or by changes that start elsewhere."""
    if data.neighbours.shape[1] == 0 or uniform(plan.random) < PARAMETERS.far_ejection_chance:
        return anywhere
    near = data.neighbours[missing, int(uniform(plan.random) ** 2 * data.neighbours.shape[1])]
    return missing if near == NOBODY else near


@step
def _adjust_weights(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, search: AnnealingState
) -> None:
    """Steer the penalties so that the search spends part of its time on each side of the limits."""
    tally, status = plan.tally[0], search.status[0]
    overloaded = late = 0
    for route in plan.routes:
        overloaded += route.overload > 0
        late += route.delay > 0
    tolerated = status.leniency * tally.used
    # A larger plan takes longer to answer a change of weight, and would make it swing.
    rate = 0.1 * min(1.0, 200 / len(data.places))
    up, down = 1 + rate * search.feasible_share, 1 - rate * (1 - search.feasible_share)
    if status.mode == REPAIRING:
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
        begin_move(plan)
        for index in range(len(plan.nodes)):
            node = plan.nodes[index]
            if node.is_closed:
                link(data, features, plan, index, wide(node.next))
                recount(data, features, plan, wide(node.route))
        add_up(data, features, plan)
