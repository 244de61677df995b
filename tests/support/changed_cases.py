"""Random fixings, costs and rows on tiny instances, and the optimum over every plan there is."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import design_cases
import hub_cases
import ndp_uof_cases
import numpy as np
import prp_ump_cases
import pyomo.environ as pyo
import vrp_cases
import vrpspd_cases

import tightgap as tg

VARIABLES = {"vrpspd": "x", "hub": "z", "dispatch": "z", "prp-ump": "x"}
PROBLEMS = {
    "vrpspd": vrpspd_cases.problems(2, 5),
    "vrp": vrp_cases.problems(2, 4),
    "hub": hub_cases.problems(2, 5),
    "ndp-uof": ndp_uof_cases.problems(nodes=(5, 4, 3), most_edges=(7, 5)),
    "fcnd": design_cases.networks(arcs=(1, 6)),
    "dispatch": design_cases.terminals(),
    "snd": design_cases.timetables(),
    "prp-ump": prp_ump_cases.fields(wells=(1, 4), days=(1, 3)),
}


def decisions_of(formulation):
    """The variable, or for the several of a vrp a dictionary by name and index."""
    if formulation.problem.kind == "vrp":
        variables = map(formulation.model.component, ("x", "served", "routes"))
        return {(each.name, index): each[index] for each in variables for index in each}
    return formulation.model.component(VARIABLES.get(formulation.problem.kind, "y"))


def plans(problem):
    """Each feasible choice of decisions, as those that are not 0, with its objective."""
    lister = {"vrpspd": _routings, "vrp": _fleet_plans, "hub": _allocations, "ndp-uof": _edge_sets}
    return list((lister | {"prp-ump": _schedules}).get(problem.kind, _designs)(problem))


def _routings(problem):
    limit = math.inf if problem.max_duration is None else problem.max_duration
    loads, time = (problem.delivery, problem.pickup), problem.distance + problem.service
    routes = list(vrpspd_cases.feasible_routes(*loads, problem.capacity, time, limit))

    def cover(left, vehicles):
        if not left:
            yield []
        for route in routes if left and vehicles else ():
            if min(left) in route and left >= set(route):
                for rest in cover(left - set(route), vehicles - 1):
                    yield [*itertools.pairwise([0, *route, 0]), *rest]

    for arcs in cover(set(range(1, problem.size + 1)), problem.vehicles or problem.size):
        yield dict.fromkeys(arcs, 1), sum(problem.distance[arc] for arc in arcs)


def _fleet_plans(problem):
    routes, kinds = vrp_cases.route_costs(problem), problem.vehicle_types

    def cover(left, taken, cost):
        if not left:
            yield dict(taken), cost
            return
        if problem.prize[min(left)] < math.inf:
            yield from cover(left - {min(left)}, taken, cost + problem.prize[min(left)])
        for (t, stops), price in routes.items():
            has_vehicle = taken["routes", t] < kinds[t].get("count", math.inf)
            if has_vehicle and min(left) in stops and left >= set(stops):
                start = kinds[t].get("start", 0)
                path = [
                    node for node in (start, *stops, kinds[t].get("end", start)) if node != "open"
                ]
                more = [("x", arc) for arc in itertools.pairwise(path)] + [("routes", t)]
                more += [("served", stop) for stop in stops]
                yield from cover(left - set(stops), taken + Counter(more), cost + price)

    yield from cover(set(range(problem.depots, problem.depots + problem.size)), Counter(), 0.0)


def _allocations(problem):
    for allocation, cost in zip(*hub_cases.allocations(problem), strict=True):
        yield dict.fromkeys(enumerate(allocation.tolist()), 1), cost


def _edge_sets(problem):
    for mask, cost in enumerate(ndp_uof_cases.costs_by_edge_set(problem)):
        if cost < math.inf:
            yield {edge: 1 for edge in range(len(problem.edges)) if mask >> edge & 1}, cost


def _schedules(field):
    for days in itertools.product(prp_ump_cases.possible_days(field), repeat=field.days):
        visits = [(well, day) for day, wells in enumerate(days) for well in wells]
        pairs = itertools.combinations(visits, 2)
        if all(i != j or later - day >= field.refill[i] + 1 for (i, day), (j, later) in pairs):
            yield dict.fromkeys(visits, 1), sum(field.oil[well] for well, _ in visits)


def _designs(problem):
    """The vehicles go up to the bounds of the full formulation."""
    arcs, transport = design_cases.as_network(problem)[1], design_cases.transport_of(problem)
    variable = decisions_of(tg.formulate(problem))
    if problem.kind == "snd":
        indices = [
            (s, t)
            for s, service in enumerate(problem.services)
            for t in range(problem.periods + 1 - service["duration"] if service["capacity"] else 0)
        ]
    else:
        indices = range(len(arcs) - (problem.kind == "dispatch"))
    most = [int(variable[index].ub) if index in variable else 0 for index in indices]
    for vehicles in itertools.product(*(range(count + 1) for count in most)):
        fixed = sum(arc[2] * count for arc, count in zip(arcs, vehicles, strict=False))
        cost = fixed + transport([*vehicles, *[1] * (len(arcs) - len(vehicles))])
        if cost < math.inf:
            yield {i: count for i, count in zip(indices, vehicles, strict=True) if count}, cost


@dataclass
class Change:
    """A row is its weights, its weight on a whole variable from 0 to 3, and its two limits.

    If there is a `fine`, the first row may pass its upper limit at that price for each unit.
    """

    most: dict
    fixed: dict
    costs: dict
    rows: list
    whole_cost: float
    fine: float | None

    def apply(self, formulation):
        model, x = formulation.model, decisions_of(formulation)
        for index, most in self.most.items():
            x[index].setub(most)
        for index, value in self.fixed.items():
            x[index].fix(value)
        model.whole = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
        model.excess = pyo.Var(domain=pyo.NonNegativeReals)
        model.rows = pyo.ConstraintList()
        for at, (weights, on_whole, lower, upper) in enumerate(self.rows):
            body = sum(weight * x[index] for index, weight in weights.items())
            body += on_whole * model.whole - model.excess * int(at == 0 and self.fine is not None)
            model.rows.add((lower, body, upper))
        cost = sum(cost * x[index] for index, cost in self.costs.items())
        cost += self.whole_cost * model.whole + (self.fine or 0) * model.excess
        formulation.add_cost(cost)

    def added_cost(self, plan):
        """The least that the change adds to a plan, or infinity if it forbids it."""
        if any(plan.get(index, 0) != value for index, value in self.fixed.items()):
            return math.inf
        return _total(self.costs, plan) + min(self._extras_cost(plan, each) for each in range(4))

    def _extras_cost(self, plan, whole):
        cost = self.whole_cost * whole
        for at, (weights, on_whole, lower, upper) in enumerate(self.rows):
            value = _total(weights, plan) + on_whole * whole
            if upper is not None and value > upper:
                cost += (value - upper) * self.fine if at == 0 and self.fine else math.inf
            if lower is not None and value < lower:
                return math.inf
        return cost

    def optimum(self, plans, maximise):
        sign = -1 if maximise else 1
        best = min((sign * cost + self.added_cost(plan) for plan, cost in plans), default=math.inf)
        return None if best == math.inf else sign * best


def _total(weights, plan):
    return sum(weights.get(index, 0) * value for index, value in plan.items())


def change(problem, plans, seed):
    """A row's limit lies near what some plan needs, so it tends to bind, and sometimes too much."""
    rng, variable = np.random.default_rng(seed), decisions_of(tg.formulate(problem))
    indices = list(variable)
    money = float(np.median([cost for _, cost in plans] or 1) or 1) / 7

    def some(share):
        return [index for index in indices if rng.random() < share]

    def plan():
        return plans[rng.integers(len(plans))][0] if plans else {}

    fixed = {index: plan().get(index, 0) for index in some(rng.choice([0, 0, 0.1, 0.25]))}
    least = rng.choice([0, -1, -4])
    costs = {index: money * rng.uniform(least, 2) for index in some(rng.choice([0, 0.3, 1]))}
    rows, has_extras = [], rng.random() < 0.4
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        unit, least = float(rng.choice([1, 1, 2.0**-30, 2.0**20])), rng.choice([1, 1, -4])
        weights = {i: unit * int(rng.integers(least, 6)) for i in some(rng.choice([0.2, 0.5, 1]))}
        limit = _total(weights, plan()) + unit * rng.choice([0, 0, 0, -1, 0.5])
        lower, upper = [(None, limit), (None, limit), (limit, None), (limit, limit)][
            rng.integers(4)
        ]
        if any(weights.values()):
            rows.append((weights, unit * int(rng.integers(-3, 3)) * has_extras, lower, upper))
    fine = None
    if rows and has_extras and rng.random() < 0.5:
        fine = money * rng.uniform(0.1, 2) / max(map(abs, rows[0][0].values()))
    most = {index: variable[index].ub for index in indices if problem.kind == "snd"}
    return Change(most, fixed, costs, rows, money * rng.uniform(-0.5, 2) * has_extras, fine)
