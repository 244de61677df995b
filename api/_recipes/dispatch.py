"""One terminal: the heuristic joined to the exact search."""

from tightgap._methods import warm_up
from tightgap._recipes.partner import with_partner
from tightgap._recipes.phases import Share, prove_with_the_rest
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.design.lagrangian import KnapsackRelaxation
from tightgap.decomposition.design.search import DesignSearch, search_with_side
from tightgap.instances.dispatch.problem import Dispatch
from tightgap.instances.dispatch.view import TerminalView
from tightgap.solvers.side import Side


@with_partner
def auto(problem: Dispatch, run: Run, options: NoOptions) -> None:
    view = TerminalView(problem)
    warm_up(problem, run, Share.BEFORE_LIKELY_PROOF)
    run.checkpoint()
    root = KnapsackRelaxation(view.design)
    root.prove(run.part(Share.ASCENT), 3000)
    prove_with_the_rest(run, lambda part: DesignSearch(view, part, root).search())


def with_side(problem: Dispatch, run: Run, side: Side) -> None:
    search_with_side(TerminalView(problem), run, side)
