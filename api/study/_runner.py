"""Feeding a study's runs to a Dask cluster, and storing each as it comes back."""

import logging
import queue
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from tightgap._solve import cores
from tightgap.core.errors import InputError
from tightgap.core.files import PathLike
from tightgap.core.options import convert
from tightgap.study import _store
from tightgap.study._plan import StudyPlan, Task
from tightgap.study._worker import dismiss_children, supervise

_SECONDS_TO_CONNECT = 10


def run_plan(
    plan: StudyPlan,
    out: PathLike,
    workers: int | None,
    scheduler: str | None,
    retry_failed: bool,
    progress: bool,
) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler: a cluster has its own workers")
    threads = max(task.budget.threads for task in plan.tasks)
    workers = max(1, cores() // threads) if workers is None else convert("workers", workers, int, 1)
    with _store.opened(out, create=True) as database:
        missing = _store.adopt(database, plan, retry_failed)
        if not missing:
            return
        columns = ("runs", BarColumn(), MofNCompleteColumn(), "time left", TimeRemainingColumn())
        console = Console(stderr=True)
        bar = Progress(*columns, console=console, disable=not progress, speed_estimate_period=600)
        with _cluster(min(workers, len(missing)), scheduler) as client, bar:
            done = bar.add_task("", total=len(plan.tasks), completed=len(plan.tasks) - len(missing))
            for task, record in _results(client, missing):
                _store.add(database, task, record)
                bar.advance(done)


@contextmanager
def _cluster(workers: int, scheduler: str | None) -> Iterator[Any]:
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
        if scheduler is not None:
            try:
                client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
            with client:
                yield client
            return
        # The workers only supervise child processes, so they can be threads of this one.
        with (
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            try:
                yield client
            finally:
                dismiss_children()


def _results(client: Any, tasks: list[Task]) -> Iterator[tuple[Task, dict[str, Any]]]:
    """Keep one run on each worker thread, so that instances do not pile up on the cluster."""
    waiting = tasks[::-1]
    running: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while waiting or running:
        room = max(1, sum(client.nthreads().values())) - len(running)
        for _ in range(min(room, len(waiting))):
            task = waiting.pop()
            future = client.submit(supervise, task, key=f"run-{uuid.uuid4().hex}")
            running[future] = task
            future.add_done_callback(finished.put)
        with suppress(queue.Empty):  # Look again now and then: workers may have joined.
            future = finished.get(timeout=5)
            try:
                record = future.result()
            except KilledWorker:
                record = {"error": "Every worker that took this run died."}
            except Exception as error:
                raise InputError(
                    f"the cluster could not do a run ({type(error).__name__}: {error}). "
                    "Its workers need this version of tightgap. The finished runs are kept."
                ) from None
            yield running.pop(future), record
