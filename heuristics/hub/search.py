"""The method `heuristic` for hub location: simulated annealing over changes of hubs.

A move shifts a hub to a node near it, splits one, closes one, opens one, or reallocates a group of
neighbours. Single nodes are then reallocated until none gains, so each move is judged at a local
optimum of the allocation. With capacities that is done by `capacities.reassign`, and an allocation
that is still overloaded costs more than any that is not.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Ints, Records, records
from tightgap.core.check import Solution
from tightgap.core.jit import inline, kernel, step
from tightgap.core.options import between
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import CoolingOptions, anneal_in_cycles, temperature_option
from tightgap.heuristics.hub.allocation import (
    NOISE,
    HubAllocation,
    HubData,
    assign,
    cheapest_slot,
    close_hub,
    copy,
    cost_in,
    hub_data,
    is_hub,
    move,
    new_allocation,
    open_hub,
    price_all,
    total_cost,
)
from tightgap.heuristics.hub.capacities import HubLoads, hub_loads, overload, reassign, shortfall
from tightgap.instances.hub.problem import HubLocation


@dataclass(frozen=True)
class HubOptions(CoolingOptions):
    #: As shares of the incumbent's cost per hub.
    start_temperature: float = temperature_option(0.015)
    end_temperature: float = temperature_option(0.001)
    #: After each change of hubs, the chance that the move makes another.
    compound_chance: float = between(0.25, 0, 0.9)


class HubParameters(NamedTuple):
    """A change draws a number in [0, 1), and is of the first kind whose limit lies above that."""

    shift: float = 0.3
    split: float = 0.55
    #: Closing a hub and shifting the one that takes its node, and just closing one. Where the
    #: number of hubs is given, these draws reallocate a group too.
    merge: float = 0.65
    close: float = 0.7
    regroup: float = 0.78
    #: Opening a hub. Above this, or where the number of hubs is given, another is closed for it.
    open: float = 0.9
    #: With capacities. The first fine is between this share of a node's mean cost and all of it.
    least_fine: float = 0.002
    #: Nodes are exchanged if the allocation is within this share of being accepted.
    near_miss: float = 0.004


PARAMETERS = HubParameters()


class HubSearchState(NamedTuple):
    #: By node, all nodes by distance.
    nearest: Ints
    #: The incumbent's hub of each node.
    best: Ints
    #: One record of the `current` and the `best` cost.
    costs: Records
    compound_chance: float
    #: More than any allocation costs.
    ceiling: float
    random: Bits


def enough_for_a_start(problem: HubLocation) -> int:
    return (100 + problem.size**2) * (1 if problem.capacity is None else 5)


def search(problem: HubLocation, run: Run, options: HubOptions) -> None:
    nearest = np.argsort(problem.distance + problem.distance.T, axis=1, kind="stable")
    data, chains = hub_data(problem), list[HubChain]()

    def new_chain(random: Bits) -> HubChain:
        chains.append(HubChain(data, hub_loads(problem), options, nearest, random))
        return chains[-1]

    anneal_in_cycles(run, new_chain)
    if run.ledger.solution is None and problem.capacity is not None:
        run.ledger.miss(chains[0].best())


class HubChain:
    def __init__(
        self,
        data: HubData,
        loads: HubLoads | None,
        options: HubOptions,
        nearest: Ints,
        random: Bits,
    ) -> None:
        nodes, self.options, self.loads = len(nearest), options, loads
        self.data, self.current, self.trial = data, new_allocation(data), new_allocation(data)
        best, costs = np.zeros(nodes, np.int64), records(1, current=float, best=float)
        costs[0] = np.inf, np.inf
        dearest = data.access.max(axis=0).sum() + data.rates.sum() * data.distance.max()
        chance = float(options.compound_chance)
        self.search = HubSearchState(
            nearest, best, costs, chance, 2 * float(dearest) or 1.0, random
        )
        self.rng = np.random.default_rng(random)
        self.cycle = 100 + 10 * nodes

    @property
    def slice(self) -> int:
        nodes, hubs = len(self.search.best), int(self.current.used[0]) + 2
        for_capacities = 0 if self.loads is None else 200 * hubs + nodes
        return max(1, 40_000_000 // (nodes * (nodes // 2 + 2 * hubs**2 + for_capacities) + 2000))

    @property
    def best_cost(self) -> float:
        """Infinite until an allocation has kept the capacities."""
        cost = float(self.search.costs[0]["best"])
        return cost if cost < self.search.ceiling else math.inf

    def best(self) -> Solution:
        return {"allocation": self.search.best.tolist()}

    def restart(self, solution: Solution | None) -> None:
        data = self.data
        if solution is None:
            hubs = self._random_hubs(data.required or int(self.current.used[0]) or 1)
            allocation = hubs[data.access[hubs].argmin(axis=0)]
            allocation[hubs] = hubs
        else:
            allocation = np.array(solution["allocation"])
        assign(data, self.current, allocation)
        self.search.costs[0]["current"] = _fined_cost(data, self.current, self.loads, self.search)
        if self.search.costs[0]["current"] < self.search.costs[0]["best"]:
            self.search.costs[0]["best"], self.search.best[:] = (
                self.search.costs[0]["current"],
                allocation,
            )

    def _random_hubs(self, count: int) -> Ints:
        """So many, or more if more nodes can be allocated to no other and the number is free."""
        access, forbidden = self.data.access, self.data.forbidden
        if forbidden == np.inf:
            return self.rng.choice(len(access), count, replace=False)
        can_be_hub = access.diagonal() < forbidden
        must_be_hub = can_be_hub & ((access < forbidden).sum(axis=0) == 1)
        order = np.lexsort((self.rng.random(len(access)), ~can_be_hub, ~must_be_hub))
        return order[: self.data.required or max(count, int(must_be_hub.sum()))]

    def anneal(self, moves: int, start: float, end: float) -> None:
        per_hub = min(self.best_cost, total_cost(self.data, self.current)) / self.current.used[0]
        temperature = self.options.temperature(per_hub, (start + end) / 2)
        _anneal(self.data, self.current, self.trial, self.loads, self.search, moves, temperature)


@kernel
def _anneal(
    data: HubData,
    current: HubAllocation,
    trial: HubAllocation,
    loads: HubLoads | None,
    search: HubSearchState,
    moves: int,
    temperature: float,
) -> None:
    """Change the hubs of a copy, reallocate its nodes, and accept it by Metropolis's rule."""
    for _ in range(moves):
        copy(current, trial)
        _change(data, trial, search)
        while uniform(search.random) < search.compound_chance:
            _change(data, trial, search)
        limit = search.costs[0].current - temperature * math.log(1 - uniform(search.random))
        if loads is None:
            _reallocate(data, trial)
            cost = total_cost(data, trial)
        else:
            cost = _reallocate_within_capacities(data, trial, loads, search, limit)
        if cost <= limit:
            copy(trial, current)
            search.costs[0].current = cost
            if cost < search.costs[0].best * (1 - NOISE):
                search.costs[0].best = cost
                for node in range(len(search.best)):
                    search.best[node] = trial.hub[trial.slot[node]]


@kernel
def _fined_cost(
    data: HubData, state: HubAllocation, loads: HubLoads | None, search: HubSearchState
) -> float:
    if loads is not None:
        flow = overload(state, loads)
        if flow > 0:
            return search.ceiling * (1 + flow)
    return total_cost(data, state)


@step
def _reallocate_within_capacities(
    data: HubData, state: HubAllocation, loads: HubLoads, search: HubSearchState, limit: float
) -> float:
    """Gives the new cost. It gives up once that is unlikely to come below `limit`."""
    lacking = shortfall(state, loads)
    if lacking > 1e-9 and search.ceiling * (1 + lacking) > limit:
        return np.inf
    scale = total_cost(data, state) or 1.0
    fine = scale / len(state.slot) * PARAMETERS.least_fine ** min(1.0, 2 * uniform(search.random))
    for turn in range(3):
        price_all(data, state)
        fine = reassign(data, state, loads, fine, turn > 0)
        if total_cost(data, state) > limit * (1 + PARAMETERS.near_miss * (2 - turn)):
            return np.inf
    return _fined_cost(data, state, loads, search)


@step
def _change(data: HubData, state: HubAllocation, search: HubSearchState) -> None:
    """One random change of the hubs."""
    nodes, hubs, random = len(state.slot), state.used[0], search.random
    kind, slot, node = uniform(random), below(random, hubs), below(random, nodes)
    if kind < PARAMETERS.shift:
        _shift(data, state, search, slot)
    elif kind < PARAMETERS.split:
        node = _near_hub(state, search, slot)
        _shift(data, state, search, slot)
        if _open(data, state, node) and data.required:
            close_hub(data, state, below(random, hubs))
    elif kind < PARAMETERS.close and not data.required:
        if hubs > 1:
            node = state.hub[slot]
            close_hub(data, state, slot)
            if kind < PARAMETERS.merge:
                _shift(data, state, search, state.slot[node])
    elif kind < PARAMETERS.regroup:
        # Nodes that trade much with each other will not leave a hub one at a time.
        count = 1 + below(random, max(1, nodes // hubs))
        slot = state.slot[search.nearest[node, below(random, min(nodes, 3 * count + 3))]]
        for near in search.nearest[node, :count]:
            if not is_hub(state, near):
                move(data, state, near, slot)
    elif _open(data, state, node) and (data.required or kind > PARAMETERS.open):
        close_hub(data, state, slot)


@step
def _near_hub(state: HubAllocation, search: HubSearchState, slot: int) -> int:
    """A random node near a slot's hub, the nearest being the likeliest."""
    nodes = len(state.slot)
    reach = min(nodes, 2 + 2 * nodes // state.used[0])
    return search.nearest[state.hub[slot], int(reach * uniform(search.random) ** 1.5)]  # type: ignore[no-any-return]


@inline
def _can_open(data: HubData, state: HubAllocation, node: int) -> bool:
    return not is_hub(state, node) and data.access[node, node] < data.forbidden


@step
def _shift(data: HubData, state: HubAllocation, search: HubSearchState, slot: int) -> None:
    """A node near the hub takes over its spokes."""
    node = _near_hub(state, search, slot)
    if _can_open(data, state, node):
        state.hub[slot] = node
        move(data, state, node, slot)


@step
def _open(data: HubData, state: HubAllocation, node: int) -> bool:
    """Make the node a hub, for all that reach it more cheaply; False if it cannot become one."""
    if not _can_open(data, state, node):
        return False
    open_hub(data, state, node)
    for other in range(len(state.slot)):
        nearer = data.access[node, other] < data.access[state.hub[state.slot[other]], other]
        if nearer and not is_hub(state, other):
            move(data, state, other, state.slot[node])
    return True


@step
def _reallocate(data: HubData, state: HubAllocation) -> None:
    """Move nodes until none gains. A sweep's prices go stale, so each is checked first."""
    for _ in range(50):
        price_all(data, state)
        moved = False
        for node in range(len(state.slot)):
            here, there = state.slot[node], cheapest_slot(state, node)
            if there != here and not is_hub(state, node):
                if cost_in(data, state, node, there) < cost_in(data, state, node, here) * (
                    1 - NOISE
                ):
                    move(data, state, node, there)
                    moved = True
        if not moved:
            break
