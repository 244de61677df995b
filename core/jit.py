"""The decorators that every numba kernel uses.

Kernels never allocate: Python hands them their arrays. That lets numba drop reference counting,
which otherwise costs more than the arithmetic when arrays travel in NamedTuples.

Three things here lean on numba's internals: the option that drops reference counting, the stamp by
which its cache knows that it is stale, and `linking.py`. If a numba lacks one, kernels do without
and a warning says so. They are then slower to run or to start, and give the same answers.
"""

import re
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from tightgap.core import clock, linking
from tightgap.core.linking import KERNEL_COMPILER, STEP_COMPILER

F = TypeVar("F", bound=Callable[..., Any])

#: A 64-bit integer from a record's field or a constant. numba compiles a function anew for each
#: narrower type and each constant that it is called with, and mixes unsigned with signed as floats.
wide = cast(Callable[[Any], int], np.int64)

_FROM_IMPORT = re.compile(rb"^from (tightgap[\w.]*) import", re.MULTILINE)
_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk."""
    compiled = _cached(function) or numba.njit(**_options(), **_linked(KERNEL_COMPILER))(function)
    # A dispatcher's `compile` both loads and compiles. Pausing the clock there, and not on
    # numba's global events, leaves a host program's own compilations out of it.
    if hasattr(compiled, "compile"):  # It is a plain function under NUMBA_DISABLE_JIT.
        compiled.compile = clock.paused()(compiled.compile)
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a function that only other kernels call."""
    options = _options() | _linked(STEP_COMPILER)
    return cast(F, numba.njit(no_cpython_wrapper=True, **options)(function))


def inline(function: F) -> F:
    """Like `step`, for a few lines in a hot loop."""
    options = _options() | _linked(STEP_COMPILER)
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **options)(function))


def _linked(compiler: type) -> dict[str, object]:
    if linking.IS_POSSIBLE:
        return {"pipeline_class": compiler}
    _warn("cannot be told to optimise a kernel as a whole, so the first run compiles for longer")
    return {}


@cache
def _options() -> dict[str, object]:
    if hasattr(getattr(numba.core.cpu, "CPUTargetOptions", None), "_nrt"):
        return _PUBLIC_OPTIONS | {"_nrt": False}
    _warn("cannot be told to leave out reference counting, so the searches run slower")
    return _PUBLIC_OPTIONS


def _cached(function: Callable[..., Any]) -> Any:
    """The function with a cache on disk, or None if there can be none that is safe."""
    try:
        compiled = numba.njit(cache=True, **_options(), **_linked(KERNEL_COMPILER))(function)
    except RuntimeError:  # No folder can be written.
        return None
    if compiled is function:
        return None
    # numba's own stamp covers only the kernel's file, and not the steps that it calls in others.
    index: Any = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if not hasattr(index, "_source_stamp"):
        _warn("cannot be told when its cache is stale, so every process compiles anew")
        return None
    index._source_stamp = _fingerprint(function.__module__)
    # The stamp is pickled with the argument types, and an older release's may no longer exist.
    # The version is read first.
    index._version = f"{numba.__version__} {index._source_stamp}"
    return compiled


@cache
def _warn(what: str) -> None:
    advice = "Results are not affected. A newer tightgap or an older numba avoids this."
    warnings.warn(f"numba {numba.__version__} {what}. {advice}", stacklevel=1)


@cache
def _fingerprint(module: str) -> int:
    """A checksum of a module's source and of all of ours that it imports, directly or not.

    numba builds the steps and constants that a kernel uses into it, wherever they come from.
    """
    seen, waiting = {module}, [module]
    while waiting:
        new = _imported_by(waiting.pop()) - seen
        seen |= new
        waiting += new
    return zlib.crc32(b"".join(map(_source_of, sorted(seen))))


@cache
def _source_of(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


def _imported_by(module: str) -> set[str]:
    """Our modules that this one imports at its top, whole or by name.

    Packages are left out, since what they hold depends on what else has been loaded.
    """
    names = {name.decode() for name in _FROM_IMPORT.findall(_source_of(module))}
    values = list(vars(sys.modules[module]).values())
    names |= {value.__name__ for value in values if isinstance(value, ModuleType)}
    ours = (name for name in names if name.startswith("tightgap.") and name in sys.modules)
    return {name for name in ours if not hasattr(sys.modules[name], "__path__")}


class _Announce(event.Listener):  # type: ignore[misc]
    """Tells the clock's watchers when one of our functions is compiled."""

    def on_start(self, compilation: Any) -> None:
        function = getattr(compilation.data.get("dispatcher"), "py_func", None)
        if str(getattr(function, "__module__", "")).startswith("tightgap."):
            for watcher in clock.compile_watchers:
                watcher()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announce())
