"""The options that a file, a flag or a keyword argument can set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.numbers import exact, quoted

METHODS = ("auto", "sos", "discrete")
EFFORTS = ("normal", "high")
SOLVERS = ("auto", "mosek", "cvxopt", "qics", "smcp")
USUAL_SENSITIVITY = Fraction(8, 5)


@dataclass(frozen=True)
class Options:
    """How to look for a proof, and what it must show beyond stability. See docs/files.md."""

    method: str = "auto"
    degree: tuple[int, ...] = ()
    pieces: int | None = None
    lyapunov_degree: int | None = None
    effort: str = "normal"
    decay_rate: Fraction = Fraction(0)
    max_gain: Fraction | None = None
    redesign: bool = False
    solver: str = "auto"
    tolerance: float = 1e-5
    time_limit: float | None = None
    converges_to: str = "zero"
    criterion: str = "stability"
    max_sensitivity: Fraction | None = None

    def overridden(self, **values: Any) -> "Options":
        """These options with the given ones checked and put in place; None changes nothing."""
        changes = {}
        for name, value in values.items():
            if name not in _READERS:
                raise ProblemError(f"{quoted(name)} is no option; use {', '.join(_READERS)}")
            if value is not None:
                with inside(name):
                    changes[name] = _READERS[name](name, value)
        if "degree" in changes or "pieces" in changes:
            if changes.get("method") == "discrete":
                raise ProblemError(
                    "degree and pieces belong to method sos; drop them, or drop method discrete",
                    ("method",),
                )
            changes["method"] = "sos"
        elif changes.get("method", "sos") != "sos":
            changes |= {"degree": (), "pieces": None}
        return replace(self, **changes)


def _choice(choices: Sequence[str]) -> Callable[[str, Any], str]:
    def read(name: str, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in choices:
            raise ProblemError(f"{name} is {quoted(value)}; use one of {', '.join(choices)}")
        return word

    return read


def _number(name: str, value: Any) -> Fraction:
    try:
        return exact(value)
    except ProblemError as error:
        raise ProblemError(f"in {name}, {error.cause}") from None


def _whole(name: str, value: Any, least: int, most: int) -> int:
    number = _number(name, value)
    if number.denominator != 1 or not least <= number <= most:
        raise ProblemError(
            f"{name} is {quoted(value)}; it must be a whole number from {least} to the limit of "
            f"{most}"
        )
    return int(number)


def _degrees(name: str, value: Any) -> tuple[int, ...]:
    items = value.split(",") if isinstance(value, str) else value
    items = items if isinstance(items, list | tuple | range) else [items]
    if not items:
        raise ProblemError("degree is empty; give one, such as 6, or several, such as [2, 4, 6]")
    return tuple(sorted({_whole(name, item, 0, limits.DEGREE) for item in items}))


def _even(name: str, value: Any) -> int:
    degree = _whole(name, value, 2, limits.LYAPUNOV_DEGREE)
    if degree % 2:
        raise ProblemError(f"{name} is {degree}; a positive function needs an even one: 2, 4, ...")
    return degree


def _rate(name: str, value: Any) -> Fraction:
    if (rate := _number(name, value)) < 0:
        raise ProblemError(f"{name} is {quoted(value)}; it cannot be negative")
    return rate


def _positive(name: str, value: Any) -> Fraction:
    if (number := _number(name, value)) <= 0:
        raise ProblemError(f"{name} is {quoted(value)}; it must be positive")
    return number


def _above_one(name: str, value: Any) -> Fraction:
    if (number := _number(name, value)) <= 1:
        raise ProblemError(f"{name} is {quoted(value)}; it is a factor above 1, such as 1.4 or 2")
    return number


def _tolerance(name: str, value: Any) -> float:
    if not 1e-12 <= (tolerance := float(_number(name, value))) <= 0.5:
        raise ProblemError(f"{name} is {quoted(value)}; it is relative, from 1e-12 to 0.5")
    return tolerance


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "method": _choice(METHODS),
    "degree": _degrees,
    "pieces": lambda name, value: _whole(name, value, 1, limits.PIECES),
    "lyapunov_degree": _even,
    "effort": _choice(EFFORTS),
    "decay_rate": _rate,
    "converges_to": _choice(("zero", "equilibrium")),
    "criterion": _choice(("stability", "requirements")),
    "max_gain": _positive,
    "max_sensitivity": _above_one,
    "redesign": lambda name, value: _choice(("true", "false"))(name, value) == "true",
    "solver": _choice(SOLVERS),
    "tolerance": _tolerance,
    "time_limit": lambda name, value: float(_positive(name, value)),
}
OPTION_NAMES = tuple(_READERS)
