"""Routing with simultaneous pickup and delivery: how `auto` spends its time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap._recipes.vrpspd_exact import prove
from tightgap.bnp.warm import load_kernels
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.heuristics.routing.search import enough_for_a_start
from tightgap.instances.vrpspd.checker import check
from tightgap.instances.vrpspd.problem import VRPSPD

#: Beyond so many customers a proof is unlikely, and the heuristic deserves more of the time.
_PROVABLE = 120


def auto(problem: VRPSPD, run: Run, options: NoOptions) -> None:
    if problem.size > METHODS["vrpspd"]["bnp"].largest:
        run_heuristic(problem, run)
        return
    load_kernels()
    warm_up(problem, run, 0.5 if problem.size <= _PROVABLE else 0.75)
    with _weighing_the_fleet(problem, run), run.bounding() as bounding:
        prove(problem, bounding)


@contextmanager
def _weighing_the_fleet(problem: VRPSPD, run: Run) -> Iterator[None]:
    """Where every vehicle is used, search briefly with more, and say so if that ends up better."""
    ledger, fleet = run.ledger, problem.vehicles
    if not (ledger.solution and problem.size > len(ledger.solution["routes"]) == fleet):
        yield
        return
    free = problem.replace(vehicles=None)
    aside = run.aside(partial(check, free), 0.03, enough_for_a_start(problem) / 8)
    aside.ledger.offer(ledger.solution)
    run_heuristic(free, aside)
    assert aside.ledger.solution and aside.ledger.objective is not None
    routes, cost = len(aside.ledger.solution["routes"]), aside.ledger.objective
    try:
        yield
    finally:
        if routes > (fleet or 0) and cost < (ledger.objective or 0) * (1 - 1e-9):
            ledger.note(f"The fleet limit binds: {routes} routes can do it in {cost:.9g}.")
