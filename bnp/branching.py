"""Choosing what to branch on: fleet size, an edge or arc, or the flow into a set of customers."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tightgap.bnp.rows import ARCS, AT_LEAST, AT_MOST, Rows
from tightgap.core.arrays import Flags, Floats
from tightgap.core.tolerances import INTEGRALITY


class Candidate(NamedTuple):
    """The flow from `tails` to `heads`, which is fractional."""

    tails: Flags
    heads: Flags
    value: float
    #: The days on which it counts, and what its rows are called.
    days: Floats = np.ones(1)
    origin: str = "branch"

    @property
    def key(self) -> bytes:
        return self.tails.tobytes() + self.heads.tobytes() + self.days.tobytes()

    def on(self, days: int) -> "Candidate":
        """With a weight for each of so many days, if it has one for all."""
        return self._replace(days=np.broadcast_to(self.days, days))

    def sides(self) -> tuple[Rows, Rows]:
        down = math.floor(self.value)
        return (
            Rows.of(self.tails, self.heads, ARCS, AT_MOST, down, self.origin).on_days(self.days),
            Rows.of(self.tails, self.heads, ARCS, AT_LEAST, down + 1, self.origin).on_days(
                self.days
            ),
        )


def fractional_arcs(flow: Floats, undirected: bool) -> list[Candidate]:
    """Edges or arcs with fractional flow, those nearest a half first."""
    amounts = np.triu(flow + flow.T) if undirected else flow
    tails, heads = np.nonzero(np.abs(amounts - np.round(amounts)) > INTEGRALITY)
    order = np.argsort(np.abs(amounts[tails, heads] % 1 - 0.5), kind="stable")
    nodes, found = np.arange(len(flow)), []
    for tail, head in zip(tails[order], heads[order], strict=True):
        ends = [nodes == tail, nodes == head]
        sets = [ends[0] | ends[1]] * 2 if undirected else ends
        found.append(Candidate(sets[0], sets[1], float(amounts[tail, head])))
    return found


def fractional_sets(flow: Floats, sets: Flags) -> list[Candidate]:
    """Those of `sets` that a clearly fractional flow enters. All customers give the fleet size."""
    found = (Candidate(~inside, inside, float(flow[~inside][:, inside].sum())) for inside in sets)
    return [each for each in found if 0.05 < each.value % 1 < 0.95]


def fractional_visits(visits: Floats) -> tuple[list[Candidate], list[Candidate]]:
    """The fractional counts of routes on a day, and of visits to a customer on a day.

    `visits` is by day and node, with the routes at the depot. Those nearest a half come first.
    """
    days, nodes = np.nonzero(np.abs(visits - visits.round()) > INTEGRALITY)
    order = np.argsort(np.abs(visits[days, nodes] % 1 - 0.5), kind="stable")
    everyone, each_day, found = np.arange(visits.shape[1]), np.eye(len(visits)), ([], [])  # type: ignore[var-annotated]
    for day, node in zip(days[order], nodes[order], strict=True):
        found[int(node > 0)].append(
            Candidate(
                everyone != node, everyone == node, visits[day, node], each_day[day], "visits"
            )
        )
    return found


class Phase(NamedTuple):
    """How many candidates enter a phase of strong branching, and what gives a child's value."""

    size: int
    trial: Callable[[Rows], float]


class StrongBranching:
    """Chooses in phases: by pseudocosts, by a quick trial, by a thorough one."""

    def __init__(self) -> None:
        self._pseudocosts: dict[bytes, tuple[float, int]] = {}

    def choose(
        self,
        candidates: list[Candidate],
        value: float,
        cutoff: float,
        phases: Sequence[Phase],
    ) -> Candidate:
        """The candidate whose two children gain most together, by the product of their gains."""
        tried = sorted(
            (each for each in candidates if each.key in self._pseudocosts),
            key=lambda each: -self._expected(each),
        )[: phases[0].size // 2]
        chosen = {each.key for each in tried}
        shortlist = tried + [each for each in candidates if each.key not in chosen]
        room = max(cutoff - value, 1e-6)
        for phase, (count, trial) in enumerate(phases):
            scored = []
            for candidate in shortlist[:count] if len(shortlist) > 1 else []:
                gains = [min(max(trial(side) - value, 1e-4), room) for side in candidate.sides()]
                scored.append((gains[0] * gains[1], candidate))
                if phase == 0:
                    self._learn(candidate, gains[0] * gains[1])
            shortlist = [each for _, each in sorted(scored, key=lambda pair: -pair[0])] or shortlist
        return shortlist[0]

    def _expected(self, candidate: Candidate) -> float:
        total, count = self._pseudocosts[candidate.key]
        part = candidate.value % 1
        return (total / count) ** 2 * part * (1 - part)

    def _learn(self, candidate: Candidate, score: float) -> None:
        total, count = self._pseudocosts.get(candidate.key, (0.0, 0))
        part = candidate.value % 1
        self._pseudocosts[candidate.key] = (
            total + math.sqrt(score / max(part * (1 - part), 0.01)),
            count + 1,
        )


def by_estimated_bounds(candidates: list[Candidate], trial: Callable[[Rows], float]) -> Candidate:
    """Section 5.4.3 of the thesis: of the arcs near a half, the one whose weaker child is best."""
    below = max((each.value for each in candidates if each.value <= 0.5), default=0.5)
    above = min((each.value for each in candidates if each.value >= 0.5), default=0.5)
    near = [each for each in candidates if 0.85 * below <= each.value <= above + 0.15 * (1 - above)]
    return max(near, key=lambda each: min(map(trial, each.sides())))
