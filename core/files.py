"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import json
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError

PathLike = str | os.PathLike[str]

_MOST_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def read_bytes(path: PathLike) -> bytes:
    try:
        if Path(path).stat().st_size <= _MOST_BYTES:
            return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_cause(error)}") from None
    raise InputError("is larger than 1 GB, the most that is read; coordinates can replace a matrix")


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), encoding)[0]


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page is a guess."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and 0 in raw[:2]:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text, guessed = raw.decode(encoding or marked or "utf-8"), False
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; cp1251 and shift_jis are two") from None
    except ValueError as error:
        if encoding:
            raise InputError(f"is not in the encoding {encoding}: {error}") from None
        mixed = raw.decode("utf-8", errors="replace")
        if marked or len(mixed) - len(mixed.encode("ascii", "ignore")) > 2 * mixed.count("\ufffd"):
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line}: a byte does not fit the {(marked or 'utf-8').upper()} of the rest; "
                "mend it, or name the code page with the reading option encoding="
            ) from None
        text, guessed = raw.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError("is not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), guessed


def parse_json(text: str) -> dict[str, Any]:
    """The JSON object in `text`. A key given twice is refused, since one value would be lost."""
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"not valid JSON ({error})") from None
    if not isinstance(content, dict):
        raise InputError("expected a JSON object, {...}")
    return content


def check_version(found: object, newest: int) -> None:
    """Refuse a stored file whose `format` this release does not know."""
    if found is None:
        raise InputError(f'the field "format" is missing; add "format": {newest}')
    if type(found) not in (int, float):
        raise InputError(f'"format" must be a number, not {found!r}')
    if found not in range(1, newest + 1):
        raise InputError(f"has format {found!r}, and this tightgap reads up to format {newest}")


def check_writable(path: PathLike) -> None:
    """Fail now if `path` could not be written later."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    try:
        _new_draft(target.resolve()).unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft with the same suffix, which replaces `path` once it is complete.

    A file that is replaced keeps its permissions, and one that is read-only is refused.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    try:
        draft = _new_draft(target)
        try:
            yield draft
            if target.exists():
                _copy_permissions(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write `text` as UTF-8, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _new_draft(target: Path) -> Path:
    """An empty file beside the target. If the target exists, the draft is its owner's alone."""
    mode = 0o666
    if target.exists():
        # The superuser may write anything, so the mode is asked as well as the system.
        own = target.stat().st_mode
        if not (own & 0o222 and os.access(target, os.W_OK)):
            raise PermissionError("it is read-only")
        mode = own & stat.S_IRUSR | stat.S_IWUSR
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:12]}{target.suffix}")
    draft.touch(mode, exist_ok=False)
    return draft


def _copy_permissions(target: Path, draft: Path) -> None:
    """The owner and group where we may set them, the mode, and any access control list."""
    wanted = target.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):  # Some file systems have no permissions to set.
        if draft.stat().st_gid == wanted.st_gid:
            shutil.copystat(target, draft)
            os.utime(draft)
        else:  # What one group was granted must not pass to another.
            draft.chmod(stat.S_IMODE(wanted.st_mode) & ~stat.S_IRWXG)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} is given twice")
        content[key] = value
    return content
