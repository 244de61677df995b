"""The way between a problem's solutions and flows on its `Design`."""

from abc import ABC, abstractmethod

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.instances.design.network import MOST_PAIRS, Design


class FlowView(ABC):
    """Both methods also take a design that keeps only some pairs of this one."""

    design: Design

    @abstractmethod
    def solution(self, design: Design, flow: Floats) -> Solution:
        """The flow by pair as a solution, with just the vehicles that it needs."""

    @abstractmethod
    def flow(self, design: Design, solution: Solution) -> Floats:
        """A solution's flow by pair. Some of it is lost if the design lacks a pair that it uses."""


def require_few_pairs(count: float, what: str, remedy: str) -> None:
    if count > MOST_PAIRS:
        raise InputError(
            f"there are {count:,.0f} pairs of {what}, and the methods take {MOST_PAIRS:,}. {remedy}"
        )


def neat(amounts: Floats) -> list[float]:
    """Without the noise in their last digits, so that 215.99999999999997 reads 216."""
    exact = np.asarray(amounts, float)
    short = np.array([float(f"{amount:.12g}") for amount in exact.tolist()])
    return np.where(np.abs(short - exact) <= 3e-14 * np.abs(exact), short, exact).tolist()  # type: ignore[no-any-return]
