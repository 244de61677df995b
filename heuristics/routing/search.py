"""The method `heuristic` for routing: a start, and then the kind of search that the budget allows.

The start is a construction with a short descent, which also measures the speed of a move. Where
the fleet is tight or vehicles are dear, `fleet_size.py` comes next. If the budget then pays for
several full annealing runs, they found a population (`population.py`). Otherwise one solution is
cooled once (`regions.py`). All use the moves of `anneal.py`.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tightgap.core import clock
from tightgap.core.run import Run
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.fleet_size import make_feasible, shed_routes
from tightgap.heuristics.routing.linked import ANY_SIZE
from tightgap.heuristics.routing.parameters import PARAMETERS, RoutingOptions
from tightgap.heuristics.routing.population import evolve
from tightgap.heuristics.routing.regions import cool_by_regions
from tightgap.heuristics.routing.routes import Routes
from tightgap.heuristics.routing.savings import savings
from tightgap.instances.vrp.problem import VehicleRouting
from tightgap.instances.vrpspd.problem import VRPSPD

#: No machine makes more moves a second than this on one thread.
_TOP_SPEED = 1e6
#: With vehicles of several sizes, a start is built for each of so many.
_MOST_CONSTRUCTIONS = 10


def enough_for_a_start(problem: VRPSPD | VehicleRouting) -> int:
    """The iterations after which an exact method makes better use of the time."""
    return 500 + problem.size**4 // 50


def search(problem: VRPSPD | VehicleRouting, run: Run, options: RoutingOptions) -> None:
    if problem.size == 0:
        run.ledger.offer({"routes": []})
        return
    run.ledger.activity = "heuristic"
    with ThreadPoolExecutor(run.budget.threads) as pool:
        context = RoutingContext(problem, run, options, pool)
        try:
            _search(context)
        finally:
            context.finish()


def _search(context: RoutingContext) -> None:
    routes, speed = _descend(context)
    if context.instance.features is not None:
        routes = make_feasible(context, routes)
        routes = shed_routes(context, routes, PARAMETERS.shedding_share * context.moves_left())
    if routes.feasible:
        context.calibrate(routes)

    moves, seconds = context.moves_left(), context.run.seconds_left * context.threads
    if moves == math.inf or moves > _TOP_SPEED * seconds:
        moves = speed * seconds
    # A founder's annealing is of little use with fewer moves than this.
    least = context.customers * max(min(4 * context.customers, context.breeding.founder_moves), 50)
    affordable = context.breeding.founding_share * moves / least
    size = context.options.population
    if size is None:
        size = _population_size(context, affordable)
    if size > 1:
        evolve(context, routes, size, max(1, int(least * min(affordable / size, 10))))
    else:
        cool_by_regions(context, routes, max(moves / context.customers, 1))


def _descend(context: RoutingContext) -> tuple[Routes, float]:
    """The first routes after a short descent, and the moves that it made in a second."""
    run, start = context.run, _start(context)
    context.calibrate(start)
    lacking = context.missing_from(start) if len(start.sizes) else context.instance.customers
    far_first = np.argsort(-context.data.places["alone"][lacking], kind="stable")
    lacking = context.rng.permutation(lacking) if len(start.sizes) else lacking[far_first]
    features, sizes = context.instance.features, [ANY_SIZE]
    if features is not None and features.has_sizes and not len(start.sizes):
        sizes += context.rng.permutation(len(context.data.vehicles))[:_MOST_CONSTRUCTIONS].tolist()
    built = (
        context.chain(
            start,
            context.stream(),
            lacking,
            favoured=size,
            is_strict=features is not None,
        )
        for size in sizes
    )
    context.report(routes := min(built, key=lambda each: each.sample().plan_cost).best())
    chain = context.chain(routes, context.stream(), context.missing_from(routes))
    started, cool = clock.now(), 0.02 * context.arc.cost
    chain.cool(run, int(min(2000, 20 * context.customers, context.moves_left())), cool, cool)
    speed = chain.moves / max(clock.now() - started, 1e-6)
    chain.repair(run, cool)
    context.spend(chain.moves)
    context.report(routes := chain.best())
    return routes, speed


def _population_size(context: RoutingContext, affordable: float) -> int:
    """For a budget that pays for so many founders: a whole number for each thread, or 0."""
    too_large = context.customers > PARAMETERS.most_customers_to_breed
    if affordable < PARAMETERS.smallest_population or too_large:
        return 0
    size = min(affordable, math.sqrt(8 * affordable), PARAMETERS.largest_population)
    return context.threads * max(1, round(size / context.threads))


def _start(context: RoutingContext) -> Routes:
    """The best solution so far, or else savings routes, less the lightest if they are too many.

    Savings know of one depot and one vehicle type. Other instances start from no routes.
    """
    data, solution = context.data, context.run.ledger.solution
    if solution is not None:
        return context.routes_of(solution)
    if context.instance.features is not None:
        return Routes.of([])
    routes, count = savings(data), data.vehicles["count"][0]
    if len(routes.sizes) <= count:
        # On a first run this is there to be seen while the moves compile.
        if context.run.ledger.checker(first := context.solution_of(routes)):
            context.run.ledger.offer(first)
        return routes
    return Routes.of(
        sorted(routes.each(), key=lambda r: -data.places["bulk"][r.stops].sum())[:count]
    )
