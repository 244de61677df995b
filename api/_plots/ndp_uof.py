"""The open network, and what the users' freedom costs on it."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, finish_map, layout_by_hops
from tightgap.core.check import Solution
from tightgap.instances.ndp_uof.checker import check
from tightgap.instances.ndp_uof.problem import UserOptimalDesign
from tightgap.instances.ndp_uof.routing import trips
from tightgap.instances.ndp_uof.summary import cost_if_dictated


def draw(figure: Figure, problem: UserOptimalDesign, solution: Solution) -> None:
    on_map, on_bars = figure.subplots(1, 2, width_ratios=(5, 3))
    a, opened = problem._arrays, sorted(set(solution["open"]))
    points = problem.coordinates
    if points is None:
        points = layout_by_hops(problem.nodes, a.ends, opened)
    carried = np.zeros(len(a.ends))
    for quantity, trip in zip(
        a.quantity, trips(problem, opened, not problem.user_optimal), strict=True
    ):
        carried[trip.edges if trip else []] += quantity
    widths = 1 + 5 * carried[opened] / (carried.max(initial=0) or 1)
    on_map.add_collection(LineCollection(list(points[a.ends]), linewidths=0.6, colors="0.82"))
    on_map.add_collection(
        LineCollection(list(points[a.ends[opened]]), linewidths=widths, colors=colour(0))
    )
    on_map.scatter(*points.T, s=14, c="black", zorder=3)
    title = "Open edges by flow, closed in grey"
    finish_map(on_map, problem, points, title, placed=problem.coordinates is not None)

    verdict = check(problem, solution)
    totals = {"dictated\nroutes": cost_if_dictated(problem, opened)}
    if problem.user_optimal:
        totals["users'\nroutes"] = verdict.objective or 0.0
        totals["ties go\nagainst"] = verdict.details.get("if_ties_go_against", 0.0)
    bars = on_bars.bar(list(totals), list(totals.values()), color=colour(0), label="transport")
    on_bars.bar_label(bars, fmt="%.6g")
    on_bars.bar(list(totals), verdict.details.get("fixed", 0.0), color="0.6", label="fixed")
    on_bars.set_title("Cost of these open edges")
    on_bars.margins(y=0.18)
    on_bars.legend(loc="upper left", ncols=2)
