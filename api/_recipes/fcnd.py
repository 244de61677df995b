"""Fixed-charge design: the matheuristic, the path LP, and the two joined to the exact search."""

from functools import partial

from tightgap._recipes.partner import Task, beside, on_each_thread
from tightgap._recipes.phases import Share, prove, prove_with_the_rest
from tightgap.core.arrays import Floats
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.design.lagrangian import KnapsackRelaxation
from tightgap.decomposition.design.search import DesignSearch, search_with_side
from tightgap.heuristics.design.matheuristic import (
    Matheuristic,
    MatheuristicOptions,
    complete_flow,
    find_first_flow,
)
from tightgap.instances.design.network import tidied
from tightgap.instances.fcnd.problem import FixedChargeDesign, arc_name
from tightgap.instances.fcnd.view import StaticView
from tightgap.solvers.design.congestion import Congestion
from tightgap.solvers.design.incumbent import FlowIncumbent
from tightgap.solvers.design.path_lp import PathLP
from tightgap.solvers.side import Side

#: With more pairs than this, the Lagrangian tree is faster than HiGHS.
_FOR_A_MIP = 1500
#: With more than this, the capacities are priced first, for at most this share of the time.
_WORTH_PRICES, _FOR_PRICES = 20_000, 0.6
#: The rounds without gain after which the heuristic gives way to a likely proof, or to a bound.
_PATIENCE_BEFORE_PROOF, _PATIENCE_BEFORE_BOUND = 4, 60
#: The most of the time left that it takes then. It gets more turns between the tree's nodes.
_BEFORE_TREE = 0.5


def search(problem: FixedChargeDesign, run: Run, options: MatheuristicOptions) -> None:
    incumbent, root = _started(problem, run, 3000)
    _searches(incumbent, root, options)(run)


def _searches(
    incumbent: FlowIncumbent, root: KnapsackRelaxation, options: MatheuristicOptions
) -> Task:
    """Each thread has a search of its own, and all cross their solutions with the best of any."""
    relaxed = root.vehicles.copy(), root.reduced_costs()
    return partial(
        on_each_thread, lambda own: Matheuristic(incumbent, own, *relaxed, options).search(own)
    )


def enough_for_a_start(problem: FixedChargeDesign) -> int:
    return 100 * len(problem._arrays.origin) + 20 * len(problem._arrays.tail)


def auto(problem: FixedChargeDesign, run: Run, options: NoOptions) -> None:
    incumbent, root = _started(problem, run, 3000)
    searches = _searches(incumbent, root, MatheuristicOptions())
    beside(run, partial(_narrow_the_gap, incumbent, root), searches)


def _narrow_the_gap(incumbent: FlowIncumbent, root: KnapsackRelaxation, run: Run) -> None:
    """A first good solution sharpens the bound, which then shows how much more search is due."""
    relaxed = root.vehicles, root.reduced_costs()
    heuristic = Matheuristic(incumbent, run, *relaxed, MatheuristicOptions())
    heuristic.search(run.turn_to_search(Share.BEFORE_LIKELY_PROOF), patience=1)
    root.prove(run.part(Share.ASCENT / 2), 5000)
    run.checkpoint()
    is_likely = DesignSearch(incumbent.view, run, root).is_within_reach
    patience = _PATIENCE_BEFORE_PROOF if is_likely else _PATIENCE_BEFORE_BOUND
    heuristic.search(run.turn_to_search(_BEFORE_TREE), patience)

    def now_and_then() -> None:
        if not run.has_partner:
            heuristic.round(run.unhurried())

    def exact(part: Run) -> None:
        tree = DesignSearch(incumbent.view, part, root)
        tree.search(tree.pairs_left <= _FOR_A_MIP, now_and_then)

    prove_with_the_rest(run, exact)


def colgen(problem: FixedChargeDesign, run: Run, options: NoOptions) -> None:
    """The Lagrangian bound comes first: it is nearly the LP's, long before the LP is solved."""
    incumbent, _ = _started(problem, run, 2000)

    def generate(part: Run) -> None:
        part.ledger.activity = "column generation"
        program = PathLP(incumbent.design, part, incumbent.magnitude)

        def report() -> None:
            part.ledger.prove(program.bound)
            part.iterations += 1

        if program.solve(lambda: True, report):
            incumbent.offer(incumbent.design, tidied(incumbent.design, program.flow()))

    prove(run, generate)


def _started(
    problem: FixedChargeDesign, run: Run, steps: int
) -> tuple[FlowIncumbent, KnapsackRelaxation]:
    """With a solution in the ledger, and so many steps of the Lagrangian bound made."""
    incumbent = FlowIncumbent(StaticView(problem), run)
    if run.ledger.solution is None and (full := find_first_flow(incumbent, run)) is not None:
        names = ", ".join(arc_name(problem, arc) for arc in full[:6])
        more = f" and {len(full) - 6} more" if len(full) > 6 else ""
        run.ledger.prove_infeasible(
            f"Even with every arc open, there is too little capacity on {names}{more}."
        )
    if run.ledger.solution is None:
        raise OutOfBudget
    run.checkpoint()
    root = KnapsackRelaxation(incumbent.design, prices=_capacity_prices(incumbent, run))
    root.prove(run.part(Share.ASCENT), steps)
    run.checkpoint()
    return incumbent, root


def _capacity_prices(incumbent: FlowIncumbent, run: Run) -> Floats | float:
    """Those of the weak relaxation, whose flow is offered too. A small design does without."""
    if len(incumbent.design.arc) <= _WORTH_PRICES:
        return 0.0
    with run.timing("congestion"):
        congestion = Congestion(incumbent.design)
        congestion.solve(run.part(_FOR_PRICES))
        run.checkpoint()
        complete_flow(incumbent, congestion.flow(), run)
    run.checkpoint()
    return congestion.prices


def with_side(problem: FixedChargeDesign, run: Run, side: Side) -> None:
    search_with_side(StaticView(problem), run, side)
