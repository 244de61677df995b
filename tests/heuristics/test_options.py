"""What `--set` offers for each `heuristic` reaches its search."""

import dataclasses

import pytest

import tightgap as tg
from tightgap._methods import method_of
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.random import stream
from tightgap.core.run import Run
from tightgap.heuristics.ndp_uof.search import RoadChain, RoadOptions
from tightgap.heuristics.ndp_uof.trees import road_data

TEMPERATURES = {"start_temperature": 1e6, "end_temperature": 1e9}

#: By problem: the generator's settings, the iterations, and for each option a far value.
CHANGES = {
    "vrpspd": (
        {"customers": 80},
        3000,
        {
            "removed": 30,
            "string_length": 2,
            "feasible_share": 0.95,
            "temperature_factor": 20,
            "population": 3,
        },
    ),
    "hub": ({"nodes": 120, "hubs": 15}, 100, TEMPERATURES | {"compound_chance": 0.9}),
    "ndp-uof": ({"nodes": 40}, 2000, TEMPERATURES | {"rebuilt": 1}),
    "dispatch": ({"nodes": 30, "load": 0.5}, 40, TEMPERATURES | {"chain_length": 1, "links": 2}),
    "snd": ({"nodes": 12, "periods": 24, "shipments": 500}, 500, TEMPERATURES | {"pairs": 10**6}),
    "prp-ump": (
        {"nodes": 60},
        500,
        TEMPERATURES | {"string_length": 1, "noise": 0, "spare_time_credit": 1},
    ),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_each_option_changes_the_course_of_the_search(kind):
    settings, iterations, changes = CHANGES[kind]
    problem = tg.generate(kind, seed=1, **settings)

    def course(**options):
        result = tg.solve(problem, "heuristic", iterations=iterations, threads=1, **options)
        return [objective for _, objective, _ in result.history]

    options = dataclasses.fields(method_of(kind, "heuristic").options())
    assert {option.name for option in options} - {"relinking_steps"} == set(changes)
    usual = course()
    assert [name for name, value in changes.items() if course(**{name: value}) == usual] == []


def test_relinking_steps_find_designs_better_than_both_ends():
    problem = tg.generate("ndp-uof", seed=1, nodes=60)
    guide = tg.solve(problem, "grasp-de", grasp_iterations=1, patience=0).solution

    def best_cost(steps):
        run = Run(Ledger(lambda solution: tg.check(problem, solution)), Budget())
        options = RoadOptions(relinking_steps=steps)
        chain = RoadChain(problem, road_data(problem), run, options, stream(0))
        chain.restart(None)
        chain.restart(guide)
        return chain.best_cost

    assert best_cost(100) < best_cost(0)
