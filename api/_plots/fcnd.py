"""The open arcs with their flows, and how full they are."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, finish_map, layout_by_hops, name_ticks
from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Solution
from tightgap.instances.fcnd.checker import loads
from tightgap.instances.fcnd.problem import FixedChargeDesign

#: More arrows than this hide each other, so only the busiest arcs get one.
_MOST_ARROWS = 40
#: With more open arcs than this for each node, a design is dense, and a map cannot untangle it.
_DENSE, _MOST_IN_A_TABLE = 2.5, 60


def draw(figure: Figure, problem: FixedChargeDesign, solution: Solution) -> None:
    a, carried = problem._arrays, loads(solution)
    ends, flow = np.column_stack([a.tail, a.head]), np.array([*carried.values()])
    order = np.argsort(-flow, kind="stable")
    opened, flow = np.array([*carried], np.int64)[order], flow[order]
    is_full = flow >= 0.999 * a.capacity[opened]
    is_dense = len(opened) > max(_DENSE * problem.nodes, _MOST_ARROWS)
    is_dense &= problem.nodes <= _MOST_IN_A_TABLE
    on_map, beside = figure.subplots(1, 2, width_ratios=(1, 1) if is_dense else (5, 3))
    points = problem.coordinates
    if points is None:
        points = (
            _ring(problem.nodes)
            if is_dense
            else layout_by_hops(problem.nodes, ends, opened.tolist())
        )
    if not is_dense:
        on_map.add_collection(LineCollection(list(points[ends]), linewidths=0.4, colors="0.88"))
    _draw_arcs(on_map, points[ends[opened]], flow, is_full, is_dense)
    on_map.scatter(*points.T, s=14, c="black", zorder=4)
    is_placed = problem.coordinates is not None
    title = (
        f"The {_MOST_ARROWS} busiest of {len(opened)} open arcs"
        if is_dense
        else "Open arcs by flow"
    )
    finish_map(on_map, problem, points, title, placed=is_placed or is_dense)
    if not is_placed:
        on_map.set(xticks=[], yticks=[])
    if is_dense:
        _draw_table(beside, problem, ends[opened], flow, is_full)
    else:
        _draw_bars(beside, a.capacity[opened], flow, is_full)


def _ring(nodes: int) -> Floats:
    angles = 2 * np.pi * np.arange(nodes) / nodes
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _shades(is_full: Flags) -> list[tuple[float, float, float, float]]:
    return [colour(3 if full else 0) for full in is_full]


def _draw_arcs(axes: Axes, lines: Floats, flow: Floats, is_full: Flags, is_dense: bool) -> None:
    """The arcs come busiest first."""
    widths, shades = 0.6 + 3 * flow / (flow.max(initial=0) or 1), _shades(is_full)
    arrows = _MOST_ARROWS if is_dense else 5 * _MOST_ARROWS
    rest = LineCollection(
        list(lines[arrows:]), linewidths=0.5, colors="0.85" if is_dense else shades[arrows:]
    )
    axes.add_collection(rest)
    for (tail, head), width, shade in zip(lines[:arrows], widths, shades, strict=False):
        # The curve keeps the two directions between a pair of nodes apart.
        style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.08", "shrinkB": 4}
        axes.annotate("", head, tail, arrowprops=style | {"color": shade, "linewidth": width})


def _draw_table(
    axes: Axes, problem: FixedChargeDesign, ends: Ints, flow: Floats, is_full: Flags
) -> None:
    """A dot for each open arc, in the row of its tail and the column of its head."""
    areas = (280 / problem.nodes) ** 2 * flow / (flow.max() or 1) + 2
    axes.scatter(ends[:, 1], ends[:, 0], s=areas, c=_shades(is_full), zorder=3)
    names = [problem.label(node) for node in range(problem.nodes)]
    for axis in (axes.xaxis, axes.yaxis):
        name_ticks(axis, range(problem.nodes), names)
    axes.tick_params(axis="x", rotation=90)
    axes.grid(color="0.92")
    axes.set(title="All open arcs by flow, full ones in red", xlabel="to", ylabel="from")
    axes.set(xlim=(-1, problem.nodes), ylim=(problem.nodes, -1))


def _draw_bars(axes: Axes, capacity: Floats, flow: Floats, is_full: Flags) -> None:
    room = np.minimum(capacity, 1.2 * flow.max(initial=0))
    axes.bar(range(len(flow)), room, color="0.85")
    axes.bar(range(len(flow)), flow, color=_shades(is_full))
    title = "Flow and capacity, full arcs in red"
    axes.set(title=title, xlabel="open arcs", ylabel="flow", xticks=[])
