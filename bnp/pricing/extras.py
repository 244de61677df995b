"""The resources that only some pricing problems have. A label keeps them in a row of numbers.

For each further measure of load there is a load and a peak, as in `labels.py`. A limit on distance
adds the distance so far. A limit on duration beside time windows adds two more, after Tilk and
Irnich, "Dynamic programming for the minimum tour duration problem": the least duration so far, and
the `lead`, which is how long before the horizon the vehicle must have left its depot.

Less is better in every one, so they are compared for dominance without knowing which is which.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.jit import step

#: Where the duration and the lead are, counted from the end of the row.
_DURATION, _LEAD = -2, -1


class Extras(NamedTuple):
    """Of one direction."""

    #: By further measure and node; and by measure.
    delivery: Floats
    pickup: Floats
    capacity: Floats
    #: By arc. It is empty where distance has no limit.
    length: Floats
    max_length: float
    max_span: float

    @classmethod
    def none(cls, nodes: int) -> "Extras":
        loads = np.zeros((0, nodes))
        return cls(loads, loads, np.zeros(0), np.zeros((0, 0)), math.inf, math.inf)

    def reversed(self) -> "Extras":
        length = np.ascontiguousarray(self.length.T)
        return self._replace(delivery=self.pickup, pickup=self.delivery, length=length)

    def at_depot(self, lead: float) -> Floats:
        """The row of the empty path."""
        row = [0.0] * (2 * len(self.capacity) + bool(self.length.size))
        return np.array(row + [0.0, lead] * (self.max_span < math.inf))


class Stop(NamedTuple):
    """The way to a node: its travel time, and the window there."""

    travel: float
    earliest: float
    latest: float


@step
def extend_extras(
    extras: Extras, old: Floats, tail: int, head: int, stop: Stop, horizon: float, new: Floats
) -> bool:
    """Write the row after an arc, and say whether it keeps every limit."""
    count, fits = len(extras.capacity), True
    for m in range(count):
        new[2 * m] = old[2 * m] + extras.pickup[m, head]
        new[2 * m + 1] = max(old[2 * m + 1] + extras.delivery[m, head], new[2 * m])
        fits &= new[2 * m + 1] <= extras.capacity[m]
    if len(extras.length):
        new[2 * count] = old[2 * count] + extras.length[tail, head]
        fits &= new[2 * count] <= extras.max_length
    if extras.max_span < math.inf:
        reached = old[_DURATION] + stop.travel
        new[_DURATION] = max(reached, stop.earliest - (horizon - old[_LEAD]))
        new[_LEAD] = max(old[_LEAD], horizon - (stop.latest - reached))
        fits &= new[_DURATION] <= extras.max_span
    return fits


@step
def extras_fit(
    extras: Extras,
    first: Floats,
    tail: int,
    head: int,
    travel: float,
    horizon: float,
    second: Floats,
) -> bool:
    """Whether a path, an arc and a path of the opposite direction keep every limit together."""
    count, fits = len(extras.capacity), True
    for m in range(count):
        peak = max(first[2 * m + 1] + second[2 * m], second[2 * m + 1] + first[2 * m])
        fits &= peak <= extras.capacity[m]
    if len(extras.length):
        fits &= (
            first[2 * count] + extras.length[tail, head] + second[2 * count] <= extras.max_length
        )
    if extras.max_span < math.inf:
        # The other's lead is the earliest time at which the route can end.
        without_waiting = first[_DURATION] + travel + second[_DURATION]
        fits &= max(without_waiting, second[_LEAD] - (horizon - first[_LEAD])) <= extras.max_span
    return fits
