"""The cheapest elementary routes, by searches of rising cost that can be ended at any point.

Our own master is content with ng-routes. A user's expects elementary routes, and the cheapest of
all, which is hard while the duals are so high that cycles pay. The searches are:

1. a greedy construction, and labeling with the two heuristic levels of dominance;
2. exact labeling on ng-routes. While the cheapest has a cycle, the ng-sets grow to forbid it
   (Martinelli, Pecin and Poggi, 2014). Every elementary route is an ng-route, so each pass gives a
   valid bound, and the passes end once the cheapest is elementary;
3. if those passes become slow, a Lagrangian relaxation of "each customer at most once".

In the third, a visit to customer j costs a multiplier λ_j ≥ 0 more, which makes cycles pay less. An
elementary route pays at most Σλ, so the cheapest ng-route's cost less Σλ is a valid bound, and
subgradient steps raise it. For the same reason, enumerating the routes whose cost with multipliers
is below c + Σλ lists all whose own cost is below c. Near a good bound these are few.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tightgap.bnp import paths
from tightgap.bnp.pricing.dominance import BY_COST, BY_RESOURCES
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import GraphPair, Labeler, LabelMemoryFull, TooMuchWork
from tightgap.bnp.pricing.network import Network, Prices, forbid_cycles
from tightgap.core.arrays import Floats, Ints
from tightgap.core.tolerances import FEASIBILITY


@dataclass(frozen=True)
class ElementaryParameters:
    """Constants that decide how fast the search is, and not what it proves."""

    #: The size of the first ng-sets, and the routes of a pass whose cycles are then forbidden.
    ng_size: int = 3
    routes_to_forbid: int = 3
    #: A pass of more steps than this is slow enough for the Lagrangian relaxation to pay.
    slow_pass: int = 1_000_000
    subgradient_steps: int = 6
    #: Enumeration closes these shares of the gap in turn, since a better route may narrow it.
    gap_shares: tuple[float, ...] = (0.25, 0.5, 1.0)
    #: It is given up at so many paths, or if its labels take so many times the steps of a pass.
    most_paths: int = 300_000
    most_passes: float = 10


PARAMETERS = ElementaryParameters()
#: A path takes no more than this in an enumeration, apart from its bit for each node.
_BYTES_PER_PATH = 100


class ElementarySearch:
    """One pricing call. `routes`, `costs` and `bound` are valid whenever it is interrupted."""

    def __init__(
        self, network: Network, labeler: Labeler, arcs: Floats, below: float, count: int
    ) -> None:
        self.network, self.labeler, self.arcs = network, labeler, arcs
        self.below, self.count = below, count
        #: Up to `count` routes that cost less than `below`, cheapest first.
        self.routes, self.costs = paths.from_lists([]), np.zeros(0)
        #: No elementary route costs less.
        self.bound = -math.inf
        self._memory = network.first_memory(None, 0)
        self._multipliers = np.zeros(network.nodes)

    @property
    def to_beat(self) -> float:
        return float(self.costs.min(initial=self.below))

    def add(self, routes: Ints) -> None:
        """Keep the best of these routes, whose loads must fit, with repeated visits left out."""
        if not paths.are_elementary(routes).all():
            routes = paths.from_lists([*dict.fromkeys(route)] for route in paths.to_lists(routes))
            routes = routes[self.network.admits(routes)]
        routes = np.unique(paths.stack(self.routes, routes), axis=0)
        costs = paths.costs(routes, self.arcs)
        order = np.argsort(costs, kind="stable")[: min(self.count, (costs < self.below).sum())]
        self.routes, self.costs = routes[order], costs[order]

    def search_heuristically(self) -> None:
        self.labeler.checkpoint()
        everyone = np.ones(self.arcs.shape, bool)
        everyone[0] = everyone[:, 0] = False
        graphs = self.network.graphs(Prices.on_arcs(self.arcs), everyone)
        for dominance in (BY_COST, BY_RESOURCES):
            self.add(self.labeler.two_way(graphs, self.below, self.count, dominance).routes)

    def prove(self) -> None:
        """Find a cheapest route if any costs less than `below`, and raise the bound to its cost."""
        self._memory = self.network.first_memory(self.arcs, PARAMETERS.ng_size)
        while True:
            self.labeler.checkpoint()
            graphs = self._graphs(np.zeros(self.network.nodes))
            found = self.labeler.two_way(graphs, self.below, self.count)
            self.add(found.routes)
            self.bound = min(max(self.bound, found.least), self.to_beat)
            if self.bound == self.to_beat or paths.are_elementary(found.routes[:1]).all():
                break
            if (work := self.labeler.work) > PARAMETERS.slow_pass:
                with suppress(TooMuchWork, LabelMemoryFull):
                    self._improve_multipliers()
                    if self._close_gap(PARAMETERS.most_passes * work):
                        break
            forbid_cycles(self._memory, found.routes[: PARAMETERS.routes_to_forbid])
        self.bound = self.to_beat

    def _graphs(self, multipliers: Floats) -> GraphPair:
        return self.network.graphs(Prices.on_arcs(self.arcs + multipliers), self._memory)

    def _improve_multipliers(self) -> None:
        """Subgradient steps with Polyak's step size, which aims at the best route's cost."""
        multipliers = self._multipliers
        for _ in range(PARAMETERS.subgradient_steps):
            threshold = _with_multipliers(self.to_beat, multipliers)
            found = self.labeler.two_way(self._graphs(multipliers), threshold, self.count)
            self.add(found.routes)
            total = float(multipliers.sum())
            bound = found.least - total - FEASIBILITY * (abs(found.least) + total)
            if bound > self.bound or not self._multipliers.any():
                self.bound, self._multipliers = (
                    min(max(bound, self.bound), self.to_beat),
                    multipliers,
                )
            subgradient = np.bincount(found.routes[:1].ravel(), minlength=len(multipliers)) - 1.0
            subgradient[0] = 0
            subgradient[(multipliers == 0) & (subgradient < 0)] = 0
            if not len(found.routes) or not subgradient.any():
                return
            step_size = (self.to_beat - bound) / (subgradient @ subgradient)
            multipliers = np.maximum(multipliers + step_size * subgradient, 0)

    def _close_gap(self, most_work: float) -> bool:
        """Enumerate routes up to a rising cost. True if that reached the best route's."""
        labeler, graphs, start = self.labeler, self._graphs(self._multipliers), self.bound
        room = labeler.backward.most_bytes / (_BYTES_PER_PATH + self.network.nodes / 8)
        most_paths = int(min(PARAMETERS.most_paths, room))
        for share in PARAMETERS.gap_shares:
            cost = self.to_beat - (1 - share) * (self.to_beat - start)
            threshold = _with_multipliers(cost, self._multipliers)
            labeler.useful_arcs(graphs, threshold, most_work)
            forward, completions = labeler.forward.graph, labeler.backward.labels
            routes = enumerate_routes(
                forward, completions, self.arcs, threshold, most_paths, False, labeler.checkpoint
            )
            if routes is None:
                return False
            self.add(routes)
            self.bound = min(max(self.bound, cost), self.to_beat)
            if self.bound == self.to_beat:
                break
        return True


def _with_multipliers(cost: float, multipliers: Floats) -> float:
    """More than any elementary route of this cost can cost with the multipliers."""
    total = float(multipliers.sum())
    return cost + total + FEASIBILITY * (abs(cost) + total)
