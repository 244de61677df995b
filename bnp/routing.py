"""What branch-cut-and-price needs of a routing instance. Node 0 is the depot of whichever day.

The LPs need costs of one magnitude, and a matrix may hold 1e18 for "no road". So a search looks
only for solutions below a ceiling, which is at most `_WINDOW` times the known bound, and drops the
arcs above it. If it finds none, the ceiling is a bound, and the next search looks higher.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.lp import SideSetting
from tightgap.bnp.master import RouteMaster
from tightgap.bnp.pricing.network import Network
from tightgap.bnp.rows import Rows
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.core.run import Run
from tightgap.solvers.program import Box
from tightgap.solvers.side import Side
from tightgap.solvers.tree import Scale, common_step, power_of_two

#: Costs are scaled so that a solution's arcs average about this, far above the LP's tolerances.
_TYPICAL_ARC = 100
_WINDOW = 1e4


class ScaledInstance(ABC):
    run: Run
    side: Side | None
    nodes: int
    #: Whether a route costs what its reverse does, and rows count both alike.
    symmetric: bool
    #: By day, as `ColumnGeneration` takes them.
    networks: Sequence[Network | None]
    fleet: list[int]
    capacity_cuts: CapacityCuts
    #: What an earlier search has added to the ng-sets.
    ng_sets: Flags | bool = False

    def _set_scale(self, costs: Floats, usable: Flags) -> None:
        """From the true costs, which are by arc or else by day and arc."""
        ledger, lengths = self.run.ledger, np.where(usable, costs, 0.0)
        by_arc = lengths if lengths.ndim == 2 else lengths.max(axis=0)
        dearest = ledger.objective or float(by_arc[1:].max(axis=1).sum() + by_arc[0].sum()) or 1.0
        floor = max(ledger.bound or 0.0, float(lengths.min(where=lengths > 0, initial=dearest)))
        magnitude = min(dearest, 100 * floor)
        unit = power_of_two(magnitude / (_TYPICAL_ARC * self.nodes))
        is_partial = dearest > _WINDOW * floor
        ceiling = _WINDOW * floor if is_partial else 1.01 * dearest + unit

        #: The arcs that a better solution may use, and cuts that hold for all solutions.
        self.allowed: Flags = usable & (costs <= ceiling)
        self.cuts = Rows.none(self.nodes)
        self.cost: Floats = np.minimum(costs, 2 * ceiling) / unit
        step = 0.0 if self.side and self.side.has_costs else common_step(costs[self.allowed])
        self.scale = Scale(unit, step / unit, ceiling / unit, magnitude, is_partial)

    def side_setting(self, box: Box | None) -> SideSetting | None:
        return None if self.side is None else SideSetting(self.side, self.scale.unit, box)

    def new_master(
        self, rows: Rows, artificial_cost: float, undirected: bool, box: Box | None
    ) -> RouteMaster:
        return RouteMaster(
            self.run, self.cost, rows, artificial_cost, undirected, self.side_setting(box)
        )

    def first_networks(self) -> Sequence[Network | None]:
        """Those to price on at first, which may leave loads out."""
        return self.networks

    def first_memory(self, size: int) -> Flags:
        """The ng-sets, which all days share."""
        memory = np.zeros((self.nodes, self.nodes), bool)
        distance = self.cost if self.cost.ndim == 2 else self.cost.min(axis=0)
        for day, network in enumerate(self.first_networks()):
            if network is not None:
                memory |= network.first_memory(distance, 0 if day else size)
        return memory | self.ng_sets

    @abstractmethod
    def model_rows(self, fewest_vehicles: bool) -> Rows: ...

    @abstractmethod
    def first_routes(self) -> tuple[Ints, Ints]:
        """The master's first columns, and their days."""

    @abstractmethod
    def solution_of(self, routes: Ints, days: Ints) -> Solution: ...
