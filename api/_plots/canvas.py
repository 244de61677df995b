"""What the plots of all problems share."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from tightgap.core.arrays import Floats, Ints
from tightgap.core.errors import InputError
from tightgap.instances.paths import length_table
from tightgap.instances.problem import Problem

_MOST_LABELS, _MOST_LAID_OUT = 60, 4000
#: There are so many colours.
MOST_NAMED_ROUTES = 20


def new_figure(shown: bool) -> Figure:
    """A figure. One that is `shown` belongs to pyplot, so notebooks and `plt.show()` draw it."""
    if not shown:
        return Figure(figsize=(12, 5.5), layout="constrained")
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(12, 5.5), layout="constrained")
    if "ipykernel" in sys.modules:
        pyplot.close(figure)  # The notebook draws the returned figure; this avoids a second copy.
    return figure


def colour(index: int) -> tuple[float, float, float, float]:
    """Twenty distinct colours, the strong ones first."""
    return colormaps["tab20"](2 * index % 20 + index // 10 % 2)


def layout(distance: Floats) -> Floats:
    """Points whose distances resemble the matrix (classical multidimensional scaling)."""
    both_ways = (distance + distance.T) / 2
    if np.isinf(both_ways).any():
        both_ways = _with_detours(np.minimum(distance, distance.T))
    # A few huge entries, which stand for forbidden arcs, would flatten the rest of the picture.
    squares = np.minimum(both_ways, 5 * np.median(both_ways) or np.inf) ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = vectors[:, ::-1][:, :2] * np.sqrt(np.abs(values[::-1][:2]))
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))


def _with_detours(distance: Floats) -> Floats:
    """A symmetric matrix in which each missing road is replaced by the shortest way round."""
    tails, heads = np.nonzero(np.isfinite(distance))
    nodes = len(distance)
    shortest = length_table(nodes, tails, heads, distance[tails, heads], np.arange(nodes))
    shortest[np.isinf(shortest)] = shortest[np.isfinite(shortest)].max()
    return np.where(np.isinf(distance), shortest, distance)


def draw_route(axes: Axes, path: Floats, index: int, routes: int, closed: bool = True) -> None:
    """A route through these points, from its depot on. Among few it has an arrow and its number."""
    few, shade = routes <= MOST_NAMED_ROUTES, colour(index)
    stops, width = path[1:-1] if closed else path[1:], 1.4 if few else 0.5
    axes.plot(*stops.T, color=shade, linewidth=width, marker="o", markersize=2 * width)
    for leg in (path[:2], path[-2:])[: 1 + closed]:
        axes.plot(*leg.T, color=shade, linewidth=width, alpha=0.7 if few else 0.1)
    if few:
        arrow = {"arrowstyle": "-|>", "color": shade, "linewidth": 0, "mutation_scale": 16}
        axes.annotate("", path[:2].mean(axis=0), path[0], arrowprops=arrow)
        # The middle of the longest leg between stops is the clearest of names and other routes.
        legs = stops if len(stops) > 1 else path
        longest = np.hypot(*np.diff(legs, axis=0).T).argmax()
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": shade}
        spot = legs[longest : longest + 2].mean(axis=0)
        axes.annotate(str(index + 1), spot, ha="center", va="center", fontsize=8, bbox=badge)


def finish_map(
    axes: Axes,
    problem: Problem,
    points: Floats,
    title: str,
    placed: bool,
    chief: Sequence[int] = (),
) -> None:
    """Name the `chief` nodes, such as hubs or depots, and the others too if they are few.

    `placed` says whether the points are real coordinates.
    """
    for node in range(len(points)) if len(points) <= _MOST_LABELS else chief:
        is_chief = node in chief
        axes.annotate(
            problem.label(node),
            (points[node, 0], points[node, 1]),
            xytext=(6, 6) if is_chief else (3, 3),
            textcoords="offset points",
            fontsize=9 if is_chief else 7,
            fontweight="bold" if is_chief else "normal",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            zorder=6 if is_chief else 5,
            parse_math=False,
        )
    keep_shapes(axes, problem, points)
    axes.set_title(title if placed else f"{title} (positions estimated from distances)")
    if not placed:
        axes.set(xticks=[], yticks=[])


def keep_shapes(axes: Axes, problem: Problem, points: Floats) -> None:
    """Away from the equator a degree of longitude is shorter than one of latitude."""
    narrowing = np.cos(np.radians(points[:, 1].mean())) if problem.geographic else 1.0
    axes.set_aspect(1 / max(narrowing, 0.1), adjustable="datalim")


def layout_by_hops(nodes: int, ends: Ints, opened: list[int]) -> Floats:
    """Points for a network, a closed link counting more, so that the open network unfolds."""
    if nodes > _MOST_LAID_OUT:
        raise InputError(
            f"a network of more than {_MOST_LAID_OUT} nodes needs coordinates for a plot"
        )
    hops = np.full(len(ends), 4.0)
    hops[opened] = 1
    tails, heads = np.vstack([ends, ends[:, ::-1]]).T
    apart = length_table(nodes, tails, heads, np.tile(hops, 2), np.arange(nodes))
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() + 1
    # Nodes with the same neighbours would land on one spot.
    return layout(apart) + np.random.default_rng(0).normal(0, 0.12, (nodes, 2))


def name_ticks(axis: Axis, places: Any, names: list[str]) -> None:
    if len(names) <= _MOST_LABELS:
        axis.set_ticks(places, names, fontsize=8, parse_math=False)
