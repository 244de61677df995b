"""A bound in closed form that adds the cost of the trips out to the cost of the stops.

Let r(i) be customer i's distance from the depot and q(i) its share of the capacity, and let a
route's *tilt* g start at its total load F ≤ 1 and fall by 2q(i) at each visit, to end at −F.
Summing by parts, the route costs exactly

    Σ 2 q(i) r(i)  +  Σ over its arcs (i, j) of [c(i, j) − g × (r(j) − r(i))].

The first sum is the radial bound of Haimovich and Rinnooy Kan (1985). The second has no negative
term, and each customer is charged half of its two cheapest arcs in it. They are cheapest where
the tilt is near ±1, which cannot be so for everyone. So for H(g) = g³ − g a visit is also charged
κ × (H(tilt before) − H(tilt after)) for a κ ≥ 0, which adds up to 2κH(F) ≤ 0 over a route.

Each customer's least charge is a feasible dual of the set-partitioning LP. Costs are symmetric.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.instances.distances import Distances

_NEIGHBOURS = 10
#: The tilts at which a customer is tried, as shares of those that its load leaves possible.
_TILTS = np.linspace(-1, 1, 11)
#: The factors on all tilts that are tried. Less than 1 suits long routes near the depot.
_FACTORS = (1.0, 0.6)


class _Surroundings(NamedTuple):
    """By customer; the first two also by near neighbour."""

    cost: Floats
    #: How much farther from the depot the customer is than the neighbour.
    rise: Floats
    radius: Floats
    to_depot: Floats
    #: No other arc costs less than `beyond`, or climbs more than its cost and `slack`.
    beyond: Floats
    slack: float


def radial_bound(distances: Distances, shares: Floats) -> float:
    """`shares` are by node, and add up to at most 1 on every route."""
    around, load = _surroundings(distances), shares[1:]
    middles = _TILTS[:, None] * (1 - load)
    # Between two tilts the arcs' charge is concave, and the charge for H bends by at most this.
    bend = 1.5 * (_TILTS[1] - _TILTS[0]) ** 2
    by_tilt = load * (6 * middles**2 + 2 * load**2 - 2 - bend)
    best = 0.0
    for factor in _FACTORS:
        arcs = np.array(
            [_two_arcs(around, factor * (at + load), factor * (at - load)) for at in middles]
        )
        # Rounded distances can make a charge negative, and κ must not be.
        scale = max(0.0, np.median(arcs[len(arcs) // 2])) / (load.mean() + 1e-9)
        stops = max((arcs + k * scale * by_tilt).min(axis=0).sum() for k in np.linspace(0, 0.3, 7))
        best = max(best, 2 * factor * (load @ around.radius) + stops)
    return float(best * (1 - 1e-11) - 1e-14 * len(load) * around.radius.max())


def _surroundings(distances: Distances) -> _Surroundings:
    customers, near = np.arange(1, distances.nodes), distances.nearest(_NEIGHBOURS)[1:]
    if distances.stated is None:
        radius = distances.unrounded(0, np.arange(distances.nodes))
        slack = distances.factor * distances.rounded_off
    else:
        radius, slack = distances.shortest_round_trips() / 2, 0.0
    # Huge costs stand for "no road", and would magnify the error of a tilt.
    most = 4 * radius.max()
    cost = np.minimum(distances.between(customers[:, None], near), most)
    return _Surroundings(
        cost=cost,
        rise=radius[1:, None] - radius[near],
        radius=radius[1:],
        to_depot=np.minimum(distances.between(0, customers), most),
        beyond=cost.max(axis=1, initial=0),
        slack=slack,
    )


def _two_arcs(around: _Surroundings, before: Floats, after: Floats) -> Floats:
    """By customer, the least charge for an arc in and an arc out, at the tilts on those arcs."""

    def halves(tilt: Floats) -> tuple[Floats, Floats, Floats]:
        """The best neighbour, half of its arc, and the charge for the best other arc."""
        far = (1 - np.abs(tilt)) * around.beyond - np.abs(tilt) * around.slack
        other = np.minimum(far / 2, around.to_depot - tilt * around.radius)
        near = np.column_stack([(around.cost - tilt[:, None] * around.rise) / 2, other, other])
        rows, best = np.arange(len(near)), near.argmin(axis=1)
        least, near[rows, best] = near[rows, best], np.inf
        return best, least, near.min(axis=1)

    tail, arc_in, other_in = halves(before)
    head, arc_out, other_out = halves(-after)
    apart = np.minimum(arc_in + other_out, other_in + arc_out)
    return np.where(tail == head, apart, arc_in + arc_out)
