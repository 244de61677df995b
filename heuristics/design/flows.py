"""Flows that can be changed commodity by commodity, and changed back.

An arc always has just the vehicles that its load needs, so a flow is a whole solution. A commodity
is sent along successive cheapest paths, on which spare room is free and a new vehicle costs its
fixed cost. Every change goes into a journal, so that a move can be undone.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records, records
from tightgap.core.jit import inline, step, wide
from tightgap.heuristics.numerics import FLOW_ROUNDING
from tightgap.instances.design.network import Design, Labels, cheapest_path, new_labels

#: A commodity is sent in at most so many parts.
_MOST_PARTS = 40


class CommodityFlows(NamedTuple):
    #: By pair.
    amount: Floats
    weight: Floats
    #: By arc: the load, and what rounding has left out of that sum.
    load: Floats
    load_error: Floats
    users: Ints
    vehicles: Floats
    #: By arc: its vehicles' spare room, where a rounding error counts as none; and the most that
    #: fits in one piece, where a rounding error is forgiven.
    room: Floats
    headroom: Floats
    #: By arc, a factor on the cost of adding a vehicle.
    surcharge: Floats
    #: The journal: the pairs that have changed, and their former amounts.
    changed: Ints
    before: Floats
    #: One record: the `changes` in the journal, the `work` in pairs looked at, the running `cost`,
    #: and its `peak` since it was last added up.
    totals: Records
    labels: Labels


def new_flows(design: Design) -> CommodityFlows:
    pairs, arcs = len(design.arc), len(design.fixed)
    journal = 20_000 + 4 * _MOST_PARTS * np.diff(design.first_slot).max(initial=0)
    return CommodityFlows(
        amount=np.zeros(pairs),
        weight=np.zeros(pairs),
        load=np.zeros(arcs),
        load_error=np.zeros(arcs),
        users=np.zeros(arcs, np.int64),
        vehicles=np.zeros(arcs),
        room=np.zeros(arcs),
        headroom=np.zeros(arcs),
        surcharge=np.ones(arcs),
        changed=np.zeros(journal, np.int64),
        before=np.zeros(journal),
        totals=records(1, changes=int, work=int, cost=float, peak=float),
        labels=new_labels(design),
    )


@step
def put(d: Design, f: CommodityFlows, pair: int, amount: float) -> None:
    """Set a pair's amount, and with it its arc's load and vehicles and the cost."""
    arc, old = d.arc[pair], f.amount[pair]
    f.amount[pair] = amount
    f.users[arc] += wide(amount > 0) - wide(old > 0)
    load = error = vehicles = 0.0
    if f.users[arc]:
        load, error = _add(f.load[arc], f.load_error[arc], amount)
        load, error = _add(load, error, -old)
        load, error = _add(load, 0.0, error)
        vehicles = max(1.0, np.ceil(load / d.capacity[arc] * (1 - FLOW_ROUNDING)))
    f.totals[0].cost += (amount - old) * d.cost[pair] + (vehicles - f.vehicles[arc]) * d.fixed[arc]
    f.load[arc], f.load_error[arc], f.vehicles[arc] = load, error, vehicles
    spare, rounding = _spare(d, f, arc, vehicles)
    f.room[arc], f.headroom[arc] = spare if spare > rounding else 0.0, spare + rounding


@inline
def _add(total: float, error: float, more: float) -> tuple[float, float]:
    """Knuth's two-sum: the new total, and the error with what this addition rounded away."""
    new = total + more
    taken = new - total
    return new, error + ((total - (new - taken)) + (more - taken))


@inline
def _spare(d: Design, f: CommodityFlows, arc: int, vehicles: float) -> tuple[float, float]:
    """An arc's spare room with so many vehicles, and by how much rounding may have changed it."""
    capacity = vehicles * d.capacity[arc]
    return capacity - f.load[arc], FLOW_ROUNDING / 2 * capacity


@step
def add_up(d: Design, f: CommodityFlows) -> None:
    """Work out the cost anew."""
    cost = 0.0
    for pair in range(len(f.amount)):
        cost += f.amount[pair] * d.cost[pair]
    for arc in range(len(f.vehicles)):
        cost += f.vehicles[arc] * d.fixed[arc]
    f.totals[0].cost = f.totals[0].peak = cost


@inline
def _change(d: Design, f: CommodityFlows, pair: int, amount: float) -> None:
    f.changed[f.totals[0].changes], f.before[f.totals[0].changes] = pair, f.amount[pair]
    f.totals[0].changes += 1
    put(d, f, pair, amount)


@step
def undo(d: Design, f: CommodityFlows, until: int) -> None:
    """Take back the changes in the journal, until only so many are left."""
    while f.totals[0].changes > until:
        f.totals[0].changes -= 1
        put(d, f, f.changed[f.totals[0].changes], f.before[f.totals[0].changes])


@step
def remove(d: Design, f: CommodityFlows, k: int) -> bool:
    """Take a commodity off. False if the journal is full, and the move must be given up."""
    for pair in range(d.first_pair[k], d.first_pair[k + 1]):
        if f.amount[pair] > 0:
            if f.totals[0].changes == len(f.changed):
                return False
            _change(d, f, pair, 0.0)
    return True


@step
def send(d: Design, f: CommodityFlows, k: int, least: float, discount: float) -> bool:
    """Send a commodity by cheapest paths, each as full as it can be. False if it has no room.

    Spare room counts only if it takes the share `least` of what is left to send. New vehicles are
    charged at `discount`, since other commodities may come to share them.
    """
    left, negligible = d.quantity[k], FLOW_ROUNDING / 10 * d.quantity[k]
    for _ in range(_MOST_PARTS):
        if left <= negligible:
            return True
        needed = max(least * left * (1 - FLOW_ROUNDING), negligible)
        for pair in range(np.uint64(d.first_pair[k]), np.uint64(d.first_pair[k + 1])):
            arc = np.uint32(d.arc[pair])
            f.weight[pair] = d.cost[pair] * left
            if f.room[arc] < needed and f.headroom[arc] < left:
                more = _more_vehicles(d, f, wide(arc), left)
                rate = max(1.0, left / (f.room[arc] + more * d.capacity[arc]))
                charge = discount * f.surcharge[arc] * d.fixed[arc] * more * rate
                f.weight[pair] += charge if more > 0 and f.surcharge[arc] < np.inf else np.inf
        f.totals[0].work += d.first_pair[k + 1] - d.first_pair[k] + 20
        if not cheapest_path(d, k, f.weight, f.labels) < np.inf:
            if least == 0:
                return False
            least = 0.0
            continue
        amount, slot, steps = left, d.sink[k], 0
        while slot != d.source[k]:
            pair = f.labels.via[slot]
            used = wide(d.arc[pair])
            vehicles = f.vehicles[used]
            if f.room[used] < needed and f.headroom[used] < left:
                vehicles += _more_vehicles(d, f, used, left)
            spare, rounding = _spare(d, f, used, vehicles)
            amount = amount if amount <= spare + rounding else spare
            slot, steps = d.tail[pair], steps + 1
        if f.totals[0].changes + steps > len(f.changed):
            return False
        slot = d.sink[k]
        while slot != d.source[k]:
            pair = f.labels.via[slot]
            _change(d, f, pair, f.amount[pair] + amount)
            slot = d.tail[pair]
        left -= amount
    return bool(left <= negligible)


@inline
def _more_vehicles(d: Design, f: CommodityFlows, arc: int, amount: float) -> float:
    """The vehicles that an arc needs for this amount besides its load, or all that it may add."""
    lacking = amount - f.headroom[arc]
    wanted = 1.0
    if lacking > d.capacity[arc]:
        wanted = np.ceil(lacking / d.capacity[arc] * (1 - FLOW_ROUNDING / 2))
    return min(wanted, d.most[arc] - f.vehicles[arc])
