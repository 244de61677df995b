"""With two threads, `auto` searches and bounds at once, and stays as honest as with one."""

import threading

import pytest
from helpers import assert_honest, assert_proved

import tightgap as tg
from tightgap._methods import METHODS
from tightgap._recipes import partner
from tightgap.core.budget import Budget
from tightgap.core.check import Check
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run


@pytest.fixture(autouse=True)
def no_head_start(monkeypatch):
    monkeypatch.setattr(partner, "_HEAD_START", 0)


def new_run(**limits):
    return Run(Ledger(lambda solution: Check(solution["cost"], ())), Budget(**limits))


@pytest.mark.parametrize("kind", METHODS)
def test_two_threads_prove_what_one_does_and_are_honest_if_cut_short(kind):
    problem, before = tg.load(f"{kind}-sample"), threading.active_count()
    best, result = (tg.solve(problem, threads=threads) for threads in (1, 2))
    assert_proved(result, best.objective, problem.maximise)
    assert "partner" in result.stats["seconds"] and "partner" not in best.stats["seconds"]
    assert (
        threading.active_count() <= before + 2
    )  # A solver's child may still be closing its pipes.

    for seconds in (0, 0.02, 0.1):
        result = tg.solve(problem, threads=3, time_limit=seconds)
        assert result.bound is not None and "withdrawn" not in (result.message or "")
        assert_honest(result, best.objective, problem.maximise)


def test_the_bound_sees_what_the_search_finds_meanwhile(monkeypatch):
    def heuristic(problem, run):
        run.ledger.offer({"cost": 5})
        run.recalled.wait()

    @partner.with_partner
    def recipe(problem, run, options):
        while run.ledger.objective is None:
            run.checkpoint()
        run.ledger.prove(run.ledger.objective)

    monkeypatch.setattr(partner, "run_heuristic", heuristic)
    recipe(None, run := new_run(threads=2), None)
    assert run.final_reason == "optimal"


def test_an_error_in_the_search_is_not_lost(monkeypatch):
    failed = threading.Event()

    def heuristic(problem, run):
        failed.set()
        raise MemoryError

    monkeypatch.setattr(partner, "run_heuristic", heuristic)
    with pytest.raises(MemoryError):
        partner.with_partner(lambda *_: failed.wait(30))(None, new_run(threads=2), None)


def test_each_thread_gets_a_seed_of_its_own():
    seen, everyone = [], threading.Barrier(3)

    def search(run):
        seen.append((run.budget.seed, run.budget.threads))
        everyone.wait(30)

    partner.on_each_thread(search, new_run(threads=3))
    assert len(set(seen)) == 3 and {threads for _, threads in seen} == {1}


def test_a_run_that_counts_iterations_has_no_partner():
    result = tg.solve(tg.load("hub-sample"), threads=2, iterations=500)
    assert "partner" not in result.stats["seconds"]
