"""Periodic well routing, numbered as in Gonçalves, Martins and Ochi.

x[i,t] is 1 if well i is swabbed on day t. Arcs that fit in no shift have no variable. Times are in
thousandths of the shift, which keeps the solvers' tolerances within the checker's.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tightgap.core.check import Solution
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.prp_ump.problem import WellRouting, usable_arcs
from tightgap.models.building import require_small, rules_for, weighted_sum
from tightgap.models.encoding import Encoding, Values, chosen

_SHIFT = 1000.0


def printed(problem: WellRouting, checkpoint: Checkpoint) -> Encoding:
    """z[i,j,k,t] is 1 if unit k goes from i to j on day t, and w is the flow that ties it to 0.

        maximise  Σ v[i] x[i,t]                                        (1) oil
        Σ (t[i,j] + s[j]) z[i,j,k,t] ≤ shift                           (2) within_shift
        arcs into i = x[i,t] = arcs out of i                           (3) arrive, (4) leave
        arcs of k into i = arcs of k out of i                          (5) same_unit
        Σ z[i,j,k,t] over k ≤ (x[i,t] + x[j,t]) / 2                    (6) between_visits
        arcs of k into 0 = 1, or ≤ 1 with allow_idle                   (8) one_route
        w out of i = w into i + arcs into i                            (9) flow_grows
        w[0,j,k,t] = z[0,j,k,t];  z ≤ w ≤ (wells + 1) z                (10)–(12) flow_from, flow_to
        x[i,t] + ... + x[i,t + g[i]] ≤ 1                               (13) refill

    The paper's flow grows by each well's oil, so wells with none could form subtours; here it
    grows by one. Its limit in (12) forgets the unit that (10) starts with. (7) is a constant.
    """
    base = _Base(problem, checkpoint, problem.units)
    model, rule, into, out_of = base.model, base.rule, base.into, base.out_of
    model.units = pyo.Set(initialize=range(problem.units))
    arcs = model.arcs, model.units, model.days
    model.z = z = pyo.Var(
        *arcs, domain=pyo.Binary, dense=False, doc="1 if unit k goes from i to j on day t."
    )
    model.w = w = pyo.Var(
        *arcs, domain=pyo.NonNegativeReals, dense=False, doc="The arc's place in its route."
    )
    x = model.x

    @rule(model.units, model.days)
    def within_shift(k: int, t: int) -> Any:
        """A route's travel and service fit in the shift."""
        return sum(base.time[i][j] * z[i, j, k, t] for i, j in model.arcs) <= base.limit

    @rule(model.wells, model.days)
    def arrive(j: int, t: int) -> Any:
        """A unit arrives at a well that is swabbed."""
        return sum(z[i, j, k, t] for i in into[j] for k in model.units) == x[j, t]

    @rule(model.wells, model.days)
    def leave(i: int, t: int) -> Any:
        """A unit leaves a well that is swabbed."""
        return sum(z[i, j, k, t] for j in out_of[i] for k in model.units) == x[i, t]

    @rule(model.wells, model.units, model.days)
    def same_unit(q: int, k: int, t: int) -> Any:
        """The unit that arrives is the one that leaves."""
        return sum(z[i, q, k, t] for i in into[q]) == sum(z[q, j, k, t] for j in out_of[q])

    @rule(model.arcs, model.days)
    def between_visits(i: int, j: int, t: int) -> Any:
        """An arc between two wells needs both to be swabbed."""
        return not (i and j) or 2 * sum(z[i, j, k, t] for k in model.units) <= x[i, t] + x[j, t]

    @rule(model.units, model.days)
    def one_route(k: int, t: int) -> Any:
        """A unit drives one route a day, or none if it may be idle."""
        home = sum(z[i, 0, k, t] for i in into[0])
        return home <= 1 if problem.allow_idle else home == 1

    @rule(model.wells, model.units, model.days)
    def flow_grows(q: int, k: int, t: int) -> Any:
        """The count of arcs grows at each well, which rules out subtours."""
        arriving = sum(w[i, q, k, t] + z[i, q, k, t] for i in into[q])
        return sum(w[q, j, k, t] for j in out_of[q]) == arriving

    @rule(*arcs)
    def flow_from(i: int, j: int, k: int, t: int) -> Any:
        """A driven arc carries the count."""
        return w[i, j, k, t] >= z[i, j, k, t]

    @rule(*arcs)
    def flow_to(i: int, j: int, k: int, t: int) -> Any:
        """Other arcs carry none."""
        return w[i, j, k, t] <= (problem.size + 1 if i else 1) * z[i, j, k, t]

    return _Schedule(problem, "printed", model)


def compact(problem: WellRouting, checkpoint: Checkpoint) -> Encoding:
    """z[i,j,t] has no unit, and w[i,j,t] is the time at which j's service ends, if z is 1.

        (1), (3), (4) and (13), and:
        arcs out of 0 = units, or ≤ units with allow_idle              fleet
        w out of i = w into i + time of the arc out of i               clock_runs
        w[0,j,t] = time[0,j] z[0,j,t]                                  not_early, not_late
        (earliest[i] + time[i,j]) z ≤ w ≤ (shift − home[j]) z          not_early, not_late
        z[i,j,t] + z[j,i,t] ≤ x[i,t]                                   no_turning_back

    Where wells are no time apart the clock cannot forbid a subtour, so positions do: `in_order`.
    """
    base = _Base(problem, checkpoint, 1)
    model, rule, into, out_of, time = base.model, base.rule, base.into, base.out_of, base.time
    earliest, home = ((each * base.scale * (1 - ROUNDING)).tolist() for each in problem._reach)
    model.z = z = pyo.Var(
        model.arcs,
        model.days,
        domain=pyo.Binary,
        dense=False,
        doc="1 if a unit goes from i to j on day t.",
    )
    model.w = w = pyo.Var(
        model.arcs,
        model.days,
        domain=pyo.NonNegativeReals,
        dense=False,
        doc="When j's service ends, in thousandths of the shift.",
    )
    model.position = pyo.Var(
        model.wells,
        model.days,
        bounds=(1, problem.size),
        dense=False,
        doc="The well's place in its route.",
    )
    x = model.x

    @rule(model.wells, model.days)
    def arrive(j: int, t: int) -> Any:
        """A unit arrives at a well that is swabbed."""
        return sum(z[i, j, t] for i in into[j]) == x[j, t]

    @rule(model.wells, model.days)
    def leave(i: int, t: int) -> Any:
        """A unit leaves a well that is swabbed."""
        return sum(z[i, j, t] for j in out_of[i]) == x[i, t]

    @rule(model.days)
    def fleet(t: int) -> Any:
        """Each unit drives one route a day, or none if it may be idle."""
        routes = sum(z[0, j, t] for j in out_of[0])
        return routes <= problem.units if problem.allow_idle else routes == problem.units

    @rule(model.wells, model.days)
    def clock_runs(q: int, t: int) -> Any:
        """The clock runs on by the arc that leaves a well, and the next service."""
        left = sum(w[q, j, t] - time[q][j] * z[q, j, t] for j in out_of[q])
        return left == sum(w[i, q, t] for i in into[q])

    @rule(model.arcs, model.days)
    def not_early(i: int, j: int, t: int) -> Any:
        """A service ends no sooner than the quickest way to it allows."""
        return w[i, j, t] >= (earliest[i] + time[i][j]) * z[i, j, t]

    @rule(model.arcs, model.days)
    def not_late(i: int, j: int, t: int) -> Any:
        """It ends in time to get home."""
        return w[i, j, t] <= (base.limit - home[j] if i else time[0][j]) * z[i, j, t]

    @rule(model.arcs, model.days)
    def no_turning_back(i: int, j: int, t: int) -> Any:
        """No unit goes to a well and straight back."""
        return not (i and j and (j, i) in model.arcs) or z[i, j, t] + z[j, i, t] <= x[i, t]

    @rule(model.arcs, model.days)
    def in_order(i: int, j: int, t: int) -> Any:
        """Wells that are no time apart form no subtour."""
        if not (i and j and time[i][j] < 0.01):
            return True
        return model.position[j, t] >= model.position[i, t] + 1 - problem.size * (1 - z[i, j, t])

    return _Schedule(problem, "compact", model)


class _Base:
    """The sets, the visits, the objective and the refill rule."""

    def __init__(self, problem: WellRouting, checkpoint: Checkpoint, copies: int) -> None:
        usable = usable_arcs(problem)
        require_small(int(usable.sum()) * problem.days * copies)
        self.scale = _SHIFT / (problem.shift or 1)
        self.limit = allowed(problem.shift) * self.scale
        self.time = ((problem.travel + problem.service) * self.scale).tolist()
        self.out_of = [np.flatnonzero(row).tolist() for row in usable]
        self.into = [np.flatnonzero(column).tolist() for column in usable.T]
        self.model = model = pyo.ConcreteModel(name="prp-ump")
        self.rule = rule = rules_for(model, checkpoint)
        model.wells = pyo.Set(initialize=range(1, problem.size + 1))
        model.days = pyo.Set(initialize=range(problem.days))
        model.arcs = pyo.Set(initialize=[*map(tuple, np.argwhere(usable).tolist())], dimen=2)
        model.x = x = pyo.Var(
            model.wells, model.days, domain=pyo.Binary, doc="1 if well i is swabbed on day t."
        )
        oil = weighted_sum(((problem.oil[i], each) for (i, _), each in x.items()), checkpoint)
        model.oil = pyo.Objective(expr=oil, sense=pyo.maximize, doc="The oil collected.")

        @rule(model.wells, model.days)
        def refill(i: int, t: int) -> Any:
            """A well is not swabbed again before it has refilled."""
            window = range(t, min(problem.days, t + int(problem.refill[i]) + 1))
            return len(window) == 1 or sum(x[i, day] for day in window) <= 1


class _Schedule(Encoding):
    problem: WellRouting

    @property
    def deciding(self) -> Any:
        return self.model.z

    def values(self, solution: Solution) -> Values:
        problem, z, w = self.problem, {}, {}
        x, position = {}, dict.fromkeys(self.model.x, 1)
        for day, routes in enumerate(solution["days"]):
            for unit, route in enumerate(filter(None, routes)):
                clock = 0.0
                for place, (i, j) in enumerate(pairwise([0, *route, 0]), start=1):
                    clock += (problem.travel[i, j] + problem.service[j]) / (problem.shift or 1)
                    arc = (i, j, unit, day) if self.name == "printed" else (i, j, day)
                    z[arc], w[arc] = 1, place if self.name == "printed" else _SHIFT * clock
                    x[j, day], position[j, day] = 1, place
        return {"x": x, "z": z, "w": w, "position": position}

    def decode(self) -> Solution:
        following = defaultdict(list)
        for i, j, *_, day in chosen(self.model.z):
            following[day, i].append(j)
        days: list[list[list[int]]] = [[] for _ in self.model.days]
        for day, routes in enumerate(days):
            for well in following[day, 0]:
                routes.append([])
                while well:
                    routes[-1].append(well)
                    well = following[day, well].pop() if following[day, well] else 0
        return {"days": days}
