"""Cheap routes by the nearest-neighbour rule on reduced costs, which needs no labels."""

from collections.abc import Callable

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.network import Network
from tightgap.core.arrays import Floats, Ints

#: So many paths grow side by side, each from another first customer.
_PATHS = 64
#: They get so many customers before the clock is first read.
_SURE_STEPS = 30


def greedy_routes(network: Network, arcs: Floats, is_out_of_time: Callable[[], bool]) -> Ints:
    """Feasible elementary routes: each path's cheapest beginning from which it can go home."""
    alone = arcs[0, 1:] + arcs[1:, 0]
    heads = np.lexsort([arcs[0, 1:], alone])[:_PATHS] + 1
    each = np.arange(len(heads))
    tails, visited = np.zeros(len(heads), np.int64), np.zeros((len(heads), network.nodes), bool)
    visited[:, 0] = True
    cost, load, peak, time = np.zeros((4, len(heads), 1))
    least, sizes = np.full(len(heads), np.inf), np.zeros(len(heads), np.int64)
    steps: list[Ints] = []
    earliest, latest, _ = network.windows or (0.0, network.max_duration, 0.0)
    while len(steps) < _SURE_STEPS or not is_out_of_time():
        # By path and node, the state after going there next, as in `labels.extended`.
        load = load + network.pickup
        peak = np.maximum(peak + network.delivery, load)
        time = np.maximum(time + network.time[tails], earliest)
        fits = ~visited & (peak <= network.capacity) & (time <= latest)
        cost = np.where(fits, cost + arcs[tails], np.inf)
        tails = cost.argmin(axis=1) if steps else heads
        cost, load, peak, time = (state[each, tails, None] for state in (cost, load, peak, time))
        if (cost == np.inf).all():
            break
        steps.append(tails)
        visited[each, tails] = True
        gets_home = time[:, 0] + network.time[tails, 0] <= network.max_duration
        closed = np.where(gets_home, cost[:, 0] + arcs[tails, 0], np.inf)
        sizes[closed < least] = len(steps)
        least = np.minimum(least, closed)
    stops = np.array(steps, np.int64).T
    routes = paths.from_lists(
        stops[path, :size].tolist() for path, size in enumerate(sizes) if size
    )
    return routes[network.admits(routes)]
