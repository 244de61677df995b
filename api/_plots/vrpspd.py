"""Routes on a map, and the load on board along each."""

import numpy as np
from matplotlib.figure import Figure

from tightgap._plots.canvas import MOST_NAMED_ROUTES, colour, draw_route, finish_map, layout
from tightgap.core.check import Solution
from tightgap.instances.vrpspd.checker import loads_on_board, routes_of
from tightgap.instances.vrpspd.problem import VRPSPD


def draw(figure: Figure, problem: VRPSPD, solution: Solution) -> None:
    on_map, on_board = figure.subplots(1, 2, width_ratios=(5, 4))
    points = layout(problem.distance) if problem.coordinates is None else problem.coordinates
    routes = [route for route in routes_of(solution) if route]
    few = len(routes) <= MOST_NAMED_ROUTES
    for index, route in enumerate(routes):
        stops, shade, width = np.array([0, *route, 0]), colour(index), 1.4 if few else 0.5
        draw_route(on_map, points[stops], index, len(routes))
        travelled = np.cumsum([0, *problem._distances.between(stops[:-1], stops[1:])])
        loads = loads_on_board(problem, route)
        name = f"route {index + 1}" if few else None
        on_board.stairs(loads, travelled, baseline=None, color=shade, linewidth=width, label=name)
    on_map.plot(*points[0], "ks", markersize=8)
    depots = [0] if problem.labels else []
    finish_map(on_map, problem, points, "Routes", problem.coordinates is not None, depots)
    on_board.axhline(problem.capacity, color="black", linestyle="--", linewidth=1, label="capacity")
    on_board.set(title="Load on board", xlabel="distance travelled", ylabel="load")
    on_board.set_ylim(bottom=0)
    on_board.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
