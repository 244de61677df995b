"""The method `grasp-ils`: chapter 4 of Pereira's thesis (2010), with its parameters as defaults.

GRASP builds many randomised solutions and descends from each. Iterated local search then perturbs
the current solution, starting with the best of those, and descends again. One of three criteria
says whether the outcome becomes the current solution. The kernels are in `thesis/`.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from tightgap.core.arrays import Ints
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.papers.thesis.construction import construct, restore
from tightgap.heuristics.papers.thesis.neighbourhoods import FINISHED, descend
from tightgap.heuristics.papers.thesis.perturbations import REINSERT, RELOCATE, SWAP, perturb
from tightgap.heuristics.papers.thesis.segments import new_route_table, thesis_data
from tightgap.instances.vrpspd.problem import VRPSPD

#: Section 4.3: the least and greatest strength, as shares of the customers (of a mean route's, for
#: RELOCATE).
_STRENGTHS = {REINSERT: (0.1, 0.3), RELOCATE: (0.1, 0.5), SWAP: (0.05, 0.15)}


@dataclass(frozen=True)
class GraspIlsOptions:
    accept: Literal["better", "sa", "gls"] = "gls"
    grasp_iterations: int = between(100, 1)
    ils_iterations: int = between(500, 0)
    #: γ, for `sa`.
    cooling: float = between(0.92, 0, 1)
    #: λ, for `gls`.
    penalty_weight: float = between(1.5, 0)


class _SavedRoutes(NamedTuple):
    cost: float
    stops: Ints
    sizes: Ints

    def routes(self) -> list[list[int]]:
        rows = zip(self.stops, self.sizes, strict=True)
        return [row[1 : size + 1].tolist() for row, size in rows if size]


def grasp_ils(problem: VRPSPD, run: Run, options: GraspIlsOptions) -> None:
    """GRASP finds a starting point, and ILS goes on from it. Each descent is one iteration."""
    if problem.size == 0:
        run.ledger.offer({"routes": []})
        return
    search = _IteratedSearch(problem, run)
    run.ledger.activity = "GRASP"
    starts = [] if run.ledger.solution is None else [run.ledger.solution["routes"]]
    current = None
    for _ in range(options.grasp_iterations):
        alpha = search.omega(10) / 30
        search.load(starts.pop() if starts else construct(search.data, alpha, search.rng))
        found = search.descend()
        if current is None or found.cost < current.cost:
            current = found
    assert current is not None

    run.ledger.activity = "ILS"
    criterion = {"better": _AcceptBetter, "sa": _AcceptByAnnealing, "gls": _AcceptByPenalties}[
        options.accept
    ]
    acceptance = criterion(search, current, options)
    for iteration in range(options.ils_iterations):
        search.perturb(current, kind=iteration % len(_STRENGTHS))
        found = search.descend()
        if acceptance.accepts(found, current):
            current = found


class _IteratedSearch:
    def __init__(self, problem: VRPSPD, run: Run) -> None:
        self.run, self.customers = run, problem.size
        self.rng = np.random.default_rng(run.budget.seed)
        self.data = thesis_data(problem)
        self.table = new_route_table(problem.size + 1, 0, stream(run.budget.seed))

    def omega(self, n: int) -> int:
        """The thesis's ω(n): i in 1..n with a chance proportional to (n − i + 1)²."""
        weights = np.arange(n, 0, -1) ** 2
        return 1 + int(self.rng.choice(n, p=weights / weights.sum()))

    def load(self, routes: list[list[int]]) -> None:
        """Heaviest first, so that the routes past the fleet limit are the easiest to empty."""
        loads = self.data.demands["delivery"] + self.data.demands["pickup"]
        routes = sorted(routes, key=lambda route: -loads[route].sum())
        if len(routes) >= len(self.table.sizes):
            self.table = new_route_table(self.customers + 1, len(routes) + 3, self.table.random)
        stops, sizes = np.zeros_like(self.table.stops), np.zeros_like(self.table.sizes)
        for index, route in enumerate(routes):
            stops[index, 1 : len(route) + 1], sizes[index] = route, len(route)
        restore(self.data, self.table, stops, sizes)

    def perturb(self, saved: _SavedRoutes, kind: int, strongest: bool = False) -> None:
        if saved.stops.shape == self.table.stops.shape:
            restore(self.data, self.table, saved.stops, saved.sizes)
        else:
            self.load(saved.routes())
        size = self.customers / (np.count_nonzero(saved.sizes) if kind == RELOCATE else 1)
        least, most = (max(1, round(share * size)) for share in _STRENGTHS[kind])
        strength = most if strongest else least - 1 + self.omega(most - least + 1)
        perturb(self.data, self.table, kind, strength)

    def descend(self) -> _SavedRoutes:
        """VND, in slices so that the budget is kept. The outcome is offered to the ledger."""
        kind, improved, longest = 0, False, max(int(self.table.sizes.max()), 10)
        moves = max(1, 10**7 // max(longest**3, self.customers**2 * longest // 10))
        while kind != FINISHED and not self.run.stopped:
            kind, improved = descend(self.data, self.table, kind, improved, moves)
        found = self.save()
        if self.run.ledger.is_better(found.cost, self.run.ledger.objective):
            self.run.ledger.offer({"routes": found.routes()})
        self.run.iterations += 1
        self.run.checkpoint()
        return found

    def save(self) -> _SavedRoutes:
        table = self.table
        return _SavedRoutes(float(table.costs.sum()), table.stops.copy(), table.sizes.copy())


class _AcceptBetter:
    def __init__(
        self, search: _IteratedSearch, start: _SavedRoutes, options: GraspIlsOptions
    ) -> None:
        self.search, self.options = search, options

    def accepts(self, found: _SavedRoutes, current: _SavedRoutes) -> bool:
        return found.cost < current.cost


class _AcceptByAnnealing(_AcceptBetter):
    """At first the worst of the three strongest perturbations would be accepted 95% of the time."""

    def __init__(
        self, search: _IteratedSearch, start: _SavedRoutes, options: GraspIlsOptions
    ) -> None:
        super().__init__(search, start, options)
        self.temperature = 0.0
        for kind in _STRENGTHS:
            search.perturb(start, kind, strongest=True)
            worse = search.save().cost - start.cost
            if worse > search.data.huge / 2:  # A huge arc says nothing about ordinary moves.
                worse = search.customers * search.data.typical_arc
            self.temperature = max(self.temperature, worse / math.log(20 / 19))

    def accepts(self, found: _SavedRoutes, current: _SavedRoutes) -> bool:
        allowance = -self.temperature * math.log(1 - self.search.rng.random())
        self.temperature *= self.options.cooling
        return found.cost < current.cost + allowance


class _AcceptByPenalties(_AcceptBetter):
    """Edges are the features. Penalties bear on acceptance only, not on the descent."""

    def __init__(
        self, search: _IteratedSearch, start: _SavedRoutes, options: GraspIlsOptions
    ) -> None:
        super().__init__(search, start, options)
        self.penalties = np.zeros_like(search.data.distance)

    def accepts(self, found: _SavedRoutes, current: _SavedRoutes) -> bool:
        tails, heads = arcs = self._arcs(found)
        burden = self.penalties[arcs].sum() - self.penalties[self._arcs(current)].sum()
        if found.cost + self.options.penalty_weight * burden > current.cost:
            return False
        worst = np.argmax(self.search.data.distance[arcs] / (1 + self.penalties[arcs]))
        tail, prefix = tails[worst], heads[worst]
        self.penalties[tail, prefix] = self.penalties[prefix, tail] = (
            self.penalties[tail, prefix] + 1
        )
        return True

    @staticmethod
    def _arcs(saved: _SavedRoutes) -> tuple[Ints, Ints]:
        arcs = [arc for route in saved.routes() for arc in pairwise([0, *route, 0])]
        tails, heads = np.array(arcs).T
        return tails, heads
