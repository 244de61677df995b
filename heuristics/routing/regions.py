"""For a large instance or a short budget: one solution, cooled a region at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.heuristics.routing.chain import Chain, Routes
from tightgap.heuristics.routing.data import part_of
from tightgap.heuristics.routing.team import Team, as_tour

#: The first and last temperature, in typical arcs. A short budget starts cooler.
_HOT, _COLD = 2.5, 0.06
#: At first this share of the routes may stay overloaded, so that routes can shift a long way.
#: By this share of the run, none may.
_LENIENCY, _STRICT_FROM = 0.5, 0.75
#: A region has about so many customers, and at least so many routes.
_CUSTOMERS, _ROUTES = 1000, 6


class _Round(NamedTuple):
    moves_per_customer: float
    temperature: float
    leniency: float


class _Annealed(NamedTuple):
    #: The routes to go on from, and the best feasible ones seen.
    current: Routes
    best: Routes
    weights: Floats
    moves: int


def cool_by_regions(team: Team, routes: Routes, moves_per_customer: float) -> None:
    """In each round the routes are split anew into regions, which threads anneal on their own."""
    run, plenty = team.run, min(1.0, moves_per_customer / 1000)
    hot = _HOT * plenty**0.3
    while not run.stopped:
        progress = run.progress
        conditions = _Round(
            min(max(moves_per_customer / 30, 1), 60, team.moves_left() / team.customers),
            team.arc * hot * (_COLD / hot) ** progress,
            _LENIENCY * plenty * max(0.0, 1 - progress / _STRICT_FROM),
        )
        regions = _split(team, routes.lists())
        spare = team.data.vehicles - sum(map(len, regions))
        done = team.each(
            partial(
                _anneal, team, region, (spare + index) // len(regions), conditions, team.stream()
            )
            for index, region in enumerate(regions)
        )
        team.spend(sum(region.moves for region in done))
        team.weights = np.median([region.weights for region in done], axis=0)
        routes = _joined([region.current for region in done])
        team.report(_joined([region.best for region in done]))


def _anneal(
    team: Team, region: list[Ints], spare_vehicles: int, conditions: _Round, random: Bits
) -> _Annealed:
    share, temperature, leniency = conditions
    tour = as_tour(region)
    nodes, data = np.unique(tour), team.data
    if len(nodes) < len(data.needs):
        data = part_of(data, nodes, len(region) + spare_vehicles)
    chain = Chain(data, np.searchsorted(nodes, tour), team.arc, random, team.weights)
    moves = max(1, int(share * (len(nodes) - 1)))
    chain.cool(team.run, moves, temperature, temperature, leniency=leniency)
    current = chain.current()
    chain.insist(team.run, temperature)
    best = chain.best()
    if leniency * len(region) < 1 and not current.feasible:
        current = chain.current() if temperature > 4 * _COLD * team.arc else best
    current, best = (
        Routes(nodes[each.tour], each.length, each.feasible) for each in (current, best)
    )
    return _Annealed(current, best, chain.weights, chain.moves)


def _joined(parts: list[Routes]) -> Routes:
    tour = np.concatenate([part.tour for part in parts])
    return Routes(tour, sum(part.length for part in parts), all(part.feasible for part in parts))


def _split(team: Team, routes: list[Ints]) -> list[list[Ints]]:
    """Groups of routes that lie together, about equal in customers, a whole number per thread."""
    wanted = team.threads * max(1, round(team.customers / (_CUSTOMERS * team.threads)))
    count = max(1, min(wanted, len(routes) // _ROUTES))
    sizes = np.array([len(route) for route in routes])
    middles = np.array([route[team.rng.integers(len(route))] for route in routes])

    def halve(group: Ints, count: int) -> list[list[Ints]]:
        if count == 1 or len(group) < 2:
            return [[routes[index] for index in group]]
        # Sort along the line from a random route to a far one.
        away = team.distances.between(team.rng.choice(middles[group]), middles[group])
        far = middles[group[np.argsort(away)[-1 - team.rng.integers(1 + len(group) // 3)]]]
        group = group[np.argsort(away**2 - team.distances.between(far, middles[group]) ** 2)]
        filled = np.cumsum(sizes[group])
        cut = np.abs(filled[:-1] - filled[-1] * (count // 2) / count).argmin() + 1
        return halve(group[:cut], count // 2) + halve(group[cut:], count - count // 2)

    return halve(np.arange(len(routes)), count)
