"""Deliveries and pickups as the dynamic program sees them: one load in levels, and lanes.

Loads are shares of the capacity, so a route's deliveries D and pickups P are each at most 1. For
a weight w its *blend* wD + (1 − w)P is then at most 1 too. The blend is counted in whole levels,
rounded down for each customer.

What the blend and its rounding miss is relaxed in the manner of Lagrange. A *lane* has two slopes
a ≥ 0 and b ≥ 0, and adds a(D − 1) + b(P − 1) to a route's cost, which never makes a feasible route
dearer. So every lane gives a lower bound, and the best can be chosen. Lane 0 has no slopes.
"""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints, Records
from tightgap.decomposition.routing.vectors import cells

#: With no more levels than this, a route's cost fits its label (see labels.py).
MOST_LEVELS = 2047
#: Fewer levels are preferred if they round off no more than this further share of the load.
_NEGLIGIBLE = 0.002
#: Every share is shrunk by this much, which covers the floating-point error of what follows.
_ERROR = 1e-11


class LoadLevels(NamedTuple):
    #: The most levels that a route takes.
    top: int
    #: By node, the levels that a visit takes. A *light* customer takes none.
    steps: Ints
    light: Ints
    #: By node, its delivery and its pickup.
    shares: Floats
    #: One cell with the lanes' numbers.
    lanes: Records


def loads_of(shares: Floats, weight: float, top: int, lanes: int) -> LoadLevels:
    """`shares` has a row of deliveries and one of pickups."""
    shares = shares * (1 - _ERROR)
    # Blends that add up to less than 1 take less than top + 1 levels, and so at most `top`.
    steps = (blend_of(shares, weight) * (top + 1)).astype(np.int64)
    return LoadLevels(
        top=top,
        steps=steps,
        light=np.flatnonzero(steps == 0)[1:].copy(),
        shares=shares.T.copy(),
        lanes=cells(np.arange(lanes)[None]),
    )


def charges(loads: LoadLevels, slopes: Floats) -> tuple[Ints, Ints]:
    """For a row (a, b) by lane: by node and lane, a × delivery + b × pickup; and by lane, a + b."""
    slopes = np.floor(slopes)
    by_visit = loads.shares[:, :1] * slopes[:, 0] + loads.shares[:, 1:] * slopes[:, 1]
    return by_visit.astype(np.int64), slopes.sum(axis=1).astype(np.int64)


def blend_of(shares: Floats, weight: float) -> Floats:
    return np.asarray(weight * shares[0] + (1 - weight) * shares[1])


def best_top(blend: Floats, most: int) -> tuple[int, float]:
    """The top level, up to `most`, that rounds off least, and the share of the load it keeps."""
    sample = np.sort(blend[1:])[:: -1 - len(blend) // 500] * (1 - _ERROR)
    tops = np.arange(1, min(most, MOST_LEVELS) + 1)[:, None]
    kept = np.minimum(np.floor(sample * (tops + 1)) / tops, sample).sum(axis=1)
    best = int((kept >= kept.max() * (1 - _NEGLIGIBLE)).argmax())
    return best + 1, float(kept[best] / (sample.sum() or 1))
