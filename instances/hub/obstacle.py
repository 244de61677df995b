"""Why a hub problem has no solution, where one look at the data shows it."""

from tightgap.instances.hub.problem import HubLocation


def obstacle(problem: HubLocation) -> str | None:
    if problem.hubs is not None and not 1 <= problem.hubs <= problem.size:
        return f"{problem.size} nodes cannot be served by exactly {problem.hubs} hubs."
    return None
