"""Why a routing problem has no solution, where one look at the data shows it."""

import math
from collections import defaultdict

import numpy as np

from tightgap.core.arrays import Flags
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.reach import Reach

#: So many different causes are given for a customer.
_MOST_CAUSES = 4


def obstacle(problem: VehicleRouting) -> str | None:
    """The reason as a sentence. None does not mean that a solution exists."""
    reach = Reach(problem)
    possible = reach.may_serve()
    hopeless = np.flatnonzero(problem._is_required & ~possible.any(axis=0))
    if not hopeless.size:
        return _by_totals(problem, possible)
    others = ", ".join(map(problem.label, hopeless[1:6])) + ", ..." * (len(hopeless) > 6)
    more = f" Nor can {len(hopeless) - 1} more: {others}." if others else ""
    who = problem._called("Customer", hopeless[0])
    return f"{who} cannot be served: {_why(reach, hopeless[0])}.{more}"


def _why(reach: Reach, customer: int) -> str:
    problem, causes = reach.problem, defaultdict(list)
    for index, kind in enumerate(problem._fleet):
        rule = next(rule for rule, keeps in reach.rules(kind).items() if not keeps[customer])
        causes[_cause(reach, index, rule, customer)].append(problem._type_label(index))
    if len(causes) == 1:
        return next(iter(causes))
    return "; ".join(
        f"with vehicle type {' or '.join(kinds[:3])}, {cause}"
        for cause, kinds in list(causes.items())[:_MOST_CAUSES]
    )


def _cause(reach: Reach, index: int, rule: str, customer: int) -> str:
    problem, kind = reach.problem, reach.problem._fleet[index]
    out, home, (leaves, ends) = reach.out(kind), reach.home(kind), reach.shift(kind)
    arrival, rest = leaves + out.time[customer], problem.service[customer] + home.time[customer]
    loads = np.maximum(problem._delivery, problem._pickup)[customer]
    measure = int((loads > allowed(1.0) * np.array(kind.capacity)).argmax())
    which = f" in measure {measure + 1}" * (len(loads) > 1)
    if rule == "window" and leaves > problem.latest[kind.start]:
        return f"the shift begins at {leaves:.9g}, when the depot has closed"
    return {
        "fleet": "there is no vehicle that may make a stop",
        "allowed": "it is not among the customers allowed",
        "load": f"its load of {loads[measure]:.12g}{which} exceeds the capacity "
        f"{kind.capacity[measure]:.12g}",
        "road": "no road leads there from the depot"
        if math.isinf(out.distance[customer])
        else "no road leads from there to the depot",
        "distance": f"the trip is at least {out.distance[customer] + home.distance[customer]:.9g} "
        f"long, and the distance limit is {kind.max_distance:.12g}",
        "window": f"it cannot be reached before {arrival:.9g}, and its window ends at "
        f"{problem.latest[customer]:.12g}",
        "shift": f"a route through it cannot end before "
        f"{max(arrival, problem.earliest[customer]) + rest:.9g}, and must have by {ends:.12g}",
        "duration": f"the trip takes at least {out.time[customer] + rest:.9g}, and the duration "
        f"limit is {kind.max_duration:.12g}",
    }[rule]


def _by_totals(problem: VehicleRouting, possible: Flags) -> str | None:
    """The customers that only some vehicle types can serve must fit into those types' vehicles."""
    groups = np.unique(possible[:, problem._is_required], axis=1).T[:200]
    for types in [np.ones(len(possible), bool), *groups]:
        customers = problem._is_required & ~possible[~types].any(axis=0)
        kinds = [kind for kind, is_in in zip(problem._fleet, types, strict=True) if is_in]
        needs = {"stops": (float(customers.sum()), [kind.max_stops for kind in kinds])}
        for what, loads in (("deliveries", problem._delivery), ("pickups", problem._pickup)):
            for measure, load in enumerate(loads[customers].T):
                name = what + f" in measure {measure + 1}" * (loads.shape[1] > 1)
                needs[name] = math.fsum(load), [kind.capacity[measure] for kind in kinds]
        for what, (total, limits) in needs.items():
            room = sum(
                k.count * most for k, most in zip(kinds, limits, strict=True) if k.count and most
            )
            if total > allowed(room) * (1 + ROUNDING):
                names = " or ".join(map(problem._type_label, np.flatnonzero(types)))
                whose = "" if types.all() else f" that only vehicle type {names} can take"
                return (
                    f"The {what}{whose} come to {total:.12g}, and "
                    f"{'the whole fleet has' if types.all() else 'those vehicles have'} room for "
                    f"{room:.12g}."
                )
    return None
