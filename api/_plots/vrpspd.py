"""Routes on a map, and the load on board along each."""

import numpy as np
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, finish_map, layout
from tightgap.core.check import Solution
from tightgap.instances.vrpspd.checker import loads_on_board, routes_of
from tightgap.instances.vrpspd.problem import VRPSPD


def draw(figure: Figure, problem: VRPSPD, solution: Solution) -> None:
    on_map, on_board = figure.subplots(1, 2, width_ratios=(5, 4))
    points = layout(problem.distance) if problem.coordinates is None else problem.coordinates
    routes = [route for route in routes_of(solution) if route]
    few = len(routes) <= 20
    for index, route in enumerate(routes):
        stops, shade = np.array([0, *route, 0]), colour(index)
        path, width = points[stops], 1.4 if few else 0.5
        on_map.plot(*path[1:-1].T, color=shade, linewidth=width, marker="o", markersize=2 * width)
        for leg in (path[:2], path[-2:]):
            on_map.plot(*leg.T, color=shade, linewidth=width, alpha=0.7 if few else 0.1)
        if few:
            arrow = {"arrowstyle": "-|>", "color": shade, "linewidth": 0, "mutation_scale": 16}
            on_map.annotate("", path[:2].mean(axis=0), path[0], arrowprops=arrow)
        travelled = np.cumsum([0, *problem._distances.between(stops[:-1], stops[1:])])
        loads = loads_on_board(problem, route)
        on_board.stairs(loads, travelled, baseline=None, color=shade, linewidth=width)
    on_map.plot(*points[0], "ks", markersize=8)
    finish_map(on_map, problem, points, "Routes", placed=problem.coordinates is not None)
    on_board.axhline(problem.capacity, color="black", linestyle="--", linewidth=1, label="capacity")
    on_board.set(title="Load on board", xlabel="distance travelled", ylabel="load")
    on_board.set_ylim(bottom=0)
    on_board.legend(loc="lower right")
