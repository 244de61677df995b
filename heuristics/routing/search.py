"""The method `heuristic`: a start, and then the kind of search that the budget allows."""

import math
from concurrent.futures import ThreadPoolExecutor

from tightgap.core import clock
from tightgap.core.arrays import Ints
from tightgap.core.options import NoOptions
from tightgap.core.run import Run
from tightgap.heuristics.routing.chain import Chain, Routes
from tightgap.heuristics.routing.population import evolve
from tightgap.heuristics.routing.regions import cool_by_regions
from tightgap.heuristics.routing.savings import savings
from tightgap.heuristics.routing.team import Team, as_tour
from tightgap.instances.vrpspd.problem import VRPSPD

#: No machine makes more moves a second than this on one thread.
_TOP_SPEED = 1e6

_FOUNDING_SHARE = 0.4
_SMALLEST_POPULATION, _LARGEST_POPULATION = 4, 30
_MOST_CUSTOMERS_TO_BREED = 1500


def enough_for_a_start(problem: VRPSPD) -> int:
    """The iterations after which an exact method makes better use of the time."""
    return 500 + problem.size**4 // 50


def search(problem: VRPSPD, run: Run, options: NoOptions) -> None:
    if problem.size == 0:
        run.ledger.offer({"routes": []})
        return
    run.ledger.activity = "heuristic"
    with ThreadPoolExecutor(run.budget.threads) as pool:
        team = Team(problem, run, pool)
        try:
            _search(team)
        finally:
            team.courier.flush()


def _search(team: Team) -> None:
    run = team.run
    tour = _start(team)
    team.calibrate(tour)
    chain = Chain(team.data, tour, team.arc, team.stream())
    team.report(chain.best())
    started = clock.now()
    cool = 0.02 * team.arc
    chain.cool(run, int(min(2000, 20 * team.customers, team.moves_left())), cool, cool)
    speed = chain.moves / max(clock.now() - started, 1e-6)
    chain.insist(run, cool)
    team.spend(chain.moves)
    team.report(routes := chain.best())
    if routes.feasible:
        team.calibrate(routes.tour)

    moves = team.moves_left()
    if moves == math.inf or moves > _TOP_SPEED * run.seconds_left * team.threads:
        moves = speed * run.seconds_left * team.threads
    # A founder's annealing is of little use with fewer moves than this.
    least = team.customers * max(min(4 * team.customers, 400), 50)
    affordable = _FOUNDING_SHARE * moves / least
    if affordable < _SMALLEST_POPULATION or team.customers > _MOST_CUSTOMERS_TO_BREED:
        cool_by_regions(team, routes, max(moves / team.customers, 1))
    else:
        size = min(affordable, math.sqrt(8 * affordable), _LARGEST_POPULATION)
        size = team.threads * max(1, round(size / team.threads))
        evolve(team, routes, size, int(least * min(affordable / size, 10)))


def _start(team: Team) -> Ints:
    """The best solution so far, or else savings routes, less the lightest if they are too many."""
    if team.run.ledger.solution is not None:
        return as_tour(team.run.ledger.solution["routes"])
    tour = savings(team.data, team.distances)
    if (tour == 0).sum() <= team.data.vehicles:
        return tour
    routes = Routes(tour, 0, False).lists()
    routes.sort(key=lambda route: -team.data.needs[route, :2].sum())
    return as_tour(routes[: team.data.vehicles])
