"""Other solvers, a user's own method, and the ways between variables and solutions."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import assert_proved

import tightgap as tg
from tightgap._methods import FORMULATIONS, METHODS

every_problem = pytest.mark.parametrize("kind", METHODS)
SIZES = {"fcnd": 5, "snd": 3, "prp-ump": 5}


def small(kind):
    return tg.generate(kind, seed=1, nodes=SIZES.get(kind, 7))


@pytest.fixture(scope="module")
def routing():
    problem = small("vrpspd")
    return problem, tg.solve(problem, threads=1)


@every_problem
def test_variables_that_were_solved_elsewhere_spell_out_the_optimum(kind):
    problem = small(kind)
    formulation = tg.formulate(problem)
    with pytest.raises(tg.InputError, match="no values yet"):
        formulation.solution()
    pyo.SolverFactory("highs").solve(formulation.model, options={"mip_rel_gap": 0})
    check = tg.check(problem, formulation.solution())
    assert check.feasible
    assert check.objective == pytest.approx(tg.solve(problem, threads=1).objective)


@every_problem
def test_a_loaded_solution_comes_back_from_every_formulation(kind):
    problem = small(kind)
    result = tg.solve(problem, threads=1)
    for name in FORMULATIONS[kind]:
        formulation = tg.formulate(problem, name)
        formulation.load(result)
        assert formulation.solution() == result.solution
        for objective in formulation.model.component_data_objects(pyo.Objective, active=True):
            assert pyo.value(objective) == pytest.approx(result.objective)


@every_problem
def test_decisions_that_are_set_by_hand_are_completed(kind):
    problem = small(kind)
    solved, by_hand = (tg.formulate(problem, "decisions") for _ in range(2))
    result = tg.solve(solved, threads=1)
    for source in solved.model.component_objects(pyo.Var):
        for index in source:
            by_hand.model.component(source.name)[index].set_value(source[index].value)
    assert tg.check(problem, by_hand.solution()).objective == pytest.approx(result.objective)


@every_problem
def test_the_relaxation_is_the_lp_optimum(kind):
    formulation = tg.formulate(small(kind))
    relaxation, model = formulation.relax(), formulation.model
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert relaxation.bound == pytest.approx(pyo.value(objective), rel=1e-7)


def test_a_dual_is_the_slope_of_the_relaxations_bound(routing):
    formulation = tg.formulate(routing[0])
    model = formulation.model
    model.least = pyo.Param(initialize=4.3, mutable=True)
    model.fleet = pyo.Constraint(
        expr=1e-6 * sum(model.x[0, j] for j in model.customers) >= 1e-6 * model.least
    )
    before = formulation.relax()
    model.least.set_value(4.301)
    slope = (formulation.relax().bound - before.bound) / 1e-9
    assert before.duals[model.fleet] == pytest.approx(slope, rel=1e-4)
    assert sum(before.values[model.x[0, j]] for j in model.customers) == pytest.approx(4.3)


@every_problem
def test_help_and_the_notebook_display_give_every_components_meaning(kind):
    for name in FORMULATIONS[kind]:
        formulation = tg.formulate(small(kind), name)
        for part in formulation.model.component_objects((pyo.Var, pyo.Constraint)):
            if len(part):
                assert part.doc, part.name
                assert f"{part.name} ({len(part)}): {part.doc}" in formulation.__doc__
                assert f">{part.name}<" in formulation._repr_html_()


@pytest.mark.parametrize("solver", ["appsi_highs", pyo.SolverFactory("highs")], ids=type)
def test_any_pyomo_solver_is_taken_by_name_or_as_an_object(routing, solver):
    problem, best = routing
    result = tg.solve(tg.formulate(problem), solver=solver, warm_start=False, time_limit=30)
    assert_proved(result, best.objective)


def test_a_solver_that_is_missing_is_named(routing):
    with pytest.raises(tg.InputError, match="'nonesuch' is not installed"):
        tg.solve(tg.formulate(routing[0]), solver="nonesuch")


@pytest.mark.parametrize(("solver", "word"), [("highs", "HiGHS"), ("scip", "SCIP")])
def test_tee_shows_the_solvers_log(routing, solver, word, capfd):
    tg.solve(tg.formulate(routing[0]), solver=solver, tee=True)
    assert word in capfd.readouterr().out


def test_the_host_program_may_still_choose_its_threads(routing):
    problem, best = routing
    tg.solve(problem, "mip", threads=1)
    model = tg.formulate(problem).model
    pyo.SolverFactory("highs").solve(model, options={"threads": 2})
    assert pyo.value(model.distance) == pytest.approx(best.objective, rel=1e-4)
    assert tg.solve(problem, "mip", threads=1).status == "optimal"


def one_route_each(problem, seed, claim=None):
    assert seed == 7
    return {"solution": {"routes": [[j] for j in range(1, problem.size + 1)]}, "bound": claim}


def test_a_users_own_method_is_checked_costed_and_bounded(routing):
    problem, best = routing
    result = tg.solve(problem, one_route_each, seed=7)
    assert (result.method, result.status) == ("one_route_each", "feasible")
    assert result.objective == pytest.approx(2 * problem.distance[0].sum())
    assert 0 < result.bound <= best.objective
    with pytest.raises(tg.InputError, match="checker refused.*not visited"):
        tg.solve(problem, lambda _: {"routes": [[1]]})


def test_a_users_own_bound_is_marked_as_a_claim(routing):
    problem, best = routing
    result = tg.solve(problem, one_route_each, seed=7, claim=best.objective)
    assert (result.bound, "claim of one_route_each" in result.message) == (best.objective, True)
    refuted = tg.solve(problem, one_route_each, seed=7, claim=1e9)
    assert (refuted.status, refuted.bound <= best.objective) == ("feasible", True)


@every_problem
def test_a_results_tables_are_the_sheets_of_its_plan(kind, tmp_path):
    result = tg.solve(small(kind), threads=1)
    result.save(tmp_path / "plan.xlsx")
    sheets, tables = pd.read_excel(tmp_path / "plan.xlsx", None, engine="openpyxl"), result.tables()
    assert tables
    for name, table in tables.items():
        assert (list(table), len(table)) == (list(sheets[name]), len(sheets[name]))
