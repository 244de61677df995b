"""Time windows as the labels see them: counted from the first departure, and with a horizon.

A backward label counts time back from the horizon, so both directions have windows of one form.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats

#: Sums of times that are taken in another order, or from another origin, differ by this share.
_ROUNDING = 2e-14
_TIGHTENING_ROUNDS = 3


class Windows(NamedTuple):
    #: By node, when service may start. Node 0 stands for leaving the depot.
    earliest: Floats
    latest: Floats
    #: A route that is back before this must wait.
    first_end: float

    def reversed(self, horizon: float) -> "Windows":
        earliest, latest = horizon - self.latest, horizon - self.earliest
        earliest[0], latest[0] = 0.0, horizon - self.first_end
        return Windows(earliest, latest, horizon - self.latest[0])


class Timing(NamedTuple):
    #: By arc, with the service at its tail. It is infinite where no route can take the arc.
    time: Floats
    horizon: float
    windows: Windows | None
    #: The limit on a route's duration, where the horizon does not already hold it.
    max_span: float


def timing_of(
    time: Floats, earliest: Floats, latest: Floats, ending: tuple[float, float], span: float
) -> Timing:
    """`latest`, `ending` and `span` must already hold whatever slack the caller allows."""
    origin, is_road = float(earliest[0]), time < math.inf
    earliest, latest = (earliest - origin).clip(0), latest - origin
    first_end, last_end = max(ending[0] - origin, 0.0), ending[1] - origin
    if min(span, last_end, latest[1:].min(initial=math.inf)) == math.inf and latest[0] >= 0:
        return Timing(np.where(is_road, 0.0, math.inf), math.inf, None, math.inf)

    # An arc that outlasts every limit may as well take just that long, and spares the horizon.
    moments = np.append(np.append(earliest, latest), [first_end, last_end, span])
    time = np.where(is_road, np.minimum(time, 2 * moments[moments < math.inf].max() + 1), math.inf)
    opens, longest = (
        max(earliest.max(), first_end),
        np.max(time, axis=1, where=is_road, initial=0).sum(),
    )
    if opens == 0:  # Nobody waits, so a route's duration is the time at which it ends.
        last_end, span = min(last_end, span), math.inf
    horizon = min(last_end, opens + longest)
    slack = _ROUNDING * (origin + abs(horizon))
    horizon += slack
    latest = np.minimum(latest + slack, horizon)
    if first_end > horizon or latest[0] < 0:
        return Timing(np.full_like(time, math.inf), 0.0, None, math.inf)
    span = span + slack if span < horizon else math.inf
    if opens == 0 and (latest[1:] == horizon).all():
        return Timing(time, horizon, None, math.inf)
    return _tightened(
        Timing(
            np.where(time <= span, time, math.inf),
            horizon,
            Windows(earliest, latest, first_end),
            span,
        ),
        slack,
    )


def _tightened(timing: Timing, slack: float) -> Timing:
    """Nobody is served before it can be reached, or too late to go on. Hopeless arcs go."""
    assert timing.windows is not None
    time, (earliest, latest, first_end) = timing.time.copy(), timing.windows
    np.fill_diagonal(time, math.inf)
    earliest, latest = earliest.copy(), latest.copy()
    for _ in range(_TIGHTENING_ROUNDS):
        arrival, due = earliest[:, None] + time, np.append(timing.horizon, latest[1:])
        is_open: Flags = earliest <= latest
        time[(arrival > due) | ~is_open | ~is_open[:, None]] = math.inf
        soonest = np.min(arrival, axis=0, where=time < math.inf, initial=timing.horizon) - slack
        earliest[1:] = np.maximum(earliest, soonest)[1:]
        latest[1:] = np.minimum(latest, (due - time).max(axis=1).clip(0) + slack)[1:]
    return timing._replace(time=time, windows=Windows(earliest, latest, first_end))
