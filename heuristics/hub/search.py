"""The method `heuristic`: annealing over changes of hubs, each followed by reallocation."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Bits, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.jit import kernel, step
from tightgap.core.options import NoOptions
from tightgap.core.random import below, uniform
from tightgap.core.run import Run
from tightgap.heuristics.cycles import anneal_in_cycles
from tightgap.heuristics.hub.design import (
    Data,
    Design,
    assign,
    cheapest_slot,
    close_hub,
    copy,
    cost_in,
    data_of,
    is_hub,
    move,
    new_design,
    open_hub,
    price_all,
    total_cost,
)
from tightgap.instances.hub.problem import HubLocation

#: The first and last temperature, as shares of the cost per hub.
_HOT, _COLD = 0.015, 0.001


class _Search(NamedTuple):
    #: By node, all nodes by distance.
    nearest: Ints
    best: Ints
    #: The current and the best cost.
    costs: Floats
    random: Bits


def enough_for_a_start(problem: HubLocation) -> int:
    return 100 + problem.size**2


def search(problem: HubLocation, run: Run, options: NoOptions) -> None:
    nearest = np.argsort(problem.distance + problem.distance.T, axis=1, kind="stable")
    anneal_in_cycles(run, partial(_Chain, data_of(problem), nearest))


class _Chain:
    def __init__(self, data: Data, nearest: Ints, random: Bits) -> None:
        nodes = len(nearest)
        self.data, self.current, self.trial = data, new_design(data), new_design(data)
        self.search = _Search(nearest, np.zeros(nodes, np.int64), np.full(2, np.inf), random)
        self.rng = np.random.default_rng(random)
        self.cycle = 100 + 10 * nodes

    @property
    def slice(self) -> int:
        nodes, hubs = len(self.search.best), int(self.current.used[0]) + 2
        return max(1, 40_000_000 // (nodes * (nodes // 2 + 2 * hubs**2) + 2000))

    @property
    def best_cost(self) -> float:
        return float(self.search.costs[1])

    def best(self) -> Solution:
        return {"allocation": self.search.best.tolist()}

    def restart(self, solution: Solution | None) -> None:
        data = self.data
        if solution is None:
            count = data.required or int(self.current.used[0]) or 1
            hubs = self.rng.choice(len(data.access), count, replace=False)
            allocation = hubs[data.access[hubs].argmin(axis=0)]
            allocation[hubs] = hubs
        else:
            allocation = np.array(solution["allocation"])
        assign(data, self.current, allocation)
        self.search.costs[0] = total_cost(data, self.current)
        if self.search.costs[0] < self.best_cost:
            self.search.costs[1], self.search.best[:] = self.search.costs[0], allocation

    def anneal(self, moves: int, start: float, end: float) -> None:
        per_hub = self.best_cost / self.current.used[0]
        temperature = per_hub * _HOT * (_COLD / _HOT) ** ((start + end) / 2)
        _anneal(self.data, self.current, self.trial, self.search, moves, temperature)


@kernel
def _anneal(
    data: Data, current: Design, trial: Design, search: _Search, moves: int, temperature: float
) -> None:
    for _ in range(moves):
        copy(current, trial)
        _change(data, trial, search)
        while uniform(search.random) < 0.25:
            _change(data, trial, search)
        _reallocate(data, trial)
        cost = total_cost(data, trial)
        if cost <= search.costs[0] - temperature * math.log(1 - uniform(search.random)):
            copy(trial, current)
            search.costs[0] = cost
            if cost < search.costs[1] - data.noise:
                search.costs[1] = cost
                for node in range(len(search.best)):
                    search.best[node] = trial.hub[trial.slot[node]]


@step
def _change(data: Data, design: Design, search: _Search) -> None:
    nodes, hubs, random = len(design.slot), design.used[0], search.random
    kind, slot, node = uniform(random), below(random, hubs), below(random, nodes)
    if kind < 0.3:
        _shift(data, design, search, slot)
    elif kind < 0.55:  # Split a hub in two.
        node = _near_hub(design, search, slot)
        _shift(data, design, search, slot)
        if _open(data, design, node) and data.required:
            close_hub(data, design, below(random, hubs))
    elif kind < 0.7 and not data.required:  # Close a hub, and perhaps move its heir towards it.
        if hubs > 1:
            node = design.hub[slot]
            close_hub(data, design, slot)
            if kind < 0.65:
                _shift(data, design, search, design.slot[node])
    elif kind < 0.78:
        # Nodes that trade much with each other will not leave a hub one at a time.
        count = 1 + below(random, max(1, nodes // hubs))
        slot = design.slot[search.nearest[node, below(random, min(nodes, 3 * count + 3))]]
        for near in search.nearest[node, :count]:
            if not is_hub(design, near):
                move(data, design, near, slot)
    elif _open(data, design, node) and (data.required or kind > 0.9):
        close_hub(data, design, slot)


@step
def _near_hub(design: Design, search: _Search, slot: int) -> int:
    nodes = len(design.slot)
    reach = min(nodes, 2 + 2 * nodes // design.used[0])
    return search.nearest[design.hub[slot], int(reach * uniform(search.random) ** 1.5)]  # type: ignore[no-any-return]


@step
def _shift(data: Data, design: Design, search: _Search, slot: int) -> None:
    """A node near the hub takes over its spokes."""
    node = _near_hub(design, search, slot)
    if not is_hub(design, node):
        design.hub[slot] = node
        move(data, design, node, slot)


@step
def _open(data: Data, design: Design, node: int) -> bool:
    """Make the node a hub, for all that reach it more cheaply; False if it is one already."""
    if is_hub(design, node):
        return False
    open_hub(data, design, node)
    for other in range(len(design.slot)):
        nearer = data.access[node, other] < data.access[design.hub[design.slot[other]], other]
        if nearer and not is_hub(design, other):
            move(data, design, other, design.slot[node])
    return True


@step
def _reallocate(data: Data, design: Design) -> None:
    """Move nodes until none gains. A sweep's offers go stale, so each is checked first."""
    for _ in range(50):
        price_all(data, design)
        moved = False
        for node in range(len(design.slot)):
            here, there = design.slot[node], cheapest_slot(design, node)
            if there != here and not is_hub(design, node):
                if (
                    cost_in(data, design, node, there)
                    < cost_in(data, design, node, here) - data.noise
                ):
                    move(data, design, node, there)
                    moved = True
        if not moved:
            break
