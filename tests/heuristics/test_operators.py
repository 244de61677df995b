"""Single moves of the papers' methods: the change that each predicts is the checker's."""

import numpy as np
import pytest

import tightgap as tg
from tightgap.core.jit import kernel
from tightgap.core.random import stream
from tightgap.heuristics.dispatch import chains, links
from tightgap.heuristics.papers import well_phases
from tightgap.heuristics.papers.thesis import construction, neighbourhoods, segments
from tightgap.heuristics.prp_ump import schedule


def random_routes(seed):
    """A feasible solution in a poor order, on a matrix that is asymmetric for odd seeds."""
    rng = np.random.default_rng(seed)
    distance = rng.integers(1, 100, (25, 25))
    loads = rng.integers(0, 10, (2, 25)) * (np.arange(25) > 0)
    routes = rng.permutation(np.arange(1, 25)).reshape(3, 8)
    distance = distance if seed % 2 else distance + distance.T
    problem = tg.VRPSPD(
        distance=distance,
        delivery=loads[0],
        pickup=loads[1],
        capacity=loads.max(axis=0)[routes].sum(axis=1).max(),
        service=3,
        max_duration=max(distance[[0, *route], [*route, 0]].sum() for route in routes) + 24,
    )
    data, table = segments.thesis_data(problem), segments.new_route_table(25, 4, stream(seed))
    stops = np.zeros_like(table.stops)
    stops[:3, 1:9] = routes
    construction.restore(data, table, stops, np.array([8, 8, 8, 0]))
    return problem, data, table


def checked_length(problem, table):
    routes = [row[1 : size + 1] for row, size in zip(table.stops, table.sizes, strict=True)]
    check = tg.check(problem, {"routes": routes})
    assert check.feasible
    return check.objective


@pytest.mark.parametrize("kind", range(segments.NEIGHBOURHOODS))
def test_each_neighbourhood_of_the_thesis_gains_what_it_predicts(kind):
    gains = []
    for seed in range(6):
        problem, data, table = random_routes(seed)
        before = checked_length(problem, table)
        while gain := neighbourhoods.make_best_move(data, table, kind):
            after = checked_length(problem, table)
            assert before - after == pytest.approx(gain, abs=1e-5)
            before = after
            gains.append(gain)
    assert max(gains) >= 1


def test_pauses_do_not_change_the_descent():
    """After a pause it must still know that it has to return to the first neighbourhood."""
    for seed in range(6):
        ends = []
        for most_moves in (1, 10**6):
            _, data, table = random_routes(seed)
            kind, improved = 0, False
            while kind != neighbourhoods.FINISHED:
                kind, improved = neighbourhoods.descend(data, table, kind, improved, most_moves)
            ends.append(table.costs.tolist())
        assert ends[0] == ends[1]


@kernel
def restore(terminal, loads, amounts):
    chains.restore(terminal, loads, amounts)


@kernel
def push(terminal, loads, destination, choice):
    chains.find_outlets(terminal, loads)
    return chains.push(terminal, loads, destination, choice, False)


def test_each_ejection_chain_changes_the_cost_as_the_checker_does():
    problem = tg.generate("dispatch", seed=2, nodes=6, load=1.1)
    terminal = links.terminal_of(problem, 6)
    loads, rng = chains.new_loads(terminal, 4), np.random.default_rng(0)
    # Every link starts full of a random mix, so that a load can move only by ejecting another.
    amounts, room = np.zeros_like(terminal.cost), terminal.capacity.copy()
    for destination, left in enumerate(terminal.demand):
        for choice in [*1 + rng.permutation(6), chains.HELD]:
            amounts[destination, choice] = sent = min(
                left, room[terminal.link[destination, choice]]
            )
            room[terminal.link[destination, choice]] -= sent
            left -= sent
    restore(terminal, loads, amounts)
    costs, changed = [tg.check(problem, links.solution_from(terminal, amounts)).objective], []
    for destination, choice in np.argwhere(amounts > 0).tolist() * 3:
        before = loads.amount.copy()
        if before[destination, choice] > 0 and push(terminal, loads, destination, choice):
            check = tg.check(problem, links.solution_from(terminal, loads.amount))
            assert check.feasible
            assert loads.totals[0]["cost"] == pytest.approx(check.objective, rel=1e-12)
            assert check.objective < costs[-1]
            costs.append(check.objective)
            changed.append((before != loads.amount).sum())
    assert max(changed) >= 6, "no chain moved three loads"


def test_the_tabu_search_starts_from_the_sorted_greedy_loading():
    """With chains of one load that gain nothing, the start is left as the greedy rule made it."""
    rng = np.random.default_rng(0)
    saving = rng.uniform(1, 1.01, 30)
    problem = tg.Dispatch(
        fixed_cost=[1], capacity=[10], demand=[1] * 30, hold_cost=saving, route_cost=[[0] * 30]
    )
    result = tg.solve(problem, "tabu", chain_length=1, patience=0)
    assert set(np.flatnonzero(result.solution["shipped"][0])) == set(np.argsort(-saving)[:10])


def test_relinking_ranks_a_day_by_its_gain_once_the_schedule_is_feasible_again():
    problem = tg.generate("prp-ump", seed=1, nodes=40, days=6)
    start, guide = (tg.solve(problem, "grasp", iterations=1, seed=seed) for seed in (1, 2))
    data = schedule.well_data(problem)
    state = schedule.new_schedule(data)
    guide_stops = schedule.stops_of(data, guide.solution, state)
    for day in range(6):
        schedule.load(data, state, schedule.stops_of(data, start.solution, state))
        gain = well_phases.day_gain(data, state, guide_stops, day)
        well_phases.take_day(data, state, guide_stops, day)
        check = tg.check(problem, schedule.solution_of(data, state.stops))
        assert check.feasible
        assert check.objective - start.objective == pytest.approx(gain)
