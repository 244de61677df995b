"""Raising the bound: subgradient steps on the sparse graph, and now and then a proof on all arcs.

The work comes in rounds. In each the step shrinks from large to small, and the next round is
twice as long and has finer levels. Only a pass over all arcs is reported as a bound.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tightgap.core import clock
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import between
from tightgap.core.run import Run
from tightgap.core.tolerances import allowed
from tightgap.decomposition.routing.costs import Costs
from tightgap.decomposition.routing.cuts import Cuts
from tightgap.decomposition.routing.graph import Graph
from tightgap.decomposition.routing.labels import NODE, NODE_BITS, UNREACHED
from tightgap.decomposition.routing.loads import MOST_LEVELS, blend_of
from tightgap.decomposition.routing.relaxation import NO_CUTOFF, Evaluation, Multipliers, Relaxation
from tightgap.decomposition.routing.resolution import Resolution, Resolutions
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes, most_routes

#: The steps in the trial of a blend, and in the first round.
_TRIAL_STEPS, _FIRST_STEPS = 20, 60
#: After so many rounds, one that raises the bound by less than this share is the last.
_LEAST_ROUNDS, _STALLED = 3, 1e-4
#: A round is planned with levels coarse enough for so many steps, its proofs included.
_LEAST_STEPS = 250
#: The first step, in short arcs, is this over the customers on a route. Long routes amplify noise.
_STEP, _LARGEST_STEP = 5.0, 0.6
#: A round's last step as a share of its first, and its first as a share of the previous round's.
_COOLING, _REHEATING = 0.1, 0.85
#: The share of the old direction that a step keeps, and the weight of a step in the mean flows.
_MOMENTUM, _AVERAGING = 0.7, 0.05
#: Cuts are looked for every so many steps, from so many customers, and hold at most so many.
_CUT_PERIOD, _CUT_SEEDS, _CUT_SIZE = 5, 200, 120
#: A cut's price moves this many times as fast as a prize.
_CUT_STEP = 3.0
#: A lane's slopes change by this share of their sum for each vehicle load of excess.
_SLOPE_STEP = 0.7
#: An arc with less mean flow than this leaves the sparse graph at the next proof.
_IDLE_FLOW = 1e-4
#: Until one is timed, a proof is taken to cost so many steps for each √ of the customers.
_PROOF_STEPS = 0.4


@dataclass(frozen=True)
class BoundOptions:
    """The options of the method `bound`."""

    #: The near neighbours of a customer that the sparse graph always holds.
    neighbours: int = between(8, 0, 64)
    #: The most levels of load. By default they are refined for as long as time and memory allow.
    levels: int | None = between(None, 1, MOST_LEVELS)
    capacity_cuts: bool = True


def raise_bound(problem: VRPSPD, run: Run, options: BoundOptions, least_rate: float = 0.0) -> None:
    """Go on until `run` stops, or a round gains almost nothing or under `least_rate` a second."""
    if not 0 < problem.size < NODE - 1 or run.stopped:
        return
    with run.timing("bound"), suppress(OutOfBudget):
        ascent = Ascent(problem, options, run.budget.seed)
        while True:
            before, started = ascent.bound, clock.now()
            if not ascent.run_round(run):
                return
            enough = max(_STALLED * abs(before), least_rate * (clock.now() - started))
            if ascent.rounds >= _LEAST_ROUNDS and ascent.bound - before <= enough:
                return


class Ascent:
    """The multipliers of relaxation.py, and what is learnt about the instance as they improve."""

    def __init__(self, problem: VRPSPD, options: BoundOptions, seed: int) -> None:
        self.options, self.rounds, self.bound = options, 0, 0.0
        self.costs = costs = Costs(problem._distances)
        self.graph = Graph(costs, options.neighbours)
        loads = np.array([problem.delivery, problem.pickup])[:, costs.order]
        self._shares = loads / (allowed(problem.capacity) or 1)
        self.cuts = Cuts(self._shares)
        self.resolutions = Resolutions(self._shares, costs.trips, options.levels)
        self._fleet = fewest_routes(problem) if options.capacity_cuts else 0, most_routes(problem)
        self._weights = self.resolutions.weights()
        self._rng = np.random.default_rng(seed)

        nearest = self.graph.nearest(np.arange(1, costs.nodes))
        nearest = np.where(nearest < UNREACHED, nearest >> NODE_BITS, 0).mean(axis=1)
        self._short_arcs = np.minimum(nearest, costs.trips)
        arc = max(self._short_arcs[1:].mean(), costs.trips[1:].mean() / 1000)
        self._first_step = arc * min(_STEP / self.resolutions.route_size, _LARGEST_STEP)
        #: By node, a factor on its steps: where customers lie far apart, prizes must move further.
        self._sparseness = 0.3 + 0.7 * np.minimum(self._short_arcs / (arc or 1), 10)
        self._sparseness[0] = 1
        self.multipliers = self._first_multipliers(self._weights[0])
        self._direction, self._visits = self.multipliers, np.ones(costs.nodes)
        self._resolution: Resolution | None = None
        self._cutoff = NO_CUTOFF
        #: What a step takes as a multiple of `Resolution.seconds`, and what a proof takes in steps.
        self._slowness = 1.0
        self._proof_steps = 3 + _PROOF_STEPS * math.sqrt(costs.nodes)

    def run_round(self, run: Run) -> bool:
        """One round, fitted to what is left of `run`. False if that is too little for one."""
        run.ledger.activity = f"bounding, round {self.rounds + 1}"
        # Under an iteration limit the clock has no say in the plan, so that a run can be repeated.
        is_timed = run.iteration_limit == math.inf
        if len(self._weights) > 1:
            self._choose_blend(run, self._allowance(run) if is_timed else math.inf)
        allowance = self._allowance(run) if is_timed else math.inf
        resolution = self.resolutions.choose(self._weights[0], self.rounds, allowance)
        if self._resolution and (not resolution or resolution.states < self._resolution.states):
            resolution = self._resolution
        if resolution is None:
            return False
        steps, left = _FIRST_STEPS * 2.0**self.rounds, run.iteration_limit - run.iterations - 1
        if is_timed:
            each = self._slowness * resolution.seconds(self.costs.nodes)
            left = run.seconds_left / each - 1.5 * self._proof_steps
        if left < (_FIRST_STEPS / 2 if self.rounds else 1):
            return False
        # A round that leaves too little for a longer one takes all that is left.
        is_last = left < (steps + self._proof_steps) * 4
        self._resolution = resolution
        self._climb(run, resolution, left if is_last else steps, is_timed, is_last)
        self.rounds += 1
        return True

    def _allowance(self, run: Run) -> float:
        """The most that `Resolution.seconds` may be, if the time left is to do for a round."""
        return run.seconds_left / (self._slowness * (_LEAST_STEPS + 2 * self._proof_steps))

    def _first_multipliers(self, weight: float) -> Multipliers:
        """Most of a customer's share of the trip from the depot, and most of a short arc."""
        load = (blend_of(self._shares, weight) + self._shares.max(axis=0)) / 2
        prizes = 0.9 * self.costs.trips * load + 0.7 * self._short_arcs
        return Multipliers(prizes, np.zeros(0), np.zeros((0, 2)))

    def _choose_blend(self, run: Run, seconds: float) -> None:
        """Take a few steps with each blend, and keep the one that does best."""
        tried = []
        for weight in self._weights:
            resolution = self.resolutions.choose(weight, 0, seconds)
            if resolution and run.iteration_limit - run.iterations > 3 * _TRIAL_STEPS:
                self.multipliers = self._first_multipliers(weight)
                relaxation = self._relaxation(resolution)
                values = [
                    self._step(run, relaxation, _COOLING ** (at / _TRIAL_STEPS)).value
                    for at in range(_TRIAL_STEPS)
                ]
                tried.append((max(values), weight, self.multipliers))
                del relaxation
        weight = self._weights[0]
        if tried:
            _, weight, self.multipliers = max(tried, key=lambda trial: trial[0])
        self._weights = [weight]

    def _relaxation(self, resolution: Resolution) -> Relaxation:
        """The relaxation at a resolution, with the multipliers made ready for it."""
        slopes = self.multipliers.slopes
        if 2 * len(slopes) == resolution.lanes:
            slopes = np.vstack([0.88 * slopes, 1.12 * slopes])
            slopes[len(slopes) // 2] = slopes[1:][slopes[1:].sum(axis=1).argsort()[1]] / 2
        elif len(slopes) != resolution.lanes:
            slopes = self.resolutions.first_slopes(resolution)
        self.multipliers = self.multipliers._replace(slopes=slopes)
        self._direction = Multipliers(*map(np.zeros_like, self.multipliers))
        loads, self._cutoff = self.resolutions.loads(resolution), NO_CUTOFF
        return Relaxation(self.costs, self.graph, self.cuts, loads, self._fleet)

    def _climb(
        self, run: Run, resolution: Resolution, steps: float, is_timed: bool, is_last: bool
    ) -> None:
        """Take about `steps` steps, with proofs among them and one at the end."""
        relaxation, seconds = self._relaxation(resolution), run.seconds_left
        first_size = _REHEATING**self.rounds
        taken, since_proof, stepping, progress = 0, 0, 0.0, 0.0
        best: tuple[Evaluation, Multipliers] | None = None
        while progress < 1:
            started, trial = clock.now(), self.multipliers
            evaluation = self._step(run, relaxation, first_size * _COOLING**progress)
            if best is None or evaluation.value > best[0].value:
                best = evaluation, trial
            taken, since_proof = taken + 1, since_proof + 1
            stepping += clock.now() - started

            reserve = (1.3 * self._proof_steps + 2) * stepping / taken + 0.02
            by_time = 0.0
            if seconds < math.inf:
                by_time = (seconds - run.seconds_left) / max(seconds - reserve, 1e-9)
            if not is_timed:
                progress = max(taken / steps, 2 * by_time - 1)
            else:
                progress = by_time if is_last else max(taken / steps, by_time)

            # The first proofs come early, since they find most of the arcs that are missing.
            period = max(1.5 * self._proof_steps, 15, min(steps / 10, 500))
            period *= 1 if self.rounds else min(1, 0.3 + 2 * progress)
            is_due = since_proof >= period and progress < 0.9 and run.seconds_left > 2.5 * reserve
            if progress >= 1 or is_due:
                started = clock.now()
                self._prove(run, relaxation, *best)
                best, since_proof = None, 0
                if is_timed:
                    self._proof_steps = (clock.now() - started) / (stepping / taken)
                    self._slowness = stepping / taken / resolution.seconds(self.costs.nodes)
            elif self.options.capacity_cuts and taken % _CUT_PERIOD == 0 and progress < 0.85:
                if (self.rounds or taken > _TRIAL_STEPS) and self._renew_cuts():
                    best = None

    def _step(self, run: Run, relaxation: Relaxation, size: float) -> Evaluation:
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

    def _prove(self, run: Run, relaxation: Relaxation, sparse: Evaluation, at: Multipliers) -> None:
        """Report the bound over all arcs, and give the sparse graph those that it lacked."""
        cutoff = int(sparse.highest_rate * relaxation.loads.top) + 2
        evaluation = relaxation.evaluate(at, cutoff, True, run.checkpoint)
        self.bound = max(self.bound, evaluation.value * self.costs.unit)
        run.ledger.prove(self.bound)
        run.count("bound_proofs")
        tails, heads = evaluation.flows.missing.T
        self.graph.renew(tails, heads, self.graph.flow > _IDLE_FLOW)

    def _renew_cuts(self) -> bool:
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
