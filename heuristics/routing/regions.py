"""For a large instance or a short budget: one solution, cooled a region at a time.

A region is a group of routes that lie together. It is a small instance of its own, which fits the
processor's cache and can go to any thread. The regions are drawn anew in each round, so that no
border lasts, and the temperature falls from round to round.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.heuristics.routing.chain import PenaltyWeights, Routes
from tightgap.heuristics.routing.context import RoutingContext, as_tour
from tightgap.heuristics.routing.data import lengths, part_of
from tightgap.heuristics.routing.parameters import PARAMETERS


class _RoundSettings(NamedTuple):
    moves_per_customer: float
    temperature: float
    leniency: float


class _AnnealedRegion(NamedTuple):
    #: The routes to go on from, and the best feasible ones seen.
    current: Routes
    best: Routes
    weights: PenaltyWeights
    moves: int


def cool_by_regions(context: RoutingContext, routes: Routes, moves_per_customer: float) -> None:
    """In each round the routes are split anew into regions, which threads anneal on their own."""
    run, plenty = context.run, min(1.0, moves_per_customer / 1000)
    hot = PARAMETERS.region_start_temperature * plenty**0.3
    while not run.stopped:
        progress = run.progress
        conditions = _RoundSettings(
            min(max(moves_per_customer / 30, 1), 60, context.moves_left() / context.customers),
            context.typical_arc * hot * (PARAMETERS.region_end_temperature / hot) ** progress,
            PARAMETERS.leniency * plenty * max(0.0, 1 - progress / PARAMETERS.strict_from),
        )
        regions = _split(context, routes.lists())
        spare = context.data.vehicles - sum(map(len, regions))
        done = context.each(
            partial(
                _anneal,
                context,
                region,
                (spare + index) // len(regions),
                conditions,
                context.stream(),
            )
            for index, region in enumerate(regions)
        )
        context.spend(sum(region.moves for region in done))
        context.weights = PenaltyWeights(*np.median([region.weights for region in done], axis=0))
        routes = _joined([region.current for region in done])
        context.report(_joined([region.best for region in done]))


def _anneal(
    context: RoutingContext,
    region: list[Ints],
    spare_vehicles: int,
    conditions: _RoundSettings,
    random: Bits,
) -> _AnnealedRegion:
    share, temperature, leniency = conditions
    tour = as_tour(region)
    nodes, data = np.unique(tour), context.data
    if len(nodes) < len(data.demands):
        data = part_of(data, nodes, len(region) + spare_vehicles)
    chain = context.chain(data, np.searchsorted(nodes, tour), random)
    moves = max(1, int(share * (len(nodes) - 1)))
    chain.cool(context.run, moves, temperature, temperature, leniency=leniency)
    current = chain.current()
    chain.repair(context.run, temperature)
    best = chain.best()
    if leniency * len(region) < 1 and not current.feasible:
        current = (
            chain.current()
            if temperature > 4 * PARAMETERS.region_end_temperature * context.typical_arc
            else best
        )
    current, best = (
        Routes(nodes[each.tour], each.length, each.feasible) for each in (current, best)
    )
    return _AnnealedRegion(current, best, chain.weights, chain.moves)


def _joined(parts: list[Routes]) -> Routes:
    tour = np.concatenate([part.tour for part in parts])
    return Routes(tour, sum(part.length for part in parts), all(part.feasible for part in parts))


def _split(context: RoutingContext, routes: list[Ints]) -> list[list[Ints]]:
    """Groups of routes that lie together, about equal in customers, a whole number per thread."""
    wanted = context.threads * max(
        1, round(context.customers / (PARAMETERS.region_customers * context.threads))
    )
    count = max(1, min(wanted, len(routes) // PARAMETERS.region_routes))
    sizes = np.array([len(route) for route in routes])
    middles = np.array([route[context.rng.integers(len(route))] for route in routes])

    def halve(group: Ints, count: int) -> list[list[Ints]]:
        if count == 1 or len(group) < 2:
            return [[routes[index] for index in group]]
        # Sort along the line from a random route to a far one.
        away = lengths(context.data, context.rng.choice(middles[group]), middles[group])
        far = middles[group[np.argsort(away)[-1 - context.rng.integers(1 + len(group) // 3)]]]
        group = group[np.argsort(away**2 - lengths(context.data, far, middles[group]) ** 2)]
        filled = np.cumsum(sizes[group])
        cut = np.abs(filled[:-1] - filled[-1] * (count // 2) / count).argmin() + 1
        return halve(group[:cut], count // 2) + halve(group[cut:], count - count // 2)

    return halve(np.arange(len(routes)), count)
