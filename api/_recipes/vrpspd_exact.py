"""Routing with simultaneous pickup and delivery: the exact methods and their starts."""

import math
from contextlib import suppress

from tightgap._methods import warm_up
from tightgap._recipes import StartOptions
from tightgap.bnp.column_generation import ending_gracefully
from tightgap.bnp.options import Options, PricingOptions
from tightgap.bnp.pricing.labeler import LabelMemoryFull, TooMuchWork
from tightgap.bnp.vrpspd.branch_and_cut import BranchAndCut
from tightgap.bnp.vrpspd.branch_and_price import BranchAndPrice
from tightgap.bnp.vrpspd.setting import Setting
from tightgap.bnp.warm import load_kernels
from tightgap.core.run import Run
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes

#: Routes of so many customers are long enough to try branch-and-cut first.
_LONG_ROUTE = 9
#: If pricing them takes more steps than this (some ten seconds), branch-and-cut takes over again.
_PATIENCE = 2.5e9


def prove(problem: VRPSPD, run: Run) -> None:
    """The exact phase of `auto`: the edge LP's root, and then the search that suits the routes."""
    load_kernels()
    with ending_gracefully(run):
        setting = Setting(problem, run)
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


def _setting(problem: VRPSPD, run: Run, warm_start: bool) -> Setting:
    load_kernels()
    if warm_start or problem.size == 0:
        warm_up(problem, run, 0.25)
    run.checkpoint()
    return Setting(problem, run)
