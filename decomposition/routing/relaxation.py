"""The bound that a set of multipliers gives, and the direction in which it rises.

Let each customer i have a prize π(i), take t(i) levels, and have the rate ρ(i) of q_routes.py.
A route's reduced cost is then at least the sum of t(i) × ρ(i) over its customers. A solution
serves everyone once, so whatever the prizes are it costs at least

    Σ π(i) + Σ t(i) × ρ(i),

less what it was charged for its vehicles and for its arcs inside cuts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.run import Checkpoint
from tightgap.core.tolerances import ROUNDING
from tightgap.decomposition.routing.costs import CEILING, Costs
from tightgap.decomposition.routing.cuts import Cuts
from tightgap.decomposition.routing.flows import Flows, trace
from tightgap.decomposition.routing.graph import SparseGraph
from tightgap.decomposition.routing.labels import NODE_BITS, UNREACHED, Penalties
from tightgap.decomposition.routing.loads import LoadLevels, charges
from tightgap.decomposition.routing.q_routes import grow_paths, grow_ways, meet, new_half, new_work

#: A kernel is given about so many states between two looks at the budget.
_SPARSE_SLICE, _COMPLETE_SLICE = 2_000_000, 50_000
#: More than any customer's route of its own costs, when that is scaled to all levels.
NO_CUTOFF = 1 << 40
#: There is room to note so many uses of missing arcs for each node.
_MISSING_ARCS = 40


class Multipliers(NamedTuple):
    """The Lagrange multipliers, in units of cost, or a direction in which to move them."""

    #: By customer its prize, and for the depot the price of a vehicle.
    prizes: Floats
    #: By cut.
    prices: Floats
    #: By lane, for delivery and for pickup.
    slopes: Floats


class Evaluation(NamedTuple):
    #: In units of cost. It is a bound only if the missing arcs were priced.
    value: float
    #: By node, π + t × ρ, which no route undercuts.
    duals: Floats
    #: The mean of the customers' rates, weighted by their levels, and the highest.
    mean_rate: float
    highest_rate: float
    #: For the slopes it is by route in the lane, and not in total.
    subgradient: Multipliers
    flows: Flows


class RouteRelaxation:
    def __init__(
        self,
        costs: Costs,
        graph: SparseGraph,
        cuts: Cuts,
        loads: LoadLevels,
        fleet: tuple[int, int],
    ) -> None:
        """A solution has from `fleet[0]` to `fleet[1]` routes."""
        self.costs, self.graph, self.cuts, self.loads, self.fleet = costs, graph, cuts, loads, fleet
        self._halves = [new_half(loads) for _ in range(1 if costs.symmetric else 2)]
        self._work = new_work(loads, len(costs.forward.members))
        self._light_limit = np.zeros(0, np.int64)
        if len(loads.light):
            self._light_limit = (graph.nearest(loads.light)[loads.light, 0] >> NODE_BITS) - 1

    def evaluate(
        self, multipliers: Multipliers, cutoff: int, complete: bool, checkpoint: Checkpoint
    ) -> Evaluation:
        """Solve on the sparse graph, or on the `complete` one. Multipliers are moved into range.

        A customer's T × rate is taken to be at most `cutoff`, which saves work and is always valid.
        """
        graph, cuts, loads = self.graph, self.cuts, self.loads
        vehicle, prizes, prices, capped = self._whole(multipliers)
        by_visit, refunds = charges(loads, multipliers.slopes)
        penalties = cuts.penalties(prices)
        graph.charge(penalties)
        self._work.visit["lanes"] = by_visit - prizes[:, None]
        self._work.route["lanes"] = vehicle - refunds
        by_half = self._solve(penalties, cutoff, complete, checkpoint)

        through = np.minimum(by_half.min(axis=0), cutoff)
        gains = loads.steps * (through / loads.top)
        routes = self.fleet[vehicle > 0]
        whole = int(prizes.sum()) - int(prices @ (cuts.sizes - cuts.vehicles)) - vehicle * routes
        value = whole + gains.sum() - ROUNDING * (abs(whole) + np.abs(gains).sum())

        served = (through < cutoff) & (loads.steps > 0)
        flows = self._flows(np.where(served, by_half.argmin(axis=0), -1), cutoff, complete)
        used = flows.visits[0]
        wanted = routes if vehicle else np.clip(used, *self.fleet)
        # No price can raise a prize that is at its limit, so such a customer counts as served.
        flows.visits[capped] = np.maximum(flows.visits[capped], 1)
        entering = cuts.by_cut(flows.visits) - graph.inside(penalties, flows.arcs)
        in_lane = flows.lanes[:, :1]
        subgradient = Multipliers(
            np.append(used - wanted, 1 - flows.visits[1:]),
            cuts.vehicles - entering,
            (flows.lanes[:, 1:] - in_lane) / (in_lane + used / (4 * len(in_lane)) + 1e-9),
        )
        mean, highest = gains.sum() / loads.steps.sum(), through[loads.steps > 0].max() / loads.top
        return Evaluation(float(value), prizes + gains, mean, highest, subgradient, flows)

    def _solve(
        self, penalties: Penalties, cutoff: int, complete: bool, checkpoint: Checkpoint
    ) -> Ints:
        """By half and node, T × the least rate of the routes that pass the node in that half."""
        loads, work, halves = self.loads, self._work, self._halves
        directions = self.graph.forward, self.graph.backward
        levels, customers = np.arange(loads.top // 2 + 1), np.arange(1, self.costs.nodes)
        states = _COMPLETE_SLICE if complete else _SPARSE_SLICE

        def in_slices(items: Ints, size: int) -> Iterator[Ints]:
            for first in range(0, len(items), max(size, 1)):
                checkpoint()
                yield items[first : first + max(size, 1)].copy()

        for half, outward in zip(halves, directions, strict=False):
            for some in in_slices(levels, states // len(customers)):
                grow_paths(outward, penalties, loads, half, work, some, complete)
        for half, other, homeward in zip(halves, halves[::-1], directions[::-1], strict=False):
            half.through["lanes"] = UNREACHED
            for some in in_slices(customers, _COMPLETE_SLICE // len(levels)):
                meet(loads, half, other, work, some, cutoff)
            for some in in_slices(levels[::-1], states // len(customers)):
                grow_ways(homeward, penalties, loads, half, work, some, complete, cutoff)
        return np.array([half.through["lanes"].min(axis=1) >> NODE_BITS for half in halves])

    def _whole(self, multipliers: Multipliers) -> tuple[int, Ints, Ints, Ints]:
        """A vehicle's price, the prizes and the cuts' prices, and the prizes at their limit.

        They are whole numbers, and each prize includes the prices of its customer's cuts.
        """
        (own, prices, slopes), light = multipliers, self.loads.light
        np.clip(own, -CEILING, CEILING, out=own)
        np.clip(prices, 0, CEILING, out=prices)
        np.clip(slopes, 0, CEILING / 2, out=slopes)
        slopes[0] = 0
        vehicle, from_cuts = int(own[0]), self.cuts.by_node(np.floor(prices))
        # A route of light customers has no levels, so its reduced cost must not be negative.
        limit = np.minimum(self._light_limit, self.costs.from_depot[light] + vehicle)
        limit = limit - from_cuts[light]
        own[light] = np.minimum(own[light], limit)
        prizes = np.floor(np.minimum(own + from_cuts, CEILING)).astype(np.int64)
        prizes[0] = 0
        return vehicle, prizes, prices.astype(np.int64), light[own[light] == limit]

    def _flows(self, passed_in: Ints, cutoff: int, complete: bool) -> Flows:
        """`passed_in` gives by node the half in which its best route passes it, or −1."""
        loads, nodes, arcs, count = self.loads, self.costs.nodes, self.graph.forward, 0
        flows = Flows(
            visits=np.zeros(nodes),
            arcs=np.zeros(len(self.graph.tails)),
            lanes=np.zeros((loads.lanes["lanes"].size, 3)),
            missing=np.zeros((_MISSING_ARCS * nodes * complete, 2), np.int64),
            stops=np.zeros(4 * loads.top + 2 * nodes, np.int64),
        )
        for index, half in enumerate(self._halves):
            other, customers = self._halves[-1 - index], np.flatnonzero(passed_in == index)
            count = trace(
                arcs, loads, half, other, self._work, customers, cutoff, index > 0, flows, count
            )
        return flows._replace(missing=flows.missing[:count])
