"""Hubs with their spokes, and the flow between hubs."""

import itertools

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, finish_map, layout
from tightgap.core.check import Solution
from tightgap.instances.hub.checker import allocation_of
from tightgap.instances.hub.problem import HubLocation

_MOST_NAMED_HUBS = 30


def draw(figure: Figure, problem: HubLocation, solution: Solution) -> None:
    on_map, on_grid = figure.subplots(1, 2, width_ratios=(5, 4))
    points = layout(problem.distance) if problem.coordinates is None else problem.coordinates
    hubs, group = np.unique(allocation_of(solution), return_inverse=True)
    members = np.equal.outer(np.arange(len(hubs)), group).astype(float)
    between = members @ problem.flow @ members.T

    pairs = np.array(list(itertools.combinations(range(len(hubs)), 2)), int).reshape(-1, 2)
    carried = (between + between.T)[pairs[:, 0], pairs[:, 1]]
    widths = 6 * carried / (carried.max(initial=0) or 1)
    on_map.add_collection(
        LineCollection(list(points[hubs[pairs]]), linewidths=widths, colors="0.7")
    )
    shades = [colour(index) for index in group]
    spokes = list(np.stack([points, points[hubs[group]]], axis=1))
    on_map.add_collection(LineCollection(spokes, linewidths=0.8, colors=shades))
    traffic = problem.flow.sum(axis=0) + problem.flow.sum(axis=1)
    on_map.scatter(*points.T, s=6 + 50 * traffic / (traffic.max() or 1), c=shades, zorder=3)
    squares = [shades[hub] for hub in hubs]
    on_map.scatter(*points[hubs].T, s=90, c=squares, marker="s", edgecolors="black", zorder=3)
    is_placed, named = problem.coordinates is not None, hubs[:_MOST_NAMED_HUBS].tolist()
    finish_map(on_map, problem, points, "Hubs and spokes", is_placed, named)

    figure.colorbar(on_grid.imshow(between, cmap="Blues", vmin=0), shrink=0.8)
    on_grid.set(title="Flow between hubs", xlabel="to", ylabel="from")
    if len(hubs) <= _MOST_NAMED_HUBS:
        labels = [problem.label(hub) for hub in hubs]
        on_grid.set_xticks(range(len(hubs)), labels, rotation=90, parse_math=False)
        on_grid.set_yticks(range(len(hubs)), labels, parse_math=False)
