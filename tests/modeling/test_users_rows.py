"""An answer satisfies the modeller's model as it is written, or the model is refused."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from changed_cases import plans
from helpers import assert_honest, assert_proved

import tightgap as tg

EVERY_WAY = pytest.mark.parametrize(
    ("name", "how"),
    [("decisions", {}), (None, {}), (None, {"solver": "highs"}), (None, {"solver": "scip"})],
    ids=["decisions", "full", "highs", "scip"],
)


@pytest.fixture(scope="module")
def problem():
    return tg.generate("vrpspd", seed=2, customers=6, route_size=3)


@pytest.fixture(scope="module")
def every_plan(problem):
    return plans(problem)


def arcs_of(result):
    return [arc for route in result.solution["routes"] for arc in pairwise([0, *route, 0])]


def departures(formulation):
    return sum(formulation.model.x[0, j] for j in range(1, formulation.problem.size + 1))


@EVERY_WAY
@pytest.mark.parametrize("unit", [1e-8, 1e15])
def test_a_cap_holds_whatever_its_unit(problem, every_plan, name, how, unit):
    risk = unit * np.random.default_rng(0).uniform(0, 1, problem.distance.shape)
    cap = 0.7 * sum(risk[arc] for arc in arcs_of(tg.solve(problem)))
    best = min(cost for plan, cost in every_plan if sum(risk[arc] for arc in plan) <= cap)
    formulation = tg.formulate(problem, name)
    x = formulation.model.x
    formulation.model.risk = pyo.Constraint(expr=sum(risk[arc] * x[arc] for arc in x) <= cap)
    result = tg.solve(formulation, threads=1, **how)
    assert_proved(result, best)
    assert sum(risk[arc] for arc in arcs_of(result)) <= cap
    assert "start" not in (result.message or "")


@EVERY_WAY
def test_a_variable_takes_only_the_values_that_its_domain_lists(problem, every_plan, name, how):
    formulation = tg.formulate(problem, name)
    model = formulation.model
    model.sizes = pyo.Set(initialize=[1, 4, 5])
    model.fleet = pyo.Var(domain=model.sizes)
    model.in_use = pyo.Constraint(expr=departures(formulation) == model.fleet)
    best = min(cost for plan, cost in every_plan if sum(i == 0 for i, _ in plan) in (1, 4, 5))
    result = tg.solve(formulation, threads=1, **how)
    assert_proved(result, best)
    assert model.fleet.value == len(result.solution["routes"]) == 4


@pytest.mark.parametrize("name", ["decisions", None])
def test_a_coefficient_that_is_no_number_is_refused_by_name(problem, name):
    formulation = tg.formulate(problem, name)
    x = formulation.model.x
    formulation.model.odd = pyo.Constraint(expr=float("nan") * x[1, 2] + x[2, 3] <= 1)
    with pytest.raises(tg.InputError, match=r"odd has the coefficient nan on x\[1,2\]"):
        tg.solve(formulation)


@EVERY_WAY
def test_a_cost_per_vehicle_counts_but_not_in_the_check(problem, every_plan, name, how):
    formulation = tg.formulate(problem, name)
    formulation.add_cost(150 * departures(formulation))
    result = tg.solve(formulation, threads=1, **how)
    best = min(cost + 150 * sum(i == 0 for i, _ in plan) for plan, cost in every_plan)
    assert_proved(result, best)
    assert result.stats["way"] == ("mip" if how else "data")
    own = tg.check(problem, result).objective
    assert own == pytest.approx(best - 150 * len(result.solution["routes"]))


def test_an_objective_may_be_replaced_by_the_longest_arc(problem, every_plan):
    formulation = tg.formulate(problem)
    model = formulation.model
    model.longest = pyo.Var(domain=pyo.NonNegativeReals)
    model.no_longer = pyo.Constraint(
        list(model.x), rule=lambda m, i, j: problem.distance[i, j] * m.x[i, j] <= m.longest
    )
    model.distance.deactivate()
    model.fair = pyo.Objective(expr=model.longest)
    result = tg.solve(formulation, threads=1)
    assert_proved(result, min(max(problem.distance[arc] for arc in plan) for plan, _ in every_plan))
    assert (result.method, result.stats["way"]) == ("mip", "mip")
    assert "objective is not the problem's own" in result.message


def test_a_row_on_the_loads_may_hold_with_equality(problem):
    """The flows are exact shares of the capacity, so one stop straight after another fits."""
    formulation, share = tg.formulate(problem), problem.delivery / problem.capacity
    model, free = formulation.model, tg.solve(problem)
    first, second = max(free.solution["routes"], key=len)[:2]
    at_first, at_second = (
        sum(model.undelivered[i, j] for i in model.nodes if i != j) for j in (first, second)
    )
    model.before = pyo.Constraint(expr=at_first == at_second + share[first])
    result = tg.solve(formulation, start=free, threads=1)
    assert (result.objective, result.stats["warm_start"]) == (free.objective, "taken")


def test_overwriting_one_of_the_formulations_variables_is_refused(problem):
    formulation = tg.formulate(problem)
    formulation.model.del_component("undelivered")
    formulation.model.undelivered = pyo.Constraint(expr=formulation.model.x[1, 2] == 0)
    with pytest.raises(tg.InputError, match="own variable undelivered was deleted or overwritten"):
        tg.solve(formulation)


def test_the_rows_that_cannot_hold_together_are_named(problem):
    formulation = tg.formulate(problem, "decisions")
    model, x = formulation.model, formulation.model.x
    model.harmless = pyo.Constraint(expr=x[4, 5] + x[5, 6] <= 1)
    model.few = pyo.Constraint(expr=departures(formulation) <= 3)
    model.alone = pyo.Constraint(expr=sum(x[j, 0] for j in range(1, 7)) >= 4)
    result = tg.solve(formulation, threads=1)
    assert (result.status, result.stats["way"]) == ("infeasible", "master")
    assert "cannot hold together with the problem's rules: few, alone." in result.message


def test_a_rule_may_ask_for_more_departures_than_the_freight_needs():
    service = {"from": 0, "to": 1, "duration": 1, "fixed_cost": 10, "unit_cost": 0, "capacity": 3}
    goods = [{"origin": 0, "destination": 1, "quantity": 2, "release": 0, "due": 2}]
    problem = tg.ServiceNetwork(nodes=2, periods=2, services=[service], shipments=goods)
    formulation = tg.formulate(problem, "decisions")
    y = formulation.model.y
    formulation.model.contract = pyo.Constraint(expr=sum(y[each] for each in y) >= 5)
    assert_proved(tg.solve(formulation, threads=1), 50)


def test_a_terminal_without_freight_still_obeys_a_rule_on_its_links():
    nothing = {"demand": [], "hold_cost": [], "route_cost": [[], [], []]}
    problem = tg.Dispatch(fixed_cost=[8, 12, 14], capacity=[4, 5, 5], **nothing)
    formulation = tg.formulate(problem, "decisions")
    z = formulation.model.z
    formulation.model.contract = pyo.Constraint(expr=4 * z[0] + 5 * z[1] + 5 * z[2] >= 6)
    assert_proved(tg.solve(formulation, threads=1), 20)


def test_priced_rows_give_a_bound_that_holds(problem, every_plan, monkeypatch):
    """Large routing instances are bounded with the rows' prices in their distances."""
    monkeypatch.setattr("tightgap._modeling.masters.is_provable", lambda _: False)
    monkeypatch.setattr("tightgap._modeling.ways.prove_with_side", lambda *_: None)
    monkeypatch.setattr("tightgap._modeling.ways.Modeling._side_bridge", refuse)
    free, raised = tg.solve(problem), 0
    for seed in range(6):
        risk = np.random.default_rng(seed).uniform(0, 1, problem.distance.shape)
        cap = 0.7 * sum(risk[arc] for arc in arcs_of(free))
        costs = [cost for plan, cost in every_plan if sum(risk[arc] for arc in plan) <= cap]
        formulation = tg.formulate(problem, "decisions")
        x = formulation.model.x
        formulation.model.risk = pyo.Constraint(expr=sum(risk[arc] * x[arc] for arc in x) <= cap)
        result = tg.solve(formulation, threads=1, iterations=20_000)
        assert_honest(result, min(costs, default=None))
        raised += result.bound > free.objective
    assert raised


def refuse(*_):
    raise tg.InputError("no solver may help here")
