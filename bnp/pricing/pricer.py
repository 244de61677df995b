"""The pricer for people who write their own column generation."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.elementary import ElementarySearch
from tightgap.bnp.pricing.greedy import greedy_routes
from tightgap.bnp.pricing.labeler import Labeler, LabelMemoryFull
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.pricing.windows import timing_of
from tightgap.core import clock
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.options import convert
from tightgap.core.tolerances import allowed, deadline
from tightgap.instances.validation import array


@dataclass(frozen=True)
class PricedRoutes:
    """What `Pricer.price` found.

    Attributes:
        routes: Elementary routes, without the depot, cheapest first.
        costs: Their reduced costs.
        bound: No elementary route costs less; minus infinity if nothing was proved.
        exact: Whether the first route is a cheapest one, or none is below the threshold. False
            only when the time limit or the memory cap ended the search, or `prove=False` did.
    """

    routes: list[list[int]]
    costs: list[float]
    bound: float
    exact: bool


class Pricer:
    """Finds the cheapest elementary routes from node 0 back to it, under load and time limits.

    Args:
        delivery, pickup, capacity: By node, and the most on board. Each may be left out.
        time, max_duration: A matrix of arc times (service included), and the most for a route.
            A time of `inf` means that there is no arc.
        earliest, latest: By node, when service may start; None or `inf` is no limit. Node 0's
            window bounds leaving and coming back. An arc's `time` then includes the service at
            its tail, and `max_duration` counts waiting, which leaving late may shorten.
        megabytes: The cap on label memory.
    """

    def __init__(
        self,
        *,
        delivery: Any = None,
        pickup: Any = None,
        capacity: float | None = None,
        time: Any = None,
        max_duration: float | None = None,
        earliest: Any = None,
        latest: Any = None,
        megabytes: float = 2000,
    ) -> None:
        given = [each for each in (delivery, pickup, time) if each is not None]
        if not given or not hasattr(given[0], "__len__") or not len(given[0]):
            raise InputError("a pricer needs delivery, pickup or time, with an entry for each node")
        has_windows = earliest is not None or latest is not None
        if (time is None) != (max_duration is None and not has_windows):
            raise InputError("time and max_duration go together, unless time goes with windows")
        nodes = len(given[0])

        def checked(name: str, values: Any, *shape: int) -> Any:
            return (
                np.zeros(shape)
                if values is None
                else array(name, values, shape, no_road=name in ("time", "latest"))
            )

        def limit(name: str, value: float | None) -> float:
            return math.inf if value is None else allowed(convert(name, value, float, 0))

        self._network = Network(
            checked("delivery", delivery, nodes),
            checked("pickup", pickup, nodes),
            limit("capacity", capacity),
            checked("time", time, nodes, nodes),
            limit("max_duration", max_duration),
        )
        if has_windows:
            plain, opens = self._network, checked("earliest", earliest, nodes)
            closes = (
                deadline(checked("latest", latest, nodes))
                if latest is not None
                else opens + math.inf
            )
            for node in np.flatnonzero(opens > closes):
                raise InputError(f"the window of node {node} ends before it begins")
            timing = timing_of(plain.time, opens, closes, (opens[0], closes[0]), plain.max_duration)
            self._network = Network.timed(plain.delivery, plain.pickup, plain.capacity, timing)
        if self._network.delivery[0] or self._network.pickup[0]:
            raise InputError("node 0 is the depot and has no load")
        self._deadline = math.inf
        self._labeler = Labeler(convert("megabytes", megabytes, float, 0), self._checkpoint)

    def price(
        self,
        cost: Any,
        *,
        below: float = -1e-9,
        count: int = 50,
        time_limit: float | None = None,
        prove: bool = True,
    ) -> PricedRoutes:
        """Up to `count` routes that cost less than `below`, the first being the cheapest of all.

        `cost` is the matrix of reduced arc costs, with `inf` where there is no arc. If the time
        limit or the memory cap ends the search, the routes are the best that were found until then.

        With `prove=False` the exact search runs only if the heuristic ones find no route. That is
        far quicker on large problems, and the last call of a column generation is still exact.
        """
        arcs = self._arcs(cost)
        below, count = convert("below", below, float), convert("count", count, int, 1)
        prove = convert("prove", prove, bool)
        seconds = convert("time_limit", time_limit, float | None, 0)
        self._deadline = math.inf if seconds is None else clock.now() + seconds
        search, exact = ElementarySearch(self._network, self._labeler, arcs, below, count), False
        search.add(greedy_routes(self._network, arcs, self._is_out_of_time))
        with suppress(OutOfBudget, LabelMemoryFull):
            search.search_heuristically()
            if prove or not len(search.routes):
                search.prove()
                exact = True
        routes = paths.to_lists(search.routes)
        return PricedRoutes(routes, search.costs.tolist(), search.bound, exact)

    def _arcs(self, cost: Any) -> Any:
        nodes = self._network.nodes
        try:
            arcs = np.array(cost, float)
        except (TypeError, ValueError):
            raise InputError("cost must be a matrix of numbers") from None
        array("cost", np.where(arcs == np.inf, 0, arcs), (nodes, nodes), signed=True)
        return np.where(self._network.time < np.inf, arcs, np.inf)

    def _is_out_of_time(self) -> bool:
        return clock.now() > self._deadline

    def _checkpoint(self) -> None:
        if self._is_out_of_time():
            raise OutOfBudget
