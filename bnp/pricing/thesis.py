"""Pricing as in section 5.3 of Pereira's thesis, with its three accelerations.

It is forward labeling under decremental state-space relaxation (Righini and Salani, 2008; Boland,
Dethridge and Dumitrescu, 2006). At first a route may visit any customer again, except by turning
straight back. While the routes found all have cycles, the customer that the cheapest visits most
often becomes *critical*, which means that it may be visited only once. Labels treat unreachable
customers as visited, and dominance includes Chabrier's rule.

Each relaxation admits every elementary route, so its least reduced cost is a valid bound, provided
that dominance has compared all critical customers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.labeler import Found, Labeler
from tightgap.bnp.pricing.labeling import BUCKETS
from tightgap.bnp.pricing.network import Network, Prices
from tightgap.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Accelerations:
    """The switches of sections 5.3.3.1, 5.3.3.2 and 5.3.3.3."""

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
    """Elementary routes whose reduced cost is below `below`, and whether `least` is proved.

    Asked for one route, it takes the first that it finds, as section 5.3.4 does.
    """
    if accelerations.drop_customers:
        arcs = _without_needless_customers(network, arcs, labeler.checkpoint)
    bounds = _sums_of_negative_arcs(network, arcs) if accelerations.completion_bounds else None
    memory, gains = network.first_memory(None, 0), np.full(network.nodes, np.inf)
    # Algorithm 6: dominance first compares none of the memory, then half of it, then all.
    shares = [0, 0.5, 1] if accelerations.incomplete_dominance else [1]
    while True:
        labeler.checkpoint()
        compared = np.arange(network.nodes) < shares[0] * network.nodes
        graphs = network.graphs(Prices.on_arcs(arcs), memory)
        found = labeler.one_way(graphs, below, count, compared, bounds, gains, count == 1)
        is_cut_short = count == 1 and len(found.routes) > 0
        exact = not is_cut_short and not memory[:, ~compared].any()
        elementary = paths.are_elementary(found.routes)
        if elementary.any() or (exact and not len(found.routes)):
            return Found(found.routes[elementary], found.costs[elementary], found.least), exact
        if len(found.routes):
            critical = int(np.bincount(found.routes[0])[1:].argmax()) + 1
            memory[1:, critical] = True
            gains[critical] = visit_gain(network, arcs, critical)
        else:
            shares.pop(0)


def relaxed_least(labeler: Labeler, network: Network, arcs: Floats) -> float:
    """The least reduced cost, or 0, of routes that may have any cycle but a 2-cycle."""
    graphs = network.graphs(Prices.on_arcs(arcs), network.first_memory(None, 0))
    return labeler.one_way(graphs, 0.0, 1, np.ones(network.nodes, bool)).least


def visit_gain(network: Network, arcs: Floats, customer: int, tails: Ints | None = None) -> float:
    """The most that a route can save by going i → customer → j instead of straight from i to j.

    It is infinite if going straight may be impossible or slower, and never negative. Under the
    triangle inequality it is at most the customer's dual. `tails` limits the nodes i.
    """
    nodes, time = np.arange(network.nodes), network.time
    tails = nodes if tails is None else tails
    through = arcs[tails, customer, None] + arcs[customer]
    possible = (through < np.inf) & (tails[:, None] != nodes) & network.fit_together[tails]
    possible[tails == customer] = possible[:, customer] = False
    if (possible & (time[tails] > time[tails, customer, None] + time[customer])).any():
        return np.inf
    return float((arcs[tails][possible] - through[possible]).max(initial=0))


def _without_needless_customers(
    network: Network, arcs: Floats, checkpoint: Callable[[], None]
) -> Floats:
    """Section 5.3.3.1 drops customers whose dual is zero, trusting the triangle inequality.

    This tests what that relies on: that skipping the customer never makes a route dearer or slower.
    """
    arcs = arcs.copy()
    np.fill_diagonal(arcs, np.inf)
    for customer in np.flatnonzero(arcs[0] + arcs[:, 0] >= 0)[1:].tolist():
        checkpoint()
        # A gain, if there is one, nearly always shows from the depot or from the nearest node.
        likely = np.array([0, arcs[:, customer].argmin()])
        if not (visit_gain(network, arcs, customer, likely) or visit_gain(network, arcs, customer)):
            arcs[customer] = arcs[:, customer] = np.inf
    return arcs


def _sums_of_negative_arcs(network: Network, arcs: Floats) -> Floats:
    """Section 5.3.3.2: a path with room for n more arcs gains at most the n most negative.

    The room is read from the resources left. A count of steps, as in the thesis, would have to take
    part in dominance too.
    """
    needed = np.cumsum(np.sort(network.least_progress[1:]))
    customers = np.searchsorted(needed, np.arange(1, BUCKETS + 1) / BUCKETS + 1e-8, side="right")
    cheapest = np.partition(np.minimum(arcs, 0), network.nodes - 1, axis=None)[: network.nodes]
    return np.tile(np.cumsum(np.sort(cheapest))[customers], (network.nodes, 1))
