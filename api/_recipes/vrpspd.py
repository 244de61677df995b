"""Routing with simultaneous pickup and delivery: `bound`, and how `auto` spends its time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from tightgap._methods import METHODS, run_heuristic, warm_up
from tightgap._recipes import phases
from tightgap._recipes.partner import with_partner
from tightgap._recipes.vrpspd_exact import prove
from tightgap.bnp.warm import load_kernels, loading_kernels
from tightgap.core import clock
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.decomposition.routing.ascent import BoundOptions
from tightgap.decomposition.routing.rounds import raise_bound
from tightgap.heuristics.routing.search import enough_for_a_start
from tightgap.instances.families import family_of
from tightgap.instances.vrpspd.problem import VRPSPD, fewest_routes

#: Up to so many customers the exact methods soon pass the Lagrangian bound, and up to so many a
#: proof is likely enough to be the aim.
_SOON_PROVED, _PROVABLE = 75, 120
#: The shares of the time left for the Lagrangian bound: where a proof is the aim, and at most.
_BEFORE_PROOF, _MOST_FOR_BOUND = 0.05, 0.5
#: With routes of so many customers the edge LP gives the better bound, and the Lagrangian one
#: takes only this share.
_LONG_ROUTE, _BEFORE_EDGE_LP = 35, 0.3
#: The exact methods need some seconds times the square of the customers to be of any use.
_EXACT_SECONDS = 2.5e-4
#: The most of the time left that they take after a search that had no proof for its aim.
_MOST_FOR_EXACT = 0.35
#: The share of the time for a first solution, and its most moves for each customer in `bound`.
_FIRST_SEARCH, _FIRST_MOVES = 0.01, 200


def bound(problem: VRPSPD, run: Run, options: BoundOptions) -> None:
    """A quick solution, so that there is a gap to show, and then the Lagrangian bound."""
    if run.ledger.solution is None:
        phases.search(problem, run.part(5 * _FIRST_SEARCH, 500 + _FIRST_MOVES * problem.size))
    raise_bound(problem, run, options)
    if run.iterations + 1 >= run.iteration_limit:
        run.give_up("iteration_limit")


@with_partner
def auto(problem: VRPSPD, run: Run, options: NoOptions) -> None:
    if problem.size <= _PROVABLE:
        with loading_kernels(run):
            warm_up(problem, run, 0.5)
        with _weighing_the_fleet(problem, run), run.bounding() as bounding:
            if problem.size > _SOON_PROVED:
                raise_bound(problem, bounding.part(_BEFORE_PROOF), BoundOptions())
            prove(problem, bounding)
    else:
        _narrow_the_gap(problem, run)


def _narrow_the_gap(problem: VRPSPD, run: Run) -> None:
    """The bound for as long as it gains faster than the search would, and then the search.

    An annealing must know its time in advance, so the two cannot simply take turns. What the bound
    leaves of its share goes to the exact methods, if that is enough for them.
    """
    search_rate, seconds = _search_rate(problem, run), run.seconds_left
    needed = _EXACT_SECONDS * problem.size**2
    can_prove = problem.size <= METHODS["vrpspd"]["bnp"].largest and needed < seconds / 2
    are_long = can_prove and problem.size >= _LONG_ROUTE * fewest_routes(problem)
    with run.bounding() as bounding:
        part = (
            bounding.part(_BEFORE_EDGE_LP) if are_long else bounding.turn_to_bound(_MOST_FOR_BOUND)
        )
        raise_bound(problem, part, BoundOptions(), search_rate)
    run.checkpoint()

    for_exact = _MOST_FOR_EXACT if can_prove else 0.0
    if seconds < math.inf and not (are_long or run.has_partner):
        unused = run.seconds_left - (1 - _MOST_FOR_BOUND) * seconds
        for_exact *= unused / (_MOST_FOR_BOUND * seconds) if unused > needed else 0
    if not for_exact:
        with run.timing("heuristic"):
            run_heuristic(problem, run)
        return
    load_kernels()
    warm_up(problem, run, 1 - for_exact)
    with _weighing_the_fleet(problem, run), run.bounding() as bounding:
        prove(problem, bounding)


def _search_rate(problem: VRPSPD, run: Run) -> float:
    """Search twice, briefly, and forecast what a second is worth at the end of a long search.

    A search's excess cost falls about as A / √t. Going from t to 4t gains A / (2√t), and at the
    time T the cost falls by A / (2T√T) a second.
    """
    if run.iteration_limit < math.inf or run.has_partner:
        # The clock has no say, and a solution should not wait for the bound.
        phases.search(problem, run.part(_FIRST_SEARCH, np.floor(run.iteration_limit / 50) + 1))
        return 0.0
    started = clock.now()
    phases.search(problem, run.part(_FIRST_SEARCH))
    first, brief = run.ledger.objective, clock.now() - started
    phases.search(problem, run.part(3 * _FIRST_SEARCH))
    if first is None or run.ledger.objective is None:
        return math.inf
    long = max((1 - _MOST_FOR_BOUND) * run.seconds_left, 1e-9)
    return (first - run.ledger.objective) * math.sqrt(brief / long) / long


@contextmanager
def _weighing_the_fleet(problem: VRPSPD, run: Run) -> Iterator[None]:
    """Where every vehicle is used, search briefly with more, and say so if that ends up better."""
    ledger, fleet = run.ledger, problem.vehicles
    is_full = ledger.solution and problem.size > len(ledger.solution["routes"]) == fleet
    if not (is_full and ledger.solution) or getattr(ledger, "is_proxy", False):
        yield
        return
    free = problem.replace(vehicles=None)
    aside = run.aside(
        partial(family_of(free.kind).check, free), 0.03, enough_for_a_start(problem) / 8
    )
    aside.ledger.offer(ledger.solution)
    run_heuristic(free, aside)
    assert aside.ledger.solution and aside.ledger.objective is not None
    routes, cost = len(aside.ledger.solution["routes"]), aside.ledger.objective
    try:
        yield
    finally:
        if routes > (fleet or 0) and cost < (ledger.objective or 0) * (1 - 1e-9):
            ledger.note(f"The fleet limit binds: {routes} routes can do it in {cost:.9g}.")
