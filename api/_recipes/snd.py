"""Service network design: rerouting, by itself and joined to the exact search."""

from functools import partial

from tightgap._recipes.partner import beside
from tightgap._recipes.phases import Share, prove_with_the_rest
from tightgap.core.errors import OutOfBudget
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.design.lagrangian import KnapsackRelaxation
from tightgap.decomposition.design.search import DesignSearch, search_with_side
from tightgap.heuristics.design.matheuristic import find_first_flow
from tightgap.heuristics.design.rerouting import ReroutingOptions, reroute
from tightgap.instances.snd.problem import ServiceNetwork
from tightgap.instances.snd.view import SpaceTimeView
from tightgap.solvers.design.incumbent import FlowIncumbent
from tightgap.solvers.side import Side

#: The share of the time left for the rough bound of `heuristic`.
_ROUGH_BOUND = 0.04
#: In `auto` the ascent may take nearly all that rerouting leaves, since on a large network it is
#: the only bound that there will be.
_FULL_ASCENT = 0.97


def search(problem: ServiceNetwork, run: Run, options: ReroutingOptions) -> None:
    incumbent = _started(problem, run)
    KnapsackRelaxation(incumbent.design).prove(run.part(_ROUGH_BOUND), 500)
    reroute(incumbent.view, run, options)


def enough_for_a_start(problem: ServiceNetwork) -> int:
    return 1000 + 500 * problem.size


def auto(problem: ServiceNetwork, run: Run, options: NoOptions) -> None:
    incumbent = _started(problem, run)
    search = partial(reroute, incumbent.view, options=ReroutingOptions())
    beside(run, partial(_narrow_the_gap, problem, incumbent), search)


def _narrow_the_gap(problem: ServiceNetwork, incumbent: FlowIncumbent, run: Run) -> None:
    part = run.turn_to_search(Share.BEFORE_BOUND, 10 * enough_for_a_start(problem))
    reroute(incumbent.view, part, ReroutingOptions())
    run.checkpoint()
    root = KnapsackRelaxation(incumbent.design)
    root.prove(run.part(_FULL_ASCENT), 4000)
    run.checkpoint()
    if run.progress < 0.8 and not DesignSearch(incumbent.view, run, root).is_within_reach:
        reroute(incumbent.view, run.turn_to_search(Share.BEFORE_BOUND), ReroutingOptions())
    prove_with_the_rest(run, lambda part: DesignSearch(incumbent.view, part, root).search())


def _started(problem: ServiceNetwork, run: Run) -> FlowIncumbent:
    incumbent = FlowIncumbent(SpaceTimeView(problem), run)
    if run.ledger.solution is None and find_first_flow(incumbent, run) is not None:
        run.ledger.prove_infeasible("The departures that may run have too little capacity.")
    if run.ledger.solution is None:
        raise OutOfBudget
    run.checkpoint()
    return incumbent


def with_side(problem: ServiceNetwork, run: Run, side: Side) -> None:
    search_with_side(SpaceTimeView(problem), run, side)
