"""Periodic well routing: the heuristic joined to branch-and-price."""

from contextlib import suppress
from dataclasses import dataclass

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap.bnp.column_generation import ending_gracefully
from tightgap.bnp.options import PricingOptions
from tightgap.bnp.prp_ump.arc_lp import prove_by_arcs
from tightgap.bnp.prp_ump.branch_and_price import BranchAndPrice
from tightgap.bnp.prp_ump.setting import Setting
from tightgap.bnp.warm import load_kernels
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions, between
from tightgap.core.run import Run
from tightgap.heuristics.prp_ump.search import enough_for_a_start
from tightgap.instances.prp_ump.problem import WellRouting

#: Up to so many wells a proof needs no better start, and up to so many pricing is worth its time.
_EASY, _PRICEABLE = 20, 120
#: The bound on arcs tells days apart while the wells times the kinds of day are at most so many.
_MOST_ARC_NODES = 1100


@dataclass(frozen=True)
class Options:
    warm_start: bool = True
    label_megabytes: float = between(2000.0, 0)
    #: The most columns added for a day in a round.
    columns: int = between(40, 1, 10_000)
    ng_size: int = between(3, 1)


def auto(problem: WellRouting, run: Run, options: NoOptions) -> None:
    if problem.size <= METHODS["prp-ump"]["bnp"].largest:
        load_kernels()
        warm_up(problem, run, 0.05)
        run.checkpoint()
        # Pricing soon passes the finer bounds on arcs where the field is small.
        most_nodes = 0 if problem.size <= _PRICEABLE / 2 else _MOST_ARC_NODES
        with suppress(OutOfBudget), ending_gracefully(run):
            prove_by_arcs(
                Setting(problem, run.part(0.5, 100 + run.iteration_limit / 100)), most_nodes
            )
    if problem.size > _PRICEABLE:
        run_heuristic(problem, run)
        return
    if problem.size > _EASY:
        run_heuristic(problem, run.part(0.5, 8 * enough_for_a_start(problem)))
    with run.bounding() as bounding, ending_gracefully(run):
        _search(problem, bounding, Options(warm_start=False)).search()


def colgen(problem: WellRouting, run: Run, options: Options) -> None:
    with ending_gracefully(run):
        _search(problem, run, options).root_bound()


def bnp(problem: WellRouting, run: Run, options: Options) -> None:
    with ending_gracefully(run):
        _search(problem, run, options).search()


def _search(problem: WellRouting, run: Run, options: Options) -> BranchAndPrice:
    load_kernels()
    run.ledger.offer({"days": [[] for _ in range(problem.days)]})
    if options.warm_start:
        warm_up(problem, run, 0.25)
    run.checkpoint()
    return BranchAndPrice(Setting(problem, run), PricingOptions(**vars(options)))
