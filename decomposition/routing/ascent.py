"""Subgradient steps on the sparse graph, and proofs of a bound on all arcs.

A step follows a running mean of the subgradients, from wherever the last step ended. The volume
algorithm would step from the best multipliers so far, by a length taken from the direction's norm.
That does not suit here: a few customers on cheap cycles make up the whole norm, and the best value
is out of date whenever arcs or cuts are added.
"""

from dataclasses import dataclass

import numpy as np

from tightgap.core.options import between
from tightgap.core.run import Checkpoint, Run
from tightgap.core.tolerances import allowed
from tightgap.decomposition.routing.costs import Costs
from tightgap.decomposition.routing.cuts import Cuts
from tightgap.decomposition.routing.graph import SparseGraph
from tightgap.decomposition.routing.labels import NODE_BITS, UNREACHED
from tightgap.decomposition.routing.loads import MOST_LEVELS, blend_of
from tightgap.decomposition.routing.relaxation import (
    NO_CUTOFF,
    Evaluation,
    Multipliers,
    RouteRelaxation,
)
from tightgap.decomposition.routing.resolution import Resolution, Resolutions
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes, most_routes

#: The first step, in short arcs, is this over the customers on a route. Long routes amplify noise.
_STEP, _LARGEST_STEP = 5.0, 0.6
#: The share of the old direction that a step keeps, and the weight of a step in the mean flows.
_MOMENTUM, _AVERAGING = 0.7, 0.05
#: Cuts are grown from at least so many customers, and hold at most so many.
_CUT_SEEDS, _CUT_SIZE = 200, 120
#: A cut's price moves this many times as fast as a prize.
_CUT_STEP = 3.0
#: A lane's slopes change by this share of their sum for each vehicle load of excess.
_SLOPE_STEP = 0.7
#: An arc with less mean flow than this leaves the sparse graph at the next proof.
_IDLE_FLOW = 1e-4


@dataclass(frozen=True)
class BoundOptions:
    """The options of the method `bound`."""

    #: The near neighbours of a customer that the sparse graph always holds.
    neighbours: int = between(8, 0, 64)
    #: The most levels of load. By default they are refined for as long as time and memory allow.
    levels: int | None = between(None, 1, MOST_LEVELS)
    capacity_cuts: bool = True


class Ascent:
    """The multipliers of relaxation.py, and the arcs and cuts that are found as they improve."""

    def __init__(
        self, problem: VRPSPD, options: BoundOptions, seed: int, checkpoint: Checkpoint
    ) -> None:
        self.options, self.bound = options, 0.0
        self.costs = costs = Costs(problem._distances)
        self.graph = SparseGraph(costs, options.neighbours, checkpoint)
        loads = np.array([problem.delivery, problem.pickup])[:, costs.order]
        self._shares = loads / (allowed(problem.capacity) or 1)
        self.cuts = Cuts(self._shares)
        self.resolutions = Resolutions(self._shares, costs.trips, options.levels)
        # That there are at least so many routes is the capacity cut of all customers.
        self._fleet = fewest_routes(problem) if options.capacity_cuts else 0, most_routes(problem)
        self._rng = np.random.default_rng(seed)

        nearest = self.graph.nearest(np.arange(1, costs.nodes))
        nearest = np.where(nearest < UNREACHED, nearest >> NODE_BITS, 0).mean(axis=1)
        self._short_arcs = np.minimum(nearest, costs.trips)
        arc = max(self._short_arcs[1:].mean(), costs.trips[1:].mean() / 1000)
        self._first_step = arc * min(_STEP / self.resolutions.route_size, _LARGEST_STEP)
        #: By node, a factor on its steps: where customers lie far apart, prizes must move further.
        self._sparseness = 0.3 + 0.7 * np.minimum(self._short_arcs / (arc or 1), 10)
        self._sparseness[0] = 1
        self.multipliers = self._direction = self.first_multipliers(self.resolutions.weights()[0])
        self._visits, self._cutoff = np.ones(costs.nodes), NO_CUTOFF

    def first_multipliers(self, weight: float, has_lanes: bool = True) -> Multipliers:
        """Most of a customer's share of the trip from the depot, and most of a short arc."""
        load = blend_of(self._shares, weight)
        if has_lanes:  # They can charge for the heavier of its two loads.
            load = (load + self._shares.max(axis=0)) / 2
        prizes = 0.9 * self.costs.trips * load + 0.7 * self._short_arcs
        return Multipliers(prizes, np.zeros(0), np.zeros((0, 2)))

    def relaxation(self, resolution: Resolution) -> RouteRelaxation:
        """The relaxation at a resolution, with the multipliers made ready for it."""
        slopes = self.multipliers.slopes
        if 2 * len(slopes) == resolution.lanes:
            # Each lane is split in two. The twin of lane 0 goes below the others instead.
            slopes = np.vstack([0.88 * slopes, 1.12 * slopes])
            slopes[len(slopes) // 2] = slopes[1:][slopes[1:].sum(axis=1).argsort()[1]] / 2
        elif len(slopes) != resolution.lanes:
            slopes = self.resolutions.first_slopes(resolution)
        self.multipliers = self.multipliers._replace(slopes=slopes)
        self._direction = Multipliers(*map(np.zeros_like, self.multipliers))
        loads, self._cutoff = self.resolutions.loads(resolution), NO_CUTOFF
        return RouteRelaxation(self.costs, self.graph, self.cuts, loads, self._fleet)

    def step(self, run: Run, relaxation: RouteRelaxation, size: float) -> Evaluation:
        """Evaluate the multipliers on the sparse graph, and move them by `size` first steps."""
        evaluation = relaxation.evaluate(self.multipliers, self._cutoff, False, run.checkpoint)
        run.iterations += 1
        run.count("bound_steps")
        self.graph.flow += _AVERAGING * (evaluation.flows.arcs - self.graph.flow)
        self._visits += _AVERAGING * (evaluation.flows.visits - self._visits)
        for direction, new in zip(self._direction, evaluation.subgradient, strict=True):
            direction += (1 - _MOMENTUM) * (new - direction)

        # A customer on a cheap cycle may be visited hundreds of times, which overstates its error.
        prizes, prices, slopes = (part / np.sqrt(1 + np.abs(part)) for part in self._direction)
        old, length, loads = self.multipliers, size * self._first_step, relaxation.loads
        crowding = np.sqrt(self.cuts.overlap(old.prices > 0))
        self.multipliers = Multipliers(
            # Adding a multiple of their levels to the prizes only brings the rates back near 0.
            old.prizes + length * self._sparseness * prizes + evaluation.mean_rate * loads.steps,
            old.prices + length * _CUT_STEP * prices / crowding,
            old.slopes + size * _SLOPE_STEP * slopes * old.slopes.sum(axis=1, keepdims=True),
        )
        spread = (evaluation.highest_rate - evaluation.mean_rate) * loads.top
        margin = length * (1 + self.resolutions.route_size)
        self._cutoff = int(min(1.5 * spread + margin + 2, NO_CUTOFF))
        return evaluation

    def prove(
        self, run: Run, relaxation: RouteRelaxation, sparse: Evaluation, at: Multipliers
    ) -> None:
        """Report the bound over all arcs, and give the sparse graph those that it lacked."""
        cutoff = int(sparse.highest_rate * relaxation.loads.top) + 2
        evaluation = relaxation.evaluate(at, cutoff, True, run.checkpoint)
        self.bound = max(self.bound, evaluation.value * self.costs.unit)
        run.ledger.prove(self.bound)
        run.count("bound_proofs")
        tails, heads = evaluation.flows.missing.T
        self.graph.renew(tails, heads, self.graph.flow > _IDLE_FLOW)

    def renew_cuts(self) -> bool:
        """Drop the cuts without a price, and add violated ones. False if nothing changed."""
        graph, cuts, nodes = self.graph, self.cuts, self.costs.nodes
        seeds = 1 + self._rng.permutation(nodes - 1)[: max(_CUT_SEEDS, nodes // 10)]
        new = cuts.violated(graph.tails, graph.heads, graph.flow, self._visits, seeds, _CUT_SIZE)
        priced = np.flatnonzero(self.multipliers.prices > 0)
        if not new and len(priced) == len(cuts.sets):
            return False
        cuts.replace([cuts.sets[cut] for cut in priced] + new)
        self.multipliers, self._direction = (
            old._replace(prices=np.append(old.prices[priced], np.zeros(len(new))))
            for old in (self.multipliers, self._direction)
        )
        return True
