"""A clock that stands still while numba compiles or loads our kernels."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Called whenever a kernel is about to be compiled rather than loaded from the cache.
compile_watchers: list[Callable[[], None]] = []

_lock = threading.RLock()
_depth = 0
_paused_at = 0.0
_skipped = 0.0


def now() -> float:
    """Seconds since an arbitrary moment, without the pauses."""
    with _lock:
        return (_paused_at if _depth else time.perf_counter()) - _skipped


def is_paused() -> bool:
    return _depth > 0


def paused_for() -> float:
    """The seconds that the present pause has lasted, or 0."""
    return time.perf_counter() - _paused_at if _depth else 0.0


def pause() -> None:
    global _depth, _paused_at
    with _lock:
        if _depth == 0:
            _paused_at = time.perf_counter()
        _depth += 1


def resume() -> None:
    global _depth, _skipped
    with _lock:
        _depth -= 1
        if _depth == 0:
            _skipped += time.perf_counter() - _paused_at


@contextmanager
def paused() -> Iterator[None]:
    """Leave one-time work, such as an import, off the clock."""
    pause()
    try:
        yield
    finally:
        resume()
