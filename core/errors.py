"""The errors that tightgap raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


class OutOfBudget(Exception):
    """Unwinds a method whose budget has ended. `solve` catches it; users never see it."""


def unknown(what: str, given: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, which it lists."""
    names = sorted(known)
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {what} {given!r}.{hint} Known: {', '.join(names) or 'none'}.")
