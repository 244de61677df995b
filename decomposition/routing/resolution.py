"""How finely the loads are modelled: the blend, its levels and the lanes."""

from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.decomposition.routing.loads import (
    MOST_LEVELS,
    LoadLevels,
    best_top,
    blend_of,
    loads_of,
)

#: Levels that keep this share of the blend need no lanes to make up for their rounding.
_EXACT = 0.995
#: Levels that keep less than this share are not worth using.
_USELESS = 0.5
_FEWEST_LEVELS = 40
#: To have no more than this share of light customers, a step may take so many times as long.
_MANY_LIGHT, _PATIENCE = 0.2, 1.2
#: By the number of lanes, the seconds that a state takes on the sparse graph, roughly.
_SECONDS = {1: 0.6e-7, 4: 0.9e-7, 8: 1.5e-7, 16: 2.5e-7}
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

    def likeliest_weight(self) -> float:
        """The blend to take without a trial."""
        return self.weights()[0] if abs(self._delivery_share - 0.5) > 0.12 else self.weights()[-1]

    def choose(
        self, weight: float, fineness: int, seconds: float, at_any_loss: bool = False
    ) -> Resolution | None:
        """The levels double with each degree of `fineness`, as far as a step of `seconds` allows.

        None if that leaves far too few, unless they are wanted `at_any_loss`.
        """
        blend = blend_of(self._shares, weight)
        if not blend.any():
            return None
        # Enough for rounding to lose little of a route's load, and for few customers to be light.
        small = max(np.quantile(blend[blend > 0], 0.1), 1e-9)
        basic = min(max(3 * self.route_size, 0.5 / small, _FEWEST_LEVELS), self._most_levels)
        wanted = min(basic * 2.0**fineness, self._most_levels)

        def affordable(lanes: int) -> float:
            states = min(seconds / _SECONDS[lanes], _MEMORY / (_BYTES * lanes))
            return min(states / len(blend), self._most_levels)

        top, kept = best_top(blend, max(1, int(min(3 * wanted, affordable(1)))))
        if kept >= _EXACT and self._is_one_load:
            return Resolution(weight, top, 1, True)
        for lanes in (16, 8, 4) if fineness >= 2 and not self._is_one_load else (8, 4):
            most = affordable(lanes)
            if kept >= _EXACT and top <= most:
                return Resolution(weight, top, lanes, True)
            coarse, share = best_top(blend, max(1, int(min(wanted, most))))
            least = wanted if lanes == 16 else basic / 2
            if share > 0 and most >= least:
                return Resolution(weight, coarse, lanes, share >= _EXACT)
        if not at_any_loss:
            return None
        # Customers without a level take many passes over each one. A single lane can afford more.
        fine, kept = best_top(blend, max(1, int(min(wanted, _PATIENCE * affordable(1)))))
        if _light_share(blend, coarse) > _MANY_LIGHT >= _light_share(blend, fine):
            return Resolution(weight, fine, 1, kept >= _EXACT)
        return Resolution(weight, coarse, 4, share >= _EXACT) if share >= _USELESS else None

    def loads(self, resolution: Resolution) -> LoadLevels:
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


def _light_share(blend: Floats, top: int) -> float:
    return float(np.mean(blend[1:] * (top + 1) < 1))
