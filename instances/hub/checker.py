"""The rules and the cost of an allocation, written out plainly. No solver shares this code."""

import math

import numpy as np

from tightgap.core.check import Check, Solution
from tightgap.core.tolerances import allowed
from tightgap.instances.hub.problem import HubLocation
from tightgap.instances.validation import indices


def allocation_of(solution: Solution) -> list[int]:
    return indices("allocation", solution.get("allocation"), '{"allocation": [hub of node 0, ...]}')


def check(problem: HubLocation, solution: Solution) -> Check:
    allocation, label = allocation_of(solution), problem.label
    if len(allocation) != problem.size:
        return Check(
            None, (f"{len(allocation)} nodes are allocated, but there are {problem.size}",)
        )
    if strangers := [hub for hub in allocation if not 0 <= hub < problem.size]:
        return Check(None, tuple(f"{hub} is not a node" for hub in dict.fromkeys(strangers)))
    broken = [
        f"node {label(node)} is allocated to {label(hub)}, which is not allocated to itself"
        for node, hub in enumerate(allocation)
        if allocation[hub] != hub
    ]
    if problem.hubs not in (None, count := len(set(allocation))):
        broken.append(f"there are {count} hubs, but there must be {problem.hubs}")
    if problem.capacity is not None:
        loads = np.bincount(allocation, problem.flow.sum(axis=1), problem.size)
        broken += [
            f"hub {label(hub)} collects {loads[hub]:.12g}, "
            f"but its capacity is {problem.capacity[hub]:.12g}"
            for hub in np.flatnonzero(loads > allowed(1.0) * problem.capacity)
        ]
    parts = cost_parts(problem, allocation)
    return Check(math.fsum(parts.values()), tuple(broken), parts)


def cost_parts(problem: HubLocation, allocation: list[int]) -> dict[str, float]:
    flow, distance, nodes = problem.flow, problem.distance, np.arange(problem.size)
    between_hubs = distance[np.ix_(allocation, allocation)]
    return {
        "fixed": float(problem.fixed_cost[sorted(set(allocation))].sum()),
        "collection": problem.collection * float((flow * distance[nodes, allocation, None]).sum()),
        "transfer": problem.transfer * float((flow * between_hubs).sum()),
        "distribution": problem.distribution * float((flow * distance[allocation, nodes]).sum()),
    }
