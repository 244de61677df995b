"""The decorators that every numba kernel uses.

Kernels never allocate: Python hands them their arrays. That lets numba drop reference counting,
which otherwise costs more than the arithmetic when arrays travel in NamedTuples.
"""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from tightgap.core import clock

F = TypeVar("F", bound=Callable[..., Any])

#: A 64-bit integer from a record's field or a constant. numba compiles a function anew for each
#: narrower type and each constant that it is called with, and mixes unsigned with signed as floats.
wide = cast(Callable[[Any], int], np.int64)

_COMMON = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk."""
    try:
        compiled = numba.njit(cache=True, **_COMMON)(function)
    except RuntimeError:  # No folder can be written, so compile in every process.
        return cast(F, numba.njit(**_COMMON)(function))
    # numba looks only at the kernel's own file to see whether its cache is stale.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _fingerprint(function.__module__)
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_COMMON)(function))


def inline(function: F) -> F:
    """Like `step`, for a few lines in a hot loop."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_COMMON)(function))


@cache
def _fingerprint(module: str) -> int:
    """A checksum of a module's source and of every module of ours it takes names from."""
    seen, waiting = {module}, [module]
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            source = getattr(value, "__module__", None)
            if isinstance(source, str) and source.startswith("tightgap.") and source not in seen:
                seen.add(source)
                waiting.append(source)
    files = (Path(str(sys.modules[name].__file__)) for name in sorted(seen))
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


class _StopTheClock(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


class _Announce(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        for watcher in clock.compile_watchers:
            watcher()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
