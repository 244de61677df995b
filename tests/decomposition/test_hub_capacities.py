"""Hubs with capacities, from the file to the proof."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from exact_methods import provers, unclamped_bounds
from helpers import assert_proved, examples, needs_data
from hub_cases import allocations, optimum, problems, with_capacities
from hypothesis import given

import tightgap as tg
from tightgap._export import export

#: Three towns on a line. B, in the middle, is the best single hub, and can take only itself and A.
TOWNS = tg.HubLocation(
    coordinates=[[0, 0], [1, 0], [3, 0]],
    flow=[[0, 1, 1], [1, 0, 2], [2, 2, 0]],
    fixed_cost=100,
    transfer=0.5,
    labels=["A", "B", "C"],
    capacity=[None, 5, 4],
)


def solve(problem, best, method, **options):
    with unclamped_bounds(best) as overshoots:
        result = tg.solve(problem, method, threads=1, time_limit=30, **options)
    assert not overshoots
    return result


@examples(80)
@given(problems(make=with_capacities))
def test_benders_and_auto_agree_with_brute_force(problem):
    best = optimum(problem)
    for method, options in provers("hub")[:2]:
        assert_proved(solve(problem, best, method, **options), best)


@examples(6)
@given(problems(1, 5, with_capacities))
def test_the_formulations_agree_with_brute_force(problem):
    best = optimum(problem)
    for method, options in provers("hub")[2:]:
        assert_proved(solve(problem, best, method, **options), best)


def test_the_heuristic_nearly_always_finds_the_optimum_of_a_tight_packing():
    cases = [with_capacities(seed, 5) for seed in range(100)]
    solvable = [(each, best) for each in cases if (best := optimum(each)) is not None]
    hits = sum(
        tg.solve(each, "heuristic", iterations=3000, threads=1).objective == pytest.approx(best)
        for each, best in solvable
    )
    assert len(solvable) > 40 and hits >= 0.9 * len(solvable)


@examples(15)
@given(problems(3, 5, with_capacities))
def test_a_modellers_row_and_the_capacities_hold_together(problem):
    formulation = tg.formulate(problem, "decisions")
    z = formulation.model.z
    formulation.model.rule = pyo.Constraint(expr=z[0, 1] + z[1, 1] + z[2, 0] <= 1)
    a, costs = allocations(problem)
    costs = costs[(a[:, :3] == [1, 1, 0]).sum(axis=1) <= 1]
    assert_proved(tg.solve(formulation, threads=1), costs.min() if len(costs) else None)


def test_the_checker_names_the_overloaded_hub():
    check = tg.check(TOWNS, {"allocation": [1, 1, 1]})
    assert check.violations == ("hub B collects 9, but its capacity is 5",)
    assert tg.check(TOWNS, {"allocation": [1, 1, 2]})


@pytest.mark.parametrize(
    "changes, why",
    [
        ({"capacity": 3}, "Node C sends 4, and no hub has room"),
        ({"capacity": 8, "hubs": 1}, "send 9, but the 1 largest possible hubs take only 8"),
        ({"capacity": [9, 0, 0], "hubs": 2}, "Only 1 nodes have the capacity"),
    ],
)
def test_plain_infeasibility_is_explained(changes, why):
    result = tg.solve(TOWNS.replace(**changes), "heuristic")
    assert result.status == "infeasible" and why in result.message


def test_the_papers_grasp_refuses_capacities():
    with pytest.raises(tg.InputError, match="has the field capacity"):
        tg.solve(TOWNS, "grasp")


@pytest.mark.parametrize("name", ["towns.json", "towns.xlsx"])
def test_capacities_come_back_from_a_file(name, tmp_path):
    export(TOWNS, tmp_path / name)
    assert tg.read(tmp_path / name).capacity.tolist() == [np.inf, 5, 4]
    assert tg.read(tmp_path / name, flow_scale=2).capacity.tolist() == [np.inf, 10, 8]
    assert tg.read(tmp_path / name, capacity=None).capacity is None


def test_a_table_of_cities_may_have_a_capacity_with_gaps():
    cities = {"city": ["A", "B"], "x": [0, 1], "y": [0, 0], "Hub capacity": [None, 7]}
    flow = {"from": ["A", "B"], "to": ["B", "A"], "flow": [1, 2]}
    problem = tg.read({"cities": pd.DataFrame(cities), "flow": pd.DataFrame(flow)}, transfer=0.5)
    assert problem.capacity.tolist() == [np.inf, 7]


def test_an_ap_file_gives_its_capacities_only_when_asked(tmp_path):
    path = tmp_path / "two.txt"
    path.write_text("2\n0 0\n3 4\n0 1\n2 0\n1\n3\n0.75\n2\n10\n20\n5\n6\n")
    assert tg.read(path).capacity is None and "capacitated=true" in tg.read(path).notes[0]
    assert tg.read(path, capacitated=True).capacity.tolist() == [5, 6]
    path.write_text("2\n0 0\n3 4\n0 1\n2 0\n1\n3\n0.75\n2\n10\n20\n")
    with pytest.raises(tg.InputError, match="no hub capacities"):
        tg.read(path, capacitated=True)


@needs_data
@pytest.mark.parametrize("name, value", [("100LL", 246713.97), ("100TL", 362950.09)])
def test_published_optima_are_proved(name, value):
    result = tg.solve(tg.load(f"ap-cap/{name}"), threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(value, abs=0.01)
