"""Fixed-charge design: the matheuristic, the path LP, and the two joined to the exact search."""

import numpy as np

from tightgap._recipes.design import Workshop
from tightgap._recipes.scaling import Matheuristic
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.design.anneal import FlowChain
from tightgap.instances.design.network import tidied
from tightgap.instances.fcnd.checker import arc_name
from tightgap.instances.fcnd.problem import FixedChargeDesign
from tightgap.instances.fcnd.view import StaticView
from tightgap.solvers.design.path_lp import PathLP, bottleneck
from tightgap.solvers.lp import surviving_numerical_trouble

#: Of the time left, what `auto` gives its heuristic before a proof is tried, and if none is likely.
_FIRST_SHARE, _SECOND_SHARE = 0.4, 0.6
#: With more pairs than this, the Lagrangian tree is faster than HiGHS.
_FOR_A_MIP = 1500


def search(problem: FixedChargeDesign, run: Run, options: NoOptions) -> None:
    with surviving_numerical_trouble(run):
        Matheuristic(_started(problem, run), run).search(run)


def enough_for_a_start(problem: FixedChargeDesign) -> int:
    return 100 * len(problem._arrays.origin) + 20 * len(problem._arrays.tail)


def auto(problem: FixedChargeDesign, run: Run, options: NoOptions) -> None:
    with surviving_numerical_trouble(run):
        shop = _started(problem, run)
        heuristic = Matheuristic(shop, run)
        heuristic.search(run.part(_FIRST_SHARE), patience=1)
        shop.relax(run.part(0.1), 5000)
        patience = 4 if shop.exact(run).is_within_reach else 60
        heuristic.search(run.part(_SECOND_SHARE), patience)
        with run.bounding() as bounding:
            exact = shop.exact(bounding)
            by_mip = exact.pairs_left <= _FOR_A_MIP
            exact.search(by_mip=by_mip, now_and_then=lambda: heuristic.round(run.unhurried()))


def colgen(problem: FixedChargeDesign, run: Run, options: NoOptions) -> None:
    """The Lagrangian bound comes first: it is nearly the LP's, long before the LP is solved."""
    with surviving_numerical_trouble(run):
        shop = _started(problem, run)
        shop.relax(run.part(0.25), 2000)
        run.checkpoint()
        run.ledger.activity = "column generation"
        program = PathLP(shop.design, run, shop.magnitude)

        def report() -> None:
            run.ledger.prove(program.bound)
            run.iterations += 1

        if program.solve(lambda: True, report):
            flow = tidied(shop.design, program.flow())
            shop.offer(shop.design, flow)


def _started(problem: FixedChargeDesign, run: Run) -> Workshop:
    """With a solution in the ledger: a greedy one, or else the weak LP's. Or proved infeasible."""
    shop = Workshop(StaticView(problem), run)
    design = shop.design
    if run.ledger.solution is None:
        chain = FlowChain(shop.view, design, stream(run.budget.seed))
        chain.start(None)
        if chain.best_cost < np.inf:
            shop.offer(design, chain.best_flow)
    if run.ledger.solution is None:
        routing = run.unhurried()
        if (full := bottleneck(design, routing)) is not None:
            names = ", ".join(arc_name(problem, arc) for arc in full[:6])
            more = f" and {len(full) - 6} more" if len(full) > 6 else ""
            run.ledger.prove_infeasible(
                f"Even with every arc open, there is too little capacity on {names}{more}."
            )
            raise OutOfBudget
        program = PathLP(design, routing, shop.magnitude)
        if program.solve():
            shop.offer(design, tidied(design, program.flow()))
    if run.ledger.solution is None:
        raise OutOfBudget
    run.checkpoint()
    return shop
