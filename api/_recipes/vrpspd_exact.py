"""Routing with simultaneous pickup and delivery: the exact methods and their starts."""

import math
from collections.abc import Callable
from contextlib import suppress

from tightgap._recipes import phases
from tightgap._recipes.phases import StartOptions
from tightgap.bnp.column_generation import surviving_full_memory
from tightgap.bnp.cut_and_price import RoutingBranchAndPrice
from tightgap.bnp.options import BranchAndPriceOptions, PricingOptions
from tightgap.bnp.pricing.labeler import LabelMemoryFull, TooMuchWork
from tightgap.bnp.vrpspd.branch_and_cut import BranchAndCut
from tightgap.bnp.vrpspd.instance import ScaledRouting
from tightgap.bnp.warm import load_kernels
from tightgap.core.run import Run
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes
from tightgap.solvers.side import Side

#: Routes of so many customers are long enough to try branch-and-cut first.
_LONG_ROUTE = 9
#: If pricing them takes more steps than this (some ten seconds), branch-and-cut takes over again.
_PATIENCE = 2.5e9


def prove(problem: VRPSPD, run: Run) -> None:
    """The exact phase of `auto`."""
    load_kernels()
    phases.prove(run, lambda part: cut_and_price(ScaledRouting(problem, part)))


def with_side(problem: VRPSPD, run: Run, side: Side) -> None:
    load_kernels()
    cut_and_price(ScaledRouting(problem, run, side))


def cut_and_price(instance: ScaledRouting) -> None:
    """The edge LP's root, and then the search that suits the length of the routes."""
    cutting, problem = BranchAndCut(instance), instance.problem
    cutting.tighten_instance()
    solution = instance.run.ledger.solution
    routes = len(solution["routes"]) if solution else fewest_routes(problem)
    are_long = problem.size >= _LONG_ROUTE * routes
    if are_long:
        cutting.search(while_promising=True)
    with suppress(TooMuchWork, LabelMemoryFull):
        patience = _PATIENCE if are_long else math.inf
        RoutingBranchAndPrice(instance, BranchAndPriceOptions(), patience).search()
    cutting.search()


def colgen(problem: VRPSPD, run: Run, options: PricingOptions) -> None:
    plain = options.without_strengthening()
    _by_name(problem, run, options, lambda it: RoutingBranchAndPrice(it, plain).root_bound())


def bnp(problem: VRPSPD, run: Run, options: BranchAndPriceOptions) -> None:
    _by_name(problem, run, options, lambda it: RoutingBranchAndPrice(it, options).search())


def bnc(problem: VRPSPD, run: Run, options: StartOptions) -> None:
    _by_name(problem, run, options, lambda it: BranchAndCut(it).search())


def _by_name(
    problem: VRPSPD,
    run: Run,
    options: StartOptions | PricingOptions,
    search: Callable[[ScaledRouting], None],
) -> None:
    load_kernels()
    with surviving_full_memory(run):
        phases.start_and_prove(
            problem,
            run,
            lambda part: search(ScaledRouting(problem, part)),
            options.warm_start or problem.size == 0,
        )
