"""Why a hub problem has no solution, where one look at the data shows it."""

import numpy as np

from tightgap.core.tolerances import ROUNDING, allowed
from tightgap.instances.hub.problem import Capacities, HubLocation


def obstacle(problem: HubLocation) -> str | None:
    if problem.hubs is not None and not 1 <= problem.hubs <= problem.size:
        return f"{problem.size} nodes cannot be served by exactly {problem.hubs} hubs."
    if problem.capacity is None:
        return None
    capacities = Capacities.of(problem)
    for node in np.flatnonzero(~capacities.fits.any(axis=1)):
        return (
            f"{problem._called('Node', node)} sends {capacities.sent[node]:.12g}, "
            "and no hub has room for that beside its own flow."
        )
    largest = np.sort(problem.capacity[capacities.room >= 0])[::-1][: problem.hubs]
    if len(largest) < (problem.hubs or 0):
        return f"Only {len(largest)} nodes have the capacity for their own flow, as a hub must."
    if allowed(1 + ROUNDING) * largest.sum() < capacities.sent.sum():
        return (
            f"The nodes send {capacities.sent.sum():.12g}, but the {len(largest)} largest "
            f"possible hubs take only {largest.sum():.12g}."
        )
    return None
