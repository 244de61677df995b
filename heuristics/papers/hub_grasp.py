"""The method `grasp` for hub location: Martins, Costa and Camargo's GRASP with path relinking.

An iteration opens hubs one by one, each drawn from those that save most (section 3.1). A variable
neighbourhood descent then reallocates nodes, exchanges hubs and removes them (3.2). Path relinking
walks from that local optimum to one of the elite solutions, and keeps the best on the way (3.3).
"""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import kernel, step
from tightgap.core.options import between
from tightgap.core.run import Run
from tightgap.heuristics.hub.allocation import (
    NOISE,
    HubAllocation,
    HubData,
    assign,
    cheapest_slot,
    close_hub,
    copy,
    hub_data,
    hubs_of,
    is_hub,
    move,
    new_allocation,
    open_hub,
    price_all,
    total_cost,
)
from tightgap.instances.hub.problem import HubLocation

#: In a change (hub to close, node to open), either may be this.
_NONE = -1

Change = tuple[int, int]


@dataclass(frozen=True)
class HubGraspOptions:
    relink: bool = True
    #: λ: the share of the range of marginal costs that enters the candidate list.
    greediness: float = between(0.05, 0, 1)
    elite: int = between(5, 1)


class _HubSolution(NamedTuple):
    cost: float
    hubs: frozenset[int]
    allocation: Ints


def grasp(problem: HubLocation, run: Run, options: HubGraspOptions) -> None:
    """One construction with its descent and relinking is one iteration."""
    search = _HubGrasp(problem, run)
    elite: list[_HubSolution] = []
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
            _admit(elite, each, options.elite)
        run.iterations += 1
        run.checkpoint()


def _admit(elite: list[_HubSolution], new: _HubSolution, size: int) -> None:
    """Section 3.3: the best so far, or better than the worst and with hubs unlike all others."""
    is_record = not elite or new.cost < elite[0].cost * (1 - NOISE)
    is_novel = all(new.hubs != old.hubs for old in elite)
    if is_record or (is_novel and (len(elite) < size or new.cost < elite[-1].cost)):
        elite.append(new)
        elite.sort(key=lambda each: each.cost)
        del elite[size:]


class _HubGrasp:
    def __init__(self, problem: HubLocation, run: Run) -> None:
        self.run, self.data = run, hub_data(problem)
        self.rng = np.random.default_rng(run.budget.seed)
        self.state, self.trial = new_allocation(self.data), new_allocation(self.data)
        self.apart = problem.distance + problem.distance.T
        self.cost = np.inf

    @property
    def hubs(self) -> list[int]:
        return self.state.hub[: self.state.used[0]].tolist()  # type: ignore[no-any-return]

    def load(self, allocation: Ints | list[int]) -> None:
        assign(self.data, self.state, allocation)
        self.cost = total_cost(self.data, self.state)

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

    def descend(self) -> _HubSolution:
        """Section 3.2: reallocation, hub exchange and hub removal, back to the first on a gain."""
        while True:
            _reallocate(self.data, self.state)
            self.cost = total_cost(self.data, self.state)
            found = self._report()
            exchanges = [(hub, node) for node, hub in enumerate(found.allocation) if hub != node]
            can_remove = not self.data.required and len(self.hubs) > 1
            removals = [(hub, _NONE) for hub in self.hubs] if can_remove else []
            # An exchange is made as soon as one is found to pay; a removal only after trying all.
            in_turn = ([exchanges[index]] for index in self.rng.permutation(len(exchanges)))
            if not (any(map(self._improve, in_turn)) or self._improve(removals)):
                return found

    def relink(self, guide: _HubSolution) -> _HubSolution:
        """Section 3.3: walk to the guide's hubs by the best changes; give the best stop."""
        best = self._report()
        while (hubs := set(self.hubs)) != guide.hubs:
            leaving, coming = sorted(hubs - guide.hubs), sorted(guide.hubs - hubs)
            if self.data.required:
                changes = [(hub, node) for hub in leaving for node in coming]
            else:
                changes = [(_NONE, node) for node in coming]
                changes += [(hub, _NONE) for hub in leaving if len(hubs) > 1]
            self._make(changes[self._costs(changes, True).argmin()], True)
            best = min(best, self._report(), key=lambda each: each.cost)
        return best

    def _improve(self, changes: list[Change]) -> bool:
        """Make the best of these changes, if it gains."""
        costs = self._costs(changes, False)
        if costs.min(initial=np.inf) >= self.cost * (1 - NOISE):
            return False
        self._make(changes[costs.argmin()], False)
        return True

    def _costs(self, changes: list[Change], reallocate: bool) -> Floats:
        table, costs = np.array(changes, np.int64).reshape(-1, 2), np.zeros(len(changes))
        chunk = 1 + 20_000_000 // len(self.apart) ** 2
        for at in range(0, len(changes), chunk):
            self._stop_if_due()
            part = slice(at, at + chunk)
            _cost_changes(
                self.data, self.apart, self.state, self.trial, table[part], reallocate, costs[part]
            )
        return costs

    def _make(self, change: Change, reallocate: bool) -> None:
        table, costs = np.array([change], np.int64), np.zeros(1)
        _cost_changes(self.data, self.apart, self.state, self.trial, table, reallocate, costs)
        self.state, self.trial, self.cost = self.trial, self.state, float(costs[0])

    def _stop_if_due(self) -> None:
        if self.run.stopped:
            self._report()
            self.run.checkpoint()

    def _report(self) -> _HubSolution:
        found = _HubSolution(self.cost, frozenset(self.hubs), hubs_of(self.state))
        if self.run.ledger.is_better(found.cost * (1 + NOISE), self.run.ledger.objective):
            self.run.ledger.offer({"allocation": found.allocation.tolist()})
        return found


@kernel
def _cost_changes(
    data: HubData,
    apart: Floats,
    state: HubAllocation,
    trial: HubAllocation,
    changes: Ints,
    reallocate: bool,
    costs: Floats,
) -> None:
    """Cost each change of hubs with every node at its nearest hub. `trial` ends as the last one."""
    for index in range(len(changes)):
        closed, opened = changes[index]
        copy(state, trial)
        if opened != _NONE:
            open_hub(data, trial, opened)
        if closed != _NONE:
            close_hub(data, trial, trial.slot[closed])
        _allocate_to_nearest(data, apart, trial)
        if reallocate:
            _reallocate(data, trial)
        costs[index] = total_cost(data, trial)


@step
def _allocate_to_nearest(data: HubData, apart: Floats, state: HubAllocation) -> None:
    for node in range(len(state.slot)):
        if not is_hub(state, node):
            best = state.slot[node]
            for slot in range(state.used[0]):
                if apart[state.hub[slot], node] < apart[state.hub[best], node]:
                    best = slot
            move(data, state, node, best)


@kernel
def _reallocate(data: HubData, state: HubAllocation) -> None:
    """Make the best move of a single node, again and again."""
    for _ in range(10 * len(state.slot)):
        price_all(data, state)
        best, chosen = 0.0, _NONE
        for node in range(len(state.slot)):
            prices = state.prices[:, node]
            gain = prices[state.slot[node]] - prices[cheapest_slot(state, node)]
            if gain > max(best, NOISE * prices[state.slot[node]]) and not is_hub(state, node):
                best, chosen = gain, node
        if chosen == _NONE:
            break
        move(data, state, chosen, cheapest_slot(state, chosen))
