"""Random fixings, costs and rows agree with brute force, whichever way they are solved."""

import pyomo.environ as pyo
import pytest
from changed_cases import PROBLEMS, change, decisions_of, plans
from helpers import assert_proved, examples
from hypothesis import given
from hypothesis import strategies as st

import tightgap as tg
from tightgap._modeling.guided import GuidedSearch


def with_a_row_on_a_flow(formulation):
    """It never binds, but only a solver can know that."""
    decisions, model = decisions_of(formulation), formulation.model
    theirs = {id(each) for each in (*decisions.values(), model.whole, model.excess)}
    inner = [
        each
        for each in model.component_data_objects(pyo.Var)
        if id(each) not in theirs and each.lb is not None
    ]
    if inner:
        model.idle = pyo.Constraint(expr=inner[0] >= inner[0].lb - 1)


def solve_every_way(problem, changed):
    """Yields each result with its formulation."""
    for name, is_deep, method in (
        ("decisions", False, "auto"),
        ("decisions", False, "mip"),
        (None, False, "auto"),
        (None, False, "mip"),
        (None, True, "auto"),
    ):
        formulation = tg.formulate(problem, name)
        changed.apply(formulation)
        if is_deep:
            with_a_row_on_a_flow(formulation)
        yield formulation, tg.solve(formulation, method, threads=1, time_limit=30)


def assert_right(formulation, result, changed, best):
    problem = formulation.problem
    assert_proved(result, best, problem.maximise)
    if best is not None:
        plan = {i: round(x.value) for i, x in decisions_of(formulation).items() if x.value}
        added = changed.added_cost(plan) * (-1 if problem.maximise else 1)
        own = tg.check(problem, result).objective
        assert own + added == pytest.approx(best, abs=1e-6 * max(abs(own), abs(best)))


@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_way_agrees_with_brute_force(kind):
    ways = set()

    @examples(15)
    @given(PROBLEMS[kind], st.integers(0, 2**32))
    def agrees(problem, seed):
        every = plans(problem)
        changed = change(problem, every, seed)
        best = changed.optimum(every, problem.maximise)
        for formulation, result in solve_every_way(problem, changed):
            assert_right(formulation, result, changed, best)
            ways.add(result.stats.get("way"))

    agrees()
    assert ways >= {"data", "master", "mip"}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_masters_need_neither_a_start_nor_a_solver(kind, monkeypatch):
    monkeypatch.setattr(GuidedSearch, "search", lambda _: None)
    monkeypatch.setattr("tightgap._modeling.ways.SideBridge", None)

    @examples(25)
    @given(PROBLEMS[kind], st.integers(0, 2**32))
    def agrees(problem, seed):
        every, formulation = plans(problem), tg.formulate(problem, "decisions")
        changed = change(problem, every, seed)
        changed.apply(formulation)
        result = tg.solve(formulation, threads=1, time_limit=30)
        assert_right(formulation, result, changed, changed.optimum(every, problem.maximise))

    agrees()
