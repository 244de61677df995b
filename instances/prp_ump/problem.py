"""The data of a periodic well routing problem."""

from functools import cached_property
from typing import Any

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.errors import InputError
from tightgap.core.options import convert
from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.distances import Distances, shortest_from_depot
from tightgap.instances.problem import Fields, Problem, require
from tightgap.instances.validation import LARGEST, array, beyond_depot, frozen, hollow

MOST_WELLS, _MOST_DAYS, _MOST_UNITS, _MOST_ROUTES = 5000, 1000, 1000, 5000


class WellRouting(Problem):
    """Choose the wells that each unit swabs on each day, to collect the most oil.

    Node 0 is the treatment station, where every route starts and ends.

    Args:
        days, units: At most `units` routes on each day.
        shift: The most that a route's travel plus service may be.
        travel: A square matrix of times; it may be asymmetric and non-metric. Its diagonal is
            ignored.
        coordinates: `[[x, y], ...]`. They stand in for `travel`, and serve plots.
        geographic: Whether the coordinates are longitude and latitude, with distances in km.
        oil: By node, what a visit collects; 0 at the station.
        service, refill: By node, or one number for all wells. A well swabbed on day t can next be
            swabbed on day t + refill + 1.
        allow_idle: If false, every unit must visit a well every day.
        labels: The nodes' names.
    """

    kind = "prp-ump"
    maximise = True

    days: int
    units: int
    shift: float
    oil: Floats
    service: Floats
    refill: Ints
    allow_idle: bool
    _distances: Distances

    def __init__(
        self,
        /,
        *,
        days: int | None = None,
        units: int | None = None,
        shift: float | None = None,
        travel: Any = None,
        coordinates: Any = None,
        geographic: bool = False,
        oil: Any = None,
        service: Any = None,
        refill: Any = None,
        allow_idle: bool = True,
        labels: Any = None,
        name: str | None = None,
        **extra: object,
    ) -> None:
        self._refuse_unknown(extra)
        require(days=days, units=units, shift=shift, oil=oil)
        nodes = len(array("oil", oil, (None,)))
        if not 1 <= nodes <= MOST_WELLS + 1:
            raise InputError(
                f"oil has {nodes} entries: the station's 0, then up to {MOST_WELLS} wells"
            )
        self._set_places(nodes, name, labels, coordinates, geographic)
        if travel is None and coordinates is None:
            raise InputError("either 'travel' or 'coordinates' is needed")
        matrix = None if travel is None else hollow(array("travel", travel, (nodes, nodes)))
        waits = beyond_depot("refill", refill, nodes, None)
        for well in np.flatnonzero(waits % 1 != 0):
            raise InputError(
                f"refill[{well}] is {waits[well]:g}; it must be a whole number of days"
            )
        self._set(
            days=convert("days", days, int, 1, _MOST_DAYS),
            units=convert("units", units, int, 0, _MOST_UNITS),
            shift=convert("shift", shift, float, 0, LARGEST),
            oil=beyond_depot("oil", oil, nodes, "the station has no oil"),
            service=beyond_depot("service", service, nodes, "take the station's off the shift"),
            refill=frozen(np.minimum(waits, 1e15).astype(np.int64)),
            allow_idle=convert("allow_idle", allow_idle, bool),
            _distances=Distances(matrix, self.coordinates, self.geographic),
        )
        if self.days * self.units > _MOST_ROUTES:
            raise InputError(
                f"days × units is {self.days * self.units}; the limit is {_MOST_ROUTES}"
            )

    @property
    def travel(self) -> Floats:
        """The matrix of travel times. From coordinates it is built on first use."""
        return self._distances.matrix

    @property
    def size(self) -> int:
        """The number of wells."""
        return len(self.oil) - 1

    @cached_property
    def _reach(self) -> tuple[Floats, Floats]:
        """By node, the least time until its service ends, and from then until back home."""
        if self._distances.stated is None:
            return self.travel[0] + self.service, self.travel[0]
        times = self.travel + self.service
        return shortest_from_depot(times), shortest_from_depot(np.ascontiguousarray(times.T))

    def _fields(self) -> Fields:
        scalars = "name", "days", "units", "shift", "allow_idle"
        by_node = "labels", "oil", "service", "refill", "coordinates"
        return self._named(*scalars, *by_node) | {"travel": self._distances.stated}

    def __repr__(self) -> str:
        counts = f"{self.size} wells, {self.days} days, {self.units} units"
        return self._repr(f"{counts}, shift {self.shift:g}")


def most_visits(problem: WellRouting) -> Ints:
    """By node, what its refill time allows; 0 if no shift can reach it."""
    outward, home = problem._reach
    visits = -(-problem.days // (problem.refill + 1))
    visits[(outward + home) * (1 - ROUNDING) > allowed(problem.shift)] = visits[0] = 0
    return visits


def usable_arcs(problem: WellRouting) -> Flags:
    """Those that some route within the shift may take."""
    outward, home = problem._reach
    through = outward[:, None] + problem.travel + problem.service + home
    usable: Flags = through * (1 - ROUNDING) <= allowed(problem.shift)
    np.fill_diagonal(usable, False)
    return usable
