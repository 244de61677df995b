"""The method `grasp-ils`: chapter 4 of Pereira's thesis (2010), with its parameters as defaults."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from tightgap.core.arrays import Ints
from tightgap.core.options import between
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.core.tolerances import safely_allowed
from tightgap.heuristics.papers.thesis.construction import construct, restore
from tightgap.heuristics.papers.thesis.neighbourhoods import descend
from tightgap.heuristics.papers.thesis.perturbations import REINSERT, RELOCATE, SWAP, perturb
from tightgap.heuristics.papers.thesis.segments import Instance, new_fleet
from tightgap.instances.vrpspd.problem import VRPSPD, most_routes

#: Section 4.3: the least and greatest strength, as shares of the customers (of a mean route's, for
#: RELOCATE).
_STRENGTHS = {REINSERT: (0.1, 0.3), RELOCATE: (0.1, 0.5), SWAP: (0.05, 0.15)}


@dataclass(frozen=True)
class Options:
    accept: Literal["better", "sa", "gls"] = "gls"
    grasp_iterations: int = between(100, 1)
    ils_iterations: int = between(500, 0)
    #: γ, for `sa`.
    cooling: float = between(0.92, 0, 1)
    #: λ, for `gls`.
    penalty_weight: float = between(1.5, 0)


class _Saved(NamedTuple):
    cost: float
    stops: Ints
    sizes: Ints

    def routes(self) -> list[list[int]]:
        return [row[1 : size + 1].tolist() for row, size in zip(*self[1:], strict=True) if size]


def grasp_ils(problem: VRPSPD, run: Run, options: Options) -> None:
    """GRASP finds a starting point, and ILS goes on from it. Each descent is one iteration."""
    if problem.size == 0:
        run.ledger.offer({"routes": []})
        return
    search = _Search(problem, run)
    run.ledger.activity = "GRASP"
    starts = [] if run.ledger.solution is None else [run.ledger.solution["routes"]]
    current = None
    for _ in range(options.grasp_iterations):
        alpha = search.omega(10) / 30
        search.load(starts.pop() if starts else construct(search.instance, alpha, search.rng))
        found = search.descend()
        if current is None or found.cost < current.cost:
            current = found
    assert current is not None

    run.ledger.activity = "ILS"
    criterion = {"better": _Better, "sa": _Annealing, "gls": _Guided}[options.accept]
    acceptance = criterion(search, current, options)
    for iteration in range(options.ils_iterations):
        search.perturb(current, kind=iteration % len(_STRENGTHS))
        found = search.descend()
        if acceptance.accepts(found, current):
            current = found


class _Search:
    def __init__(self, problem: VRPSPD, run: Run) -> None:
        self.run, self.customers = run, problem.size
        self.rng = np.random.default_rng(run.budget.seed)
        distance, limit = np.array(problem.distance), problem.max_duration
        typical = float(np.median(distance[distance > 0])) if distance.any() else 1.0
        self.instance = Instance(
            distance=distance,
            needs=np.column_stack([problem.delivery, problem.pickup, problem.service]),
            capacity=safely_allowed(problem.capacity),
            max_duration=math.inf if limit is None else safely_allowed(limit),
            vehicles=most_routes(problem),
            surplus_price=typical * 20,
            noise=typical * 1e-9,
        )
        self.fleet = new_fleet(problem.size + 1, 0, stream(run.budget.seed))

    def omega(self, n: int) -> int:
        """The thesis's ω(n): i in 1..n with a chance proportional to (n − i + 1)²."""
        weights = np.arange(n, 0, -1) ** 2
        return 1 + int(self.rng.choice(n, p=weights / weights.sum()))

    def load(self, routes: list[list[int]]) -> None:
        """Heaviest first, so that the routes past the fleet limit are the easiest to empty."""
        routes = sorted(routes, key=lambda route: -self.instance.needs[route, :2].sum())
        if len(routes) >= len(self.fleet.sizes):
            self.fleet = new_fleet(self.customers + 1, len(routes) + 3, self.fleet.random)
        stops, sizes = np.zeros_like(self.fleet.stops), np.zeros_like(self.fleet.sizes)
        for index, route in enumerate(routes):
            stops[index, 1 : len(route) + 1], sizes[index] = route, len(route)
        restore(self.instance, self.fleet, stops, sizes)

    def perturb(self, saved: _Saved, kind: int, strongest: bool = False) -> None:
        if saved.stops.shape == self.fleet.stops.shape:
            restore(self.instance, self.fleet, saved.stops, saved.sizes)
        else:
            self.load(saved.routes())
        size = self.customers / (np.count_nonzero(saved.sizes) if kind == RELOCATE else 1)
        least, most = (max(1, round(share * size)) for share in _STRENGTHS[kind])
        strength = most if strongest else least - 1 + self.omega(most - least + 1)
        perturb(self.instance, self.fleet, kind, strength)

    def descend(self) -> _Saved:
        """VND, in slices so that the budget is kept. The outcome is offered to the ledger."""
        kind, longest = 0, max(int(self.fleet.sizes.max()), 10)
        moves = max(1, 10**7 // max(longest**3, self.customers**2 * longest // 10))
        while kind >= 0 and not self.run.stopped:
            kind = descend(self.instance, self.fleet, kind, moves)
        found = self.save()
        if self.run.ledger.is_better(found.cost, self.run.ledger.objective):
            self.run.ledger.offer({"routes": found.routes()})
        self.run.iterations += 1
        self.run.checkpoint()
        return found

    def save(self) -> _Saved:
        fleet = self.fleet
        return _Saved(float(fleet.costs.sum()), fleet.stops.copy(), fleet.sizes.copy())


class _Better:
    def __init__(self, search: _Search, start: _Saved, options: Options) -> None:
        self.search, self.options = search, options

    def accepts(self, found: _Saved, current: _Saved) -> bool:
        return found.cost < current.cost


class _Annealing(_Better):
    """At first the worst of the three strongest perturbations would be accepted 95% of the time."""

    def __init__(self, search: _Search, start: _Saved, options: Options) -> None:
        super().__init__(search, start, options)
        self.temperature = 0.0
        for kind in _STRENGTHS:
            search.perturb(start, kind, strongest=True)
            worse = search.save().cost - start.cost
            self.temperature = max(self.temperature, worse / math.log(20 / 19))

    def accepts(self, found: _Saved, current: _Saved) -> bool:
        allowance = -self.temperature * math.log(1 - self.search.rng.random())
        self.temperature *= self.options.cooling
        return found.cost < current.cost + allowance


class _Guided(_Better):
    """Edges are the features. Penalties bear on acceptance only, not on the descent."""

    def __init__(self, search: _Search, start: _Saved, options: Options) -> None:
        super().__init__(search, start, options)
        self.penalties = np.zeros_like(search.instance.distance)

    def accepts(self, found: _Saved, current: _Saved) -> bool:
        arcs = self._arcs(found)
        burden = self.penalties[arcs].sum() - self.penalties[self._arcs(current)].sum()
        if found.cost + self.options.penalty_weight * burden > current.cost:
            return False
        worst = np.argmax(self.search.instance.distance[arcs] / (1 + self.penalties[arcs]))
        tail, head = arcs[0][worst], arcs[1][worst]
        self.penalties[tail, head] = self.penalties[head, tail] = self.penalties[tail, head] + 1
        return True

    @staticmethod
    def _arcs(saved: _Saved) -> tuple[Ints, Ints]:
        arcs = np.array([arc for route in saved.routes() for arc in pairwise([0, *route, 0])])
        return arcs[:, 0], arcs[:, 1]
