"""Periodic well routing: the heuristic joined to branch-and-price."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap._recipes.partner import with_partner
from tightgap._recipes.phases import prove, prove_with_the_rest, start_and_prove
from tightgap.bnp.column_generation import surviving_full_memory
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.prp_ump.arc_lp import prove_by_arcs
from tightgap.bnp.prp_ump.branch_and_price import WellBranchAndPrice
from tightgap.bnp.prp_ump.instance import ScaledWells
from tightgap.bnp.warm import load_kernels, loading_kernels
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions, between
from tightgap.core.run import Run
from tightgap.instances.prp_ump.problem import WellRouting
from tightgap.solvers.side import Side

#: Up to so many wells a proof needs no better start, and up to so many pricing is worth its time.
_EASY, PRICEABLE = 20, 120
#: The bound on arcs tells days apart while the wells times the kinds of day are at most so many.
_MOST_ARC_NODES = 1100
#: Shares of the time left. The first solution is only there to have one early. The bound on arcs
#: and the heuristic's second spell each leave half of the time to what follows them.
_FIRST_SOLUTION, _HALF = 0.05, 0.5


@dataclass(frozen=True)
class WellPricingOptions:
    warm_start: bool = True
    label_megabytes: float = between(2000.0, 0)
    #: The most columns added for a day in a round.
    columns: int = between(40, 1, 10_000)
    ng_size: int = between(3, 1)


@with_partner
def auto(problem: WellRouting, run: Run, options: NoOptions) -> None:
    if problem.size <= METHODS["prp-ump"]["bnp"].largest:
        with loading_kernels(run):
            warm_up(problem, run, _FIRST_SOLUTION)
        bound_by_arcs(problem, run)
    if problem.size > PRICEABLE:
        run_heuristic(problem, run)
        return
    if problem.size > _EASY:
        warm_up(problem, run, _HALF, times_enough=8)
    with surviving_full_memory(run):
        prove_with_the_rest(run, _search(problem, WellPricingOptions(), WellBranchAndPrice.search))


def bound_by_arcs(problem: WellRouting, run: Run, side: Side | None = None) -> None:
    load_kernels()
    run.checkpoint()
    # Pricing soon passes the finer bounds on arcs where the field is small.
    most_nodes = 0 if problem.size <= PRICEABLE / 2 else _MOST_ARC_NODES
    with suppress(OutOfBudget):
        turn = run.part if problem.size <= PRICEABLE else run.turn_to_bound
        brief = turn(_HALF, 100 + run.iteration_limit / 100)
        prove(brief, lambda part: prove_by_arcs(ScaledWells(problem, part, side), most_nodes))


def colgen(problem: WellRouting, run: Run, options: WellPricingOptions) -> None:
    _by_name(problem, run, options, WellBranchAndPrice.root_bound)


def bnp(problem: WellRouting, run: Run, options: WellPricingOptions) -> None:
    _by_name(problem, run, options, WellBranchAndPrice.search)


_Step = Callable[[WellBranchAndPrice], None]


def _by_name(problem: WellRouting, run: Run, options: WellPricingOptions, step: _Step) -> None:
    load_kernels()
    run.ledger.offer({"days": [[] for _ in range(problem.days)]})
    with surviving_full_memory(run):
        start_and_prove(problem, run, _search(problem, options, step), options.warm_start)


def _search(
    problem: WellRouting, options: WellPricingOptions, step: _Step
) -> Callable[[Run], None]:
    pricing = PricingOptions(**vars(options))
    return lambda run: step(WellBranchAndPrice(ScaledWells(problem, run), pricing))


def with_side(problem: WellRouting, run: Run, side: Side) -> None:
    """The bound on arcs goes without the rows. It is the only one on a large field."""
    bound_by_arcs(problem, run, side)
    run.checkpoint()
    options = PricingOptions(**vars(WellPricingOptions()))
    with surviving_full_memory(run):
        WellBranchAndPrice(ScaledWells(problem, run, side), options).search()
