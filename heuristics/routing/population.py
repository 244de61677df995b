"""For a generous budget: a population of annealed solutions that trade routes with each other.

Each founder is annealed from the start. A child is one parent with a few neighbouring routes of the
other (a selective route exchange), and is then annealed briefly around the change. It replaces a
member that is like it, which keeps the population diverse.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.heuristics.routing.chain import RoutingChain
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.data import NOBODY, RoutingData, lengths
from tightgap.heuristics.routing.linked import ABSENT
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.recombiner import Recombiner
from tightgap.heuristics.routing.routes import Route, Routes


class _Member:
    """A solution in the population."""

    def __init__(self, routes: Routes, data: RoutingData) -> None:
        self.routes, self.rank = routes.each(), routes.rank
        self.route_of = np.full(len(data.places), ABSENT)
        self.route_of[routes.stops] = np.repeat(np.arange(len(routes.sizes)), routes.sizes)
        # Each customer's two neighbours in its route, whichever way that is driven.
        self.beside = np.full((2, len(data.places)), NOBODY)
        depots = data.vehicles["start"][routes.vehicles]
        self.beside[:, routes.stops] = np.sort(routes.beside(depots), axis=0)

    def differs_at(self, other: "_Member") -> Ints:
        """The customers whose neighbours are not the same in both."""
        return np.flatnonzero((self.beside != other.beside).any(axis=0))


class _Offspring(NamedTuple):
    routes: Routes
    #: The customers to insert, and those to anneal around.
    lacking: Ints
    seeds: Ints


def evolve(context: RoutingContext, start: Routes, size: int, founding_moves: int) -> None:
    """Breed until the run stops, starting afresh whenever the population has stopped improving."""
    founder = _Offspring(start, context.missing_from(start), context.instance.customers)
    recombiner = Recombiner(context)
    while not context.run.stopped:
        members = [_Member(start, context.data)]
        while len(members) <= size and not context.run.stopped:
            hot = _start_temperature(context, context.breeding.founder_temperature)
            members += _anneal_all(
                context, recombiner, [founder] * context.threads, founding_moves, hot
            )
        idle = 0
        while idle < PARAMETERS.patience * size and not context.run.stopped:
            violation, best = min(member.rank for member in members)
            offspring = [_cross(context, members) for _ in range(context.threads)]
            # Threads wait for each other, so all get the same number of moves.
            changed = sum(len(child.seeds) for child in offspring) // len(offspring)
            hot = _start_temperature(context, context.breeding.child_temperature)
            children = _anneal_all(
                context, recombiner, offspring, context.breeding.child_moves * changed, hot
            )
            if idle >= PARAMETERS.partitioning_patience * size and (
                recombined := recombiner.improve()
            ):
                children.append(_Member(recombined, context.data))
            for child in children:
                idle = 0 if child.rank < (violation, best * (1 - 1e-9)) else idle + 1
                _admit(context, members, child)


def _start_temperature(context: RoutingContext, usual: float) -> float:
    """The usual share of an arc, or at times far more: clustered customers raise high barriers."""
    return usual * (8 if context.rng.random() < 0.25 else 1) * context.arc.cost


def _anneal_all(
    context: RoutingContext,
    recombiner: Recombiner,
    offspring: list[_Offspring],
    moves: int,
    hot: float,
) -> list[_Member]:
    def work(start: _Offspring, random: Bits) -> RoutingChain:
        chain = context.chain(start.routes, random, start.lacking)
        cold = PARAMETERS.end_temperature * context.arc.cost
        if recombiner.is_active:
            chain.keep_samples()
        chain.cool(context.run, moves, hot, cold, start.seeds)
        return chain

    moves = int(min(moves, context.moves_left() / len(offspring)))
    chains = context.each([partial(work, start, context.stream()) for start in offspring])
    context.spend(max(1, sum(chain.moves for chain in chains)))
    context.weights = chains[0].weights
    found = [chain.best() for chain in chains]
    for chain, routes in zip(chains, found, strict=True):
        context.report(routes)
        recombiner.take(chain, routes)
    return [_Member(routes, context.data) for routes in found]


def _cross(context: RoutingContext, members: list[_Member]) -> _Offspring:
    """One parent, with the routes that the other has around a place where they differ."""
    rng, everyone = context.rng, context.instance.customers
    ranked = sorted(members, key=lambda member: member.rank)
    first = min(rng.integers(len(ranked), size=2))
    second = (first + 1 + rng.integers(len(ranked) - 1)) % len(ranked)
    base, donor = ranked[first], ranked[second]
    differing = base.differs_at(donor)
    centre = rng.choice(differing if differing.size else everyone)
    nearest = everyone[np.argsort(lengths(context.data, centre, everyone))]
    nearby = donor.route_of[nearest]
    count = 1 + rng.integers(max(1, min(len(donor.routes) // 2, PARAMETERS.most_routes_inherited)))
    given = [
        donor.routes[index]
        for index in list(dict.fromkeys(nearby[nearby != ABSENT].tolist()))[:count]
    ]

    taken = np.zeros(len(context.data.places), bool)
    taken[Routes.of(given).stops] = True
    overlap = np.array([taken[route.stops].mean() for route in base.routes])
    dropped = _making_way(context.data, base.routes, given, overlap)
    kept = [
        (kind, stops[~taken[stops]])
        for i, (kind, stops) in enumerate(base.routes)
        if i not in dropped
    ]
    changed = Routes.of(
        r for i, r in enumerate(base.routes) if overlap[i] > 0 or i in dropped
    ).stops
    routes = Routes.of([*given, *kept])
    lacking = np.union1d(
        np.intersect1d(changed, context.absent_from(routes)), context.missing_from(routes)
    )
    seeds = np.union1d(np.append(changed, centre), np.flatnonzero(taken))
    return _Offspring(routes, rng.permutation(lacking), seeds)


def _making_way(
    data: RoutingData, routes: list[Route], given: list[Route], overlap: Floats
) -> set[int]:
    """The routes that overlap most with the given ones, and more until the fleet suffices."""
    order = np.argsort(-overlap, kind="stable").tolist()
    dropped = {index for index in order[: len(given)] if overlap[index] > 0}
    staying = [index for index in order if index not in dropped]
    used = [routes[index].vehicle for index in staying] + [route.vehicle for route in given]
    excess = np.bincount(used, minlength=len(data.vehicles)) - data.vehicles["count"]
    for index in staying if excess.max() > 0 else ():
        if excess[routes[index].vehicle] > 0:
            excess[routes[index].vehicle] -= 1
            dropped.add(index)
    return dropped


def _admit(context: RoutingContext, members: list[_Member], child: _Member) -> None:
    """The child competes with members that are like it, or else with the worst."""
    radius = PARAMETERS.alike_share * context.customers * (1 - context.run.progress)
    alike = [member for member in members if len(member.differs_at(child)) <= radius]
    rival = max(alike or members, key=lambda member: member.rank)
    if child.rank < min(member.rank for member in alike or [rival]):
        members[members.index(rival)] = child
