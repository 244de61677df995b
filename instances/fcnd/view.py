"""A static network as a `Design`: each commodity has a copy of it."""

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.instances.design.network import Design, design_of, flow_on
from tightgap.instances.design.view import FlowView, neat, require_few_pairs
from tightgap.instances.fcnd.problem import FixedChargeDesign


class StaticView(FlowView):
    def __init__(self, problem: FixedChargeDesign) -> None:
        a, nodes = problem._arrays, problem.nodes
        pairs = len(a.origin) * max(len(a.tail), nodes)
        require_few_pairs(pairs, "a commodity and an arc", "Merge or drop small commodities.")
        moves = (a.quantity > 0) & (a.origin != a.destination)
        origin, end = a.origin[:, None], a.destination[:, None]
        usable = (a.head != origin) & (a.tail != end) & (a.tail != a.head) & (a.capacity > 0)
        owner, arc = np.nonzero(usable & moves[:, None])
        first = nodes * np.arange(len(a.origin) + 1)
        self.design = design_of(
            (a.fixed_cost, a.capacity, 1),
            (
                a.quantity * moves,
                first[:-1] + a.origin,
                first[:-1] + np.where(moves, a.destination, a.origin),
                first,
            ),
            (
                owner,
                arc,
                first[owner] + a.tail[arc],
                first[owner] + a.head[arc],
                a.unit_costs[a.cost_row[owner], arc],
            ),
            ordered=False,
        )

    def solution(self, design: Design, flow: Floats) -> Solution:
        used = np.flatnonzero(flow)
        rows = zip(
            design.owner[used].tolist(), design.arc[used].tolist(), neat(flow[used]), strict=True
        )
        return {"open": np.unique(design.arc[used]).tolist(), "flows": [*map(list, rows)]}

    def flow(self, design: Design, solution: Solution) -> Floats:
        return flow_on(design, *np.array(solution["flows"], float).reshape(-1, 3).T)
