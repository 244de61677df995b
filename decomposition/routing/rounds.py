"""How the ascent spends its budget.

The work comes in rounds. In each the step shrinks from large to small, and the next round is
twice as long and has finer levels. Under an iteration limit the clock has no say in the plan, so
that a run can be repeated.
"""

import math
from contextlib import suppress

from tightgap.core import clock
from tightgap.core.errors import OutOfBudget
from tightgap.core.run import Run
from tightgap.decomposition.routing.ascent import Ascent, BoundOptions
from tightgap.decomposition.routing.labels import NODE
from tightgap.decomposition.routing.relaxation import Evaluation, Multipliers
from tightgap.decomposition.routing.resolution import Resolution
from tightgap.instances.vrpspd.problem import VRPSPD

#: The steps in the trial of a blend, in a sketch, and in the first round.
_TRIAL_STEPS, _SKETCH_STEPS, _FIRST_STEPS = 20, 25, 60
#: After so many rounds, one that raises the bound by less than this share is the last.
_LEAST_ROUNDS, _STALLED = 3, 1e-4
#: Levels are chosen so that the time left does for so many steps; failing that, for so many.
_AMPLE_STEPS, _FEWEST_STEPS = 250, 50
#: A round's last step as a share of its first, and its first as a share of the previous round's.
_COOLING, _REHEATING = 0.1, 0.85
#: Cuts are looked for every so many steps, until this share of a round is done.
_CUT_PERIOD, _CUTS_UNTIL = 5, 0.85
#: With fewer seconds than this for each customer, the ascent is not even set up.
_LEAST_SECONDS = 2e-4


def raise_bound(problem: VRPSPD, run: Run, options: BoundOptions, least_rate: float = 0.0) -> None:
    """Go on until `run` stops, or a round gains almost nothing or under `least_rate` a second."""
    if run.stopped or not _is_within_reach(problem, run.seconds_left):
        return
    with run.timing("bound"), suppress(OutOfBudget):
        ascent = Ascent(problem, options, run.budget.seed, run.checkpoint)
        rounds = _Rounds(ascent, run)
        while True:
            before, started = ascent.bound, clock.now()
            if not rounds.next():
                return
            enough = max(_STALLED * before, least_rate * (clock.now() - started))
            if rounds.count >= _LEAST_ROUNDS and ascent.bound - before <= enough:
                return


def sketch_bound(problem: VRPSPD, run: Run, seconds: float) -> None:
    """One brief round without cuts, if it can be expected to take no more than `seconds`.

    The plan does not depend on the clock, and the bound is at most the LP over elementary routes.
    """
    if run.stopped or not _is_within_reach(problem, seconds):
        return
    with suppress(OutOfBudget):
        ascent = Ascent(problem, BoundOptions(capacity_cuts=False), 0, run.checkpoint)
        rounds = _Rounds(ascent, run.unhurried().part(iterations=2 * _SKETCH_STEPS))
        allowance = seconds / (_SKETCH_STEPS + 2 * rounds.proof_steps)
        weight = ascent.resolutions.likeliest_weight()
        if resolution := ascent.resolutions.choose(weight, 0, allowance):
            ascent.multipliers = ascent.first_multipliers(weight)
            rounds.climb(resolution, _SKETCH_STEPS, to_the_end=False)


def _is_within_reach(problem: VRPSPD, seconds: float) -> bool:
    return 0 < problem.size < NODE - 1 and seconds >= _LEAST_SECONDS * problem.size


class _Rounds:
    def __init__(self, ascent: Ascent, run: Run) -> None:
        self.ascent, self.run, self.count = ascent, run, 0
        self._is_timed, self._nodes = run.iteration_limit == math.inf, ascent.costs.nodes
        self._resolution: Resolution | None = None
        #: What a step takes as a multiple of `Resolution.seconds`, and what a proof takes in steps.
        #: Both are guesses until they have been timed.
        self._slowness, self.proof_steps = 1.0, 3 + 0.4 * math.sqrt(self._nodes)

    def next(self) -> bool:
        """One round, fitted to the budget that is left. False if that is too little for one."""
        run, last = self.run, self._resolution
        run.ledger.activity = f"bounding, round {self.count + 1}"
        resolution = self._affordable(last.weight if last else self._best_weight())
        if last and (not resolution or resolution.states < last.states):
            resolution = last
        if resolution is None:
            return False
        if last is None and resolution.lanes == 1:
            self.ascent.multipliers = self.ascent.first_multipliers(resolution.weight, False)
        steps, left = _FIRST_STEPS * 2.0**self.count, run.iteration_limit - run.iterations - 1
        if self._is_timed:
            each = self._slowness * resolution.seconds(self._nodes)
            left = run.seconds_left / each - 1.5 * self.proof_steps
        if left < (_FIRST_STEPS / 2 if last else 1):
            return False
        # A round that would leave too little for a longer one takes all that is left.
        is_last = left < 4 * (steps + self.proof_steps)
        self.climb(resolution, left if is_last else steps, is_last and self._is_timed)
        self._resolution, self.count = resolution, self.count + 1
        return True

    def _affordable(self, weight: float) -> Resolution | None:
        seconds = self.run.seconds_left / self._slowness if self._is_timed else math.inf
        choose, proofs = self.ascent.resolutions.choose, 2 * self.proof_steps
        return choose(weight, self.count, seconds / (_AMPLE_STEPS + proofs)) or choose(
            weight, 0, seconds / (_FEWEST_STEPS + proofs), at_any_loss=not self.count
        )

    def _best_weight(self) -> float:
        """Take a few steps with each blend, and go on from the one that does best."""
        ascent, run, tried = self.ascent, self.run, []
        weights = ascent.resolutions.weights()
        steps_left = run.iteration_limit - run.iterations
        for weight in weights if len(weights) > 1 and steps_left > 4 * _TRIAL_STEPS else []:
            resolution = self._affordable(weight)
            if resolution and run.seconds_left > 8 * _TRIAL_STEPS * resolution.seconds(self._nodes):
                ascent.multipliers = ascent.first_multipliers(weight)
                tried.append((self._trial(resolution), weight, ascent.multipliers))
        if len(tried) > 1:
            _, weight, ascent.multipliers = max(tried, key=lambda trial: trial[0])
        else:
            weight = ascent.resolutions.likeliest_weight()
            ascent.multipliers = ascent.first_multipliers(weight)
        return weight

    def _trial(self, resolution: Resolution) -> float:
        relaxation = self.ascent.relaxation(resolution)
        sizes = (_COOLING ** (taken / _TRIAL_STEPS) for taken in range(_TRIAL_STEPS))
        return max(self.ascent.step(self.run, relaxation, size).value for size in sizes)

    def climb(self, resolution: Resolution, steps: float, to_the_end: bool) -> None:
        """Take `steps` steps, or go on `to_the_end` of the time. Proofs come now and then."""
        ascent, run = self.ascent, self.run
        relaxation, seconds = ascent.relaxation(resolution), run.seconds_left
        taken, since_proof, stepping, progress = 0, 0, 0.0, 0.0
        best: tuple[Evaluation, Multipliers] | None = None
        while progress < 1:
            started, trial = clock.now(), ascent.multipliers
            evaluation = ascent.step(run, relaxation, _REHEATING**self.count * _COOLING**progress)
            if best is None or evaluation.value > best[0].value:
                best = evaluation, trial
            taken, since_proof = taken + 1, since_proof + 1
            stepping += clock.now() - started

            reserve = (1.3 * self.proof_steps + 2) * stepping / taken + 0.02
            by_time = self._share_spent(seconds, reserve)
            progress = by_time if to_the_end else max(taken / steps, by_time)
            can_wait = progress > 0.9 or run.seconds_left < 2.5 * reserve
            if progress >= 1 or (since_proof >= self._period(steps, progress) and not can_wait):
                started = clock.now()
                ascent.prove(run, relaxation, *best)
                best, since_proof = None, 0
                if self._is_timed:
                    self.proof_steps = (clock.now() - started) / (stepping / taken)
                    self._slowness = stepping / taken / resolution.seconds(self._nodes)
            elif self._wants_cuts(taken, progress) and ascent.renew_cuts():
                best = None

    def _share_spent(self, seconds: float, reserve: float) -> float:
        """Of the `seconds` that a round began with, less the `reserve` for its last proof."""
        if seconds == math.inf:
            return 0.0
        share = (seconds - self.run.seconds_left) / max(seconds - reserve, 1e-9)
        # As in `Run.progress`, the clock takes over from a count only if it ends the run first.
        return share if self._is_timed else 2 * share - 1

    def _period(self, steps: float, progress: float) -> float:
        """The steps between proofs. The first come early, since they find most missing arcs."""
        period = max(1.5 * self.proof_steps, 15, min(steps / 10, 500))
        return period if self.count else min(period * min(1, 0.3 + 2 * progress), 2 * steps / 3)

    def _wants_cuts(self, taken: int, progress: float) -> bool:
        has_mean_flows = self.count > 0 or taken > _TRIAL_STEPS
        is_due = taken % _CUT_PERIOD == 0 and progress < _CUTS_UNTIL
        return self.ascent.options.capacity_cuts and has_mean_flows and is_due
