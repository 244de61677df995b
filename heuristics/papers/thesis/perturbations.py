"""The three perturbations of section 4.2.1, each a series of random feasible moves.

REINSERT moves a customer anywhere, RELOCATE moves one customer of each route within that route, and
SWAP exchanges customers of two routes.
"""

import numpy as np

from tightgap.core.jit import kernel, step, wide
from tightgap.core.random import below
from tightgap.heuristics.papers.thesis.neighbourhoods import (
    between_routes,
    cost_with,
    draft_with,
    exchange,
)
from tightgap.heuristics.papers.thesis.segments import (
    RouteTable,
    ThesisData,
    cost_with_suffix,
    prefix,
    replace_route,
    segment,
)

REINSERT, RELOCATE, SWAP = 0, 1, 2

_SWAP_TRIES = 50


@kernel
def perturb(data: ThesisData, routes: RouteTable, kind: int, strength: int) -> None:
    for _ in range(strength):
        if kind == REINSERT:
            _reinsert(data, routes)
        elif kind == SWAP:
            _swap(data, routes)
        else:
            for route in range(len(routes.sizes)):
                if routes.sizes[route] > 1:
                    _move(data, routes, route, 1 + below(routes.random, routes.sizes[route]), True)


@step
def _random_customer(data: ThesisData, routes: RouteTable) -> tuple[int, int]:
    """Its route and its position."""
    route, position = 0, below(routes.random, len(data.demands) - 1)
    while position >= routes.sizes[route]:
        position -= routes.sizes[route]
        route += 1
    return route, position + 1


@step
def _reinsert(data: ThesisData, routes: RouteTable) -> None:
    route, position = _random_customer(data, routes)
    _move(data, routes, route, position, False)


@step
def _move(data: ThesisData, routes: RouteTable, route: int, position: int, stay: bool) -> None:
    """ThesisMove a customer to a position drawn evenly from the feasible ones."""
    customer = segment(routes, route, position, position)
    start = prefix(data, routes, route, position - 1)
    can_leave = cost_with_suffix(data, routes, start, route, position + 1, route) < np.inf
    seen, target, place = 0, route, position - 1
    for other in range(len(routes.sizes)):
        if other != route and (stay or not can_leave or not routes.sizes[other]):
            continue
        if other != route and other >= data.vehicles:
            break
        gap, width = (position, 1) if other == route else (1, 0)
        for after in range(routes.sizes[other] + 1):
            if other == route and position - 1 <= after <= position:
                continue
            if cost_with(data, routes, other, gap, width, customer, after) < np.inf:
                seen += 1
                if below(routes.random, seen) == 0:
                    target, place = other, after
    zero = wide(0)
    if seen == 0 and can_leave and not stay:
        for other in range(min(len(routes.sizes), data.vehicles) - 1, -1, -1):
            if not routes.sizes[other]:
                if cost_with(data, routes, other, zero + 1, zero, customer, zero) < np.inf:
                    target, place = other, 0
    if target != route:
        exchange(
            data,
            routes,
            route,
            target,
            zero + 1,
            zero,
            between_routes(0.0, position, zero + 1, zero, place),
        )
    else:
        size = draft_with(routes, zero, route, position, zero + 1, place, route, position, zero + 1)
        replace_route(data, routes, route, zero, size)


@step
def _swap(data: ThesisData, routes: RouteTable) -> None:
    """Exchange two random customers of different routes, each into a random feasible place."""
    single = wide(1)
    for _ in range(_SWAP_TRIES):
        one, i = _random_customer(data, routes)
        two, j = _random_customer(data, routes)
        into_one, into_two = (
            below(routes.random, routes.sizes[one]),
            below(routes.random, routes.sizes[two]),
        )
        into_one, into_two = into_one + (into_one >= i), into_two + (into_two >= j)
        if one == two:
            continue
        cost = cost_with(data, routes, one, i, single, segment(routes, two, j, j), into_one)
        cost += cost_with(data, routes, two, j, single, segment(routes, one, i, i), into_two)
        if cost < np.inf:
            exchange(
                data,
                routes,
                one,
                two,
                single,
                single,
                between_routes(0.0, i, j, into_one, into_two),
            )
            return
