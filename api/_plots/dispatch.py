"""What each vehicle takes, and what is held."""

import numpy as np
from matplotlib.figure import Figure

from tightgap._plots.canvas import colour, name_ticks
from tightgap.core.check import Solution
from tightgap.instances.dispatch.problem import Dispatch


def draw(figure: Figure, problem: Dispatch, solution: Solution) -> None:
    by_link, by_destination = figure.subplots(1, 2)
    shipped = np.array(solution["shipped"], float).reshape(problem.route_cost.shape)
    links, destinations = range(problem.size), range(len(problem.demand))
    link, destination = np.nonzero(shipped)
    amounts, below = (
        shipped[link, destination],
        (shipped.cumsum(axis=1) - shipped)[link, destination],
    )
    by_link.bar(links, problem.capacity, color="0.88")
    by_link.bar(
        link,
        amounts,
        bottom=below,
        color=[colour(k) for k in destination.tolist()],
        edgecolor="white",
    )
    by_link.set(title="Loads by destination, capacity in grey", xlabel="link", ylabel="freight")
    name_ticks(by_link.xaxis, links, [problem._link(j) for j in links])

    by_destination.bar(destinations, problem.demand, color="0.88")
    by_destination.bar(destinations, shipped.sum(axis=0), color=[colour(k) for k in destinations])
    by_destination.set(title="Shipped, with what is held in grey", xlabel="destination")
    name_ticks(by_destination.xaxis, destinations, [problem.label(k) for k in destinations])
    for axes, names in ((by_link, problem.link_labels), (by_destination, problem.labels)):
        axes.tick_params(axis="x", rotation=90 if names else 0)
