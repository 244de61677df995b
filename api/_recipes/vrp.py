"""Routing a fleet: the exact methods, `bound`, and how `auto` spends its time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from tightgap._methods import run_heuristic
from tightgap._recipes import phases, vrpspd
from tightgap._recipes.partner import with_partner
from tightgap._recipes.vrp_bounds import WORTH_A_MASTER, can_price, raise_bound
from tightgap.bnp.column_generation import surviving_full_memory
from tightgap.bnp.cut_and_price import RoutingBranchAndPrice
from tightgap.bnp.options import BranchAndPriceOptions, PricingOptions
from tightgap.bnp.vrp import dual_ascent
from tightgap.bnp.vrp.greedy import insert_greedily
from tightgap.bnp.vrp.instance import ScaledFleet
from tightgap.bnp.vrp.pool_pricing import AscentOptions
from tightgap.bnp.warm import load_kernels, loading_kernels
from tightgap.core.errors import InputError, OutOfBudget
from tightgap.core.ledger import Ledger
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.instances.families import family_of
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrp.view import as_vrpspd, with_types
from tightgap.instances.vrpspd.problem import VRPSPD
from tightgap.solvers.side import Side

#: Up to so many customers a proof is the aim.
_PROVABLE = 120
#: The moves for each customer of a first solution, and those before a proof for each customer³.
_FIRST_MOVES, _MOVES_BEFORE_PROOF = 200, 0.6
#: Up to so many customers the master needs no help. Beyond, the heuristic is run again at these
#: nodes of the tree, for so many moves for each customer and turn.
_SOON_PROVED, _SEARCH_AGAIN_AT, _MOVES_AGAIN = 30, (1, 8, 64, 512), 10_000
#: Where vehicles have a cost and the ascent leaves a wider gap than this, the solution may well
#: have one too many. While it stays so, the heuristic gets these shares of the time left in turn.
_WIDE_GAP, _FOR_WIDE_GAP = 0.08, (0.1, 0.45)


def auto(problem: VehicleRouting, run: Run, options: NoOptions) -> None:
    if problem.size and (simple := as_vrpspd(problem)) is not None:
        _as_vrpspd(simple, problem._fleet[0].distance_cost, run)
    else:
        _with_features(problem, run, options)


@with_partner
def _with_features(problem: VehicleRouting, run: Run, options: NoOptions) -> None:
    if problem.size <= _PROVABLE and can_price(problem):
        with loading_kernels(run):
            if 0 < problem.size <= _SOON_PROVED and run.ledger.solution is None:
                with suppress(OutOfBudget):
                    insert_greedily(ScaledFleet(problem, run))
            moves = 500 + _MOVES_BEFORE_PROOF * problem.size**3
            phases.search(problem, run.turn_to_search(0.3, moves))
        _prove(problem, run, 0.15)
    elif problem.size <= WORTH_A_MASTER and can_price(problem):
        with loading_kernels(run):
            phases.search(problem, run.turn_to_search(0.35))
        _prove(problem, run, 0.4)
    else:
        phases.search(problem, run.turn_to_search(0.08, run.iteration_limit / 10 + 1))
        with suppress(OutOfBudget), run.bounding() as bounding:
            raise_bound(problem, bounding.turn_to_bound(0.6), AscentOptions())
        with run.timing("heuristic"):
            run_heuristic(problem, run)


def bound(problem: VehicleRouting, run: Run, options: AscentOptions) -> None:
    """A quick solution, so that there is a gap to show, and then the dual ascent."""
    if run.ledger.solution is None:
        phases.search(problem, run.unhurried().part(0.08, 500 + _FIRST_MOVES * problem.size))
    raise_bound(problem, run, options)


def colgen(problem: VehicleRouting, run: Run, options: PricingOptions) -> None:
    plain = options.without_strengthening()
    _by_name(problem, run, options, lambda it: RoutingBranchAndPrice(it, plain).root_bound())


def bnp(problem: VehicleRouting, run: Run, options: BranchAndPriceOptions) -> None:
    _by_name(problem, run, options, lambda it: RoutingBranchAndPrice(it, options).search())


def with_side(problem: VehicleRouting, run: Run, side: Side) -> None:
    if can_price(problem):
        load_kernels()
        RoutingBranchAndPrice(ScaledFleet(problem, run, side), BranchAndPriceOptions()).search()


def _as_vrpspd(problem: VRPSPD, rate: float, run: Run) -> None:
    """An instance that uses no feature gets vrpspd's methods, which know more about it."""
    ledger, aside = run.ledger, run.aside(partial(family_of("vrpspd").check, problem), 1.0)
    target = run.budget.target
    aside.budget = replace(run.budget, target=None if target is None else target / rate)
    if ledger.solution is not None:
        aside.ledger.offer({"routes": [route["stops"] for route in ledger.solution["routes"]]})
    aside.ledger.prove((ledger.bound or 0.0) / rate)
    aside.ledger.stats, aside.ledger.notes = ledger.stats, ledger.notes
    aside.ledger.on_change = lambda: _pass_on(aside.ledger, rate, ledger)
    try:
        vrpspd.auto(problem, aside, NoOptions())
    finally:
        if aside.ledger.infeasible:
            ledger.prove_infeasible(ledger.notes[-1])
        if "root_bound" in ledger.stats:
            ledger.stats["root_bound"] *= rate
        run.give_up(aside.final_reason)


def _pass_on(inner: Ledger, rate: float, ledger: Ledger) -> None:
    if inner.solution is not None and ledger.is_better(
        rate * (inner.objective or 0), ledger.objective
    ):
        ledger.offer(with_types(inner.solution))
    ledger.prove(rate * (inner.bound or 0.0))


def _by_name(
    problem: VehicleRouting,
    run: Run,
    options: PricingOptions,
    search: Callable[[ScaledFleet], None],
) -> None:
    if options.is_thesis:
        raise InputError("preset=thesis is for vrpspd only")
    if not can_price(problem):
        raise InputError(
            f"{len(problem._fleet)} vehicle types and {problem.size} customers are too many for "
            "column generation. The methods auto and heuristic take more."
        )
    load_kernels()
    with surviving_full_memory(run):
        warm_start = options.warm_start or problem.size == 0
        phases.start_and_prove(
            problem, run, lambda part: search(ScaledFleet(problem, part)), warm_start
        )


def _prove(problem: VehicleRouting, run: Run, ascent_share: float) -> None:
    """The ascent gives an early bound, and the master its first routes."""

    def search(part: Run) -> None:
        instance, searched = ScaledFleet(problem, part), set[int]()
        if problem.size > _SOON_PROVED:
            dual_ascent.raise_bound(
                instance, part.part(ascent_share), AscentOptions(), most_cycles=2
            )
            pays_by_vehicle = any(kind.fixed_cost for kind in problem._fleet)
            for share in _FOR_WIDE_GAP:
                if pays_by_vehicle and (part.ledger.gap or 0) > _WIDE_GAP and not part.has_partner:
                    phases.search(problem, part.part(share))

        def search_again(node: int) -> None:
            """A gap that needs branching is often the solution's, and not the bound's."""
            if node in _SEARCH_AGAIN_AT and node not in searched and problem.size > _SOON_PROVED:
                searched.add(node)
                phases.search(
                    problem, part.turn_to_search(0.12, len(searched) * _MOVES_AGAIN * problem.size)
                )

        tree = RoutingBranchAndPrice(instance, BranchAndPriceOptions())
        tree.before_branching = search_again
        tree.search()

    with surviving_full_memory(run):
        phases.prove_with_the_rest(run, search)
    if not run.stopped and run.iteration_limit == math.inf and run.final_reason != "finished":
        run_heuristic(problem, run)
