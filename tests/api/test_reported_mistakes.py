"""What users of other solvers have run into. The mistakes in tables are in test_tables.py."""

import pytest

import tightgap as tg
from tightgap._methods import METHODS

#: Two far customers, each with a near neighbour that cannot share its vehicle.
FLEET = tg.VRPSPD(
    coordinates=[[0, 0], [50, 0], [50, 1], [1, 0], [0, 1]], delivery=[0, 4, 4, 6, 6], capacity=10
)


def test_a_fleet_limit_that_binds_says_so():
    free = tg.solve(FLEET)
    assert free.message is None
    limited = tg.solve(FLEET.replace(vehicles=2))
    assert f"binds: 3 routes can do it in {free.objective:.9g}" in limited.message
    assert (
        "vehicles=none" in tg.solve(FLEET.replace(vehicles=2), "heuristic", iterations=50).message
    )
    assert "binds" not in tg.solve(FLEET.replace(vehicles=3)).message
    impossible = tg.solve(FLEET.replace(vehicles=1))
    assert (impossible.status, "vehicles=none" in impossible.message) == ("infeasible", True)


def test_a_pickup_typed_as_a_negative_delivery():
    with pytest.raises(tg.InputError, match="delivery.1. is -4.* positive pickup"):
        FLEET.replace(delivery=[0, -4, 4, 6, 6])


def test_headers_after_the_matrix(tmp_path):
    (tmp_path / "a.vrp").write_text(
        "DIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 5\n7 0\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nDEMAND_SECTION\n1 0\n2 3\nVEHICLES: 1\n"
    )
    problem = tg.read(tmp_path / "a.vrp")
    assert (problem.capacity, problem.vehicles, tg.solve(problem).objective) == (9, 1, 12)


def priced(problem, factor):
    """The same problem in another currency."""
    fields = problem.to_dict()
    keys = {"fixed_cost", "unit_cost", "hold_cost", "route_cost", "oil"}

    def scaled(value, wanted):
        if isinstance(value, dict):
            return {key: scaled(each, key in keys) for key, each in value.items()}
        if isinstance(value, list):
            return [scaled(each, wanted) for each in value]
        return value * factor if wanted else value

    changed = {
        key: scaled(fields[key], key in keys) for key in fields.keys() - {"format", "problem"}
    }
    if problem.kind in ("vrpspd", "vrp", "hub"):
        changed["distance"] = problem.distance * factor
    if problem.kind == "vrp":
        changed["speed"] = problem.speed * factor
    return problem.replace(**changed)


@pytest.mark.parametrize("kind", METHODS)
def test_huge_tiny_and_long_costs_change_nothing_on_either_solver(kind):
    problem = tg.generate(
        kind, seed=2, nodes=3 if kind == "snd" else 5, **({"days": 2} if kind == "prp-ump" else {})
    )
    best = tg.solve(problem, threads=1).objective
    for factor in (1e-11 / 3, 1e12 / 7):
        for options in (
            {},
            *({"method": "mip", "solver": s, "warm_start": False} for s in ("highs", "scip")),
        ):
            result = tg.solve(priced(problem, factor), threads=1, **options)
            assert result.status == "optimal", result
            assert result.objective == pytest.approx(best * factor, rel=1e-6, abs=0)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_limit_reached_with_no_solution_still_gives_a_bound(solver):
    result = tg.solve(
        tg.load("vrpspd-sample"), "mip", solver=solver, warm_start=False, time_limit=0
    )
    assert (result.status, result.stop_reason, result.bound > 0) == ("unknown", "time_limit", True)
    assert "No solution was found" in result.message


@pytest.mark.parametrize("formulation", ["flow", "path"])
def test_a_model_too_large_is_refused_before_it_is_built(formulation):
    with pytest.raises(tg.InputError, match="takes up to .* auto and heuristic"):
        tg.solve(tg.generate("hub", nodes=500), "mip", formulation=formulation)
