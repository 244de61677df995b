import pytest
from helpers import assert_honest, assert_proved, examples, needs_data
from hypothesis import given
from prp_ump_cases import fields, optimum

import tightgap as tg
from tightgap.bnp.prp_ump.arc_lp import prove_by_arcs
from tightgap.bnp.prp_ump.instance import ScaledWells
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run


@examples(200)
@given(fields(days=(1, 5)))
def test_branch_and_price_agrees_with_brute_force(field):
    best = optimum(field)
    assert_proved(tg.solve(field, "bnp", warm_start=False, ng_size=1, threads=1), best, True)
    assert_proved(tg.solve(field, threads=1), best, True)
    for method in ("colgen", "grasp", "heuristic"):
        assert_honest(tg.solve(field, method, iterations=30, threads=1), best, True)


@examples(50)
@given(fields(wells=(0, 4), days=(1, 2)))
def test_the_formulations_agree_with_brute_force(field):
    best = optimum(field)
    for formulation in ("printed", "compact"):
        for solver in ("highs", "scip"):
            options = {"formulation": formulation, "solver": solver, "warm_start": False}
            assert_proved(tg.solve(field, "mip", **options), best, True)


@examples(100)
@given(fields(wells=(2, 5), days=(3, 8)))
def test_the_bound_on_arcs_holds_for_every_grouping_of_days(field):
    run = Run(Ledger(None, maximise=True), Budget())
    run.ledger.prove(field.days * field.oil.sum())
    prove_by_arcs(ScaledWells(field, run), 10**6)
    assert run.ledger.bound >= (optimum(field) or 0) * (1 - 1e-9)


@pytest.mark.parametrize("seed", [4, 25, 38])
def test_branch_and_price_agrees_with_the_compact_model_where_it_must_branch(seed):
    field = tg.generate("prp-ump", seed, nodes=9, days=3, shift=220, refill=1)
    reference = tg.solve(field, "mip", formulation="compact", threads=1)
    result = tg.solve(field, "bnp", warm_start=False)
    assert_proved(result, reference.objective, True)
    assert result.stats["nodes"] > 1


@pytest.mark.parametrize("formulation", ["printed", "compact"])
def test_a_route_through_every_well_and_dry_wells_are_modelled(formulation):
    """The printed (12) cuts off the first, and the printed (9) lets dry wells form a subtour."""
    travel = [[0, 1, 9, 9], [9, 0, 1, 9], [9, 0, 0, 1], [1, 9, 9, 0]]
    field = tg.WellRouting(days=1, units=1, shift=4, travel=travel, oil=[0, 0, 0, 5])
    result = tg.solve(field, "mip", formulation=formulation, warm_start=False)
    assert result.solution == {"days": [[[1, 2, 3]]]}


@pytest.mark.parametrize("formulation", ["printed", "compact"])
def test_each_formulation_takes_the_warm_start(formulation):
    field = tg.generate("prp-ump", seed=1, nodes=8, days=2, shift=200)
    assert (
        tg.solve(field, "mip", formulation=formulation, iterations=20).stats["warm_start"]
        == "taken"
    )


@needs_data
@pytest.mark.parametrize(("name", "value"), [("p1.2.a", 0), ("p1.3.m", 175), ("p4.3.c", 193)])
def test_published_values(name, value):
    assert_proved(tg.solve(tg.load(f"chao/{name}"), threads=1), value, True)
