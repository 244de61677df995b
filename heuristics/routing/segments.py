"""What a run of consecutive stops comes to, in a form that lets two runs be joined at once.

These are the segments of Vidal, Crainic, Gendreau and Prins, "A hybrid genetic algorithm with
adaptive diversity management for a large class of vehicle routing problems with time-windows". With
the segments before and after a position at hand, an insertion there is checked in constant time.
"""

from typing import NamedTuple

from tightgap.core.arrays import Records
from tightgap.core.jit import inline


class LoadSegment(NamedTuple):
    """For one measure of load."""

    delivery: float
    pickup: float
    #: The most on board if these stops were a whole route, driven forwards and backwards.
    peak: float
    reverse_peak: float


class TimeSegment(NamedTuple):
    """A vehicle that is late is taken back in time to the end of the window, at a price."""

    #: The least time from the first service to the end of the last, and the least time warp in it.
    duration: float
    warp: float
    #: A first service that starts between these two attains both.
    earliest: float
    latest: float


LOAD_FIELDS = dict.fromkeys(LoadSegment._fields, float)
TIME_FIELDS = dict.fromkeys(TimeSegment._fields, float)


@inline
def join_loads(first: LoadSegment, second: LoadSegment) -> LoadSegment:
    """The first stops carry the second's deliveries, and the second carry the first's pickups."""
    return LoadSegment(
        first.delivery + second.delivery,
        first.pickup + second.pickup,
        max(first.peak + second.delivery, second.peak + first.pickup),
        max(second.reverse_peak + first.delivery, first.reverse_peak + second.pickup),
    )


@inline
def join_times(first: TimeSegment, travel: float, second: TimeSegment) -> TimeSegment:
    reached = first.duration - first.warp + travel
    wait = max(second.earliest - reached - first.latest, 0.0)
    warp = max(first.earliest + reached - second.latest, 0.0)
    return TimeSegment(
        first.duration + travel + wait + second.duration,
        first.warp + warp + second.warp,
        max(second.earliest - reached, first.earliest) - wait,
        min(second.latest - reached, first.latest) + warp,
    )


@inline
def load_of_stop(demand: Records) -> LoadSegment:
    peak = max(demand.delivery, demand.pickup)
    return LoadSegment(demand.delivery, demand.pickup, peak, peak)


@inline
def read_load(stored: Records) -> LoadSegment:
    return LoadSegment(stored.delivery, stored.pickup, stored.peak, stored.reverse_peak)


@inline
def store_load(stored: Records, segment: LoadSegment) -> None:
    stored.delivery, stored.pickup, stored.peak, stored.reverse_peak = segment


@inline
def read_time(stored: Records) -> TimeSegment:
    return TimeSegment(stored.duration, stored.warp, stored.earliest, stored.latest)


@inline
def store_time(stored: Records, segment: TimeSegment) -> None:
    stored.duration, stored.warp, stored.earliest, stored.latest = segment
