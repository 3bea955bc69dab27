"""Times, with or without a unit. With one, the matrices are per second."""

import re
import unicodedata
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.numbers import exact, exact_text, quoted

SECONDS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "\u03bcs": Fraction(1, 10**6),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
    "min": Fraction(60),
}
HERTZ = {"Hz": 1, "kHz": 10**3, "MHz": 10**6}
_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d_]+)")


def time_value(name: str, value: object, is_period: bool = False) -> Fraction:
    """A period may also be given by its frequency."""
    with inside(name):
        text = unicodedata.normalize("NFKC", value).strip() if isinstance(value, str) else ""
        match = _WITH_UNIT.fullmatch(text[: limits.DIGITS + 9])
        time = _converted(name, exact(match[1]), match[2], is_period) if match else exact(value)
        if 0 < time * limits.MAGNITUDE < 1:
            raise ProblemError(f"{name} is too small; the limit is 1e-100, so change units")
    return time


def has_unit(text: str) -> bool:
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text).strip()[: limits.DIGITS])
    return match is not None and match[2] in SECONDS


def _converted(name: str, number: Fraction, unit: str, is_period: bool) -> Fraction:
    if unit in SECONDS:
        return number * SECONDS[unit]
    if unit in HERTZ and is_period and number > 0:
        return 1 / (number * HERTZ[unit])
    if unit in HERTZ:
        raise ProblemError(f"only a period can be a frequency, above 0; give {name} as a time")
    units = "s, ms, us, ns or min" + ", or Hz or kHz" * is_period
    raise ProblemError(f"{name} has the unit {quoted(unit)}; use {units}")


def unit_for(time: Fraction) -> str:
    """The unit in which a time reads best."""
    units = (unit for unit in ("s", "ms", "us") if abs(time) * 10 >= SECONDS[unit])
    return next(units, "ns") if time else "s"


def in_unit(time: Fraction, unit: str) -> str:
    return exact_text(time / SECONDS[unit])


def time_text(time: Fraction) -> str:
    """With every digit, and its unit."""
    return f"{in_unit(time, unit_for(time))} {unit_for(time)}"
