import pyomo.environ as pyo
import pytest
from helpers import assert_proved, examples
from hypothesis import given
from vrpspd_cases import optimum, problems

import tightgap as tg
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.solvers import highs, scip
from tightgap.solvers.bridge import Bridge
from tightgap.solvers.job import Job, Listener

both_solvers = pytest.mark.parametrize("solver", ["highs", "scip"])


@pytest.fixture(scope="module")
def small():
    return tg.generate("vrpspd", seed=2, customers=6, route_size=3)


@both_solvers
@examples(80)
@given(problems(0, 6))
def test_the_flow_model_agrees_with_brute_force(solver, problem):
    assert_proved(tg.solve(problem, "mip", solver=solver, warm_start=False), optimum(problem))


@both_solvers
def test_customers_without_load_form_no_subtour(solver):
    points = [[0, 0], [1, 0], [50, 0], [51, 0]]
    problem = tg.VRPSPD(coordinates=points, delivery=[0, 1, 0, 0], capacity=5)
    assert_proved(tg.solve(problem, "mip", solver=solver, warm_start=False), 102)


@pytest.mark.parametrize("backend", [highs, scip])
def test_the_solver_itself_takes_the_warm_start(backend):
    """Stopped before its first node, a solver can have the optimum only from the start."""
    problem = tg.generate("vrpspd", seed=1, customers=22, route_size=5)
    best = tg.solve(problem)
    bridge = Bridge(tg.formulate(problem)._encoding, Run(Ledger(None), Budget()))
    full = bridge.encode(best.solution)

    def reached(values):
        told = {}
        job = Job(bridge.program, "", seconds=20, nodes=0, seed=0, threads=1, start=values)
        backend.solve(job, Listener(told.__setitem__, lambda: False))
        return told["solution"] @ bridge.program.cost if "solution" in told else 1e9

    assert reached(full) == pytest.approx(best.objective)
    assert reached(None) > best.objective + 1


@both_solvers
def test_a_larger_model_is_solved_in_a_child_process(solver):
    problem = tg.generate("vrpspd", seed=1, customers=25)
    result = tg.solve(problem, "mip", solver=solver, gap=0.2)
    assert (result.stop_reason, result.stats["warm_start"]) == ("gap", "taken")
    assert result.history[0][2] < result.bound <= result.objective


@both_solvers
@pytest.mark.parametrize("rule", ["constraint", "fixed", "new variable"])
def test_a_start_that_breaks_the_users_rule_is_never_the_answer(small, solver, rule):
    free, formulation = tg.solve(small), tg.formulate(small)
    model, (i, j) = formulation.model, max(free.solution["routes"], key=len)[:2]
    if rule == "constraint":
        model.apart = pyo.Constraint(expr=model.x[i, j] + model.x[j, i] == 0)
    elif rule == "fixed":
        model.x[i, j].fix(0)
        model.x[j, i].fix(0)
    else:
        model.toll = pyo.Var(bounds=(0, 0.5))
        model.pay = pyo.Constraint(expr=model.x[i, j] + model.x[j, i] <= model.toll)
    result = tg.solve(formulation, solver=solver, start=free)
    assert result.status == "optimal"
    assert result.objective > free.objective
    assert all(objective != free.objective for _, objective, _ in result.history)
    assert "start breaks a constraint" in result.message
    assert pyo.value(model.distance) == pytest.approx(result.objective)


@both_solvers
def test_a_start_that_keeps_the_users_rule_is_taken(small, solver):
    free, formulation = tg.solve(small), tg.formulate(small)
    formulation.model.spare = pyo.Var(domain=pyo.NonNegativeIntegers)
    departures = sum(formulation.model.x[0, j] for j in formulation.model.customers)
    formulation.model.count = pyo.Constraint(expr=formulation.model.spare + departures == 9)
    result = tg.solve(formulation, solver=solver, start=free)
    assert (result.objective, result.stats["warm_start"]) == (free.objective, "taken")


@both_solvers
def test_an_impossible_rule_is_a_status(small, solver):
    formulation = tg.formulate(small)
    model = formulation.model
    model.both = pyo.Constraint(expr=model.x[1, 2] + model.x[1, 3] == 2)
    result = tg.solve(formulation, solver=solver)
    assert (result.status, result.solution, result.bound) == ("infeasible", None, None)


def test_a_dropped_constraint_cannot_smuggle_a_bad_solution_out(small):
    formulation = tg.formulate(small)
    formulation.model.within_capacity.deactivate()
    result = tg.solve(formulation, warm_start=False)
    assert result.status != "optimal"
    assert "refused by the checker" in result.message


def test_what_the_bridge_cannot_honour_is_refused(small):
    formulation = tg.formulate(small)
    model = formulation.model
    model.curved = pyo.Constraint(expr=model.x[1, 2] * model.x[2, 3] == 0)
    with pytest.raises(tg.InputError, match="curved is not linear"):
        tg.solve(formulation)


def test_a_model_too_large_is_refused_before_it_is_built():
    with pytest.raises(tg.InputError, match="takes up to 500"):
        tg.solve(tg.generate("vrpspd", customers=600), "mip")
