"""A call that long loops make now and then, through which a job's clock can end them."""

from collections.abc import Callable
from contextvars import ContextVar

PULSE: ContextVar[Callable[[], object]] = ContextVar("pulse", default=bool)


def pulse(work: int = 0) -> None:
    """It returns, or raises what stops the job. It cannot make a check succeed.

    `work` is what the caller is about to do, in units of about a microsecond.
    """
    PULSE.get()()
