"""A solution at rest, as Python hands it from one stage of the search to the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Ints


class Route(NamedTuple):
    vehicle: int
    stops: Ints


@dataclass(frozen=True)
class Routes:
    #: The customers of all routes in a row, and by route their number and the vehicle type.
    stops: Ints
    sizes: Ints
    vehicles: Ints
    cost: float = 0.0
    #: How far it is from feasible, in typical loads and arcs.
    violation: float = 0.0

    @classmethod
    def of(cls, routes: Iterable[tuple[int, Ints | list[int]]]) -> "Routes":
        driven = [(vehicle, stops) for vehicle, stops in routes if len(stops)]
        return cls(
            np.concatenate([np.zeros(0, np.int64), *(stops for _, stops in driven)]),
            np.array([len(stops) for _, stops in driven], np.int64),
            np.array([vehicle for vehicle, _ in driven], np.int64),
        )

    @classmethod
    def joined(cls, parts: "list[Routes]") -> "Routes":
        arrays = ([getattr(part, key) for part in parts] for key in ("stops", "sizes", "vehicles"))
        stops, sizes, vehicles = map(np.concatenate, arrays)
        cost, violation = sum(part.cost for part in parts), sum(part.violation for part in parts)
        return cls(stops, sizes, vehicles, cost, violation)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible ones come first, and then cheap ones."""
        return self.violation, self.cost

    def each(self) -> list[Route]:
        ends = np.cumsum(self.sizes).tolist()
        spans = zip(self.vehicles.tolist(), [0, *ends], ends, strict=False)
        return [Route(vehicle, self.stops[first:end]) for vehicle, first, end in spans]

    def beside(self, depots: Ints) -> tuple[Ints, Ints]:
        """By stop, the places before and after it. `depots` has one for each route."""
        before, after, ends = np.roll(self.stops, 1), np.roll(self.stops, -1), np.cumsum(self.sizes)
        before[ends - self.sizes] = after[ends - 1] = depots
        return before, after
