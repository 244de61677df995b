"""The method `heuristic` for routing: a start, and then the kind of search that the budget allows.

The start is a savings construction with a short descent, which also measures the speed of a move.
If the budget pays for several full annealing runs, they found a population (`population.py`).
Otherwise one solution is cooled once (`regions.py`). Both use the moves of `anneal.py`.
"""

import math
from concurrent.futures import ThreadPoolExecutor

from tightgap.core import clock
from tightgap.core.arrays import Ints
from tightgap.core.run import Run
from tightgap.heuristics.routing.chain import Routes
from tightgap.heuristics.routing.context import RoutingContext, as_tour
from tightgap.heuristics.routing.data import total_load
from tightgap.heuristics.routing.parameters import PARAMETERS, RoutingOptions
from tightgap.heuristics.routing.population import evolve
from tightgap.heuristics.routing.regions import cool_by_regions
from tightgap.heuristics.routing.savings import savings
from tightgap.instances.vrpspd.problem import VRPSPD

#: No machine makes more moves a second than this on one thread.
_TOP_SPEED = 1e6


def enough_for_a_start(problem: VRPSPD) -> int:
    """The iterations after which an exact method makes better use of the time."""
    return 500 + problem.size**4 // 50


def search(problem: VRPSPD, run: Run, options: RoutingOptions) -> None:
    if problem.size == 0:
        run.ledger.offer({"routes": []})
        return
    run.ledger.activity = "heuristic"
    with ThreadPoolExecutor(run.budget.threads) as pool:
        context = RoutingContext(problem, run, options, pool)
        try:
            _search(context)
        finally:
            context.reporter.flush()


def _search(context: RoutingContext) -> None:
    run = context.run
    tour = _start(context)
    context.calibrate(tour)
    chain = context.chain(context.data, tour, context.stream())
    context.report(chain.best())
    started = clock.now()
    cool = 0.02 * context.typical_arc
    chain.cool(run, int(min(2000, 20 * context.customers, context.moves_left())), cool, cool)
    speed = chain.moves / max(clock.now() - started, 1e-6)
    chain.repair(run, cool)
    context.spend(chain.moves)
    context.report(routes := chain.best())
    if routes.feasible:
        context.calibrate(routes.tour)

    moves = context.moves_left()
    if moves == math.inf or moves > _TOP_SPEED * run.seconds_left * context.threads:
        moves = speed * run.seconds_left * context.threads
    # A founder's annealing is of little use with fewer moves than this.
    least = context.customers * max(min(4 * context.customers, 400), 50)
    affordable = PARAMETERS.founding_share * moves / least
    size = context.options.population
    if size is None:
        size = _population_size(context, affordable)
    if size > 1:
        evolve(context, routes, size, max(1, int(least * min(affordable / size, 10))))
    else:
        cool_by_regions(context, routes, max(moves / context.customers, 1))


def _population_size(context: RoutingContext, affordable: float) -> int:
    """For a budget that pays for so many founders: a whole number for each thread, or 0."""
    too_large = context.customers > PARAMETERS.most_customers_to_breed
    if affordable < PARAMETERS.smallest_population or too_large:
        return 0
    size = min(affordable, math.sqrt(8 * affordable), PARAMETERS.largest_population)
    return context.threads * max(1, round(size / context.threads))


def _start(context: RoutingContext) -> Ints:
    """The best solution so far, or else savings routes, less the lightest if they are too many."""
    if context.run.ledger.solution is not None:
        return as_tour(context.run.ledger.solution["routes"])
    tour = savings(context.data)
    if (tour == 0).sum() <= context.data.vehicles:
        return tour
    routes = Routes(tour, 0, False).lists()
    routes.sort(key=lambda route: -total_load(context.data.demands, route))
    return as_tour(routes[: context.data.vehicles])
