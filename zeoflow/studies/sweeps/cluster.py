"""A sweep's points on a Dask cluster. Only the client writes files, so the workers need no shared disk."""

from __future__ import annotations

import gc
import json
import logging
import queue
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from zeoflow._version import __version__
from zeoflow.errors import InputError
from zeoflow.studies.pool import WorkQueue
from zeoflow.studies.sweeps.point import Job, Record, failure
from zeoflow.studies.sweeps.workers import DIED, QUEUE_DEPTH, Answers, PointAt

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30  # how long a cluster may be without any worker
_FETCH_SECONDS = 5
_KEPT = "Every saved point is kept: run the same sweep again to resume."


def _no_workers(address: str) -> str:
    return f"The scheduler at {address} has no workers. Start one with: dask worker {address} --nthreads 1"


def _check_versions(client: Client, workers: list[str]) -> None:
    for worker, version in client.run(
        metadata.version, "zeoflow", workers=workers, on_error="return"
    ).items():
        if isinstance(version, str | ImportError) and version != __version__:
            found = f"zeoflow {version}" if isinstance(version, str) else "no zeoflow"
            raise InputError(f"The worker at {worker} has {found}. Install zeoflow {__version__} there.")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks when it loses its scheduler. The sweep says that in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield
    finally:
        for logger, level in zip(loggers, levels):
            logger.setLevel(level)


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """Connect to a scheduler, and check that it has workers with this version of zeoflow."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with: pip install 'zeoflow[dask]'") from None
    example = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
    if not address.strip():
        raise InputError(f"the scheduler's address is empty. {example}")
    try:
        client = Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError, AssertionError):
        raise InputError(f"No Dask scheduler can be reached at {address}. {example}") from None
    with _quiet(), closing(client):
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(_no_workers(address)) from None
        _check_versions(client, list(client.nthreads()))
        yield client


def _task() -> Callable[[str, str], str]:
    # A nested function is pickled by value, so the scheduler itself need not import zeoflow.
    def sweep_point(job: str, point: str) -> str:
        was_collecting = gc.isenabled()
        gc.disable()  # the first import makes many objects and no garbage
        try:
            from zeoflow.studies.sweeps.point import solve_remotely
        finally:
            if was_collecting:
                gc.enable()
        return solve_remotely(job, point)

    return sweep_point


def _record(future: Future) -> Record | None:
    """None if the answer cannot be fetched yet: its worker is busy, or has died with it."""
    from distributed import KilledWorker

    try:
        return json.loads(future.result(timeout=_FETCH_SECONDS))
    except KilledWorker:
        return failure(DIED)
    except TimeoutError:
        return None


def solve_on_cluster(client: Client, job: Job, order: np.ndarray, point_at: PointAt) -> Answers:
    """Each point is a task for the worker that had its neighbour. Those of a worker that leaves go to any other."""
    address, text, task = client.scheduler.address, json.dumps(asdict(job)), _task()
    unsent, left = WorkQueue(order), len(order)
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    running: dict[Future, tuple[int, str | None]] = {}  # its point, and the worker that it is meant for
    workers: list[str] = []
    last_poll, last_worker_seen = -np.inf, time.monotonic()

    def submit(index: int, worker: str | None) -> None:
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future = client.submit(task, text, json.dumps(point_at(index)), pure=False, **place)
        running[future] = index, worker
        future.add_done_callback(finished.put)

    try:
        while left:
            if time.monotonic() - last_poll > 1:  # workers come and go
                known, workers, last_poll = set(workers), list(client.nthreads()), time.monotonic()
                if new := [worker for worker in workers if worker not in known]:
                    _check_versions(client, new)
                last_worker_seen = last_poll if workers else last_worker_seen
                if last_poll - last_worker_seen > _WORKER_SECONDS:
                    raise InputError(f"{_no_workers(address)}\n{_KEPT}")
                # Dask never gives a task that names a dead worker to one that joins later.
                for future, (stranded, meant_for) in list(running.items()):
                    if meant_for and meant_for not in workers:
                        del running[future]
                        future.cancel()
                        submit(stranded, None)
            pending = Counter(worker for _, worker in running.values())
            for worker in workers * QUEUE_DEPTH:
                if pending[worker] < QUEUE_DEPTH and (index := unsent.take(worker)) is not None:
                    submit(index, worker)
                    pending[worker] += 1
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                continue
            if future not in running:
                continue
            if (record := _record(future)) is None:
                finished.put(future)
                continue
            left -= 1
            yield running.pop(future)[0], record
    except InputError:
        raise
    except Exception as error:  # Dask has many ways to say that its scheduler has gone
        raise InputError(
            f"The cluster at {address} stopped working: {type(error).__name__}: {error}\n{_KEPT}"
        ) from None
