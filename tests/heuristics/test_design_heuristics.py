import pytest

import tightgap as tg


@pytest.mark.parametrize(
    ("kind", "method", "iterations", "within"),
    [
        ("fcnd", "heuristic", 20_000, 0.01),
        ("dispatch", "tabu", 200, 0.005),
        ("dispatch", "heuristic", 300, 0.001),
        ("snd", "lqn", 100, 0.12),
        ("snd", "heuristic", 20_000, 0.01),
        ("prp-ump", "heuristic", 20_000, 0.005),
        ("prp-ump", "grasp", 200, 0.04),
    ],
)
def test_it_comes_near_the_samples_optimum(kind, method, iterations, within):
    problem = tg.load(f"{kind}-sample")
    best = tg.solve(problem, threads=1)
    assert best.status == "optimal"
    found = tg.solve(problem, method, iterations=iterations, threads=2)
    assert found.objective == pytest.approx(best.objective, rel=within)


def test_each_grasp_variant_is_a_search_of_its_own():
    field = tg.generate("prp-ump", seed=1, nodes=80, days=6)
    variants = [{"variant": f"g{n}", "relink": relink} for n in "1234" for relink in (False, True)]
    results = [tg.solve(field, "grasp", iterations=15, **options) for options in variants]
    assert len({str(result.solution) for result in results[::2]}) == 4
    gains = [b.objective - a.objective for a, b in zip(results[::2], results[1::2], strict=True)]
    assert min(gains) >= 0 < max(gains)


def test_lqn_consolidates_where_vehicles_are_dear():
    """With average costs for its potentials it sent most freight direct, in half-empty vehicles."""
    problem = tg.generate("snd", seed=1, nodes=12, periods=20, shipments=300)
    best = tg.solve(problem, "heuristic", iterations=30_000, threads=1).objective
    assert tg.solve(problem, "lqn", iterations=100).objective < 1.11 * best
