"""The wells as column generation sees them. The master minimises, so a visit costs minus its oil.

Days differ only in where they stand in the horizon, so a master with every day is slow and highly
degenerate. For a bound, days are grouped into classes, and the routes of a class are added together
whichever of its days they are driven on. The refill rule then becomes a few rows that every
schedule keeps, such as "at most 3 visits in all", so the grouped master is a relaxation.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tightgap.bnp.lp import SideSetting
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.pricing.network import Network, Prices
from tightgap.bnp.rows import ARCS, AT_MOST, EXACTLY, Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.run import Run
from tightgap.core.tolerances import allowed
from tightgap.instances.prp_ump.problem import WellRouting, most_visits, usable_arcs
from tightgap.solvers.program import Matrix
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Scale, common_step, power_of_two

#: The quick bound in the master's units, which puts its tolerances far below a well's oil.
_MAGNITUDE = 1e5
#: Triangles are checked for up to so many wells.
_CHECKED = 400


class ScaledWells:
    def __init__(self, problem: WellRouting, run: Run, side: Side | None = None) -> None:
        self.side = side
        self.problem, self.run, self.nodes = problem, run, problem.size + 1
        none, time = np.zeros(self.nodes), problem.travel + problem.service
        self.network = Network(none, none, 0.0, time, allowed(problem.shift))
        self.allowed = usable_arcs(problem)
        # A well with more oil than the bound is in no schedule, and must not set the scale.
        magnitude, oil = abs(run.ledger.bound or 1.0), problem.oil * (most_visits(problem) > 0)
        # A modeller's costs can take any amount off the oil, so the objective may be negative.
        lowest = min(0.0, run.ledger.objective or 0.0)
        if side is None:
            self.allowed[:, oil > allowed(magnitude)] = False
            oil[oil > allowed(magnitude)] = 0
        else:
            magnitude = max(magnitude, -lowest, oil.max())
        unit = power_of_two(magnitude / _MAGNITUDE)
        self.cost: Floats = np.tile(-oil / unit, (self.nodes, 1))
        least = float(oil.min(where=oil > 0, initial=magnitude))
        self.scale = Scale(-unit, common_step(oil) / unit, 1.0, magnitude, least=least / unit)
        if side is not None and side.has_costs:
            self.scale = Scale(-unit, 0.0, 1.0 - 2 * lowest / unit)
        elif side is not None:
            self.scale = replace(self.scale, magnitude=0.0)
        #: Whether a route less one of its wells is always a route too.
        self.can_skip = problem.allow_idle and self._is_metric()

    def _is_metric(self) -> bool:
        problem, time = self.problem, self.network.time
        if problem._distances.stated is None:
            return True
        slack = 1e-13 * problem.shift
        return self.nodes <= _CHECKED and not any(
            ((time[:, [well]] + time[well] + slack < time) & self.allowed[:, [well]]).any()
            for well in range(1, self.nodes)
        )

    def groupings(self) -> list[Ints]:
        """Ever finer classes of days, for bounds. The days of a class share their columns.

        In the first, all days are alike. The second has two classes. A well reaches its greatest
        number of visits only if they fall on certain days, and a visit on another day leaves room
        for one fewer. The days where that loses much oil form one class, and the rest the other.
        The last grouping pairs each day with its mirror image. That is as strong as telling all
        days apart, since a schedule may be run backwards.
        """
        problem, days = self.problem, np.arange(self.problem.days)
        span, visits = problem.refill[:, None] + 1, most_visits(problem)[:, None]
        lost = problem.oil @ np.maximum(0, visits - (days // span + 1 + days[::-1] // span))
        mirrored = np.minimum(days, days[::-1])
        awkward = (lost > (lost.min() + lost.max()) / 2).astype(np.int64)
        found = [0 * days, *[awkward] * bool(awkward.any() and mirrored.max() > 1)]
        return found + [mirrored] * bool(mirrored.any())

    def model_rows(self, classes: Ints) -> Rows:
        """The units per day and the visits per refill window, with each day in the given class."""
        problem, each = self.problem, np.eye(self.nodes, dtype=bool)
        sizes, sense = np.bincount(classes), AT_MOST if problem.allow_idle else EXACTLY
        fleet = Rows.of(
            each[[0] * len(sizes)], ~each[0], ARCS, sense, problem.units * sizes, "model"
        ).on_days(np.eye(len(sizes)))
        wells, weights, limits = self.refill_rows(classes)
        refills = Rows.of(~each[wells], each[wells], ARCS, AT_MOST, limits, "model")
        return fleet + refills.on_days(weights)

    def refill_rows(self, classes: Ints) -> tuple[Ints, Floats, Floats]:
        """By row: its well, the weight of a visit in each class, and its limit."""
        problem, sizes, visits = self.problem, np.bincount(classes), most_visits(self.problem)
        wells = np.flatnonzero(visits)
        spans = np.minimum(problem.days, problem.refill[wells] + 1).tolist()
        rows = {span: _refill_rows(classes, span) for span in set(spans)}
        table = np.vstack([np.zeros((0, len(sizes) + 1)), *(rows[span] for span in spans)])
        return wells.repeat([len(rows[span]) for span in spans]), table[:, :-1], table[:, -1]


def _refill_rows(classes: Ints, span: int) -> Floats:
    """Weights by class and then a limit, for a well that allows one visit in so many days.

    With one or two classes, a row's limit is the greatest weight that any pattern of visits has,
    found by a dynamic program over the days. More classes must be single days, or days with their
    mirror images. The rows are then the refill windows, averaged over each class.
    """
    sizes = np.bincount(classes)
    if len(sizes) > 2:
        shares = np.eye(len(sizes))[classes] / sizes
        windows = np.unique(sliding_window_view(shares, span, axis=0).sum(axis=2), axis=0)
        return np.column_stack([windows, np.ones(len(windows))])
    rows: list[tuple[int, ...]] = []
    for weights in [(1,)] if len(sizes) == 1 else [(1, 0), (0, 1), (1, 1), (1, 2), (2, 1), (2, 3)]:
        best = [0] * (len(classes) + span)
        for day in reversed(range(len(classes))):
            best[day] = max(best[day + 1], weights[classes[day]] + best[day + span])
        # A row that is a sum of others says nothing new.
        if not any(
            (*np.add(one[:-1], two[:-1]), one[-1] + two[-1]) == (*weights, best[0])
            for one, two in combinations(rows, 2)
        ):
            rows.append((*weights, best[0]))
    return np.array(rows, float)


class WellMaster(RouteMaster):
    """Where it is safe, pricing leaves out the wells whose duals take all their oil."""

    def __init__(self, instance: ScaledWells, rows: Rows, setting: SideSetting | None) -> None:
        symmetric = instance.problem._distances.is_symmetric
        on_arcs = (rows.origin == "arc").any()
        super().__init__(
            instance.run, instance.cost, rows, _MAGNITUDE, symmetric and not on_arcs, setting
        )
        self._day_count = instance.problem.days
        self._can_skip = instance.can_skip and not on_arcs

    def prices(self, duals: Floats, allowed: Flags, day: int = 0) -> Prices:
        prices = super().prices(duals, allowed, day)
        if self._can_skip:
            worthless = prices.arcs[1:].min(axis=0, initial=np.inf) >= 0
            worthless &= allowed[1:].any(axis=0)
            worthless[0] = False
            prices.arcs[:, worthless] = prices.arcs[worthless] = np.inf
        return prices

    def uses(self, side: Side, routes: Ints, days: Ints) -> Matrix:
        """A decision is a visit to a well on a day."""
        route, at = np.nonzero(routes)
        return side.uses(route, routes[route, at] * self._day_count + days[route], len(routes))

    def charge(self, arcs: Floats, decisions: Ints, charges: Floats, day: int) -> None:
        wells, days = np.divmod(decisions, self._day_count)
        arcs[:, wells[days == day]] += charges[days == day]
