"""Prizes that no route of a pool undercuts, raised by subgradient steps.

Let each customer have a weight w(i) and a multiplier λ(i). A route's *rate* is its cost less its
multipliers, divided by its weights, and ρ(i) is the least rate of the routes through i. Then no
route costs less than the sum of its prizes π(i) = λ(i) + w(i) ρ(i), whatever the multipliers are.
Steps on λ, and on a price for each vehicle of a limited type, raise the sum of all prizes.
"""

from typing import NamedTuple

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.jit import kernel

#: The share of the old direction that a step keeps.
_MOMENTUM = 0.7
#: A vehicle's price moves this fast, as a share of a route's prizes.
_PRICE_STEP = 0.3
#: The pool is cut back to so many routes for each customer.
_ROUTES_PER_CUSTOMER = 15


class Duals(NamedTuple):
    #: By node, with 0 at the depot.
    prizes: Floats
    #: By day, what is charged for a vehicle.
    prices: Floats


class RoutePool:
    def __init__(self, instance: ScaledFleet) -> None:
        self.instance, nodes = instance, instance.nodes
        self._keys = np.random.default_rng(0).integers(2**40, size=nodes + len(instance.fleet))
        self._keys[0] = 0
        load = instance.capacity_cuts.loads.max(axis=1)
        self._weights = np.sign(np.arange(nodes)) * (0.5 + 0.5 * load / (load[1:].mean() or np.inf))
        self._counts = np.array(instance.fleet, float)
        self._is_limited = (self._counts < nodes - 1) & (
            np.arange(len(self._counts)) < instance.types
        )

        routes, self.days = instance.first_routes()
        kept = paths.use_only(routes, instance.allowed, self.days)
        self.routes, self.days = routes[kept], self.days[kept]
        self._costs = paths.costs(self.routes, instance.cost, self.days)
        self._multipliers = Duals(self._first_multipliers(), np.zeros(len(self._counts)))
        self._direction = Duals(np.zeros(nodes), np.zeros(len(self._counts)))
        prizes = self._multipliers.prizes
        #: By node, the size of its steps.
        self._sizes = np.sign(np.arange(nodes)) * (prizes[1:].mean() + prizes) / 2
        #: No prize is above this: that of leaving the customer out, or else the ceiling.
        self._most = np.full(nodes, instance.scale.ceiling)
        if len(instance.fleet) > instance.types:
            np.minimum(self._most, instance.cost[-1, 0], out=self._most)

    def _first_multipliers(self) -> Floats:
        """Most of a customer's share in its route of the best solution, or its cheapest arc."""
        instance, weights = self.instance, self._weights
        cheapest = np.where(
            instance.allowed, instance.cost, instance.scale.ceiling / instance.nodes
        )[: instance.types]
        first = np.minimum(cheapest.min(axis=(0, 1)), instance.scale.ceiling / instance.nodes)
        routes, days = instance.best_routes()
        rest = paths.costs(routes, instance.cost, days) - first[routes].sum(
            axis=1, where=routes > 0
        )
        shared = np.zeros(instance.nodes)
        shared[routes] = weights[routes] * (rest / weights[routes].sum(axis=1))[:, None]
        if len(instance.fleet) > instance.types:
            first = np.where(shared > 0, first, instance.cost[-1, 0])
            first = np.minimum(first, instance.cost[-1, 0] - shared)
        return np.asarray(0.9 * (first + shared).clip(0, instance.scale.ceiling) * (weights > 0))

    def add(self, routes: Ints, day: int) -> None:
        self._costs = np.append(self._costs, paths.costs(routes, self.instance.cost, day))
        self.routes, self.days = (
            paths.stack(self.routes, routes),
            np.append(self.days, np.full(len(routes), day)),
        )

    def keep(self, wanted: Flags | Ints) -> None:
        self.routes, self.days, self._costs = (
            self.routes[wanted],
            self.days[wanted],
            self._costs[wanted],
        )

    def in_use(self) -> Ints:
        """The routes that have the least rate for some customer."""
        best = self._best_routes(self._multipliers)[1]
        return self.routes[np.unique(best[best >= 0])]

    def value(self, duals: Duals) -> float:
        return float(duals.prizes.sum() - duals.prices @ self._counts)

    def cheapest(self, duals: Duals, count: int) -> tuple[Ints, Ints]:
        """The routes of least reduced cost, and their days."""
        chosen = np.argsort(self._reduced_costs(duals), kind="stable")[:count]
        return self.routes[chosen], self.days[chosen]

    def lowered(self, duals: Duals) -> Duals:
        """Prizes no higher than these that no route of the pool undercuts."""
        rates = self._rates(duals)[0].clip(max=0)
        return Duals(np.minimum(duals.prizes + self._weights * rates, self._most), duals.prices)

    def ascend(self, steps: int, size: float) -> Duals:
        """Take steps of this share of a prize, and return the best prizes met."""
        self._trim()
        weights, found = self._weights, []
        route_size = self._sizes.sum() / max(len(self.instance.best_routes()[1]), 1)
        for _ in range(steps):
            (multipliers, prices), (rates, visits, used) = (
                self._multipliers,
                self._rates(self._multipliers),
            )
            prizes = multipliers + weights * rates
            # A prize at its limit cannot rise, so its customer counts as served.
            visits = np.where(prizes >= self._most, np.maximum(visits, 1), visits)
            found.append(Duals(np.minimum(prizes, self._most), prices))
            excess = self._is_limited * (used - self._counts) / np.maximum(self._counts, 1)
            for direction, new in zip(
                self._direction, (1 - visits, excess.clip(-1, 1)), strict=True
            ):
                direction += (1 - _MOMENTUM) * (new - direction)
            ahead, dearer = self._direction
            # Adding a multiple of their weights to the multipliers only brings the rates near 0.
            centred = multipliers + weights * np.median(rates[1:])
            self._multipliers = Duals(
                centred + size * self._sizes * ahead / np.sqrt(1 + np.abs(ahead)),
                (prices + _PRICE_STEP * size * route_size * dearer).clip(0),
            )
        return max(found, key=self.value)

    def _reduced_costs(self, duals: Duals) -> Floats:
        return np.asarray(
            self._costs + duals.prices[self.days] - duals.prizes[self.routes].sum(axis=1)
        )

    def _best_routes(self, duals: Duals) -> tuple[Floats, Ints]:
        """By customer its least rate, and the route that has it or −1."""
        rates, best = np.full(len(self._weights), np.inf), np.full(len(self._weights), -1)
        costs = self._costs + duals.prices[self.days]
        _least_rates(self.routes, costs, duals.prizes, self._weights, rates, best)
        return np.where(best >= 0, rates, 0), best

    def _rates(self, duals: Duals) -> tuple[Floats, Floats, Floats]:
        """By customer its least rate and its visits; and by day, the routes that those make."""
        rates, best = self._best_routes(duals)
        visits, used = np.zeros(len(rates)), np.zeros(len(self._counts))
        _count_visits(self.routes, self.days, self._weights, best, visits, used)
        return rates, visits, used

    def _trim(self) -> None:
        """Of routes through the same customers the cheapest stays, and of the others the best."""
        nodes = self.instance.nodes
        if len(self.routes) <= 1.5 * _ROUTES_PER_CUSTOMER * nodes + 1000:
            return
        order = np.argsort(
            self._reduced_costs(self._multipliers) / self._weights[self.routes].sum(axis=1),
            kind="stable",
        )
        keys = self._keys[self.routes].sum(axis=1) + self._keys[nodes + self.days]
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
        kept = np.union1d(order[: _ROUTES_PER_CUSTOMER * nodes], order[self.routes[order, 1] == 0])
        self.keep(kept)
        self.routes = self.routes[:, : np.count_nonzero(self.routes, axis=1).max() + 1].copy()


@kernel
def _least_rates(
    routes: Ints, costs: Floats, multipliers: Floats, weights: Floats, rates: Floats, best: Ints
) -> None:
    for route in range(len(routes)):
        cost, weight, size = costs[route], 0.0, 0
        while routes[route, size]:
            cost -= multipliers[routes[route, size]]
            weight += weights[routes[route, size]]
            size += 1
        rate = cost / weight
        for customer in routes[route, :size]:
            if rate < rates[customer]:
                rates[customer], best[customer] = rate, route


@kernel
def _count_visits(
    routes: Ints, days: Ints, weights: Floats, best: Ints, visits: Floats, used: Floats
) -> None:
    """Each customer drives its best route, in the share that it has of the route's weight."""
    for customer in range(1, len(best)):
        if best[customer] >= 0:
            route, weight = routes[best[customer]], 0.0
            for stop in route:
                weight += weights[stop]
            used[days[best[customer]]] += weights[customer] / weight
            for stop in route:
                visits[stop] += weights[customer] / weight
    visits[0] = 1.0
