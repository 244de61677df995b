"""A study's SQLite file. `PRAGMA user_version` holds its format."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tightgap.core.errors import InputError
from tightgap.core.files import PathLike

if TYPE_CHECKING:
    from tightgap.study._plan import StudyPlan, Task

FORMAT = 1
FILE = "study.sqlite"

# `runs` only grows. The other tables describe the study as it was last run, and so say which of
# the runs are reported.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (
    key TEXT PRIMARY KEY,
    instance TEXT NOT NULL,
    checksum TEXT NOT NULL,
    method TEXT NOT NULL,
    seed INTEGER NOT NULL,
    settings TEXT NOT NULL,
    result TEXT,
    error TEXT,
    environment TEXT NOT NULL,
    finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE TABLE IF NOT EXISTS planned (position INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS instances (
    instance TEXT PRIMARY KEY,
    problem TEXT NOT NULL,
    size INTEGER NOT NULL,
    maximise INTEGER NOT NULL,
    reference REAL,
    rounding REAL NOT NULL
);
CREATE TABLE IF NOT EXISTS study (title TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@contextmanager
def opened(folder: PathLike, create: bool = False) -> Iterator[sqlite3.Connection]:
    path = Path(folder, FILE)
    if not create and not path.is_file():
        raise InputError(f"{folder}: not a study's folder: it has no {FILE}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchone()
            if create and is_empty:
                database.executescript(_SCHEMA)
            elif not 1 <= version <= FORMAT:
                raise InputError(
                    f"{path}: has format {version}, and this tightgap reads formats 1 to {FORMAT}"
                )
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from None


def adopt(database: sqlite3.Connection, plan: "StudyPlan", retry_failed: bool) -> list["Task"]:
    """Make `plan` the study's, and return the tasks that have no run yet."""
    keys = [task.key for task in plan.tasks]
    rows = [(i.name, i.kind, i.size, i.maximise, i.reference, i.rounding) for i in plan.instances]
    with database:
        for table in ("planned", "instances", "study"):
            database.execute(f"DELETE FROM {table}")
        database.executemany("INSERT INTO planned VALUES (?, ?)", enumerate(keys))
        database.executemany("INSERT INTO instances VALUES (?, ?, ?, ?, ?, ?)", rows)
        database.execute("INSERT INTO study VALUES (?)", [plan.title])
    query = "SELECT key FROM runs" + " WHERE error IS NULL" * retry_failed
    done = {key for (key,) in database.execute(query)}
    return [task for task, key in zip(plan.tasks, keys, strict=True) if key not in done]


def add(database: sqlite3.Connection, task: "Task", record: dict[str, Any]) -> None:
    """Keep a finished run. It replaces only a failed one."""
    instance, about = task.instance, json.dumps(record.get("environment", {}))
    what = (task.key, instance.name, instance.checksum, task.method.label, task.budget.seed)
    outcome = (json.dumps(task.settings), record.get("result"), record.get("error"), about)
    with database:
        database.execute("DELETE FROM runs WHERE key = ? AND error IS NOT NULL", what[:1])
        database.execute(
            "INSERT OR IGNORE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, CURRENT_TIMESTAMP)",
            what + outcome,
        )
