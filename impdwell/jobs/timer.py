"""A job's clock: its time limit, its work, its progress, and the account of how it went."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from impdwell.model.pulse import PULSE
from impdwell.model.results import Progress, Run


class Stop(BaseException):
    """Ends the work. Like KeyboardInterrupt, it passes through handlers of a solver's errors."""


class Overrun(BaseException):
    """Ends one part of the work, which has used up what it was allowed."""


class Timer:
    """`work` is in seconds of a clock that the pulses drive, and so is the same in every run."""

    # In a worker process, this tells whether the parent has been interrupted.
    interrupted: Callable[[], bool] = staticmethod(lambda: False)

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self.start = time.time()
        self.deadline = None if time_limit is None else self.start + time_limit
        self.progress = progress
        self.cut_short: str | None = None
        self.scheduler: str | None = None  # "reached" or "lost", once the job has used Dask
        self.work, self._most_work = 0.0, math.inf
        self._steps = 0

    def for_tasks(self) -> "Timer":
        """A timer with the same limits and no progress, which can be sent to another process."""
        other = Timer()
        other.deadline, other._most_work = self.deadline, self._most_work - self.work
        return other

    @property
    def seconds(self) -> float:
        return time.time() - self.start

    def tick(self, microseconds: float = 0) -> None:
        self.work += microseconds / 1e6
        if self.cut_short:
            raise Stop(self.cut_short)
        if Timer.interrupted():
            raise Stop("interrupted")
        if self.deadline is not None and time.time() > self.deadline:
            raise Stop("time limit")
        if self.work > self._most_work:
            raise Overrun

    def doing(self, what: str) -> None:
        self.tick()
        self._steps += 1
        if self.progress:
            self.progress(what, self._steps, None)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Ctrl-C or the time limit ends the block, and the job then reports what it has so far.

        Overflow is silent here: the code looks at what is finite, and the checker decides.
        """
        outer = PULSE.set(self.tick)
        try:
            with np.errstate(all="ignore"):
                yield
        except KeyboardInterrupt:
            self.cut_short = "interrupted"
        except Stop as stop:
            self.cut_short = str(stop)
        finally:
            PULSE.reset(outer)

    @contextmanager
    def allowing(self, work: float) -> Iterator[None]:
        """The block is abandoned once it has done so much work."""
        outer, self._most_work = self._most_work, min(self._most_work, self.work + work)
        try:
            yield
        except Overrun:
            if self._most_work == outer:
                raise
            self.work = self._most_work  # however much workers have done meanwhile
        finally:
            self._most_work = outer

    def combined(self, runs: Iterable[Run]) -> Run:
        """The account of a job that was done in parts."""
        parts = list(runs)
        return Run(
            solver=", ".join(dict.fromkeys(run.solver for run in parts)) or "none",
            seconds=self.seconds,
            solves=sum(run.solves for run in parts),
            solve_seconds=sum(run.solve_seconds for run in parts),
            proof_seconds=sum(run.proof_seconds for run in parts),
            cut_short=self.cut_short or next((r.cut_short for r in parts if r.cut_short), None),
            notices=tuple(dict.fromkeys(notice for run in parts for notice in run.notices)),
        )
