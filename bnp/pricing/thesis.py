"""Pricing as in section 5.3 of Pereira's thesis, with its three accelerations."""

from dataclasses import dataclass

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.labeler import Found, Labeler
from tightgap.bnp.pricing.labeling import BUCKETS
from tightgap.bnp.pricing.network import Network, Prices
from tightgap.core.arrays import Floats


@dataclass(frozen=True)
class Accelerations:
    drop_customers: bool = True
    completion_bounds: bool = True
    incomplete_dominance: bool = True


def elementary_routes(
    labeler: Labeler,
    network: Network,
    arcs: Floats,
    below: float,
    count: int,
    accelerations: Accelerations,
) -> tuple[Found, bool]:
    """Elementary routes by decremental state-space relaxation, and whether `least` is proved."""
    if accelerations.drop_customers:
        arcs = _without_needless_customers(network, arcs)
    bounds = _sums_of_negative_arcs(network, arcs) if accelerations.completion_bounds else None
    memory = network.first_memory(None, 0)
    # Algorithm 6: dominance first compares none of the memory, then half of it, then all.
    shares = [0, 0.5, 1] if accelerations.incomplete_dominance else [1]
    while True:
        compared = np.arange(network.nodes) < shares[0] * network.nodes
        graphs = network.graphs(Prices.on_arcs(arcs), memory)
        found = labeler.one_way(graphs, below, count, compared, bounds)
        exact = not memory[:, ~compared].any()
        elementary = paths.are_elementary(found.routes)
        if elementary.any() or (exact and not len(found.routes)):
            return Found(found.routes[elementary], found.costs[elementary], found.least), exact
        if len(found.routes):
            most_visited = np.bincount(found.routes[0])[1:].argmax() + 1
            memory[1:, most_visited] = True
        else:
            shares.pop(0)


def relaxed_least(labeler: Labeler, network: Network, arcs: Floats) -> float:
    """The least reduced cost, or 0, of routes that may have any cycle but a 2-cycle."""
    graphs = network.graphs(Prices.on_arcs(arcs), network.first_memory(None, 0))
    return labeler.one_way(graphs, 0.0, 1, np.ones(network.nodes, bool), None).least


def _without_needless_customers(network: Network, arcs: Floats) -> Floats:
    """Section 5.3.3.1 drops customers whose dual is zero, trusting the triangle inequality.

    This tests what that relies on: that skipping the customer never makes a route dearer or slower.
    """
    arcs, time = arcs.copy(), network.time
    distinct = ~np.eye(network.nodes, dtype=bool)
    np.fill_diagonal(arcs, np.inf)
    for customer in np.flatnonzero(arcs[0] + arcs[:, 0] >= 0)[1:]:
        through = arcs[:, customer, None] + arcs[customer]
        slower = time > time[:, customer, None] + time[customer]
        if not (distinct & (through < np.inf) & ((arcs > through) | slower)).any():
            arcs[customer] = arcs[:, customer] = np.inf
    return arcs


def _sums_of_negative_arcs(network: Network, arcs: Floats) -> Floats:
    """Section 5.3.3.2: a path with room for n more arcs gains at most the n most negative.

    The room is read from the resources left. A count of steps, as in the thesis, would have to take
    part in dominance too.
    """
    needed = np.cumsum(np.sort(network.least_progress[1:]))
    customers = np.searchsorted(needed, np.arange(1, BUCKETS + 1) / BUCKETS + 1e-8, side="right")
    gains = np.cumsum(np.sort(np.minimum(arcs, 0), axis=None)[: network.nodes])
    return np.tile(gains[customers], (network.nodes, 1))
