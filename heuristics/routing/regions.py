"""For a large instance or a short budget: one solution, cooled a region at a time.

A region is a group of routes that lie together, with the customers left out among them. It is a
small instance of its own, which fits the processor's cache and can go to any thread. The regions
are drawn anew in each round, so that no border lasts, and the temperature falls with each round.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.heuristics.routing.chain import PenaltyWeights
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.data import lengths
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.routes import Route, Routes


class _Region(NamedTuple):
    routes: Routes
    #: The depots and its customers, in order; and by vehicle type, the routes that it may have.
    places: Ints
    counts: Ints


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
    hot, begun = PARAMETERS.region_start_temperature * plenty**0.3, run.progress
    while not run.stopped:
        progress = max(0.0, run.progress - begun) / max(1 - begun, 1e-9)
        settings = _RoundSettings(
            min(max(moves_per_customer / 30, 1), 60, context.moves_left() / context.customers),
            context.arc.cost * hot * (PARAMETERS.region_end_temperature / hot) ** progress,
            PARAMETERS.leniency * plenty * max(0.0, 1 - progress / PARAMETERS.strict_from),
        )
        regions = _regions(context, routes)
        done = context.each(
            partial(_anneal, context, each, settings, context.stream()) for each in regions
        )
        context.spend(sum(region.moves for region in done))
        context.weights = PenaltyWeights(*np.median([region.weights for region in done], axis=0))
        routes = Routes.joined([region.current for region in done])
        context.report(Routes.joined([region.best for region in done]))


def _anneal(
    context: RoutingContext, region: _Region, settings: _RoundSettings, random: Bits
) -> _AnnealedRegion:
    (share, temperature, leniency), (routes, places, counts) = settings, region
    part = context.instance.part(places, counts) if len(places) < len(context.data.places) else None
    chain = context.chain(
        replace(routes, stops=np.searchsorted(places, routes.stops)), random, part=part
    )
    moves = max(1, int(share * (len(places) - context.data.depots)))
    chain.cool(context.run, moves, temperature, temperature, leniency=leniency)
    current = chain.current()
    chain.repair(context.run, temperature)
    best = chain.best()
    if leniency * len(routes.sizes) < 1 and not current.feasible:
        is_warm = temperature > 4 * PARAMETERS.region_end_temperature * context.arc.cost
        current = chain.current() if is_warm else best
    current, best = (replace(each, stops=places[each.stops]) for each in (current, best))
    return _AnnealedRegion(current, best, chain.weights, chain.moves)


def _regions(context: RoutingContext, routes: Routes) -> list[_Region]:
    """Spare vehicles are dealt out evenly, and absent customers go with their nearest neighbour."""
    data, groups = context.data, [Routes.of(group) for group in _split(context, routes.each())]
    region_of = np.full(len(data.places) + 1, -1)
    for index, group in enumerate(groups):
        region_of[group.stops] = index
    absent = context.absent_from(routes)
    anywhere = context.rng.integers(len(groups), size=len(absent))
    near = np.column_stack([region_of[data.neighbours[absent]], anywhere])
    region_of[absent] = near[np.arange(len(absent)), (near >= 0).argmax(axis=1)]

    def driving(some: Routes) -> Ints:
        return np.bincount(some.vehicles, minlength=len(data.vehicles))

    spare, depots = data.vehicles["count"] - driving(routes), np.arange(data.depots)
    turns = context.rng.permutation(len(groups))
    return [
        _Region(
            group,
            np.append(depots, np.flatnonzero(region_of == index)),
            driving(group) + (spare + turns[index]) // len(groups),
        )
        for index, group in enumerate(groups)
    ]


def _split(context: RoutingContext, routes: list[Route]) -> list[list[Route]]:
    """Groups of routes that lie together, about equal in customers, a whole number per thread."""
    wanted = context.threads * max(
        1, round(context.customers / (PARAMETERS.region_customers * context.threads))
    )
    count = max(1, min(wanted, len(routes) // PARAMETERS.region_routes))
    sizes = np.array([len(route.stops) for route in routes])
    middles = np.array([route.stops[context.rng.integers(len(route.stops))] for route in routes])

    def halve(group: Ints, count: int) -> list[list[Route]]:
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
