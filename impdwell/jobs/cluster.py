"""Tasks on a Dask cluster, which may have no workers yet, lose some, go away or be interrupted."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from impdwell.jobs.timer import Stop, Timer
from impdwell.model.errors import SolverError

Task = TypeVar("Task")
Result = TypeVar("Result")
RETRIES = 2
TIMEOUT = 10  # seconds, to reach the scheduler
PAUSE = 0.1  # seconds, between looks at a cluster that has nothing new
_ONE_AT_A_TIME = threading.Lock()  # Timer.interrupted is global, and a worker may have threads


def run_on_cluster(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    address: str,
    timer: Timer,
    report: Callable[[int], None],
) -> dict[int, Result]:
    """The results by the number of their task. If the scheduler goes away, some are missing.

    If the work is cut short, finished tasks keep their results and the others have no time.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise SolverError('--scheduler needs Dask: pip install "dask[distributed]"') from None

    results: dict[int, Result] = {}
    try:
        with (
            _quiet_dask(),
            Client(address, timeout=TIMEOUT, set_as_default=False) as client,  # cancels on leaving
            _watched(client),
        ):
            timer.scheduler = "reached"
            futures = [_submit(client, work, task, i) for i, task in enumerate(tasks)]
            for i in _as_finished(client, futures, address, timer):
                results[i] = futures[i].result()
                report(len(results))
    except KeyboardInterrupt:
        timer.cut_short = "interrupted"
    except Stop as stop:
        timer.cut_short = str(stop)
    except KilledWorker as error:
        raise SolverError(f"a task kept killing its Dask worker: {error}") from None
    except (OSError, ValueError) as error:
        if timer.scheduler is None:
            raise SolverError(
                f"the Dask scheduler at {address} cannot be reached: {error}"
            ) from None
        if not isinstance(error, OSError):
            raise
        timer.scheduler = "lost"
        logging.getLogger("impdwell").warning(
            f"The Dask scheduler at {address} has gone away. The results that were finished are "
            "kept, and the rest of the work runs on this machine."
        )
    for i, task in enumerate(tasks):
        if timer.cut_short and i not in results:
            results[i] = _run_until(lambda: True, work, task)
    return results


@contextmanager
def _watched(client: Any) -> Iterator[None]:
    """Whatever a client raises once it has lost its scheduler becomes a ConnectionError."""
    try:
        yield
    except Exception as error:
        if client.status != "running" or isinstance(error, OSError | CancelledError):
            raise ConnectionError from None
        raise


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each connection that breaks."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _submit(client: Any, work: Callable[[Task], Result], task: Task, number: int) -> Any:
    # Dask runs again whatever a lost worker was doing or holding. The task travels inside the
    # function, since Dask would otherwise take its dataclasses apart.
    key = f"impdwell-{client.id}-{number}"
    return client.submit(partial(_on_worker, key, work, task), key=key, retries=RETRIES)


def _as_finished(client: Any, futures: list[Any], address: str, timer: Timer) -> Iterator[int]:
    """It waits for workers, as some clusters start them only once there are tasks."""
    pending = set(range(len(futures)))
    had_workers = True
    while pending:
        finished = [i for i in pending if futures[i].done()]
        yield from finished
        pending.difference_update(finished)
        if finished:
            continue
        if client.status != "running":
            raise ConnectionError(address)
        has_workers = bool(client.nthreads())
        if had_workers and not has_workers:
            logging.getLogger("impdwell").warning(
                f"The Dask scheduler at {address} has no workers. Waiting for one: "
                f"start it with `dask worker {address}`, or press Ctrl-C."
            )
        if not has_workers:
            timer.tick()  # no task is running that would notice the time limit
        had_workers = has_workers
        time.sleep(PAUSE)


def _on_worker(key: str, work: Callable[[Task], Result], task: Task) -> Result:
    """Dask cannot stop a running task. It marks it as cancelled, and the task must look."""
    from distributed import get_worker

    record = get_worker().state.tasks[key]
    return _run_until(lambda: record.state == "cancelled", work, task)


def _run_until(
    interrupted: Callable[[], bool], work: Callable[[Task], Result], task: Task
) -> Result:
    with _ONE_AT_A_TIME:
        before = Timer.interrupted
        Timer.interrupted = interrupted
        try:
            return work(task)
        finally:
            Timer.interrupted = before
