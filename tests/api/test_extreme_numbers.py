"""No answer is false and no method hangs, whatever the size of the numbers."""

import csv
import shlex
from pathlib import Path

import pytest
from exact_methods import bounders, provers, unclamped_bounds
from extreme_cases import make, optimum, problems
from helpers import assert_honest, assert_proved, examples
from hypothesis import given

import tightgap as tg
from tightgap._methods import METHODS

NUMBERS = Path(__file__).parent / "numbers"
CASES = list(csv.DictReader((NUMBERS / "cases.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_known_fault_is_proved_at_its_optimum(case):
    problem, words = tg.read(NUMBERS / case["file"]), shlex.split(case["arguments"])
    options = dict(
        value.split("=") if flag == "--set" else (flag[2:], value)
        for flag, value in zip(words[::2], words[1::2], strict=True)
    )
    assert_proved(tg.solve(problem, **options), float(case["optimum"]), problem.maximise)


@pytest.mark.parametrize("kind", METHODS)
def test_every_exact_method_agrees_with_an_exact_oracle(kind):
    @examples(15)
    @given(problems(kind))
    def agrees(problem):
        best = optimum(problem)
        for method, options in provers(kind) + bounders(kind):
            with unclamped_bounds(best, problem.maximise) as overshoots:
                result = tg.solve(problem, method, threads=1, time_limit=20, **options)
            assert not overshoots
            assert_honest(result, best, problem.maximise)
            if result.status == "feasible" and (method, options) in provers(kind):
                assert "too wide a range" in result.message

    agrees()


@pytest.mark.parametrize(
    ("seed", "method", "options"),
    [
        pytest.param(471, "mip", {"formulation": "potentials", "solver": "scip"}, id="flow cover"),
        pytest.param(1764, "cuts", {}, id="a bound far below the first solution"),
        pytest.param(5683, "mip", {"formulation": "potentials"}, id="a sliver between two rows"),
        pytest.param(5755, "mip", {"formulation": "fixed-charge"}, id="dear values, cheap design"),
    ],
)
def test_a_solvers_tolerances_give_no_false_bound(seed, method, options):
    problem = make("ndp-uof", seed)
    result = tg.solve(problem, method, warm_start=False, threads=1, **options)
    assert_honest(result, optimum(problem))
    assert result.bound == pytest.approx(optimum(problem), rel=1e-6)


def test_a_small_shipment_does_not_ride_free_beside_a_large_one():
    terminal = tg.read(NUMBERS / "dispatch-auto-withdrawn.json")
    assert not tg.check(terminal, {"open": [0], "shipped": [[1e6, 0.01]]})
    timetable = tg.read(NUMBERS / "snd-two-optima.json")
    flows = [[shipment, 0, 0, 6.66667] for shipment in range(3)]
    assert not tg.check(timetable, {"departures": [[0, 0, 1]], "flows": flows})
    assert tg.check(timetable, {"departures": [[0, 0, 2]], "flows": flows})
