"""The routes by day, and a calendar of visits."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tightgap._plots.canvas import MOST_NAMED_ROUTES, colour, keep_shapes, layout, name_ticks
from tightgap.core.check import Solution
from tightgap.instances.prp_ump.problem import WellRouting

_MOST_MAPS, _MOST_NAMED_VISITS = 20, 60


def draw(figure: Figure, problem: WellRouting, solution: Solution) -> None:
    halves = figure.add_gridspec(1, 2, width_ratios=(5, 2))
    points = layout(problem.travel) if problem.coordinates is None else problem.coordinates
    days = solution["days"][:_MOST_MAPS]
    columns = math.ceil(math.sqrt(1.4 * len(days)) - 0.4)
    grid = halves[0].subgridspec(math.ceil(len(days) / columns), columns)
    sizes = 2 + 40 * problem.oil / (problem.oil.max() or 1) / columns
    is_named = sum(len(route) for routes in days for route in routes) <= _MOST_NAMED_VISITS
    for day, routes in enumerate(days):
        axes = figure.add_subplot(grid[day])
        axes.scatter(points[:, 0], points[:, 1], s=sizes, c="0.7", linewidths=0)
        for unit, route in enumerate(routes):
            axes.plot(*points[[0, *route, 0]].T, color=colour(unit), linewidth=1.2)
            for well in route if is_named else ():
                axes.annotate(
                    problem.label(well),
                    points[well],
                    (2, 2),
                    textcoords="offset points",
                    fontsize=7,
                    parse_math=False,
                )
        axes.plot(*points[0], "ks", markersize=5)
        oil = sum(problem.oil[route].sum() for route in routes)
        axes.set(xticks=[], yticks=[])
        keep_shapes(axes, problem, points)
        axes.set_title(f"day {day}: {oil:.6g}", fontsize=9)

    visits = [
        (well, day, unit)
        for day, routes in enumerate(solution["days"])
        for unit, route in enumerate(routes)
        for well in route
    ]
    well, when, by_unit = np.array(visits, np.int64).reshape(-1, 3).T
    wells, row = np.unique(well, return_inverse=True)
    calendar = figure.add_subplot(halves[1])
    resting = np.minimum(problem.refill[well], problem.days - 1 - when)
    calendar.barh(row, resting, left=when + 0.5, color="0.88")
    calendar.barh(row, 0.94, left=when - 0.47, color=[colour(each) for each in by_unit])
    calendar.set(title="Visits by unit, refilling in grey", xlabel="day", ylabel="well", yticks=[])
    calendar.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    name_ticks(calendar.yaxis, range(len(wells)), [problem.label(each) for each in wells])
    calendar.invert_yaxis()
    units = range(min(by_unit.max(initial=0) + 1, MOST_NAMED_ROUTES))
    keys = [Patch(color=colour(unit), label=f"unit {unit}") for unit in units]
    calendar.legend(
        handles=keys, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False
    )
