"""Putting removed customers back, each where it costs least.

This is the greedy insertion with blinks of Christiaens and Vanden Berghe, "Slack Induction by
String Removals". A customer whose insertion costs more than its price is left out.
"""

import math

from tightgap.core.jit import inline, step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import Features, RoutingData, leg
from tightgap.heuristics.routing.edits import insert, remove, set_vehicle
from tightgap.heuristics.routing.evaluation import change, reprice
from tightgap.heuristics.routing.insertion import NEW_ROUTE, NOWHERE, cheapest_insertion
from tightgap.heuristics.routing.linked import ABSENT, LinkedRoutes, anchor_of, spare_route
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.vehicles import refit, trade_vehicles


@step
def recreate(
    data: RoutingData, features: Features | None, plan: LinkedRoutes, allowance: float
) -> bool:
    """Insert the removed customers in order. False once the move has cost more than `allowance`."""
    tally, hope, credit, to_come = plan.tally[0], 0.0, 0.0, 0.0
    count = tally.removed
    if features is not None:
        if features.has_sizes:
            # Smaller vehicles at once would steer the insertions, and at the end reward them.
            at_once = uniform(plan.random) < PARAMETERS.early_refit_chance
            hope = refit(data, features, plan, at_once) * (not at_once)
        if features.has_prizes and (
            allowance == math.inf or uniform(plan.random) < PARAMETERS.credit_chance
        ):
            # The first of a group may go on the credit of the others, who then share its detour.
            credit = 1.0 if allowance == math.inf else uniform(plan.random) * PARAMETERS.most_credit
            for entry in range(count):
                to_come += _prize(features, plan.removed[entry])
    spent = change(data, features, plan) - hope
    # Where detours can be shortcuts, the last insertions might still win something back.
    is_patient = uniform(plan.random) < PARAMETERS.patience_chance
    for entry in range(count):
        customer = plan.removed[entry]
        most = left = math.inf if is_patient and entry < count - 1 else allowance - spent
        if features is not None:
            to_come -= _prize(features, customer)
            lent = min(credit * to_come, data.places[customer].alone * 1.001)
            most = min(left, plan.prices[customer] + lent)
        cost, tail, kind = cheapest_insertion(data, features, plan, customer, most)
        if tail == NOWHERE:
            if features is None or plan.prices[customer] > left:
                return False
            cost = plan.prices[customer]
            tally.price_change += cost
        spent += cost
        if tail == NEW_ROUTE:
            tail = anchor_of(data, spare_route(plan))
        if tail != NOWHERE:
            if features is not None and kind != plan.routes[plan.nodes[tail].route].vehicle:
                set_vehicle(data, features, plan, wide(plan.nodes[tail].route), kind)
            insert(data, features, plan, customer, tail)
    if features is not None:
        if credit > 0:
            _drop_unprofitable(data, features, plan)
        if features.has_sizes:
            refit(data, features, plan, True)
            trade_vehicles(data, features, plan)
        return change(data, features, plan) <= allowance
    return True


@inline
def _prize(features: Features, customer: int) -> float:
    return features.prizes[customer] if features.prizes[customer] < math.inf else 0.0


@step
def _drop_unprofitable(data: RoutingData, features: Features, plan: LinkedRoutes) -> None:
    """Take out again those who went in on credit, and whose detour nobody came to share."""
    tally, nodes = plan.tally[0], plan.nodes
    for entry in range(tally.removed):
        customer = plan.removed[entry]
        node = nodes[customer]
        if node.route == ABSENT:
            continue
        route, tail = plan.routes[node.route], wide(node.prev)
        vehicle = data.vehicles[route.vehicle]
        shortcut = leg(data, features, nodes[tail].place, nodes[node.next].entry)
        saved = vehicle.rate * (nodes[tail].arc + node.arc - shortcut * (route.size > 1))
        if saved + vehicle.fixed * (route.size == 1) > plan.prices[customer]:
            count, tally.removed = tally.removed, entry  # It is on the list already.
            remove(data, features, plan, customer)
            reprice(data, features, plan, tail)
            tally.removed = count
            tally.price_change += plan.prices[customer]


@step
def order_removed(data: RoutingData, features: Features | None, plan: LinkedRoutes) -> None:
    """Sort at random, by load, far ones first or near ones first, with odds of 4 : 4 : 2 : 1.

    With windows, the narrow, the early and the late ones first are three more orders.
    """
    rule = below(plan.random, 17 if features is not None and features.has_windows else 11)
    for entry in range(plan.tally[0].removed):
        customer = plan.removed[entry]
        if rule < 4:
            key = uniform(plan.random)
        elif rule < 8:
            key = -data.places[customer].bulk
        else:
            key = data.places[customer].alone * (1 if rule == 10 else -1)
        if features is not None:
            visit = features.visits[customer]
            if rule > 10:
                key = (
                    visit.latest - visit.earliest
                    if rule < 13
                    else visit.earliest
                    if rule < 15
                    else -visit.latest
                )
        at = entry
        while at > 0 and plan.keys[at - 1] > key:
            plan.keys[at], plan.removed[at] = plan.keys[at - 1], plan.removed[at - 1]
            at -= 1
        plan.keys[at], plan.removed[at] = key, customer
