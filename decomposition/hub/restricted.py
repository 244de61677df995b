"""Hub location under a modeller's rows, on the few allocations that a search has left.

With a handful of hubs the three-index flow model is small (see `models.hub.flow`), and a solver's
own cuts do well on rows such as capacities. It is built here as arrays, since it is built often.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from tightgap.core.arrays import Flags, Floats
from tightgap.core.run import Run
from tightgap.instances.hub.problem import Capacities, HubLocation, allocation_costs, transfer_rates
from tightgap.solvers.mip import MIP
from tightgap.solvers.program import Program
from tightgap.solvers.side import Side


def with_hubs_implied(side: Side, size: int) -> Side:
    """Tighten each capacity Σ a[i] z[i,k] ≤ b to Σ a[i] z[i,k] ≤ b z[k,k].

    If k is no hub the left side is 0, so no solution is lost. But the LP can then no longer have a
    whole hub's capacity for a share of its fixed cost.
    """
    program, count = side.program, len(side.decisions)
    limits, matrix = program.row_upper.copy(), program.matrix.tolil()
    for row in np.flatnonzero((limits > 0) & np.isinf(program.row_lower)):
        columns = np.array(matrix.rows[row])
        if not len(columns) or columns.max() >= count:
            continue
        hubs = np.unique(side.decisions[columns] % size)
        own = np.flatnonzero(side.decisions == hubs[0] * (size + 1))
        if len(hubs) == len(own) == 1:
            matrix[row, own[0]] -= limits[row]
            limits[row] = 0.0
    return replace(side, program=replace(program, matrix=matrix.tocsr(), row_upper=limits))


class RestrictedHubMIP:
    """Columns: z[i,k] where allowed, and for each of those the share of i's flow from k to l."""

    def __init__(self, problem: HubLocation, allowed: Flags, side: Side) -> None:
        size, live = problem.size, np.flatnonzero(allowed.diagonal())
        self.nodes, self.hubs = nodes, hubs = np.nonzero(allowed & allowed.diagonal())
        rates, count, width = transfer_rates(problem), len(nodes), len(live)
        sent = rates.sum(axis=1)
        z, at, column = np.arange(count), np.searchsorted(live, hubs), np.full((size, size), -1)
        column[nodes, hubs] = z
        of_z, to = np.divmod(np.arange(count * width), width)
        y, sends = count + np.arange(count * width), sent[nodes] > 0
        sender, receiver = np.nonzero(rates[:, nodes])

        leaves, reaches = size + count, size + 2 * count
        within = reaches + size * width
        last = within + width
        blocks: list[tuple[Any, Any, Any]] = [
            (nodes, z, 1.0),  # Each node is allocated once,
            (size + z, z, 1.0),  # to a hub.
            (size + z, column[hubs, hubs], -1.0),
            (leaves + of_z, y, 1.0),  # Its flow leaves its hub,
            (leaves + z, z, -1.0 * sends),
            (reaches + nodes[of_z] * width + to, y, 1.0),  # and reaches the hubs of its receivers.
            (
                reaches + sender * width + at[receiver],
                receiver,
                -rates[sender, nodes[receiver]] / sent[sender],
            ),
            (within + at, z, Capacities.of(problem).row_entries(nodes, hubs)),  # It fits there.
            (last, column[live, live], 1.0),
        ]
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        )
        lower, upper = np.zeros((2, last + 1))
        lower[:size], upper[:size], lower[size:leaves] = 1, 1, -np.inf
        lower[within:last] = -np.inf
        lower[last], upper[last] = problem.hubs or 0, problem.hubs or size
        total = count + len(y)
        matrix = coo_array((values, (rows, columns)), (last + 1, total)).tocsr()
        matrix.eliminate_zeros()
        transfers = sent[nodes[of_z]] * problem.distance[hubs[of_z], live[to]]
        costs = np.append(allocation_costs(problem)[nodes, hubs], transfers)
        own = Program(
            costs,
            0.0,
            np.zeros(total),
            np.ones(total),
            np.arange(total) < count,
            matrix,
            lower,
            upper,
        )
        self.program = side.attached_to(own, side.uses(z, nodes * size + hubs, total))

    def solve(self, run: Run, prove: Callable[[float], None] | None = None) -> None:
        """Only solutions that beat the ledger's are looked for."""

        def offer(x: Floats) -> None:
            run.ledger.offer({"allocation": self.hubs[x[: len(self.hubs)] > 0.5].tolist()})

        with run.timing("mip"):
            MIP(self.program, offer, prove, cutoff=run.ledger.objective or math.inf).solve(run)
