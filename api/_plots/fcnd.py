"""The open arcs with their flows, and how full they are."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, finish_map, layout_by_hops
from tightgap.core.check import Solution
from tightgap.instances.fcnd.checker import loads
from tightgap.instances.fcnd.problem import FixedChargeDesign


def draw(figure: Figure, problem: FixedChargeDesign, solution: Solution) -> None:
    on_map, on_bars = figure.subplots(1, 2, width_ratios=(5, 3))
    a, carried = problem._arrays, loads(solution)
    ends, opened, flow = (
        np.column_stack([a.tail, a.head]),
        list(carried),
        np.array([*carried.values()]),
    )
    points = problem.coordinates
    if points is None:
        points = layout_by_hops(problem.nodes, ends, opened)
    is_full = flow >= 0.999 * a.capacity[opened]
    shades = [colour(3 if full else 0) for full in is_full]
    on_map.add_collection(LineCollection(list(points[ends]), linewidths=0.4, colors="0.88"))
    for arc, load, shade in zip(opened, flow, shades, strict=True):
        # The curve keeps the two directions between a pair of nodes apart.
        style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.08", "shrinkB": 4}
        width = 0.6 + 3 * load / (flow.max() or 1)
        arrow = style | {"color": shade, "linewidth": width}
        on_map.annotate("", points[a.head[arc]], points[a.tail[arc]], arrowprops=arrow)
    on_map.scatter(*points.T, s=14, c="black", zorder=4)
    finish_map(on_map, problem, points, "Open arcs by flow", placed=problem.coordinates is not None)

    order, room = np.argsort(-flow), np.minimum(a.capacity[opened], 1.2 * flow.max(initial=0))
    on_bars.bar(range(len(order)), room[order], color="0.85", label="capacity")
    on_bars.bar(range(len(order)), flow[order], color=[shades[each] for each in order])
    on_bars.set(
        title="Flow and capacity, full arcs in red", xlabel="open arcs", ylabel="flow", xticks=[]
    )
