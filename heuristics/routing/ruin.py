"""Ways to take customers out of a plan, around one of them.

Removing strings from routes that pass near each other leaves room for those routes to trade
customers. Customers that are left out join the removed ones, and so get another chance.
"""

from tightgap.core.jit import step, wide
from tightgap.core.random import below, uniform
from tightgap.heuristics.routing.data import NOBODY, Features, RoutingData
from tightgap.heuristics.routing.edits import remove
from tightgap.heuristics.routing.evaluation import reprice
from tightgap.heuristics.routing.linked import ABSENT, LinkedRoutes, anchor_of, is_anchor, journal


@step
def remove_strings(
    data: RoutingData,
    features: Features | None,
    plan: LinkedRoutes,
    seed: int,
    mean_removed: float,
    longest: float,
) -> None:
    """Take a string of customers out of each of a few routes that pass near `seed`.

    This is the ruin of Christiaens and Vanden Berghe, "Slack Induction by String Removals".
    """
    tally = plan.tally[0]
    longest = min(longest, tally.served / max(tally.used, 1))
    strings = 1 + int(uniform(plan.random) * max(4 * mean_removed / (1 + longest) - 1, 1.5))
    first_removed = tally.removed
    for rank in range(-1, data.neighbours.shape[1]):
        customer = seed if rank < 0 else data.neighbours[seed, rank]
        if customer == NOBODY or strings == 0:
            break
        route = wide(plan.nodes[customer].route)
        lost_a_string = route == ABSENT
        for entry in range(first_removed, tally.removed):
            lost_a_string |= plan.keys[entry] == route
        if lost_a_string:
            continue
        size = plan.routes[route].size
        length = min(size, 1 + int(uniform(plan.random) * min(size, longest)))
        spared = 0
        if 1 < length < size and uniform(plan.random) < 0.5:
            spared = 1 + below(plan.random, size - length)

        # The string and the run of `spared` customers inside it lie around the customer.
        nodes, span = plan.nodes, length + spared
        first = last = customer
        ahead = below(plan.random, span)
        for _ in range(span - 1):
            can_go_on = not is_anchor(data, wide(nodes[last].next))
            if can_go_on and (ahead > 0 or is_anchor(data, wide(nodes[first].prev))):
                last, ahead = wide(nodes[last].next), ahead - 1
            else:
                first = wide(nodes[first].prev)
        gap, tail = (
            1 + below(plan.random, length - 1) if spared else length,
            wide(nodes[first].prev),
        )
        for position in range(span):
            following = wide(nodes[first].next)
            if not gap <= position < gap + spared:
                plan.keys[tally.removed] = route
                remove(data, features, plan, first)
            first = following
        reprice(data, features, plan, tail)
        strings -= 1


@step
def empty_route(data: RoutingData, features: Features, plan: LinkedRoutes, index: int) -> None:
    """Remove all of a route's customers. Strings alone would seldom save its fixed cost."""
    anchor = anchor_of(data, index)
    while plan.routes[index].size > 0:
        remove(data, features, plan, wide(plan.nodes[anchor].next))
    reprice(data, features, plan, anchor)


@step
def recall_absent(data: RoutingData, plan: LinkedRoutes, seed: int, most: int, reach: int) -> None:
    """Up to `most` customers that are left out, among `seed` and so many of its neighbours."""
    tally = plan.tally[0]
    for rank in range(-1, min(reach, data.neighbours.shape[1])):
        customer = seed if rank < 0 else data.neighbours[seed, rank]
        if customer == NOBODY or most == 0:
            break
        if plan.nodes[customer].route == ABSENT and plan.nodes[customer].move != tally.move:
            journal(plan, customer)
            plan.removed[tally.removed] = customer
            tally.removed += 1
            tally.price_change -= plan.prices[customer]
            most -= 1
