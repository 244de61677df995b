"""The heuristics honour a modeller's costs and fixings, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import tightgap as tg
from tightgap._methods import run_heuristic
from tightgap.core.budget import Budget
from tightgap.core.check import Check
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run


def assert_finds_the_best(problem, terms, decisions, solutions):
    """`decisions` gives a solution's variables as flags shaped like the terms."""

    def checker(solution):
        check, chosen = tg.check(problem, solution), decisions(solution)
        if not check or (terms[chosen] == np.inf).any() or (terms[~chosen] == -np.inf).any():
            return Check(None, ("a rule or a fixing is broken",))
        added = terms[chosen & np.isfinite(terms)].sum()
        return Check(check.objective + (-added if problem.maximise else added), ())

    everything = Ledger(checker, problem.maximise)
    for solution in solutions:
        everything.offer(solution)
    run = Run(Ledger(checker, problem.maximise), Budget(iterations=3000))
    run_heuristic(problem._with_terms(terms), run)
    assert run.ledger.objective == pytest.approx(everything.objective)


@pytest.mark.parametrize("seed", range(8))
def test_hubs_and_allocations(seed):
    rng = np.random.default_rng(seed)
    problem = tg.generate("hub", seed=seed, nodes=5, **({"hubs": 2} if seed % 2 else {}))
    terms = rng.choice([0, 2e4, np.inf], (5, 5), p=[0.5, 0.25, 0.25])
    terms[0] = [0, *[math.inf] * 4]
    allocations = itertools.product(range(5), repeat=5)
    solutions = ({"allocation": list(a)} for a in allocations if all(a[hub] == hub for hub in a))
    assert_finds_the_best(
        problem, terms, lambda solution: np.eye(5, dtype=bool)[solution["allocation"]], solutions
    )


@pytest.mark.parametrize("seed", range(8))
def test_forbidden_and_required_edges(seed):
    problem = tg.generate("ndp-uof", seed=seed, nodes=5, density=0.7)
    terms = np.random.default_rng(seed).choice([0, np.inf, -np.inf], 7, p=[0.5, 0.25, 0.25])
    edges = zip(problem.edges, terms, strict=True)
    problem = problem.replace(edges=[e | {"fixed_cost": 0} if t < 0 else e for e, t in edges])
    solutions = ({"open": np.flatnonzero(on)} for on in itertools.product([0, 1], repeat=7))
    assert_finds_the_best(
        problem, terms, lambda solution: np.isin(range(7), solution["open"]), solutions
    )


@pytest.mark.parametrize("seed", range(8))
def test_costly_forbidden_and_required_visits(seed):
    rng = np.random.default_rng(seed)
    problem = tg.WellRouting(
        days=2,
        units=1,
        shift=20,
        coordinates=rng.uniform(0, 9, (4, 2)),
        oil=[0, 5, 9, 0],
        refill=rng.integers(0, 2, 4),
        allow_idle=bool(seed % 2),
    )
    terms = rng.choice([0, -4, 7, 30, np.inf, -np.inf], (4, 2)) if seed else np.full((4, 2), 30.0)
    terms[0] = 0
    routes = [list(r) for size in range(4) for r in itertools.permutations([1, 2, 3], size)]

    def visits(solution):
        return np.array([np.isin(range(4), [*itertools.chain(*day)]) for day in solution["days"]]).T

    solutions = ({"days": [[one], [two]]} for one in routes for two in routes)
    assert_finds_the_best(problem, terms, visits, solutions)
