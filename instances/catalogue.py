"""Named instances: our bundled samples, and public benchmarks fetched on first use."""

import csv
import difflib
import hashlib
import json
import logging
import os
import tarfile
import tempfile
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tightgap.core.errors import InputError
from tightgap.core.files import replacing
from tightgap.instances.families import FAMILIES
from tightgap.instances.problem import Problem
from tightgap.instances.reading import read

_HERE = Path(__file__).parent
_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Entry:
    """A row of the catalogue."""

    name: str
    problem: str
    file: str
    format: str
    options: dict[str, Any]
    reference: float | None
    reference_kind: str
    reference_source: str
    repository: str
    commit: str
    path: str
    member: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{quote(self.path)}"


@cache
def entries() -> dict[str, Entry]:
    """The catalogue by name, for the problems that tightgap has."""
    found = {}
    with (_HERE / "catalog.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            fields: dict[str, Any] = dict(row)
            fields["options"] = json.loads(row["options"] or "{}")
            fields["reference"] = float(row["reference"]) if row["reference"] else None
            if row["problem"] in FAMILIES:
                found[row["name"]] = Entry(**fields)
    return found


def samples() -> dict[str, Path]:
    """The bundled samples by name."""
    return {path.stem: path for path in sorted((_HERE / "samples").glob("*.json"))}


def load(name: str, /, **options: Any) -> Problem:
    """A bundled sample or a catalogue instance. Keywords are those of `read`.

    A catalogue file comes from the folder `TIGHTGAP_DATA`, else from the cache, else from its
    pinned source. Its checksum is verified in each case.
    """
    if name in samples():
        return read(samples()[name], **options)
    if name not in entries():
        raise InputError(f"{name}: no such sample or catalogue name. {_suggest(name)}")
    entry = entries()[name]
    published = {"format": entry.format, "name": name.rpartition("/")[2]} | entry.options
    return read(_locate(entry), **(published | options))


def read_or_load(source: str, /, **options: Any) -> Problem:
    """What the command line calls INSTANCE: a path, a bundled sample or a catalogue name."""
    if not os.path.isfile(source) and (source in samples() or source in entries()):
        return load(source, **options)
    if os.path.exists(source):
        return read(source, **options)
    raise InputError(f"{source}: no such file, sample or catalogue name. {_suggest(source)}")


def _suggest(name: object) -> str:
    close = difflib.get_close_matches(str(name), [*samples(), *entries()], n=3)
    hint = f"Did you mean {' or '.join(close)}? " if close else ""
    return f"{hint}`tightgap list instances` shows all names."


def _cache_folder() -> Path:
    if folder := os.environ.get("TIGHTGAP_CACHE"):
        return Path(folder)
    import pooch

    return Path(pooch.os_cache("tightgap"))


def _locate(entry: Entry) -> Path:
    if folder := os.environ.get("TIGHTGAP_DATA"):
        local = Path(folder, entry.file)
        if local.is_file():
            if not _is_intact(entry, local.read_bytes()):
                raise InputError(
                    f"{local}: its checksum is not that of {entry.name}. Restore the file, "
                    "or read it by its path if the change is meant."
                )
            return local
    cached = _cache_folder() / entry.file
    if not (cached.is_file() and _is_intact(entry, cached.read_bytes())):
        _download(entry, cached)
    return cached


def _is_intact(entry: Entry, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == entry.sha256


def _download(entry: Entry, target: Path) -> None:
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            # The checksum is the instance's, not that of an archive around it.
            fetched = Path(pooch.retrieve(entry.url, None, fname="fetched", path=folder))
            content = _extract(fetched, entry.member) if entry.member else fetched.read_bytes()
        target.parent.mkdir(parents=True, exist_ok=True)
    except (OSError, KeyError, EOFError, tarfile.TarError, zipfile.BadZipFile) as error:
        inside = f", take {entry.member} out of it" if entry.member else ""
        raise InputError(
            f"{entry.name} could not be downloaded ({type(error).__name__}). "
            f"Fetch {entry.url}{inside} and save it as {target}, "
            f"or as {entry.file} in a folder that TIGHTGAP_DATA names."
        ) from None
    if not _is_intact(entry, content):
        raise InputError(f"{entry.url}: the checksum is not that of {entry.name}; nothing was kept")
    with replacing(target) as draft:
        draft.write_bytes(content)


def _extract(archive: Path, member: str) -> bytes:
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            return zipped.read(member)
    with tarfile.open(archive) as tarred:
        file = tarred.extractfile(member)
        return file.read() if file else b""
