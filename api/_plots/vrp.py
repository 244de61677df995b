"""Routes on a map, and each route's timeline with its windows, waiting and service."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from tightgap._plots.canvas import colour, draw_route, finish_map, layout, name_ticks
from tightgap.core.check import Solution
from tightgap.instances.tables.clock import DAY, clock_text
from tightgap.instances.vrp.checker import Route, Visit, path_of, schedule
from tightgap.instances.vrp.plan import tours
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.summary import driven, left_out

#: The timeline shows so many routes, and names the stops if there are no more than so many.
_MOST_TIMELINES, _MOST_NAMED_STOPS = 40, 30
_WINDOW, _WAITING = "0.87", "0.25"
#: The share of a route's row in which its stops stand, one below the other.
_BAND = 0.84


def draw(figure: Figure, problem: VehicleRouting, solution: Solution) -> None:
    on_map, on_timeline = figure.subplots(1, 2)
    points = layout(problem.distance) if problem.coordinates is None else problem.coordinates
    routes = driven(solution)
    for index, route in enumerate(routes):
        is_closed = problem._fleet[route.vehicle_type].end is not None
        draw_route(on_map, points[path_of(problem, route)], index, len(routes), is_closed)
    if absent := left_out(problem, solution):
        size = 5 if len(absent) < 100 else 2
        on_map.plot(*points[absent].T, "x", color="0.5", markersize=size, label="left out")
        on_map.legend(loc="best", fontsize=8)
    on_map.plot(*points[: problem.depots].T, "ks", markersize=8)
    depots = range(problem.depots if problem.labels or problem.depots > 1 else 0)
    finish_map(on_map, problem, points, "Routes", problem.coordinates is not None, depots)

    shown = routes[:_MOST_TIMELINES]
    _draw_timelines(on_timeline, problem, shown)
    names = [
        "{route}: {vehicle:.20}".format(**tour.which) if problem._fleet[0].name else str(number)
        for number, tour in enumerate(tours(problem, solution)[: len(shown)], start=1)
    ]
    name_ticks(on_timeline.yaxis, range(len(shown)), names)
    title = "Timelines" if shown == routes else f"Timelines of the first {len(shown)} routes"
    on_timeline.set(title=title, xlabel="time", ylabel="route")


def _draw_timelines(axes: Axes, problem: VehicleRouting, routes: list[Route]) -> None:
    """A route steps down its row from stop to stop, so that its windows do not hide each other."""
    timetables = [schedule(problem, route) for route in routes]
    first = min((visits[0].departure for visits in timetables), default=0.0)
    last = max((visits[-1].departure for visits in timetables), default=0.0)
    margin = 0.04 * (last - first) or 1
    span = first - margin, last + margin
    is_named = sum(len(route.stops) for route in routes) <= _MOST_NAMED_STOPS
    for index, visits in enumerate(timetables):
        _draw_timeline(axes, problem, index, visits, span, is_named)
    axes.hlines(np.arange(1, len(routes)) - 0.5, *span, color="0.6", linewidth=0.4)
    axes.set(xlim=span, ylim=(max(len(routes), 1) - 0.5, -0.5))
    keys = [
        Line2D([], [], color=colour(0), linewidth=1, label="driving"),
        Patch(color=colour(0), label="service"),
        Line2D([], [], color=_WAITING, linestyle=":", label="waiting"),
        Patch(color=_WINDOW, label="window"),
    ]
    below = 0.5, -0.1
    axes.legend(
        handles=keys, ncols=4, fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=below
    )
    if problem._source.has_clock:
        steps = (step for step in (5, 15, 30, 60, 120, 360, 720) if last - first <= 9 * step)
        axes.xaxis.set_major_locator(
            MultipleLocator(next(steps, DAY * (1 + (last - first) // (9 * DAY))))
        )
        axes.xaxis.set_major_formatter(lambda minutes, _: clock_text(max(minutes, 0) % DAY))


def _draw_timeline(
    axes: Axes,
    problem: VehicleRouting,
    index: int,
    visits: list[Visit],
    span: tuple[float, float],
    is_named: bool,
) -> None:
    nodes = np.array([visit.node for visit in visits])
    arrival, start, departure = np.array([visit[1:] for visit in visits]).T
    step = _BAND / len(visits)
    height = index - _BAND / 2 + step * (np.arange(len(visits)) + 0.5)
    is_stop = nodes >= problem.depots
    earliest, latest = problem.earliest[nodes], problem.latest[nodes]

    def bars(left: np.ndarray, right: np.ndarray, chosen: np.ndarray, shade: object) -> None:
        low, high = height - 0.42 * step, height + 0.42 * step
        corners = np.array([(left, low), (right, low), (right, high), (left, high)])
        boxes = list(corners.transpose(2, 0, 1)[chosen])
        axes.add_collection(PolyCollection(boxes, color=shade, linewidth=0.6))

    has_window = is_stop & ((earliest > 0) | np.isfinite(latest))
    bars(earliest.clip(*span), latest.clip(*span), has_window, _WINDOW)
    bars(start, departure, is_stop, colour(index))
    legs = [departure[:-1], arrival[1:]], [height[:-1], height[1:]]
    axes.plot(*legs, color=colour(index), linewidth=0.9)
    axes.hlines(height, arrival, start, color=_WAITING, linestyle=":", linewidth=1.4)
    for at in np.flatnonzero(is_stop & is_named):
        axes.annotate(
            problem.label(nodes[at]),
            (departure[at], height[at]),
            xytext=(3, 0),
            textcoords="offset points",
            va="center",
            fontsize=7,
            parse_math=False,
        )
