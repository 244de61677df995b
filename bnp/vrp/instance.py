"""A vrp as the exact methods see it. Each vehicle type is a "day" with its own costs and limits.

Customers are renumbered from 1. Node 0 is left at the type's start depot and entered at its end,
and the arcs out of it carry the fixed cost. If some customers are optional there is one more day,
on which a customer "is served" alone, at the cost of its prize. So every customer is entered
exactly once, and the cuts of the plain problem stay valid: leaving one out takes one unit of flow
into a set, and spares it at most one vehicle.
"""

import math
from collections.abc import Sequence

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.pricing.extras import Extras
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.pricing.windows import timing_of
from tightgap.bnp.routing import ScaledInstance
from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING, allowed, deadline
from tightgap.instances.vrp.decisions import FleetDecisions
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.reach import Reach
from tightgap.instances.vrp.vehicles import VehicleType
from tightgap.solvers.program import Box, Matrix
from tightgap.solvers.side import Side

#: Loads are first left out of the pricing if the best routes are on average less full than this.
#: On routes of so many stops a second resource is far dearer, and the second share holds.
_SLACK_LOADS, _LONG_ROUTE, _SLACK_ON_LONG_ROUTES = 0.7, 20, 0.97


class ScaledFleet(ScaledInstance):
    def __init__(self, problem: VehicleRouting, run: Run, side: Side | None = None) -> None:
        self.problem, self.run, self.side, self.nodes = problem, run, side, problem.size + 1
        self.types = len(problem._fleet)
        has_prizes = bool(np.isfinite(problem.prize).any())
        costs = np.full((self.types + has_prizes, self.nodes, self.nodes), np.inf)
        networks: list[Network | None] = [None] * len(costs)
        self.symmetric = side is None
        for day, (kind, serves) in enumerate(
            zip(problem._fleet, Reach(problem).may_serve(), strict=True)
        ):
            run.checkpoint()
            length, time = self._matrices(kind, serves)
            networks[day] = network = _network(problem, kind, length, time)
            usable = np.isfinite(network.time) & network.fit_together
            np.multiply(length, kind.distance_cost, out=costs[day], where=usable)
            self.symmetric &= network.windows is None and np.array_equal(length, length.T)
            costs[day, 0] += kind.fixed_cost
        if has_prizes:
            costs[-1, 0, 1:], costs[-1, 1:, 0] = problem.prize[problem.depots :], 0
        self.networks = networks
        self.fleet = [int(min(kind.count, problem.size)) for kind in problem._fleet] + [
            1
        ] * has_prizes
        self._shares = _shares_of_largest(problem)
        self.capacity_cuts = CapacityCuts(self._shares[0], self._shares[1], 1.0)
        self._set_scale(costs, np.isfinite(costs))
        #: Routes from elsewhere for the first master, and their days.
        self.promising = paths.from_lists([]), np.zeros(0, np.int64)

    def _matrices(self, kind: VehicleType, serves: Flags) -> tuple[Floats, Floats]:
        """Lengths, and times with the service at the tail. Both are inf where it cannot go."""
        problem, customers = self.problem, np.arange(self.problem.depots, self.problem._nodes)
        tails, heads = np.append(kind.start, customers), np.append(kind.end or 0, customers)
        length, time = (np.array(each) for each in problem._travel(tails[:, None], heads))
        if kind.end is None:
            length[:, 0] = time[:, 0] = 0
        is_barred = np.append(False, ~serves[customers])
        length[is_barred] = length[:, is_barred] = np.inf
        length[(length > allowed(kind.max_distance)) | np.eye(self.nodes, dtype=bool)] = np.inf
        return length, np.where(length < np.inf, time + problem.service[tails, None], np.inf)

    def first_networks(self) -> Sequence[Network | None]:
        routes, days = self.best_routes()
        networks = list(self.networks)
        for day, network in enumerate(networks):
            if network is not None and network.is_ordered_by_time and (days == day).any():
                load = np.maximum(network.delivery, network.pickup)[routes[days == day]].sum(axis=1)
                are_long = np.count_nonzero(routes[days == day]) >= _LONG_ROUTE * len(load)
                if (
                    load.mean()
                    < (_SLACK_ON_LONG_ROUTES if are_long else _SLACK_LOADS) * network.capacity
                ):
                    networks[day] = network.without_loads()
        return networks

    def model_rows(self, fewest_vehicles: bool) -> Rows:
        """Each customer is entered once, and each type's fleet is kept."""
        each, days = np.eye(self.nodes, dtype=bool), np.eye(len(self.fleet))
        rows = Rows.of(~each[1:], each[1:], ARCS, EXACTLY, 1, "model")
        if fewest_vehicles:
            fewest = math.ceil(self._shares.sum(axis=1).max() * (1 - ROUNDING))
            rows += Rows.of(each[0], ~each[0], ARCS, AT_LEAST, max(fewest, 1), "model")
        rows = rows.on_days(np.ones(len(days)))
        for day, count in enumerate(self.fleet[: self.types]):
            if 0 < count < self.nodes - 1:
                rows += Rows.of(each[0], ~each[0], ARCS, AT_MOST, count, "model").on_days(days[day])
        return rows

    def best_routes(self) -> tuple[Ints, Ints]:
        """The routes of the best solution, if there is one, and their days."""
        given, shift = (
            (self.run.ledger.solution or {"routes": []})["routes"],
            self.problem.depots - 1,
        )
        given = [route for route in given if route["stops"]]
        routes = paths.from_lists([stop - shift for stop in route["stops"]] for route in given)
        return routes, np.array([route["vehicle_type"] for route in given], np.int64)

    def first_routes(self) -> tuple[Ints, Ints]:
        singles = paths.singles(self.nodes)
        alone = paths.with_days(
            [singles if each is None else singles[each.admits(singles)] for each in self.networks]
        )
        routes, days = zip(alone, self.best_routes(), self.promising, strict=True)
        return paths.with_days(routes)[0], np.concatenate(days)

    def solution_of(self, routes: Ints, days: Ints) -> Solution:
        pairs, shift = (
            zip(days.tolist(), paths.to_lists(routes), strict=True),
            self.problem.depots - 1,
        )
        return {
            "routes": [
                {"vehicle_type": day, "stops": [stop + shift for stop in stops]}
                for day, stops in pairs
                if day < self.types
            ]
        }

    def new_master(
        self, rows: Rows, artificial_cost: float, undirected: bool, box: Box | None
    ) -> RouteMaster:
        master = _FleetMaster(
            self.run, self.cost, rows, artificial_cost, undirected, self.side_setting(box)
        )
        master.problem = self.problem
        return master


class _FleetMaster(RouteMaster):
    """Each arc of a vehicle's route takes up to three of the decisions of `FleetDecisions`."""

    problem: VehicleRouting

    def _decisions(self, day: int, tails: Ints, heads: Ints) -> list[Ints]:
        """By arc, the numbers of its x, of its head's `served` and of its `routes`; or −1."""
        problem, width = self.problem, FleetDecisions(self.problem).shape[1]
        if day == len(problem._fleet):
            return []
        kind, shift = problem._fleet[day], problem.depots - 1
        i, j = (
            np.where(tails > 0, tails + shift, kind.start),
            np.where(heads > 0, heads + shift, kind.end or 0),
        )
        return [
            np.where((heads > 0) | (kind.end is not None), i * width + j, -1),
            np.where(heads > 0, j * width + j, -1),
            np.where(tails == 0, problem._nodes * width + day, -1),
        ]

    def uses(self, side: Side, routes: Ints, days: Ints) -> Matrix:
        tails = paths.tails_of(routes)
        columns, numbers = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for day in np.unique(days):
            route, at = np.nonzero((tails != routes) & (days == day)[:, None])
            for taken in self._decisions(day, tails[route, at], routes[route, at]):
                columns.append(route[taken >= 0])
                numbers.append(taken[taken >= 0])
        return side.uses(np.concatenate(columns), np.concatenate(numbers), len(routes))

    def charge(self, arcs: Floats, decisions: Ints, charges: Floats, day: int) -> None:
        by_number = np.zeros(np.prod(FleetDecisions(self.problem).shape) + 1)
        by_number[decisions] = charges
        for taken in self._decisions(day, *np.indices(arcs.shape)):
            arcs += by_number[taken]


def _network(problem: VehicleRouting, kind: VehicleType, length: Floats, time: Floats) -> Network:
    """The tightest measure of load is the labels' own. A limit on stops counts as a measure."""
    first = problem.depots - 1
    stops = np.sign(np.arange(problem.size + 1.0))
    delivery = np.vstack([problem._delivery[first:].T, stops])
    pickup = np.vstack([problem._pickup[first:].T, 0 * stops])
    capacity = allowed(1.0) * np.array([*kind.capacity, kind.max_stops])
    totals = np.maximum(delivery, pickup).sum(axis=1)
    fullness = totals / np.where(capacity > 0, capacity, np.inf)
    own, *others = np.argsort(-fullness, kind="stable")
    others = [measure for measure in others if fullness[measure] > 1 - ROUNDING]
    if fullness[own] <= 1 - ROUNDING:
        delivery[own] = pickup[own] = 0
    limited = length if kind.max_distance < math.inf else np.zeros((0, 0))
    extras = Extras(
        delivery[others],
        pickup[others],
        capacity[others],
        limited,
        allowed(kind.max_distance),
        math.inf,
    )

    earliest, latest = problem.earliest[first:].copy(), deadline(problem.latest[first:])
    earliest[0] = max(kind.earliest, problem.earliest[kind.start])
    latest[0] = deadline(min(kind.latest, problem.latest[kind.start]))
    opens, closes = (
        (0.0, math.inf)
        if kind.end is None
        else (problem.earliest[kind.end], problem.latest[kind.end])
    )
    ending = float(opens), float(deadline(min(kind.latest, closes)))
    timing = timing_of(time, earliest, latest, ending, allowed(kind.max_duration))
    return Network.timed(delivery[own], pickup[own], float(capacity[own]), timing, extras)


def _shares_of_largest(problem: VehicleRouting) -> Floats:
    """Deliveries and pickups in the tightest measure, in loads of the largest vehicle, up to 1."""
    capacity = allowed(1 + ROUNDING) * np.max([kind.capacity for kind in problem._fleet], axis=0)
    loads = np.array([problem._delivery, problem._pickup])[:, problem.depots - 1 :]
    shares = (loads / np.where(capacity > 0, capacity, np.inf)).clip(max=1)
    return np.asarray(shares[:, :, shares.sum(axis=1).max(axis=0).argmax()])
