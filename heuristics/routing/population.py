"""For a generous budget: annealed solutions that trade routes with each other."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.heuristics.routing.chain import Chain, Routes
from tightgap.heuristics.routing.team import Team, as_tour

#: Temperatures, in typical arcs: a founder's first, a child's first, and everyone's last.
_HOT, _WARM, _COLD = 1.5, 0.4, 0.03
#: A child is annealed for so many moves for each customer of the routes that changed.
_CHILD_MOVES = 60
_MOST_ROUTES_GIVEN = 8
#: At the start, solutions that differ at fewer than this share of customers compete directly.
_ALIKE = 0.15
#: The population starts afresh after so many children for each member bring no record.
_PATIENCE = 30


class _Member:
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


class _Draft(NamedTuple):
    tour: Ints
    #: The customers to anneal around.
    seeds: Ints


def evolve(team: Team, start: Routes, size: int, founding_moves: int) -> None:
    """Breed until the run stops, starting afresh whenever the population has stopped improving."""
    while not team.run.stopped:
        members = [_Member(start, len(team.data.needs))]
        while len(members) <= size and not team.run.stopped:
            founders = [_Draft(start.tour, np.arange(1, team.customers + 1))] * team.threads
            members += _anneal_all(team, founders, founding_moves, _heat(team, _HOT))
        idle = 0
        while idle < _PATIENCE * size and not team.run.stopped:
            broken, record = min(member.rank for member in members)
            drafts = [_cross(team, members) for _ in range(team.threads)]
            # Threads wait for each other, so all get the same number of moves.
            changed = sum(len(draft.seeds) for draft in drafts) // len(drafts)
            for child in _anneal_all(team, drafts, _CHILD_MOVES * changed, _heat(team, _WARM)):
                idle = 0 if child.rank < (broken, record * (1 - 1e-9)) else idle + 1
                _admit(team, members, child)


def _heat(team: Team, usual: float) -> float:
    """Now and then far more: where customers cluster, a typical arc understates the barriers."""
    return usual * (8 if team.rng.random() < 0.25 else 1)


def _anneal_all(team: Team, drafts: list[_Draft], moves: int, hot: float) -> list[_Member]:
    def work(draft: _Draft, random: Bits) -> Chain:
        chain = Chain(team.data, draft.tour, team.arc, random, team.weights)
        chain.cool(team.run, moves, hot * team.arc, _COLD * team.arc, draft.seeds)
        return chain

    moves = int(min(moves, team.moves_left() / len(drafts)))
    chains = team.each([partial(work, draft, team.stream()) for draft in drafts])
    team.spend(sum(chain.moves for chain in chains))
    team.weights = chains[0].weights
    found = [chain.best() for chain in chains]
    for routes in found:
        team.report(routes)
    return [_Member(routes, len(team.data.needs)) for routes in found]


def _cross(team: Team, members: list[_Member]) -> _Draft:
    """One parent, with the routes that the other has around a place where they differ."""
    rng = team.rng
    ranked = sorted(members, key=lambda member: member.rank)
    first = min(rng.integers(len(ranked), size=2))
    second = (first + 1 + rng.integers(len(ranked) - 1)) % len(ranked)
    base, donor = ranked[first], ranked[second]
    differing, everyone = base.differs_at(donor), np.arange(1, team.customers + 1)
    centre = rng.choice(differing if differing.size else everyone)
    nearby = donor.route_of[everyone[np.argsort(team.distances.between(centre, everyone))]]
    count = 1 + rng.integers(max(1, min(len(donor.lists) // 2, _MOST_ROUTES_GIVEN)))
    given = [donor.lists[index] for index in list(dict.fromkeys(nearby.tolist()))[:count]]

    taken = np.zeros(team.customers + 1, bool)
    taken[np.concatenate(given)] = True
    overlap = np.array([taken[route].mean() for route in base.lists])
    replaced = np.argsort(-overlap, kind="stable")[:count]
    dropped = {index for index in replaced if overlap[index] > 0}
    while len(base.lists) - len(dropped) + count > team.data.vehicles:
        dropped.add(replaced[len(dropped)])
    kept = [route[~taken[route]] for index, route in enumerate(base.lists) if index not in dropped]
    seeds = np.concatenate([base.lists[index] for index in np.flatnonzero(overlap)])
    return _Draft(as_tour(given + kept), seeds)


def _admit(team: Team, members: list[_Member], child: _Member) -> None:
    """The child competes with members that are like it, or else with the worst."""
    radius = _ALIKE * team.customers * (1 - team.run.progress)
    alike = [member for member in members if len(member.differs_at(child)) <= radius]
    rival = max(alike or members, key=lambda member: member.rank)
    if child.rank < min(member.rank for member in alike or [rival]):
        members[members.index(rival)] = child
