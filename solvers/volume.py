"""The volume algorithm of Barahona and Anbil (2000), which maximises a Lagrangian bound.

It is a subgradient method that steps from the best multipliers so far, along a running mean of the
subgradients. The same mean of the relaxation's solutions estimates the LP's solution. Any
multipliers give a valid bound, so nothing here bears on validity.

A relaxation writes its own kernel around three calls:

    propose(volume, goal)                 # fills volume.trial
    value = ...                           # its bound at volume.trial; fills volume.subgradient
    update(volume, value, weight)         # `weight` is this step's share in the running means
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats, Records, records
from tightgap.core.jit import step


@dataclass(frozen=True)
class VolumeParameters:
    """A step is `step_size` times the one that would reach the goal if the bound were linear."""

    #: The first step size. It never passes 2.
    step_size: float = 0.1
    #: What it is multiplied by after a step that raises the bound.
    growth: float = 1.1
    #: Whether it grows only if the new subgradient points the same way as the mean.
    needs_agreement: bool = True
    #: What it is multiplied by after each `patience` steps in a row that do not.
    decay: float = 0.66
    patience: int = 10
    #: Whether the multipliers are those of inequalities, and so may not be negative.
    nonnegative: bool = False
    #: A direction that has all but vanished is taken to have this square norm, or the step would
    #: be huge.
    least_square_norm: float = 0.0


class Volume(NamedTuple):
    #: The best multipliers so far, and those being tried.
    multipliers: Floats
    trial: Floats
    #: The subgradient at `trial`, and the running mean of all subgradients.
    subgradient: Floats
    direction: Floats
    #: By multiplier, a factor on its steps; empty where all are 1.
    metric: Floats
    #: One record: the parameters, and `bound`, `steps`, `idle` and the direction's `square_norm`.
    state: Records

    @property
    def bound(self) -> float:
        return float(self.state[0]["bound"])

    @property
    def step_size(self) -> float:
        return float(self.state[0]["step_size"])


def new_volume(
    multipliers: Floats, parameters: VolumeParameters, metric: Floats | None = None
) -> Volume:
    """The flat array `multipliers` is improved in place."""
    fields = {name: type(value) for name, value in vars(parameters).items()}
    state = records(1, **fields, bound=float, steps=int, idle=int, square_norm=float)
    for name, value in vars(parameters).items():
        state[name] = value
    state["bound"] = -np.inf
    trial, subgradient, direction = np.zeros((3, len(multipliers)))
    metric = np.zeros(0) if metric is None else metric
    return Volume(multipliers, trial, subgradient, direction, metric, state)


@step
def propose(volume: Volume, goal: float) -> None:
    """Step from the best multipliers towards `goal`. The first call leaves them as they are."""
    state, best, direction = volume.state[0], volume.multipliers, volume.direction
    has_metric, floor = len(volume.metric) > 0, 0.0 if state.nonnegative else -np.inf
    square_norm = 0.0
    for at in range(len(best)):
        can_move = (best[at] > floor) | (direction[at] > 0)
        square_norm += direction[at] ** 2 * (volume.metric[at] if has_metric else 1.0) * can_move
    state.square_norm = square_norm
    length = 0.0
    if state.steps and square_norm > 0:
        length = state.step_size * (goal - state.bound) / max(square_norm, state.least_square_norm)
    for at in range(len(best)):
        move = length * direction[at] * (volume.metric[at] if has_metric else 1.0)
        volume.trial[at] = max(floor, best[at] + move)


@step
def shortening_weight(volume: Volume) -> float:
    """The weight of the new subgradient that would make the direction shortest."""
    along = square = 0.0
    for at in range(len(volume.direction)):
        factor = volume.metric[at] if len(volume.metric) else 1.0
        along += volume.subgradient[at] * volume.direction[at] * factor
        square += volume.subgradient[at] ** 2 * factor
    square_norm = volume.state[0].square_norm
    apart = square_norm - 2 * along + square
    return (square_norm - along) / apart if apart > 0 else 1.0


@step
def update(volume: Volume, value: float, weight: float) -> None:
    """Take in the bound and the subgradient at the trial multipliers, and adapt the step size."""
    state, direction = volume.state[0], volume.direction
    agreement = 0.0
    if state.needs_agreement:
        for at in range(len(direction)):
            factor = volume.metric[at] if len(volume.metric) else 1.0
            agreement += volume.subgradient[at] * direction[at] * factor
    for at in range(len(direction)):
        direction[at] += weight * (volume.subgradient[at] - direction[at])
    state.steps += 1
    state.idle += 1
    if value > state.bound:
        state.bound, state.idle = value, 0
        state.step_size = min(2.0, state.step_size * (state.growth if agreement >= 0 else 1.0))
        for at in range(len(direction)):
            volume.multipliers[at] = volume.trial[at]
    elif state.idle % state.patience == 0:
        state.step_size *= state.decay
