"""The space-time diagram."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tightgap._plots.canvas import name_ticks
from tightgap.core.check import Solution
from tightgap.instances.snd.checker import fleet, loads
from tightgap.instances.snd.problem import ServiceNetwork


def draw(figure: Figure, problem: ServiceNetwork, solution: Solution) -> None:
    axes, a, carried = figure.subplots(), problem._arrays, loads(solution)
    running = {departure: count for departure, count in fleet(solution).items() if count}
    legs = [[(t, a.tail[s]), (t + a.duration[s], a.head[s])] for s, t in running]
    fills = [carried.get((s, t), 0) / (n * a.capacity[s] or 1) for (s, t), n in running.items()]
    widths = np.sqrt([*running.values()]).clip(max=3) * (2 if len(legs) < 200 else 0.5)
    terminals = np.arange(problem.nodes)
    axes.hlines(terminals, 0, problem.periods, color="0.88", linewidth=1)
    lines = LineCollection(
        legs, array=fills, linewidths=widths, cmap="viridis_r", norm=Normalize(0, 1)
    )
    axes.add_collection(lines)
    axes.scatter(a.release, a.origin, s=18, c="black", marker=">", zorder=3, label="a release")
    axes.set(title="Departures; wider lines have more vehicles", xlabel="period", ylabel="terminal")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    name_ticks(axes.yaxis, terminals, [problem.label(node) for node in terminals])
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    figure.colorbar(lines, label="fill", format=PercentFormatter(1))
