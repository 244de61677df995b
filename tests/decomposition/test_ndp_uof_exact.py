import pyomo.environ as pyo
import pytest
from helpers import assert_honest, assert_proved, examples
from hypothesis import given
from ndp_uof_cases import make, optimum, problems

import tightgap as tg
from tightgap.decomposition.ndp_uof import search


@examples(50)
@given(problems())
def test_the_formulations_agree_with_enumeration(problem):
    best = optimum(problem)
    for solver in ("highs", "scip"):
        for formulation in ("kkt", "potentials"):
            options = {"formulation": formulation, "solver": solver, "warm_start": False}
            assert_proved(tg.solve(problem, "mip", **options), best)
    relaxed = tg.solve(problem, "mip", formulation="fixed-charge", threads=1)
    assert_honest(relaxed, best)
    if best is not None:
        assert relaxed.bound >= optimum(problem.replace(user_optimal=False)) * (1 - 1e-6)


def test_the_allowance_for_ties_does_not_mislead_presolve():
    problem = make(1, 3, 7)
    result = tg.solve(problem, "mip", formulation="potentials", warm_start=False)
    assert_proved(result, optimum(problem))


@examples(300)
@given(problems())
def test_cuts_agrees_with_enumeration(problem):
    best = optimum(problem)
    assert_proved(tg.solve(problem, "cuts", warm_start=False, threads=1), best)
    assert_proved(tg.solve(problem, threads=1), best)


@pytest.mark.parametrize("counted", ["nodes", "scip_nodes"])
def test_cuts_agrees_with_enumeration_where_it_must_branch(counted, monkeypatch):
    """Once all in the Lagrangian tree, and once all in SCIP."""
    if counted == "nodes":
        monkeypatch.setattr(search, "branch_and_cut", lambda *_: None)
    branched = 0
    for seed in range(25):
        problem = make(seed, 8, 14)
        result = tg.solve(problem, "cuts", warm_start=False, threads=1)
        assert_proved(result, optimum(problem))
        branched += result.stats.get(counted, 0) > 1
    assert branched >= 3


@pytest.mark.parametrize("formulation", ["kkt", "potentials", "fixed-charge"])
def test_each_formulation_takes_the_warm_start(formulation):
    problem = tg.generate("ndp-uof", seed=1, nodes=8)
    result = tg.solve(problem, "mip", formulation=formulation, iterations=100)
    assert result.stats["warm_start"] == "taken"


def test_a_users_rule_on_edges_or_paths_holds_in_the_answer():
    problem = tg.generate("ndp-uof", seed=1, nodes=8, user_optimal=False)
    free, formulation = tg.solve(problem), tg.formulate(problem)
    model, path = formulation.model, free.solution["paths"][0]
    idle = next(e for e in model.edges if e not in free.solution["open"])
    first = next(e for e, edge in enumerate(problem.edges) if set(edge["ends"]) == set(path[:2]))
    model.keep_open = pyo.Constraint(expr=model.y[idle] + model.y[first] == 2)
    model.avoid = pyo.Constraint(expr=model.x[0, first, 0] + model.x[0, first, 1] == 0)
    result = tg.solve(formulation)
    assert result.status == "optimal"
    assert idle in result.solution["open"]
    assert result.solution["paths"][0][:2] != path[:2]
