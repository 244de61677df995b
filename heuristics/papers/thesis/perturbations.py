"""The three perturbations of section 4.2.1. Each makes one random feasible move."""

import numpy as np

from tightgap.core.jit import kernel, step, wide
from tightgap.core.random import below
from tightgap.heuristics.papers.thesis.neighbourhoods import cost_with, draft_with, exchange
from tightgap.heuristics.papers.thesis.segments import (
    Fleet,
    Instance,
    adopt,
    finish,
    head,
    piece,
)

REINSERT, RELOCATE, SWAP = 0, 1, 2

_SWAP_TRIES = 50


@kernel
def perturb(instance: Instance, fleet: Fleet, kind: int, strength: int) -> None:
    for _ in range(strength):
        if kind == REINSERT:
            _reinsert(instance, fleet)
        elif kind == SWAP:
            _swap(instance, fleet)
        else:
            for route in range(len(fleet.sizes)):
                if fleet.sizes[route] > 1:
                    _move(instance, fleet, route, 1 + below(fleet.random, fleet.sizes[route]), True)


@step
def _random_customer(instance: Instance, fleet: Fleet) -> tuple[int, int]:
    route, position = 0, below(fleet.random, len(instance.needs) - 1)
    while position >= fleet.sizes[route]:
        position -= fleet.sizes[route]
        route += 1
    return route, position + 1


@step
def _reinsert(instance: Instance, fleet: Fleet) -> None:
    route, position = _random_customer(instance, fleet)
    _move(instance, fleet, route, position, False)


@step
def _move(instance: Instance, fleet: Fleet, route: int, position: int, stay: bool) -> None:
    """Move a customer to a position drawn evenly from the feasible ones."""
    customer = piece(fleet, route, position, position)
    start = head(instance, fleet, route, position - 1)
    can_leave = finish(instance, fleet, start, route, position + 1, route) < np.inf
    seen, target, place = 0, route, position - 1
    for other in range(len(fleet.sizes)):
        if other != route and (stay or not can_leave or not fleet.sizes[other]):
            continue
        if other != route and other >= instance.vehicles:
            break
        gap, width = (position, 1) if other == route else (1, 0)
        for after in range(fleet.sizes[other] + 1):
            if other == route and position - 1 <= after <= position:
                continue
            if cost_with(instance, fleet, other, gap, width, customer, after) < np.inf:
                seen += 1
                if below(fleet.random, seen) == 0:
                    target, place = other, after
    zero = wide(0)
    if seen == 0 and can_leave and not stay:
        for other in range(min(len(fleet.sizes), instance.vehicles) - 1, -1, -1):
            if not fleet.sizes[other]:
                if cost_with(instance, fleet, other, zero + 1, zero, customer, zero) < np.inf:
                    target, place = other, 0
    if target != route:
        exchange(instance, fleet, route, target, zero + 1, zero, (0.0, position, 1, 0, place))
    else:
        size = draft_with(fleet, zero, route, position, zero + 1, place, route, position, zero + 1)
        adopt(instance, fleet, route, zero, size)


@step
def _swap(instance: Instance, fleet: Fleet) -> None:
    single = wide(1)
    for _ in range(_SWAP_TRIES):
        one, i = _random_customer(instance, fleet)
        two, j = _random_customer(instance, fleet)
        into_one, into_two = (
            below(fleet.random, fleet.sizes[one]),
            below(fleet.random, fleet.sizes[two]),
        )
        into_one, into_two = into_one + (into_one >= i), into_two + (into_two >= j)
        if one == two:
            continue
        cost = cost_with(instance, fleet, one, i, single, piece(fleet, two, j, j), into_one)
        cost += cost_with(instance, fleet, two, j, single, piece(fleet, one, i, i), into_two)
        if cost < np.inf:
            exchange(instance, fleet, one, two, single, single, (0.0, i, j, into_one, into_two))
            return
