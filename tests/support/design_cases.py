"""Tiny design instances, and their optima by trying every choice of vehicles with a plain LP."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import tightgap as tg

KINDS = {
    "whole": st.integers(1, 9),
    "tied": st.sampled_from([0, 1, 1, 2]),
    "fractional": st.integers(0, 900).map(lambda n: n / 97),
}
units = st.sampled_from([1, 1, 1, 2.0**-20, 2.0**20])


@st.composite
def networks(draw, nodes=(2, 4), arcs=(1, 8)):
    count, number = draw(st.integers(*nodes)), draw(st.sampled_from(list(KINDS.values())))
    node, money, freight = st.integers(0, count - 1), draw(units), draw(units)
    ring = [(i, (i + 1) % count) for i in range(count)] if draw(st.integers(0, 4)) else []
    ends = ring + draw(
        st.lists(st.tuples(node, node), min_size=arcs[0], max_size=arcs[1] - len(ring))
    )
    links = [
        {"from": i, "to": j, "unit_cost": draw(number) * money / freight}
        | {"fixed_cost": 4 * draw(number) * money}
        | ({"capacity": 2 * draw(number) * freight} if draw(st.integers(0, 3)) else {})
        for i, j in ends
    ]
    goods = [
        {"origin": draw(node), "destination": draw(node), "quantity": draw(number) * freight}
        for _ in range(draw(st.integers(0, 4)))
    ]
    if goods and draw(st.booleans()):
        goods[0]["unit_cost"] = [draw(number) * money / freight for _ in links]
    return tg.FixedChargeDesign(nodes=count, arcs=links, commodities=goods)


@st.composite
def terminals(draw):
    links, destinations = draw(st.integers(0, 4)), draw(st.integers(0, 4))
    number, money = draw(st.sampled_from(list(KINDS.values()))), draw(units)

    def some(count, factor=1):
        return [draw(number) * factor for _ in range(count)]

    return tg.Dispatch(
        fixed_cost=some(links, 2 * money),
        capacity=some(links),
        demand=some(destinations),
        hold_cost=some(destinations, 3 * money),
        route_cost=[some(destinations, money) for _ in range(links)],
    )


@st.composite
def timetables(draw):
    count, periods = draw(st.integers(2, 3)), draw(st.integers(2, 3))
    number, node = draw(st.sampled_from(list(KINDS.values()))), st.integers(0, count - 1)
    ends = [(0, 1), (1, count - 1), (draw(node), draw(node))][: 6 // periods + 1]
    services = [
        {"from": i, "to": j, "duration": draw(st.sampled_from([1, 1, 1, 2]))}
        | {"fixed_cost": 3 * draw(number), "unit_cost": draw(number)}
        | {"capacity": draw(st.sampled_from([5, 5, 7.5, 12, 0]))}
        for i, j in ends
    ]
    shipments = [
        {
            "origin": draw(st.sampled_from([0, 0, 1])),
            "destination": draw(st.sampled_from([1, count - 1])),
        }
        | {"quantity": draw(number) / 3, "release": draw(st.sampled_from([0, 0, 1]))}
        | {"due": periods - draw(st.sampled_from([0, 0, 1]))}
        for _ in range(draw(st.integers(0, 3)))
    ]
    holding = draw(st.sampled_from([0, 0.5, 20]))
    return tg.ServiceNetwork(
        nodes=count, periods=periods, services=services, shipments=shipments, hold_cost=holding
    )


def as_network(problem):
    """Nodes; arcs with ends, fixed cost, capacity and most vehicles; goods with costs by arc."""
    return {"fcnd": _static, "dispatch": _terminal, "snd": _over_time}[problem.kind](problem)


def transport_of(problem):
    """A function from the vehicles on each arc to the least cost of the flows."""
    nodes, arcs, goods = as_network(problem)
    goods = [each for each in goods if each[2]]
    if not goods or not arcs:
        return lambda _: 0.0 if all(origin == end for origin, end, *_ in goods) else math.inf
    freight = max(quantity for _, _, quantity, _ in goods)
    incidence = np.zeros((nodes, len(arcs)))
    for index, (tail, head, *_) in enumerate(arcs):
        incidence[tail, index] += 1
        incidence[head, index] -= 1
    supply = np.concatenate(
        [q / freight * (np.eye(nodes)[o] - np.eye(nodes)[d]) for o, d, q, _ in goods]
    )
    costs = freight * np.concatenate([own for *_, own in goods])
    money = costs[np.isfinite(costs)].max(initial=0) or 1
    total = sum(quantity for _, _, quantity, _ in goods)
    balance, together = (
        np.kron(np.eye(len(goods)), incidence),
        np.tile(np.eye(len(arcs)), len(goods)),
    )

    def transport(vehicles):
        room = [min(arc[3], total) * n / freight for arc, n in zip(arcs, vehicles, strict=True)]
        bounds = [(0, None if math.isfinite(cost) else 0) for cost in costs]
        found = linprog(
            np.nan_to_num(costs / money, posinf=0), together, room, balance, supply, bounds
        )
        return found.fun * money if found.status == 0 else math.inf

    return transport


def optimum(problem):
    """None if there is no solution."""
    arcs, transport = as_network(problem)[1], transport_of(problem)
    ranges = [range(most + 1) if fixed else [most] for _, _, fixed, _, most in arcs]
    best, least = math.inf, transport([each[-1] for each in ranges])
    plans = [(np.dot([arc[2] for arc in arcs], plan), plan) for plan in itertools.product(*ranges)]
    for fixed, vehicles in sorted(plans):
        if fixed + least < best:
            best = min(best, fixed + transport(vehicles))
    return best if best < math.inf else None


def _static(problem):
    arcs = [
        (a["from"], a["to"], a["fixed_cost"], a.get("capacity", math.inf), 1) for a in problem.arcs
    ]
    usual = [arc["unit_cost"] for arc in problem.arcs]
    goods = [
        (k["origin"], k["destination"], k["quantity"], k.get("unit_cost", usual))
        for k in problem.commodities
    ]
    return problem.nodes, arcs, goods


def _terminal(problem):
    arcs = [(0, 1, *link, 1) for link in zip(problem.fixed_cost, problem.capacity, strict=True)]
    goods = [
        (0, 1, q, [*problem.route_cost[:, k], problem.hold_cost[k]])
        for k, q in enumerate(problem.demand)
    ]
    return 2, [*arcs, (0, 1, 0, math.inf, 1)], goods


def _over_time(problem):
    """Every terminal at every time, with nothing left out."""
    times, total = problem.periods + 1, sum(k["quantity"] for k in problem.shipments)
    arcs, by_unit = [], []
    for s in problem.services:
        for t in range(times - s["duration"] if s["capacity"] else 0):
            ends = s["from"] * times + t, s["to"] * times + t + s["duration"]
            arcs.append((*ends, s["fixed_cost"], s["capacity"], math.ceil(total / s["capacity"])))
            by_unit.append(s["unit_cost"])
    waits = [(node, t) for node in range(problem.nodes) for t in range(problem.periods)]
    arcs += [(node * times + t, node * times + t + 1, 0, math.inf, 1) for node, t in waits]
    goods = [
        (
            k["origin"] * times + k["release"],
            k["destination"] * times + k["due"],
            k["quantity"],
            by_unit + [problem.hold_cost * (node != k["destination"]) for node, _ in waits],
        )
        for k in problem.shipments
    ]
    return problem.nodes * times, arcs, goods
