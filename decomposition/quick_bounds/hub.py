"""A bound that takes a moment at any size."""

import numpy as np

from tightgap.core.run import Run
from tightgap.core.tolerances import ROUNDING
from tightgap.instances.hub.problem import HubLocation, allocation_costs
from tightgap.instances.validation import LARGEST


def quick_bound(problem: HubLocation, run: Run) -> float:
    """Each node is a hub, or reaches one no nearer than its nearest neighbour."""
    costs = np.minimum(allocation_costs(problem), LARGEST**3)  # A forbidden one is infinite.
    as_hub = costs.diagonal().copy()
    np.fill_diagonal(costs, np.inf)
    as_spoke = costs.min(axis=1)
    order = np.argsort(as_hub - as_spoke)
    hubs = problem.hubs or max(1, int((as_hub < as_spoke).sum()))
    bound = as_hub[order[:hubs]].sum() + as_spoke[order[hubs:]].sum()
    if not problem._has_matrix:
        # Between coordinates no way is shorter than the direct one, at the lowest of the rates.
        rate = min(problem.collection, problem.transfer, problem.distribution)
        direct = rate * (problem.flow * problem.distance).sum()
        bound = max(bound, direct + np.sort(problem.fixed_cost)[: problem.hubs or 1].sum())
    return float(bound) * (1 - ROUNDING)
