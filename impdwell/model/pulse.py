"""A call that all long loops make, through which a job's clock counts their work and ends them."""

from collections.abc import Callable
from contextvars import ContextVar

PULSE: ContextVar[Callable[[float], object]] = ContextVar("pulse", default=bool)


def pulse(work: float = 0) -> None:
    """It returns, or raises what stops the job. It cannot make a check succeed.

    `work` follows from the sizes of what the caller does, in units of about a microsecond.
    """
    PULSE.get()(work)
