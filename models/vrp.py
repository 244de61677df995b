"""The flow formulation of routing a fleet, with an index for the vehicle type."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import allowed, deadline
from tightgap.instances.vrp.decisions import FleetDecisions
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.reach import Reach
from tightgap.instances.vrp.view import is_timed
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen

Arc = tuple[int, int]


def flow(problem: VehicleRouting, checkpoint: Checkpoint) -> Encoding:
    """A model in which each limited quantity flows along the arcs that are driven.

    drives[t,i,j] is 1 if a vehicle of type t drives from i to j, and x[i,j] is its sum over the
    types. An open route ends with an arc to the extra node `model.open_end`, which has no length.
    served[i] is 1 if customer i is served, and routes[t] counts the routes of type t.

        minimise  Σ fixed[t] routes[t] + Σ rate[t] d[i,j] drives[t,i,j] + Σ prize[i] (1 − served[i])
        Σ_j x[j,i] = served[i]                      customers i    visit_once
        Σ_j drives[t,j,i] = Σ_j drives[t,i,j]       types t, i     same_vehicle
        Σ_j drives[t,start[t],j] = routes[t]        types t        count_routes
        routes[t] ≤ count[t], and served[i] = 1 unless i has a prize

    The other variables say what a vehicle has on the arc (i, j), and are 0 if it is not driven.
    `stops` counts the customers so far, which also forbids subtours. `undelivered` and `collected`
    are its loads, `driven` its distance, `clock` the time at which it leaves i, and `departure` the
    time at which it left its depot. Each has a balance at every customer and a limit on every arc,
    and is left out where the instance has no such limit. So no row needs a big M.
    """
    return _FlowModel(problem, checkpoint).encoding()


class _FlowModel:
    def __init__(self, problem: VehicleRouting, checkpoint: Checkpoint) -> None:
        self.problem, self.checkpoint, self.fleet = problem, checkpoint, problem._fleet
        self.model = model = pyo.ConcreteModel(name="vrp")
        self.rule, nodes = rules_for(model, checkpoint), np.arange(problem._nodes)
        require_small(len(nodes) ** 2)
        # The end of an open route is one more node, which every way is free to.
        self.length, self.time = (
            np.pad(each, (0, 1)) for each in problem._travel(nodes[:, None], nodes)
        )
        self.types_on = self._usable_arcs()
        require_small(sum(map(len, self.types_on.values())))
        self.into, self.out_of = defaultdict(list), defaultdict(list)
        for arc in self.types_on:
            self.out_of[arc[0]].append(arc)
            self.into[arc[1]].append(arc)

    def _usable_arcs(self) -> dict[Arc, list[int]]:
        """By arc, the vehicle types that might drive it."""
        problem, found = self.problem, defaultdict(list)
        leaving = problem.earliest + problem.service
        for t, (kind, serves) in enumerate(
            zip(self.fleet, Reach(problem).may_serve(), strict=True)
        ):
            self.checkpoint()
            end, customers = (
                problem._nodes if kind.end is None else kind.end,
                np.flatnonzero(serves).tolist(),
            )
            for i in [kind.start, *customers]:
                for j in [*customers, end] if i != kind.start else customers:
                    in_time = j == end or leaving[i] + self.time[i, j] <= deadline(
                        problem.latest[j]
                    )
                    fits = self.length[i, j] <= allowed(kind.max_distance) and self.time[
                        i, j
                    ] <= allowed(kind.max_duration)
                    if i != j and self.length[i, j] < math.inf and in_time and fits:
                        found[i, j].append(t)
        return dict(found)

    def encoding(self) -> Encoding:
        self._routes()
        self._stops()
        self._loads()
        if any(kind.max_distance < math.inf for kind in self.fleet):
            self._distance()
        if is_timed(self.problem):
            self._times()
        return _Drives(self.problem, "flow", self.model)

    def on(self, arc: Arc, weight: Callable[[int], float] = lambda _: 1.0) -> Any:
        """The sum over the vehicle types of their weight, if they drive the arc."""
        return sum(
            float(weight(t)) * self.model.drives[t, *arc] for t in self.types_on.get(arc, ())
        )

    def carried(self, *index: Any, doc: str) -> Any:
        self.checkpoint()
        return pyo.Var(*index, self.model.legs, domain=pyo.NonNegativeReals, doc=doc)

    def gain(self, variable: Any, i: int, *index: int) -> Any:
        """What leaves the customer less what enters."""
        out, into = (
            sum(variable[*index, *arc] for arc in arcs[i]) for arcs in (self.out_of, self.into)
        )
        return out - into

    def _routes(self) -> None:
        problem, model, rule, nodes = (
            self.problem,
            self.model,
            self.rule,
            range(self.problem._nodes),
        )
        model.nodes = pyo.Set(initialize=nodes)
        model.customers = pyo.Set(initialize=nodes[problem.depots :])
        model.types = pyo.Set(initialize=range(len(self.fleet)))
        model.arcs = pyo.Set(initialize=[(i, j) for i in nodes for j in nodes if i != j], dimen=2)
        model.legs = pyo.Set(
            initialize=list(self.types_on), dimen=2, doc="The arcs that some type may drive."
        )
        model.open_end = problem._nodes
        choices = [(t, *arc) for arc, types in self.types_on.items() for t in types]
        model.drives = pyo.Var(
            choices, domain=pyo.Binary, doc="1 if a vehicle of type t drives from i to j."
        )
        model.x = pyo.Var(model.arcs, domain=pyo.Binary, doc=FleetDecisions.meaning)
        meanings = dict(FleetDecisions.others)
        model.served = pyo.Var(model.customers, domain=pyo.Binary, doc=meanings["served"])
        model.routes = pyo.Var(model.types, domain=pyo.NonNegativeIntegers, doc=meanings["routes"])
        model.skipped = pyo.Var(
            [i for i in model.customers if problem.prize[i] < math.inf],
            domain=pyo.Binary,
            doc="1 − served[i].",
        )
        terms = [
            (self.fleet[t].distance_cost * self.length[i, j], each)
            for (t, i, j), each in model.drives.items()
        ]
        terms += [(kind.fixed_cost, model.routes[t]) for t, kind in enumerate(self.fleet)]
        terms += [(problem.prize[i], each) for i, each in model.skipped.items()]
        total = weighted_sum(terms, self.checkpoint)
        model.cost = pyo.Objective(expr=total, doc="The routes' costs, and the prizes forgone.")

        @rule(model.arcs)
        def any_vehicle(i: int, j: int) -> Any:
            """An arc is driven if some vehicle type drives it."""
            return model.x[i, j] == self.on((i, j))

        @rule(model.customers)
        def visit_once(i: int) -> Any:
            """A customer who is served is entered once."""
            return sum(model.x[arc] for arc in self.into[i]) == model.served[i]

        @rule(model.customers)
        def serve_or_skip(i: int) -> Any:
            """Only a customer with a prize may be left out."""
            return model.served[i] + (model.skipped[i] if problem.prize[i] < math.inf else 0) == 1

        def total_of(t: int, arcs: list[Arc]) -> Any:
            return sum(model.drives[t, *arc] for arc in arcs if t in self.types_on[arc])

        @rule(model.types, model.customers)
        def same_vehicle(t: int, i: int) -> Any:
            """The vehicle type that enters a customer leaves it."""
            return total_of(t, self.into[i]) == total_of(t, self.out_of[i])

        @rule(model.types)
        def count_routes(t: int) -> Any:
            """Each arc out of a depot begins a route."""
            return model.routes[t] == total_of(t, self.out_of[self.fleet[t].start])

        @rule(model.types)
        def fleet_limit(t: int) -> Any:
            """A vehicle drives at most one route."""
            return model.routes[t] <= min(self.fleet[t].count, problem.size)

    def _stops(self) -> None:
        model, size = self.model, self.problem.size
        model.stops = self.carried(doc="The customers served so far.")

        @self.rule(model.customers)
        def stop_balance(i: int) -> Any:
            """Each customer adds one stop, so a subtour could never balance."""
            return self.gain(model.stops, i) == model.served[i]

        @self.rule(model.legs)
        def within_stops(i: int, j: int) -> Any:
            """A route has at most so many stops."""
            return model.stops[i, j] <= self.on(
                (i, j), lambda t: min(self.fleet[t].max_stops, size)
            )

    def _loads(self) -> None:
        problem, model, rule = self.problem, self.model, self.rule
        units, capacity = _load_units(problem)
        model.measures = pyo.Set(initialize=np.flatnonzero(units).tolist())
        model.undelivered = self.carried(
            model.measures, doc="The deliveries on board, as a share of the largest capacity."
        )
        model.collected = self.carried(
            model.measures, doc="The pickups on board, in the same unit."
        )

        def share(load: float, m: int) -> float:
            return float(min(load / units[m], 2))  # Whatever is more than 1 fits no vehicle.

        @rule(model.measures, model.customers)
        def delivery_balance(m: int, i: int) -> Any:
            """A customer takes its delivery off the load."""
            return (
                self.gain(model.undelivered, i, m)
                == -share(problem._delivery[i, m], m) * model.served[i]
            )

        @rule(model.measures, model.customers)
        def pickup_balance(m: int, i: int) -> Any:
            """A customer adds its pickup to the load."""
            return (
                self.gain(model.collected, i, m)
                == share(problem._pickup[i, m], m) * model.served[i]
            )

        @rule(model.measures, model.legs)
        def within_capacity(m: int, i: int, j: int) -> Any:
            """The load fits the vehicle that drives the arc."""
            room = self.on((i, j), lambda t: allowed(capacity[t, m]) / units[m])
            return model.undelivered[m, i, j] + model.collected[m, i, j] <= room

    def _distance(self) -> None:
        model, lengths = self.model, [self.length[arc] for arc in self.types_on]
        longest = (self.problem.size + 1) * max(lengths, default=0)
        model.driven = self.carried(doc="The distance that was driven before the arc.")

        @self.rule(model.customers)
        def distance_balance(i: int) -> Any:
            """The arc into a customer adds its length."""
            return self.gain(model.driven, i) == sum(
                float(self.length[arc]) * self.on(arc) for arc in self.into[i]
            )

        @self.rule(model.legs)
        def within_distance(i: int, j: int) -> Any:
            """With this arc, the route stays within its vehicle's limit."""
            room = self.on(
                (i, j),
                lambda t: min(allowed(self.fleet[t].max_distance), longest) - self.length[i, j],
            )
            return model.driven[i, j] <= room

    def _times(self) -> None:
        problem, model, rule, fleet = self.problem, self.model, self.rule, self.fleet
        # The clock counts from the first departure, and no route needs to run past the horizon.
        origin = _origin(problem)
        opens = max(problem.earliest.max(), *(kind.earliest for kind in fleet))
        longest = (problem.size + 1) * max((self.time[arc] for arc in self.types_on), default=0)
        horizon = deadline(opens + longest + problem.service.sum()) - origin
        earliest, service = np.append(problem.earliest, 0) - origin, np.append(problem.service, 0)
        latest = np.minimum(deadline(np.append(problem.latest, np.inf)) - origin, horizon)
        model.clock = self.carried(
            doc="When the vehicle leaves i, counted from the earliest departure."
        )

        def last_to_leave(t: int, i: int, j: int) -> float:
            last = min(latest[j], deadline(fleet[t].latest) - origin) - self.time[i, j]
            may_end = earliest[j] <= deadline(fleet[t].latest) - origin
            return float(min(last, latest[i] + service[i])) if may_end else -1.0

        @rule(model.customers)
        def clock_balance(i: int) -> Any:
            """The clock runs on by the travel and the service, and by any waiting."""
            spent = sum(float(self.time[arc] + service[i]) * self.on(arc) for arc in self.into[i])
            return self.gain(model.clock, i) >= spent

        @rule(model.legs)
        def not_early(i: int, j: int) -> Any:
            """Service starts within the window, and a route within its shift."""
            first = self.on(
                (i, j), lambda t: max(earliest[i] + service[i], fleet[t].earliest - origin)
            )
            return model.clock[i, j] >= first

        @rule(model.legs)
        def not_late(i: int, j: int) -> Any:
            """The vehicle is in time at both ends of the arc."""
            return model.clock[i, j] <= self.on((i, j), lambda t: last_to_leave(t, i, j))

        if all(kind.max_duration == math.inf for kind in fleet):
            return
        model.departure = self.carried(doc="When the vehicle left its depot.")

        @rule(model.customers)
        def departure_balance(i: int) -> Any:
            """The time of departure travels with the vehicle."""
            return self.gain(model.departure, i) == 0

        @rule(model.legs)
        def departs(i: int, j: int) -> Any:
            """It is the clock on the first arc, and never later than the clock."""
            difference = model.clock[i, j] - model.departure[i, j]
            return difference == 0 if i < problem.depots else difference >= 0

        def limit(t: int) -> float:
            return float(min(allowed(fleet[t].max_duration), horizon))

        @rule(model.legs)
        def within_duration(i: int, j: int) -> Any:
            """The vehicle reaches j within its limit."""
            return model.clock[i, j] - model.departure[i, j] <= self.on(
                (i, j), lambda t: limit(t) - self.time[i, j]
            )

        @rule(model.legs)
        def waits_within_duration(i: int, j: int) -> Any:
            """Nor does it pass the limit while it waits for its end depot to open."""
            if j >= problem.depots or earliest[j] <= 0:
                return True
            return model.departure[i, j] >= self.on((i, j), lambda t: earliest[j] - limit(t))


def _origin(problem: VehicleRouting) -> float:
    return min(max(kind.earliest, float(problem.earliest[kind.start])) for kind in problem._fleet)


def _load_units(problem: VehicleRouting) -> tuple[Any, Any]:
    """By measure its unit, or 0 if no vehicle can be overloaded; and finite capacities by type."""
    totals = (problem._delivery + problem._pickup).sum(axis=0)
    capacity = np.minimum([kind.capacity for kind in problem._fleet], totals)
    largest = capacity.max(axis=0)
    return np.where(
        (capacity < totals).any(axis=0), np.where(largest > 0, largest, totals), 0
    ), capacity


class _Drives(Encoding):
    problem: VehicleRouting

    @property
    def deciding(self) -> Any:
        return self.model.drives

    def values(self, solution: Solution) -> Values:
        problem, decisions = self.problem, FleetDecisions(self.problem)
        units, found = _load_units(problem)[0], defaultdict[str, dict[Any, float]](dict)
        for route in filter(lambda route: route["stops"], solution["routes"]):
            t, stops = route["vehicle_type"], route["stops"]
            kind = problem._fleet[t]
            path = [kind.start, *stops, problem._nodes if kind.end is None else kind.end]
            lengths = np.append(problem._travel(path[:-2], path[1:-1])[0], 0).cumsum()
            leaving = _leaving_times(problem, t, path) - _origin(problem)
            for at, arc in enumerate(pairwise(path)):
                found["drives"][t, *arc], found["stops"][arc] = 1, at
                found["driven"][arc] = lengths[at - 1] if at else 0
                found["clock"][arc], found["departure"][arc] = leaving[at], leaving[0]
                for m in np.flatnonzero(units).tolist():
                    found["undelivered"][m, *arc] = (
                        problem._delivery[stops[at:], m].sum() / units[m]
                    )
                    found["collected"][m, *arc] = problem._pickup[stops[:at], m].sum() / units[m]
        own = decisions.by_variable(decisions.taken(solution))
        skipped = {i: 1.0 for i in self.model.skipped if i not in own["served"]}
        flows = "drives", "stops", "driven", "clock", "departure", "undelivered", "collected"
        return own | {name: found[name] for name in flows} | {"skipped": skipped}

    def decode(self) -> Solution:
        first, taken = self.problem.depots, sorted(chosen(self.model.drives))
        after = {i: j for _, i, j in taken if i >= first}
        routes = [{"vehicle_type": t, "stops": [j]} for t, i, j in taken if i < first]
        for stops in (route["stops"] for route in routes):
            while first <= (following := after.pop(stops[-1], 0)) < self.problem._nodes:
                stops.append(following)
        return {"routes": routes}


def _leaving_times(problem: VehicleRouting, t: int, path: list[int]) -> Any:
    """By node of a feasible path but the last, for a vehicle that waits as little as it can."""
    kind, path = problem._fleet[t], path[:-1] if problem._fleet[t].end is None else path
    steps = problem._travel(path[:-1], path[1:])[1] + problem.service[path[:-1]]
    ahead = np.append(0, steps.cumsum())  # From the departure to each start, with no waiting.
    first = max(kind.earliest, problem.earliest[path[0]])
    wanted, last = (
        (problem.earliest[path] - ahead).max(),
        (deadline(problem.latest[path]) - ahead).min(),
    )
    departure = max(first, min(wanted, last))
    starts = ahead + np.maximum.accumulate(np.maximum(problem.earliest[path] - ahead, departure))
    return starts + problem.service[path]
