"""A user's own method in a study: finding it, carrying it to a worker, and calling it."""

import hashlib
import inspect
import sys
import types
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle

from tightgap._own_method import name_of
from tightgap.core.errors import InputError
from tightgap.core.files import blaming, read_text


@dataclass(frozen=True)
class Function:
    """Workers share no disk with the study, so this holds the code itself."""

    name: str
    #: A file's text, or a pickled function.
    code: str | bytes
    #: Changes when the code does, so that old runs are not taken for new ones.
    fingerprint: str

    def load(self) -> Callable[..., Any]:
        return _loaded(self.name, self.code)


def function_of(given: object, folder: Path) -> Function:
    """A callable, "file.py:name" or "module:name"."""
    if callable(given):
        return Function(name_of(given), _by_value(given), _digest(_essence(given)))
    place, _, name = str(given).rpartition(":")
    if not place:
        raise InputError(f'function must be "file.py:name" or "module:name", not {given!r}')
    file = folder / (place if place.endswith(".py") else f"{place}.py")
    with blaming(place):
        source = read_text(file) if file.exists() or place.endswith(".py") else None
        try:
            found = getattr(import_module(place), name) if source is None else _loaded(name, source)
        except Exception as error:
            raise InputError(f"{type(error).__name__}: {error}") from None
        if not callable(found):
            raise InputError(f"{name} is not a function")
    return (
        function_of(found, folder)
        if source is None
        else Function(name, source, _digest(source + name))
    )


@cache
def _loaded(name: str, code: str | bytes) -> Callable[..., Any]:
    if isinstance(code, bytes):
        return cloudpickle.loads(code)  # type: ignore[no-any-return]
    module = types.ModuleType(f"study_functions_{_digest(code)}")
    sys.modules[module.__name__] = module
    exec(compile(code, "<study function>", "exec"), vars(module))
    return getattr(module, name)  # type: ignore[no-any-return]


def _by_value(function: Callable[..., Any]) -> bytes:
    """Pickle with the code of its own module, which a worker may not be able to import."""
    module = inspect.getmodule(getattr(function, "func", function))
    ours = module is None or "site-packages" in str(getattr(module, "__file__", ""))
    if not ours:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)  # type: ignore[no-any-return]
    except Exception as error:
        raise InputError(f"the function cannot be sent to a worker: {error}") from None
    finally:
        if not ours:
            cloudpickle.unregister_pickle_by_value(module)


def _essence(value: Any, depth: int = 4) -> str:
    """What a function does, leaving out where it was typed, which a notebook changes."""
    inner = partial(_essence, depth=depth - 1)
    if isinstance(value, types.CodeType):
        return value.co_code.hex() + str([value.co_names, *map(_essence, value.co_consts)])
    if isinstance(value, partial):
        return str([_essence(value.func), inner(value.args), inner(value.keywords)])
    if isinstance(value, types.FunctionType):
        used = inspect.getclosurevars(value)
        around = [
            value.__defaults__,
            value.__kwdefaults__,
            *used.nonlocals.values(),
            *used.globals.values(),
        ]
        return _essence(value.__code__) + str([inner(each) for each in around] if depth > 0 else "")
    if isinstance(value, set | frozenset):
        return str(sorted(map(inner, value)))
    if isinstance(value, types.ModuleType | type):
        return value.__name__
    with suppress(Exception):
        return _digest(cloudpickle.dumps(value))
    return type(value).__name__


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]
