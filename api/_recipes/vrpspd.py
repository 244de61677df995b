"""Routing with simultaneous pickup and delivery: the heuristic joined to each exact method."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from tightgap._methods import METHODS, warm_up
from tightgap._recipes import StartOptions
from tightgap.bnp.column_generation import ending_gracefully
from tightgap.bnp.options import Options, PricingOptions
from tightgap.bnp.pricing.labeler import LabelMemoryFull, TooMuchWork
from tightgap.bnp.vrpspd.branch_and_cut import BranchAndCut
from tightgap.bnp.vrpspd.branch_and_price import BranchAndPrice
from tightgap.bnp.vrpspd.setting import Setting
from tightgap.bnp.warm import load_kernels
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.heuristics.routing.search import enough_for_a_start, search
from tightgap.instances.vrpspd.checker import check
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes

#: Beyond so many customers a proof is unlikely, and the heuristic deserves more of the time.
_PROVABLE = 120
#: Routes of so many customers are long enough to try branch-and-cut first.
_LONG_ROUTE = 9
#: If pricing them takes more steps than this (some ten seconds), branch-and-cut takes over again.
_PATIENCE = 2.5e9


def auto(problem: VRPSPD, run: Run, options: NoOptions) -> None:
    if problem.size > METHODS["vrpspd"]["bnp"].largest:
        search(problem, run, options)
        return
    load_kernels()
    warm_up(problem, run, 0.5 if problem.size <= _PROVABLE else 0.75)
    with _weighing_the_fleet(problem, run), run.bounding() as bounding, ending_gracefully(run):
        setting = Setting(problem, bounding)
        cutting = BranchAndCut(setting)
        cutting.tighten_setting()
        solution = run.ledger.solution
        routes = len(solution["routes"]) if solution else fewest_routes(problem)
        are_long = problem.size >= _LONG_ROUTE * routes
        if are_long:
            cutting.search(while_promising=True)
        with suppress(TooMuchWork, LabelMemoryFull):
            BranchAndPrice(setting, Options(), _PATIENCE if are_long else math.inf).search()
        cutting.search()


def colgen(problem: VRPSPD, run: Run, options: PricingOptions) -> None:
    with ending_gracefully(run):
        BranchAndPrice(
            _setting(problem, run, options.warm_start), options.for_search()
        ).root_bound()


def bnp(problem: VRPSPD, run: Run, options: Options) -> None:
    with ending_gracefully(run):
        BranchAndPrice(_setting(problem, run, options.warm_start), options).search()


def bnc(problem: VRPSPD, run: Run, options: StartOptions) -> None:
    with ending_gracefully(run):
        BranchAndCut(_setting(problem, run, options.warm_start)).search()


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
    search(free, aside, NoOptions())
    assert aside.ledger.solution and aside.ledger.objective is not None
    routes, cost = len(aside.ledger.solution["routes"]), aside.ledger.objective
    try:
        yield
    finally:
        if routes > (fleet or 0) and cost < (ledger.objective or 0) * (1 - 1e-9):
            ledger.note(f"The fleet limit binds: {routes} routes can do it in {cost:.9g}.")


def _setting(problem: VRPSPD, run: Run, warm_start: bool) -> Setting:
    load_kernels()
    if warm_start or problem.size == 0:
        warm_up(problem, run, 0.25)
    run.checkpoint()
    return Setting(problem, run)
