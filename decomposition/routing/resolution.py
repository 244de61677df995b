"""How finely the loads are modelled: the blend, its levels and the lanes."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.decomposition.routing.loads import MOST_LEVELS, Loads, best_top, blend_of, loads_of

#: Levels that keep this share of the blend need no lanes to make up for their rounding.
_EXACT = 0.995
#: Levels that keep less than this share are not worth using.
_USELESS = 0.5
#: By the number of lanes, the seconds that a state takes on the sparse graph, roughly.
_SECONDS = {1: 0.6e-7, 8: 1.5e-7, 16: 2.5e-7}
#: The bytes of a state in one lane, and the most for all states.
_BYTES, _MEMORY = 16, 1.6e9
#: The highest and lowest slope to start with, as shares of the cost of a trip.
_HIGHEST_SLOPE, _LOWEST_SLOPE = 0.8, 0.13


class Resolution(NamedTuple):
    weight: float
    top: int
    lanes: int
    is_exact: bool

    @property
    def states(self) -> int:
        """For each node, counting every lane."""
        return (self.top + 1) * self.lanes

    def seconds(self, nodes: int) -> float:
        """About what one step takes."""
        return 5e-4 + _SECONDS[self.lanes] * nodes * (self.top + 1)


class Resolutions:
    """`shares` has a row of deliveries and one of pickups. `trips` are the customers' costs."""

    def __init__(self, shares: Floats, trips: Floats, most_levels: int | None) -> None:
        self._shares, self._most_levels = shares, most_levels or MOST_LEVELS
        #: About how many customers share a route.
        self.route_size = (len(trips) - 1) / max(shares.sum(axis=1).max(), 1)
        hauls = shares * trips
        self._delivery_share = hauls[0].sum() / (hauls.sum() or 1)
        #: The cost of a trip to where the load is, and so about the value of a vehicle's capacity.
        self.trip = (hauls * trips).sum() / (hauls.sum() or 1)
        delivery, pickup = shares
        self._is_one_load = bool((delivery >= pickup).all() or (pickup >= delivery).all())

    def weights(self) -> list[float]:
        """The blends worth a trial. The levels enforce the limit on theirs, and lanes do not."""
        if self._is_one_load:
            return [float((self._shares[0] >= self._shares[1]).all())]
        heavier = float(self._delivery_share > 0.5)
        return [0.5] if abs(self._delivery_share - 0.5) < 0.03 else [heavier, 0.5]

    def choose(self, weight: float, fineness: int, seconds: float) -> Resolution | None:
        """The levels double with each degree of `fineness`, unless a step would pass `seconds`."""
        blend, nodes = blend_of(self._shares, weight), self._shares.shape[1]
        if not blend.any():
            return None
        small = np.quantile(blend[blend > 0], 0.1)
        wanted = min(max(3 * self.route_size, 0.5 / max(small, 1e-9), 40) * 2**fineness, 1e9)
        widths = [8, 1] if self._is_one_load or fineness < 2 else [16, 8, 1]

        def affordable(lanes: int) -> float:
            by_time = seconds / _SECONDS[lanes]
            return min(min(by_time, _MEMORY / (_BYTES * lanes)) / nodes, self._most_levels)

        top, kept = best_top(blend, max(1, int(min(3 * wanted, affordable(1)))))
        if kept >= _EXACT and self._is_one_load:
            return Resolution(weight, top, 1, True)
        for lanes in widths:
            most = affordable(lanes)
            if kept >= _EXACT and top <= most:
                return Resolution(weight, top, lanes, True)
            coarse, share = best_top(blend, max(1, int(min(wanted, most))))
            is_enough = share >= _USELESS and (lanes < 16 or most >= wanted)
            if is_enough or (most == self._most_levels and share > 0):
                return Resolution(weight, coarse, lanes, share >= _EXACT)
        return None

    def loads(self, resolution: Resolution) -> Loads:
        return loads_of(self._shares, resolution.weight, resolution.top, resolution.lanes)

    def first_slopes(self, resolution: Resolution) -> Floats:
        """By lane, slopes for delivery or for pickup, in ladders down from the cost of a trip."""
        spare, heavier = resolution.lanes - 1, int(self._delivery_share < 0.5)
        if self._is_one_load:
            for_heavier = spare
        elif resolution.weight == 0.5:
            for_heavier = (spare + 1) // 2
        else:
            for_heavier = 0 if resolution.is_exact else spare // 2
        slopes = np.zeros((resolution.lanes, 2))
        for lanes, load in (
            (slopes[1:][:for_heavier], heavier),
            (slopes[1:][for_heavier:], 1 - heavier),
        ):
            lanes[:, load] = np.geomspace(_HIGHEST_SLOPE, _LOWEST_SLOPE, len(lanes))
        return np.asarray(self.trip * slopes)
