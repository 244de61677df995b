"""Serving everyone with few vehicles, which annealing alone is poor at when windows are tight.

This follows the fleet minimisation of Christiaens and Vanden Berghe. Every route stays feasible,
and customers that do not fit are left out. Each failure to insert one raises its price, until it
ejects others that are easier to place.
"""

import math
from functools import partial

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.run import Run
from tightgap.heuristics.routing.chain import RoutingChain
from tightgap.heuristics.routing.context import RoutingContext
from tightgap.heuristics.routing.parameters import PARAMETERS
from tightgap.heuristics.routing.routes import Routes

#: The threads compare their progress after so many moves each.
_ROUND = 2000


def make_feasible(context: RoutingContext, routes: Routes) -> Routes:
    """Ejecting and annealing take turns, each longer than the last, until one of them succeeds."""
    run, moves = context.run, 200 * context.customers
    while not routes.feasible and not run.stopped:
        routes = _eject(context, run, routes, context.customers, 2 * moves)
        if not routes.feasible:
            routes = _anneal(context, routes, moves, context.breeding.founder_temperature)
        moves *= 2
    return routes


def shed_routes(context: RoutingContext, routes: Routes, moves: float) -> Routes:
    """Give up one route after another for as long as that pays, within about so many moves."""
    data, run = context.data, context.run
    part, limit = run.part(PARAMETERS.shedding_share), run.iterations + moves / context.threads
    while len(routes.sizes) > 1 and not part.stopped and run.iterations < limit:
        fixed, each = data.vehicles["fixed"][routes.vehicles], routes.each()
        given_up = int(np.argmax(fixed / routes.sizes))
        kept = Routes.of(each[:given_up] + each[given_up + 1 :])
        if fixed[given_up] < PARAMETERS.dear_vehicle * context.arc.cost or not _has_room(
            context, kept
        ):
            break
        left = (limit - run.iterations) * context.threads
        fewer = _eject(context, part, kept, len(kept.sizes), left)
        if not fewer.feasible:
            break
        if fewer.cost >= routes.cost:
            fewer = _anneal(
                context, fewer, 50 * context.customers, context.breeding.child_temperature
            )
        if fewer.rank >= routes.rank:
            break
        routes = fewer
    return routes


def _has_room(context: RoutingContext, routes: Routes) -> bool:
    """Whether the routes' vehicles can hold the loads of all who must be served."""
    data, features = context.data, context.instance.features
    assert features is not None
    demands = data.demands[np.isinf(features.prizes)]
    needed = np.maximum(demands["delivery"].sum(axis=0), demands["pickup"].sum(axis=0))
    return bool((needed <= data.capacity[routes.vehicles].sum(axis=0)).all())


def _eject(
    context: RoutingContext, run: Run, routes: Routes, most_routes: int, moves: float
) -> Routes:
    """Routes that serve everyone, or else those that came nearest."""
    kept = _feasible_part(context, routes)
    temperature = PARAMETERS.ejection_temperature * context.arc.cost

    def begin(random: Bits) -> RoutingChain:
        chain = context.chain(
            kept, random, spare_routes=min(most_routes - len(kept.sizes), len(missing))
        )
        chain.limit_routes(most_routes)
        chain.start_ejecting()
        return chain

    missing: Ints = context.missing_from(kept)
    chains = [begin(context.stream()) for _ in range(context.threads)]
    nearest, made = chains[0].current(), 0
    while made < moves and not (nearest.feasible or run.stopped or context.run.stopped):
        count = math.ceil(min(_ROUND, min(context.moves_left(), moves) / context.threads))
        context.each(partial(chain.cool, run, count, temperature, temperature) for chain in chains)
        context.spend(sum(chain.moves for chain in chains) - made)
        made = sum(chain.moves for chain in chains)
        nearest = min([nearest, *(chain.best() for chain in chains)], key=lambda each: each.rank)
    context.report(nearest)
    return nearest


def _feasible_part(context: RoutingContext, routes: Routes) -> Routes:
    """The routes that break no limit. The customers of the others have to find a new place."""
    if routes.feasible:
        return routes
    keeps = context.chain(routes, context.stream()).keeps_limits()
    return Routes.of(route for route, is_kept in zip(routes.each(), keeps, strict=False) if is_kept)


def _anneal(context: RoutingContext, routes: Routes, moves: int, hot: float) -> Routes:
    chain = context.chain(routes, context.stream(), context.missing_from(routes))
    cold = PARAMETERS.end_temperature * context.arc.cost
    chain.cool(context.run, int(min(moves, context.moves_left())), hot * context.arc.cost, cold)
    chain.repair(context.run, cold)
    context.spend(chain.moves)
    context.report(best := chain.best())
    return best
