"""A start at the optimum hides a bound that overshoots, so each exact method gets a poor one."""

import pytest
from changed_cases import PROBLEMS, plans
from exact_methods import poor_start, provers, unclamped_bounds
from helpers import assert_proved, examples
from hypothesis import assume, given

import tightgap as tg


@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_exact_method_mends_a_poor_start(kind):
    """Hypothesis fails a test for which it finds no example that meets the assumptions."""

    @examples(10)
    @given(PROBLEMS[kind])
    def mends(problem):
        assume(start := poor_start(problem))
        best = (max if problem.maximise else min)(cost for _, cost in plans(problem))
        assume(tg.check(problem, start).objective != pytest.approx(best, rel=1e-3, abs=0))
        for method, options in provers(kind):
            with unclamped_bounds(best, problem.maximise) as overshoots:
                result = tg.solve(problem, method, start=start, threads=1, **options)
            assert not overshoots
            assert_proved(result, best, problem.maximise)

    mends()
