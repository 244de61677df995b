"""The quick bound of network design with user-optimal flows."""

from tightgap.core.graph import dijkstra, graph_of, new_paths
from tightgap.core.run import Run
from tightgap.instances.ndp_uof.problem import UserOptimalDesign


def quick_bound(problem: UserOptimalDesign, run: Run) -> float:
    """Cheapest paths, with each edge's fixed cost shared evenly among all commodities."""
    a = problem._arrays
    graph, total = graph_of(problem.nodes, a.ends), 0.0
    paths, shares = new_paths(graph), a.fixed_cost / max(1, len(a.origin))
    for origin, end, quantity, row in zip(
        a.origin, a.destination, a.quantity, a.cost_row, strict=True
    ):
        dijkstra(graph, quantity * a.unit_costs[row] + shares, origin, end, paths)
        total += paths.distance[end]
    return total * (1 - 1e-12)
