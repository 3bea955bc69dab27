"""What impdwell raises. Mathematical outcomes, such as "unstable", are returned instead."""

from collections.abc import Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]


class ImpdwellError(Exception):
    """The base of every error that impdwell raises on purpose."""


class ProblemError(ImpdwellError, ValueError):
    """Bad input. `key` is the path to the faulty value, from which a reader finds its line."""

    def __init__(
        self, cause: str, key: Key = (), file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause, self.key, self.file, self.line = cause, key, file, line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if self.file else self.cause


class TooLargeError(ProblemError):
    """The semidefinite program would not fit in memory."""


class SolverError(ImpdwellError):
    """The solver that was asked for cannot be used here."""


class InternalError(ImpdwellError):
    """impdwell contradicts itself. This is a bug, and no result is given."""


@contextmanager
def inside(*key: str | int) -> Iterator[None]:
    """Prefix the key of any ProblemError raised in the block."""
    try:
        yield
    except ProblemError as error:
        error.key = (*key, *error.key)
        raise
