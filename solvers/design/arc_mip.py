"""The strong model of a `Design` as arrays, for MIPs that are built many times or are large."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from tightgap.core.arrays import Floats
from tightgap.core.run import Run
from tightgap.instances.design.network import Design, tidied
from tightgap.solvers.mip import MIP, Verdict
from tightgap.solvers.program import Program
from tightgap.solvers.side import Side


class ArcMIP:
    """Its columns are the pairs' shares of their commodities, and then the arcs' vehicles."""

    def __init__(self, design: Design, fewest: Floats, side: Side | None = None) -> None:
        """`fewest` is the least number of vehicles by arc."""
        self.design = d = design
        self.nodes = 0
        self._quantity, pairs = d.quantity[d.owner], np.arange(len(d.arc))
        is_free = d.is_free
        if side is not None:
            is_free[side.decisions] = False
        charged = np.flatnonzero(~is_free[d.arc])
        self._arcs, which = np.unique(d.arc[charged], return_inverse=True)
        linked = fewest[d.arc[charged]] == 0
        slots, arcs, links = d.first_slot[-1], np.arange(len(self._arcs)), np.arange(linked.sum())
        blocks: list[tuple[Any, Any, Any]] = [
            (d.tail, pairs, 1.0),
            (d.head, pairs, -1.0),
            (slots + which, charged, self._quantity[charged] / d.capacity[d.arc[charged]]),
            (slots + arcs, len(pairs) + arcs, -1.0),
            (slots + len(arcs) + links, charged[linked], 1.0),
            (slots + len(arcs) + links, len(pairs) + which[linked], -1.0),
        ]
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        )
        upper = np.zeros(slots + len(arcs) + len(links))
        upper[d.source] += 1
        upper[d.sink] -= 1
        matrix = coo_array((values, (rows, columns)), (len(upper), len(pairs) + len(arcs))).tocsr()
        self.program = Program(
            cost=np.concatenate([d.cost * self._quantity, d.fixed[self._arcs]]),
            offset=0.0,
            lower=np.concatenate([np.zeros(len(pairs)), fewest[self._arcs]]),
            upper=np.concatenate([np.ones(len(pairs)), d.most[self._arcs]]),
            integer=np.arange(len(pairs) + len(arcs)) >= len(pairs),
            matrix=matrix,
            row_lower=np.where(np.arange(len(upper)) < slots, upper, -np.inf),
            row_upper=upper,
        )
        self._has_side = side is not None
        if side is not None:
            uses = side.uses(len(pairs) + arcs, self._arcs, len(pairs) + len(arcs))
            self.program = side.attached_to(self.program, uses)

    def solve(
        self,
        run: Run,
        start: Floats | None,
        on_flow: Callable[[Floats], object],
        on_bound: Callable[[float], None] | None = None,
    ) -> Verdict:
        """`run`'s iterations are nodes. Without `on_bound` it is a quick probe for solutions."""
        pairs = len(self._quantity)

        def offer(x: Floats) -> None:
            running = np.ones(len(self.design.fixed), bool)
            running[self._arcs] = x[pairs : pairs + len(self._arcs)] > 0.5
            flow = tidied(self.design, x[:pairs] * running[self.design.arc] * self._quantity)
            if self.design.carries_all(flow):
                on_flow(flow)

        whole = None
        if start is not None and not self._has_side:
            vehicles = np.maximum(
                self.design.vehicles(start)[self._arcs], self.program.lower[pairs:]
            )
            whole = np.concatenate([start / self._quantity, vehicles])
        # A start would lack the modeller's variables, so the best solution serves as a cutoff.
        cutoff = (run.ledger.objective or math.inf) if self._has_side else math.inf
        counted = run.iterations
        with run.timing("mip"):
            mip = MIP(self.program, offer, on_bound, whole, cutoff, is_polished=on_bound is None)
            verdict = mip.solve(run)
        self.nodes = run.iterations - counted
        return verdict
