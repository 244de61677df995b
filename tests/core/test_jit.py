"""Kernels and the clock, and what happens when numba's internals change."""

import threading
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
from numba.core import caching, cpu, event

from tightgap.bnp.pricing import elementary
from tightgap.core import clock, jit
from tightgap.core.jit import _fingerprint


def double(number):
    return 2 * number


def first(numbers):
    return numbers[0]


@pytest.fixture(autouse=True)
def fresh(monkeypatch, tmp_path):
    """An empty cache of kernels, and nothing remembered about numba."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "_fingerprint", lambda module: 1)
    yield
    jit._options.cache_clear()
    jit._warn.cache_clear()


class PauseWatcher(event.Listener):
    """Notes whether the clock is paused each time that numba takes its compiler's lock."""

    def __init__(self):
        self.paused = set()

    def on_start(self, _):
        assert threading.current_thread() is not threading.main_thread()
        self.paused.add(clock.is_paused())

    def on_end(self, _):
        pass


def pauses_on_another_thread(compiled):
    watcher = PauseWatcher()
    with event.install_listener("numba:compiler_lock", watcher), ThreadPoolExecutor() as pool:
        assert pool.submit(compiled, 4).result() == 8
    assert not clock.is_paused()
    return watcher.paused


def test_a_hosts_compilation_neither_stops_the_clock_nor_is_announced(monkeypatch):
    announced = []
    monkeypatch.setattr(clock, "compile_watchers", [lambda: announced.append(True)])
    assert pauses_on_another_thread(numba.njit(double)) == {False}
    assert not announced


def test_compiling_or_loading_our_kernel_stops_the_clock_on_any_thread():
    compiled, loaded = jit.kernel(double), jit.kernel(double)
    assert pauses_on_another_thread(compiled) == pauses_on_another_thread(loaded) == {True}
    assert (len(compiled.stats.cache_misses), len(loaded.stats.cache_hits)) == (1, 1)


def test_a_change_in_any_module_that_a_kernel_draws_on_makes_its_cache_stale(monkeypatch):
    jit.kernel(double)(4)
    monkeypatch.setattr(jit, "_fingerprint", lambda module: 2)
    again = jit.kernel(double)
    assert (again(4), len(again.stats.cache_hits)) == (8, 0)


def test_a_stale_cache_is_not_read_since_its_classes_may_be_gone(monkeypatch):
    monkeypatch.setitem(globals(), "Renamed", namedtuple("Renamed", "number"))
    assert jit.kernel(first)(globals()["Renamed"](4)) == 4
    monkeypatch.delitem(globals(), "Renamed")
    monkeypatch.setattr(jit, "_fingerprint", lambda module: 2)
    assert jit.kernel(first)((5,)) == 5


@pytest.mark.parametrize(
    ("changed", "matters"),
    [("core.tolerances", True), ("bnp.paths", True), ("bnp.cuts.capacity", False)],
)
def test_the_fingerprint_covers_constants_and_whole_modules(changed, matters, monkeypatch):
    """The pricer's search takes only a constant from the first, and imports the second whole."""
    module = elementary.__name__
    before, source_of = _fingerprint.__wrapped__(module), jit._source_of
    edited = f"tightgap.{changed}"
    monkeypatch.setattr(jit, "_source_of", lambda name: source_of(name) + b"#" * (name == edited))
    assert (_fingerprint.__wrapped__(module) != before) == matters


def test_kernels_count_references_if_numba_loses_the_option_not_to(monkeypatch):
    owner = next(each for each in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(each))
    jit._options.cache_clear()
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="reference counting"):
        patch.delattr(owner, "_nrt")
        compiled = jit.kernel(double)
    assert "_nrt" not in compiled.targetoptions
    assert compiled(4) == 8


def test_kernels_are_not_cached_if_numba_loses_its_source_stamp(monkeypatch, tmp_path):
    monkeypatch.setattr(caching.IndexDataCacheFile, "__init__", lambda *_, **__: None)
    with pytest.warns(UserWarning, match="compiles anew") as warned:
        compiled, _ = jit.kernel(double), jit.kernel(double)
    assert (compiled(4), len(warned), list(tmp_path.rglob("*.nb?"))) == (8, 1, [])
