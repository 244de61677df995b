"""The method `grasp`: Martins, Costa and Camargo's GRASP with VND and path relinking."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel, step
from tightgap.core.options import between
from tightgap.core.run import Run
from tightgap.heuristics.hub.design import (
    Data,
    Design,
    allocation_of,
    assign,
    cheapest_slot,
    close_hub,
    copy,
    data_of,
    is_hub,
    move,
    new_design,
    open_hub,
    price_all,
    total_cost,
)
from tightgap.instances.hub.problem import HubLocation

#: In a change (hub to close, node to open), either may be this.
_NONE = -1

Change = tuple[int, int]


@dataclass(frozen=True)
class Options:
    relink: bool = True
    #: λ: the share of the range of marginal costs that enters the candidate list.
    greediness: float = between(0.05, 0, 1)
    elite: int = between(5, 1)


class _Found(NamedTuple):
    cost: float
    hubs: frozenset[int]
    allocation: Ints


def grasp(problem: HubLocation, run: Run, options: Options) -> None:
    """One construction with its descent and relinking is one iteration."""
    search = _Search(problem, run)
    elite: list[_Found] = []
    run.ledger.activity = "GRASP"
    first = int(search.rng.integers(problem.size))
    for iteration in count():
        if iteration == 0 and run.ledger.solution is not None:
            search.load(run.ledger.solution["allocation"])
        else:
            search.construct((first + iteration) % problem.size, options.greediness)
        found = [search.descend()]
        if options.relink and elite:
            found.append(search.relink(elite[search.rng.integers(len(elite))]))
        for each in found:
            _admit(elite, each, options.elite, search.data.noise)
        run.iterations += 1
        run.checkpoint()


def _admit(elite: list[_Found], new: _Found, size: int, noise: float) -> None:
    """Section 3.3: the best so far, or better than the worst and with hubs unlike all others."""
    is_record = not elite or new.cost < elite[0].cost - noise
    is_novel = all(new.hubs != old.hubs for old in elite)
    if is_record or (is_novel and (len(elite) < size or new.cost < elite[-1].cost)):
        elite.append(new)
        elite.sort(key=lambda each: each.cost)
        del elite[size:]


class _Search:
    def __init__(self, problem: HubLocation, run: Run) -> None:
        self.run, self.data = run, data_of(problem)
        self.rng = np.random.default_rng(run.budget.seed)
        self.design, self.trial = new_design(self.data), new_design(self.data)
        self.apart = problem.distance + problem.distance.T
        self.cost = np.inf

    @property
    def hubs(self) -> list[int]:
        return self.design.hub[: self.design.used[0]].tolist()  # type: ignore[no-any-return]

    def load(self, allocation: Ints | list[int]) -> None:
        assign(self.data, self.design, allocation)
        self.cost = total_cost(self.data, self.design)

    def construct(self, first: int, greediness: float) -> None:
        """Section 3.1. With a given number of hubs, they are added whether they pay or not."""
        nodes, required = len(self.apart), self.data.required
        self.load([first] * nodes)
        candidates = np.delete(np.arange(nodes), first)
        while len(candidates) and len(self.hubs) != required:
            marginal = (
                self._costs([(_NONE, node) for node in candidates.tolist()], False) - self.cost
            )
            if not required:
                candidates, marginal = candidates[marginal < 0], marginal[marginal < 0]
            if len(candidates):
                listed = candidates[marginal <= marginal.min() + greediness * np.ptp(marginal)]
                chosen = int(self.rng.choice(listed))
                self._make((_NONE, chosen), False)
                candidates = candidates[candidates != chosen]

    def descend(self) -> _Found:
        """Section 3.2: reallocation, hub exchange and hub removal, back to the first on a gain."""
        while True:
            _reallocate(self.data, self.design)
            self.cost = total_cost(self.data, self.design)
            found = self._note()
            exchanges = [(hub, node) for node, hub in enumerate(found.allocation) if hub != node]
            can_remove = not self.data.required and len(self.hubs) > 1
            removals = [(hub, _NONE) for hub in self.hubs] if can_remove else []
            # An exchange is made as soon as one is found to pay; a removal only after trying all.
            in_turn = ([exchanges[index]] for index in self.rng.permutation(len(exchanges)))
            if not (any(map(self._improve, in_turn)) or self._improve(removals)):
                return found

    def relink(self, guide: _Found) -> _Found:
        """Section 3.3: walk to the guide's hubs by the best changes; give the best stop."""
        best = self._note()
        while (hubs := set(self.hubs)) != guide.hubs:
            leaving, coming = sorted(hubs - guide.hubs), sorted(guide.hubs - hubs)
            if self.data.required:
                changes = [(hub, node) for hub in leaving for node in coming]
            else:
                changes = [(_NONE, node) for node in coming]
                changes += [(hub, _NONE) for hub in leaving if len(hubs) > 1]
            self._make(changes[self._costs(changes, True).argmin()], True)
            best = min(best, self._note(), key=lambda each: each.cost)
        return best

    def _improve(self, changes: list[Change]) -> bool:
        costs = self._costs(changes, False)
        if costs.min(initial=np.inf) >= self.cost - self.data.noise:
            return False
        self._make(changes[costs.argmin()], False)
        return True

    def _costs(self, changes: list[Change], reallocate: bool) -> Floats:
        table, costs = np.array(changes, np.int64).reshape(-1, 2), np.zeros(len(changes))
        chunk = 1 + 20_000_000 // len(self.apart) ** 2
        for at in range(0, len(changes), chunk):
            self._stop_if_due()
            part = slice(at, at + chunk)
            _try(
                self.data, self.apart, self.design, self.trial, table[part], reallocate, costs[part]
            )
        return costs

    def _make(self, change: Change, reallocate: bool) -> None:
        table, costs = np.array([change], np.int64), np.zeros(1)
        _try(self.data, self.apart, self.design, self.trial, table, reallocate, costs)
        self.design, self.trial, self.cost = self.trial, self.design, float(costs[0])

    def _stop_if_due(self) -> None:
        if self.run.stopped:
            self._note()
            self.run.checkpoint()

    def _note(self) -> _Found:
        found = _Found(self.cost, frozenset(self.hubs), allocation_of(self.design))
        if self.run.ledger.is_better(found.cost + self.data.noise, self.run.ledger.objective):
            self.run.ledger.offer({"allocation": found.allocation.tolist()})
        return found


@kernel
def _try(
    data: Data,
    apart: Floats,
    design: Design,
    trial: Design,
    changes: Ints,
    reallocate: bool,
    costs: Floats,
) -> None:
    """Cost each change of hubs with every node at its nearest hub. `trial` ends as the last one."""
    for index in range(len(changes)):
        copy(design, trial)
        if changes[index, 1] != _NONE:
            open_hub(data, trial, changes[index, 1])
        if changes[index, 0] != _NONE:
            close_hub(data, trial, trial.slot[changes[index, 0]])
        _allocate_to_nearest(data, apart, trial)
        if reallocate:
            _reallocate(data, trial)
        costs[index] = total_cost(data, trial)


@step
def _allocate_to_nearest(data: Data, apart: Floats, design: Design) -> None:
    for node in range(len(design.slot)):
        if not is_hub(design, node):
            best = design.slot[node]
            for slot in range(design.used[0]):
                if apart[design.hub[slot], node] < apart[design.hub[best], node]:
                    best = slot
            move(data, design, node, best)


@kernel
def _reallocate(data: Data, design: Design) -> None:
    """Make the best move of a single node, again and again."""
    for _ in range(10 * len(design.slot)):
        price_all(data, design)
        best, chosen = data.noise, _NONE
        for node in range(len(design.slot)):
            offers = design.offers[:, node]
            gain = offers[design.slot[node]] - offers[cheapest_slot(design, node)]
            if gain > best and not is_hub(design, node):
                best, chosen = gain, node
        if chosen == _NONE:
            break
        move(data, design, chosen, cheapest_slot(design, chosen))
