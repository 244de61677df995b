"""Why a design problem has no solution, where one look at the data shows it."""

from tightgap.instances.commodities import commodity_name
from tightgap.instances.ndp_uof.problem import UserOptimalDesign


def obstacle(problem: UserOptimalDesign) -> str | None:
    """A commodity whose ends lie in different components, found by union-find."""
    leader = list(range(problem.nodes))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    a = problem._arrays
    for one, two in a.ends.tolist():
        leader[find(one)] = find(two)
    for commodity, (origin, end) in enumerate(zip(a.origin, a.destination, strict=True)):
        if find(origin) != find(end):
            name = commodity_name(problem, commodity)
            return f"There is no path for {name}, even with every edge open."
    return None
