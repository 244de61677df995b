"""`tightgap compile`, and the child that compiles the pricer on a first run."""

import pytest

import tightgap as tg
from tightgap._compile import _stages, compile_kernels
from tightgap._methods import METHODS
from tightgap.bnp import warm
from tightgap.core import clock
from tightgap.core.budget import Budget
from tightgap.core.ledger import Ledger
from tightgap.core.run import Run


def test_every_method_with_kernels_is_compiled():
    tasks = {task for stage in _stages([*METHODS]) for group in stage.values() for task in group}
    assert tasks == {(kind, name) for kind in METHODS for name in METHODS[kind] if name != "mip"}


def test_compiling_names_what_is_done():
    assert list(compile_kernels(["hub", "hub"])) == ["hub"]


def test_an_unknown_problem_is_refused_before_any_work():
    with pytest.raises(tg.InputError, match="hbu"):
        next(compile_kernels(["vrp", "hbu"]))


def test_a_compilation_starts_one_child_which_is_ended(monkeypatch):
    children, child = [], warm.Child
    monkeypatch.setattr(warm, "Child", lambda name: children.append(child(name)) or children[-1])
    warm.load_kernels.cache_clear()
    run, watchers = Run(Ledger(None), Budget(threads=2)).split(1)[0], list(clock.compile_watchers)
    with warm.loading_kernels(run):
        for watcher in 2 * clock.compile_watchers:
            watcher()
    assert len(children) == 1 and children[0]._process.poll() is not None
    assert clock.compile_watchers == watchers
