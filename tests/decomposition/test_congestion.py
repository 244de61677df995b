"""The tolls that start a large fcnd, on instances small enough to know the answer."""

from unittest import mock

from design_cases import networks, optimum
from exact_methods import unclamped_bounds
from helpers import assert_proved, examples
from hypothesis import given

import tightgap as tg
from tightgap._recipes import fcnd
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run
from tightgap.heuristics.design.matheuristic import complete_flow
from tightgap.instances.fcnd.view import StaticView
from tightgap.solvers.design.congestion import Congestion
from tightgap.solvers.design.incumbent import FlowIncumbent


@examples(60)
@given(networks())
def test_auto_agrees_with_brute_force_after_pricing_the_capacities(problem):
    best = optimum(problem)
    with mock.patch.object(fcnd, "_WORTH_PRICES", 0), unclamped_bounds(best) as overshoots:
        assert_proved(tg.solve(problem, threads=1), best)
    assert not overshoots


def test_the_tolls_come_near_the_lp_and_give_a_solution():
    problem = tg.generate("fcnd", seed=1, nodes=16, capacity=25, fixed_cost=0)
    best, view = tg.solve(problem, "mip", threads=1).objective, StaticView(problem)
    run = Run(Ledger(lambda solution: tg.check(problem, solution)), Budget())
    congestion = Congestion(view.design)
    assert congestion.bound < 0.9 * best  # Without tolls.
    congestion.solve(run)
    complete_flow(FlowIncumbent(view, run), congestion.flow(), run)
    assert 0.99 * best <= congestion.bound <= best <= run.ledger.objective <= 1.02 * best
