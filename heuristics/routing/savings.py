"""Clarke and Wright's savings construction, over each customer's nearest neighbours.

Every customer starts on a route of its own. Two routes are joined end to end wherever that is
feasible, in order of the distance that it saves.
"""

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records, records
from tightgap.core.jit import kernel, step
from tightgap.heuristics.routing.data import RoutingData, are_closed, lengths, peak_loads
from tightgap.heuristics.routing.parameters import PARAMETERS


def savings(data: RoutingData) -> Ints:
    """Routes as a tour. They may be too many, or late where a customer alone would be."""
    customers = np.arange(len(data.demands))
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
    chains["delivery"], chains["pickup"] = data.demands["delivery"], data.demands["pickup"]
    chains["peak"] = peak_loads(data.demands)
    chains["duration"] = out + home + data.demands["service"]
    chains["end"] = customers
    tour = np.zeros(2 * len(customers), np.int64)
    return tour[: _merge(data, chains, tails[order], heads[order], saved[order], tour)]


@kernel
def _merge(
    data: RoutingData, chains: Records, tails: Ints, heads: Ints, saved: Floats, tour: Ints
) -> int:
    """Join chains of customers along the arcs in turn; write the tour and return its length."""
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
        if peak > data.capacity or duration > max(data.max_duration, tail.duration, head.duration):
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
    return _write(data, chains, tour)


@step
def _write(data: RoutingData, chains: Records, tour: Ints) -> int:
    """Write the chains to `tour`, each followed by a 0, and give its length."""
    count = 0
    for start in range(1, len(chains)):
        chain = chains[start]
        if data.symmetric:
            is_first = not (chain.left and chain.right) and start <= chain.end
        else:
            is_first = chain.left == 0
        if is_first:
            before, at = 0, start
            while at:
                tour[count] = at
                count += 1
                before, at = at, chains[at].left + chains[at].right - before
            count += 1
    return count
