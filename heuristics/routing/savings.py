"""Clarke and Wright's savings construction, over each customer's nearest neighbours.

Every customer starts on a route of its own. Two routes are joined end to end wherever that is
feasible, in order of the distance that it saves.
"""

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records, records
from tightgap.core.jit import kernel
from tightgap.heuristics.routing.data import RoutingData, are_closed, lengths
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.routes import Routes


def savings(data: RoutingData) -> Routes:
    """For the plain problem. Routes may be too many, or late where a customer alone would be."""
    customers, demands = np.arange(len(data.places)), data.demands[:, 0]
    near = data.neighbours[1:, : PARAMETERS.savings_neighbours]
    tails, heads = np.repeat(customers[1:], near.shape[1]), near.ravel()
    # With a high toll, customers without a road to the depot are the first to be joined to others.
    data = data._replace(toll=np.full(1, -data.matrix.min(initial=0)))
    out, home = lengths(data, 0, customers), lengths(data, customers, 0)
    saved = home[tails] + out[heads] - lengths(data, tails, heads)
    saved[are_closed(data, tails, heads)] = -np.inf
    order = np.argsort(-saved, kind="stable")

    # A chain's totals are kept at both of its ends, as for driving it from that end.
    totals = dict.fromkeys(("delivery", "pickup", "peak", "duration"), float)
    chains = records(len(customers), **totals, end=int, left=int, right=int)
    chains["delivery"], chains["pickup"] = demands["delivery"], demands["pickup"]
    chains["peak"] = np.maximum(demands["delivery"], demands["pickup"])
    chains["duration"] = out + home + data.places["service"]
    chains["end"] = customers
    stops, sizes = np.zeros((2, len(customers) - 1), np.int64)
    _merge(data, chains, tails[order], heads[order], saved[order])
    count = _write(data, chains, stops, sizes)
    return Routes(stops, sizes[:count], np.zeros(count, np.int64))


@kernel
def _merge(data: RoutingData, chains: Records, tails: Ints, heads: Ints, saved: Floats) -> None:
    """Join chains of customers along the arcs in turn. A chain's ends are next to the depot, 0."""
    capacity, limit = data.capacity[0, 0], data.vehicles[0].max_duration
    for pair in range(len(tails)):
        tail, head = chains[tails[pair]], chains[heads[pair]]
        inside = (tail.left and tail.right) or (head.left and head.right)
        against = not data.symmetric and (tail.right or head.left)
        if inside or against or tail.end == heads[pair] or saved[pair] < 0:
            continue
        first, last = chains[tail.end], chains[head.end]
        forward = max(first.peak + head.delivery, head.peak + tail.pickup)
        backward = max(last.peak + tail.delivery, tail.peak + head.pickup)
        duration = tail.duration + head.duration - saved[pair]
        peak = min(forward, backward) if data.symmetric else forward
        # A route may be late from the start, for want of a road between the depot and its end.
        if peak > capacity or duration > max(limit, tail.duration, head.duration):
            continue
        first.delivery = last.delivery = tail.delivery + head.delivery
        first.pickup = last.pickup = tail.pickup + head.pickup
        first.duration = last.duration = duration
        first.peak, last.peak = forward, backward
        first.end, last.end = head.end, tail.end
        if tail.right:
            tail.left = heads[pair]
        else:
            tail.right = heads[pair]
        if head.left:
            head.right = tails[pair]
        else:
            head.left = tails[pair]


@kernel
def _write(data: RoutingData, chains: Records, stops: Ints, sizes: Ints) -> int:
    """Write the chains' stops and sizes, and return the number of chains."""
    count = routes = 0
    for start in range(1, len(chains)):
        chain = chains[start]
        if data.symmetric:
            is_first = not (chain.left and chain.right) and start <= chain.end
        else:
            is_first = chain.left == 0
        if is_first:
            before, at = 0, start
            while at:
                stops[count] = at
                count, sizes[routes] = count + 1, sizes[routes] + 1
                before, at = at, chains[at].left + chains[at].right - before
            routes += 1
    return routes
