"""Tiny instances of every problem whose numbers differ wildly in size, and their true optima.

Three regimes occur, alone and mixed: huge values that stand for "no road", quantities and costs
spread over eight orders of magnitude, and loads that meet a capacity exactly or miss it by a hair.
"""

import itertools
import math
from decimal import Decimal

import exact_design
import hub_cases
import numpy as np
import prp_ump_cases
import vrp_cases
import vrpspd_cases
from hypothesis import strategies as st

import tightgap as tg

NO_ROAD = [999999, 1e7, 1e9, 1e9, 1e12, 1e15, 1e18, 2.0**63]


class Draw:
    """The random numbers of one instance. They have few digits, so that decimals are exact."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.closed_share = rng.choice([0, 0.15, 0.3, 0.5])
        self.no_road = rng.choice(NO_ROAD)
        self.cost_orders, self.load_orders = rng.choice([0, 0, 4, 8]), rng.choice([0, 5, 8, 8])
        self.money, self.freight = rng.choice([0, 0, 0, -8]), rng.choice([0, 0, -2, -6])

    def _numbers(self, shape, orders, lowest):
        digits = self.rng.integers(10, 100, shape) * (self.rng.random(shape) < 0.92)
        powers = lowest - 1 + self.rng.integers(0, orders or 1, shape)
        return np.vectorize(lambda d, p: float(f"{d}e{p}"), otypes=[float])(digits, powers)

    def costs(self, *shape):
        return self._numbers(shape, self.cost_orders, self.money)

    def roads(self, *shape):
        closed = self.rng.random(shape) < self.closed_share
        return np.where(closed, self.no_road, self.costs(*shape))

    def matrix(self, nodes):
        values = self.roads(nodes, nodes) * (1 - np.eye(nodes))
        return np.triu(values) + np.triu(values).T if self.chance(0.5) else values

    def loads(self, *shape):
        return self._numbers(shape, self.load_orders, self.freight)

    def capacity(self, loads, least=0.0):
        """Mostly the exact sum of some loads, at times less the smallest of them."""
        loads = [float(load) for load in loads]
        some = sorted(load for load in loads if self.chance(0.6))
        if self.chance(0.25):
            return max(least, float(f"{sum(loads) * self.rng.uniform(0.3, 1.2):.3g}"))
        return max(least, float(sum(Decimal(str(load)) for load in some[self.chance(0.3) :])))

    def chance(self, share):
        return bool(self.rng.random() < share)

    def count(self, low, high):
        return int(self.rng.integers(low, high + 1))


def _vrpspd(draw):
    nodes = draw.count(3, 7)
    loads, distance = draw.loads(2, nodes), draw.matrix(nodes)
    loads[:, 0], loads[1] = 0, loads[1] * draw.chance(0.7) * (np.arange(nodes) > 0)
    limit = draw.capacity(distance[distance < 999999][: 2 * nodes]) if draw.chance(0.25) else None
    if draw.chance(0.25):
        distance[distance == draw.no_road] = np.inf
    return tg.VRPSPD(
        distance=distance,
        delivery=loads[0],
        pickup=loads[1],
        capacity=draw.capacity(loads[0], loads.max()),
        vehicles=draw.count(1, 3) if draw.chance(0.3) else None,
        max_duration=limit,
    )


def _vrp(draw):
    depots = 1 + draw.chance(0.3)
    nodes = depots + int(draw.rng.integers(2, 5))
    is_customer = np.arange(nodes) >= depots
    delivery, pickup = draw.loads(2, nodes) * is_customer
    fields = {
        "distance": draw.matrix(nodes),
        "delivery": delivery,
        "pickup": pickup * draw.chance(0.5),
    }
    if draw.chance(0.5):
        fields["duration"] = times = draw.matrix(nodes)
        usual = np.median(times[times < 999999])
        fields["earliest"] = usual * draw.rng.integers(0, 4, nodes) * is_customer
        fields["latest"] = [
            opens + draw.capacity(times[:, node]) if draw.chance(0.6) else None
            for node, opens in enumerate(fields["earliest"])
        ]
    if draw.chance(0.5):
        fields["prize"] = np.where(
            is_customer & (draw.rng.random(nodes) < 0.6), draw.roads(nodes), np.inf
        )
    kinds = [
        {
            "start": int(draw.rng.integers(depots)),
            "count": int(draw.rng.integers(1, 4)),
            "capacity": draw.capacity(delivery, max(delivery.max(), pickup.max())),
            "fixed_cost": float(draw.roads(1)[0]) * draw.chance(0.5),
            "distance_cost": float(draw.rng.choice([1, 1, 0, 1e-3, 250])),
        }
        for _ in range(draw.rng.integers(1, 3))
    ]
    return tg.VehicleRouting(depots=depots, vehicle_types=kinds, **fields)


def _hub(draw):
    nodes = draw.count(3, 5)
    problem = tg.HubLocation(
        flow=draw.loads(nodes, nodes),
        distance=draw.matrix(nodes),
        fixed_cost=draw.roads(nodes) * draw.rng.choice([0, 1, 1000]),
        transfer=draw.rng.choice([0.2, 0.75, 1]),
        hubs=draw.count(1, 3) if draw.chance(0.5) else None,
    )
    if draw.chance(0.6):
        return problem
    filled = (draw.rng.random((nodes, nodes)) < 0.6) @ problem.flow.sum(axis=1)
    return problem.replace(capacity=filled * draw.rng.choice([1, 1, 1.5, 1e9], nodes))


def _ndp_uof(draw):
    nodes = draw.count(3, 5)
    pairs = draw.rng.permutation(list(itertools.combinations(range(nodes), 2)))[:7]
    count = len(pairs)
    length = draw.roads(count) if draw.chance(0.5) else draw.rng.integers(0, 6, count)
    fixed = draw.roads(count) * draw.chance(0.7)
    keys = ("ends", "length", "fixed_cost", "unit_cost")
    rows = zip(pairs, length, fixed, draw.roads(count), strict=True)
    return tg.UserOptimalDesign(
        nodes=nodes,
        edges=[dict(zip(keys, row, strict=True)) for row in rows],
        commodities=_commodities(draw, nodes, draw.count(1, 4)),
        user_optimal=draw.chance(0.8),
    )


def _commodities(draw, nodes, count):
    ends = (draw.rng.choice(nodes, 2, replace=False) for _ in range(count))
    return [
        {"origin": origin, "destination": end, "quantity": quantity}
        for (origin, end), quantity in zip(ends, draw.loads(count), strict=True)
    ]


def _fcnd(draw):
    nodes = draw.count(2, 4)
    goods = _commodities(draw, nodes, draw.count(1, 3))
    ends = [(i, (i + 1) % nodes) for i in range(nodes)]
    ends += [draw.rng.choice(nodes, 2, replace=False) for _ in range(draw.count(1, 4))]
    quantities = [each["quantity"] for each in goods]
    arcs = [
        {"from": i, "to": j, "unit_cost": float(draw.roads()), "fixed_cost": float(draw.roads())}
        | ({"capacity": draw.capacity(quantities)} if draw.chance(0.75) else {})
        for i, j in ends
    ]
    return tg.FixedChargeDesign(nodes=nodes, arcs=arcs, commodities=goods)


def _dispatch(draw):
    links, demand = draw.count(1, 3), draw.loads(draw.count(2, 4))
    return tg.Dispatch(
        fixed_cost=draw.roads(links),
        capacity=[draw.capacity(demand) for _ in range(links)],
        demand=demand,
        hold_cost=draw.roads(len(demand)) * 4,
        route_cost=draw.roads(links, len(demand)),
    )


def _snd(draw):
    periods, quantities = draw.count(2, 3), draw.loads(draw.count(1, 3))
    least = float(f"{quantities.sum() / 3:.2g}")
    services = [
        {"from": i, "to": j, "duration": 1, "capacity": draw.capacity(quantities, least)}
        | {"fixed_cost": float(draw.roads()), "unit_cost": float(draw.roads()) * draw.chance(0.6)}
        for i, j in [(0, 1), (1, 2), (0, 2)]
    ]
    shipments = [
        {"origin": int(draw.chance(0.3)), "destination": 1 + draw.chance(0.7), "quantity": quantity}
        | {"release": int(draw.chance(0.3)), "due": periods - draw.chance(0.2)}
        for quantity in quantities
    ]
    holding = float(draw.roads()) * draw.chance(0.6)
    return tg.ServiceNetwork(
        nodes=3, periods=periods, services=services, shipments=shipments, hold_cost=holding
    )


def _prp_ump(draw):
    nodes = draw.count(3, 6)
    travel, is_well = draw.matrix(nodes), np.arange(nodes) > 0
    ordinary = draw.rng.permutation(travel[(travel > 0) & (travel != draw.no_road)])
    return tg.WellRouting(
        days=draw.count(1, 2),
        units=draw.count(1, 2),
        shift=draw.capacity(ordinary[:7]),
        travel=travel,
        oil=draw.loads(nodes) * is_well,
        service=draw.costs(nodes) * is_well * draw.chance(0.3),
        refill=draw.rng.integers(0, 2, nodes),
        allow_idle=draw.chance(0.75),
    )


def _users_optimum(problem):
    """Every set of edges, with the users' ties decided by the documented rule."""
    edges = problem.edges
    arcs = [(e, *ends) for e, x in enumerate(edges) for ends in (x["ends"], x["ends"][::-1])]
    is_open = np.array(list(itertools.product([False, True], repeat=len(edges)))).T

    def distances(origin, weights):
        far = np.full((problem.nodes, is_open.shape[1]), np.inf)
        far[origin] = 0
        for _ in range(problem.nodes):
            for (_, tail, head), weight in zip(arcs, weights, strict=True):
                far[head] = np.minimum(far[head], far[tail] + weight)
        return far

    total = np.array([edge["fixed_cost"] for edge in edges]) @ is_open
    lengths = [
        np.where(is_open[e], edges[e]["length"] * problem.user_optimal, np.inf) for e, *_ in arcs
    ]
    for each in problem.commodities:
        far = distances(each["origin"], lengths)
        costs = [
            np.where(
                is_open[e] & (far[tail] + length <= far[head] * (1 + 1e-9)),
                each["quantity"] * edges[e]["unit_cost"],
                np.inf,
            )
            for (e, tail, head), length in zip(arcs, lengths, strict=True)
        ]
        total = total + distances(each["origin"], costs)[each["destination"]]
    return total.min()


_KINDS = {
    "vrpspd": (_vrpspd, vrpspd_cases.optimum),
    "vrp": (_vrp, vrp_cases.optimum),
    "hub": (_hub, hub_cases.optimum),
    "ndp-uof": (_ndp_uof, _users_optimum),
    "fcnd": (_fcnd, exact_design.optimum),
    "dispatch": (_dispatch, exact_design.optimum),
    "snd": (_snd, exact_design.optimum),
    "prp-ump": (_prp_ump, prp_ump_cases.optimum),
}


def make(kind, seed):
    return _KINDS[kind][0](Draw(seed))


def problems(kind):
    return st.builds(make, st.just(kind), st.integers(0, 2**32))


def optimum(problem):
    """None if there is no solution."""
    best = _KINDS[problem.kind][1](problem)
    return None if best is None or best == math.inf else float(best)
