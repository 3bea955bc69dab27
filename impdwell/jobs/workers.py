"""Independent tasks, run in turn, on several cores, or on a Dask cluster, with equal results."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from impdwell.jobs.timer import Timer
from impdwell.model.errors import SolverError

Task = TypeVar("Task")
Result = TypeVar("Result")
# CVXOPT's options and python-flint's precision are global, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()
MOST_ON_WINDOWS = 61  # processes; ProcessPoolExecutor refuses more there


@dataclass(frozen=True)
class Workers:
    jobs: int | None = 1
    scheduler: str | None = None


ALONE = Workers()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    timer: Timer,
    jobs: int | None = 1,
    scheduler: str | None = None,
    label: str = "",
) -> list[Result]:
    """The results in the order of the tasks. The function and the tasks must pickle.

    With `jobs` None there is a process for each core.
    After Ctrl-C, `timer.cut_short` is set and tasks that keep a Timer return what they have.
    """

    def report(done: int) -> None:
        if timer.progress and label:
            timer.progress(label, done, len(tasks))

    work = partial(_on_one_thread, function)
    results: dict[int, Result] = {}
    report(0)
    if scheduler and timer.scheduler != "lost":
        from impdwell.jobs.cluster import run_on_cluster

        results = run_on_cluster(work, tasks, scheduler, timer, report)
    left = [i for i in range(len(tasks)) if i not in results]
    processes = min(jobs or _cores(), len(left))
    if sys.platform == "win32":
        processes = min(processes, MOST_ON_WINDOWS)
    if processes > 1:
        found = _on_processes(work, [tasks[i] for i in left], processes, timer, report)
        results |= dict(zip(left, found, strict=True))
    for i in range(len(tasks)):
        if i not in results:
            results[i] = work(tasks[i])
            report(len(results))
    return [results[i] for i in range(len(tasks))]


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    """One BLAS thread: more would fight the other workers, and would round differently."""
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1):
        return function(task)


def _start_worker(interrupted: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Timer.interrupted = interrupted.is_set
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is terminated or killed has no chance to stop its workers."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _on_processes(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int,
    timer: Timer,
    report: Callable[[int], None],
) -> list[Result]:
    import multiprocessing
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait

    # Forking saves each worker its imports, but is safe only on Linux and with no other thread.
    forks = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if forks else "spawn")
    interrupted = context.Event()
    with ProcessPoolExecutor(jobs, context, _start_worker, (interrupted,)) as pool:
        futures = [pool.submit(work, task) for task in tasks]
        pending = set(futures)
        while pending:
            try:
                pending = wait(pending, return_when=FIRST_COMPLETED).not_done
                report(len(futures) - len(pending))
            except KeyboardInterrupt:
                interrupted.set()
                timer.cut_short = "interrupted"
        try:
            return [future.result() for future in futures]
        except BrokenExecutor:
            raise SolverError(
                "a worker process died, perhaps out of memory; try --jobs 1"
            ) from None
