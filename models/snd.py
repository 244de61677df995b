"""Service network design: the model (1)–(5) on the space-time network."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.instances.snd.obstacle import obstacle
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.snd.view import SpaceTimeView
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values
from tightgap.models.shares import flow_of, values_of


def time_expanded(problem: ServiceNetwork, checkpoint: Checkpoint) -> Encoding:
    """y[s,t] vehicles leave on service s at time t, with the share x[k,s,t] of shipment k. The
    share wait[k,i,t] stays at terminal i from t to t + 1. Only what can be in time has a variable.

        minimise  Σ f[s] y[s,t] + Σ q[k] (c[s] x[k,s,t] + h wait[k,i,t])     cost
        share out of (i,t) − share into it = 1 at k's release, else 0      flow_balance
        Σ q[k] x[k,s,t] ≤ u[s] y[s,t]                                      vehicle_capacity
        x[k,s,t] ≤ y[s,t]                                                  only_running_services

    The destination has no row and no way out, so all of a shipment ends there.
    """
    return _OverTime(problem, checkpoint)


class _OverTime(Encoding):
    def __init__(self, problem: ServiceNetwork, checkpoint: Checkpoint) -> None:
        self._view = view = SpaceTimeView(problem)
        d, a, model = view.design, problem._arrays, pyo.ConcreteModel(name="snd")
        require_small(len(d.arc))
        rule, moving = rules_for(model, checkpoint), d.arc != view.waiting
        legs = np.column_stack([d.owner, *np.divmod(d.arc, view.periods)])
        legs[~moving] = view.places(d.tail[~moving])
        keys = [*map(tuple, legs.tolist())]
        model.legs = pyo.Set(initialize=[keys[p] for p in np.flatnonzero(moving)], dimen=3)
        checkpoint()
        model.waits = pyo.Set(initialize=[keys[p] for p in np.flatnonzero(~moving)], dimen=3)
        model.departures = pyo.Set(initialize=sorted({leg[1:] for leg in model.legs}), dimen=2)

        def most(_: Any, s: int, t: int) -> tuple[int, float]:
            return 0, float(d.most[s * view.periods + t])

        model.y = y = pyo.Var(
            model.departures,
            domain=pyo.NonNegativeIntegers,
            bounds=most,
            doc="The vehicles that leave on service s at time t.",
        )
        model.x = x = pyo.Var(
            model.legs,
            domain=pyo.UnitInterval,
            dense=False,
            doc="The share of shipment k that goes with them.",
        )
        model.wait = pyo.Var(
            model.waits,
            domain=pyo.UnitInterval,
            dense=False,
            doc="The share of k that waits at terminal i from t to t + 1.",
        )
        self._shares: list[Any] = []
        ways, aboard = defaultdict(list), defaultdict(list)
        for pair, (key, tail, head) in enumerate(
            zip(keys, d.tail.tolist(), d.head.tolist(), strict=True)
        ):
            if pair % 1024 == 0:
                checkpoint()
            self._shares.append(share := (x if moving[pair] else model.wait)[key])
            ways[tail].append((1, share))
            ways[head].append((-1, share))
            if moving[pair]:
                aboard[key[1:]].append(key[0])
        slots = np.unique(d.tail)
        slot_of = dict(zip(map(tuple, view.places(slots).tolist()), slots.tolist(), strict=True))
        model.places = pyo.Set(initialize=list(slot_of), dimen=3)

        @rule(model.places)
        def flow_balance(k: int, i: int, t: int) -> Any:
            """What is released at or comes to a terminal leaves it or waits."""
            released = int(slot_of[k, i, t] == d.source[k])
            return sum(sign * share for sign, share in ways[slot_of[k, i, t]]) == released

        @rule(model.departures)
        def vehicle_capacity(s: int, t: int) -> Any:
            """A departure's freight fits in its vehicles."""
            room = d.capacity[s * view.periods + t]
            return sum(float(a.quantity[k] / room) * x[k, s, t] for k in aboard[s, t]) <= y[s, t]

        @rule(model.legs)
        def only_running_services(k: int, s: int, t: int) -> Any:
            """Freight leaves only where a vehicle does."""
            return x[k, s, t] <= y[s, t]

        @rule()
        def all_in_time() -> Any:
            """Every shipment can arrive in time."""
            return obstacle(problem) is None

        fixed = weighted_sum(((a.fixed_cost[s], each) for (s, _), each in y.items()), checkpoint)
        moved = weighted_sum(
            zip(d.cost * d.quantity[d.owner], self._shares, strict=True), checkpoint
        )
        model.cost = pyo.Objective(expr=fixed + moved, doc="Fixed, transport and holding costs.")
        super().__init__(problem, "time-expanded", model)

    def values(self, solution: Solution) -> Values:
        view, y = self._view, Counter[tuple[int, int]]()
        for service, period, vehicles in solution["departures"]:
            y[service, period] += vehicles
        d = view.design
        flow = view.flow(d, solution)
        x: dict[Any, float] = {}
        wait: dict[Any, float] = {}
        for pair in np.flatnonzero(flow).tolist():
            share = flow[pair] / d.quantity[d.owner[pair]]
            (wait if d.arc[pair] == view.waiting else x)[self._shares[pair].index()] = share
        return {"y": y, "x": x, "wait": wait}

    def decode(self) -> Solution:
        view = self._view
        rows = [
            [s, t, round(y.value)] for (s, t), y in self.model.y.items() if (y.value or 0) > 0.5
        ]
        running = np.zeros(view.waiting + 1)
        running[[view.waiting, *(s * view.periods + t for s, t, _ in rows)]] = 1
        flow = flow_of(view, values_of(self._shares), running)
        return view.solution(view.design, flow) | {"departures": rows}
