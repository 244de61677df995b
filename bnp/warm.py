"""Compiling this package's kernels in one go, so that none holds up a search halfway.

On a first run with a second core, a child process does that while the heuristic compiles here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from tightgap.bnp.cuts import subset_row
from tightgap.bnp.cuts.capacity import CapacityCuts
from tightgap.bnp.pricing.enumeration import enumerate_routes
from tightgap.bnp.pricing.labeler import Labeler
from tightgap.bnp.pricing.network import Network, Prices, reduced_costs, respect
from tightgap.bnp.rows import Rows
from tightgap.core import clock
from tightgap.core.child import Child, Tell, serve
from tightgap.core.run import Run


@contextmanager
def loading_kernels(run: Run) -> Iterator[None]:
    """Load them afterwards. If anything inside has to be compiled, so have they, most likely."""
    children: list[Child] = []

    def start_child() -> None:
        if not children:
            children.append(Child(__name__))
            children[0].ask("load")

    if wanted := run.has_partner and not load_kernels.cache_info().currsize:
        clock.compile_watchers.append(start_child)
    try:
        yield
        with clock.paused():
            while children and children[0].hear(1) is None:
                pass
    finally:
        if wanted:
            clock.compile_watchers.remove(start_child)
        for child in children:
            child.end()
    if not run.interrupted.is_set():
        load_kernels()


@cache
def load_kernels() -> None:
    with clock.paused():
        loads, arcs = np.array([0.0, 1, 1]), -np.ones((3, 3))
        network, prices = Network(loads, loads, 2.0, -arcs, np.inf), Prices.on_arcs(arcs)
        memory, labeler = network.first_memory(-arcs, 2), Labeler(1, lambda: None)
        graphs = network.graphs(prices, memory)
        routes, (forward, _) = labeler.two_way(graphs, 0, 2).routes, graphs
        enumerate_routes(forward, labeler.backward.labels, -arcs, 0.0, 9, False, lambda: None)
        respect(memory, routes)
        reduced_costs(prices, routes)
        subset_row.separate(routes, np.full(len(routes), 0.5), 3, 1, False)
        CapacityCuts(loads, loads, 2.0).separate(-arcs / 2, 1)
        rows = Rows.none(3)
        rows.on_routes(routes)
        rows.on_arcs(routes[0], routes[0])
        rows.arc_duals(np.zeros(0))


def _answer(_: object, tell: Tell) -> None:
    load_kernels()
    tell("loaded", None)


if __name__ == "__main__":
    serve(_answer)
