"""A terminal as a `Design`: each destination's freight takes one link, or the arc that holds it."""

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.check import Solution
from tightgap.instances.design.network import Design, design_of
from tightgap.instances.design.view import FlowView, neat, require_few_pairs
from tightgap.instances.dispatch.problem import Dispatch


class TerminalView(FlowView):
    def __init__(self, problem: Dispatch) -> None:
        require_few_pairs(problem.route_cost.size, "a link and a destination", "Merge some.")
        costs = np.vstack([problem.route_cost, problem.hold_cost]).T
        capacity, waits = np.append(problem.capacity, np.inf), problem.demand > 0
        useful = (costs < costs[:, -1:]) & (capacity > 0)
        useful[:, -1] = True
        owner, arc = np.nonzero(useful & waits[:, None])
        first = 2 * np.arange(len(costs) + 1)
        self.design = design_of(
            (np.append(problem.fixed_cost, 0), capacity, 1),
            (problem.demand, first[:-1], first[:-1] + waits, first),
            (owner, arc, 2 * owner, 2 * owner + 1, costs[owner, arc]),
            ordered=True,
        )

    def solution(self, design: Design, flow: Floats) -> Solution:
        shipped = np.zeros((len(design.fixed), len(design.quantity)))
        shipped[design.arc, design.owner] = flow
        return solution_of(shipped[:-1])

    def flow(self, design: Design, solution: Solution) -> Floats:
        shape = len(design.fixed) - 1, len(design.quantity)
        shipped = np.array(solution["shipped"], float).reshape(shape)
        left = np.maximum(0, design.quantity - shipped.sum(axis=0))
        return np.asarray(np.vstack([shipped, left])[design.arc, design.owner])


def solution_of(shipped: Floats) -> Solution:
    shipped, used = shipped.copy(), np.nonzero(shipped)
    shipped[used] = neat(shipped[used])
    return {"open": np.unique(used[0]).tolist(), "shipped": shipped.tolist()}
