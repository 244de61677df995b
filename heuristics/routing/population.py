"""For a generous budget: a population of annealed solutions that trade routes with each other.

Each founder is annealed from the start. A child is one parent with a few neighbouring routes of the
other (a selective route exchange), and is then annealed briefly around the change. It replaces a
member that is like it, which keeps the population diverse.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.heuristics.routing.chain import Routes, RoutingChain
from tightgap.heuristics.routing.context import RoutingContext, as_tour
from tightgap.heuristics.routing.data import lengths
from tightgap.heuristics.routing.parameters import PARAMETERS


class _Member:
    """A solution in the population. Feasible ones rank first, and then short ones."""

    def __init__(self, routes: Routes, nodes: int) -> None:
        self.lists, tour = routes.lists(), routes.tour
        self.rank = (not routes.feasible, routes.length)
        self.route_of = np.zeros(nodes, np.int64)
        self.route_of[tour] = np.cumsum(tour == 0)
        # Each customer's two neighbours in its route, whichever way that is driven.
        self.beside = np.zeros((2, nodes), np.int64)
        self.beside[:, tour] = np.sort([np.roll(tour, 1), np.roll(tour, -1)], axis=0)
        self.beside[:, 0] = 0

    def differs_at(self, other: "_Member") -> Ints:
        """The customers whose neighbours are not the same in both."""
        return np.flatnonzero((self.beside != other.beside).any(axis=0))


class _Offspring(NamedTuple):
    tour: Ints
    #: The customers to anneal around.
    seeds: Ints


def evolve(context: RoutingContext, start: Routes, size: int, founding_moves: int) -> None:
    """Breed until the run stops, starting afresh whenever the population has stopped improving."""
    while not context.run.stopped:
        members = [_Member(start, len(context.data.demands))]
        while len(members) <= size and not context.run.stopped:
            founder = _Offspring(start.tour, np.arange(1, context.customers + 1))
            hot = _start_temperature(context, PARAMETERS.founder_temperature)
            members += _anneal_all(context, [founder] * context.threads, founding_moves, hot)
        idle = 0
        while idle < PARAMETERS.patience * size and not context.run.stopped:
            infeasible, best = min(member.rank for member in members)
            offspring = [_cross(context, members) for _ in range(context.threads)]
            # Threads wait for each other, so all get the same number of moves.
            changed = sum(len(child.seeds) for child in offspring) // len(offspring)
            hot = _start_temperature(context, PARAMETERS.child_temperature)
            for child in _anneal_all(context, offspring, PARAMETERS.child_moves * changed, hot):
                idle = 0 if child.rank < (infeasible, best * (1 - 1e-9)) else idle + 1
                _admit(context, members, child)


def _start_temperature(context: RoutingContext, usual: float) -> float:
    """The usual share of an arc, or at times far more: clustered customers raise high barriers."""
    return usual * (8 if context.rng.random() < 0.25 else 1) * context.typical_arc


def _anneal_all(
    context: RoutingContext, offspring: list[_Offspring], moves: int, hot: float
) -> list[_Member]:
    def work(start: _Offspring, random: Bits) -> RoutingChain:
        chain = context.chain(context.data, start.tour, random)
        cold = PARAMETERS.end_temperature * context.typical_arc
        chain.cool(context.run, moves, hot, cold, start.seeds)
        return chain

    moves = int(min(moves, context.moves_left() / len(offspring)))
    chains = context.each([partial(work, start, context.stream()) for start in offspring])
    context.spend(sum(chain.moves for chain in chains))
    context.weights = chains[0].weights
    found = [chain.best() for chain in chains]
    for routes in found:
        context.report(routes)
    return [_Member(routes, len(context.data.demands)) for routes in found]


def _cross(context: RoutingContext, members: list[_Member]) -> _Offspring:
    """One parent, with the routes that the other has around a place where they differ."""
    rng = context.rng
    ranked = sorted(members, key=lambda member: member.rank)
    first = min(rng.integers(len(ranked), size=2))
    second = (first + 1 + rng.integers(len(ranked) - 1)) % len(ranked)
    base, donor = ranked[first], ranked[second]
    differing, everyone = base.differs_at(donor), np.arange(1, context.customers + 1)
    centre = rng.choice(differing if differing.size else everyone)
    nearby = donor.route_of[everyone[np.argsort(lengths(context.data, centre, everyone))]]
    count = 1 + rng.integers(max(1, min(len(donor.lists) // 2, PARAMETERS.most_routes_inherited)))
    given = [donor.lists[index] for index in list(dict.fromkeys(nearby.tolist()))[:count]]

    taken = np.zeros(context.customers + 1, bool)
    taken[np.concatenate(given)] = True
    overlap = np.array([taken[route].mean() for route in base.lists])
    replaced = np.argsort(-overlap, kind="stable")[:count]
    dropped = {index for index in replaced if overlap[index] > 0}
    while len(base.lists) - len(dropped) + count > context.data.vehicles:
        dropped.add(replaced[len(dropped)])
    kept = [route[~taken[route]] for index, route in enumerate(base.lists) if index not in dropped]
    seeds = np.concatenate([base.lists[index] for index in np.flatnonzero(overlap)])
    return _Offspring(as_tour(given + kept), seeds)


def _admit(context: RoutingContext, members: list[_Member], child: _Member) -> None:
    """The child competes with members that are like it, or else with the worst."""
    radius = PARAMETERS.alike_share * context.customers * (1 - context.run.progress)
    alike = [member for member in members if len(member.differs_at(child)) <= radius]
    rival = max(alike or members, key=lambda member: member.rank)
    if child.rank < min(member.rank for member in alike or [rival]):
        members[members.index(rival)] = child
