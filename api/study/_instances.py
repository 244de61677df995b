"""The instances of a study: names, globs, files, generator settings, or problems."""

import glob
import hashlib
import json
import os
import pickle
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from tightgap._solve import generate
from tightgap.core.errors import InputError
from tightgap.core.files import blaming
from tightgap.core.options import convert
from tightgap.instances import catalogue
from tightgap.instances.problem import Problem
from tightgap.instances.reading import read
from tightgap.instances.tables.table_set import SUFFIXES
from tightgap.study._fields import as_table, only_keys, seeds_of
from tightgap.study._functions import Function, function_of

#: Published values are rounded, so they are compared within this.
_CATALOGUE_ROUNDING = 0.01


@dataclass(frozen=True)
class StudyInstance:
    name: str
    kind: str
    size: int
    maximise: bool
    checksum: str
    reference: float | None
    #: How far the reference may be from the value that it stands for.
    rounding: float
    #: The problem itself, which travels to the workers.
    packed: bytes = field(repr=False)


def unpack(packed: bytes) -> Problem:
    return pickle.loads(zlib.decompress(packed))  # type: ignore[no-any-return]


def instances_of(entries: list[Any], folder: Path) -> list[StudyInstance]:
    found: dict[str, StudyInstance] = {}
    for index, entry in enumerate(entries):
        with blaming(f"instances[{index}]"):
            for instance in _expand(entry, folder, index):
                if found.setdefault(instance.name, instance).checksum != instance.checksum:
                    raise InputError(f"two different instances are called {instance.name!r}")
    return list(found.values())


def _expand(entry: object, folder: Path, index: int) -> Iterator[StudyInstance]:
    if isinstance(entry, Problem):
        yield _instance(entry.name or f"instance {index}", entry, None)
        return
    table = as_table("an instance", {"name": entry} if isinstance(entry, str | Path) else entry)
    if "generate" in table:
        only_keys(table, ("generate", "settings", "seeds"))
        settings = as_table("settings", table.get("settings", {}))
        for seed in seeds_of(table.get("seeds", [0])):
            problem = generate(table["generate"], **{**settings, "seed": seed})
            yield _instance(_with(table["generate"], {**settings, "seed": seed}), problem, None)
        return

    only_keys(table, ("name", "read", "transform", "reference", "generate"))
    pattern = table.get("name")
    pattern = convert("name", str(pattern) if isinstance(pattern, Path) else pattern, str)
    options = as_table("read", table.get("read", {}))
    reference = convert("reference", table.get("reference"), float | None)
    transform = function_of(table["transform"], folder) if "transform" in table else None
    changes = {**options, "transform": transform.name} if transform else options
    matches = _files(pattern, folder) or _named(pattern) or _files(pattern, Path())
    if not matches:
        raise InputError(f"{pattern!r} matches no file, sample or catalogue name")
    for name, path in matches.items():
        problem = catalogue.load(name, **options) if path is None else read(path, **options)
        problem = _transformed(problem, transform) if transform else problem
        # A change makes it another instance, to which the published value does not apply.
        listed = catalogue.entries().get(name) if path is None and not changes else None
        if reference is None and listed is not None:
            yield _instance(name, problem, listed.reference, _CATALOGUE_ROUNDING)
        else:
            yield _instance(_with(name, changes), problem, reference)


def _transformed(problem: Problem, transform: Function) -> Problem:
    try:
        changed = transform.load()(problem)
    except Exception as error:
        raise InputError(f"{transform.name} raised {type(error).__name__}: {error}") from None
    if not isinstance(changed, Problem):
        raise InputError(f"{transform.name} returned a {type(changed).__name__}, not a problem")
    return changed


def _files(pattern: str, folder: Path) -> dict[str, Path | None]:
    names = [pattern] if os.path.exists(folder / pattern) else glob.glob(pattern, root_dir=folder)
    return {name: folder / name for name in sorted(names) if _holds_one(folder / name)}


def _holds_one(path: Path) -> bool:
    """A file, or a folder of tables."""
    return path.is_file() or any(each.suffix.lower() in SUFFIXES for each in path.iterdir())


def _named(pattern: str) -> dict[str, Path | None]:
    names = [*catalogue.samples(), *catalogue.entries()]
    return {name: None for name in names if fnmatchcase(name, pattern)}


def _with(name: str, options: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in sorted(options.items()))
    return f"{name} ({listed})" if options else name


def _instance(
    name: str, problem: Problem, reference: float | None, rounding: float = 0
) -> StudyInstance:
    digest = hashlib.sha256(problem.kind.encode())
    for key, value in sorted(problem._fields().items()):
        if isinstance(value, np.ndarray):
            digest.update(f"{key}{value.shape}".encode() + value.astype("<f8").tobytes())
        elif value is not None and key != "name":
            digest.update(json.dumps([key, value]).encode())
    packed = zlib.compress(pickle.dumps(problem), 1)
    facts = (problem.kind, problem.size, problem.maximise, digest.hexdigest())
    return StudyInstance(name, *facts, reference, rounding, packed)
