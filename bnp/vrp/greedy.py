"""A first solution by cheapest insertion, which needs next to nothing compiled."""

from itertools import compress

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.vrp.instance import ScaledFleet


def insert_greedily(instance: ScaledFleet) -> None:
    """Offer the routes that the customers make, the dearest to reach first, if all fit."""
    routes: list[list[list[int]]] = [[] for _ in range(instance.types)]
    for customer in (1 + np.argsort(-instance.cost[: instance.types, 0, 1:].min(axis=0))).tolist():
        instance.run.checkpoint()
        offers = [_best_place(instance, day, own, customer) for day, own in enumerate(routes)]
        day = min(range(instance.types), key=lambda day: offers[day][0])
        added, index, stops = offers[day]
        if added < np.inf:
            routes[day][index : index + 1] = [stops]
    instance.run.ledger.offer(
        instance.solution_of(*paths.with_days([*map(paths.from_lists, routes)]))
    )


def _best_place(
    instance: ScaledFleet, day: int, routes: list[list[int]], customer: int
) -> tuple[float, int, list[int]]:
    """What the customer adds at least to a type's routes; which route that is, and its stops."""
    network, cost = instance.networks[day], instance.cost[day]
    open_routes = routes + [[]] * (len(routes) < instance.fleet[day])
    places = [
        (
            cost[tail, customer] + cost[customer, head] - (cost[tail, head] if stops else 0),
            index,
            [*stops[:at], customer, *stops[at:]],
        )
        for index, stops in enumerate(open_routes)
        for at, (tail, head) in enumerate(zip([0, *stops], [*stops, 0], strict=True))
    ]
    assert network is not None
    fits = network.admits(paths.from_lists(stops for _, _, stops in places))
    return min(compress(places, fits), default=(np.inf, 0, []))
