"""Which bound a fleet gets where a proof is out of reach: its own, or that of a relaxation."""

from functools import partial

from tightgap._methods import METHODS, quick_bound
from tightgap.bnp.vrp import dual_ascent
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.bnp.vrp.pool_pricing import AscentOptions
from tightgap.bnp.warm import load_kernels
from tightgap.core.run import Run
from tightgap.decomposition.routing import rounds
from tightgap.decomposition.routing.ascent import BoundOptions
from tightgap.instances.families import family_of
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.view import JoinedDepots, Relaxation, joined_depots, relaxation

#: Up to so many customers the master pays, and the ascent is always the better bound.
WORTH_A_MASTER = 260
#: The pricing problems may have so many arcs in all. Each takes some 60 bytes.
_MOST_ARCS = 15_000_000
#: For each of those arcs, the ascent needs about so many seconds to prove anything, and so many
#: to come near its best.
_SECONDS_TO_PROVE, _SECONDS_TO_SETTLE = 1.5e-6, 5e-5
#: vrpspd's bound is tried for this share of the time, and kept if it leaves less than this gap.
_TRIAL, _CLOSE = 0.06, 0.09
_WITHOUT_TIMES = "The bound is that of one depot, one vehicle type and no limits on time."


def can_price(problem: VehicleRouting) -> bool:
    return problem.size <= METHODS["vrp"]["bnp"].largest and _arcs(problem) <= _MOST_ARCS


def raise_bound(problem: VehicleRouting, run: Run, options: AscentOptions) -> None:
    """By the ascent, unless that is out of reach or vrpspd's quicker bound comes close."""
    run.checkpoint()
    ledger, simpler = run.ledger, relaxation(problem)
    is_large = problem.size > WORTH_A_MASTER
    is_pressed = is_large and run.seconds_left < _SECONDS_TO_SETTLE * _arcs(problem)
    joined = joined_depots(problem) if is_pressed else None
    priced = joined.problem if joined else problem
    can_ascend = can_price(priced) and run.seconds_left >= _SECONDS_TO_PROVE * _arcs(priced)
    relaxed = -1.0
    if can_ascend and simpler and is_large and ledger.objective:
        relaxed = _relaxed_bound(simpler, run.part(_TRIAL, run.iteration_limit * _TRIAL))
        can_ascend = relaxed < (1 - _CLOSE) * ledger.objective
    proofs = ledger.stats.get("bound_proofs", 0)
    if can_ascend:
        load_kernels()
        if joined:
            _ascend_joined(joined, run, options)
        else:
            dual_ascent.raise_bound(ScaledFleet(problem, run), run, options)
    if simpler and not run.stopped and ledger.stats.get("bound_proofs", 0) == proofs:
        relaxed = max(relaxed, _relaxed_bound(simpler, run))
    if relaxed >= (ledger.bound or 0.0):
        ledger.note(_WITHOUT_TIMES)


def _arcs(problem: VehicleRouting) -> int:
    return len(problem._fleet) * problem.size**2


def _ascend_joined(joined: JoinedDepots, run: Run, options: AscentOptions) -> None:
    ledger, aside = run.ledger, run.aside(partial(family_of("vrp").check, joined.problem), 1.0)
    aside.ledger.stats, aside.ledger.notes = ledger.stats, ledger.notes
    quick_bound(joined.problem, aside)  # The ascent takes its scale from it.
    if ledger.solution is not None:
        aside.ledger.offer(joined.solution_of(ledger.solution))

    def pass_on() -> None:
        if ledger.is_tighter(bound := aside.ledger.bound or 0.0):
            ledger.prove(bound)
            ledger.note("The bound lets a route start and end at any depot.")

    aside.ledger.on_change = pass_on
    dual_ascent.raise_bound(ScaledFleet(joined.problem, aside), aside, options)


def _relaxed_bound(simpler: Relaxation, run: Run) -> float:
    aside = run.aside(partial(family_of("vrpspd").check, simpler.problem), 1.0)
    rounds.raise_bound(simpler.problem, aside, BoundOptions())
    run.ledger.prove(found := simpler.bound(aside.ledger.bound or 0.0))
    return found
