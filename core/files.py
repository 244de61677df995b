"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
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
        raise InputError(f"{place}: {error}") from None


def read_text(path: PathLike) -> str:
    """A text file's content, whatever its byte-order mark and line ends."""
    try:
        raw = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_cause(error)}") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
    draft = _draft_of(target.resolve())
    try:
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft with the same suffix, which replaces `path` once it is complete."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    draft = _draft_of(target)
    try:
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write `text` as UTF-8, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _draft_of(target: Path) -> Path:
    return target.with_name(f".draft-{uuid.uuid4().hex[:12]}{target.suffix}")


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} is given twice")
        content[key] = value
    return content
