"""fcnd, dispatch and snd against brute force."""

import pyomo.environ as pyo
import pytest
from design_cases import networks, optimum, terminals, timetables
from helpers import assert_honest, assert_proved, examples, needs_data
from hypothesis import given

import tightgap as tg
from tightgap._methods import FORMULATIONS
from tightgap.decomposition.design.search import DesignSearch

CASES = {"fcnd": networks(), "dispatch": terminals(), "snd": timetables()}
OTHERS = {"fcnd": "colgen", "dispatch": "tabu", "snd": "lqn"}


@pytest.mark.parametrize("kind", CASES)
def test_every_method_agrees_with_brute_force(kind):
    @examples(80)
    @given(CASES[kind])
    def agrees(problem):
        best = optimum(problem)
        for formulation in set(FORMULATIONS[kind]) - {"decisions"}:
            for solver in ("highs", "scip"):
                options = {"formulation": formulation, "solver": solver, "warm_start": False}
                assert_proved(tg.solve(problem, "mip", **options), best)
        assert_proved(tg.solve(problem, threads=1), best)
        for method in ("heuristic", OTHERS[kind]):
            result = tg.solve(problem, method, iterations=60, threads=1)
            assert_honest(result, best)
            assert result.status != "unknown"
            assert result.status in str(result)

    agrees()


@pytest.mark.parametrize("kind", CASES)
@pytest.mark.parametrize(("by_mip", "is_near"), [(False, False), (False, True), (True, False)])
def test_the_exact_search_mends_a_poor_start(kind, by_mip, is_near, monkeypatch):
    """With the heuristics cut short, the tree and its ruling out of arcs must find the optimum."""
    search = DesignSearch.search
    monkeypatch.setattr(DesignSearch, "search", lambda self, *_: search(self, by_mip))
    monkeypatch.setattr(DesignSearch, "_stays_near", is_near)
    monkeypatch.setattr(
        "tightgap.heuristics.design.matheuristic.Matheuristic.search", lambda *_, **__: None
    )
    monkeypatch.setattr("tightgap._recipes.snd.reroute", lambda *_: None)
    monkeypatch.setattr("tightgap.heuristics.dispatch.search.DispatchChain.anneal", lambda *_: None)
    settings = {"fcnd": {"nodes": 5, "commodities": 8, "capacity": 40}, "dispatch": {"nodes": 8}}
    for seed in range(5):
        problem = tg.generate(
            kind,
            seed,
            **settings.get(kind, {"nodes": 3, "shipments": 6, "capacity": 15, "periods": 6}),
        )
        reference = tg.solve(problem, "mip", warm_start=False, threads=1)
        assert reference.status == "optimal"
        assert_proved(tg.solve(problem, threads=1), reference.objective)


def test_colgen_reaches_the_strong_models_lp_bound():
    problem = tg.generate("fcnd", seed=1, nodes=10, capacity=70)
    model = tg.formulate(problem, "strong").model
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert tg.solve(problem, "colgen").bound == pytest.approx(pyo.value(model.cost), rel=1e-7)


def test_too_little_capacity_is_proved_and_its_arcs_are_named():
    arcs = [{"from": 0, "to": 1, "unit_cost": 1, "fixed_cost": 1, "capacity": c} for c in (2, 3)]
    goods = [{"origin": 0, "destination": 1, "quantity": 5.001}]
    result = tg.solve(
        tg.FixedChargeDesign(nodes=2, arcs=arcs, commodities=goods, labels=["a", "b"])
    )
    assert result.status == "infeasible"
    assert "arc 0 (from a to b), arc 1" in result.message


@pytest.mark.parametrize("kind", CASES)
def test_the_solver_takes_the_heuristics_design_as_its_start(kind):
    problem = tg.generate(kind, seed=1, nodes=8)
    assert tg.solve(problem, "mip", iterations=20, threads=1).stats["warm_start"] == "taken"


@pytest.mark.parametrize("kind", CASES)
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_users_rule_may_open_what_carries_nothing(kind, method):
    problem = tg.generate(kind, seed=1, nodes=4, **({"load": 0.3} if kind == "dispatch" else {}))
    free, formulation = tg.solve(problem, threads=1), tg.formulate(problem)
    vehicles = formulation.model.z if kind == "dispatch" else formulation.model.y
    formulation.model.all_run = pyo.Constraint(
        vehicles.index_set(), rule=lambda _, *i: vehicles[i] >= 1
    )
    ruled = tg.solve(formulation, method, start=free, threads=1)
    assert ruled.status == "optimal"
    assert ruled.objective == tg.check(problem, ruled).objective > free.objective
    assert len(ruled.solution["departures" if kind == "snd" else "open"]) == len(vehicles)


@pytest.mark.parametrize("kind", ["fcnd", "snd"])
def test_a_warm_start_that_runs_out_of_time_does_not_end_the_run(kind, monkeypatch):
    monkeypatch.setattr("tightgap._recipes.phases.Share.BEFORE_MIP", 1e-9)
    assert tg.solve(tg.generate(kind, nodes=3), "mip", threads=1).status == "optimal"


def test_one_shipment_may_fill_many_vehicles():
    services = [
        {"from": 0, "to": 1, "duration": 1, "fixed_cost": 10, "unit_cost": 0, "capacity": 3}
    ]
    goods = [{"origin": 0, "destination": 1, "quantity": 1000, "release": 0, "due": 3}]
    problem = tg.ServiceNetwork(nodes=2, periods=3, services=services, shipments=goods)
    for method in ("auto", "lqn"):
        assert tg.solve(problem, method, iterations=50).objective == 3340


@needs_data
@pytest.mark.parametrize(
    ("name", "value"), [("r/r04.5", 53790), ("c/c33", 423848), ("r/r02.7", None)]
)
def test_published_values(name, value):
    assert_proved(tg.solve(tg.load(f"canad-{name}"), threads=1), value)
